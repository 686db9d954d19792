"""The interface between the control loop and all inputs and outputs of a bench."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from heatbench.core import Flags, Floats
from heatbench.messages import message

_MAX_ZONES_NAMED = 6


class Sample(NamedTuple):
    """One raw signal for each channel, in the bench file's order."""

    raw: Floats
    """The signals, each in its sensor's signal unit, such as mV, ohm or mA."""
    status: Flags
    """The `Quality` that the device reports for each signal."""


class Outputs(NamedTuple):
    """The commanded state of all outputs."""

    drive: Floats
    """For each zone, the share of its regulator's input range."""
    contactor: bool
    auxiliaries: tuple[bool, ...] = ()

    def without_heat(self) -> "Outputs":
        """Returns these outputs with the heat off. Auxiliaries such as the purge stay on."""
        return Outputs(np.zeros_like(self.drive), False, self.auxiliaries)


class Rig(Protocol):
    """The I/O of a bench. `read`, `write` and `shut_off` run on the loop, and must not block."""

    @property
    def fault(self) -> str | None:
        """The reason why the bench cannot be controlled, such as a lost link, or None."""

    def open(self) -> None:
        """Connects with the heat off, and returns once there is a first sample."""

    def read(self, time: float) -> Sample:
        """Returns the newest sample. `time` is the run's time in seconds."""

    def write(self, outputs: Outputs) -> None:
        """Sets all outputs."""

    def shut_off(self) -> None:
        """Zeroes every zone and opens the contactor."""

    def close(self) -> None:
        """Switches the heat off and disconnects."""


def link_lost_cause(zones: Sequence[str], device: str | None = None, why: str = "") -> str:
    """Returns the message for a lost link to a device, or to the twin if it is None."""
    if len(zones) > _MAX_ZONES_NAMED:
        zones = [*zones[:3], message("more_zones", count=len(zones), zones=list(zones[3:]))]
    if device is None:
        return message("simulated_link_lost", zones=zones)
    reason = why or message("no_answer")
    return message(
        "link_lost" if zones else "link_lost_no_zones", device=device, zones=zones, reason=reason
    )
