"""The forecast must say what the controller then does on the same twin."""

import re

import numpy as np
import pytest

from heatbench.cli.check_output import forecast_lines
from heatbench.control.feed_forward import closed_loop
from heatbench.control.feed_forward.band_violations import ViolationCause
from heatbench.control.runner import LAUNCH_AT_ONCE
from heatbench.messages import catalogue
from tests.control.test_feed_forward import errors, planned
from tests.support import Loop

QUICK = {"rate": 5, "channels.T1.lag": 1, "zones.zone1.gains": {"kp": 0.05, "ti": 6}}
INSULATION = {"thickness": 0.02, "density": 300, "specific_heat": 1100, "conductivity": 0.1}
TILE = {
    "rate": 5,
    "channels.T1.lag": 0.5,
    "channels.T1.range": [0, 1200],
    "zones.zone1.gains": {"kp": 0.003, "ti": 3},
    "specimen.body.layers": [INSULATION],
    "specimen.front": {"absorptivity": 0.9, "emissivity": 0.85, "convection": 0},
    "limits.temperature": 900,
}
PURGE = {
    "rate": 5,
    "auxiliaries.purge": {"initially": True},
    "channels.flow": {"sensor": "switch", "follows": "purge"},
    "permissives.gas": {"channel": "flow", "state": True, "delay": 3},
}
PURGE_OFF = "time,T,purge\n0,20,1\n4,24,0\n10,30,0\n"
PURGE_ON = "time,T,purge\n0,20,1\n10,30,1\n"
GAUGE = {"sensor": {"type": "log", "points": [["2.5 V", "1e-5 Pa"], ["8.5 V", "1e5 Pa"]]}}
STEEP = "holdback: {band: 3 K, direction: below, limit: %d}\n"
STEEP += "segments: [{ramp: {to: 200, time: 5}}, {hold: 5}]"


def heating(heat, condition):
    wait = f"{{wait_until: {{{condition}, limit: 600}}}}"
    return f"segments: [{{step: {heat}}}, {wait}, {{step: 0 %}}, {{hold: 5}}]"


def both(folder, text, changes):
    loop = Loop(folder, text, changes, feed_forward=True, start=False)
    loop.tick(LAUNCH_AT_ONCE)
    return planned(folder, text, changes)[1], loop, loop.finish()


def heated_s(loop):
    return max(tick.time for tick in loop.ticks if tick.outputs.contactor)


@pytest.mark.parametrize(
    ("changes", "heat", "condition"),
    [
        (QUICK, "80 %", "channel: T1, above: 200"),
        (QUICK, "50 kW/m2", "above: 120, lasting: 2"),
        (TILE, "90 kW/m2", "above: 600"),
    ],
)
def test_a_heating_wait_ends_where_and_when_the_run_s_does(tmp_path, changes, heat, condition):
    forecast, loop, _ = both(tmp_path, heating(heat, condition), changes)
    readings, hottest = loop.series("temperature"), forecast.hottest
    assert hottest.temperature_c - hottest.above_readings_k == pytest.approx(readings.max(), abs=1)
    assert hottest.at_s == pytest.approx(loop.ticks[readings.argmax()].time, abs=3)
    assert forecast.duration_s == pytest.approx(heated_s(loop), abs=0.5)
    assert forecast.waits_s == pytest.approx(forecast.duration_s - 5)
    assert forecast.peak_load_at_s == pytest.approx(
        loop.ticks[loop.series("power").argmax()].time, abs=1
    )
    assert any("from the start of the run" in line for line in forecast_lines(forecast))


@pytest.mark.parametrize(("limit", "outcome"), [(205, "tripped"), (220, "completed")])
def test_a_limit_just_beyond_a_wait_is_predicted_only_if_it_trips(tmp_path, limit, outcome):
    changes = QUICK | {"limits.temperature": limit}
    forecast, loop, ending = both(tmp_path, heating("80 %", "channel: T1, above: 200"), changes)
    assert ending.outcome == outcome
    times = [float(re.search(r"at (\d+) s", hazard)[1]) for hazard in forecast.hazards]
    assert times == pytest.approx([heated_s(loop)] if outcome == "tripped" else [], abs=1)


