"""Benches that state a charring or porous material, against a plant whose material differs."""

from dataclasses import replace

import pytest

from heatbench.control import preflight, resumed_at
from heatbench.control.tuning import find_oscillations
from tests.bench.test_charring import CORK, bench_of
from tests.plant import DATA_SHEET, EFFECTS, HEAT_SHIELDS, Case, bench_for, draw_effects, run_case
from tests.plant.faults import FAULTS, strike
from tests.support import EXAMPLES, plate, programme_of


@pytest.mark.parametrize(
    ("name", "char_depth"), [*((name, 0.0) for name in HEAT_SHIELDS), ("stated cork", 0.003)]
)
def test_a_healthy_run_with_every_effect_completes(name, char_depth):
    case = Case(name, effects=draw_effects(3, EFFECTS), seed=3, char_depth=char_depth)
    trial = run_case(case, feed_forward=True)
    assert (trial.ending.outcome, trial.controller.hazards) == ("completed", [])


@pytest.mark.parametrize("name", HEAT_SHIELDS)
@pytest.mark.parametrize("fault", ["all lamps dead, no gauge", "sensor detached, no gauge"])
def test_a_fault_trips_the_run(name, fault):
    assert 0 < strike(FAULTS[fault], name, 1, at_s=110.0)[1].trip_s < 10


def test_feed_forward_follows_better_if_the_charring_is_stated():
    case = Case("cork", effects=draw_effects(1, DATA_SHEET), seed=1)
    inert, stated = (
        run_case(replace(case, name=name), feed_forward=True).rms_error()
        for name in ("cork", "stated cork")
    )
    assert stated < inert


def test_tuned_gains_are_stable_on_virgin_material_and_on_char():
    bench = bench_for(Case("stated cork"))
    assert not find_oscillations(bench.as_inert(False)) + find_oscillations(bench.as_inert(True))


def test_gains_that_are_unstable_only_on_cold_char_are_reported():
    light_char = CORK["charring"] | {"char": {"conductivity": 0.002, "absorptivity": 0.9}}
    described = {
        "specimen": bench_of(CORK | {"charring": light_char}).specimen,
        "zones.zone1.gains": {"kp": 0.005, "ti": 4},
    }
    bench = plate(described)
    assert not find_oscillations(bench.as_inert(False), 100.0)
    assert find_oscillations(bench, 100.0)


def test_the_forecast_of_a_specimen_that_chars_through(tmp_path):
    bench = bench_of(CORK | {"thickness": 0.001}, front={"absorptivity": 0.5, "emissivity": 0.8})
    char = preflight(bench, programme_of(tmp_path, bench, "time,P [%]\n0,30\n200,30")).forecast.char
    assert (char.mass_loss_kg_m2, char.mass_fraction) == pytest.approx((0.001 * 500 * 0.6, 0.4))
    assert (char.char_depth_m, char.pyrolysis_depth_m) == pytest.approx((0.001, 0.001))


@pytest.mark.parametrize(("char_depth", "warns"), [(0, True), ("1 mm", False)])
def test_a_resumed_run_warns_if_the_char_is_not_stated(tmp_path, char_depth, warns):
    bench = bench_of(CORK, char_depth=char_depth)
    whole = programme_of(tmp_path, bench, "time,P [%]\n0,5\n20,5")
    assert not preflight(bench, whole).assumptions
    warnings = preflight(bench, resumed_at(whole, 10.0, 1.0, bench)).warnings
    assert ("resumed_as_virgin" in [each.code for each in warnings]) == warns


def test_check_prints_the_mass_loss_and_the_char_depth(cli):
    folder = EXAMPLES / "charring"
    files = folder / "bench.yaml", folder / "entry.csv"
    char, text = cli("check", *files, "--json").json["forecast"]["char"], cli("check", *files).out
    assert f"Mass loss      {char['mass_loss_kg_m2']:.3f} kg/m²" in text
    assert f"Char depth     {1e3 * char['char_depth_m']:.1f} mm" in text
