"""Injected faults on the twin, judged by what the lamps and the specimen really do."""

import numpy as np
import pytest

from heatbench.bench import Mismatch, load_bench
from heatbench.control import State
from heatbench.daq import parse_fault
from heatbench.files import InputError
from heatbench.runs import Command
from tests.control.test_feed_forward import TWO_ZONES
from tests.support import ONE_ZONE, PLATE, RING, Loop, plate

RAMP = "time,T\n0,20\n10,22\n100,67\n"
SENSOR_FAULTS = ["open-sensor", "frozen-sensor", "detached-sensor", "reversed-sensor"]


@pytest.fixture(scope="module")
def ring():
    return load_bench(RING).model


def without_backups(bench):
    zones = {name: zone.model_copy(update={"backup": None}) for name, zone in bench.zones.items()}
    return bench.model_copy(update={"zones": zones})


def faulty(folder, bench, cyclogram, fault, seed=3):
    faults = [parse_fault(fault, bench)]
    return Loop(folder, cyclogram, bench=bench, faults=faults, mismatch=0.15, seed=seed)


def extreme_seeds(bench, zone):
    """Those of thirty for which the zone is weakest and strongest."""
    gains = [Mismatch.draw(bench, 0.15, seed).zone_gain[zone] for seed in range(30)]
    return int(np.argmin(gains)), int(np.argmax(gains))


def protection_alarms(loop):
    """Leaves out the deviation alarms, which a programme that cannot be followed rightly raises."""
    return [event for event in loop.events("alarm") if "setpoint" not in event.text.code]


def true_errors(loop, seconds, zone=1):
    errors = []
    for _ in range(round(10 * seconds)):
        tick = loop.tick()
        errors.append(loop.rig.twin.values[zone] - tick.zones[zone].setpoint)
    return np.array(errors)


def assert_tripped_and_off(loop, zone):
    ending = loop.controller.ending
    assert zone in ending.cause
    assert [event.owner for event in loop.events("trip")] == [zone]
    after = [tick for tick in loop.ticks if tick.time >= ending.tripped_at_s]
    assert not any(tick.outputs.contactor or tick.outputs.drive.any() for tick in after)
    assert len(after) > 5
    assert after[5].state is State.COOLING


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_the_backup_takes_over_without_a_bump(tmp_path, ring, kind):
    loop = faulty(tmp_path, ring, RAMP, f"{kind}:zone2@50")
    loop.run(40)
    errors = true_errors(loop, 50)
    assert loop.ticks[-1].state is State.RUNNING
    assert np.ptp(errors) < 0.6
    # The loop can be misled only by the 1.5 K that healthy sensors may part, times its 10 %/K.
    healthy = Loop(tmp_path, RAMP, bench=ring, mismatch=0.15, seed=3)
    healthy.run(60)
    extra = loop.series("power", 1)[500:600] - healthy.series("power", 1)[500:600]
    means = np.abs(extra.reshape(-1, 10).mean(axis=1))
    assert means.max() < 0.15
    assert means[3:].max() < 0.03
    (alarm,) = loop.ticks[-1].alarms
    assert "T2" in alarm.text
    assert "zone2 has switched to its backup sensor, T8" in alarm.text
    assert loop.events("alarm")[0].time < 55


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_with_no_backup_it_trips_before_the_specimen_overheats(tmp_path, ring, kind):
    loop = faulty(tmp_path, without_backups(ring), RAMP, f"{kind}:zone2@50")
    loop.run(50)
    assert np.nanmax(true_errors(loop, 10)) < 2.5
    assert_tripped_and_off(loop, "zone2")
    assert "T2" in loop.controller.ending.cause


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_a_failed_backup_is_not_followed(tmp_path, ring, kind):
    loop = faulty(tmp_path, ring, RAMP, f"{kind}:T8@50")
    loop.run(40)
    assert np.ptp(true_errors(loop, 30)) < 0.6
    assert [alarm.name for alarm in loop.ticks[-1].alarms] == ["T8 failed"]


