"""The identification of charring and of pressure-dependent materials."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from heatbench.analysis import identify, plan_study, predict, write_material
from heatbench.files import load_yaml
from heatbench.thermal import Material
from tests.analysis import ablators
from tests.analysis.ablators import ABLATOR, ABLATOR_STUDY, ABLATOR_TIME, ABLATOR_UNKNOWNS
from tests.analysis.specimens import LAYER, write_log, write_study
from tests.support import EXAMPLES, write

CHARRING = f"{LAYER}.charring"
TRUTH = {"k": ABLATOR.k, "char_k": ABLATOR.char_k, "heat_of_pyrolysis": ABLATOR.heat}


def noisy(columns):
    return ablators.with_noise(columns, np.random.default_rng(0))


def ablator_study(folder, changes, columns=None):
    columns = noisy(ablators.ablator_log()) if columns is None else columns
    return write_study(folder, changes, columns, ABLATOR_TIME, ABLATOR_STUDY)


def check(result, truth, within):
    assert not result.failure
    for name, true in truth.items():
        found = result.estimate(name)
        assert found.values == pytest.approx(true, rel=within), name
        assert np.all(abs(found.values - true) < found.uncertainty), name


def test_an_ablator_is_identified_and_its_material_file_predicts_the_log(cli):
    found = cli("identify", ablator_study(Path(), ABLATOR_UNKNOWNS), "--json").json
    for name, true in TRUTH.items():
        assert found["unknowns"][name.replace("_", " ")]["value"] == pytest.approx([true], rel=0.03)
    assert found["runs"][0]["mass"]["residual_rms"] == pytest.approx(0.001, rel=0.4)
    assert found["warnings"] == []
    layer = {"thickness": ABLATOR.thickness, "material": found["materials"][0]}
    again = cli("predict", ablator_study(Path(), {"body.layers": [layer]}), "--json").json
    assert max(again["rms_k"].values()) == pytest.approx(1.0, rel=0.2)


def test_runs_on_other_specimens_share_the_material(tmp_path):
    """Only the back is measured, and the balance also carries a holder."""
    runs, slab = [], replace(ABLATOR, char_absorptivity=0.75)
    for number, size in enumerate([{"thickness": 0.008, "density": 450}, {"density": 560}]):
        own = replace(slab, **size)
        log = noisy(ablators.ablator_log(own, [own.thickness] * 3))
        columns = {"back": log["T12"], "m [g]": log["mass_g"] + 80}
        write_log(tmp_path / f"{number}.csv", columns, ABLATOR_TIME)
        runs.append({"log": f"{number}.csv", "layers": [size]})
    write(tmp_path / "known.yaml", {k: v for k, v in ABLATOR.layer.items() if k != "thickness"})
    charring = {"heat": "find", "char": {"absorptivity": "find"}}
    layer = {"thickness": ABLATOR.thickness, "material": "known.yaml", "charring": charring}
    changes = {"body.layers": [layer], "runs": runs, "sensors": {"back": {"depth": "back"}}}
    changes["mass"] = {"column": "m", "initial": "12 g"}
    result = identify(ablator_study(tmp_path, changes))
    check(result, {"char_absorptivity": 0.75, "heat_of_pyrolysis": slab.heat}, 0.03)


def test_a_formation_enthalpy_is_found(tmp_path):
    """With equal specific heats, the formation enthalpy is minus the heat times the share."""
    slab = replace(ABLATOR, char_specific_heat=1400, gas_specific_heat=1400)
    changes = {
        "body.layers": [slab.layer],
        f"{CHARRING}.reactions.0.heat": None,
        f"{CHARRING}.gas": {"enthalpy": [[25, 0], [1025, 1400e3]]},
        f"{CHARRING}.formation_enthalpy": "find",
    }
    result = identify(ablator_study(tmp_path, changes, noisy(ablators.ablator_log(slab))))
    check(result, {"formation_enthalpy": -slab.heat * slab.share}, 0.02)
    write_material(result, tmp_path / "found.yaml")
    charring = load_yaml(tmp_path / "found.yaml", Material).model.charring
    assert charring.gas.enthalpy == ((25, 0), (1025, 1400e3))


@pytest.mark.parametrize("method", ["gauss-newton", "iterative"])
def test_the_pressure_law_is_found(tmp_path, method):
    log, study = noisy(ablators.tile_log()), ablators.TILE_STUDY
    path = write_study(tmp_path, ablators.TILE_UNKNOWNS, log, ablators.TILE_TIME, study)
    result = identify(path, method=method)
    check(result, ablators.LAW, 0.03 if method == "gauss-newton" else 0.14)
    write_material(result, tmp_path / "tile.yaml")
    law = load_yaml(tmp_path / "tile.yaml", Material).model.conductivity.porous
    assert law.rarefaction == pytest.approx(result.estimate("rarefaction").values[0], rel=1e-5)


@pytest.mark.parametrize("material", ["TACOT", "LI-900"])
def test_an_inert_layer_is_found_behind_a_known_one(tmp_path, material):
    inert = {"thickness": 0.006, "density": 800, "specific_heat": 1000, "conductivity": 0.2}
    changes = {"body.layers": [{"thickness": 0.006, "material": material}, inert], "mass": None}
    changes |= {"pressure": [[0, 10], [300, 1e4]], "sensors.T7.depth": 0.006}
    planned = changes | {"plan": {"duration": 300, "every": 2}}
    log = {n: it.values for n, it in predict(ablator_study(tmp_path, planned)).sensors.items()}
    changes["body.layers.1.conductivity"] = {"find": "scalar", "knots": 1}
    check(identify(ablator_study(tmp_path, changes, noisy(log))), {"k": 0.2}, 0.01)


def test_a_plan_shows_what_the_balance_adds_and_what_trades_off(tmp_path):
    def planned(changes):
        changes |= {"plan": {"duration": 300, "every": 2}, "sensors": {"T": {"depth": "back"}}}
        return plan_study(ablator_study(tmp_path, ABLATOR_UNKNOWNS | changes))

    weighed, alone = planned({}), planned({"mass": None})
    widths = [each.estimate("heat_of_pyrolysis").uncertainty[0] for each in (weighed, alone)]
    assert widths[0] < 0.8 * widths[1]
    assert {"char k at 500 °C", "heat of pyrolysis"} in [set(it[:2]) for it in alone.trade_offs]


def test_a_mass_that_the_reactions_cannot_explain_fails_the_fit(tmp_path):
    log = noisy(ablators.ablator_log())
    log["mass_g"] = 12 - (12 - log["mass_g"]) / 2
    changes = {f"{CHARRING}.heat": "find", "inputs": "stated", "mass.noise": 0.01}
    assert "does not explain" in identify(ablator_study(tmp_path, changes, log)).failure


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({f"{CHARRING}.heat": {"find": "scalar", "knots": 2}}, "heat: this unknown is a single"),
        ({f"{CHARRING}.char.conductivity": {"find": "tensor"}}, "this unknown is a scalar"),
        ({f"{CHARRING}.char.conductivity": {"knots": [9, 1]}}, "the knots must rise"),
        ({f"{CHARRING}.heat": {"find": "scalar", "start": "3 W"}}, "heat: 'W' in '3 W' is not"),
        ({f"{CHARRING}.reactions.0.heat": "find"}, "one heat for all reactions is found"),
        ({f"{CHARRING}.reactions.0.share": "find"}, "share: a number is needed"),
        ({f"{CHARRING}.reactions": None}, "'reactions' is missing"),
        (
            {LAYER: {"thickness": 0.012, "material": "TACOT", "charring": {"heat": "find"}}},
            "Write 'formation_enthalpy: find' instead",
        ),
        ({"mass": "weight"}, "there is no column 'weight'"),
        (
            {"mass.initial": "12 kg", "mass.column": "T3", "sensors.T3": None},
            "needs a unit of mass",
        ),
        ({"mass.initial": "1 g"}, "of the initial mass"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, changes, said):
    result = cli("identify", ablator_study(Path(), ABLATOR_UNKNOWNS | changes))
    assert (result.code, said in result.err) == (2, True), result.err


def test_the_example_goes_the_whole_way(cli):
    bench, cyclogram, study = (
        EXAMPLES / "charring" / n for n in ("bench.yaml", "entry.csv", "study.yaml")
    )
    assert cli("check", bench, cyclogram).code == 0
    assert cli("run", bench, cyclogram, "--sim", "--out", "a.run").code == 0
    result = identify(study, logs=["a.run"])
    tacot = {"k": [0.402, 0.416, 0.452, 0.486, 0.524], "char_k": [0.416, 0.452, 0.486, 0.545]}
    check(result, tacot | {"formation_enthalpy": -857e3}, 0.05)
    assert result.warnings == ()


def test_a_balance_that_misses_the_start_is_refused(cli):
    log = ablators.ablator_log()
    log["mass_g"][:20] = np.nan
    result = cli("identify", ablator_study(Path(), ABLATOR_UNKNOWNS, log))
    assert "'mass_g' has no good reading before 40 s" in result.err
