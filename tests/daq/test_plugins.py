"""Drivers from other packages. The plug-in is the example in the manual, as it is printed there."""

import json
import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from heatbench.bench import WATCHDOG_WAIVER, Bench
from heatbench.control import stored_bench
from heatbench.daq import LivePlant
from heatbench.messages import message
from heatbench.runs import Run
from tests.daq.harnesses.base import eventually
from tests.support import PLATE, changed, plate, write

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/how-to/new-driver.md").read_text("utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


DRIVER, HARNESS = examples("python")
PROJECT = tomllib.loads(*examples("toml"))["project"]
BENCH = PLATE | yaml.safe_load(*examples("yaml"))
MODBUS = {"type": "modbus", "host": "127.0.0.1", "outputs": {"contactor": {"coil": 0}}}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a distribution on this process's import path, and returns its folder."""

    def make(source=DRIVER, entry_points=None, package=PROJECT["name"]):
        folder = tmp_path / package
        (info := folder / f"{package.replace('-', '_')}-1.0.dist-info").mkdir(parents=True)
        write(info / "METADATA", f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        ((group, own),) = PROJECT["entry-points"].items()
        lines = [f"{name} = {path}" for name, path in (entry_points or own).items()]
        write(info / "entry_points.txt", "\n".join([f"[{group}]", *lines]))
        write(folder / "iobox.py", source)
        write(folder / "iobox_harness.py", HARNESS)
        monkeypatch.syspath_prepend(folder)
        return folder

    yield make
    for module in ("iobox", "iobox_harness"):
        sys.modules.pop(module, None)


@pytest.fixture
def box(tmp_path):
    names = {}
    exec(HARNESS, names)
    with LivePlant(plate()) as plant, names["IoBoxHarness"](plant, tmp_path) as harness:
        block = {"devices": {"box": harness.wiring(None)}, "waive_watchdog": WATCHDOG_WAIVER}
        write(tmp_path / "bench.yaml", PLATE | block)
        yield harness


def test_the_example_passes_the_contract_test(install):
    environment = {
        "PYTHONPATH": os.pathsep.join(map(str, [ROOT, install()])),
        "HEATBENCH_HARNESS": re.search(r"HEATBENCH_HARNESS=(\S+)", PAGE)[1],
    }
    command = [sys.executable, "-m", "pytest", "tests/daq/test_contract.py"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout
    assert "skipped" not in done.stdout


def test_a_plugin_works_in_check_devices_and_the_schema(cli, install, box):
    install()
    checked = cli("check", "bench.yaml", "--json")
    assert checked.json["bench"]["devices"]["box"]["port"] == box.wiring()["port"]
    shown = cli("devices", "bench.yaml", "--seconds", 0.2)
    assert shown.code == 0
    assert re.search(r"T1 +box .* 20 °C +good", shown.out)
    schema = Draft7Validator(cli("schema", "bench").json)
    assert schema.is_valid(BENCH)
    assert not schema.is_valid(changed(BENCH, {"devices.box.prot": 1}))


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_guardian_zeroes_a_plugin_s_outputs_and_the_run_replays_without_it(
    cli, install, box, name
):
    # The controller alone has the plug-in on its path, and the plug-in prints on import.
    folder = install(DRIVER + "print('READY', flush=True)")
    sys.path.remove(str(folder))
    program = f"import sys; sys.path.append({str(folder)!r}); import heatbench.cli as c; c.main()"
    write("warm.csv", "time,P [%]\n0,30\n600,30\n")
    arguments = ["run", "bench.yaml", "warm.csv", "--hardware", "--out", "a.run"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, *arguments], text=True, **streams) as run:

        def has_heated():
            assert run.poll() is None, run.stderr.read()
            return box.plant.true_values()["T1"] > 26

        try:
            eventually(has_heated, 240)
            assert box.plant.levels["contactor"]
            assert box.plant.levels["zone1"]
            run.send_signal(getattr(signal, name))
            eventually(lambda: box.plant.is_heat_off)
            assert message("guardian_cut_heat") in run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert "there is no device type 'iobox'" in cli("check", "bench.yaml").err
    assert "guardian" in cli("show", "a.run", "--json").json["cause"]
    assert cli("replay", "a.run", "--json").json["max_output_difference"] == 0
    assert cli("report", "a.run", "--out", "a.html").code == 0
    with Run("a.run") as stored:
        dumped = stored_bench(stored).model_dump(mode="json")
    assert dumped["devices"]["box"].items() >= box.wiring(None).items()


def test_a_stored_bench_opens_with_another_version_of_its_plugin(install):
    install()
    stored = changed(BENCH, {"devices.box.colour": "red"})
    bench = Bench.model_validate_json(json.dumps(stored))
    assert bench.model_dump(mode="json")["devices"] == stored["devices"]
    assert not bench.devices["box"].guarded_outputs


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_library", "No module named 'no_such_library'"),
        ("raise SystemExit(0)", "cannot be loaded: SystemExit"),
        ("", "has no attribute 'IoBoxWiring'"),
        ("IoBoxWiring = 3", "is not a subclass of DeviceWiring"),
        (DRIVER.replace("def make_device", "def make"), "does not define make_device"),
    ],
    ids=["library", "exit", "no model", "no class", "incomplete"],
)
def test_a_broken_plugin_is_named_and_does_not_affect_other_benches(cli, install, source, cause):
    install(source)
    for result in (cli("check", write("bench.yaml", BENCH)), cli("schema", "devices")):
        assert result.code == 2
        assert "the driver 'iobox' of the package heatbench-iobox" in result.err
        assert cause in result.err
    assert plate({"devices.it": MODBUS}).devices["it"].port == 502


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("return IoBox(self)", "import no_such_library", "cannot be started: No module named"),
        ("def force_off", "def off", "has no method force_off"),
    ],
)
def test_a_plugin_without_a_whole_device_is_refused(cli, install, box, old, new, cause):
    inheriting = DRIVER.replace("class IoBox:", "class IoBox(Device):")
    install("from heatbench.daq import Device\n" + inheriting.replace(old, new))
    result = cli("devices", "bench.yaml")
    assert result.code == 2
    assert cause in result.err


def test_one_signal_is_not_taken_for_all_inputs(cli, install, box, monkeypatch):
    monkeypatch.setattr("heatbench.daq.worker._FIRST_SAMPLE_TIMEOUT_S", 0)
    install(DRIVER.replace("reshape(len(pins))", "ravel()[:1]"))
    assert "one signal and one status for each input" in cli("devices", "bench.yaml").err


def test_a_name_that_is_taken_twice_is_refused(cli, install):
    install()
    install(DRIVER, dict.fromkeys(["Modbus", "iobox"], "iobox:IoBoxWiring"), "other")
    taken = cli("check", write("a.yaml", changed(PLATE, {"devices.it": MODBUS}))).err
    assert "'modbus' of the package other has the same name as a driver of heatbench." in taken
    assert "has the same name as a driver of other" in cli("check", write("b.yaml", BENCH)).err


def test_loading_the_wiring_models_loads_no_driver_s_library():
    program = (
        "import sys; from heatbench.bench import DeviceWiring; from heatbench.core import *;"
        "[load_driver(name, DeviceWiring) for name in BUILT_IN_DRIVERS]; print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "heatbench.daq.ni.wiring" in loaded
    assert not loaded & {"pymodbus", "nidaqmx", "grpc", "aiomqtt", "paho", "serial", "numba"}
