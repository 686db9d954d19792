"""What a Modbus block in a bench file may and may not say."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from heatbench.bench import load_bench
from heatbench.daq.modbus.wiring import ModbusWiring
from heatbench.files import InputError
from tests.daq.harnesses.modbus import BENCH
from tests.support import ONE_ZONE, plate_file, write

HOST = "host: 127.0.0.1, "
INT16 = "format: int16, unit: mV"
ZONE = "outputs: {zone1: {holding_register: 0, %s}}"
CONTACTOR = "outputs: {contactor: {coil: 0}}"


def load(folder, keys):
    devices = write(folder / "devices.yaml", f"rack: {{type: modbus, {keys}}}")
    return load_bench(plate_file(folder, BENCH), devices).model.devices["rack"]


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        (ZONE % "counts: [1000, 0]", "outputs.zone1.counts", "must rise"),
        (ZONE % "format: int16, counts: [-1000, 1000]", "zone1.counts", "cleared register"),
        (ZONE % "counts: [0, 70000]", "zone1.counts", "does not fit the format uint16"),
        (ZONE % "counts: [0, 0.5]", "zone1.counts", "does not fit"),
        (ZONE % "bit: 3", "outputs.zone1", "cannot set a zone's power"),
        (ZONE % "format: int16", "outputs.zone1", "'counts' is missing"),
        (ZONE % "coil: 0", "outputs.zone1", "exactly one of coil, holding_register"),
        ("outputs: {contactor: {coil: 0, counts: [1, 0]}}", "contactor.counts", "takes no"),
        ("outputs: {contactor: {coil: 0, bit: 1}}", "contactor.bit", "takes no"),
        (
            "outputs: {contactor: {coil: 0}, purge: {coil: 0}}",
            "purge",
            "taken by outputs.contactor",
        ),
        (
            "outputs: {zone1: {holding_register: 0, format: float32, counts: [0, 1]},"
            " contactor: {holding_register: 1, bit: 0, unit_id: 1}}",
            "outputs.contactor",
            "holding_register 1 of unit 1 is taken by outputs.zone1",
        ),
        (
            CONTACTOR + ", watchdog: {timeout: 1, guards: [contactor], heartbeat: {coil: 0}}",
            "watchdog.heartbeat",
            "taken by",
        ),
        (
            ZONE % "counts: [0, 9]"
            + ", watchdog: {timeout: 1, guards: [zone1],"
            + " settings: [{holding_register: 0, value: 9}]}",
            "watchdog.settings[1]",
            "taken by outputs.zone1",
        ),
        (CONTACTOR + ", watchdog: {timeout: 1, guards: [zone1]}", "guards", "no output 'zone1'"),
        (CONTACTOR + ", watchdog: {timeout: 60, guards: [contactor]}", "watchdog.timeout", "5"),
        (CONTACTOR + ", timeout: 1 s", "rack.timeout", "below 'link_timeout'"),
        (CONTACTOR + ", serial: {port: COM3}", "rack", "either 'host'"),
        ("inputs: {a: {input_register: 0, unit: mV}}", "inputs.a", "'format' is missing"),
        ("inputs: {a: {input_register: 0, format: int16}}", "inputs.a", "'unit' is missing"),
        ("inputs: {a: {coil: 0}}", "inputs.a", "cannot carry a signal in mV"),
        (f"inputs: {{a: {{input_register: 0, {INT16}, scale: 0}}}}", "a.scale", "never change"),
        (f"inputs: {{a: {{input_register: 0, {INT16}, invalid: [0x8000]}}}}", "invalid", "not fit"),
        ("inputs: {a: {input_register: 65535, format: int32}}", "a.input_register", "runs past"),
        ("inputs: {a: {input_register: 0x10000, format: int16}}", "a.input_register", "65535"),
        ("inputs: {T1: {profile: owen-mv110-8a, input: 1, unit: degC}}", "T1.unit", "type direct"),
        ("inputs: {T1: {profile: owen-mv110-8a, input: 9, unit: mV}}", "T1.input", "8"),
        ("inputs: {T1: {profile: owen-mv110-8a, unit: mV}}", "inputs.T1", "go together"),
    ],
)
def test_a_bad_wiring_is_refused_with_its_place(tmp_path, keys, place, cause):
    with pytest.raises(InputError) as error:
        load(tmp_path, HOST + keys)
    assert "devices.yaml, line 1" in error.value.place
    assert error.value.place.endswith(place)
    assert cause in f"{error.value.cause} {error.value.mend}"


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("unit_id: 1", "either 'host'"),
        ("host: rack.example", "not a device's IP address"),
        ("host: 0.0.0.0", "not a device's IP address"),
        ("serial: {port: COM3}, port: 5020", "only a host"),
        ("serial: {port: COM3}, unit_id: 0", "1 to 247"),
    ],
)
def test_a_bad_link_is_refused(tmp_path, link, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, f"{link}, {CONTACTOR}")


def test_two_spellings_of_a_host_are_one_address(tmp_path):
    for host in ("127.0.0.1", "LocalHost", "'::ffff:127.0.0.1'"):
        assert load(tmp_path, f"host: {host}, {CONTACTOR}").addresses == ("127.0.0.1:502",)


@pytest.mark.skipif(sys.platform == "win32", reason="ports are not files there")
def test_a_link_to_a_port_is_the_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    by_id, direct, other = (
        load(tmp_path, f"serial: {{port: {tmp_path / name}}}, {CONTACTOR}").addresses
        for name in ("by-id", "ttyUSB0", "ttyUSB1")
    )
    assert by_id == direct != other


def test_a_wiring_survives_being_stored():
    wiring = ModbusWiring.model_validate(
        yaml.safe_load("""
        type: modbus
        serial: {port: COM3, baud: 19200, parity: even}
        timeout: 150 ms
        inputs:
          a: {input_register: '0x10', format: int32, order: CDAB, unit: uV, invalid: [-1]}
          b: {profile: owen-mv110-8a, input: 2, unit: mV, unit_id: 16}
          door: {discrete_input: 0}
        outputs:
          zone1: {holding_register: 0, counts: [0, 1000]}
          contactor: {holding_register: 1, bit: 0}
        watchdog:
          timeout: 1 s
          guards: [contactor]
          heartbeat: {holding_register: 1, bit: 1}
          settings: [{holding_register: 48, value: 1}]
        """)
    )
    assert ModbusWiring.model_validate(wiring.model_dump(mode="json")) == wiring
    assert wiring.guarded_outputs == {"contactor"}


def test_reading_a_bench_file_does_not_load_the_modbus_library():
    code = "import sys, heatbench.bench; sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_manual_s_wiring_fits_the_smallest_example(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/reference/devices-modbus.md").read_text("utf-8")
    devices = write(tmp_path / "devices.yaml", manual.split("```yaml")[1].split("```")[0])
    bench = load_bench(ONE_ZONE, devices).model
    assert set(bench.devices["rack"].inputs) == set(bench.channels)
