import numpy as np
import pytest

from heatbench.control import Mode, State, parse_command
from heatbench.files import InputError
from heatbench.runs import Command
from tests.support import PLATE, Loop, plate

RAMP = "time,T\n0,20\n100,220\n"
FLUX = "time,q [kW/m2]\n0,20\n100,20\n"
POWER = "time,P [%]\n0,20\n100,20\n"
BACKUP = {"channels.T2": PLATE["channels"]["T1"], "zones.zone1.backup": "T2"}


def is_off(tick):
    return not tick.outputs.contactor and not tick.outputs.drive.any()


def test_a_run_goes_through_its_states_and_heats_only_while_running(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,50\n5,50\n", start=False)
    for command in ("start", "hold", "arm", "resume", "start"):
        loop.tick(Command(command))
    ending = loop.finish()
    states = list(dict.fromkeys(tick.state for tick in loop.ticks))
    assert states == ["idle", "armed", "running", "cooling", "completed"]
    assert all(is_off(tick) == (tick.state != "running") for tick in loop.ticks)
    assert [event.text for event in loop.events("refused")] == [
        "cannot start: the run is idle",
        "cannot hold: the run is idle",
        "cannot resume: the run is armed",
    ]
    assert (ending.outcome, ending.duration_s, ending.cause) == ("completed", 5, None)


def test_a_flux_zone_follows_its_gauge_although_the_lamps_are_off_their_rating(tmp_path):
    loop = Loop(tmp_path, FLUX, mismatch=0.15, seed=3)
    assert loop.run(15).zones[0].flux == pytest.approx(20e3, rel=0.003)
    assert abs(loop.ticks[-1].zones[0].power - 0.2) > 0.005


def test_a_power_zone_delivers_that_share_of_the_full_flux(tmp_path):
    assert Loop(tmp_path, POWER).run(10).zones[0].flux == pytest.approx(20e3, rel=0.002)


def test_power_keeps_to_its_slew_limit_and_its_maximum(tmp_path):
    changes = {"zones.zone1.slew": "10 %/s", "zones.zone1.max_power": "60 %"}
    loop = Loop(tmp_path, "time,T\n0,200\n20,200\n20,20\n40,20\n", changes)
    loop.run(39)
    power = loop.series("power")
    assert np.abs(np.diff(power)).max() == pytest.approx(0.01)
    assert (power.max(), power[-1]) == (0.6, 0)


def test_a_large_step_ends_with_little_overshoot(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,300\n90,300\n")
    loop.run(89)
    assert 300 <= loop.series("temperature").max() < 303


@pytest.mark.parametrize("cyclogram", [RAMP, FLUX, POWER])
def test_a_hold_keeps_the_temperature_reached_and_stops_the_clock(tmp_path, cyclogram):
    loop = Loop(tmp_path, cyclogram)
    loop.run(30)
    reached = loop.tick(Command("hold")).zones[0].temperature
    held = loop.run(60)
    assert held.state is State.HELD
    assert held.zones[0].temperature == pytest.approx(reached, abs=0.05)
    assert loop.series("temperature").max() < reached + 2.5
    loop.tick(Command("resume"))
    ending = loop.finish()
    assert ending.outcome == "completed"
    assert ending.held_s == pytest.approx(60.1)
    assert ending.duration_s == pytest.approx(160.1, abs=0.11)


def test_a_forgotten_hold_aborts(tmp_path):
    loop = Loop(tmp_path, RAMP, {"limits.hold": 20})
    loop.run(9.9)
    loop.tick(Command("hold"))
    ending = loop.finish()
    assert (ending.outcome, ending.duration_s) == ("aborted", 30)
    assert "hold reached its limit" in ending.cause


def test_manual_and_automatic_change_over_without_a_bump(tmp_path):
    loop = Loop(tmp_path, RAMP)
    before = loop.run(30).zones[0].power
    taken = loop.tick(Command("manual", "zone1"))
    assert (taken.zones[0].power, taken.zones[0].mode) == (before, Mode.MANUAL)
    loop.tick(Command("manual", "zone1", 0.1))
    assert loop.run(10).zones[0].temperature < loop.ticks[-1].zones[0].setpoint - 5
    assert loop.tick(Command("auto", "zone1")).zones[0].power == pytest.approx(0.1, abs=0.04)
    zone = loop.run(40).zones[0]
    assert zone.temperature == pytest.approx(zone.setpoint, abs=0.5)


@pytest.mark.parametrize("feed_forward", [False, True])
@pytest.mark.parametrize("before", ["{hold: 5}", "{step: 2 %}, {hold: 5}"])
@pytest.mark.parametrize(
    ("target", "field", "value"), [("200", "temperature", 200), ("30 kW/m2", "flux", 30e3)]
)
def test_a_step_after_power_or_darkness_is_followed(
    tmp_path, feed_forward, before, target, field, value
):
    text = f"segments: [{before}, {{step: {target}}}, {{hold: 60}}]"
    loop = Loop(tmp_path, text, feed_forward=feed_forward)
    assert loop.run(5.2).zones[0].power > 0.04
    assert getattr(loop.run(50).zones[0], field) == pytest.approx(value, rel=0.01)


def test_a_step_after_full_power_does_not_overshoot(tmp_path):
    loop = Loop(tmp_path, "segments: [{step: 100 %}, {hold: 10}, {step: 130}, {hold: 60}]")
    assert loop.run(69).zones[0].temperature == pytest.approx(130, abs=0.5)
    assert loop.series("temperature").max() < 131


@pytest.mark.parametrize("feed_forward", [False, True])
def test_a_zone_that_is_handed_back_dark_and_cold_lights_at_once(tmp_path, feed_forward):
    loop = Loop(tmp_path, "time,T\n0,20\n40,200\n200,200\n", feed_forward=feed_forward)
    loop.run(50)
    loop.tick(Command("manual", "zone1", 0.0))
    assert loop.run(30).zones[0].temperature < 180
    assert loop.tick(Command("auto", "zone1")).zones[0].power < 0.06
    assert loop.run(1).zones[0].power > 0.1
    assert loop.run(30).zones[0].temperature == pytest.approx(200, abs=1)


def test_manual_power_expires_unless_it_is_renewed(tmp_path):
    loop = Loop(tmp_path, RAMP, {"limits.manual": 10})
    for _ in range(3):
        loop.tick(Command("manual", "zone1", 0.3))
        assert loop.run(9).zones[0].power == 0.3
    assert loop.run(2).zones[0].power == 0
    assert loop.run(20).zones[0].power == 0
    assert len(loop.events("alarm")) == 1


@pytest.mark.parametrize("power", [-0.1, 0.7, np.nan, np.inf])
def test_manual_power_out_of_bounds_is_refused(tmp_path, power):
    loop = Loop(tmp_path, RAMP, {"zones.zone1.max_power": 0.6})
    assert loop.tick(Command("manual", "zone1", power)).zones[0].mode is Mode.TEMPERATURE
    assert "from 0 to 60 %" in loop.events("refused")[0].text


STEEP = """
holdback: {{band: 5 K, direction: {}, limit: {}}}
segments: [{{step: 20}}, {{ramp: {{to: 220, time: 10}}}}]
"""


def test_holdback_stretches_the_cycle_and_says_by_how_much(tmp_path):
    loop = Loop(tmp_path, STEEP.format("below", 60))
    ending = loop.finish()
    assert ending.outcome == "completed"
    assert ending.duration_s == pytest.approx(10 + ending.holdback_s)
    assert ending.duration_s > 200 / 10  # the lamps give 10 K/s at most
    assert np.nanmax(loop.series("setpoint") - loop.series("temperature")) <= 5 + 2
    assert len(loop.events("holdback")) == 1


def test_holdback_has_a_direction_and_a_limit(tmp_path):
    assert Loop(tmp_path, STEEP.format("above", 60)).finish().duration_s == 10
    ending = Loop(tmp_path, STEEP.format("both", 4)).finish()
    assert (ending.outcome, ending.holdback_s) == ("aborted", 4)
    assert "zone1 is more than 5 K below" in ending.cause


@pytest.mark.parametrize(
    ("changes", "cause", "field", "limit"),
    [
        ({"limits.temperature": 100}, "over-temperature in zone1: T1", "temperature", 100),
        ({"limits.flux": "50 kW/m2"}, "over-flux in zone1: q1", "flux", 50e3),
    ],
)
def test_passing_a_limit_trips_after_the_delay(tmp_path, changes, cause, field, limit):
    loop = Loop(tmp_path, "time,P [%]\n0,90\n100,90\n", changes)
    ending = loop.finish()
    assert ending.outcome == "tripped"
    assert ending.cause.startswith(cause)
    assert ending.tripped_at_s == pytest.approx(np.argmax(loop.series(field) > limit) / 10 + 0.2)
    assert all(is_off(tick) for tick in loop.ticks if tick.time >= ending.tripped_at_s)
    assert loop.ticks[-1].time > ending.tripped_at_s


def test_a_reading_above_its_range_is_over_the_limit(tmp_path):
    loop = Loop(tmp_path, RAMP)
    loop.forced["q1"] = 150e3
    assert "q1 reads above its range" in loop.finish().cause


@pytest.mark.parametrize("rate", [1, 10])
def test_one_sample_over_a_limit_does_not_trip(tmp_path, rate):
    loop = Loop(tmp_path, POWER, {"rate": rate})
    loop.forced["T1"] = 700
    loop.tick()
    loop.forced.clear()
    assert loop.finish().outcome == "completed"


@pytest.mark.parametrize(("cyclogram", "channel"), [(RAMP, "T1"), (POWER, "T1"), (FLUX, "q1")])
def test_a_lost_control_sensor_freezes_the_power_and_then_trips(tmp_path, cyclogram, channel):
    loop = Loop(tmp_path, cyclogram)
    before = loop.run(19.9).zones[0].power
    loop.forced[channel] = np.nan
    assert loop.run(0.5).zones[0].power == before
    ending = loop.finish()
    assert ending.tripped_at_s == 20.5
    assert ending.cause == f"control sensor lost in zone1: {channel} is open"


def test_a_short_dropout_leaves_the_loop_healthy(tmp_path):
    loop = Loop(tmp_path, RAMP, {"zones.zone1.gains.td": 0.3})
    loop.run(30)
    loop.forced["T1"] = np.nan
    loop.run(0.3)
    loop.forced.clear()
    assert loop.finish().outcome == "completed"
    assert np.abs(np.diff(loop.series("power")[290:400])).max() < 0.01
    assert [len(loop.events(kind)) for kind in ("sensor", "recovered")] == [1, 1]


def test_a_sensor_that_is_mostly_bad_counts_as_lost(tmp_path):
    loop = Loop(tmp_path, RAMP)
    for number in range(40):
        loop.forced = {"T1": np.nan} if number % 4 else {}
        loop.tick()
    assert "sensor lost" in loop.controller.ending.cause


def test_a_gauge_that_controls_nothing_may_be_lost(tmp_path):
    loop = Loop(tmp_path, RAMP)
    loop.forced["q1"] = np.nan
    assert loop.finish().outcome == "completed"


def test_the_backup_takes_over_once_and_without_a_bump(tmp_path):
    loop = Loop(tmp_path, RAMP, BACKUP)
    loop.run(30)
    loop.forced["T1"] = np.nan
    zone = loop.run(20).zones[0]
    assert zone.temperature == pytest.approx(zone.setpoint, abs=0.5)
    assert np.abs(np.diff(loop.series("power")[290:])).max() < 0.01
    assert "backup sensor, T2" in loop.events("alarm")[0].text
    loop.forced["T2"] = np.nan
    assert "T2 is open" in loop.finish().cause


@pytest.mark.parametrize(
    ("reading", "why"), [(np.nan, "T1 is open, and it controls zone1"), (450, "over-temperature")]
)
def test_a_bench_that_is_not_fit_cannot_be_armed(tmp_path, reading, why):
    loop = Loop(tmp_path, RAMP, start=False)
    loop.forced["T1"] = reading
    assert loop.tick(Command("arm"), Command("start")).state is State.IDLE
    assert why in loop.events("refused")[0].text


def test_the_first_cause_stays(tmp_path):
    loop = Loop(tmp_path, RAMP)
    loop.tick(Command("trip", text="first"), Command("trip", text="second"))
    loop.tick(Command("stop"), Command("arm"), Command("start"))
    ending = loop.controller.ending
    assert (ending.outcome, ending.cause) == ("tripped", "first")
    assert is_off(loop.tick())


@pytest.mark.parametrize("seconds", [1, 5.5])
def test_a_stopped_run_is_never_completed(tmp_path, seconds):
    loop = Loop(tmp_path, "time,T\n0,80\n5,80\n")
    loop.run(seconds)
    assert loop.controller.ending.outcome == "interrupted"
    assert is_off(loop.tick(Command("stop")))
    assert loop.controller.ending.outcome == "aborted"


def test_heat_that_soaks_through_after_the_programme_still_trips(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,80\n5,80\n")
    assert loop.run(5.1).state is State.COOLING
    loop.forced["T1"] = 450
    ending = loop.finish()
    assert (ending.outcome, ending.duration_s) == ("tripped", 5)


def test_cooling_is_logged_until_the_specimen_is_cool(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,80\n20,80\n", {"cooling": {"below": 50, "at_most": 900}})
    loop.finish()
    assert loop.series("temperature")[-1] < 50 <= loop.series("temperature")[-2]


def test_with_nothing_left_to_read_the_cooling_is_not_waited_for(tmp_path):
    loop = Loop(tmp_path, RAMP, {"cooling.at_most": 900})
    loop.forced = {"T1": np.nan, "q1": np.nan}
    assert loop.finish().tripped_at_s + 10 == pytest.approx(loop.ticks[-1].time, abs=0.11)


def test_typed_commands():
    bench = plate()
    assert parse_command(" Manual zone1 12,5 %", bench) == Command("manual", "zone1", 0.125)
    assert parse_command("note smoke @ left", bench) == Command("note", text="smoke @ left")
    for text, message in [
        ("manual zone1 1", "share or a percentage"),
        ("manual zone2 5 %", "no zone 'zone2'"),
        ("hold 5", "is written 'hold'"),
        ("halt", "no command 'halt'"),
    ]:
        with pytest.raises(InputError, match=message):
            parse_command(text, bench)
