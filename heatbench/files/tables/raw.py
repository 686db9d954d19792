"""A table as a format's reader hands it over: headings and cells, not yet interpreted."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats, InputError
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.labels import Label
from heatbench.files.tables.table import locate

Row: TypeAlias = tuple[int, list[str]]
"""The number of a line or sheet row, and its cells."""

_MOST_LINES_LISTED = 5


@dataclass
class Stamps:
    """Dates with times, as a binary format stores them."""

    values: NDArray[np.datetime64]
    in_utc: bool


@dataclass(eq=False)
class RawColumn:
    label: Label
    cells: Cells | Floats | Stamps
    number: int
    """Its position in the file, counted from 1."""
    typed_as_hours: bool = False
    """A spreadsheet may have taken a typed 1:30 for an hour and a half."""

    @property
    def name(self) -> str:
        return self.label.name or f"column {self.number}"


@dataclass(eq=False)
class RawTable:
    source: str
    columns: list[RawColumn]
    notes: list[str] = field(default_factory=list)
    lines: Sequence[int] | None = None
    sheets: tuple[tuple[int, str], ...] = ()
    started: datetime | None = None
    time: Floats | None = None
    """Seconds, where the format itself says when each row was taken."""
    separator: str = ""
    """Between the cells of a text file. Empty for the other formats."""
    decimal: str | None = None
    """The decimal mark, where the format settles it."""
    cut_short: bool = False
    encoding: str | None = None
    hides_percent: bool = False
    """The format does not tell whether 0.5 is shown as 50 %."""

    def place(self, row: int, column: RawColumn | None = None) -> str:
        return locate(self.source, self.sheets, self.lines, row, column.name if column else "")


def list_lines(numbers: Sequence[int], noun: str) -> str:
    """'line 3' or 'lines 3, 8, 9', cut short if there are many."""
    shown = ", ".join(map(str, numbers[:_MOST_LINES_LISTED]))
    more = len(numbers) - _MOST_LINES_LISTED
    return f"{noun}{'s' * (len(numbers) > 1)} {shown}" + (f" and {more} more" if more > 0 else "")


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else f"{cell[:60]}…")


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into the error for bad input."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in compiled code is not an Exception
        detail = (str(error).splitlines() or [type(error).__name__])[0][:200]
        raise InputError(
            f"this {kind} is damaged or cannot be read ({detail})",
            source,
            "Copy or save it again.",
        ) from None
