"""Finds the header and the first row of data among the first rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from heatbench.core import find_unit, match_name
from heatbench.files.tables.cells import (
    is_gap,
    is_timestamp,
    is_value,
    is_word,
    without_comment_mark,
)
from heatbench.files.tables.labels import bare_spelling, split_label
from heatbench.files.tables.raw import Row
from heatbench.files.tables.time import SURE, is_clock_format, time_rank

UNITS_TAG = re.compile(r"(?:units?|y_unit_label|ед\.? ?изм\.?|единицы?(?: измерения)?):?", re.I)
_STATISTIC = re.compile(r"avg|average|mean|smp|sample|min|max|std|tot|total|inst", re.IGNORECASE)
LOGGER_MARKS = ("TS", "RN")  # what Campbell loggers put under the time and the record number


class Layout(NamedTuple):
    """Positions in the list of rows, not line numbers."""

    header: int | None
    first_data: int
    anchor: int
    """A column that holds a value in every row of data: the time column, if it is known."""
    names_time: bool


def find_layout(rows: Sequence[Row], time_column: str | None) -> Layout | None:
    """Returns the layout, or None if there are no data. `rows` must have no blank rows."""
    cells = [row for _, row in rows]
    return _by_time_heading(cells, time_column) or _by_values(cells)


def is_comment(row: Sequence[str]) -> bool:
    """Returns whether the row begins with a comment mark."""
    return without_comment_mark(row[0]) is not None


def uncommented(row: list[str]) -> list[str]:
    """A lone # or % is a heading or a unit, not a comment's mark."""
    return [without_comment_mark(row[0]) or row[0], *row[1:]]


def is_statistics_row(row: Sequence[str]) -> bool:
    """A logger's row of `Avg` and the like. With `min` in the first column, it is units."""
    return row[0].casefold() != "min" and all(_STATISTIC.fullmatch(cell) for cell in row if cell)


def is_units_row(row: Sequence[str]) -> bool:
    """Returns whether the row holds the units of the columns."""
    filled = [cell for cell in row if cell and cell not in LOGGER_MARKS]
    if not filled or is_statistics_row(row):
        return False
    if UNITS_TAG.fullmatch(filled[0]):
        return True
    others = [cell for cell in filled if not is_unit(cell)]
    if any(is_value(cell) or time_rank(split_label(cell)) for cell in others):
        return False
    return 2 * len(others) <= len(filled) and not all(map(is_value, filled))


def is_unit(cell: str) -> bool:
    """Returns whether the cell is a known unit, a clock format or a text in brackets."""
    return bare_spelling(cell) != cell or find_unit(cell) is not None or is_clock_format(cell)


def _by_time_heading(rows: list[list[str]], time_column: str | None) -> Layout | None:
    header: int | None = None
    columns: list[int] = []
    numeric_rows = 0
    for index, row in enumerate(rows):
        if not is_comment(row) and any(j < len(row) and is_value(row[j]) for j in columns):
            break
        found = _time_headings(uncommented(row), time_column)
        outranked = header is not None and is_comment(row) and not is_comment(rows[header])
        if found and not outranked:
            header, columns = index, found
        numeric_rows = numeric_rows + 1 if _is_all_values(row) else 0
        if numeric_rows > 1 and header is None:
            return None
    if header is None:
        return None
    # A row with a slip in its time cell is still data, and must be refused, not passed over.
    for index in range(header + 1, len(rows)):
        row = rows[index]
        if any(map(is_value, row)) and not is_comment(row) and not is_units_row(row):
            if _numbers_the_columns(row, rows[index + 1 : index + 2]):
                continue
            if is_comment(rows[header]) and _is_better_header(rows[header + 1 : index]):
                return None
            return Layout(header, index, columns[0], True)
    return None


def _is_better_header(between: list[list[str]]) -> bool:
    return any(not is_comment(row) and not is_units_row(row) for row in between)


def _time_headings(row: list[str], time_column: str | None) -> list[int]:
    """The columns that the row heads as time, the surest first."""
    filled = [cell for cell in row if cell]
    if len(filled) < 2 or is_value(filled[0]) or any(map(is_timestamp, row)) or is_units_row(row):
        return []
    if is_statistics_row(row):
        return []
    ranks = {}
    for index, cell in enumerate(row):
        label = split_label(cell)
        is_named = cell and time_column and match_name(time_column, (cell, label.name))
        ranks[index] = SURE + 1 if is_named else time_rank(label)
    return sorted(filter(ranks.get, ranks), key=lambda index: -ranks[index])


def _is_all_values(row: list[str]) -> bool:
    return sum(map(is_value, row)) > 1 and not any(map(is_word, row))


def _numbers_the_columns(row: list[str], following: list[list[str]]) -> bool:
    """A row of 1, 2, 3 under the header, where it cannot be data because time then starts over."""
    filled = [cell for cell in row if cell]
    if not following or len(filled) < 3 or filled != [str(n + 1) for n in range(len(filled))]:
        return False
    first = next(filter(None, following[0]))
    return is_timestamp(first) or re.fullmatch(r"0+(?:[.,]0*)?", first) is not None


def _by_values(rows: list[list[str]]) -> Layout | None:
    plain = [index for index, row in enumerate(rows) if not is_comment(row)]
    for index, following in zip(plain, [*plain[1:], *plain[-1:]], strict=True):
        row = rows[index]
        anchor = next((j for j, cell in enumerate(rows[following]) if is_value(cell)), len(row))
        if anchor >= len(row) or not is_value(row[anchor]) or sum(map(bool, row)) < 2:
            continue
        if anchor and is_word(row[0]) and sum(map(is_value, row)) < 2:
            continue  # a setting, such as "Rate, 10"
        header = _header_above(rows, index)
        if header is not None and any(map(is_value, rows[header])):
            higher = _header_above(rows, header)
            if higher is not None and not any(map(is_value, rows[higher])):
                header, index = higher, header
        return Layout(header, index, anchor, False)
    return None


def _header_above(rows: list[list[str]], first_data: int) -> int | None:
    data_cells = sum(not is_gap(cell) for cell in rows[first_data])
    units = None
    for index in reversed(range(first_data)):
        row = uncommented(rows[index])
        if is_units_row(row):
            units = index
        elif not is_statistics_row(row):
            filled = sum(map(bool, row))
            if (filled > 1 or not row[0]) and 2 * filled >= data_cells:
                return units if any(map(is_timestamp, row)) else index
            if not is_comment(rows[index]):
                break
    return units
