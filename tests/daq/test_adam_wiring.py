"""The block of an ADAM device in a bench file."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from heatbench.bench import Bench, load_bench
from heatbench.daq.modbus.wiring import ModbusWiring
from heatbench.files import InputError
from tests.daq.harnesses.adam_script import BENCH, OUTPUTS, bench_with
from tests.support import changed, plate, plate_file

WIRING = changed(
    OUTPUTS,
    {
        "watchdog": "500 ms",
        "modules.couples": {"address": "010", "model": "ADAM-4019P"},
        "modules.doors": {"address": 4, "model": 4055},
        "inputs.T1": {"module": "couples", "channel": 0, "unit": "мВ"},
        "inputs.door": {"module": "doors", "channel": 0},
    },
)


def test_it_is_stored_as_it_was_understood():
    bench = bench_with(WIRING)
    dumped = bench.model_dump(mode="json")
    assert Bench.model_validate(dumped).devices == bench.devices
    assert dumped["devices"]["it"]["modules"]["couples"] == {"address": 10, "model": "4019+"}
    assert bench.devices["it"].guarded_outputs == {"contactor", "purge"}


def test_the_manual_s_example_is_valid(tmp_path):
    text = (Path(__file__).parents[2] / "docs/reference/devices-adam.md").read_text(
        encoding="utf-8"
    )
    example = yaml.safe_load(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    bench = load_bench(plate_file(tmp_path, BENCH | example)).model
    assert "contactor" in bench.devices["rack"].guarded_outputs


def addresses(port):
    return bench_with(WIRING, {"port": port}).devices["it"].addresses


def test_a_port_has_the_address_that_it_has_for_modbus():
    modbus = ModbusWiring.model_validate({"type": "modbus", "serial": {"port": "COM12"}})
    assert addresses("COM12") == modbus.addresses


def test_two_spellings_of_a_com_port_are_one_address_on_windows(monkeypatch):
    monkeypatch.setattr("heatbench.daq.wiring.os", SimpleNamespace(name="nt"))
    assert addresses("com12") == addresses(r"\\.\COM12") != addresses("COM1")


@pytest.mark.skipif(sys.platform == "win32", reason="its ports are no files")
def test_a_link_to_a_port_is_the_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    assert addresses(str(tmp_path / "by-id")) == addresses(str(tmp_path / "ttyUSB0"))


@pytest.mark.parametrize(
    ("changes", "place", "message"),
    [
        ({"baud": 9601}, "baud", "no module supports 9601"),
        ({"timeout": 3}, "timeout", "raise link_timeout"),
        ({"modules.doors.address": "1A"}, "address", "like 26 or 0x1A"),
        ({"modules.doors.address": 26}, "doors.address", "relays has this address"),
        ({"modules.doors.model": "4080"}, "model", "does not support the model '4080'"),
        ({"inputs.T1.module": "couple"}, "T1.module", "Did you mean 'couples'"),
        ({"inputs.T1.module": "drives"}, "T1.module", "ADAM-4024 has no analog input"),
        ({"inputs.T1.channel": 8}, "T1.channel", "last analog input of an ADAM-4019\\+ is 7"),
        ({"inputs.T1.unit": None}, "T1", "unit that the module sends is missing"),
        ({"inputs.T1.unit": "kPa"}, "T1.unit", "no module sends 'kPa'"),
        ({"inputs.T1.unit": "degC"}, "T1.unit", "gives voltage, not temperature"),
        ({"inputs.T1.invert": True}, "T1.invert", "only a digital input"),
        ({"inputs.door.unit": "V"}, "door.unit", "has no unit"),
        ({"inputs.T2": WIRING["inputs"]["T1"]}, "T2", "T1 is wired to this channel"),
        ({"outputs.purge.channel": 1}, "contactor", "purge is wired to this channel"),
        ({"outputs.zone1.module": "relays"}, "zone1.module", "has no analog output"),
        ({"outputs.purge.module": "drives"}, "purge.module", "has no digital output"),
        ({"outputs.contactor": None}, "watchdog", "not wired to this device"),
        ({"modules.relays.model": "4050"}, "watchdog", "has no watchdog"),
        ({"outputs.contactor.module": "doors"}, "inputs.door", "keep its watchdog fed"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, changes, place, message):
    path = plate_file(tmp_path, BENCH | {"devices.it": changed(WIRING, changes)})
    with pytest.raises(InputError, match=message) as raised:
        load_bench(path)
    assert place in raised.value.place


@pytest.mark.parametrize("signal", [["0 V", "12 V"], ["0 A", "0.021 A"], ["0 %", "100 %"]])
def test_a_signal_that_the_module_cannot_give_is_refused(signal):
    with pytest.raises(ValueError, match="ADAM-4024 cannot give"):
        plate(BENCH | {"zones.zone1.regulator.input": signal, "devices.it": WIRING})
