"""Recognises the role of a row: a comment, names with a time heading, units or statistics."""

import re
from collections.abc import Sequence

from heatbench.core import match_name
from heatbench.files.tables.cells import is_timestamp, is_value, without_comment_mark
from heatbench.files.tables.labels import bare_spelling, looks_like_unit, split_label
from heatbench.files.tables.time import SURE, is_clock_format, time_rank

UNITS_KEY = re.compile(
    r"(?:\w+[ .] ?)?(?:units?|einheit(?:en)?|unités?|y_unit_label|ед\.? ?изм\.?|単位|单位"
    r"|единицы?(?: измерения)?) ?:?",
    re.IGNORECASE,
)
COUNTER_MARKS = ("TS", "RN", "NO.", "#")  # in a units row, under the time and the row number
_LIST_ENTRY = re.compile(
    r"(?:sig(?:nal)?|col(?:umn)?)\s?\d+(?:\s?[:=]|\t[^\t]*$)|\d+:\t", re.IGNORECASE
)
_STATISTIC_KEYS = ("kind", "type", "mode")
_STATISTIC = re.compile(
    r"avg|average|mean|smp|sample|min|max|std|tot|total|inst|tmn|tmx|smm|wvc", re.IGNORECASE
)


def is_comment(row: Sequence[str]) -> bool:
    """Returns whether the row begins with a comment mark."""
    return without_comment_mark(row[0]) is not None


def uncommented(row: list[str]) -> list[str]:
    """Returns the row without its comment mark. A lone # or % is a heading or a unit, and stays."""
    return [without_comment_mark(row[0]) or row[0], *row[1:]]


def filled(row: Sequence[str]) -> list[str]:
    """Returns the cells that are not empty."""
    return [cell for cell in row if cell]


def cell_at(row: Sequence[str], column: int) -> str:
    """Returns a cell, or an empty text if the row ends before it."""
    return row[column] if column < len(row) else ""


def is_statistics_row(row: Sequence[str]) -> bool:
    """Returns whether the row holds only `Avg` and the like. A first cell of `min` is a unit."""
    cells = filled(
        row[1:] if len(filled(row)) > 2 and row[0].casefold() in _STATISTIC_KEYS else row
    )
    return row[0].casefold() != "min" and all(map(_STATISTIC.fullmatch, cells))


def is_units_row(row: Sequence[str]) -> bool:
    """Returns whether the row, taken alone, holds units: by its key, or by half of its cells."""
    cells = [cell for cell in filled(row) if cell not in COUNTER_MARKS]
    if not cells or is_statistics_row(row):
        return not cells and len(filled(row)) > 1
    others = [cell for cell in cells if not is_unit(cell)]
    if UNITS_KEY.fullmatch(cells[0]):
        return not any(time_rank(split_label(cell)) == SURE for cell in others)
    if any(is_value(cell) or time_rank(split_label(cell)) for cell in others):
        return False
    return 2 * len(others) <= len(cells) and any(is_unit(c) and c != "1" for c in cells)


def is_unit(cell: str) -> bool:
    """Returns whether the cell looks like a unit or a clock format, or stands in brackets."""
    return (
        bare_spelling(cell) != cell or cell == "1" or looks_like_unit(cell) or is_clock_format(cell)
    )


def time_headings(row: list[str], time_column: str | None = None) -> dict[int, int]:
    """Returns the rank of each column that this row heads as time, with the highest first."""
    cells = filled(row)
    if len(cells) < 2 or is_value(cells[0]) or any(map(is_timestamp, cells)):
        return {}
    if is_statistics_row(row) or is_units_row(row) or _LIST_ENTRY.match("\t".join(cells)):
        return {}
    ranks = {}
    for index, cell in enumerate(row):
        label = split_label(cell)
        is_named = cell and time_column and match_name(time_column, (cell, label.name))
        ranks[index] = SURE + 1 if is_named else time_rank(label)
    return {index: ranks[index] for index in sorted(ranks, key=lambda j: -ranks[j]) if ranks[index]}
