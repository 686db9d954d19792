"""Parses a column of texts as numbers."""

import math
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, InputError, Kind, Unit, find_unit, option
from heatbench.files.tables.cells import (
    CELL_BOUNDARY,
    UNCALCULATED,
    Cells,
    is_gap,
    is_number,
    split_number,
    unpack,
)
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable, quoted

_OVERLOAD = 9.9e37  # what SCPI instruments send for an overload or an open input
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ROWS_SAMPLED = 20
_NOT_PLAIN = re.compile(r"[^0-9.,eE+\- \0]|,(?!\d)")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?")
_UNGROUPED = re.compile(r"\d*([.,]?)\d*")
_CONVERTIBLE = (Kind.TIME, Kind.FRACTION)


class Numbers(NamedTuple):
    """The values of a column, their unit, and the rows that mark a failed reading."""

    values: Floats
    unit: Unit | None
    """The unit of the heading, or else the unit written in the cells."""
    fault_rows: list[int]


def read_numbers(
    raw: RawTable, column: RawColumn, decimals: DecimalMarks, unit: Unit | None
) -> Numbers:
    """Parses a column whose cells must all be numbers or gaps. `unit` is that of the heading."""
    if isinstance(column.cells, Cells):
        values, unit, fault_rows = _Parser(raw, column, column.cells, decimals).read(unit)
    else:
        values, fault_rows = np.require(np.asarray(column.cells), np.float64, "W"), []
    codes = [float(each) for each in raw.missing if _PLAIN_NUMBER.fullmatch(each)]
    overloaded = np.flatnonzero((np.abs(values) >= _OVERLOAD) | np.isin(values, codes))
    values[overloaded] = np.nan
    return Numbers(values, unit, sorted([*fault_rows, *overloaded.tolist()]))


def first_numbers(column: RawColumn) -> list[float]:
    """Returns a column's first values, or an empty list if they are not all plain numbers."""
    if isinstance(column.cells, Datetimes):
        return []
    cells = [str(cell).replace(",", ".") for cell in islice(column.cells, _ROWS_SAMPLED)]
    return list(map(float, cells)) if all(map(_PLAIN_NUMBER.fullmatch, cells)) else []


def counts_rows(column: RawColumn) -> bool:
    """Returns whether the column begins with whole numbers that rise by one."""
    numbers = first_numbers(column)
    return len(numbers) > 1 and numbers[0].is_integer() and set(np.diff(numbers)) == {1}


def count_numbers_and_words(cells: Cells) -> tuple[int, int]:
    """Returns how many cells are numbers and how many are words."""
    numbers = words = 0
    for block in cells.blocks:
        if not isinstance(block, str):
            numbers += int(np.isfinite(block).sum())
            continue
        for cell, count in Counter(unpack(block)).items():
            if is_number(cell):
                numbers += count
            elif not is_gap(cell):
                words += count
    return numbers, words


