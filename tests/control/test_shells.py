"""Control, protection and the forecast on bodies with two face coordinates."""

import numpy as np
import pytest

from heatbench.bench import Bench, Mismatch
from heatbench.control import preflight, stored_bench
from heatbench.runs import Run
from tests.bench.test_charring import CORK
from tests.bench.test_shells import BLOCK, BOARD
from tests.plant import (
    DATA_SHEET,
    EFFECTS,
    Case,
    Failure,
    bench_description,
    bench_for,
    draw_effects,
    run_case,
)
from tests.plant.faults import FAULTS, strike
from tests.support import Loop, changed, plate, plate_file, programme_of, write

ALUMINIUM = "aluminium under panels"
RAMP = "time,T\n0,20\n5,21\n40,150\n60,150\n"
GAINS = {"zones.zone1.gains": {"kp": 0.005, "ti": 3}, "zones.zone1.lamps.filament_lag": 0.3}


def test_nine_zones_follow_with_tuned_gains_and_feed_forward():
    case = Case(ALUMINIUM, effects=draw_effects(1, DATA_SHEET), seed=1)
    assert run_case(case, feed_forward=True).rms_error() < bench_for(case).zones["zone5"].tolerance


def test_a_healthy_run_with_every_effect_completes():
    trial = run_case(Case(ALUMINIUM, effects=draw_effects(3, EFFECTS), seed=3))
    assert (trial.ending.outcome, trial.controller.hazards) == ("completed", [])


@pytest.mark.parametrize("fault", ["all lamps dead, gauge", "sensor detached, no gauge"])
def test_a_fault_in_one_of_nine_zones_trips_the_run(fault):
    found = strike(FAULTS[fault], ALUMINIUM, 1, at_s=80.0)[1]
    assert 0 < found.trip_s < 10
    assert found.is_right_zone


@pytest.mark.parametrize("zone", [1, 2, 5], ids=["corner", "edge", "centre"])
def test_a_detached_sensor_is_found_although_its_neighbours_give_most_of_its_light(zone):
    case = Case("tile under panels", failures=(Failure("detached", f"T{zone}", 60.0, 3.0),))
    gains = {f"zones.zone{n}.gains": {"kp": 0.001, "ti": 5} for n in range(1, 10)}
    bench = Bench.model_validate(changed(bench_description(case), gains))
    (trip,) = run_case(case, bench, until_s=66.0).events("trip")
    assert (trip.owner, trip.time > 60) == (f"zone{zone}", True)


def test_the_forecast_finds_the_hottest_point_between_the_sensors(tmp_path):
    matrix = BLOCK["specimen.flux_matrix"]
    spot = {"at": [*matrix["at"], [0.1, 0.05]], "zones": {"zone1": [2e4] * 4 + [6e4]}}
    changes = {"specimen.flux_matrix": spot, "channels.T1.at": [0, 0], "limits.temperature": 300}
    bench = plate(BLOCK | GAINS | changes)
    forecast = preflight(bench, programme_of(tmp_path, bench, RAMP)).forecast
    hottest = forecast.hottest
    assert (hottest.position, hottest.point_m) == ("[100.0 mm, 50.0 mm]", (0.1, 0.05, 0))
    assert hottest.temperature_c - 20 == pytest.approx(3 * 130, rel=0.06)  # less what spreads
    assert [each.code for each in forecast.hazards] == ["unseen_overheating_at_point"]


def test_a_charring_cap_follows_its_cyclogram(tmp_path):
    cap = {"shape": "cap", "radius": 0.1, "half_angle": "60 deg", "cells": [4, 6, 16]}
    changes = {
        "specimen.body": cap | {"layers": [CORK]},
        "specimen.front": {"absorptivity": 0.5, "emissivity": 0.8},
        "specimen.flux_matrix": {"zones": {"zone1": 1e5}},
        "channels.T1.at": ["15 deg", 0],
        "channels.q1.at": ["15 deg", 0],
        "limits.temperature": 700,
        "zones.zone1.gains": {"kp": 0.002, "ti": 3},
    }
    cyclogram = "time,T\n0,20\n10,30\n100,550\n"
    loop = Loop(tmp_path, cyclogram, BLOCK | GAINS | changes, feed_forward=True)
    loop.run(99)
    errors = [it.zones[0].temperature - it.zones[0].setpoint for it in loop.ticks[200:]]
    assert np.abs(errors).max() < 2
    assert loop.rig.twin.degree_of_char > 0.98


def test_a_run_is_replayed_and_calibrates_the_twin(cli, tmp_path):
    body = BLOCK["specimen.body"] | {"layers": [BOARD], "cells": [20, 10, 20]}
    bench = plate_file(tmp_path, BLOCK | GAINS | {"specimen.body": body})
    cyclogram = write(tmp_path / "ramp.csv", RAMP)
    assert cli("run", bench, cyclogram, "--sim", "--mismatch", 0.15, "--out", "a.run").code == 0
    assert cli("replay", "a.run").code == 0
    learned = cli("learn", "a.run", "--calibrate", "--out", "a.ff", "--json").json
    with Run(tmp_path / "a.run") as run:
        true_gain = Mismatch.draw(stored_bench(run), 0.15).zone_gain[0]
    assert learned["gains"]["zone1"]["value"] == pytest.approx(true_gain, rel=0.015)
