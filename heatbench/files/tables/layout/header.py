"""Combines the rows above the data into one label for each column."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

from heatbench.core import InputError, Kind, find_unit, option
from heatbench.files.tables.cells import is_timestamp, is_value
from heatbench.files.tables.labels import Label, bare_spelling, split_label, with_unit
from heatbench.files.tables.layout.roles import (
    COUNTER_MARKS,
    UNITS_KEY,
    cell_at,
    filled,
    is_comment,
    is_statistics_row,
    is_unit,
    is_units_row,
    time_headings,
    uncommented,
)
from heatbench.files.tables.layout.search import Layout
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import Row
from heatbench.files.tables.time import LIKELY, is_clock_format, time_rank

_NAME_KEYS = ("tag(?: ?comment| ?name)?", "(?:channel |signal |ch )?(?:name|label)s?", "ch|channel")
"""The keys of rows that name the channels, in the order of preference."""
_LISTED_SIGNAL = re.compile(r"([^\W\d]+|(?=\d+:))\.? ?#?(\d{1,5}) ?[:=\t ] *(\S.*)", re.DOTALL)


class Header:
    """The labels of a table's columns, and the rows above the data that were not used for them."""

    def __init__(
        self,
        rows: Sequence[Row],
        layout: Layout,
        options: TableOptions,
        place: Callable[[int], str],
        has_no_empty_cells: bool,
    ) -> None:
        self.labels: list[Label] = []
        self.is_signal_list, self._has_no_empty_cells = False, has_no_empty_cells
        self._layout, self._options, self._place = layout, options, place
        self._above = dict(enumerate(rows[: layout.first_data]))
        self._data = rows[layout.first_data][1]
        self._width = max(column for column, cell in enumerate(self._data) if cell) + 1
        for name, line in (("names_row", options.names_row), ("units_row", options.units_row)):
            if line and line not in dict(self._above.values()):
                cause = f"row {line} is empty, or is not above the data"
                raise InputError(cause, place(line), f"Check {option(name)}.")
        names = layout.names
        is_headed = names is not None and time_headings(uncommented(rows[names][1]))
        may_search = options.names_row is None and not is_headed
        if not (may_search and (self._read_signal_list() or self._read_keyed_rows())):
            self._read_names()
        for index, (line, row) in list(self._above.items()):
            if line == options.units_row:
                self._add_units(index, uncommented(row))
        while self.labels and self.labels[-1] == Label():
            self.labels.pop()
        self.unused = list(self._above.values())

    def _read_signal_list(self) -> bool:
        """Reads lines such as `Sig1 Time (min)`, `Column 2: T` or `2: T`, one for each column."""
        lists: dict[str, dict[int, tuple[int, str]]] = {}
        for index, (_, row) in self._above.items():
            if match := _LISTED_SIGNAL.fullmatch(" ".join(filled(uncommented(row)))):
                lists.setdefault(match[1], {})[int(match[2])] = index, match[3]
        for entries in lists.values():
            if sorted(entries) in ([*range(self._width)], [*range(1, self._width + 1)]):
                labels = [split_label(entries[number][1]) for number in sorted(entries)]
                if any(map(time_rank, labels)):
                    self.labels, self.is_signal_list = labels, True
                    for index, _ in entries.values():
                        del self._above[index]
                    return True
        return False

    def _read_keyed_rows(self) -> bool:
        """Reads a recorder's rows that begin with Ch, Tag and Unit, over timestamps."""
        if not any(map(is_timestamp, self._data)):
            return False
        names = [self._keyed_row(re.compile(f"(?:{key})[.:]?", re.I)) for key in _NAME_KEYS]
        if not any(names):
            return False
        units = self._keyed_row(UNITS_KEY) if self._options.units_row is None else []
        self.labels = [
            with_unit(split_label(next(filter(None, cells), "")), unit, self._place(1))
            for unit, *cells in zip_longest(units, *names, fillvalue="")
        ]
        return True

    def _keyed_row(self, key: re.Pattern[str]) -> list[str]:
        """Takes the nearest row with this key that has tags, or cells over half of the numbers."""
        for index, (_, row) in reversed(self._above.items()):
            row = uncommented(row)
            start = row.index(filled(row)[0]) + 1
            has_some_tags = key.fullmatch("tag") and len(row) >= self._width and any(row[start:])
            if key.fullmatch(row[start - 1]) and (
                has_some_tags or self._covers_numbers(row, start)
            ):
                del self._above[index]
                return [""] * start + row[start:]
        return []

    def _covers_numbers(self, row: list[str], start: int) -> bool:
        numeric = [j for j in self._layout.numeric if j >= start and j != self._layout.anchor]
        count = sum(bool(cell_at(row, column)) for column in numeric)
        fits = not any(row[len(self._data) :])
        return fits and 2 * count >= len(numeric) and (count > 1 or len(numeric) == count == 1)

    def _read_names(self) -> None:
        if (at := self._layout.names) is None:
            return
        line, names = self._above.pop(at)
        self.labels = [split_label(cell) for cell in uncommented(names)]
        if is_units_row(names) and self._options.names_row is None:
            self.labels = [
                Label(cell, bare_spelling(cell)) if is_unit(cell) else split_label(cell)
                for cell in uncommented(names)
            ]
        if self._options.units_row is not None:
            return
        below = {i: row for i, (_, row) in self._above.items() if i > at}
        units = next((i for i in below if UNITS_KEY.fullmatch(filled(below[i])[0])), None)
        units = units or next((i for i in below if self._holds_units(below[i])), None)
        for index, row in below.items():
            is_plain = not (is_comment(row) or is_statistics_row(row) or any(map(is_value, row)))
            if is_plain and index == at + 1 != units and any(row[1:]) and "=" not in "".join(row):
                self._add_lower_row(index, row, are_units_apart=units is not None)
        if units is not None:
            self._add_units(units, uncommented(below[units]))
        own = _padded(self.labels, self._width)
        named = [own[column] for column in self._layout.numeric if column < len(own)]
        if not _are_distinct(named) and self._options.names_row is None and self._read_keyed_rows():
            self.labels = _stacked(_spread(_padded(self.labels, len(own)), own), own)
        elif units is None and (keyed := self._keyed_row(UNITS_KEY)):
            self.labels = self._with_units(keyed, line)
        elif at - 1 in self._above and not any(map(is_value, self._above[at - 1][1][1:])):
            self._add_upper_row(at - 1, line, may_hold_units=units is None)
        if units is None and not any(label.spelling for label in self.labels):
            for index in {at - 2, at - 3} & self._above.keys():
                row = uncommented(self._above[index][1])
                if is_units_row(row) and _is_time_unit(cell_at(row, self._layout.anchor)):
                    self._add_units(index, row)

    def _holds_units(self, row: list[str]) -> bool:
        """Returns whether a row under the names has units under the time or under the numbers."""
        if is_units_row(uncommented(row)):
            return True
        if is_comment(row) or is_statistics_row(row):
            return False
        cells = filled([cell_at(row, column) for column in self._layout.numeric])
        if any(is_value(cell) and cell != "1" for cell in cells):
            return False
        known = [cell for cell in cells if find_unit(cell) and (len(cell) > 1 or cell in "K%V")]
        return bool(known) or _is_time_unit(cell_at(row, self._layout.anchor))

    def _add_units(self, index: int, row: list[str]) -> None:
        if UNITS_KEY.fullmatch(row[0]):
            row = row[1:] if len(filled(row)) > self._width else ["", *row[1:]]
        # Between blanks, the unit that a row counter lacks leaves no empty cell.
        anchor = self._layout.anchor
        if len(row) + anchor == self._width and _is_time_unit(row[0]):
            row = [""] * anchor + row
        line = self._above.pop(index)[0]
        is_short = 1 < len(row) <= max(self._layout.numeric, default=0) and all(row)
        if is_short and self._has_no_empty_cells and line != self._options.units_row:
            mend = (
                f"Give {option('units_row', line)} if they belong to the first columns,"
                f" or {option('units_row', 0)} with {option('column_units')}."
            )
            raise InputError("there are fewer units than columns", self._place(line), mend)
        self.labels = self._with_units(row, line)

    def _with_units(self, row: list[str], line: int) -> list[Label]:
        labels = []
        for column, (label, cell) in enumerate(zip_longest(self.labels, row)):
            is_text = column not in self._layout.numeric and cell_at(self._data, column)
            if not cell or bare_spelling(cell) in COUNTER_MARKS or (is_text and not is_unit(cell)):
                cell = ""
            labels.append(with_unit(label or Label(), cell, self._place(line)))
        return labels

    def _add_lower_row(self, index: int, row: list[str], are_units_apart: bool) -> None:
        lower = _padded([split_label(cell) for cell in row], len(self.labels))
        upper = _padded(self.labels, len(lower))
        pairs = list(zip(upper, lower, strict=True))
        place = self._place(self._above.pop(index)[0])
        is_wrapped = all(re.fullmatch(r"[A-ZА-Я][a-zа-я ]{3,}.*", cell) for cell in filled(row))
        if not _are_distinct([top for top, bottom in pairs[: self._width] if bottom.name]):
            self.labels = _stacked(_spread(upper, lower), lower)
        elif is_wrapped and not any(top.spelling or is_unit(low.name) for top, low in pairs):
            self.labels = [Label(f"{a.name} {b.name}".strip(), b.spelling) for a, b in pairs]
        else:
            # The names are complete, so a single word under one is a unit that is not known.
            for column, (top, bottom) in enumerate(pairs):
                is_other = are_units_apart or top.spelling or " " in bottom.name
                upper[column] = with_unit(
                    top, bottom.spelling or bottom.name * (not is_other), place
                )
            self.labels = upper

    def _add_upper_row(self, index: int, names_line: int, may_hold_units: bool) -> None:
        line, row = self._above[index]
        cells, anchor = uncommented(row), self._layout.anchor
        over_time = cell_at(cells, anchor)
        # Above the names, "Sample, A" is a setting: the cell over the time tells them apart.
        if may_hold_units and (
            not over_time or _is_time_unit(over_time) or anchor not in self._layout.numeric
        ):
            is_full = len(filled(cells)) > 1 or self._covers_numbers(cells, 0)
            if (
                is_full
                and self._holds_units(cells)
                and (not filled(cells[:1]) or is_unit(cells[0]))
            ):
                self._add_units(index, cells)
                return
        upper = _padded([split_label(cell) for cell in row], len(self.labels))[: len(self.labels)]
        is_setting = row[0] and not time_rank(upper[0]) and len(filled(row)) <= 2
        if is_setting or is_comment(row) or line < names_line - 1 or any(map(is_value, row)):
            return
        if is_statistics_row(row) or any(cell.endswith((":", "=")) for cell in row):
            return
        # A title often stands over the time column, and is no group's name.
        upper[: anchor + 1] = [each if time_rank(each) else Label() for each in upper[: anchor + 1]]
        if (merged := _stacked(_spread(upper, self.labels), self.labels)) != self.labels:
            self.labels = merged
            del self._above[index]