def test_without_a_closed_loop_run_a_wait_ends_within_a_step_of_the_heat_balance(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(closed_loop, "MOST_TICKS", 0)
    changes = {"specimen.front.convection": 0, "zones.zone1.soft_start": 0}
    _, forecast = planned(tmp_path, heating("20 %", "above: 120, lasting: 0"), changes)
    assert forecast.is_rough
    assert_is_translated(*forecast.caveats)
    assert forecast.waits_s == pytest.approx(100 / 2, abs=1)
    assert forecast.hottest.temperature_c == pytest.approx(120, abs=2)


def test_a_wait_of_hours_that_has_stalled_is_known_to_time_out(tmp_path):
    text = "segments: [{step: 0 %}, {wait_until: {above: 99, limit: 20 h}}]"
    _, forecast = planned(tmp_path, text, {"rate": 1})
    assert "would time out" in forecast.hazards[0]


def test_a_wait_for_the_chamber_is_said_to_be_left_out(tmp_path):
    text = "segments: [{step: 0 %}, {wait_until: {channel: P, below: 1 Pa, limit: 1 h}}]"
    _, forecast = planned(tmp_path, text, {"channels.P": GAUGE | {"reads": 100}})
    assert (forecast.warnings, len(forecast.unknown_waits)) == ([], 1)
    assert "how long the wait for P below 1 Pa takes" in forecast_lines(forecast)[-1]
    assert_is_translated(*forecast.caveats)


def assert_is_translated(warning):
    assert warning.code in catalogue("ru").templates


@pytest.mark.parametrize(
    ("changes", "text", "outcome", "words"),
    [
        (PURGE, PURGE_OFF, "tripped", "at 7 s: gas: flow is off.* switches purge off"),
        (PURGE, PURGE_ON, "completed", None),
        (PURGE | {"permissives.gas.with_auxiliary": "purge"}, PURGE_OFF, "completed", None),
        (PURGE | {"permissives.gas.during": "alarm"}, PURGE_OFF, "completed", None),
        (PURGE | {"auxiliaries.purge": {}}, PURGE_ON, "aborted", "start, unless purge .* gas: "),
        (
            {
                "channels.P": GAUGE | {"reads": 100},
                "permissives.glow": {"channel": "P", "outside": [0.1, 1e4]},
            },
            "time,T\n0,20\n10,30\n",
            "aborted",
            "block the start: glow: P is 100 Pa",
        ),
        (
            {"permissives.cool": {"channel": "T1", "below": 25}},
            "time,T\n0,20\n10,30\n",
            "tripped",
            "trip the run at 5 s: cool: T1 is 25",
        ),
    ],
)
def test_a_permissive_is_warned_of_if_it_stops_the_run(tmp_path, changes, text, outcome, words):
    forecast, _, ending = both(tmp_path, text, changes)
    assert (ending.outcome, len(forecast.warnings)) == (outcome, bool(words))
    for warning in forecast.warnings:
        assert re.search(words, warning)
        assert_is_translated(warning)


@pytest.mark.parametrize(("tolerance", "troubles"), [(5, set()), (0.5, {ViolationCause.LAG})])
def test_a_corner_is_named_as_such_and_only_if_the_run_leaves_its_band(
    tmp_path, tolerance, troubles
):
    changes = TILE | {"zones.zone1.tolerance": tolerance}
    forecast, loop, _ = both(tmp_path, "time,T\n0,20\n100,700\n110,700\n", changes)
    assert (np.nanmax(np.abs(errors(loop))) > tolerance) == bool(troubles)
    assert loop.series("power").max() < 0.9
    assert {stretch.trouble for stretch in forecast.stretches} == troubles


@pytest.mark.parametrize("limit", [{"zones.zone1.slew": "1 %/s"}, {"zones.zone1.soft_start": 60}])
def test_a_slow_rise_of_power_is_not_taken_for_weak_lamps(tmp_path, limit):
    _, forecast = planned(tmp_path, "time,T\n0,20\n20,100\n", limit)
    assert [stretch.trouble for stretch in forecast.stretches] == [ViolationCause.SLEW]


def test_a_loop_that_oscillates_between_its_limits_is_not_taken_for_weak_lamps(tmp_path):
    layer = {"thickness": 0.01, "conductivity": 5, "density": 500, "specific_heat": 500}
    changes = {"specimen.body.layers": [layer], "channels.T1.depth": 0.01, "rate": 5}
    text = "segments: [{ramp: {to: 80, time: 60}}, {wait_until: {below: 99, lasting: 1, limit: 9}}]"
    _, forecast = planned(tmp_path, text, changes | {"specimen.back.convection": 100})
    assert {stretch.trouble for stretch in forecast.stretches} == {ViolationCause.LAG}


def test_under_holdback_the_error_and_the_delay_are_the_run_s(tmp_path):
    forecast, loop, ending = both(tmp_path, STEEP % 300, QUICK)
    worst = min(stretch.worst_error for stretch in forecast.stretches)
    assert -3 - 36 / 5 < worst < -3  # the band, and at most one tick of the ramp
    assert forecast.holdback_s == pytest.approx(ending.holdback_s, abs=1)
    assert forecast.duration_s == pytest.approx(heated_s(loop), abs=1)


def test_holdback_that_would_abort_the_run_is_predicted(tmp_path):
    forecast, loop, ending = both(tmp_path, STEEP % 5, QUICK)
    assert "holdback reached its limit" in ending.cause
    (hazard,) = forecast.hazards
    assert float(re.search(r"of 5 s at (\d+) s", hazard)[1]) == pytest.approx(heated_s(loop), abs=1)
    assert_is_translated(hazard)


def test_an_error_that_only_the_loop_makes_is_predicted(tmp_path):
    changes = TILE | {"zones.zone1.regulator.dead_time": 0.5, "zones.zone1.tolerance": 1.6}
    changes["zones.zone1.gains"] = {"kp": 0.001, "ti": 4}
    text = "time,T\n0,20\n100,500\n110,500\n"
    forecast, loop, _ = both(tmp_path, text, changes)
    plan = planned(tmp_path, text, changes)[0]
    planned_errors = plan.values[:, 0] - [demand.setpoints[0] for demand in plan.demands]
    assert np.abs(planned_errors).max() < 1.6 < np.nanmax(np.abs(errors(loop)))
    assert forecast.stretches
