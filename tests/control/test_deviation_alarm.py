import math

import pytest

from heatbench.control import State
from heatbench.control.runner import LAUNCH_AT_ONCE
from heatbench.runs import Command
from tests.support import Loop, plate

QUIET = {"protection.response": False, "limits.temperature": 790}
"""For readings that a test forces, which no specimen would give."""
WEAK = {"zones.zone1.max_power": 0.1}


def codes(loop):
    return [event.text.code for event in loop.events("alarm")]


def forced(tmp_path, reading, seconds, changes=None, channel="T1", rows="T\n0,100\n900,100"):
    """A run in which the channel reads a function of time, which never repeats a value."""
    loop = Loop(tmp_path, f"time,{rows}\n", QUIET | (changes or {}), start=False)
    for tick in range(10 * seconds):
        loop.forced[channel] = reading(tick / 10) + 0.01 * (-1) ** tick
        loop.tick(*[LAUNCH_AT_ONCE] * (not tick))
    assert not loop.events("trip")
    return loop


def test_too_cold_at_full_power_is_an_alarm_that_says_so(tmp_path):
    # 10 % warms the plate at 1 K/s, and the setpoint rises at 5 K/s.
    loop = Loop(tmp_path, "time,T\n0,20\n70,370\n", WEAK)
    assert loop.finish().outcome == "completed"
    (alarm,) = loop.events("alarm")
    assert (alarm.text.code, alarm.owner) == ("below_setpoint_at_full_power", "zone1")
    assert alarm.time == pytest.approx(10.6, abs=0.5)
    assert alarm.text.parameters["error"] == pytest.approx(4 * alarm.time, abs=3)
    assert "full power" in alarm.text
    assert [event.time for event in loop.events("cleared")] == [70]
    assert [(it.is_active, it.is_acknowledged) for it in loop.ticks[-1].alarms] == [(False, False)]


def test_at_full_power_the_band_is_the_tolerance(tmp_path):
    # 10 % holds the plate 0.8 × 10 kW/m² / 40 W/m²K = 200 K above the room.
    start = {"specimen.initial_temperature": 220}
    loop = Loop(tmp_path, "time,T\n0,225\n30,225\n", WEAK | start)
    loop.finish()
    assert codes(loop) == ["below_setpoint_at_full_power"]


@pytest.mark.parametrize(("mark", "expected"), [(0, ["above_setpoint"]), (1, [])])
def test_too_hot_is_an_alarm_except_in_free_cooling(tmp_path, mark, expected):
    loop = Loop(tmp_path, f"time,T,free cooling\n0,20,0\n30,150,{mark}\n31,20,\n60,20,\n")
    loop.finish()
    assert codes(loop) == expected


def test_too_cold_is_an_alarm_in_free_cooling_too(tmp_path):
    loop = Loop(tmp_path, "time,T,free cooling\n0,300,1\n20,290,\n", WEAK)
    loop.finish()
    assert codes(loop) == ["below_setpoint_at_full_power"]


@pytest.mark.parametrize(
    ("changes", "kw_m2", "expected"),
    [({}, 9, []), ({}, 40, ["below_setpoint_at_full_power"]), ({"deviation_alarm": False}, 40, [])],
)
def test_a_flux_zone(tmp_path, changes, kw_m2, expected):
    loop = Loop(tmp_path, f"time,q [kW/m2]\n0,{kw_m2}\n25,{kw_m2}\n", WEAK | changes)
    loop.finish()
    assert codes(loop) == expected
    assert all("30 kW/m²" in event.text for event in loop.events("alarm"))


def test_too_much_flux(tmp_path):
    loop = forced(tmp_path, lambda _: 30e3, 15, channel="q1", rows="q [kW/m2]\n0,20\n99,20")
    assert codes(loop) == ["above_setpoint"]


def test_it_does_not_apply_in_manual_mode(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,20\n100,220\n", {"limits.manual": 100})
    loop.tick(Command("manual", "zone1", 0.0))
    loop.run(30)
    assert codes(loop) == []


@pytest.mark.parametrize(
    ("changes", "at_s"),
    [
        ({}, 10),
        ({"deviation_alarm": {"delay": "3 s"}}, 3),
        ({"deviation_alarm": {"band": "13 K"}}, None),
        ({"zones.zone1.tolerance": 3.1}, None),
        ({"deviation_alarm": "off"}, None),
    ],
)
def test_its_settings(tmp_path, changes, at_s):
    loop = forced(tmp_path, lambda _: 112, 20, changes)
    assert [event.time for event in loop.events("alarm")] == pytest.approx([at_s] * bool(at_s))


def test_a_reading_at_the_edge_of_the_band_does_not_chatter(tmp_path):
    loop = forced(
        tmp_path,
        lambda t: 110 + 3 * math.sin(t / 8) if t < 200 else 101 + 7 * 0.5 ** (t - 200),
        220,
    )
    assert codes(loop) == ["above_setpoint"]
    assert [round(event.time) for event in loop.events("cleared")] == [211]


def test_a_loop_that_swings_raises_it_once(tmp_path):
    loop = forced(tmp_path, lambda t: 100 + 35 * math.sin(t), 100)
    assert (len(codes(loop)), loop.events("cleared")) == (1, [])


def test_reaching_full_power_later_is_news(tmp_path):
    loop = forced(tmp_path, lambda _: 85, 65, {"zones.zone1.gains": {"kp": 0.01, "ti": 8}})
    assert codes(loop) == ["below_setpoint", "below_setpoint_at_full_power"]
    assert (loop.ticks[-1].state, len(loop.ticks[-1].alarms)) == (State.RUNNING, 1)


def test_the_age_of_a_slow_reading_is_no_deviation(tmp_path):
    # On a ramp of 8 K/s, a right reading is up to 32 K behind by the time that it is renewed.
    loop = Loop(
        tmp_path, "time,T\n0,20\n50,420\n", bench=plate(QUIET | {"channels.T1.sample_period": 4})
    )
    for tick in range(1, 450):
        loop.forced["T1"] = 20 + 32 * (tick // 40)
        loop.tick()
    assert (codes(loop), loop.ticks[-1].state) == ([], State.RUNNING)