def _is_time_unit(cell: str) -> bool:
    return find_unit(cell, Kind.TIME) is not None or is_clock_format(cell)


def _spread(upper: list[Label], lower: list[Label]) -> list[Label]:
    """A merged cell is saved in its first column only."""
    spread: list[Label] = []
    for top, bottom in zip(upper, lower, strict=False):
        spans = spread and top == Label() and bottom.name and not time_rank(spread[-1])
        spread.append(spread[-1] if spans else top)
    return spread


def _stacked(upper: list[Label], lower: list[Label]) -> list[Label]:
    """Groups over columns: the lower names serve if they tell the columns apart."""
    pairs = list(zip(upper, lower, strict=True))
    lower_serves = _are_distinct([bottom for bottom in lower if bottom.name])
    upper_serves = _are_distinct([top for top, bottom in pairs if top.name and bottom.name])
    labels = []
    for top, bottom in pairs:
        if lower_serves:
            name = bottom.name or top.name
        elif upper_serves and time_rank(bottom) < LIKELY:
            name = top.name or bottom.name
        else:
            name = f"{top.name * (time_rank(bottom) < LIKELY)} {bottom.name}".strip()
        inherited = top.spelling if top.unit or not bottom.name else ""
        labels.append(Label(name, bottom.spelling or inherited))
    return labels


def _padded(labels: list[Label], length: int) -> list[Label]:
    return labels + [Label()] * (length - len(labels))


def _are_distinct(labels: list[Label]) -> bool:
    names = [label.name for label in labels]
    return all(names) and len(set(names)) == len(names)