@pytest.mark.parametrize("kind", SENSOR_FAULTS[1:])
def test_a_sensor_that_fails_while_nothing_moves_is_found_once_the_heat_comes(tmp_path, ring, kind):
    loop = faulty(tmp_path, ring, "time,T\n0,15\n10,15\n150,60\n", f"{kind}:zone2@0")
    loop.run(100)
    assert [event.text.code for event in protection_alarms(loop)] == ["backup_takes_over"]
    assert abs(true_errors(loop, 45)[-1]) < 1


def test_a_sensor_that_drifts_upwards_is_the_one_isolated(tmp_path, ring):
    loop = Loop(tmp_path, RAMP, bench=ring)
    loop.run(50)
    for step in range(100):
        loop.forced["T2"] = loop.rig.twin.values[1] + 0.1 * step
        loop.tick()
    assert [alarm.name for alarm in loop.ticks[-1].alarms] == ["T2 failed"]
    assert loop.ticks[-1].state is State.RUNNING


@pytest.mark.parametrize("channel", ["T2", "T8"])
@pytest.mark.parametrize("step_k", [-5, 5])
def test_a_sensor_that_steps_by_less_than_a_spike_is_the_one_isolated(
    tmp_path, ring, channel, step_k
):
    loop = Loop(tmp_path, RAMP, bench=ring)
    loop.run(50)
    for _ in range(150):
        loop.forced[channel] = loop.rig.twin.values[1] + step_k
        loop.tick()
    assert [alarm.name for alarm in loop.ticks[-1].alarms] == [f"{channel} failed"]
    assert loop.ticks[-1].state is State.RUNNING


def test_the_backup_s_offset_is_taken_on_gently(tmp_path, ring):
    faults = [parse_fault("open-sensor:zone2@100", ring)]
    loop = Loop(tmp_path, "time,T\n0,20\n400,100\n", bench=ring, start=False, faults=faults)
    errors = []
    for step in range(2900):
        loop.forced["T8"] = loop.rig.twin.values[1] + 2.5  # at the edge of its tolerance
        tick = loop.tick(*([] if step else [Command("launch")]))
        errors.append(loop.rig.twin.values[1] - tick.zones[1].setpoint)
    errors = np.array(errors[900:])
    assert np.abs(np.diff(errors[::10])).max() < 0.2
    assert errors[-1] == pytest.approx(-2.5, abs=0.3)


@pytest.mark.parametrize("has_backup", [True, False])
def test_a_spike_is_ignored_and_logged(tmp_path, ring, has_backup):
    bench = ring if has_backup else without_backups(ring)
    loop = faulty(tmp_path, bench, RAMP, "spike:zone2@50")
    loop.run(60)
    assert loop.ticks[500].readings.values[1] > 150
    assert np.abs(np.diff(loop.series("power", 1)[490:520])).max() < 0.05
    assert [(event.owner, event.time) for event in loop.events("spike")] == [("zone2", 50.1)]
    assert (loop.ticks[-1].state, loop.ticks[-1].alarms) == (State.RUNNING, ())


@pytest.mark.parametrize("channel", ["T1", "q1"])
@pytest.mark.parametrize("cyclogram", [RAMP, "time,q [kW/m2]\n0,20\n99,20\n"])
def test_a_spike_is_ignored_on_any_control_channel_and_with_no_model(tmp_path, cyclogram, channel):
    bench = plate({"protection.response": False})
    loop = faulty(tmp_path, bench, cyclogram, f"spike:{channel}@20")
    assert loop.run(25).state is State.RUNNING
    assert np.ptp(loop.series("power")[198:210]) < 0.005


