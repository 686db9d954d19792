"""A small rack for the NI driver's own tests, on a clock that the test moves."""

from contextlib import contextmanager, suppress
from unittest.mock import patch

import grpc
import nidaqmx
import numpy as np
from nidaqmx._grpc_interpreter import GrpcStubInterpreter

from heatbench.daq import DeviceError, LivePlant, make_device
from heatbench.daq.ni.wiring import NiWiring
from tests.daq.harnesses.ni_server import NiServer
from tests.support import PLATE, changed, plate

BENCH = {
    "channels.T2": PLATE["channels"]["T1"],
    "channels.body": {"sensor": "Pt100", "reads": 100},
    "channels.shift": {
        "sensor": {"type": "bridge", "points": [["0 mV/V", 0], ["2 mV/V", "10 mm"]]},
        "reads": "5 mm",
    },
    "channels.loop": {
        "sensor": {"type": "linear", "points": [["4 mA", "80 kPa"], ["20 mA", "120 kPa"]]},
        "reads": "100 kPa",
    },
    "channels.volts": {
        "sensor": {"type": "linear", "points": [["0 V", "0 %"], ["5 V", "100 %"]]},
        "reads": "40 %",
    },
    "channels.door": {"sensor": "switch"},
    "zones.zone2": PLATE["zones"]["zone1"]
    | {"sensor": "T2", "regulator": {"input": ["4 mA", "20 mA"]}},
    "specimen.flux_matrix.zones.zone2": 1e5,
    "auxiliaries.purge": {},
}
WIRING = {
    "type": "nidaqmx",
    "link_timeout": 10,
    # Not in the order of the pins, so that a mix-up shows.
    "inputs": {
        "door": "Dev1/port1/line0",
        "T2": "cDAQ1Mod1/ai1",
        "body": "cDAQ1Mod2/ai0",
        "volts": "Dev1/ai0",
        "T1": "cDAQ1Mod1/ai0",
        "shift": "cDAQ1Mod3/ai0",
        "loop": "cDAQ1Mod4/ai0",
    },
    "outputs": {
        "zone1": "Dev1/ao0",
        "zone2": "Dev1/ao1",
        "purge": "Dev1/port0/line1",
        "contactor": "Dev1/port0/line0",
    },
    "watchdog": 0.5,
}
IN_CHASSIS = {
    "outputs": {
        "zone1": "cDAQ1Mod5/ao0",
        "zone2": "cDAQ1Mod6/ao0",
        "purge": "cDAQ1Mod7/port0/line1",
        "contactor": "cDAQ1Mod7/port0/line0",
    },
    "watchdog": {"timeout": 0.5, "guards": ["contactor", "zone1", "zone2"]},
}
HEAT = {"zone1": 0.25, "zone2": 0.5, "purge": 1, "contactor": 1}
OFF = dict.fromkeys(HEAT, 0)


def bench_with(changes=None):
    return plate(BENCH | {"devices.rack": changed(WIRING, changes or {})})


def large_bench():
    thermocouple, zone = PLATE["channels"]["T1"], PLATE["zones"]["zone1"]
    return plate(
        {
            "rate": 100,
            "channels": {f"T{at}": thermocouple for at in range(512)},
            "zones": {
                f"z{at}": zone | {"sensor": f"T{at}", "flux_gauge": None} for at in range(64)
            },
            "specimen.flux_matrix.zones": {f"z{at}": 1e3 for at in range(64)},
        }
    )


def device_on(harness, watchdog_s):
    bench = harness.plant.bench
    wiring = NiWiring.model_validate(harness.wiring(watchdog_s) | {"link_timeout": 10})
    return make_device(wiring, bench.terminals, bench.rate)


class Rack:
    """Wired as the device `rack` of `bench`. Its plant is never stepped, so signals stand still."""

    def __init__(self, bench=None):
        self.now = 0.0
        self.is_local = False
        benches = [bench] if bench else [bench_with(), bench_with(IN_CHASSIS)]
        wirings = [each.devices["rack"] for each in benches]
        self.plant = LivePlant(benches[0])
        self.server = NiServer(self.plant, lambda: self.now)
        self.server.requests = []
        self.server.start(
            {each.channel: name for name, each in wirings[0].inputs.items()},
            {pin: name for wiring in wirings for name, pin in wiring.outputs.items()},
        )
        self.boards, self.levels = self.server.boards, self.plant.levels
        self._made = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close_devices()
        self.server.stop()

    def close_devices(self):
        self.server.is_silent = False
        self.server.refusals.clear()
        for device in self._made:
            with suppress(DeviceError):
                device.close()

    @contextmanager
    def as_local_driver(self):
        """Has the package's calls to the driver in this computer go to the imitated boards."""
        options = [("grpc.enable_http_proxy", 0)]
        with grpc.insecure_channel(f"127.0.0.1:{self.server.port}", options) as channel:
            driver = GrpcStubInterpreter(nidaqmx.GrpcSessionOptions(channel, ""))
            with patch("nidaqmx._library_interpreter.LibraryInterpreter", lambda: driver):
                self.is_local = True
                yield self
                self.close_devices()

    def device(self, changes=None):
        server = {} if self.is_local else {"server": f"127.0.0.1:{self.server.port}"}
        bench = bench_with(server | (changes or {}))
        self._made.append(make_device(bench.devices["rack"], bench.terminals, bench.rate))
        return self._made[-1]

    def opened(self, changes=None):
        device = self.device(changes)
        device.open()
        return device

    def heating(self, changes=None):
        device = self.opened(changes)
        self.write(device, HEAT)
        assert self.levels == HEAT
        return device

    def write(self, device, levels):
        device.write(np.array([levels[name] for name in WIRING["outputs"]], float))

    def read(self, device):
        """Each input's (signal, quality)."""
        return dict(zip(WIRING["inputs"], zip(*device.read(), strict=True), strict=True))

    def wait(self, seconds):
        self.now += seconds
        self.server.advance()

    def asked(self, method, *fields):
        """These fields of each request of one method so far."""
        return [
            tuple(getattr(request, field) for field in fields)
            for name, request in self.server.requests
            if name == method
        ]
