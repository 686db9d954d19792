"""`heatbench identify` as a user meets it."""

import json
from pathlib import Path

import numpy as np
import pytest

from heatbench.analysis.identification.solvers import gauss_newton
from heatbench.thermal import Layer
from tests.analysis.specimens import (
    CONDUCTIVITY,
    DEPTHS,
    LAYER,
    TIME,
    K,
    noisy,
    pulse,
    write_study,
)
from tests.support import RING, TWO_DIPS

COMPONENTS = ("k_xx", "k_zz", "k_xz")
PLATE = {"body.shape": "plate", "body.length": 0.1, "sensors": {"T0": {"at": 0.05, "depth": 0}}}


def errors_of(found, truth):
    sizes = [truth["k_xx"], truth["k_zz"], np.sqrt(np.multiply(truth["k_xx"], truth["k_zz"]))]
    return np.array([np.subtract(found[key], truth[key]) for key in COMPONENTS]) / sizes


@pytest.mark.parametrize(
    ("name", "method", "limits"),
    [
        ("tensor-plate", "gauss-newton", [0.03] * 3),
        ("tensor-ring", "gauss-newton", [0.045, 0.015, 0.015]),
        *((name, "tikhonov", [0.045] * 3) for name in ("tensor-plate", "tensor-ring")),
        *((name, "iterative", [0.14] * 3) for name in ("tensor-plate", "tensor-ring")),
    ],
)
def test_the_computed_tensor_studies(cli, check_data, name, method, limits):
    result = cli("identify", check_data / name / "study.yaml", "--method", method, "--json")
    truth, found = json.loads((check_data / name / "truth.json").read_text()), result.json
    assert (result.code, found["conductivity"]["temperature"]) == (0, truth["temperature"])
    assert np.all(abs(errors_of(found["conductivity"], truth)).max(axis=1) < limits)
    assert found["anisotropic"] == (name == "tensor-plate")
    assert found["undetermined"]["angle_deg"] == [name == "tensor-ring"] * 3
    assert max(found["uncertainty"]["angle_deg"]) <= 90
    assert found["residual_rms_k"] == pytest.approx(0.5, rel=0.02)


def test_the_measured_kaowool_meets_its_data_sheet(cli, check_data):
    # Measured by Leventon and De Lannoye, NIST.
    found, sheet = (
        cli("identify", check_data / "kaowool/study.yaml", "--json").json,
        [0.0576, 0.085],
    )
    k, width = (np.array(found[key]["k"][1:3]) for key in ("conductivity", "uncertainty"))
    assert k == pytest.approx(sheet, rel=0.1)
    assert np.all(abs(k - sheet) < width)
    assert found["residual_rms_k"] < 4
    assert found["undetermined"]["k"] == [False, False, False, True]


def test_a_run_of_the_reference_bench_gives_back_the_twin_s_conductivity(cli):
    faults = ["--fault", "open-sensor:T8@900"]
    assert cli("run", RING, TWO_DIPS, "--sim", "--out", "a.run", *faults).code == 0
    found = cli("identify", RING.with_name("study.yaml"), "--log", "a.run", "--json").json
    assert found["conductivity"]["k"] == pytest.approx([6.7, 7.8, 8.9], rel=0.015)
    assert found["warnings"] == []
    sensors = found["runs"][0]["sensors"]
    assert sensors["T8"]["readings"] < 0.5 * sensors["T2"]["readings"]


def test_the_result_is_a_report_and_a_material_that_a_layer_can_name(cli, tmp_path):
    name = "<img src=x> 'q': #"
    study = write_study(tmp_path, {"name": name, f"{LAYER}.name": name})
    result = cli("identify", study)
    assert (result.code, "k at 20 °C" in result.out, "iteration" in result.err) == (0, True, True)
    assert "specific_heat 5 %" in result.out
    page = Path("study.html").read_text("utf-8")
    assert "Uncertainty budget" in page
    assert "<img src=x>" not in page
    layer = Layer.model_validate({"thickness": 1, "material": "study-material.yaml"})
    assert (layer.name, layer.conductivity) == (name, ((20, pytest.approx(K, rel=0.003)),))
    again = cli("identify", study, "--json").json
    assert (again["report"], again["materials"]) == ("study-2.html", ["study-2-material.yaml"])


