"""What the wiring of every kind of device has in common."""

import os
import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from heatbench.bench.zones import SignalRange
from heatbench.core import Unit
from heatbench.files import Duration, Model, Takes

CONTACTOR = "contactor"
"""The name of the output that powers all lamps."""

DEFAULT_LINK_TIMEOUT_S = 0.6
_HEX = "0[xX][0-9a-fA-F]+"
TAKES_HEX = Takes(lambda f: f.also(f.matching(_HEX, "a number such as 26 or 0x1A")))

WatchdogTimeout = Annotated[Duration, Field(ge=0.3, le=5)]


@TAKES_HEX
def from_hex(given: Any) -> Any:
    """For a before-validator: lets a number be written as manuals write addresses."""
    return int(given, 16) if isinstance(given, str) and re.fullmatch(_HEX, given) else given


def serial_address(port: str) -> str:
    """One spelling of a serial port, whichever link or letter case names it."""
    return port.removeprefix("\\\\.\\").casefold() if os.name == "nt" else os.path.realpath(port)


class Terminals(NamedTuple):
    """What the bench has for devices to be wired to."""

    inputs: Mapping[str, Unit]
    """Each channel, and the unit in which it takes its raw signal."""
    outputs: Mapping[str, SignalRange | None]
    """Each zone with its regulator's input; the contactor and the auxiliaries, which are None."""


class DeviceWiring(Model):
    """One link: a port, a host or a crate. Subclasses say where each name is wired."""

    type: str
    """Which driver serves it."""
    inputs: dict[str, Any] = Field(default_factory=dict)
    """Where each channel is wired."""
    outputs: dict[str, Any] = Field(default_factory=dict)
    """Where each zone, the contactor and each auxiliary is wired."""
    link_timeout: Annotated[Duration, Field(ge=0.1, le=10)] = DEFAULT_LINK_TIMEOUT_S
    """With no good exchange for this long, the link counts as lost."""
    essential: bool = True
    """Whether a lost link trips the run. If not, the device's channels only go stale."""

    @property
    @abstractmethod
    def addresses(self) -> tuple[str, ...]:
        """What only one program may use at a time, spelt alike whichever file names it."""

    @property
    def guarded_outputs(self) -> frozenset[str]:
        """The outputs that the device itself switches off when it is no longer written to."""
        return frozenset()

    def check(self, terminals: Terminals) -> None:
        """Raises KeyedError for what this device cannot do. All its names are in `terminals`."""
