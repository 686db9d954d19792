"""The emulator, as pymodbus's own client sees it."""

import logging
import socket
from contextlib import contextmanager

import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusIOException

from heatbench.bench import load_bench
from heatbench.daq import Fault, FaultKind, LivePlant
from heatbench.daq.modbus import Emulator, rehearsal_devices
from heatbench.files import InputError
from tests.daq.harnesses.base import eventually
from tests.daq.harnesses.modbus import BENCH
from tests.support import EXAMPLES, plate

AIR = {"unit": "degC"}


@pytest.fixture
def plant():
    with LivePlant(plate(BENCH)) as plant:
        yield plant


@contextmanager
def served(plant, watchdog_s=None, **keys):
    wiring, told = rehearsal_devices(plant.bench, 0, watchdog_s)["emulator"] | keys, []
    with (
        Emulator(plant, {"it": wiring}, told.append),
        ModbusTcpClient("127.0.0.1", port=wiring["port"], timeout=2, retries=0) as client,
    ):
        yield client, told


@pytest.mark.parametrize(
    ("point", "good", "broken"),
    [
        ({"format": "int16", "scale": 0.1, "offset": 30}, [0x10000 - 85], [0x7FFF]),
        ({"format": "uint16", "scale": 0.1, "invalid": [9999]}, [215], [9999]),
        ({"format": "uint32", "scale": 1e-4, "order": "CDAB"}, [0x47D8, 3], [0xFFFF, 0xFFFF]),
        ({"format": "float32", "order": "DCBA"}, [0, 0xAC41], None),
        ({"format": "float64"}, [0x4035, 0x8000, 0, 0], None),
    ],
)
def test_it_serves_each_format(plant, point, good, broken):
    with served(plant, inputs={"air": AIR | point | {"input_register": 4}}) as (client, _):

        def registers():
            return client.read_input_registers(4, count=len(good)).registers

        assert registers() == good
        if broken:
            plant.inject(Fault(FaultKind.OPEN_SENSOR, "air", 0))
            assert eventually(lambda: registers() != good and registers()) == broken


def test_an_emulated_owen_keeps_its_last_value_and_flags_the_open_circuit(plant):
    inputs = {"air": AIR | {"profile": "owen-mv110-8a", "input": 2, "unit_id": 16}}
    with served(plant, inputs=inputs) as (client, _):

        def block():
            return client.read_holding_registers(6, count=6, device_id=16).registers

        assert block() == [0, 0, 0, 0, 0x41AC, 0]
        plant.inject(Fault(FaultKind.OPEN_SENSOR, "air", 0))
        eventually(lambda: block()[2])
        assert block() == [0, 0, 0xF00D, 0, 0x41AC, 0]


def test_what_is_not_wired_is_refused(plant):
    inputs = {"air": AIR | {"holding_register": 9, "format": "int16"}}
    with served(plant, inputs=inputs) as (client, _):
        assert client.read_holding_registers(8, count=2).exception_code == 2
        assert client.write_register(9, 1).exception_code == 2
        assert client.write_registers(1, [5000, 1]).exception_code == 2
        assert plant.is_heat_off
        assert not client.write_register(1, 2500).isError()
        assert plant.levels["zone2"] == 0.25


def test_the_heartbeat_relay_needs_changes_and_spares_the_purge(plant):
    with served(plant, watchdog_s=1) as (client, told):
        client.write_register(0, 10000)
        client.write_coils(0, [True, True, False])
        assert plant.is_heat_off
        client.write_coil(2, True)
        eventually(lambda: client.write_coil(2, True) and "contactor off" in told)
        eventually(lambda: plant.is_heat_off)
        assert plant.levels["purge"] == 1
    cut = "the watchdog expired, and switched off contactor, zone1"
    assert told == ["purge on", "contactor on", cut, "contactor off"]


def test_a_unit_s_own_timeout_clears_its_outputs_for_good(plant):
    with served(plant, watchdog={"timeout": 0.3, "guards": ["contactor"]}) as (client, told):
        client.write_coil(0, True)
        eventually(lambda: "contactor off" in told)
        assert client.read_coils(0).bits[0] is False
        assert plant.is_heat_off


def test_with_the_link_lost_it_neither_answers_nor_obeys(plant, caplog):
    with served(plant) as (client, _), caplog.at_level(logging.DEBUG):
        client.write_coil(0, True)
        plant.inject(Fault(FaultKind.LINK_LOST, "", 0))
        eventually(lambda: plant.is_link_down)
        with pytest.raises(ModbusIOException):
            client.write_coil(0, False)
        assert plant.levels["contactor"] == 1
    assert not [each for each in caplog.records if each.name.startswith("pymodbus")]


def test_it_listens_on_loopback_only(plant):
    wiring = rehearsal_devices(plant.bench)["emulator"] | {"host": "192.0.2.1"}
    with pytest.raises(InputError, match="only Modbus TCP on a loopback address"):
        Emulator(plant, {"it": wiring})


def test_a_taken_port_is_refused_and_a_port_is_free_again_afterwards(plant):
    devices = rehearsal_devices(plant.bench)
    address = "127.0.0.1", devices["emulator"]["port"]
    for _ in range(2):
        with Emulator(plant, devices), socket.create_connection(address):
            second = Emulator(plant, devices)
            with pytest.raises(InputError, match=f"{address[1]}: cannot listen"), second:
                pass


@pytest.mark.parametrize(
    ("example", "port"), [("docking_ring", 5020), ("one_zone", 5021), ("thermal_vacuum", 5022)]
)
def test_each_example_is_wholly_wired_to_the_emulator(example, port):
    bench = load_bench(EXAMPLES / example / "bench.yaml").model
    (wiring,) = bench.devices.values()
    assert wiring.addresses == (f"127.0.0.1:{port}",)
    assert set(wiring.inputs) == set(bench.channels)
    assert set(wiring.outputs) == set(bench.terminals.outputs)
    assert wiring.guarded_outputs == {"contactor", *bench.zones}
