"""The headings and cells of a table as a format's reader returns them, before parsing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats, InputError, option, suggest
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.labels import Label, split_label
from heatbench.files.tables.table import Place, locate

Row: TypeAlias = tuple[int, list[str]]
"""The number of a line or sheet row, and its cells."""

_MAX_LINES_LISTED = 5


@dataclass
class Datetimes:
    """A column of dates with times from a binary format."""

    values: NDArray[np.datetime64]
    in_utc: bool


@dataclass(eq=False)
class RawColumn:
    """One column's heading and cells."""

    label: Label
    cells: Cells | Floats | Datetimes
    number: int
    """Its position in the file, counted from 1."""
    is_time: bool = False
    typed_as_hours: bool = False
    """Whether a spreadsheet may have stored a typed 1:30 as an hour and a half."""

    @property
    def name(self) -> str:
        """The heading's name, or `column N` if there is none."""
        return self.label.name or f"column {self.number}"


@dataclass(eq=False)
class RawTable:
    """The columns of a file, with what its format states about them."""

    source: str
    columns: list[RawColumn]
    notes: list[str] = field(default_factory=list)
    lines: Sequence[int] | None = None
    sheets: tuple[tuple[int, str], ...] = ()
    started: datetime | None = None
    time: Floats | None = None
    """The time of each row in s, if the format itself stores it."""
    separator: str = ""
    """The separator of a text file's cells. It is empty for the other formats."""
    decimal: str | None = None
    """The decimal mark, if the format fixes it."""
    titles: Sequence[tuple[str, list[str]]] = ()
    """The place and the cells of each row above the data that is not a part of the header."""
    missing: frozenset[str] = frozenset()
    """The user's own marks of a missing reading."""
    cut_short: bool = False
    encoding: str | None = None
    hides_percent: bool = False
    """Whether the format omits that a cell of 0.5 is displayed as 50 %."""

    @property
    def start(self) -> str:
        """The file as the place of an error about its header. The error shows the first rows."""
        sheet = self.sheets[0][1] if self.sheets else ""
        return Place.of(self.source, self.lines[0], sheet) if self.lines else self.source

    def column(self, wanted: str, purpose: str) -> RawColumn:
        """Returns the column with this name, heading or number. `purpose` is for the error."""
        label = split_label(wanted)
        for matches in (
            [each for each in self.columns if each.name == wanted],
            [each for each in self.columns if each.label == label],
            [each for each in self.columns if each.name.casefold() == wanted.casefold()],
            [each for each in self.columns if repr(each.label).lower() == repr(label).lower()],
            [each for each in self.columns if str(each.number) == wanted],
        ):
            if len(matches) > 1:
                numbers = " or ".join(str(each.number) for each in matches)
                cause = f"several columns are named {wanted!r}"
                raise InputError(cause, self.start, f"Give the column's number: {numbers}.")
            if matches:
                return matches[0]
        mend = suggest(wanted, (each.name for each in self.columns))
        raise InputError(f"there is no column {wanted!r} {purpose}", self.start, mend)

    def other_times(self, row: int) -> str:
        """Returns the options that get past a wrong time in this row."""
        advice = f"{option('time_column')} or {option('sample_period')} gives another time axis."
        if not self.lines:
            return advice
        line = self.lines[row]
        part = f"{option('last_row', line - 1)} stops before it, " * bool(row)
        part += f"{option('first_row', line if row else None)} starts {'at it' if row else 'later'}"
        return f"{option('skip_rows', line)} skips the row, {part}, and {advice}"

    def place(self, row: int, column: RawColumn | None = None) -> str:
        """Returns the file, line and column of a row (counted from 0), for an error."""
        return locate(self.source, self.sheets, self.lines, row, column.name if column else "")


def list_lines(numbers: Sequence[int], noun: str) -> str:
    """Returns text such as 'line 3' or 'lines 3, 8, 9'. A long list is shortened."""
    shown = ", ".join(map(str, numbers[:_MAX_LINES_LISTED]))
    more = len(numbers) - _MAX_LINES_LISTED
    return f"{noun}{'s' * (len(numbers) > 1)} {shown}" + (f" and {more} more" if more > 0 else "")


def quoted(cell: str) -> str:
    """Returns a cell in quotes for a message, shortened if it is long."""
    return repr(cell if len(cell) <= 60 else f"{cell[:60]}…")


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Converts any exception that a library raises on a damaged file to `InputError`."""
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
