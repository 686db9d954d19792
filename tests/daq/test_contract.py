"""What every driver must do, seen from the far side of its wire."""

import os
from contextlib import suppress
from pkgutil import resolve_name

import numpy as np
import pytest

from heatbench.daq import DeviceError, Fault, FaultKind, LivePlant, make_device
from heatbench.sensors import Quality
from tests.daq.harnesses.base import eventually
from tests.support import PLATE, plate

BUILT_IN = [
    *("modbus:TcpHarness", "modbus:RtuHarness", "modbus:OwenHarness", "ni:NiHarness"),
    *("adam:AdamHarness", "ltr27:Ltr27Harness", "mqtt:MqttHarness"),
]
# The author of a plug-in names its harness as MODULE:CLASS.
NAMED = os.environ.get("HEATBENCH_HARNESS", "").split()
EVERY_KIND = list(map(resolve_name, NAMED or [f"tests.daq.harnesses.{it}" for it in BUILT_IN]))
WITH_OUTPUTS = [kind for kind in EVERY_KIND if kind.has_outputs]

BENCH = {
    "specimen.initial_temperature": 100,
    "channels.T2": PLATE["channels"]["T1"] | {"sensor": {"type": "XK", "cold_junction": 25}},
    "channels.body": {"sensor": "Pt100", "depth": "2 mm"},
    "channels.door": {"sensor": "switch"},
    "specimen.front.convection": 0,
    "zones.zone2": PLATE["zones"]["zone1"]
    | {"sensor": "T2", "regulator": {"input": ["4 mA", "20 mA"]}},
    "specimen.flux_matrix.zones.zone2": 1e5,
    "auxiliaries.purge": {},
}
# From the standards' tables at 100 °C, less the cold junction's emf at 25 °C.
SIGNALS = {"T1": 4.096 - 1.000, "T2": 6.862 - 1.619, "q1": 0, "body": 138.51, "door": 1}
LEVELS = {"zone1": 0.25, "zone2": 0.6, "contactor": 1, "purge": 1}


class Rigged:
    def __init__(self, harness):
        self.harness, self.plant, self._made = harness, harness.plant, []

    def device(self, **options):
        bench = plate(BENCH | {"devices.it": self.harness.wiring(**options)})
        self.wiring = bench.devices["it"]
        self._made.append(make_device(self.wiring, bench.terminals, bench.rate))
        return self._made[-1]

    def opened(self, **options):
        device = self.device(**options)
        device.open()
        return device

    def heat(self, device):
        device.write(np.array([LEVELS[name] for name in self.wiring.outputs], float))
        assert self.plant.levels == pytest.approx(LEVELS, abs=0.002)

    def read(self, device):
        raw, status = device.read()
        return dict(zip(self.wiring.inputs, zip(raw, status, strict=True), strict=True))

    @property
    def is_all_off(self):
        return not any(self.plant.levels.values())

    def close(self):
        self.harness.come_back()
        for device in self._made:
            with suppress(DeviceError):
                device.close()


@pytest.fixture
def rigged(request, tmp_path):
    kind = request.param
    needs = map(request.getfixturevalue, kind.fixtures)
    with LivePlant(plate(BENCH)) as plant, kind(plant, tmp_path, *needs) as harness:
        rigged = Rigged(harness)
        yield rigged
        rigged.close()


every_kind = pytest.mark.parametrize("rigged", EVERY_KIND, indirect=True)
with_outputs = pytest.mark.parametrize("rigged", WITH_OUTPUTS, indirect=True)


def good_sample(rigged, device):
    def attempt():
        with suppress(DeviceError):
            sample = rigged.read(device)
            return all(status == Quality.GOOD for _, status in sample.values()) and sample

    return eventually(attempt)


@every_kind
def test_it_reads_each_signal_in_the_channel_s_own_unit(rigged):
    sample = good_sample(rigged, rigged.opened())
    assert {"T1", "T2", "body"} <= set(sample)
    for name, (raw, _) in sample.items():
        assert raw == pytest.approx(SIGNALS[name], abs=0.005 + rigged.harness.tolerance)


@every_kind
def test_a_broken_sensor_never_reads_as_a_good_one(rigged):
    device = rigged.opened()
    good_sample(rigged, device)
    rigged.plant.inject(Fault(FaultKind.OPEN_SENSOR, "T1", 0))
    bank = rigged.plant.bench.channel_bank()

    def qualities():
        sample = rigged.read(device)
        pairs = [sample.get(name, (np.nan, Quality.STALE)) for name in rigged.plant.bench.channels]
        raw, status = np.array(pairs).T
        return bank.convert(raw, status.astype(np.uint8)).quality

    eventually(lambda: qualities()[0] in (Quality.OPEN, Quality.OUT_OF_RANGE))
    assert qualities()[2] == Quality.GOOD


@every_kind
def test_silence_ends_in_an_error_and_the_link_mends(rigged):
    device = rigged.opened(watchdog_s=None)
    good_sample(rigged, device)
    rigged.harness.go_silent()
    with pytest.raises(DeviceError):
        eventually(lambda: device.read() is None)
    rigged.harness.come_back()
    assert good_sample(rigged, device)["T1"][0] == pytest.approx(SIGNALS["T1"], abs=0.05)


@every_kind
def test_a_device_that_is_not_there_is_an_error_and_may_still_be_closed(rigged):
    device = rigged.device()
    rigged.harness.go_silent()
    with pytest.raises(DeviceError):
        eventually(lambda: (device.open(), device.read()) is None)
    for _ in range(2):
        with suppress(DeviceError):
            device.close()


@with_outputs
def test_outputs_are_zeroed_on_connecting_and_on_closing(rigged):
    rigged.plant.levels.update(LEVELS)
    device = rigged.opened(watchdog_s=None)
    assert rigged.is_all_off
    rigged.heat(device)
    device.close()
    assert rigged.is_all_off


@with_outputs
@pytest.mark.parametrize("level", [np.nan, np.inf, -0.01, 1.01])
def test_a_level_that_is_no_level_never_reaches_the_wire(rigged, level):
    device = rigged.opened(watchdog_s=None)
    with pytest.raises(DeviceError):
        device.write(np.array([1, level, 1, 1.0]))
    assert rigged.is_all_off


@with_outputs
def test_the_watchdog_opens_the_contactor_when_only_reads_go_on(rigged):
    device = rigged.opened(watchdog_s=1.0)
    assert "contactor" in rigged.wiring.guarded_outputs
    rigged.heat(device)

    def has_opened():
        with suppress(DeviceError):
            device.read()
        return not rigged.plant.levels["contactor"]

    eventually(has_opened)


@with_outputs
def test_with_no_watchdog_nothing_is_said_to_be_guarded(rigged):
    rigged.device(watchdog_s=None)
    assert not rigged.wiring.guarded_outputs


@with_outputs
def test_force_off_needs_no_open(rigged):
    rigged.plant.levels.update(LEVELS)
    rigged.device(watchdog_s=None).force_off()
    assert rigged.is_all_off
