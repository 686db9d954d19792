"""The data model of a log, which is a run file or a table from another logger."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats, InputError, Kind, find_unit, match_name, suggest
from heatbench.messages import as_message, coded


class Outcome(StrEnum):
    """How a run ended."""

    COMPLETED = "completed"
    TRIPPED = "tripped"
    ABORTED = "aborted"
    INTERRUPTED = "interrupted"
    """The recording has no end: the program was killed, or is still running."""
    IMPORTED = "imported"
    """The log is from another logger, and does not say how the test ended."""


class Source(StrEnum):
    """Where the data of a log came from."""

    SIMULATION = "simulation"
    HARDWARE = "hardware"
    IMPORT = "import"


class Role(StrEnum):
    """What a series means for its owner, which is a channel, a zone or the run."""

    VALUE = "value"
    RAW = "raw"
    QUALITY = "quality"
    STATUS = "status"
    SETPOINT = "setpoint"
    TEMPERATURE = "temperature"
    FLUX_SETPOINT = "flux_setpoint"
    FLUX = "flux"
    POWER = "power"
    FEED_FORWARD = "feed_forward"
    SIGNAL = "signal"
    MODE = "mode"
    FREE_COOLING = "free_cooling"
    RUN = "run"

    def of(self, owner: str) -> str:
        """Returns the name of this series of `owner`, such as T1, T1.raw or zone1.power."""
        return owner if self in (Role.VALUE, Role.RUN) else f"{owner}.{self}"


@dataclass(frozen=True)
class Series:
    """A column of a log: numbers in `unit`, or small codes that stand for `labels`."""

    owner: str
    role: Role = Role.VALUE
    unit: str = ""
    labels: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The column's name, such as zone1.power."""
        return self.role.of(self.owner)

    def in_base_unit(self, values: Floats, kind: Kind) -> Floats:
        """Converts the values to SI or °C. A series with no unit is returned unchanged."""
        if not self.unit:
            return values
        unit = find_unit(self.unit, kind)
        if unit is None:
            raise InputError(f"{self.name!r} is in {self.unit}, which is not a unit of {kind}")
        return unit.to_base(values)


FREE_COOLING = Series("programme", Role.FREE_COOLING, labels=("no", "yes"))
"""Whether the cyclogram allowed the zones to be above their setpoints. Older runs lack it."""


@dataclass(frozen=True)
class ZoneBand:
    """A zone's tolerance band: for temperature in K, and for flux in W/m²."""

    tolerance_k: float
    flux_tolerance: float


class Attachment(NamedTuple):
    """A text file that is stored in a run, such as the bench file."""

    name: str
    text: str


@dataclass(frozen=True)
class Header:
    """The metadata of a run, which is known before it starts."""

    title: str
    source: Source
    series: tuple[Series, ...]
    started: str = ""
    """ISO 8601, or empty if unknown."""
    software: str = ""
    zones: Mapping[str, ZoneBand] = field(default_factory=dict)
    attachments: Mapping[str, Attachment] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def numeric_series(self) -> list[Series]:
        """The series that hold numbers, in their stored order."""
        return [series for series in self.series if not series.labels]

    @property
    def coded_series(self) -> list[Series]:
        """The series that hold codes for labels, in their stored order."""
        return [series for series in self.series if series.labels]


@dataclass(frozen=True)
class Ending:
    """How a run ended, or how far it has come. Times count from the start of the log."""

    outcome: Outcome
    cause: str | None = None
    tripped_at_s: float | None = None
    duration_s: float | None = None
    """From the programme's start until the heat went off, holds included."""
    held_s: float = 0.0
    holdback_s: float = 0.0

    def as_json(self) -> dict[str, Any]:
        """Returns the fields, with the code and parameters of the cause."""
        return asdict(self) | coded(self.cause, "cause_")


class Event(NamedTuple):
    """An entry in a run's event log. `time` is in s from the start of the log."""

    time: float
    kind: str
    text: str
    owner: str = ""
    """The zone or channel concerned, if there is one."""

    @property
    def code(self) -> str:
        """The message code, for programs. docs/reference/messages.md lists the codes."""
        return as_message(self.text).code

    @property
    def parameters(self) -> dict[str, Any]:
        """The message's parameters. Numbers are in SI and °C."""
        return as_message(self.text).parameters

    def as_json(self) -> dict[str, Any]:
        """Returns the fields, with the code and parameters of the text."""
        return self._asdict() | coded(self.text)


class Command(NamedTuple):
    """A command to the controller, from an operator or a program. A power is from 0 to 1."""

    name: str
    target: str = ""
    value: float | None = None
    text: str = ""
    by: str = ""


class Chunk(NamedTuple):
    """Consecutive rows of a log: the times in s, and each column in its series' unit."""

    time: Floats
    columns: dict[str, NDArray[Any]]


class Extent(NamedTuple):
    """The number of rows in a log, and their first and last time in s."""

    rows: int
    first_time: float
    last_time: float

    @property
    def duration(self) -> float:
        """The time from the first row to the last, in s."""
        return self.last_time - self.first_time


class Log(ABC):
    """A run file or a table. It is read in chunks, so it need not fit in memory."""

    place: str
    header: Header
    ending: Ending
    extent: Extent

    @abstractmethod
    def chunks(self, names: Sequence[str] | None = None) -> Iterator[Chunk]:
        """Yields all rows in order, with the named series (keyed as given) or with all series."""

    @abstractmethod
    def events(self) -> Iterator[Event]:
        """Yields the events in order of time."""

    @abstractmethod
    def close(self) -> None:
        """Closes the file."""

    def series(self, name: str) -> Series:
        """Returns the named series. Letter case matters only if two names differ by it alone."""
        by_name = {series.name: series for series in self.header.series}
        if (found := match_name(name, by_name)) is None:
            raise InputError(f"there is no column {name!r}", self.place, suggest(name, by_name))
        return by_name[found]

    @property
    def reading_notes(self) -> Sequence[str]:
        """The assumptions made in reading a table. A run file has none."""
        return self.header.notes if self.header.source is Source.IMPORT else ()

    def stored_names(self, names: Sequence[str] | None) -> dict[str, str]:
        """Maps each given name, or by default every name, to the stored name of its series."""
        known = dict.fromkeys(series.name for series in self.header.series)
        wanted = known if names is None else names
        return {name: name if name in known else self.series(name).name for name in wanted}

    def read(self, *names: str) -> Chunk:
        """Returns all rows of the named series in one chunk, keyed by the names as given."""
        chunks = list(self.chunks(names))
        if not chunks:
            return Chunk(np.empty(0), {name: np.empty(0) for name in names})
        return Chunk(
            np.concatenate([chunk.time for chunk in chunks]),
            {name: np.concatenate([c.columns[name] for c in chunks]) for name in names},
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
