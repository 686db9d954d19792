"""A unit whose own timeout is the watchdog, and which refuses writes. The clock is the test's."""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from heatbench.daq import DeviceError
from heatbench.daq.modbus import device as driver
from heatbench.daq.modbus import unit_timeouts
from tests.daq.harnesses.modbus import TcpEnd, scripted
from tests.daq.test_modbus_bytes import HEAT, OUTPUTS, ZEROS, register
from tests.support import plate

TIMEOUT_S, TICK_S = 0.5, 0.125
WATCHDOG = {"timeout": TIMEOUT_S, "guards": ["contactor"]}
CLOSE, PURGE = "01 05 00 04 ff 00", "01 05 00 08 ff 00"
REFUSALS = dict.fromkeys([CLOSE, PURGE, ZEROS[0], ZEROS[2]], "01 85 04")
OFF = np.zeros(4)


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def rig(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(driver, "time", clock)
    monkeypatch.setattr(unit_timeouts, "time", clock)
    wiring = {"inputs": {"a": register(0)}, "outputs": OUTPUTS, "watchdog": WATCHDOG}
    with scripted(TcpEnd, **wiring) as (device, script):

        def repeat(ticks, *calls):
            """Each request that was heard, with its time."""
            heard = []
            for _ in range(ticks):
                for call in calls:
                    with suppress(DeviceError):
                        call()
                heard += [(clock.now, request) for request in script.take()]
                clock.sleep(TICK_S)
            return heard

        yield SimpleNamespace(device=device, script=script, clock=clock, repeat=repeat)


def start_heating(rig, refusals=REFUSALS):
    rig.device.write(HEAT)
    rig.script.take()
    rig.script.replies = dict(refusals)


@pytest.mark.parametrize("who", ["heating", "tripped", "guardian"])
def test_the_unit_is_left_alone_until_its_timeout_has_run_out(rig, who):
    start_heating(rig)
    calls = {
        "heating": [lambda: rig.device.write(HEAT), rig.device.read],
        "tripped": [lambda: rig.device.write(OFF), rig.device.read],
        "guardian": [rig.device.force_off],
    }
    heard = rig.repeat(16, *calls[who])
    times, requests = zip(*(each for each in heard if each[1].startswith("01")), strict=True)
    pause = np.flatnonzero(np.diff(times) > TIMEOUT_S)[0]
    assert times[pause] <= TIMEOUT_S
    assert requests[pause + 1] == ZEROS[0]
    assert (times[pause] + TICK_S, ZEROS[1]) in heard  # the other unit


def test_a_read_in_the_silence_names_the_refused_write(rig):
    start_heating(rig)
    rig.repeat(5, lambda: rig.device.write(OFF))
    with pytest.raises(DeviceError, match="unit 1 refused when asked to write coil 4"):
        rig.device.read()


def test_a_glitch_does_not_cut_the_heat(rig):
    start_heating(rig)
    rig.repeat(3, lambda: rig.device.write(HEAT))
    rig.script.replies = {}
    rig.device.write(HEAT)
    assert rig.script.take()[-1] == CLOSE


def test_a_glitch_does_not_delay_the_off(rig):
    start_heating(rig)
    rig.repeat(4, lambda: rig.device.write(OFF))
    rig.script.replies = {}
    rig.device.write(OFF)
    assert rig.script.take() == ZEROS


def test_heat_does_not_come_back_by_itself(rig):
    start_heating(rig)
    rig.repeat(6, lambda: rig.device.write(HEAT))
    rig.script.replies = {}
    heard = {request for _, request in rig.repeat(12, lambda: rig.device.write(HEAT))}
    assert heard == {ZEROS[0], ZEROS[1], PURGE}
    rig.device.write(OFF)
    rig.device.write(HEAT)
    assert rig.script.take()[-1] == CLOSE


def test_a_unit_whose_guarded_outputs_are_off_is_still_read(rig):
    start_heating(rig, {ZEROS[2]: "01 85 04"})
    rig.repeat(1, lambda: rig.device.write(OFF))
    rig.script.replies = REFUSALS
    rig.repeat(6, lambda: rig.device.write(OFF))
    assert rig.device.read().raw.tolist() == [0]


def test_closing_waits_for_the_silence_to_end_and_then_zeroes(rig):
    start_heating(rig)
    last_fed = rig.repeat(5, lambda: rig.device.write(OFF))[-1][0]
    rig.script.replies = {}
    rig.device.close()
    assert rig.script.take() == [ZEROS[1], *ZEROS]
    assert rig.clock.now - last_fed > TIMEOUT_S


def test_no_second_device_can_poll_the_same_link():
    link = {"type": "modbus", "host": "127.0.0.1"}
    devices = {
        "a": link | {"outputs": {"contactor": {"coil": 0}}, "watchdog": WATCHDOG},
        "b": link | {"host": "localhost", "inputs": {"T1": register(0)}},
    }
    with pytest.raises(ValueError, match="belongs to the device 'a' already"):
        plate({"devices": devices})
