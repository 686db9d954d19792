"""The controller's side of the console, with no web server."""

import math
from contextlib import closing

import pytest

from heatbench.bench import load_bench
from heatbench.cli.live import run_in_view
from heatbench.console import ConsoleBackend, Station
from heatbench.console.protocol import CommandRequest
from heatbench.control import Execution, Hardware, Simulation, load_cyclogram
from heatbench.daq import LivePlant, PersistentRig
from heatbench.daq.modbus import Emulator, rehearsal_devices
from heatbench.daq.worker import DeviceWorker
from heatbench.runs import Command, Run
from tests.support import PLATE, plate, plate_file, write

SHORT = "time,T\n0,20\n5,25\n"


def give(desk, name, target=""):
    """The refusal, if there is one."""
    answers = []
    desk.take(CommandRequest(0, Command(name, target, by="Anna"), math.inf), answers.append)
    return answers.pop()


def report_of(desk):
    return desk.report(None, 0)[1]


def execution_in(folder, cyclogram, script=()):
    bench = load_bench(plate_file(folder))
    loaded = load_cyclogram(write(folder / "c.csv", cyclogram), bench.model)
    return Execution(bench, loaded, folder / "a.run", Simulation(), script)


@pytest.fixture
def tripped(tmp_path):
    desk = ConsoleBackend()
    run_in_view(execution_in(tmp_path, SHORT, [(1.0, Command("trip", text="smoke"))]), backend=desk)
    return desk


def test_a_trip_is_acknowledged_when_its_run_is_over(tripped, tmp_path):
    assert [alarm.text for alarm in report_of(tripped).snapshot.alarms] == ["smoke"]
    assert give(tripped, "ack", "another") == "cannot ack: there is no such unacknowledged alarm"
    assert give(tripped, "ack") is None
    assert report_of(tripped).snapshot.alarms == ()
    assert report_of(tripped).needs_reset
    with Run(tmp_path / "a.run") as run:
        assert list(run.events())[-1].text == "acknowledged: the trip (by Anna)"


def test_with_a_run_file_that_cannot_be_written_the_answers_stay_true(tripped, tmp_path):
    (tmp_path / "a.run").write_bytes(b"no longer a run" * 100)
    assert "cannot be written" in give(tripped, "note")
    assert give(tripped, "reset") is None
    assert not report_of(tripped).needs_reset


def test_what_is_foreseen_at_arming_is_shown_before_the_start(tmp_path, capsys):
    desk = ConsoleBackend()
    run_in_view(execution_in(tmp_path, "time,T\n0,20\n2,110\n5,110\n"), backend=desk)
    first = report_of(desk).new_events[0]
    assert (first.kind, "lamps too weak" in first.text) == ("forecast", True)
    assert first.text in capsys.readouterr().err


def test_the_wait_for_a_sample_period_is_shown_and_can_be_aborted(tmp_path, capsys):
    changes = {"channels.T1.noise": 0, "cooling": {"at_least": 0, "at_most": 0}}
    with LivePlant(plate(changes)) as plant:  # its readings never change, so the wait is long
        devices = rehearsal_devices(plant.bench)
        bench = load_bench(plate_file(tmp_path, changes | {"devices": devices}))
        cyclogram = load_cyclogram(write(tmp_path / "c.csv", SHORT), bench.model)
        execution, desk, seen = (
            Execution(bench, cyclogram, tmp_path / "a.run", Hardware()),
            ConsoleBackend(),
            [],
        )

        def look_and_abort(event):
            if event.kind == "wait":
                seen.extend([report_of(desk).state, give(desk, "abort")])

        execution.listeners.append(look_and_abort)
        with Emulator(plant, devices):
            ending = run_in_view(execution, backend=desk)
    assert seen == ["preparing", None]
    wait, *rest = report_of(desk).new_events
    assert (wait.code, wait.parameters) == ("measuring_sample_period", {"channels": ["T1"]})
    assert wait.text in capsys.readouterr().err
    assert ending.cause.code == "aborted"
    assert "start" not in [event.kind for event in rest]


def test_a_run_that_is_still_closing_is_an_obstacle_to_the_next(tmp_path):
    execution = execution_in(tmp_path, SHORT)
    station = Station(load_bench(plate_file(tmp_path)), Simulation(), tmp_path)
    with station.monitoring(execution):
        execution.run()
        report = report_of(station)
    assert (report.state, report.obstacles) == ("completed", ("the bench is not ready",))


def test_a_lost_device_is_named_briefly_and_the_devices_remarks_are_told(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(DeviceWorker, "remarks", ["the gauge is silent"])
    changes = {"cooling": {"at_least": 0, "at_most": 0}}
    for n in range(2, 8):
        changes[f"channels.T{n}"] = PLATE["channels"]["T1"]
        changes[f"zones.zone{n}"] = PLATE["zones"]["zone1"] | {
            "sensor": f"T{n}",
            "flux_gauge": None,
        }
        changes[f"specimen.flux_matrix.zones.zone{n}"] = 1e4
    with LivePlant(plate(changes)) as plant:
        devices = rehearsal_devices(plant.bench)
        bench = load_bench(plate_file(tmp_path, changes | {"devices": devices}))
        cyclogram = load_cyclogram(write(tmp_path / "c.csv", SHORT), bench.model)
        with Emulator(plant, devices):
            (rig := PersistentRig(bench.model)).open()
        with closing(rig):
            execution = Execution(bench, cyclogram, tmp_path / "a.run", Hardware(rig), launch=False)
            cause = run_in_view(execution).cause
    assert "the device emulator, which serves zone1, zone2, zone3, … (7 in all): " in cause
    assert "WARNING: the gauge is silent" in capsys.readouterr().err


def test_a_switch_with_no_devices_to_take_it_is_refused_for_that_reason(tmp_path):
    bench = load_bench(plate_file(tmp_path, {"auxiliaries": {"purge": {}}}))
    station = Station(bench, Simulation(), tmp_path)
    assert give(station, "switch", "purge") == "cannot switch: the bench is not ready"
