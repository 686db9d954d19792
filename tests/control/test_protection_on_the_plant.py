"""Protection against a plant that shares no code with the twin. benchmarks/ has the long trials."""

import numpy as np
import pytest

from tests.plant import (
    DATA_SHEET,
    EFFECTS,
    Case,
    Effects,
    Failure,
    Plant,
    bench_for,
    draw_effects,
    healthy_case,
    run_case,
)
from tests.plant.faults import FAULTS, Fault, strike

SMALL = ["coupon", "tile", "cork"]
EARLY_S = 45.0


def codes(trial, *kinds):
    return [event.text.code for event in trial.events(*kinds)]


def assert_left_alone(trial):
    assert (trial.ending.outcome, trial.controller.hazards) == ("completed", [])
    assert not {"backup_takes_over", "backup_failed"} & set(codes(trial, "alarm"))


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    ("control", "is_instrumented"), [("temperature", False), ("temperature", True), ("flux", True)]
)
def test_a_healthy_run_with_every_effect_completes(name, control, is_instrumented):
    instruments = is_instrumented, is_instrumented, "current" if is_instrumented else None
    assert_left_alone(run_case(Case(name, control, *instruments, draw_effects(3, EFFECTS), seed=3)))


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(46, id="hum-comes-before-the-light"),
        pytest.param(189, id="hum-parts-sensor-and-backup-on-the-ring"),
        pytest.param(237, id="smoke-clears-at-a-higher-power"),
        pytest.param(342, id="smoke-and-a-dead-band-dim-the-gauge"),
    ],
)
def test_awkward_mixtures_of_effects_complete(seed):
    assert_left_alone(run_case(healthy_case(seed)))


@pytest.mark.parametrize("shifts", [False, True])
@pytest.mark.parametrize("low", [3, 6])
@pytest.mark.parametrize(
    ("feedback", "gauges"), [("current", False), ("power", False), (None, True), (None, False)]
)
def test_full_power_after_a_long_time_in_the_dead_band_is_no_fault(feedback, gauges, low, shifts):
    effects = Effects(dead_band=0.05, dead_band_shifts=shifts)
    case = Case("coupon", gauges=gauges, feedback=feedback, effects=effects)
    powers = f"time,P [%]\n0,{low}\n300,{low}\n300,100\n320,100\n"
    assert_left_alone(run_case(case, cyclogram=powers))


@pytest.mark.parametrize("name", [*SMALL, "ring"])
@pytest.mark.parametrize(
    ("fault", "within_s", "code"),
    [
        ("stuck 40 points high, gauge", 2, "regulator_stuck"),
        ("stuck 40 points high, current feedback", 2, "regulator_stuck"),
        ("stuck 20 points high, gauge", 10, "regulator_stuck"),
        ("stuck 20 points high, no gauge", 10, "thermal_runaway"),
        ("all lamps dead, gauge", 10, "lamps_failed"),
        ("all lamps dead, no gauge", 10, "lamps_or_sensor_failed"),
        ("all lamps dead, backup", 10, "no_heat_arrives"),
        ("gauge half blinded, flux control", 10, "gauge_or_lamps_failed"),
    ],
)
def test_a_failed_heater_or_gauge_trips_in_time(name, fault, within_s, code):
    is_like_a_flame = (name, code) == ("cork", "thermal_runaway")  # see the next test
    _, found = strike(FAULTS[fault], name, seed=1, at_s=100 if is_like_a_flame else EARLY_S)
    assert 0 < found.trip_s <= within_s
    assert (found.code, found.is_right_zone) == (code, True)
    assert not any(hazard.code == "contactor_welded" for hazard in found.hazards)


def test_a_stuck_regulator_that_looks_like_burning_cork_alarms_first_and_trips_below_the_limit():
    _, found = strike(FAULTS["stuck 20 points high, no gauge"], "cork", seed=1, at_s=EARLY_S)
    assert (found.alarm_s <= 10, found.code, found.peak_c < 600) == (True, "thermal_runaway", True)


def test_a_stuck_regulator_is_told_from_a_flame_that_could_give_as_much_heat():
    # 25 kW/m² is 42 % of what the coupon absorbs at full power.
    _, found = strike(FAULTS["stuck 20 points high, no gauge"], "coupon", seed=1, at_s=150)
    assert (found.code, found.trip_s <= 10) == ("thermal_runaway", True)
    effects = Effects(flame_flux=25e3, flame_for_s=60)
    assert_left_alone(run_case(Case("coupon", effects=effects)))