class _Parser:
    def __init__(
        self, raw: RawTable, column: RawColumn, cells: Cells, decimals: DecimalMarks
    ) -> None:
        self._raw, self._column, self._cells, self._decimals = raw, column, cells, decimals
        self._is_decimal = {mark: decimals.is_decimal(mark, cells) for mark in ".,"}
        self._fault_rows: list[int] = []
        self._rows_by_suffix: dict[str, list[int]] = {}

    def read(self, unit: Unit | None) -> Numbers:
        parts, start = [np.empty(0)], 0
        for block in self._cells.blocks:
            part = self._parse_block(block) if isinstance(block, str) else block
            parts.append(self._parse_cells(str(block), start) if part is None else part)
            start += len(parts[-1])
        values = np.concatenate(parts)
        if self._rows_by_suffix:
            unit = self._apply_suffixes(values, unit)
        return Numbers(values, unit, self._fault_rows)

    def _parse_block(self, block: str) -> Floats | None:
        if _NOT_PLAIN.search(block) or any(m in block and not self._is_decimal[m] for m in ".,"):
            return None
        filled = f"{CELL_BOUNDARY}nan{CELL_BOUNDARY}"
        block = (
            block.replace(",", ".")
            .replace(CELL_BOUNDARY * 2, filled)
            .replace(CELL_BOUNDARY * 2, filled)
        )
        try:
            return np.array(unpack(block), dtype=np.float64)
        except ValueError:
            return None

    def _parse_cells(self, block: str, start: int) -> Floats:
        values = []
        known: dict[str, tuple[float, str]] = {}
        for row, cell in enumerate(map(str.strip, unpack(block)), start):
            if cell not in known:
                try:
                    known[cell] = self._parse(cell, row)
                except InputError as error:
                    place = self._raw.place(row, self._column)
                    raise InputError(error.cause, place, error.mend) from None
            value, suffix = known[cell]
            values.append(value)
            if suffix:
                self._rows_by_suffix.setdefault(suffix, []).append(row)
            elif cell and math.isnan(value):
                self._fault_rows.append(row)
        return np.array(values, dtype=np.float64)

    def _parse(self, cell: str, row: int) -> tuple[float, str]:
        if cell in self._raw.missing:
            return math.nan, ""
        if parts := split_number(cell):
            sign, digits, exponent, suffix = parts
            if plain := self._plain(digits, bool(exponent)):
                return float(f"{sign}{plain}{exponent}"), suffix
        elif is_gap(cell):
            return math.nan, ""
        elif cell == UNCALCULATED:
            raise InputError(
                "the formula was saved without its value",
                mend="Open the workbook in a spreadsheet program and save it again.",
            )
        mend = (
            f"Correct the cell, or give {option('missing', [cell[:60]])} if it marks a missing"
            f" reading. {option('skip_rows')} leaves out a row that is not data."
        )
        if self._column.is_time:
            mend = f"Correct the cell. {self._raw.other_times(row)}"
        raise InputError(f"{quoted(cell)} is not a number", mend=mend)

    def _plain(self, digits: str, has_exponent: bool) -> str | None:
        """Returns the digits with a decimal point and without thousands marks."""
        if match := _UNGROUPED.fullmatch(digits):
            mark = match[1]
            if not mark or self._is_decimal[mark]:
                return digits.replace(",", ".")
            if has_exponent or not _AMBIGUOUS.fullmatch(digits):
                self._check_stated(mark, digits)
                return digits.replace(",", ".")
            if self._is_decimal[mark] is None:
                raise InputError(
                    f"the {'comma' if mark == ',' else 'point'} in {digits!r} could mark "
                    "decimals or thousands",
                    mend=f"Give {option('decimal', ',')} or {option('decimal', '.')} for decimals.",
                )
            return digits.replace(mark, "")
        match = _GROUPED.fullmatch(digits)
        if match is None or match[1] == self._decimals.stated:
            return None
        return digits.replace(match[1], "").replace(",", ".")

    def _check_stated(self, mark: str, digits: str) -> None:
        # A workbook's own numbers arrive with points, whatever mark its texts have.
        if self._decimals.stated not in (None, mark) and not (self._raw.sheets and mark == "."):
            raise InputError(
                f"{digits!r} does not have the decimal mark {self._decimals.stated!r}",
                mend=f"Correct the cell, or leave out {option('decimal')}.",
            )

    def _apply_suffixes(self, values: Floats, heading_unit: Unit | None) -> Unit | None:
        """Converts cells such as `50%` or `2 min` to one unit."""
        unit = heading_unit
        is_bare = ~np.isnan(values) & (values != 0)
        for suffix, rows in self._rows_by_suffix.items():
            typed = find_unit(suffix, unit.kind if unit else None)
            unit = unit or typed
            if not typed or not unit or (typed != unit and unit.kind not in _CONVERTIBLE):
                raise InputError(
                    f"the cell is in {suffix!r}, but the column is in {unit and unit.symbol!r}",
                    self._raw.place(rows[0], self._column),
                    "Use one unit in a column.",
                )
            values[rows] *= typed.scale / unit.scale
            is_bare[rows] = False
        if heading_unit is None and is_bare.any():
            raise InputError(
                f"this cell has no unit, but others are in {next(iter(self._rows_by_suffix))!r}",
                self._raw.place(int(is_bare.argmax()), self._column),
                f"Give the column's unit with {option('column_units')}.",
            )
        return unit
