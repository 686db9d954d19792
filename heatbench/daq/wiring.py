"""Field types and checks that the wiring models of several drivers share."""

import os
import re
from collections.abc import Hashable, Mapping
from typing import Annotated, Any

from pydantic import Field

from heatbench.files import Duration, KeyedError, Takes

_HEX = "0[xX][0-9a-fA-F]+"
TAKES_HEX = Takes(lambda f: f.also(f.matching(_HEX, "a number such as 26 or 0x1A")))

WatchdogTimeout = Annotated[Duration, Field(ge=0.3, le=5)]


@TAKES_HEX
def from_hex(given: Any) -> Any:
    """Converts text such as "0x1A" to an integer, and returns other values unchanged."""
    return int(given, 16) if isinstance(given, str) and re.fullmatch(_HEX, given) else given


def serial_address(port: str) -> str:
    """Returns the canonical name of a serial port, for any link or letter case."""
    return port.removeprefix("\\\\.\\").casefold() if os.name == "nt" else os.path.realpath(port)


def check_wired_once(key: str, places: Mapping[str, Hashable]) -> None:
    """Raises KeyedError if two names under `key`, such as "inputs", have the same place."""
    owners: dict[Hashable, str] = {}
    for name, place in places.items():
        if (other := owners.setdefault(place, name)) != name:
            raise KeyedError((key, name), f"{other} is wired to this channel already")
