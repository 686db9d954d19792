"""Sensitivities and adjoint gradients against finite differences, for every kind of parameter."""

import numpy as np
import pytest

from heatbench.analysis.identification.model.forward_model import HeatingRun
from heatbench.analysis.identification.model.inverse_problem import Problem
from heatbench.analysis.identification.solvers.knots import given_knots
from heatbench.analysis.identification.study.loading import open_study
from heatbench.analysis.identification.study.run_data import read_record
from tests.analysis.specimens import write_study

TIME = np.linspace(0, 100, 21)
COLUMNS = {
    "A": 20 + 2 * TIME,
    "B": 20 + TIME,
    "C": 20 + TIME / 2,
    "q1": 900 * TIME,
    "q2": 5e4 + TIME,
}
START = {"k_xx": 6, "k_zz": 2, "k_xz": [[20, 1], [150, -1]]}
LAYERS = [
    {
        "thickness": 0.005,
        "density": [[0, 1500], [300, 1400]],
        "specific_heat": {"find": "scalar", "knots": [30, 90]},
        "conductivity": {"find": "tensor", "knots": [20, 150], "start": START},
    },
    {
        "thickness": 0.003,
        "material": "Ti-6Al-4V",
        "contact_resistance": "find",
        "conductivity": "find",
    },
    {"thickness": 0.002, "material": "stainless-304", "contact_resistance": 1e-3},
]
NATURAL = {"length": 0.1, "orientation": "up"}
EVERYTHING = {
    "log": "log.csv",
    "body": {"shape": "plate", "length": 0.05, "layers": LAYERS},
    "front": {
        "incident_flux": {"q1": 0.01, "q2": {"at": 0.04, "lag": 1}},
        "absorptivity": "find",
        "emissivity": 0.8,
        "natural_convection": NATURAL,
    },
    "back": {"convection": "find", "emissivity": "find", "ambient": "C"},
    "left": {"temperature": "C"},
    "sensors": {"A": {"at": 0.02, "depth": 0.002, "lag": 3}, "B": {"at": 0.05, "depth": 0.01}},
    "noise": 1,
    "uncertain": {"each_gauge": 0.02, "between_gauges": 0.03, "density": 0.02},
}
RING_WITH_FLUX = {
    "body": {"shape": "ring", "radius": 0.02, "layers": LAYERS[:1]},
    "front": {"incident_flux": {"find": "history", "every": 50}, "absorptivity": 0.9},
    "back": {"temperature": "C"},
    "left": None,
    "sensors": {"A": {"at": 0, "depth": 0.002}, "B": {"at": 3, "depth": 0.001}},
}
CYLINDER = {
    "body": {"shape": "cylinder", "radius": 0.05, "length": 0.05, "layers": LAYERS[:1]},
    "front.incident_flux": {"q1": [0.01, 0], "q2": {"at": [0.04, 1], "lag": 1}},
    "left": None,
    "edges": {"convection": 20},
    "sensors": {"A": {"at": [0.02, 0.5], "depth": 0.002}, "B": {"at": [0.05, 1], "depth": 0}},
}


@pytest.mark.parametrize(("changes", "kinds"), [({}, 20), (RING_WITH_FLUX, 11), (CYLINDER, 19)])
def test_sensitivities_and_gradients_are_exact(tmp_path, changes, kinds):
    document, (run,) = open_study(write_study(tmp_path, changes, COLUMNS, TIME, EVERYTHING), (), ())
    study = document.model
    heating = HeatingRun(0, read_record(run, study.body, None), study.body)
    problem = Problem(study, [heating], given_knots(study))
    parameters, random = problem.parameters, np.random.default_rng(0)
    assert len({block.kind for block in parameters.blocks.values()}) == kinds
    vector = parameters.start + random.uniform(0.1, 0.3, len(parameters.start))
    jacobian = problem.jacobian(vector, parameters.everything)
    weights = random.standard_normal(len(jacobian))
    gradient = problem.gradient(vector, parameters.everything, weights)
    # The equations of a shell are solved iteratively.
    solved_to = {"rel": 1e-4, "abs": 1e-5} if study.body.is_shell else {"rel": 1e-8, "abs": 1e-10}
    assert gradient == pytest.approx(weights @ jacobian, **solved_to)
    for column, unit in zip(jacobian.T, 2e-4 * np.eye(len(vector)), strict=True):
        difference = (problem.residual(vector + unit) - problem.residual(vector - unit)) / 4e-4
        assert abs(column).max() > 1e-4
        assert column == pytest.approx(difference, abs=1e-4 * abs(column).max() + 2e-5)
