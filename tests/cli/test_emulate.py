import re
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest

from heatbench.bench import load_bench
from heatbench.daq import DeviceError, make_device
from heatbench.daq.modbus import rehearsal_devices
from tests.daq.harnesses.base import eventually
from tests.daq.harnesses.modbus import PATIENT
from tests.support import HEATBENCH, plate, plate_file, write

BRIEFLY = ("--seconds", 0.05, "--json")
CONTACTOR = {"type": "modbus", "outputs": {"contactor": {"coil": 0}}}


@contextmanager
def emulating(folder, *arguments):
    command = [*HEATBENCH, "emulate", "bench.yaml", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        try:
            assert process.stdout.readline().startswith("Ready: the twin of plate is on 127.0.0.1:")
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"devices.rack": CONTACTOR | {"host": "192.0.2.1"}},
        {"devices.rack": CONTACTOR | {"serial": {"port": "COM3"}}},
    ],
)
def test_a_bench_that_is_not_on_loopback_gets_a_rehearsal_wiring(cli, tmp_path, changes):
    bench = plate_file(tmp_path, changes, "my bench.yaml")
    mine = write(tmp_path / "devices_rehearsal.yaml", "mine")
    result = cli("emulate", bench.name, *BRIEFLY)
    assert result.code == 0
    assert mine.read_text() == "mine"
    assert re.fullmatch(
        r"heatbench run ['\"]my bench.yaml['\"] CYCLOGRAM --hardware"
        r" --devices devices_rehearsal-2.yaml",
        result.json["run"],
    )
    (wiring,) = load_bench(bench, result.json["devices"]).model.devices.values()
    assert list(wiring.addresses) == result.json["listening"]
    assert (set(wiring.inputs), set(wiring.outputs)) == ({"T1", "q1"}, {"zone1", "contactor"})
    assert "contactor" in wiring.guarded_outputs


def test_a_bench_on_loopback_is_served_as_it_is_unless_a_port_is_given(cli, tmp_path):
    devices = rehearsal_devices(plate())
    bench = plate_file(tmp_path, {"devices": devices})
    result = cli("emulate", bench, *BRIEFLY).json
    assert result["listening"] == [f"127.0.0.1:{devices['emulator']['port']}"]
    assert result["devices"] is None
    assert list(tmp_path.iterdir()) == [bench]
    assert cli("emulate", bench, "--port", 0, *BRIEFLY).json["devices"] == "devices_rehearsal.yaml"


def test_a_taken_port_is_a_clear_error_and_leaves_no_file(cli, tmp_path):
    bench = plate_file(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = cli("emulate", bench, "--port", port, *BRIEFLY)
    assert result.code == 2
    assert f"127.0.0.1:{port}: cannot listen there" in result.err
    assert list(tmp_path.iterdir()) == [bench]


@pytest.mark.parametrize(
    ("arguments", "changes", "told"),
    [
        (["--seconds", "0"], {}, "--seconds"),
        (["--seconds", "nan"], {}, "--seconds"),
        (["--fault", "melt@3"], {}, "no fault 'melt'"),
        (["--mismatch", "15"], {}, "mismatch"),
        ([], {"specimen": None}, "nothing to simulate"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, changes, told):
    result = cli("emulate", plate_file(tmp_path, changes), *arguments)
    assert result.code == 2
    assert told in result.err


def test_a_lost_link_ends_with_the_watchdog_cutting_the_heat(tmp_path):
    wiring = rehearsal_devices(plate(), watchdog_s=2)["emulator"] | PATIENT
    devices = write(tmp_path / "wiring.yaml", {"it": wiring})
    bench = load_bench(plate_file(tmp_path), devices).model
    with emulating(tmp_path, "--devices", "wiring.yaml", "--fault", "link-lost@0.2") as process:
        assert process.stdout.readline().endswith("--hardware --devices wiring.yaml\n")
        device = make_device(bench.devices["it"], bench.terminals, bench.rate)
        with pytest.raises(DeviceError), closing(device):  # noqa: PT012
            device.open()
            eventually(lambda: device.write(np.array([0.5, 1])))
        assert [process.stdout.readline().split(" s  ")[1] for _ in range(3)] == [
            "contactor on\n",
            "the watchdog expired, and switched off contactor, zone1\n",
            "contactor off\n",
        ]


@pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be sent there")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(tmp_path, number):
    plate_file(tmp_path)
    with emulating(tmp_path) as process:
        process.send_signal(number)
        assert process.communicate(timeout=60)[1] == ""
        assert process.returncode == 0
