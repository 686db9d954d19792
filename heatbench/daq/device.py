"""The interface that every driver implements."""

from typing import Protocol, runtime_checkable

from heatbench.bench import DeviceWiring, Terminals
from heatbench.core import Floats, InputError
from heatbench.daq.rig import Sample


class DeviceError(Exception):
    """An exchange with a device failed. The text tells the operator what failed and why."""


class Device(Protocol):
    """One connection to hardware. Each device has its own thread, and its calls never overlap.

    Every call has a timeout, and returns a result or raises DeviceError. After an error the next
    call tries again, and must not accept a late reply to an earlier request.
    """

    def open(self) -> None:
        """Connects, sets every output to zero (the contactor first), and starts the watchdog."""

    def read(self) -> Sample:
        """Returns the newest signal of each wired input, in the wiring's order and its own unit.

        A device that samples by itself returns the mean of all samples since the last read.
        """

    def write(self, levels: Floats) -> None:
        """Sets the wiring's outputs, in their order, and feeds the watchdog.

        A level runs from 0 to 1: the share of a regulator's input range, or off and on.
        """

    def close(self) -> None:
        """Sets every output to zero and disconnects. It disconnects even if it raises.

        It may be called twice, and after an `open` that failed.
        """

    def force_off(self) -> None:
        """Connects without `open`, zeroes every output and disconnects, as fast as possible.

        The guardian calls it after the process that had the device open was killed.
        """


@runtime_checkable
class HasDiagnostics(Protocol):
    """A device that can explain why its channels are bad."""

    remarks: list[str]
    """One sentence for each bad channel at the last read."""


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
    """Raises DeviceError unless there are `count` levels, each from 0 to 1."""
    if len(levels) != count or not ((levels >= 0) & (levels <= 1)).all():
        raise DeviceError(
            f"the output levels {levels.tolist()} are not {count} numbers from 0 to 1"
        )


def is_switched_on(level: float) -> bool:
    """Returns whether a level switches an on/off output on."""
    return level >= 0.5
