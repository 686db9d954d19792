"""The one interface behind which every driver stands."""

from importlib import import_module
from typing import Protocol, runtime_checkable

from heatbench.bench.wiring import DeviceWiring, Terminals
from heatbench.core import Floats
from heatbench.daq.rig import Sample

_DRIVER_MODULES = {
    "modbus": "modbus",
    "nidaqmx": "ni",
    "adam-4000": "adam",
    "ltr27": "ltr27",
    "mqtt": "mqtt",
}


class DeviceError(Exception):
    """An exchange with a device failed. The text says what and why, for the operator."""


class Device(Protocol):
    """One link. Its calls block, so each device gets a thread; no two of its calls overlap.

    A call ends within its deadline, with a result or with DeviceError and nothing else. After
    an error the next call tries afresh, and never takes a late reply for its own.
    """

    def open(self) -> None:
        """Connects and writes zero to every output, the contactor first. Starts the watchdog."""

    def read(self) -> Sample:
        """The newest signal of each of the wiring's inputs, in their order and their own units.

        A device that samples by itself gives the mean of everything since the last read.
        """

    def write(self, levels: Floats) -> None:
        """Sets the wiring's outputs, in their order, and feeds the watchdog.

        A level runs from 0 to 1: the share of a regulator's input range, or off and on.
        """

    def close(self) -> None:
        """Writes zero to every output, then lets go. It lets go even if it raises.

        It may be called twice, and after an `open` that failed.
        """

    def force_off(self) -> None:
        """Without `open`: connects, zeroes every output and lets go, as fast as it can.

        For the guardian, after the process that had the device open was killed.
        """


@runtime_checkable
class Remarking(Protocol):
    """A device that can say more of its bad channels than their quality does."""

    remarks: list[str]
    """As of its last read."""


def make_device(wiring: DeviceWiring, terminals: Terminals, rate: float) -> Device:
    """Loads the driver, but talks to nothing yet. `rate` is how often it will be read."""
    module = import_module(f"heatbench.daq.{_DRIVER_MODULES[wiring.type]}")
    device: Device = module.make(wiring, terminals, rate)
    return device


def check_levels(levels: Floats, count: int) -> None:
    """Drivers and their libraries pass NaN or 99 V straight on, so each write checks first."""
    if len(levels) != count or not ((levels >= 0) & (levels <= 1)).all():
        raise DeviceError(
            f"the output levels {levels.tolist()} are not {count} numbers from 0 to 1"
        )


def is_switched_on(level: float) -> bool:
    """What a level means to an output that is either on or off."""
    return level >= 0.5
