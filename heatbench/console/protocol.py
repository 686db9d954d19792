"""The messages between the controller's process and the web server's process."""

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
    """The run that the page opens first, and its replay speed as a multiple of real time."""

    run: str
    speed: float


@dataclass(frozen=True)
class ServerSetup:
    """The settings with which the web server starts."""

    access: Access
    listener: socket.socket
    folder: Path
    has_bench: bool
    offered: Mapping[str, Cyclogram] | None
    """The cyclograms to choose from, or None if the cyclogram cannot be changed."""
    playback: Playback | None


@dataclass(frozen=True, eq=False)
class DisplaySubject:
    """The bench and the cyclogram that the page shows. Each one has its own list of events."""

    header: Header
    speed: float | None = 1.0


@dataclass(frozen=True)
class StatusSnapshot:
    """The data of one control tick that the page needs."""

    numbers: Floats
    codes: Flags
    taken_at: float
    """In s by `time.monotonic`, which all processes share."""
    state: str
    alarms: tuple[AlarmStatus, ...] = ()
    obstacles: tuple[str, ...] = ()
    hold_ends_at: float | None = None
    manual_ends_at: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class StatusReport:
    """The controller's status. It is sent several times a second, even if nothing has changed."""

    state: str
    snapshot: StatusSnapshot | None
    run: str | None
    is_recording: bool
    first_cause: Event | None
    needs_reset: bool
    obstacles: tuple[str, ...]
    warnings: tuple[str, ...]
    broker_is_connected: bool | None
    new_events: tuple[Event, ...]


class CommandRequest(NamedTuple):
    """A command from the web server. Its reply has the same `number`."""

    number: int
    command: Command
    expires_at: float
    """The time at which the sender gets a timeout. After it, only an abort is still executed."""
    cyclogram: Cyclogram | None = None


class CommandReply(NamedTuple):
    """The result of a command: the reason for a refusal, or None if it was executed."""

    number: int
    refusal: str | None


class ServerReady(NamedTuple):
    """The web server has started to accept requests."""
