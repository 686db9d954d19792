import socket

import pytest
from pydantic import ValidationError

from heatbench.bench import load_bench
from heatbench.daq.ni.wiring import NiWiring
from heatbench.files import InputError
from tests.daq.harnesses.ni_rack import BENCH, IN_CHASSIS, WIRING, bench_with
from tests.support import RING, changed, plate_file, write

DEVICES_NI = RING.with_name("devices_ni.yaml")


def test_the_example_wires_all_of_the_reference_bench():
    bench = load_bench(RING, devices=DEVICES_NI).model
    (wiring,) = bench.devices.values()
    assert set(wiring.inputs) == set(bench.channels)
    assert set(wiring.outputs) == {*bench.zones, "contactor", *bench.auxiliaries}
    assert wiring.guarded_outputs == {"contactor"}


@pytest.mark.parametrize("changes", [{}, IN_CHASSIS | {"server": "[::1]"}, None])
def test_a_wiring_survives_being_stored(changes):
    bench = load_bench(RING, DEVICES_NI).model if changes is None else bench_with(changes)
    wiring = bench.devices["rack"]
    assert NiWiring.model_validate(wiring.model_dump(mode="json")) == wiring


def addresses(pin, server=None):
    return NiWiring(type="nidaqmx", inputs={"T1": pin}, server=server).addresses


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (["Dev1/ai0"], ["/DEV1/AI07"]),
        (["cDAQ1Mod1/ai0"], ["cdaq1mod2/ai0"]),
        (["Dev1/ai0"], ["Dev1/ai0", "localhost"]),
        (["Dev1/ai0"], ["Dev1/ai0", socket.gethostname().upper()]),
        (["Dev1/ai0", "127.0.0.1:1"], ["Dev1/ai0", "[::1]:2"]),
        (["Dev1/ai0", "Rack.example."], ["dev1/ai0", "rack.example:31763"]),
    ],
)
def test_two_spellings_of_one_board_are_one_address(one, other):
    assert addresses(*one) == addresses(*other)


def test_other_boards_and_other_computers_are_other_addresses():
    places = [["Dev1/ai0"], ["Dev2/ai0"], ["Dev1/ai0", "a.example"], ["Dev1/ai0", "b.example"]]
    assert len({addresses(*place) for place in places}) == 4


def test_a_server_has_ni_s_port_unless_it_is_given_one():
    assert NiWiring(type="nidaqmx", server="rack.example").server == "rack.example:31763"


@pytest.mark.parametrize("server", ["", "a:0", "a:65536", "a:b", "http://a", "unix:/tmp/a", "::1"])
def test_a_server_is_a_host_and_a_port_and_nothing_else(server):
    with pytest.raises(ValidationError, match="is not a host and a port"):
        NiWiring(type="nidaqmx", server=server)


def with_keys(name, **keys):
    return {f"inputs.{name}": {"channel": WIRING["inputs"][name], **keys}}


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ({"inputs.T1": "Dev1/ai0:3"}, "T1", "not one physical channel"),
        ({"inputs.T1": "Dev1/ai4, Dev1/ai5"}, "T1", "not one physical channel"),
        ({"outputs.purge": "Dev1/port2"}, "purge", "not one physical channel"),
        ({"inputs.T1": "CDAQ1MOD1/ai01"}, "T1", "cdaq1mod1/ai1 is wired to T2 already"),
        ({"outputs.purge": "Dev1/port1/line0"}, "purge", "is wired to door already"),
        ({"inputs.T1": "Dev1/port2/line0"}, "T1", "needs an analog input"),
        ({"inputs.door": "Dev1/ai5"}, "door", "needs a digital line"),
        ({"outputs.zone1": "Dev1/port2/line0"}, "zone1", "needs an analog output"),
        ({"outputs.contactor": "Dev1/ao3"}, "contactor", "needs a digital line"),
        (with_keys("T1", wires=3), "wires", "does not apply to a voltage"),
        (with_keys("T1", range=["0 mA", "5 mA"]), "range", "not a unit of voltage"),
        (with_keys("T1", range=["75 mV", "-25 mV"]), "range", "must rise"),
        (with_keys("body", excitation=1), "excitation", "at most 20 mA"),
        (with_keys("shift", excitation="1 mA"), "excitation", "not a unit of voltage"),
        (with_keys("body", wire=3), "wire", "there is no key 'wire'"),
        ({"outputs.contactor": None}, "watchdog", "'contactor', which is not an output"),
        (IN_CHASSIS | {"outputs.zone1": "Dev1/ao0"}, "guards", "not cdaq1 and dev1"),
        ({"groups": [{"boards": ["Dev9"]}]}, "boards", "no analog input is wired to 'dev9'"),
        ({"groups": [{"boards": ["Dev1", "dev1"]}]}, "boards", "in a group already"),
        ({"sample_rate": "2 Hz", "link_timeout": 0.6}, "sample_rate", "between two samples"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, changes, key, cause):
    devices = write(tmp_path / "devices.yaml", {"rack": changed(WIRING, changes)})
    with pytest.raises(InputError, match=cause) as caught:
        load_bench(plate_file(tmp_path, BENCH), devices)
    lines = devices.read_text(encoding="utf-8").splitlines()
    line = next(at for at, text in enumerate(lines, 1) if text.lstrip(" -").startswith(f"{key}:"))
    assert f"devices.yaml, line {line}" in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"channels.body.sensor": {"type": "direct", "unit": "degC"}}, "electrical signals"),
        ({"zones.zone1.regulator.input": ["0 %", "100 %"]}, "gives V or mA"),
    ],
)
def test_what_no_board_can_give_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_bench(plate_file(tmp_path, BENCH | changes | {"devices.rack": WIRING}))