@pytest.mark.parametrize("zone", [0, 3])
@pytest.mark.parametrize(
    ("cyclogram", "fault", "word"),
    [
        ("time,T\n0,20\n10,22\n100,58\n", "dead-lamps:{}@40", "lamp failure"),
        ("time,T\n0,20\n10,22\n100,58\n", "stuck-on:{}@40", "stuck on"),
        ("time,q [kW/m2]\n0,0\n10,20\n99,20\n", "dead-lamps:{}@40", "lamp failure"),
        # Off by a fifth of full power and no more, with no loop to make it grow.
        ("time,P [%]\n0,20\n99,20\n", "dead-lamps:{}@40", "lamp failure"),
        ("time,P [%]\n0,30\n99,89\n", "stuck-on:{}@40=78%", "stuck on"),
    ],
)
def test_dead_or_stuck_lamps_trip_within_ten_seconds(tmp_path, ring, zone, cyclogram, fault, word):
    name = f"zone{zone + 1}"
    for seed in extreme_seeds(ring, zone):
        loop = faulty(tmp_path, ring, cyclogram, fault.format(name), seed)
        loop.run(51)
        assert 40 < loop.controller.ending.tripped_at_s <= 50
        assert_tripped_and_off(loop, name)
        assert word in loop.controller.ending.cause


@pytest.mark.parametrize("zone", [0, 3])
def test_a_loss_that_smoke_could_cause_is_an_alarm(tmp_path, ring, zone):
    name = f"zone{zone + 1}"
    loop = faulty(tmp_path, ring, "time,P [%]\n0,70\n99,70\n", f"dead-lamps:{name}@40=28.6%")
    assert loop.run(55).state is State.RUNNING
    first = loop.events("alarm")[0]
    assert (first.text.code, first.owner, first.time > 40) == ("heater_gives_less", name, True)


def test_a_failed_gauge_alarms_unless_the_zone_follows_it(tmp_path):
    bench = load_bench(ONE_ZONE).model
    loop = faulty(tmp_path, bench, "time,T\n0,20\n99,200\n", "detached-sensor:q1@20")
    assert [alarm.name for alarm in loop.run(60).alarms] == ["q1 disagrees"]
    loop = faulty(tmp_path, bench, "time,q [kW/m2]\n0,0\n99,30\n", "detached-sensor:q1@20")
    loop.run(45)
    assert "q1 reads" in loop.controller.ending.cause


@pytest.mark.parametrize(
    ("fault", "word"),
    [("link-lost:zone1@5", "link lost"), ("estop@5", "estop"), ("coolant-lost:zone1@5", "coolant")],
)
def test_a_lost_link_estop_or_coolant_trips_within_a_second(tmp_path, ring, fault, word):
    loop = faulty(tmp_path, ring, "time,P [%]\n0,30\n99,30\n", fault)
    loop.run(6)
    assert 5 <= loop.controller.ending.tripped_at_s < 6
    assert not loop.rig.outputs.contactor
    assert word in loop.controller.ending.cause


STEPS = "time,P [%]\n0,85\n15,85\n15,0\n25,0\n25,80\n30,80\n30,10\n45,10\n"


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("cyclogram", [STEPS, "time,T\n0,60\n25,60\n25,20\n35,20\n35,70\n45,70\n"])
def test_harsh_steps_on_a_healthy_bench_raise_nothing(tmp_path, ring, seed, cyclogram):
    loop = Loop(tmp_path, cyclogram, bench=ring, mismatch=0.15, seed=seed)
    assert loop.run(44).state is State.RUNNING
    assert protection_alarms(loop) + loop.events("spike") == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pause_s", [3, 60])
@pytest.mark.parametrize("cyclogram", ["time,T\n0,60\n90,90\n", "time,P [%]\n0,0\n90,0\n"])
def test_a_restart_with_a_hot_face_and_a_cold_back_does_not_trip(
    tmp_path, ring, seed, pause_s, cyclogram
):
    loop = Loop(tmp_path, cyclogram, bench=ring, start=False, mismatch=0.15, seed=seed)
    for seconds, power in ((100, 0.9), (pause_s, 0)):
        loop.rig.twin.step(seconds, np.full(6, power))
    assert loop.rig.twin.values[0] > 75
    loop.tick(Command("launch"))
    assert loop.run(85).state is State.RUNNING
    assert protection_alarms(loop) == []


