"""What the runner talks to: all of a bench's inputs and outputs as one."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from heatbench.core import Flags, Floats
from heatbench.messages import message

_MOST_ZONES_NAMED = 6


class Sample(NamedTuple):
    """Every channel, in the bench file's order."""

    raw: Floats
    """In each sensor's signal unit: mV, ohm, mA."""
    status: Flags
    """What the device itself says of each signal, as a `Quality`."""


class Outputs(NamedTuple):
    drive: Floats
    """For each zone, the share of its regulator's input range."""
    contactor: bool
    auxiliaries: tuple[bool, ...] = ()

    def without_heat(self) -> "Outputs":
        """Purge and extraction stay as they are, since a trip is when they matter most."""
        return Outputs(np.zeros_like(self.drive), False, self.auxiliaries)


class Rig(Protocol):
    """`read`, `write` and `shut_off` run on the control loop, so they must never block."""

    @property
    def fault(self) -> str | None:
        """Why the bench can no longer be controlled, such as a lost link."""

    def open(self) -> None:
        """Connects with the heat off, and returns once there is a first sample."""

    def read(self, time: float) -> Sample:
        """The newest sample. `time` is the run's own, in seconds."""

    def write(self, outputs: Outputs) -> None: ...

    def shut_off(self) -> None:
        """Zeroes every zone and opens the contactor."""

    def close(self) -> None:
        """Shuts off, and lets go of the devices."""


def link_lost_cause(zones: Sequence[str], device: str | None = None, why: str = "") -> str:
    """A rig's `fault` when the device that serves `zones` is lost. The twin's has no name."""
    if len(zones) > _MOST_ZONES_NAMED:
        zones = [*zones[:3], message("more_zones", count=len(zones), zones=list(zones[3:]))]
    if device is None:
        return message("simulated_link_lost", zones=zones)
    reason = why or message("no_answer")
    return message(
        "link_lost" if zones else "link_lost_no_zones", device=device, zones=zones, reason=reason
    )
