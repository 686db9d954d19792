"""What a log is made of, whether it is a run file or somebody else's table."""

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
    COMPLETED = "completed"
    TRIPPED = "tripped"
    ABORTED = "aborted"
    INTERRUPTED = "interrupted"
    """The recording has no end: the program was killed, or is still running."""
    IMPORTED = "imported"
    """Somebody else's log, which does not say how the test ended."""


class Source(StrEnum):
    SIMULATION = "simulation"
    HARDWARE = "hardware"
    IMPORT = "import"


class Role(StrEnum):
    """What a series is to its owner, which is a channel, a zone or the run."""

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
        """The name of this series of `owner`: T1, T1.raw, zone1.power."""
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
        return self.role.of(self.owner)

    def in_base_unit(self, values: Floats, kind: Kind) -> Floats:
        """The values in SI or °C. A series with no unit is taken to be in that unit already."""
        if not self.unit:
            return values
        unit = find_unit(self.unit, kind)
        if unit is None:
            raise InputError(f"{self.name!r} is in {self.unit}, which is not a unit of {kind}")
        return unit.to_base(values)


FREE_COOLING = Series("programme", Role.FREE_COOLING, labels=("no", "yes"))
"""Whether the cyclogram let the zones be above their setpoints. Older runs lack it."""


@dataclass(frozen=True)
class ZoneBand:
    """How closely a zone has to follow."""

    tolerance_k: float
    flux_tolerance: float


class Attachment(NamedTuple):
    """A text kept in a run, such as the bench file."""

    name: str
    text: str


@dataclass(frozen=True)
class Header:
    """What is known of a run before it starts."""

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


@dataclass(frozen=True)
class Ending:
    """How a run ended, or how far it had come. Times count from the start of the log."""

    outcome: Outcome
    cause: str | None = None
    tripped_at_s: float | None = None
    duration_s: float | None = None
    """From the programme's start until the heat went off, holds included."""
    held_s: float = 0.0
    holdback_s: float = 0.0

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | coded(self.cause, "cause_")


class Event(NamedTuple):
    time: float
    kind: str
    text: str
    owner: str = ""
    """The zone or channel concerned, if there is one."""

    @property
    def code(self) -> str:
        """What happened, for programs. docs/reference/messages.md lists the codes."""
        return as_message(self.text).code

    @property
    def parameters(self) -> dict[str, Any]:
        """Numbers are in SI and °C."""
        return as_message(self.text).parameters

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | coded(self.text)


class Command(NamedTuple):
    """An order to the controller, from an operator or from the software round it."""

    name: str
    target: str = ""
    value: float | None = None
    text: str = ""
    by: str = ""


class Chunk(NamedTuple):
    """Consecutive rows of a log."""

    time: Floats
    columns: dict[str, NDArray[Any]]


class Extent(NamedTuple):
    rows: int
    first_time: float
    last_time: float

    @property
    def duration(self) -> float:
        return self.last_time - self.first_time


class Log(ABC):
    """A run or a table, read in chunks so that its size does not matter."""

    place: str
    header: Header
    ending: Ending
    extent: Extent

    @abstractmethod
    def chunks(self, names: Sequence[str] | None = None) -> Iterator[Chunk]:
        """All rows in order, with the named series, under the names as given, or else all."""

    @abstractmethod
    def events(self) -> Iterator[Event]:
        """What happened, in order."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of the file."""

    def series(self, name: str) -> Series:
        """Letter case counts only where it tells two series apart."""
        by_name = {series.name: series for series in self.header.series}
        if (found := match_name(name, by_name)) is None:
            raise InputError(f"there is no column {name!r}", self.place, suggest(name, by_name))
        return by_name[found]

    @property
    def reading_notes(self) -> Sequence[str]:
        """What was assumed in reading a table. A run's own notes are about its cyclogram."""
        return self.header.notes if self.header.source is Source.IMPORT else ()

    def stored_names(self, names: Sequence[str] | None) -> dict[str, str]:
        """The series' own name for each of `names`, or else for all."""
        known = dict.fromkeys(series.name for series in self.header.series)
        wanted = known if names is None else names
        return {name: name if name in known else self.series(name).name for name in wanted}

    def read(self, *names: str) -> Chunk:
        """The whole of the named series at once, under the names as they were given."""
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