def test_a_stuck_regulator_is_found_at_a_hot_restart_too(tmp_path, ring):
    faults = [parse_fault("stuck-on:zone1@1=50%", ring)]
    loop = Loop(tmp_path, "time,P [%]\n0,0\n90,0\n", bench=ring, start=False, faults=faults)
    for seconds, power in ((100, 0.9), (60, 0)):
        loop.rig.twin.step(seconds, np.full(6, power))
    loop.tick(Command("launch"))
    loop.run(11)
    assert_tripped_and_off(loop, "zone1")


def test_a_slow_coarse_input_module_is_neither_an_outlier_nor_frozen(tmp_path):
    changes = {"channels.T1.resolution": "20 uV", "channels.T1.noise": 0.05}
    loop = Loop(tmp_path, "time,P [%]\n0,60\n20,60\n20,5\n99,5\n", changes)
    for step in range(900):
        if step % 5 == 0:
            loop.forced["T1"] = round(2 * loop.rig.twin.values[0]) / 2
        loop.tick()
    assert (loop.ticks[-1].state, loop.events("spike")) == (State.RUNNING, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dead-lamps:zone1", "time is missing"),
        ("dead-lamp:zone1@5", "Did you mean 'dead-lamps'"),
        ("dead-lamps:T1@5", "no zone 'T1'"),
        ("spike:zone1@5=3%", "only lamp faults take a share"),
        ("estop@5", "no permissive 'estop'"),
    ],
)
def test_a_mistyped_fault_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_fault(text, plate())


def test_a_backup_that_is_buried_is_not_taken_for_a_faulty_one(tmp_path):
    layer = {"thickness": "10 mm", "material": "Ti-6Al-4V"}
    changes = {
        "specimen.body.layers": [layer],
        "channels.T2": PLATE["channels"]["T1"] | {"depth": "3 mm"},
        "zones.zone1.backup": "T2",
    }
    loop = Loop(tmp_path, STEPS, changes, mismatch=0.15)
    assert (loop.run(44).state, loop.events("alarm")) == (State.RUNNING, [])


TITANIUM = {"specimen.body.layers": [{"thickness": "10 mm", "material": "Ti-6Al-4V"}]}
BOARD = {"thickness": "50 mm", "conductivity": 0.06, "density": 128, "specific_heat": 1000}
ON_THE_BACK = TITANIUM | {"channels.T1.depth": "10 mm"}
IN_A_BOARD = {
    "specimen.body.layers": [BOARD],
    "channels.T1.depth": "3 mm",
    "limits.temperature": 790,
    "specimen.flux_matrix.zones.zone1": 2e4,
}
ON_COPPER = {
    "specimen.body": {
        "shape": "plate",
        "length": 0.1,
        "layers": [{"thickness": 0.005, "material": "copper"}],
    },
    "specimen.flux_matrix": {"at": [0, 0.1], "zones": {"zone1": [7e4, 3e4], "zone2": [3e4, 7e4]}},
    "channels.T1.at": 0.025,
    "channels.q1.at": 0.025,
    "channels.T2": PLATE["channels"]["T1"] | {"at": 0.075, "noise": 0.05, "lag": 0.8},
    "zones.zone2": PLATE["zones"]["zone1"] | {"sensor": "T2", "flux_gauge": None},
}
NOISY = {"channels.T1.noise": 0.05, "channels.T1.lag": 0.8}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("changes", "cyclogram"),
    [
        (ON_THE_BACK, STEPS.replace("45,", "95,")),
        (IN_A_BOARD, STEPS.replace("45,", "95,")),
        (
            ON_COPPER,
            "time,zone1 [%],zone2 [%]\n0,0,0\n5,0,0\n5,100,0\n50,100,0\n50,0,90\n95,0,90\n",
        ),
    ],
)
def test_buried_sensors_and_coupled_zones_raise_nothing(tmp_path, changes, cyclogram, seed):
    loop = Loop(tmp_path, cyclogram, NOISY | changes, mismatch=0.15, seed=seed)
    assert (loop.run(94).state, loop.events("alarm")) == (State.RUNNING, [])