@pytest.mark.parametrize("name", [*SMALL, "ring"])
@pytest.mark.parametrize("cools_in_s", [1, 10])
def test_a_detached_sensor_trips_before_the_specimen_is_100_k_too_hot(name, cools_in_s):
    _, found = strike(Fault("detached", cools_in_s, "T"), name, seed=2, at_s=100)
    assert (0 < found.trip_s <= 10, found.overshoot_k < 100) == (True, True)
    assert found.hazards == []


@pytest.mark.parametrize("name", SMALL)
def test_a_backup_takes_over_from_a_detached_sensor(name):
    _, found = strike(FAULTS["sensor detached, backup"], name, seed=2, at_s=EARLY_S)
    assert (found.code, found.trip_s, found.overshoot_k < 15) == ("backup_takes_over", np.inf, True)


@pytest.mark.parametrize("name", [*SMALL, "ring"])
@pytest.mark.parametrize(
    "fault", ["30 % of the lamps lost, gauge", "sensor misses 20 % of its rise, gauge"]
)
def test_a_partial_fault_raises_an_alarm_in_time(name, fault):
    _, found = strike(FAULTS[fault], name, seed=3, at_s=95)
    assert (found.alarm_s <= 15, found.is_right_zone) == (True, True)
    assert found.trip_s == np.inf or "sensor" in fault


@pytest.mark.parametrize(("name", "seed"), [("tile", 106), ("ring", 100)])
def test_lost_lamps_raise_an_alarm_at_low_power_too(name, seed):
    _, found = strike(FAULTS["30 % of the lamps lost, gauge"], name, seed)
    assert (found.power < 0.2, found.alarm_s <= 15, found.is_right_zone) == (True, True, True)


def test_a_blinded_gauge_does_not_stop_a_temperature_zone():
    _, found = strike(FAULTS["gauge blinded, temperature control"], "tile", seed=0, at_s=EARLY_S)
    assert (found.code, found.trip_s) == ("heater_gives_less", np.inf)


@pytest.mark.parametrize("gauges", [False, True])
def test_a_suspect_sensor_trips_before_the_true_temperature_passes_the_limit(gauges):
    # To make it read 800 °C, the loop would take the cork to 1320 °C.
    failures = (Failure("loose", "T1", 150, 0.4),)
    case = Case("cork", gauges=gauges, effects=draw_effects(4, DATA_SHEET), failures=failures)
    bench = bench_for(case, {"limits.temperature": 900})
    trial = run_case(case, bench)
    assert trial.ending.outcome == "tripped"
    assert trial.series("surface").max() < 900


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("gauges", [False, True])
def test_a_welded_contactor_is_told(name, gauges):
    failures = (Failure("welded", 0, 1), Failure("stuck", 0, 20, 0.3))
    trial = run_case(
        Case(name, gauges=gauges, effects=draw_effects(5, DATA_SHEET), failures=failures)
    )
    assert [hazard.code for hazard in trial.controller.hazards] == ["contactor_welded"]


@pytest.mark.parametrize("period_s", [0.5, 2.0, 5.0])
def test_a_slow_module_is_timed_before_heating_and_its_freeze_is_still_found(period_s):
    effects = Effects(thermometer_period_s=period_s)
    trial = run_case(Case("coupon", effects=effects, failures=(Failure("frozen", "T1", 60),)))
    (note,) = (event for event in trial.events("note") if event.text.code == "slow_sampling")
    assert note.text.parameters["period_s"] == pytest.approx(period_s, abs=0.11)
    assert note.time <= 0
    (trip,) = trial.events("trip")
    assert 60 < trip.time < 60 + 10 + 10 * period_s
    assert trial.series("surface").max() < 20 + 2 * trip.time + 50


def test_a_sensor_that_is_frozen_from_the_start_cannot_pass_for_a_slow_one():
    case = Case("tile")
    plant = Plant(case)
    plant.read(0.0)
    plant.sensors["T1"].failure = Failure("frozen", "T1", 0)
    trial = run_case(case, plant=plant)
    assert trial.ending.outcome == "tripped"
    assert trial.series("surface").max() < case.specimen.limit_c


def test_a_stated_sample_period_is_not_waited_for():
    case = Case("coupon", effects=Effects(thermometer_period_s=2.0))
    trial = run_case(case, bench_for(case, {"channels.T1.sample_period": 2.0}), until_s=1)
    assert trial.plant.started_at == 0
