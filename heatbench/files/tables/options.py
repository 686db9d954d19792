"""The options of the table reader."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

from heatbench.core import InputError, limits, option

_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_ROW_RANGE = re.compile(r" *([0-9]{1,12})(?: *- *([0-9]{1,12}))? *")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table. An option that is None is detected from the file.

    Rows are counted from 1, as a text editor or a spreadsheet numbers them.
    """

    encoding: str | None = None
    sheet: str | None = None
    """A workbook's sheet, a TDMS group or a MATLAB variable: its name, or its number from 1."""
    time_column: str | None = None
    """A column's name, or its number counted from 1."""
    decimal: str | None = None
    """The decimal mark: '.' or ','."""
    date_order: str | None = None
    """'dmy', 'mdy' or 'ymd'."""
    separator: str | None = None
    """What stands between the cells of a text file: one character, 'tab' or 'space'."""
    names_row: int | None = None
    """The row of the columns' names, or 0 if there is none."""
    units_row: int | None = None
    """The row of the columns' units, or 0 if there is none."""
    first_row: int | None = None
    """The first row of data."""
    last_row: int | None = None
    """The last row of data. -1 is the last row that is not empty, -2 the one before it."""
    skip_rows: str | None = None
    """The rows to leave out, such as '12,40-45'."""
    column_units: Mapping[str, str] | None = field(default=None, hash=False)
    """Units by a column's name or number. '*' stands for all columns that have no unit."""
    missing: Sequence[str] | None = field(default=None, hash=False)
    """The words or numbers that mark a missing reading, besides the usual ones."""
    sample_period: float | None = None
    """The constant time between rows in s, used in place of a time column."""

    def __post_init__(self) -> None:
        for name in ("sheet", "time_column", "skip_rows"):
            if isinstance(number := getattr(self, name), int):
                object.__setattr__(self, name, str(number))
        header_end = max(self.names_row or 0, self.units_row or 0)
        first, last, period = self.first_row, self.last_row, self.sample_period
        separator = self.separator_character
        limits.FOOTER_ROWS.check(-(last or 0), option("last_row"))
        for name, is_valid, expected in (
            ("decimal", self.decimal in (".", ","), "a decimal mark. Use '.' or ','"),
            ("date_order", self.date_order in ("dmy", "mdy", "ymd"), "an order: dmy, mdy or ymd"),
            ("separator", re.fullmatch(r'[^\w"\r\n\0]', separator), "a sign, 'tab' or 'space'"),
            ("names_row", (self.names_row or 0) >= 0, "a row's number, or 0 for none"),
            ("units_row", (self.units_row or 0) >= 0, "a row's number, or 0 for none"),
            ("units_row", self.units_row != self.names_row or not header_end, "a row of its own"),
            ("first_row", (first or 0) > header_end, "a row below the names and the units"),
            (
                "last_row",
                last and (last >= (first or header_end + 1) or last < 0),
                "a row of data, counted from the start or (with a minus) from the end",
            ),
            ("skip_rows", self.skipped_ranges, "a list of rows, such as 12,40-45"),
            ("missing", not isinstance(self.missing, str), "a list of texts"),
            ("sample_period", period and 0 < period < math.inf, "a time above zero"),
            ("sample_period", self.time_column is None, "allowed together with a time column"),
        ):
            if (given := getattr(self, name)) is not None and not is_valid:
                raise InputError(f"{given!r} is not {expected}", option(name))

    @property
    def separator_character(self) -> str:
        """The separator itself, or an empty text if none is given."""
        return _NAMED_SEPARATORS.get((self.separator or "").casefold(), self.separator or "")

    @property
    def skipped_ranges(self) -> list[range]:
        """The rows of `skip_rows`. The list is empty if that is not given or not valid."""
        found = [_ROW_RANGE.fullmatch(each) for each in (self.skip_rows or "").split(",")]
        ranges = [range(int(m[1]), int(m[2] or m[1]) + 1) if m else range(0) for m in found]
        return ranges if all(ranges) else []

    def given(self) -> dict[str, object]:
        """Returns the options that are not None, by name."""
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}

    def overridden_by(self, other: "TableOptions | None") -> "TableOptions":
        """Returns these options with those that `other` gives in their place. Units are merged."""
        changes = other.given() if other else {}
        if other and other.column_units:
            changes["column_units"] = {**(self.column_units or {}), **other.column_units}
        if changes.keys() & {"time_column", "sample_period"}:
            changes = {"time_column": None, "sample_period": None} | changes
        return replace(self, **changes)  # type: ignore[arg-type]
