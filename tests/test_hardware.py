"""Whole runs in real time against emulated devices, judged on the device's side of the wire."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil
import pytest

from heatbench.bench import WATCHDOG_WAIVER, load_bench
from heatbench.daq import HardwareRig, LivePlant, Outputs, parse_fault
from heatbench.daq.modbus import Emulator, rehearsal_devices
from heatbench.runs import Run
from tests.daq.harnesses.base import eventually
from tests.daq.harnesses.ni import NiHarness
from tests.served import Served
from tests.support import HEATBENCH, ONE_ZONE, RING, changed, write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")

WARM = "time,P [%]\n0,30\n600,30\n"
BRIEF_COOLING = {"cooling": {"at_least": 1, "at_most": 1}}
both_paths = pytest.mark.parametrize("path", ["modbus", "nidaqmx"])


class Site:
    """A bench in a folder of its own, with its twin behind emulated devices."""

    def __init__(self, folder, stack, source, path, watchdog_s, changes):
        self.folder, self._stack = folder, stack
        described = changed(
            load_bench(source).model.model_dump(mode="json"), BRIEF_COOLING | changes
        )
        self.bench_file = write(folder / "bench.yaml", described)
        self.bench = load_bench(self.bench_file).model
        self.plant = stack.enter_context(LivePlant(self.bench, mismatch=0.1, seed=2))
        if path == "modbus":
            devices = rehearsal_devices(self.bench, watchdog_s=watchdog_s)
            stack.enter_context(Emulator(self.plant, devices))
        else:
            harness = stack.enter_context(NiHarness(self.plant, folder))
            devices = {"rack": harness.wiring(watchdog_s) | {"link_timeout": 0.6}}
        write(self.bench_file, described | {"devices": devices})

    def spawn(self, *arguments, **options):
        process = subprocess.Popen(
            [*HEATBENCH, *map(str, arguments), "--json"],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def start(self, cyclogram, *more, out="a.run", **options):
        path = write(self.folder / "cycle.csv", cyclogram)
        return self.spawn(
            "run", self.bench_file, path, "--hardware", "--out", out, *more, **options
        )

    def heating(self, cyclogram=WARM, **options):
        process = self.start(cyclogram, **options)

        def is_heating():
            assert process.poll() is None, process.stderr.read()
            return self.plant.levels["contactor"] and self.plant.levels["zone1"]

        eventually(is_heating, 120)
        return process

    def inject(self, fault):
        self.plant.inject(parse_fault(f"{fault}@0", self.bench))

    def goes_off(self):
        eventually(lambda: self.plant.is_heat_off)


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:

        def make(source=RING, path="modbus", watchdog_s=0.6, changes=None):
            if watchdog_s is None:
                changes = {"waive_watchdog": WATCHDOG_WAIVER} | (changes or {})
            return Site(tmp_path, stack, source, path, watchdog_s, changes or {})

        yield make


def result_of(process):
    out, err = process.communicate(timeout=120)
    return process.returncode, json.loads(out) | {"stderr": err}


@both_paths
def test_the_reference_bench_runs_in_real_time_and_replays(cli, site, path):
    ring = site(path=path)
    process = ring.heating("time,T\n0,20\n2,21\n10,27\n")
    assert ring.plant.levels["extraction"] == 1
    eventually(lambda: not ring.plant.levels["contactor"])
    reached = ring.plant.true_values()
    code, result = result_of(process)
    assert (code, result["outcome"]) == (0, "completed")
    assert [reached[f"T{n}"] for n in range(1, 7)] == pytest.approx([27] * 6, abs=2)
    assert not any(ring.plant.levels.values())
    assert cli("replay", "a.run", "--json").json["max_output_difference"] == 0


@pytest.mark.parametrize("kind", ["open", "frozen", "detached", "reversed"])
def test_a_failed_sensor_hands_over_to_its_backup_and_a_failed_backup_trips(site, kind):
    ring = site(changes={"specimen.initial_temperature": 40})
    process = ring.heating("time,T\n0,41\n60,80\n")
    eventually(lambda: ring.plant.true_values()["T1"] > 47)  # by then its noise is known
    ring.inject(f"{kind}-sensor:zone1")

    def has_handed_over():
        with Run(ring.folder / "a.run") as run:
            return any("switched to its backup" in event.text for event in run.events())

    eventually(has_handed_over)  # on a busy machine a frozen one may be found only as it parts
    at_handover = ring.plant.true_values()["T2"]
    eventually(lambda: ring.plant.true_values()["T2"] > at_handover + 3)
    values = ring.plant.true_values()
    assert ring.plant.levels["contactor"]
    assert values["T1"] == pytest.approx(values["T2"], abs=1)
    ring.inject(f"{kind}-sensor:T7")
    ring.goes_off()
    code, result = result_of(process)
    assert (code, result["outcome"]) == (3, "tripped")
    assert "zone1" in result["cause"]
    assert "zone1 has switched to its backup sensor, T7" in result["stderr"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("dead-lamps:zone1", "lamp failure in zone1"),
        ("stuck-on:zone1", "regulator stuck on in zone1"),
        ("estop", "estop"),
        ("coolant-lost", "coolant"),
    ],
)
def test_a_fault_opens_the_contactor_and_the_cooling_is_logged(site, fault, words):
    bench = site(ONE_ZONE, watchdog_s=None)
    process = bench.heating()
    bench.inject(fault)
    bench.goes_off()
    code, result = result_of(process)
    assert (code, result["outcome"]) == (3, "tripped")
    assert words in result["cause"]
    with Run(bench.folder / "a.run") as run:
        assert run.extent.last_time >= result["tripped_at_s"] + 1 - 1e-6


def test_a_spike_does_not_reach_the_regulator(site):
    bench = site(ONE_ZONE)
    process = bench.heating("time,T\n0,21\n9,48\n")
    eventually(lambda: bench.plant.true_values()["T1"] > 32)
    seen = []
    while bench.plant.true_values()["T1"] < 42 and bench.plant.levels["contactor"]:
        if len(seen) % 100 == 0:
            bench.inject("spike:zone1")
        seen.append(bench.plant.levels["zone1"])
        time.sleep(0.01)
    _, result = result_of(process)
    assert "outlier on" in result["stderr"]
    assert result["outcome"] == "completed"
    assert min(seen) > 0.7 * np.median(seen)


@both_paths
def test_a_lost_link_is_covered_by_the_device_s_watchdog(site, path):
    bench = site(ONE_ZONE, path)
    process = bench.heating()
    bench.inject("link-lost")
    eventually(lambda: not bench.plant.levels["contactor"])
    code, result = result_of(process)
    assert code == 3
    assert result["cause"].startswith("link lost")
    assert "zone1" in result["cause"]
    assert "cannot be confirmed off" in result["stderr"]


def test_a_slow_loop_feeds_the_watchdog_and_does_not_wait_for_its_tick_to_trip(site):
    bench = site(ONE_ZONE, changes={"rate": 0.1, "zones.zone1.soft_start": 0})
    process = bench.heating()
    eventually(lambda: bench.plant.true_values()["T1"] > 25)
    bench.inject("estop")
    _, result = result_of(process)
    assert "estop" in result["cause"]
    assert result["tripped_at_s"] % 10 > 0


@both_paths
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_guardian_cuts_the_heat_of_a_killed_or_frozen_controller(cli, site, path, name):
    bench = site(ONE_ZONE, path, watchdog_s=None)  # so that nothing else can have done it
    process = bench.heating()
    process.send_signal(getattr(signal, name))
    bench.goes_off()
    _, err = process.communicate(timeout=60)
    assert process.returncode == -signal.SIGKILL
    assert "the guardian set the outputs to zero" in err
    shown = cli("show", "a.run", "--json").json
    assert shown["outcome"] == "interrupted"
    assert "guardian" in shown["cause"]
    assert bench.plant.is_heat_off


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_controller_stops_if_its_guardian_is_killed_or_frozen(site, name):
    bench = site(ONE_ZONE, watchdog_s=None)
    process = bench.heating()
    (guardian,) = psutil.Process(process.pid).children()
    guardian.send_signal(getattr(signal, name))
    bench.goes_off()
    code, result = result_of(process)
    assert (code, result["outcome"]) == (3, "tripped")
    assert "guardian" in result["cause"]
    assert not guardian.is_running()


def test_with_both_processes_gone_the_watchdog_is_left(site):
    bench = site(ONE_ZONE)
    process = bench.heating()
    psutil.Process(process.pid).children()[0].kill()
    process.kill()
    eventually(lambda: not bench.plant.levels["contactor"])


def test_sigterm_zeroes_the_outputs_and_latches_nothing(cli, site):
    bench = site(ONE_ZONE, watchdog_s=None)
    process = bench.heating()
    process.terminate()
    code, result = result_of(process)
    assert (code, result["outcome"], bench.plant.is_heat_off) == (3, "aborted", True)
    assert cli("reset", bench.bench_file, "--json").json["was_tripped"] is False


def test_a_full_disk_ends_in_a_safe_stop_with_the_run_readable(cli, site):
    import resource

    bench = site(watchdog_s=None)
    process = bench.heating()
    eventually(lambda: cli("show", "a.run", "--json").json["rows"] > 5)
    size = (bench.folder / "a.run").stat().st_size
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, size))
    bench.goes_off()
    code, result = result_of(process)
    assert code == 3
    assert "cannot be written" in result["cause"]
    shown = cli("show", "a.run", "--json").json
    assert shown["rows"] > 5
    assert shown["outcome"] != "completed"


def test_a_trip_is_latched_until_it_is_reset_even_if_the_program_is_killed(cli, site):
    bench = site(ONE_ZONE, changes={"cooling": {"at_least": 600}})
    process = bench.heating()
    bench.inject("stuck-on:zone1")
    latch = bench.folder / "bench.yaml.tripped"
    eventually(lambda: latch.exists() and latch.stat().st_size)
    process.kill()
    process.communicate()
    for arguments in (
        ["run", bench.bench_file, "cycle.csv", "--hardware"],
        ["devices", bench.bench_file, "--pulse", "zone1"],
        ["run", write("copy.yaml", bench.bench_file.read_text()), "cycle.csv", "--hardware"],
    ):
        refused = cli(*arguments)
        assert refused.code == 2
        assert "the bench is tripped: regulator stuck on in zone1" in refused.err
    assert "regulator stuck on in zone1" in cli("reset", bench.bench_file).out
    assert bench.plant.is_heat_off
    bench.heating(out="b.run")


def test_two_programs_cannot_take_one_bench_even_by_two_files(cli, site):
    bench = site(ONE_ZONE)
    process = bench.heating()
    copy = write(bench.folder / "copy.yaml", bench.bench_file.read_text())
    for arguments in (
        ["run", copy, "cycle.csv", "--hardware", "--out", "b.run"],
        ["devices", copy],
    ):
        refused = cli(*arguments)
        assert refused.code == 2
        assert "another heatbench program" in refused.err
    assert (process.poll(), bench.plant.levels["contactor"]) == (None, 1)
    assert not (bench.folder / "b.run").exists()


@pytest.mark.parametrize(
    ("changes", "more", "message"),
    [
        ({"devices.rack.watchdog": None}, [], "no device watchdog or heartbeat relay"),
        ({"devices.rack.inputs.q1": None}, [], "no device is wired to q1"),
        ({"devices": None}, [], "no 'devices'"),
        ({"specimen": None}, [], "a stuck regulator could not be detected"),
        ({}, ["--speed", "max"], "real time"),
        ({}, ["--fault", "estop@1"], "applies only to the twin"),
    ],
)
def test_what_is_not_fit_to_heat_is_refused(cli, tmp_path, changes, more, message):
    described = changed(load_bench(ONE_ZONE).model.model_dump(mode="json"), changes)
    files = write(tmp_path / "bench.yaml", described), write(tmp_path / "cycle.csv", WARM)
    refused = cli("run", *files, "--hardware", *more)
    assert refused.code == 2
    assert message in refused.err


def test_a_device_that_does_not_answer_is_named_and_nothing_is_written(cli, site):
    bench = site(ONE_ZONE)
    bench.inject("link-lost")
    eventually(lambda: bench.plant.is_link_down)
    code, result = result_of(bench.start(WARM))
    assert code == 2
    assert "the device 'emulator'" in result["error"]
    assert not (bench.folder / "a.run").exists()


@pytest.mark.parametrize("level", [np.nan, 1.5, -0.1])
def test_an_impossible_output_cuts_the_heat_for_good(site, level):
    bench = site(ONE_ZONE, watchdog_s=None)
    rig = HardwareRig(load_bench(bench.bench_file).model)
    rig.open()
    try:
        eventually(lambda: rig.write(Outputs(np.array([0.3]), True)) or bench.plant.levels["zone1"])
        rig.write(Outputs(np.array([level]), True))
        eventually(lambda: rig.write(Outputs(np.array([0.3]), True)) or bench.plant.is_heat_off)
        assert "invalid output" in rig.fault
    finally:
        rig.close()


def test_devices_shows_the_readings_with_every_output_off(cli, site):
    bench = site()
    bench.plant.levels.update(zone3=0.5, purge=1)
    bench.inject("open-sensor:T9")
    result = cli("devices", bench.bench_file, "--seconds", 0.3, "--json")
    assert not any(bench.plant.levels.values())
    channels = result.json["channels"]
    assert channels["T1"]["value"] == pytest.approx(20, abs=0.6)
    assert (result.code, channels["T9"]["quality"], channels["T9"]["value"]) == (1, "open", None)


def test_a_pulse_goes_through_the_runner_and_its_guardian(site):
    bench = site()
    process = bench.spawn("devices", bench.bench_file, "--pulse", "zone2", "--seconds", 4)
    eventually(lambda: bench.plant.levels["zone2"], 120)
    assert len(psutil.Process(process.pid).children()) == 1
    assert not any(bench.plant.levels[f"zone{n}"] for n in (1, 3, 4, 5, 6))
    code, result = result_of(process)
    assert (code, result["wiring"], bench.plant.is_heat_off) == (0, "right", True)


@pytest.mark.parametrize(
    ("changes", "fault", "wiring"),
    [
        ({}, [], "right"),
        ({}, ["--fault", "reversed-sensor:zone2@0"], "reversed"),
        ({}, ["--fault", "dead-lamps:zone2@0"], "no response"),
        ({"zones.zone2.sensor": "T5", "zones.zone5.sensor": "T2"}, [], "crossed"),
    ],
)
def test_a_pulse_tells_what_is_wrong_with_the_wiring(cli, tmp_path, changes, fault, wiring):
    bench = write(
        tmp_path / "b.yaml", changed(load_bench(RING).model.model_dump(mode="json"), changes)
    )
    result = cli("devices", bench, "--pulse", "zone2", "--sim", *fault, "--json")
    assert (result.json["wiring"], result.code == 0) == (wiring, wiring == "right")


def test_an_interrupted_cycle_is_taken_up_only_when_asked(cli, site):
    bench = site(ONE_ZONE)
    process = bench.heating("time,T\n0,21\n12,45\n")
    eventually(lambda: bench.plant.true_values()["T1"] > 26)
    os.kill(process.pid, signal.SIGKILL)
    process.communicate()
    assert bench.plant.is_heat_off
    assert "resume with `run --from`" in cli("show", "a.run").out
    time.sleep(5)  # the filaments give off the heat that they hold
    measured = bench.plant.true_values()["T1"]
    more = ["--from", "9", "--rejoin-rate", "0.5 K/s"]
    _, result = result_of(bench.start("time,T\n0,21\n12,45\n", *more, out="b.run"))
    assert result["outcome"] == "completed"
    with Run(bench.folder / "b.run") as run:
        setpoints = run.read("zone1.setpoint").columns["zone1.setpoint"]
    assert setpoints[np.isfinite(setpoints)][[0, -1]] == pytest.approx([measured, 45], abs=3)


@both_paths
def test_a_console_purges_without_a_break_and_heats_only_in_a_run(site, path):
    ring = site(path=path)
    write(ring.folder / "warm.csv", WARM)
    with Served(ring.folder, "console", ring.bench_file, "warm.csv", "--hardware") as console:
        console.until(lambda status: not status["obstacles"])
        console.command("switch", auxiliary="purge", on=True)
        console.until(lambda it: it["moment"]["channels"]["purge_flows"]["value"] == 1)
        with watching(lambda: ring.plant.levels["purge"]) as purge:
            console.command("arm")
            assert ring.plant.is_heat_off
            console.command("start")
            eventually(lambda: ring.plant.levels["contactor"] and ring.plant.levels["zone1"])
            ring.inject("open-sensor:T1")
            ring.inject("open-sensor:T7")
            ring.goes_off()
            status = console.until(lambda it: it["needs_reset"] and it["moment"]["state"] == "idle")
        assert purge == {1}
        cause = status["first_cause"]
        assert cause["code"] in ("control_sensor_lost", "over_temperature")  # it may read high
        assert cause["parameters"]["zone"] == "zone1"
        assert ring.bench_file.with_name("bench.yaml.tripped").exists()
        console.command("reset")
        assert not ring.bench_file.with_name("bench.yaml.tripped").exists()
        console.until(lambda it: "control_sensor_bad" in [o["code"] for o in it["obstacle_codes"]])
        assert console.api.post("commands/arm").status_code == 409
        console.process.terminate()
        assert console.process.wait(60) == 0
    assert not any(ring.plant.levels.values())


def test_a_console_s_second_run_has_its_guardian_too(site):
    bench = site(ONE_ZONE, watchdog_s=None)
    write(bench.folder / "warm.csv", WARM)
    with Served(bench.folder, "console", bench.bench_file, "warm.csv", "--hardware") as console:
        for is_last in (False, True):
            console.until(lambda status: not status["obstacles"] and not status["is_recording"])
            console.command("arm")
            console.command("start")
            eventually(lambda: bench.plant.levels["zone1"])
            if not is_last:
                console.command("abort")
                bench.goes_off()
        helpers = psutil.Process(console.process.pid).children(recursive=True)
        console.process.send_signal(signal.SIGSTOP)
        bench.goes_off()
        assert console.process.wait(60) == -signal.SIGKILL
    eventually(lambda: all(not it.is_running() or it.status() == "zombie" for it in helpers))


@contextmanager
def watching(value):
    """Gives the set of all that `value` returns meanwhile."""
    seen, done = set(), threading.Event()

    def watch():
        while not done.wait(0.005):
            seen.add(value())

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield seen
    finally:
        done.set()
        thread.join()
