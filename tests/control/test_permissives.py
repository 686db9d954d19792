import numpy as np
import openpyxl
import pytest

from heatbench.bench import load_bench
from heatbench.control import State, load_cyclogram, parse_command, resumed_at
from heatbench.files import InputError
from heatbench.runs import Command
from tests.support import EXAMPLES, RING, Loop, plate, plate_file, programme_of

WARM = "time,P [%]\n0,10\n99,10\n"
PURGE = {"auxiliaries.purge": {}}


@pytest.fixture(scope="module")
def ring():
    return load_bench(RING).model


@pytest.mark.parametrize(
    ("channel", "value", "trips"),
    [
        ("door_shut", 0, True),
        ("door_shut", np.nan, True),
        ("coolant_flows", 0, True),
        ("fan_runs", 0, True),
        ("room", 14, False),
        ("humidity", 0.81, False),
        ("barometer", 93e3, False),
    ],
)
def test_a_permissive_bars_the_start_and_later_trips_or_alarms(
    tmp_path, ring, channel, value, trips
):
    barred = Loop(tmp_path, WARM, bench=ring, start=False)
    barred.forced[channel] = value
    barred.tick(Command("launch"))
    ending = barred.finish()
    assert (ending.outcome, barred.ticks[-1].time) == ("aborted", 10)
    assert channel in ending.cause
    assert not any(tick.outputs.contactor for tick in barred.ticks)

    started = Loop(tmp_path, WARM, bench=ring)
    started.forced[channel] = value
    tick = started.run(6)
    assert (tick.outputs.contactor, len(tick.alarms)) == (not trips, 1)


def test_a_launch_starts_as_soon_as_it_may(tmp_path, ring):
    loop = Loop(tmp_path, WARM, bench=ring, start=False)
    loop.forced["door_shut"] = 0
    loop.tick(Command("launch"))
    assert loop.run(3).state is State.IDLE
    loop.forced.clear()
    assert loop.tick().state is State.RUNNING


def test_a_trip_stays_when_its_cause_has_gone(tmp_path, ring):
    loop = Loop(tmp_path, WARM, bench=ring)
    loop.forced["estop_released"] = 0
    loop.tick()
    loop.forced.clear()
    for name in ("launch", "arm", "start", "resume"):
        assert not loop.tick(Command(name)).outputs.contactor
    assert loop.ticks[-1].outputs.auxiliaries == (False, True)  # the extraction goes on


def test_a_purge_has_to_prove_itself_only_while_it_is_on(tmp_path, ring):
    loop = Loop(tmp_path, WARM, bench=ring)
    loop.forced["purge_flows"] = 0
    loop.run(9.9)
    loop.tick(parse_command("switch purge on", ring))
    assert loop.finish().tripped_at_s == pytest.approx(15.1)


@pytest.mark.parametrize(
    ("pressure", "may_heat"), [(0.05, True), (0.2, False), (5e3, False), (9e4, True)]
)
def test_lamps_are_forbidden_where_a_glow_discharge_could_strike(tmp_path, pressure, may_heat):
    bench = load_bench(EXAMPLES / "thermal_vacuum" / "bench.yaml").model
    loop = Loop(tmp_path, WARM, bench=bench)
    loop.forced["chamber"] = pressure
    assert loop.tick().outputs.contactor == may_heat


def test_an_alarm_has_a_delay_a_deadband_and_an_acknowledgement(tmp_path):
    alarm = {"channel": "spare", "above": 50, "deadband": "5 K", "delay": 2}
    loop = Loop(tmp_path, WARM, {"channels.spare": {"sensor": "Pt100"}, "alarms.warm": alarm})

    def after(seconds, value):
        loop.forced["spare"] = value
        return [(each.is_active, each.is_acknowledged) for each in loop.run(seconds).alarms]

    assert after(1.9, 51) == after(3, 49) == []
    assert after(2.1, 51) == after(3, 46) == after(1, np.nan) == [(True, False)]
    assert after(0.1, 44) == [(False, False)]
    assert loop.tick(Command("ack")).alarms == ()
    after(2.1, 51)
    loop.tick(Command("ack", "warm"))
    assert after(1, 51) == [(True, True)]
    assert after(0.1, 44) == []
    assert (len(loop.events("alarm")), loop.ticks[-1].state) == (2, State.RUNNING)