def test_dead_lamps_are_found_from_a_buried_sensor_too(tmp_path):
    bench = plate(NOISY | ON_THE_BACK | {"zones.zone1.flux_gauge": None})
    loop = faulty(tmp_path, bench, "time,P [%]\n0,40\n99,40\n", "dead-lamps:zone1@30")
    assert 30 < loop.finish().tripped_at_s < 60


def test_a_gauge_and_a_thermometer_that_agree_trip_even_a_hot_thick_specimen(tmp_path):
    thick = {"specimen.body.layers": [{"thickness": "40 mm", "material": "Ti-6Al-4V"}]}
    bench = plate(NOISY | thick | {"specimen.initial_temperature": 350})
    loop = faulty(tmp_path, bench, "time,T\n0,350\n99,380\n", "dead-lamps:zone1@30")
    assert 30 < loop.finish().tripped_at_s <= 40


def test_a_frozen_signal_that_never_had_noise_is_found_before_the_zone_drifts_far(tmp_path):
    bench = plate({"channels.T1.resolution": "4 uV"})
    loop = faulty(
        tmp_path, bench, "time,T\n0,20\n40,100.05\n900,100.05\n", "frozen-sensor:zone1@90"
    )
    assert "the power changes, but T1 does not" in loop.finish().cause
    assert abs(loop.rig.twin.values[0] - 100) < 6


@pytest.mark.parametrize("seed", range(3))
def test_a_coarse_reading_may_stand_still_while_a_thick_specimen_needs_less_power(tmp_path, seed):
    changes = TITANIUM | {"channels.T1.resolution": "20 uV", "zones.zone1.gains.kp": 0.03}
    loop = Loop(tmp_path, "time,T\n0,20\n30,80\n300,80\n", changes, mismatch=0.15, seed=seed)
    assert loop.finish().outcome == "completed"


def test_a_frozen_gauge_trips_the_zone_that_follows_it(tmp_path):
    bench = load_bench(ONE_ZONE).model
    loop = faulty(tmp_path, bench, "time,q [kW/m2]\n0,20\n99,20\n", "frozen-sensor:q1@30")
    ending = loop.finish()
    assert (ending.cause, ending.tripped_at_s < 33) == (
        "control sensor lost in zone1: q1 is frozen",
        True,
    )


@pytest.mark.parametrize("kind", ["detached-sensor", "frozen-sensor"])
def test_with_no_model_full_power_to_no_effect_still_trips(tmp_path, kind):
    bench = plate({"protection.response": False, "limits.temperature": 790})
    loop = faulty(tmp_path, bench, "time,T\n0,20\n100,200\n", f"{kind}:zone1@50")
    ending = loop.finish()
    assert "at full power" in ending.cause
    assert ending.tripped_at_s < (53 if kind == "detached-sensor" else 86)


def test_a_lost_cold_junction_is_named(tmp_path, ring):
    assert "CJ is open" in faulty(tmp_path, ring, RAMP, "open-sensor:CJ@5").finish().cause


def test_other_channels_have_their_spikes_logged_and_their_loss_reported(tmp_path, ring):
    loop = faulty(tmp_path, ring, RAMP, "spike:body1@5")
    loop.run(10)
    loop.forced["body2"] = np.nan
    assert [alarm.name for alarm in loop.run(1).alarms] == ["body2 is lost"]
    assert [event.owner for event in loop.events("spike")] == ["body1"]
    loop.forced.clear()
    assert not loop.run(6).alarms[0].is_active


