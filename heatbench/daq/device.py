"""The one interface behind which every driver stands."""

from typing import Protocol, runtime_checkable

from heatbench.bench import DeviceWiring, Terminals
from heatbench.core import Floats, InputError
from heatbench.daq.rig import Sample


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
    """Loads the driver and returns its device, not yet connected. `rate` is the read rate in Hz."""
    place = f"the driver {wiring.type!r}"
    try:
        device: Device = wiring.make_device(terminals, rate)
    except Exception as error:  # a plug-in can fail in any way, most often for a missing library
        raise InputError(f"{place} cannot be started: {str(error) or repr(error)}") from error
    for name in ("open", "read", "write", "close", "force_off"):
        # The empty methods of `Device` do not count, since they would switch nothing off.
        if getattr(type(device), name, None) in (None, getattr(Device, name)):
            raise InputError(f"{place} is incomplete: its device has no method {name}")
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