def test_a_flux_and_a_plan_have_their_keys(cli, tmp_path):
    study = write_study(tmp_path, {CONDUCTIVITY: K, "front.incident_flux": "find"})
    found = cli("identify", study, "--json").json
    flux = np.interp([100, 300], found["flux"]["time"], found["flux"]["incident_w_m2"])
    assert (flux, found["materials"]) == (pytest.approx([20e3, 0], abs=600), [])
    assert "incident flux at 200 s" in cli("identify", study).out
    plan = cli("identify", write_study(tmp_path), "--plan", "--json").json
    assert (set(plan["sensors"]), plan["conductivity"]["k"]) == (set(DEPTHS), [pytest.approx(5)])
    assert "Intervals without it" in cli("identify", study, "--plan").out


@pytest.mark.parametrize("cause", ["did not converge", "does not explain"])
def test_a_failed_fit_is_exit_1_with_no_interval_and_no_material(cli, tmp_path, monkeypatch, cause):
    if cause == "did not converge":
        monkeypatch.setattr(gauss_newton, "MOST_EVALUATIONS", 1)
    wrong = {} if cause == "did not converge" else {"front.incident_flux": [[200, 0], [200, 2e4]]}
    study = write_study(tmp_path, wrong)
    result = cli("identify", study, "--json")
    assert (result.code, result.json["materials"]) == (1, [])
    assert cause in result.json["failure"]
    assert (result.json["uncertainty"]["k"], result.json["undetermined"]["k"]) == ([None], [True])
    assert "not a result" in cli("identify", study).out


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"sensors.T_10": {"depth": 0}}, "no column 'T_10'. Did you mean 'T10'"),
        ({"front.ambient": "T2O", "front.convection": 5}, "Did you mean 'T20'"),
        ({"sensors.T4.depth": 4}, "sensors.T4.depth: a depth of 4000 mm is outside the body"),
        (PLATE | {"sensors.T0.at": "12 cm"}, "sensors.T0.at: 120 mm is outside the plate"),
        (PLATE | {"sensors.T0.at": None}, "needs its position"),
        (PLATE | {"front.incident_flux": {"T4": 2}}, "incident_flux.T4: 2000 mm is outside"),
        ({"front.incident_flux": 0}, "there is no heating"),
        ({"front.incident_flux": "50 kW"}, "not a unit of heat flux"),
        ({"front.incident_flux": [[5, 1], [4, 1]]}, "incident_flux[2]: 4 s comes after 5 s"),
        ({"front.absorptivity": None}, "needs its 'absorptivity'"),
        ({"front.temperature": "T0"}, "prescribed temperature takes no"),
        ({"front.incident_flux": "find", "front.absorptivity": "find"}, "cannot both be found"),
        ({CONDUCTIVITY: 2}, "nothing is marked to be found"),
        ({f"{CONDUCTIVITY}.find": "tensor"}, "a tensor cannot be found"),
        ({f"{CONDUCTIVITY}.knots": [100, 20]}, "conductivity.knots: the knots must rise"),
        ({f"{CONDUCTIVITY}.strat": 1}, "Did you mean 'start'"),
        ({f"{LAYER}.density": "find"}, "'density' cannot be found"),
        ({"left": {"convection": 5}}, "a slab has no left edge"),
        ({"uncertain": {"incident_flux": 2}}, "uncertain.incident_flux"),
        ({"between": [500, 600]}, "only 0 rows between 500 and 600 s"),
        ({"log": None}, "names no log. Add 'log', or give --log. Before a test, use --plan."),
        ({"log": "other.csv"}, "other.csv"),
        ({"sensors": ["T0"]}, "the study has no 'bench'"),
        ({"bench": str(RING), "sensors": ["bdy1"]}, "Did you mean 'body1'"),
        ({"bench": "gone.yaml"}, "gone.yaml"),
        ({"sensors": None}, "'sensors' is missing"),
    ],
)
def test_a_bad_study_is_refused_with_its_place_and_cause(cli, tmp_path, changes, said):
    result = cli("identify", write_study(tmp_path, changes))
    assert (result.code, said in result.err) == (2, True), result.err
    assert not list(tmp_path.glob("*.html"))


def test_a_log_without_heating_is_refused(cli, tmp_path):
    cold = noisy(dict.fromkeys(pulse(), 20 + 0 * TIME))
    result = cli("identify", write_study(tmp_path, {}, cold))
    assert (result.code, "log.csv: the log shows no heating" in result.err) == (2, True)


@pytest.mark.parametrize(
    "flags",
    [
        ["--out", "kept.txt"],
        ["--material", "kept.txt"],
        ["--out", "log.csv", "--overwrite"],
        ["--material", "study.yaml", "--overwrite"],
        ["--out", "a", "--material", "a"],
        ["--without", "T5"],
    ],
)
def test_nothing_is_overwritten_or_written_on_bad_flags(cli, tmp_path, flags):
    study = write_study(tmp_path)
    Path("kept.txt").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli("identify", study, *flags).code == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
