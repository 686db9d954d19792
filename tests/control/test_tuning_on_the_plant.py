"""The gains from `tune`, on the test plant. `benchmarks/following.py` has many more draws."""

from dataclasses import replace

import numpy as np
import pytest

from heatbench.bench import Bench
from heatbench.control import Controller
from heatbench.control.tuning import find_oscillations
from heatbench.files import InputError
from tests.plant import (
    DATA_SHEET,
    Case,
    bench_description,
    bench_for,
    draw_effects,
    programme_text,
    run_case,
)
from tests.plant.soaks import WORST, swings_in_soaks
from tests.plant.trials import programme_for
from tests.support import Loop, plate

MOST_RMS_K = {"coupon": 1.2, "cork": 2.5, "tile": 5.0}


def drawn(name, seed):
    return Case(name, effects=draw_effects(seed, DATA_SHEET), seed=seed)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", MOST_RMS_K)
def test_pid_alone_follows_and_feed_forward_halves_the_tile_s_error(name, seed):
    alone = run_case(drawn(name, seed))
    assert alone.ending.outcome == "completed"
    assert alone.rms_error() <= MOST_RMS_K[name]
    if name == "tile":
        assert run_case(drawn(name, seed), feed_forward=True).rms_error() <= alone.rms_error() / 2


@pytest.mark.parametrize(
    ("name", "lags", "period_s"),
    [("coupon", "slow", 0), ("cork", "quick", 0), ("tile", "quick", 0), ("tile", "slow", 5)],
)
def test_every_soak_settles_on_the_worst_bench(name, lags, period_s):
    case = Case(name, effects=replace(WORST[lags], thermometer_period_s=period_s))
    assert swings_in_soaks(case).max() < 1


@pytest.mark.parametrize(("period_s", "is_stated"), [(0, False), (2, False), (5, True)])
def test_every_flux_settles_on_the_worst_bench(period_s, is_stated):
    effects = replace(WORST["slow"], gauge_period_s=period_s)
    stated = {"channels.q1.sample_period": period_s} if is_stated else {}
    swings = swings_in_soaks(Case("coupon", "flux", gauges=True, effects=effects), stated)
    assert swings.max() < 200


@pytest.mark.parametrize("name", MOST_RMS_K)
def test_tuned_gains_are_not_said_to_oscillate(name):
    assert find_oscillations(bench_for(Case(name, gauges=True))) == []


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_an_oscillation_is_predicted_just_where_the_loop_has_one(tmp_path, share):
    # The plate is 2000 K / (1 + 200 s) behind 0.3 s and 1 s of lag and 0.25 s of delay. Its
    # phase is −180° at 1.30 rad/s, where its gain is 4.37 K.
    described = {"channels.T1.lag": 1, "zones.zone1.regulator.dead_time": 0.2}
    described |= {"zones.zone1.gains": {"kp": share / 4.37, "ti": 0}, "zones.zone1.tolerance": 0.5}
    found = find_oscillations(plate(described))
    loop = Loop(tmp_path, "time,T\n0,20\n60,300\n250,300\n", described)
    loop.run(249)
    assert bool(found) == (share > 1) == (np.ptp(loop.series("temperature")[-300:]) > 0.1)
    assert [each.period_s for each in found] == pytest.approx([4.8] * len(found), rel=0.1)


def test_flux_gains_that_oscillate_are_found():
    gains = {"kp": "1 %/(kW/m2)", "ti": 0.1}
    (found,) = find_oscillations(
        bench_for(Case("tile", gauges=True), {"zones.zone1.flux_gains": gains})
    )
    assert (found.mode, found.temperature) == ("flux", None)


def test_a_bench_with_no_gains_follows_nothing_but_power():
    case = Case("tile")
    bench = Bench.model_validate(bench_description(case))
    with pytest.raises(InputError, match="tune"):
        Controller(bench, programme_for(bench, programme_text(case)))
    assert run_case(case, bench, "time,P [%]\n0,5\n10,5\n").ending.outcome == "completed"
