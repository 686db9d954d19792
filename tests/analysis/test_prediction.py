"""`heatbench predict`, against other programs, closed forms and an independent model."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from heatbench.analysis import predict
from heatbench.files.tables import read_table
from tests.analysis import ablators
from tests.analysis.specimens import CONDUCTIVITY, DEPTHS, K, pulse, write_study
from tests.support import PLATE, changed, write
from tests.thermal.ablation_cases import three_solids

KNOWN = {CONDUCTIVITY: K}
PLANNED = KNOWN | {"log": None, "noise": None, "plan": {"duration": 400}}
EXACT = dict.fromkeys(["incident_flux", "specific_heat", "conductivity"], 0)
EXACT |= {"sensor_position": 0, "sensor_offset": 0}


def published(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


def test_tacot_meets_pato(cli, check_data):
    face = [[0, "300 K"], [0.1, "1644 K"], [60, "1644 K"], [60.1, "300 K"]]
    study = {
        "body": {"shape": "slab", "layers": [{"thickness": "50 mm", "material": "TACOT"}]},
        "initial_temperature": "300 K",
        "front": {"temperature": face},
        "plan": {"duration": "120 s", "every": "0.5 s"},
        "sensors": {f"T{mm}": {"depth": f"{mm} mm"} for mm in (1, 2, 4, 8, 12, 16, 24)},
    }
    found = cli("predict", write(Path("tacot.yaml"), study), "--json").json
    pato = published(check_data / "tacot/case1_pato_temperature.csv")
    assert found["time"] == pytest.approx(pato[:, 0])
    errors = np.transpose(list(found["sensors"].values())) + 273.15 - pato[:, 1:]
    assert rms(errors).max() < 3
    assert abs(errors).max() < 6
    assert found["front"]["peak_c"] == pytest.approx(1644 - 273.15)
    time, gas, *fronts, mass = published(check_data / "tacot/case1_pato_gas_fronts.csv").T
    hot = (time >= 5) & (time <= 60)
    assert np.interp(time[hot], found["time"], found["gas_flux"]) == pytest.approx(
        gas[hot], rel=0.03
    )
    for key, depths in zip(("pyrolysis_depth", "char_depth"), fronts, strict=True):
        assert np.interp(time, found["time"], found[key]) == pytest.approx(depths, abs=2e-4)
    assert np.interp(time, found["time"], found["mass_fraction"]) == pytest.approx(mass, abs=1e-3)


@pytest.mark.parametrize("kilowatts", [25, 50])
def test_the_radiant_case_meets_gpyro(check_data, tmp_path, kilowatts):
    front = {"absorptivity": 0.65, "emissivity": 0.65, "convection": 10, "ambient": "300 K"}
    study = {
        "body": {"shape": "slab", "layers": [three_solids()]},
        "front": front | {"incident_flux": f"{kilowatts} kW/m2"},
        "sensors": {f"T_{mm}mm_K": {"depth": f"{mm} mm"} for mm in (0, 4, 8)},
    }
    log = check_data / f"radiant-char/gpyro_q{kilowatts}.csv"
    result = predict(write(tmp_path / "study.yaml", study), log=log)
    assert max(each.residual_rms for each in result.sensors.values()) < 2


def test_an_inert_slab_meets_the_closed_form_and_writes_its_files(cli):
    study = write_study(Path(), PLANNED)
    found = cli("predict", study, "--out", "table.csv", "--json").json
    table = read_table(Path("table.csv"))
    for name, true in pulse().items():
        assert rms(found["sensors"][name] - true) < 0.05
        assert table.column(name).values == pytest.approx(found["sensors"][name])
    assert found["mass_fraction"] == [1.0] * 401
    assert found["front"]["peak_time"] == pytest.approx(200, abs=0.5)
    assert "rms_k" not in found
    assert "PREDICTION" in Path(found["report"]).read_text("utf-8")
    assert "the file exists" in cli("predict", study, "--out", "table.csv").err
    assert "never overwritten" in cli("predict", study, "--report", study, "--overwrite").err


def test_the_band_of_a_linear_slab_is_proportional_to_its_rise(tmp_path):
    uncertain = EXACT | {"incident_flux": 0.03}
    back = predict(write_study(tmp_path, PLANNED | {"uncertain": uncertain})).sensors["T20"]
    assert back.uncertainty[-1] == pytest.approx(1.96 * 0.03 * (pulse()["T20"][-1] - 20), rel=0.01)
    assert back.dominant(-1) == "incident_flux"


def test_a_log_is_compared_and_a_wrong_input_is_reported(cli):
    extra = {"sensors.spare": {"depth": 0.01}}
    found = cli("predict", write_study(Path(), KNOWN | extra), "--json").json
    assert found["rms_k"] == pytest.approx(dict.fromkeys(DEPTHS, 0.2), rel=0.15)
    assert found["warnings"] == ["The log has no readings of spare, so it is not compared."]
    wrong = cli("predict", write_study(Path(), KNOWN | {"front.absorptivity": 0.5}))
    assert "of the readings of T0 are inside the band" in wrong.out


def test_an_ablator_and_its_band_meet_the_independent_model(tmp_path):
    slab = replace(ablators.ABLATOR, char_absorptivity=0.7)
    uncertain = {"reaction_rate": 0.01, "mass_loss": 0.01, "heat_of_pyrolysis": 0.01}
    changes = {"body.layers": [slab.layer], "uncertain": uncertain}
    true = ablators.ablator_log(slab)
    result = predict(
        write_study(tmp_path, changes, true, ablators.ABLATOR_TIME, ablators.ABLATOR_STUDY)
    )
    assert max(each.residual_rms for each in result.sensors.values()) < 0.3
    assert result.mass_fraction.residual_rms < 5e-4
    for source, key in zip(uncertain, ("pre_exponential", "share", "heat"), strict=True):
        moved = ablators.ablator_log(replace(slab, **{key: getattr(slab, key) * 1.0196}))
        band = result.sensors["T12"].budget[source]
        assert rms(band) == pytest.approx(rms(moved["T12"] - true["T12"]), rel=0.1)


@pytest.mark.parametrize("pressure", [ablators.PRESSURES, "p"])
def test_a_porous_tile_follows_the_pressure(tmp_path, pressure):
    time = np.arange(801.0)
    log = {n: np.interp(time, ablators.TILE_TIME, it) for n, it in ablators.tile_log().items()}
    log["p [kPa]"] = np.interp(time, *np.transpose(ablators.PRESSURES)) / 1e3
    result = predict(write_study(tmp_path, {"pressure": pressure}, log, time, ablators.TILE_STUDY))
    assert max(each.residual_rms for each in result.sensors.values()) < 0.3


def test_the_peak_of_a_bond_line_is_found_between_the_sensors(tmp_path):
    layer = {"thickness": 0.01, "density": 2000, "specific_heat": 900, "conductivity": K}
    layers = [layer | {"name": "top"}, layer | {"name": "base"}]
    result = predict(write_study(tmp_path, PLANNED | {"body.layers": layers, "plan.every": 80}))
    (bond,) = result.bond_lines
    assert (bond.name, bond.depth) == ("top / base", 0.01)
    assert bond.peak.values == pytest.approx(pulse()["T10"].max(), abs=0.05)
    assert bond.temperature.values == pytest.approx(pulse()["T10"][::80], abs=0.05)
    assert result.interfaces[0].peak.values == pytest.approx(pulse()["T0"].max(), abs=0.3)
    plate = {"body.shape": "plate", "body.length": 0.1, "left": {"temperature": 20}}
    plate |= {"body.layers": layers, "sensors": {"T": {"at": 0.01, "depth": 0}}}
    assert predict(write_study(tmp_path, PLANNED | plate)).bond_lines[0].position == 0.1


def test_natural_convection_follows_the_pressure(tmp_path):
    def back(in_chamber, **own):
        flow = {"length": 0.2, "orientation": "vertical"} | own
        changes = PLANNED | {"pressure": in_chamber, "front.natural_convection": flow}
        return predict(write_study(tmp_path, changes)).sensors["T20"].values

    assert back("10 kPa") == pytest.approx(back("1 atm", pressure="10 kPa"), abs=1e-6)
    assert back("vacuum") == pytest.approx(pulse()["T20"], abs=0.05)
    vented = back([[300, 0], [300, "1 atm"]])
    assert vented[290] == pytest.approx(pulse()["T20"][290], abs=0.05)
    assert vented[-1] < pulse()["T20"][-1] - 0.5


def test_a_bench_gives_its_body_and_its_vacuum(cli):
    layers = [{"thickness": "20 mm", "material": "LI-900"}]
    bench = changed(PLATE, {"specimen.body.layers": layers, "specimen.atmosphere": "vacuum"})
    write(Path("bench.yaml"), bench)
    Path("hold.csv").write_text("time,zone1 [%]\n0,1\n2,1\n")
    cli("run", "bench.yaml", "hold.csv", "--sim", "--out", "a.run")

    def back(changes):
        return predict(write_study(Path(), PLANNED | changes)).sensors["T20"].values[-1]

    in_vacuum = back({"body.layers": layers, "pressure": 0})
    for source in ("bench.yaml", "a.run"):
        assert back({"body": None, "bench": source}) == in_vacuum
    assert back({"body": None, "bench": "bench.yaml", "pressure": "1 atm"}) > in_vacuum + 10


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, "a study with unknowns cannot be predicted"),
        (KNOWN | {"log": None}, "no plan and no log"),
        (KNOWN | {"runs": [{}, {}]}, "Choose one from 1 to 2 with --run"),
        (PLANNED | {"pressure": "p"}, "a planned test has no column 'p'"),
        (PLANNED | {"pressure": [[0, 5], [9, -1]]}, "pressure: a pressure cannot be negative"),
        (PLANNED | {"mass": "m"}, "mass: no layer chars"),
        (PLANNED | {"layers": [{}, {}]}, "layers: these are 2 layers, but the body has 1"),
        (PLANNED | {"runs": [{"layers": [{"thickness": 0.01}]}]}, "T20.depth: a depth of 20 mm"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, changes, said):
    result = cli("predict", write_study(Path(), changes))
    assert (result.code, said in result.err) == (2, True), result.err


def test_a_specimen_that_is_char_already_is_inert(tmp_path):
    slab, study = ablators.ABLATOR, ablators.ABLATOR_STUDY
    char = {"density": 200, "specific_heat": slab.char_specific_heat, "k": slab.char_k}
    true = ablators.ablator_log(replace(slab, **char, pre_exponential=0))
    changes = {"char_depth": slab.thickness}
    result = predict(write_study(tmp_path, changes, true, ablators.ABLATOR_TIME, study))
    assert max(each.residual_rms for each in result.sensors.values()) < 0.3
    assert result.mass_fraction.values == pytest.approx(1)
