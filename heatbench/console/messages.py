"""What the controller's process and the web server's say to each other."""

import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from heatbench.console.access import Access
from heatbench.control import Cyclogram
from heatbench.control.protection import AlarmStatus
from heatbench.core import Flags, Floats
from heatbench.runs import Command, Event, Header

PREPARING = "preparing"
"""The state while a run connects and plans, before its first tick."""

CYCLOGRAM_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".tdms", ".yaml", ".yml"),
)
MOST_CYCLOGRAM_BYTES = 20_000_000


class Playback(NamedTuple):
    """The run that the page opens on."""

    run: str
    speed: float


@dataclass(frozen=True)
class Setup:
    """What the web server starts with."""

    access: Access
    listener: socket.socket
    folder: Path
    has_bench: bool
    offered: Mapping[str, Cyclogram] | None
    """None if the cyclogram cannot be changed."""
    playback: Playback | None


@dataclass(frozen=True, eq=False)
class Subject:
    """The bench and the cyclogram on show. A new one starts the events afresh."""

    header: Header
    speed: float | None = 1.0


@dataclass(frozen=True)
class Sighting:
    """A tick, as far as the page needs it."""

    numbers: Floats
    codes: Flags
    seen_at: float
    """By `time.monotonic`, which all processes share."""
    state: str
    alarms: tuple[AlarmStatus, ...] = ()
    obstacles: tuple[str, ...] = ()
    hold_ends_at: float | None = None
    manual_ends_at: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    """Sent several times a second, whether or not anything has changed."""

    state: str
    sighting: Sighting | None
    run: str | None
    is_recording: bool
    first_cause: Event | None
    needs_reset: bool
    obstacles: tuple[str, ...]
    warnings: tuple[str, ...]
    broker_is_connected: bool | None
    new_events: tuple[Event, ...]


class Order(NamedTuple):
    number: int
    command: Command
    expires_at: float
    """By then its sender has been told that there was no answer."""
    cyclogram: Cyclogram | None = None


class Answer(NamedTuple):
    number: int
    refusal: str | None


class Ready(NamedTuple):
    """The web server is serving."""