@pytest.mark.parametrize(("stop", "kind"), [("abort", "trip"), ("trip", "alarm")])
def test_over_temperature_after_a_stop_is_still_reported_once(tmp_path, stop, kind):
    loop = Loop(tmp_path, RAMP)
    loop.tick(Command(stop, text="first"))
    loop.forced["T1"] = 450
    assert loop.finish().cause == "first"
    assert sum("over-temperature" in event.text for event in loop.events(kind)) == 1


def test_a_welded_contactor_is_seen_in_the_cooling(tmp_path):
    loop = Loop(tmp_path, "time,P [%]\n0,40\n10,40\n", {"cooling.at_most": 60})
    loop.run(9.9)
    loop.rig.write = lambda _: None
    ending = loop.finish()
    assert ending.outcome == "tripped"
    assert "still heated after the command to open" in ending.cause


@pytest.mark.parametrize("zone", ["zone1", "the leading edge, upper side"])
def test_a_stuck_regulator_behind_a_welded_contactor_gets_an_alarm_of_its_own(tmp_path, zone):
    changes = {"zones.zone1": None, f"zones.{zone}": PLATE["zones"]["zone1"]}
    changes |= {"specimen.flux_matrix.zones": {zone: 1e5}, "cooling.at_most": 30}
    loop = Loop(tmp_path, "time,P [%]\n0,5\n100,5\n", changes)
    loop.run(10)
    loop.rig.write(loop.ticks[-1].outputs._replace(drive=np.array([0.6])))
    loop.rig.write = lambda _: None
    assert loop.finish().cause.code == "regulator_stuck"
    warning = (
        f"the contactor may be welded, because {zone} is still heated after the command to open:"
        " CUT THE SUPPLY"
    )
    assert warning in [alarm.text for alarm in loop.ticks[-1].alarms]
    assert loop.controller.hazards == [warning]


@pytest.mark.parametrize(("fault", "at_most"), [("open-sensor:T1", 60), ("spike:q1", 5)])
def test_a_contactor_that_is_not_confirmed_open_gives_a_warning_and_no_alarm(
    tmp_path, fault, at_most
):
    changes = {"cooling.at_most": at_most, "zones.zone1.flux_gauge": None}
    loop = Loop(tmp_path, "time,P [%]\n0,5\n100,5\n", changes)
    loop.run(10)
    loop.rig.inject(parse_fault("stuck-on:zone1@0", loop.bench))
    while loop.tick().state is not State.COOLING:
        assert loop.ticks[-1].time < 20
    loop.run(0.5)
    loop.rig.inject(parse_fault(f"{fault}@0", loop.bench))
    loop.finish()
    assert not any("CUT THE SUPPLY" in alarm.text for alarm in loop.ticks[-1].alarms)
    (doubt,) = loop.controller.hazards
    assert doubt.endswith("confirmed open for zone1: check the supply")


@pytest.mark.parametrize("kind", ["detached", "reversed", "open"])
def test_a_failed_sensor_does_not_make_its_neighbour_seem_heated(tmp_path, kind):
    changes = TWO_ZONES | {"cooling.at_most": 40}
    loop = Loop(tmp_path, "time,T\n0,20\n100,320\n", changes)
    loop.run(60)
    loop.rig.inject(parse_fault(f"{kind}-sensor:zone1@0", loop.bench))
    assert loop.finish().outcome == "tripped"
    assert loop.controller.hazards == []


def test_a_regulator_that_was_stuck_is_not_taken_for_a_welded_contactor(tmp_path, ring):
    loop = faulty(tmp_path, ring, "time,T\n0,20\n99,99\n", "stuck-on:zone1@70")
    loop.finish()
    assert loop.ticks[-1].time > loop.controller.ending.tripped_at_s + 30
    assert protection_alarms(loop) == []
