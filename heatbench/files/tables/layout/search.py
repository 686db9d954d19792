"""Finds the table among the first rows: the largest block of numbers, and its row of names.

Blocks under the same names are one table. A table with a time column is preferred to any other.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import NamedTuple

from heatbench.core import find_unit
from heatbench.files.tables.cells import is_gap, is_number, is_timestamp, is_value, is_word
from heatbench.files.tables.labels import split_label
from heatbench.files.tables.layout.roles import (
    cell_at,
    filled,
    is_comment,
    is_statistics_row,
    is_units_row,
    time_headings,
    uncommented,
)
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import Row
from heatbench.files.tables.time import LIKELY, SURE

_CELLS_CLASSIFIED = 24
_ROWS_SAMPLED = 5
_NAMES_CONSTANTS = re.compile(
    r".*:|.*\b(?:gain|offset|scal(?:e|ing)|span|zero|slope|factor|range|ratio|cal\w*|base ?line"
    r"|min\w*|max\w*|av(?:g|erage)|mean|limit|depth|position|serial|ch|channel|id|no)\b.*",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    """Where a table stands. The positions are in the list of rows, not line numbers."""

    names: int | None
    first_data: int
    anchor: int
    """A column that holds a value in every row of data: the time column, if it is known."""
    has_time: bool
    """Whether the names include a time heading, or the rows have timestamps."""
    numeric: frozenset[int]
    """The columns that hold numbers."""


class _Block(NamedTuple):
    """Consecutive rows that begin in the same way, and hold values."""

    rows: list[int]
    has_labels: bool
    """Whether each row begins with a word, as settings and calibration constants do."""
    values: dict[int, str]
    """A value from each column that has one."""
    width: int


@dataclass
class _Table:
    names: int | None
    time_column: int | None
    blocks: list[_Block] = field(default_factory=list)

    @property
    def main(self) -> _Block:
        return max(self.blocks, key=lambda block: (not block.has_labels, len(block.rows)))

    @property
    def rows(self) -> int:
        return sum(len(block.rows) for block in self.blocks)

    @property
    def has_time(self) -> bool:
        has_stamps = any(map(is_timestamp, self.main.values.values()))
        is_log = self.rows > 1 and not self.main.has_labels
        return self.time_column is not None or (has_stamps and is_log)


def is_second_table(rows: int, rows_of_table: int) -> bool:
    """Returns whether a block of numbers beside the table is too long to be settings or results."""
    return rows >= max(3, min(rows_of_table, 30))


def find_layout(rows: Sequence[Row], options: TableOptions) -> Layout | None:
    """Returns the layout, or None if there are no data. `rows` must have no blank rows."""
    search = _Search(rows, options)
    if not (tables := search.tables()):
        return None
    best = max(tables, key=lambda t: (t.has_time, t.rows * len(t.main.values)))
    # An earlier log is never skipped: reading starts there, and is refused at the second one.
    for table in tables[: tables.index(best)]:
        is_alike = (
            table.time_column == best.time_column
            and table.main.values.keys() == best.main.values.keys()
        )
        is_log = table.has_time and not table.main.has_labels
        if options.first_row or (is_log and (is_alike or is_second_table(table.rows, best.rows))):
            return search.layout_of(table)
    return search.layout_of(best)


class _Search:
    def __init__(self, rows: Sequence[Row], options: TableOptions) -> None:
        self._rows, self._options = [row for _, row in rows], options
        lines = [line for line, _ in rows]
        header_end = max(options.names_row or 0, options.units_row or 0)
        self._lowest = bisect_left(lines, options.first_row or header_end + 1)
        self._stated = lines.index(options.names_row) if options.names_row in lines else None
        self._units = lines.index(options.units_row) if options.units_row in lines else None
        self._headings = cache(self._headings_in)

    def tables(self) -> list[_Table]:
        tables: dict[object, _Table] = {}
        previous: _Table | None = None
        for block in self._blocks():
            names, column = self._names_with_time(block)
            key = block.rows[0] if names is None else tuple(self._rows[names])
            if names is None and previous and self._continues(previous, block):
                table = previous
            else:
                table = tables.setdefault(key, _Table(names, column))
            table.blocks.append(block)
            previous = previous if block.has_labels and previous else table
        return list(tables.values())

    def layout_of(self, table: _Table) -> Layout:
        main, names, first = table.main, table.names, table.blocks[0].rows[0]
        stamps = [column for column, cell in main.values.items() if is_timestamp(cell)]
        anchor = table.time_column
        if anchor is None:
            anchor = min(stamps or main.values)
        if self._options.names_row is None and names is None:
            names = self._names_above(first, main)
        if self._options.first_row:
            first = self._lowest
        elif names is not None:
            below = range(max(names + 1, self._lowest), main.rows[0] + 1)
            first = next((i for i in below if self._is_data(i, anchor, main)), main.rows[0] + 1)
        values = {
            j: cell
            for block in (main, *table.blocks)
            if not block.has_labels or block is main
            for j, cell in block.values.items()
        }
        numeric = frozenset(j for j, cell in values.items() if not is_timestamp(cell))
        return Layout(names, first, anchor, table.has_time, numeric)

    def _blocks(self) -> Iterator[_Block]:
        plain = [i for i in range(self._lowest, len(self._rows)) if not is_comment(self._rows[i])]
        for shape, group in groupby(plain, self._shape):
            rows = list(group)
            sample = [self._rows[i] for i in {*rows[:_ROWS_SAMPLED], rows[-1]}]
            if shape is not None:
                values = {j: cell for row in sample for j, cell in enumerate(row) if is_value(cell)}
                width = max(len(filled(row)) for row in sample)
                if max(map(len, sample)) > 1 or self._options.sample_period:
                    yield _Block(rows, shape[0], values, width)

    def _shape(self, index: int) -> tuple[bool, int, bool] | None:
        """Returns what rows of one block have in common, or None for a row that is not data."""
        row = self._rows[index][:_CELLS_CLASSIFIED]
        values = (column for column, cell in enumerate(row) if is_value(cell))
        if (first := next(values, None)) is None:
            return None
        has_label = any(map(is_word, row[:first]))
        if has_label and next(values, None) is None:
            return None  # a setting, such as "Rate, 10"
        return has_label, first, is_timestamp(row[first])

    def _headings_in(self, index: int) -> dict[int, int]:
        row = self._rows[index]
        if index == self._units or is_value(filled(row)[0]):
            return {}
        return time_headings(uncommented(row), self._options.time_column)

    def _names_with_time(self, block: _Block) -> tuple[int | None, int | None]:
        """Returns the nearest row above that heads one of the block's columns as time."""
        start = block.rows[0]
        if self._options.names_row is not None:
            found = {} if self._stated is None else self._headings(self._stated)
            return self._stated, next((j for j in found if j in block.values), None)
        for index in reversed(range(start)):
            column = next((j for j in self._headings(index) if j in block.values), None)
            if column is None or not self._may_be_names(index, column, block):
                continue
            times = {cell_at(self._rows[i], column) for i in block.rows}
            if len(times) == 1 and len(block.rows) > 2 and not is_timestamp(*times):
                return None, None  # a constant is a setting
            # A logger may repeat "Time" in its row of units.
            if index and any(map(find_unit, self._rows[index])):
                index -= self._headings(index - 1).get(column, 0) >= min(
                    LIKELY, self._headings(index)[column]
                )
            return index, column
        return None, None

    def _may_be_names(self, index: int, column: int, block: _Block) -> bool:
        row, below = self._rows[index], self._rows[index + 1]
        between = self._rows[index + 1 : block.rows[0]]
        if is_comment(row):  # only if there is no other header
            others = (each for each in between if not is_comment(each) and not is_units_row(each))
            if any(not any(map(is_value, each)) and _is_wide(each, block) for each in others):
                return False
        cells = filled(row)
        is_sure = self._headings(index)[column] >= SURE
        is_pair = len(cells) == 2 and (len(between) > 3 or is_value(cells[1]))
        if is_pair and (block.width > 2 or not (is_sure or split_label(row[column]).spelling)):
            # It is a setting, such as "Time Correction, None" or "Time, 600", or merged cells.
            return not cell_at(below, column) and not is_value(cells[1])
        is_merged = not cell_at(below, column) and _is_wide(below, block)
        return not between or is_merged or _is_wide(row, block)

    def _continues(self, table: _Table, block: _Block) -> bool:
        """Returns whether a block without a time heading is the next part of the same table."""
        last = table.blocks[-1]
        if (last.has_labels, last.width) != (block.has_labels, block.width):
            return False
        header = self._rows[: table.blocks[0].rows[0]]
        between = self._rows[last.rows[-1] + 1 : block.rows[0]]
        wide = (row for row in between if _is_wide(row, block) and not is_comment(row))
        is_alike = self._shape(last.rows[0]) == self._shape(block.rows[0])
        return is_alike and all(row in header or any(map(is_value, row)) for row in wide)

    def _names_above(self, first: int, block: _Block) -> int | None:
        """Returns the nearest row that is as wide as the data, if none has a time heading."""
        fallback, is_adjacent = None, True
        for index in reversed(range(first)):
            row = uncommented(self._rows[index])
            if index == self._units or is_statistics_row(row):
                continue
            if [cell.casefold() for cell in filled(row)] == ["time"] and block.width > 1:
                break  # only the first column has a name
            if is_units_row(row):
                fallback = index
            elif _is_wide(row, block) and (is_adjacent or len(filled(row)) == block.width):
                if any(map(is_timestamp, row)):
                    break
                if not any(map(is_value, row)):
                    return index
                fallback = index if is_adjacent and is_word(filled(row)[0]) else fallback
            elif fallback is not None or len(filled(row)) > 1:
                break
            else:
                is_adjacent &= is_comment(self._rows[index])
        return fallback

    def _is_data(self, index: int, anchor: int, main: _Block) -> bool:
        """Returns whether a row under the names is data. A mistyped one is, to be refused."""
        row = self._rows[index]
        cells, time = filled(row), cell_at(row, anchor)
        if is_comment(row) or not any(map(is_value, cells)) or is_units_row(row):
            return False
        if index < main.rows[0] and len(cells) > 1 and all(map(is_timestamp, cells)):
            return False  # when each channel was started
        if not time and any(map(is_units_row, self._rows[index + 1 : main.rows[0]][:3])):
            return False
        if not is_word(cells[0]) or main.has_labels:
            return not _numbers_the_columns(cells, self._rows[index + 1 : index + 2])
        if _NAMES_CONSTANTS.fullmatch(cells[0]) or is_gap(time):
            return False
        if is_value(time):  # a word in the column of row numbers is a label
            return len(main.rows) < 3 or not is_number(main.values.get(0, ""))
        is_typing_error = len(time) < 3 or re.search(r"\d", time)
        is_alone = index + 1 == main.rows[0] and not any(map(is_value, self._rows[index - 1]))
        is_like_data = len(cells) >= main.width and is_number(main.values.get(anchor, ""))
        return bool(is_typing_error or (is_alone and is_like_data))


def _is_wide(row: list[str], block: _Block) -> bool:
    count = len(filled(row))
    return (count > 1 or not row[0] or block.width == 1) and 2 * count >= block.width


def _numbers_the_columns(cells: list[str], following: list[list[str]]) -> bool:
    """Returns whether the row is 1, 2, 3 and cannot be data, because the time then starts over."""
    if not following or len(cells) < 3 or cells != [str(n + 1) for n in range(len(cells))]:
        return False
    first = filled(following[0])[0]
    return is_timestamp(first) or re.fullmatch(r"0+(?:[.,]0*)?", first) is not None
