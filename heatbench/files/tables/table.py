"""The result of the table reader: a time axis and named columns with units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from heatbench.core import Floats, InputError, Unit, match_name, suggest


@dataclass(frozen=True, eq=False)
class Column:
    """A column's numbers in the file's own unit, with NaN where there is no reading."""

    name: str
    values: Floats
    unit: Unit | None = None
    unit_text: str = ""
    """`unit.symbol` if the unit is known, the file's spelling if it is not, empty if none."""
    fault_rows: Sequence[int] = ()
    """The rows whose NaN stands for a word such as OPEN or #DIV/0!, not for an empty cell."""


@dataclass(frozen=True, eq=False)
class Table:
    """A cyclogram or a log: a time axis, numeric columns and text columns."""

    source: str
    time: Floats
    """The time in s, which never decreases. Timestamps are counted from the first row."""
    columns: tuple[Column, ...]
    """The numeric columns, without time. Their names are unique."""
    time_name: str = "time"
    started: datetime | None = None
    """The first row's date and time, where the file gives one."""
    texts: dict[str, Sequence[str]] = field(default_factory=dict)
    """Columns of words, such as comments: one string a row."""
    notes: tuple[str, ...] = ()
    """Sentences for the user about what was assumed or skipped."""
    lines: Sequence[int] | None = None
    """The line or sheet row that each row came from."""
    sheets: tuple[tuple[int, str], ...] = ()
    """For a workbook: the row (counted from 0) at which each sheet begins, and its name."""
    cut_short: bool = False
    """Whether the file ends in the middle of a row. That row is left out, with a note."""
    encoding: str | None = None
    """The encoding of a text file. It is None for the other formats."""
    is_time_unit_assumed: bool = False
    """Whether the time is in plain numbers without a unit, which were read as seconds."""

    def column(self, name: str) -> Column:
        """Returns the column with this name. Letter case matters only between similar names."""
        by_name = {column.name: column for column in self.columns}
        if (found := match_name(name, by_name)) is None:
            raise InputError(f"there is no column {name!r}", self.source, suggest(name, by_name))
        return by_name[found]

    def place(self, row: int, column: str = "") -> str:
        """Returns the file, line and column of a row (counted from 0), for an error."""
        return locate(self.source, self.sheets, self.lines, row, column)


class Place(str):
    """A position in a table as text, which also keeps its line and sheet, to show those rows."""

    line: int
    sheet: str

    @classmethod
    def of(cls, text: str, line: int, sheet: str) -> "Place":
        """Returns `text` as the position of this line. `sheet` is empty for a text file."""
        place = cls(text)
        place.line, place.sheet = line, sheet
        return place


def locate(
    source: str,
    sheets: Sequence[tuple[int, str]],
    lines: Sequence[int] | None,
    row: int,
    column: str,
) -> str:
    """Returns the position of a row as text: the file, the sheet, the line and the column."""
    named = f", column {column!r}" if column else ""
    if lines is None:
        return f"{source}, row {row + 1}{named}"
    sheet = [name for first_row, name in ((0, ""), *sheets) if first_row <= row][-1]
    where = f"sheet {sheet!r}, row" if sheet else "line"
    return Place.of(f"{source}, {where} {lines[row]}{named}", lines[row], sheet)
