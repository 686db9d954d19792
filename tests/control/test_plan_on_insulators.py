"""Plans where the plant is far from linear: cold filaments, a hot tile, and full power."""

import numpy as np
import pytest

from heatbench.bench import Bench, load_bench
from heatbench.control import load_cyclogram
from heatbench.control.feed_forward import feed_forward_of, plan_programme
from tests.plant import Case, bench_description, programme_text
from tests.plant.trials import programme_for
from tests.support import changed


def errors_of(plan, bench):
    setpoints = np.array([demand.setpoints for demand in plan.demands])
    return plan.values[:, bench.sensor_indices] - setpoints


def assert_smooth(bench, programme, from_s, to_s):
    """On a ramp, where the power must rise, it neither falls back nor jumps."""
    plan = plan_programme(bench, programme)
    ramp = slice(round(from_s / plan.step_s), round(to_s / plan.step_s))
    assert plan.power[ramp].max() == 1
    for power in (plan.power[ramp], feed_forward_of(plan, bench, programme).values[ramp, 0]):
        assert (np.maximum.accumulate(power) - power).max() < 0.03
        assert np.diff(power, axis=0).max() < 0.05
    assert np.diff(plan.values[ramp, bench.sensor_indices], axis=0).min() > 0


def planned_tile(dead_time_s):
    """The times and the errors of the plan."""
    case = Case("tile")
    stated = {"zones.zone1.regulator.dead_time": dead_time_s}
    bench = Bench.model_validate(changed(bench_description(case), stated))
    plan = plan_programme(bench, programme_for(bench, programme_text(case)))
    return plan.step_s * np.arange(len(plan.values)), errors_of(plan, bench)


@pytest.mark.parametrize("dead_time_s", [0, 0.2, 0.5])
def test_a_tile_is_planned_within_a_kelvin_from_cold_to_hot(dead_time_s):
    time, errors = planned_tile(dead_time_s)
    away_from_corners = (time > 30) & (np.abs(time - 144) > 15)
    assert np.abs(errors[away_from_corners]).max() < 1


def test_a_dead_time_of_seconds_does_not_make_the_plan_oscillate():
    time, errors = planned_tile(2)
    assert np.abs(errors[time > 175]).max() < 1


def test_zones_that_overlap_reach_full_power_smoothly():
    described = bench_description(Case("tile"))
    sensor, zone = described["channels"]["T1"], described["zones"]["zone1"]
    fluxes = {"zone1": [90e3, 30e3], "zone2": [70e3, 80e3], "zone3": [45e3, 85e3]}
    changes = {
        "channels": {f"T{n}": sensor | {"at": at} for n, at in enumerate((0.05, 0.25, 0.25), 1)},
        "zones": {f"zone{n}": zone | {"sensor": f"T{n}"} for n in (1, 2, 3)},
        "specimen.body.shape": "plate",
        "specimen.body.length": 0.3,
        "specimen.flux_matrix": {"at": [0.05, 0.25], "zones": fluxes},
    }
    bench = Bench.model_validate(changed(described, changes))
    assert_smooth(bench, programme_for(bench, "time,T\n0,20\n250,1150\n300,1150\n"), 30, 248)


def test_the_trial_tile_is_planned_smoothly(check_data):
    bench = load_bench(check_data / "trial-cases" / "tile.yaml").model
    cyclogram = load_cyclogram(check_data / "trial-cases" / "tile_profile.csv", bench)
    assert_smooth(bench, cyclogram.programme, 30, 298)