@pytest.mark.parametrize(
    "cyclogram",
    [
        "time,T,purge\n0,20,0\n2,20,1\n3,20,\n5,20,0\n9,20,0\n",
        "time;T;Purge\n0;20;выкл\n2;20;вкл\n5;20;выкл\n9;20;выкл\n",
        "segments: [{step: 20}, {hold: 2}, {switch: {purge: on}}, {hold: 3},"
        " {switch: {purge: off}}, {hold: 4}]",
    ],
)
def test_a_cyclogram_switches_an_auxiliary(tmp_path, cyclogram):
    loop = Loop(tmp_path, cyclogram, PURGE)
    loop.finish()
    on = [tick.time for tick in loop.ticks if tick.outputs.auxiliaries[0]]
    assert (on[0], on[-1]) == (2, 4.9)


def test_the_stored_text_of_a_workbook_is_the_same_cyclogram(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "zone1", "purge"], [0, 20, "on"], [5, 25, None], [10, 30, "off"]):
        book.active.append(row)
    book.save(tmp_path / "cycle.xlsx")
    loaded = load_cyclogram(tmp_path / "cycle.xlsx", plate(PURGE))
    assert loaded.programme.stages[0].switchings == ((0, "purge", True), (10, "purge", False))
    assert programme_of(tmp_path, plate(PURGE), loaded.text) == loaded.programme


def test_a_doubtful_switching_is_refused(tmp_path):
    for text, message in [
        ("time,T,purge\n0,20,0\n2,20,50\n", "line 3.*neither on nor off"),
        ("time,zone1,purg\n0,20,on\n2,20,off\n", "'purg' switches.*Did you mean 'purge'"),
        ("time,zone1,purg\n0,20,1\n2,20,0\n", "'purg' names no zone.*Did you mean 'purge'"),
        ("segments: [{step: 20}, {switch: {fan: on}}, {hold: 2}]", "no auxiliary 'fan'"),
    ]:
        with pytest.raises(InputError, match=message):
            programme_of(tmp_path, plate(PURGE), text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"permissives.p": {"channel": "T9", "above": 1}}, "no channel 'T9'"),
        ({"permissives.p": {"channel": "T1"}}, "exactly one condition"),
        ({"permissives.p": {"channel": "T1", "state": "on"}}, "only a switch"),
        ({"permissives.p": {"channel": "T1", "above": "5 kPa"}}, "not a unit of temperature"),
        ({"permissives.p": {"channel": "T1", "above": 9, "below": 1}}, "lower end"),
        ({"permissives.p": {"channel": "T1", "above": 1, "with_auxiliary": "x"}}, "no auxiliary"),
        ({"waive_watchdog": "yes"}, "I accept that a lost link"),
    ],
)
def test_a_faulty_condition_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_bench(plate_file(tmp_path, changes))


TABLE = "time,T,purge\n0,20,0\n20,60,1\n50,120,1\n60,120,0\n70,100,0\n"
SEGMENTS = """
segments:
  - step: 20
  - ramp: {to: 60, time: 20}
  - switch: {purge: on}
  - ramp: {to: 120, rate: 2}
  - hold: 10
  - switch: {purge: off}
  - ramp: {to: 100, time: 10}
"""


