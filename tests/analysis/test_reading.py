"""Nothing in a study or its log is dropped or mistaken on the way to the report."""

import numpy as np
import pytest

from heatbench.analysis import identify, plan_study, summarise
from heatbench.analysis.identification.model.forward_model import HeatingRun
from heatbench.analysis.identification.model.inverse_problem import Problem
from heatbench.analysis.identification.report import figures, tables
from heatbench.analysis.identification.solvers.diagnostics import adjustments
from heatbench.analysis.identification.solvers.knots import given_knots
from heatbench.analysis.identification.study.faces import FrontFace
from heatbench.analysis.identification.study.run_data import read_record
from heatbench.analysis.identification.study.signals import Signal
from heatbench.analysis.identification.study.study_file import Study
from heatbench.files import load_yaml
from tests.analysis.specimens import (
    DEPTHS,
    FLUX,
    SLAB,
    TIME,
    K,
    noisy,
    pulse,
    write_study,
)


def record_of(path):
    study = load_yaml(path, Study).model
    return study, read_record(study.heatings[0], study.body, None)


def test_what_the_reader_assumes_or_leaves_out_is_noted(tmp_path):
    columns = pulse() | {"q": np.full(len(TIME), FLUX)}
    path = write_study(tmp_path, {"front.incident_flux": "q"}, columns)
    log = tmp_path / "log.csv"
    log.write_text(log.read_text().replace("T4", "T4 [degC]")[:-16])
    notes = " ".join(record_of(path)[1].notes)
    assert "seconds are assumed" in notes
    assert "cut short" in notes
    assert "T0, T10, T20 have no unit, and are taken to be in °C." in notes
    assert "q has no unit, and is taken to be in W/m²." in notes


@pytest.mark.parametrize("name", ["1A", "2_top", "3 top", "1C"])
def test_a_column_s_name_may_start_with_a_digit(name):
    face = FrontFace(incident_flux=name, absorptivity=1, ambient="30C")
    assert (face.incident_flux, face.ambient) == (name, 30)


@pytest.mark.parametrize("slip", ["20 kW", "20kW/m3", "20 000"])
def test_a_mistyped_flux_is_not_taken_for_a_column(slip):
    with pytest.raises(ValueError, match="not a unit of heat flux"):
        FrontFace(incident_flux=slip, absorptivity=1)


@pytest.mark.parametrize("length", [0.2, 0.01, 0.001])
def test_a_pulse_between_two_rows_heats_the_model(tmp_path, length):
    flux, start, end = 2e5 / length, 10.1, 10.1 + length
    pairs = [[start, 0], [start, flux], [end, flux], [end, 0]]
    columns = noisy(pulse(TIME - start, flux, length), 0.02)
    changes = {"front.incident_flux": pairs, "noise": 0.02, "sensors.T0": None}
    result = identify(write_study(tmp_path, changes, columns))
    assert result.estimate("k").values == pytest.approx([K], rel=0.005)
    assert result.residual_rms_k < 0.025


def test_a_peak_is_a_mean_between_rows_while_the_log_runs():
    signal = Signal(
        np.array([-1.0, 0, 0, 1, 1.5, 2, 3, 4]), np.array([90, 90, 20, 20, 6, 20, 20, 90])
    )
    assert signal.peak(np.arange(4.0), base=20) == pytest.approx(7)


def test_layers_of_one_name_keep_their_own_unknowns(tmp_path):
    half = SLAB["body"]["layers"][0] | {"name": "foam", "thickness": 0.01}
    plan = plan_study(write_study(tmp_path, {"body.layers": [half, half]}))
    names = ["k of foam (layer 1)", "k of foam (layer 2)"]
    assert list(summarise(plan)["unknowns"]) == names
    bars = figures.budget_figure(plan.estimates)["data"][0]["y"]
    assert bars == [f"{name} at 20 °C" for name in names]


def test_each_run_s_flux_is_named(tmp_path):
    changes = {"body.layers.0.conductivity": K, "front.incident_flux": {"find": "history"}}
    changes |= {"front.incident_flux.every": 20, "runs": [{}, {}]}
    time = TIME[:61]
    result = identify(write_study(tmp_path, changes, noisy(pulse(time)), time))
    names = ["incident flux of run 1", "incident flux of run 2"]
    rows = [row[0] for row in tables.flux_table(result).rows]
    assert rows == [f"{name} at {at} s" for name in names for at in (0, 20, 40, 60)]
    assert [each["data"][-1]["name"] for each in figures.flux_figures(result)] == names


def test_the_adjustment_between_gauges_is_what_the_model_applies(tmp_path):
    changes = {"body.shape": "plate", "body.length": 0.1, "uncertain": {"between_gauges": 0.2}}
    changes |= {f"sensors.{name}.at": 0.05 for name in DEPTHS}
    changes |= {"front.incident_flux": {"a": 0, "b": 0.1}}
    columns = pulse() | dict.fromkeys("ab", np.full(len(TIME), FLUX))
    study, record = record_of(write_study(tmp_path, changes, columns))
    problem = Problem(study, [HeatingRun(0, record, study.body)], given_knots(study))
    key, vector = ("between_gauges", "stretch 1"), problem.parameters.start.copy()
    vector[problem.parameters.blocks[key].columns] = 2
    assert adjustments(problem, vector)[key].error == pytest.approx(40)