@pytest.mark.parametrize("cyclogram", [TABLE, SEGMENTS])
@pytest.mark.parametrize(("time", "setpoint"), [(20, 60), (35, 90), (55, 120)])
def test_a_resumed_run_ramps_back_from_what_it_measures(tmp_path, cyclogram, time, setpoint):
    changes = PURGE | {"specimen.initial_temperature": 50}
    loop = Loop(tmp_path, cyclogram, changes, adapt=lambda p, b: resumed_at(p, time, 0.5, b))
    assert loop.finish().outcome == "completed"
    setpoints = loop.series("setpoint")
    assert setpoints[[0, 100]] == pytest.approx([50, 55], abs=0.01)
    place = np.array([tick.programme_time for tick in loop.ticks])
    assert setpoints[np.flatnonzero(place == time)[-1]] == pytest.approx(setpoint)
    pace = (place > time) & (place < 70 - 1e-6)
    assert setpoints[pace] == pytest.approx(
        np.interp(place[pace], [0, 50, 60, 70], [20, 120, 120, 100])
    )
    purge = np.array([tick.outputs.auxiliaries[0] for tick in loop.ticks])
    assert (purge == (place < 60 - 1e-6)).all()


@pytest.mark.parametrize("before", ["", "{step: 0 %}, {hold: 0.1},"])
def test_a_ramp_from_a_reading_is_rejoined_at_the_rate_too(tmp_path, before):
    text = f"segments: [{before} {{ramp: {{to: 320, time: 300}}}}, {{hold: 60}}]"
    loop = Loop(tmp_path, text, adapt=lambda p, b: resumed_at(p, 290, 0.5, b))
    assert loop.run(60).zones[0].temperature == pytest.approx(20 + 0.5 * 60, abs=0.5)
    assert loop.ticks[-1].programme_time == 290


@pytest.mark.parametrize(
    "segments",
    [
        "{step: 60 %}, {hold: 10}, {ramp: {to: 100, time: 300}}",
        "{hold: 10}, {wait_until: {channel: T1, below: 5, limit: 9}}, {ramp: {to: 99, time: 300}}",
        "{hold: 10}, {ramp: {to: 5, time: 300}}",
    ],
)
def test_a_ramp_whose_start_cannot_be_known_is_not_resumed_in_the_middle(tmp_path, segments):
    programme = programme_of(tmp_path, plate(), f"segments: [{segments}, {{hold: 5}}]")
    with pytest.raises(InputError, match="Resume at 10 or at 310 s"):
        resumed_at(programme, 40, 1, plate())
    assert resumed_at(programme, 10, 1, plate()).planned_s == 315
    assert resumed_at(programme, 310, 1, plate()).planned_s == 315


def test_a_cyclogram_with_no_planned_time_can_be_taken_up(tmp_path):
    text = "segments: [{step: 40 %}, {wait_until: {above: 60, limit: 99}}]"
    loop = Loop(tmp_path, text, adapt=lambda p, b: resumed_at(p, 0, 1, b))
    assert loop.finish().outcome == "completed"
    assert loop.series("temperature").max() > 60


def test_a_time_outside_the_cyclogram_cannot_be_resumed(tmp_path):
    with pytest.raises(InputError, match="not within the cyclogram's 99 s"):
        resumed_at(programme_of(tmp_path, plate(), WARM), 99, 1, plate())


def test_a_wait_at_the_time_of_resuming_is_not_skipped(tmp_path):
    text = """
    segments:
      - ramp: {to: 200, time: 60}
      - step: 0 %
      - wait_until: {below: 150, limit: 900}
      - step: 60 %
      - hold: 5
    """
    changes = {"specimen.initial_temperature": 190}
    loop = Loop(tmp_path, text, changes, adapt=lambda p, b: resumed_at(p, 60, 1, b))
    loop.finish()
    assert loop.series("temperature")[np.argmax(loop.series("power") > 0)] < 150


@pytest.mark.parametrize("time", [0, 5000])
def test_a_resumed_run_waits_for_its_vacuum_again(tmp_path, time):
    folder = EXAMPLES / "thermal_vacuum"
    bench, text = (
        load_bench(folder / "bench.yaml").model,
        (folder / "cycling.yaml").read_text("utf-8"),
    )
    loop = Loop(
        tmp_path, text, bench=bench, start=False, adapt=lambda p, b: resumed_at(p, time, 1, b)
    )
    loop.forced["chamber"] = 5e4
    loop.tick(Command("launch"))
    loop.run(60)
    assert not loop.series("power").any()
