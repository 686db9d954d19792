"""Converts headings and cells to a table with a time axis, numbers and units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from heatbench.core import Floats, InputError, Kind, find_unit, option
from heatbench.files.formula_guard import without_guard
from heatbench.files.tables.cells import Cells, is_number
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.fault_codes import fault_codes
from heatbench.files.tables.labels import with_suffix_units, with_unit
from heatbench.files.tables.numbers import count_numbers_and_words, read_numbers
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable
from heatbench.files.tables.table import Column, Table
from heatbench.files.tables.time import find_time

_NAMES_WORDS = re.compile(
    r"(?:.*[. _])?(?:comments?|notes?|remarks?|description|quality|state|status|events?|label|id"
    r"|contactor|door|valve"
    r"|step|stage|phase|mode|(?:коммент|примечан|описан)\w*|состояние|статус|событие|этап|режим)",
    re.IGNORECASE,
)
_NAMES_UNITS = re.compile(r"(?:.*[. _])?units?|ед\.? ?изм\.?", re.IGNORECASE)
_NAMES_A_COUNTER = re.compile(r"(?:№|#|no?\.?|nr\.?|номер)(?: ?п/?п)?|index|row|", re.IGNORECASE)
_MIN_SHARE_OF_NUMBERS = 0.05
_LATEST_S = 1e30


def assemble(raw: RawTable, options: TableOptions) -> Table:
    """Returns the table: it finds the time, parses the numbers and sets the text columns apart."""
    _take_units_from_columns(raw)
    decimals = DecimalMarks(raw, options.decimal or raw.decimal)
    axis, time_name, used = find_time(raw, options, decimals)
    _check_order(raw, axis.seconds, used[0] if used else None)
    raw.notes += axis.notes
    rest = [column for column in raw.columns if column not in used]
    for column, label in zip(rest, with_suffix_units([each.label for each in rest]), strict=True):
        if label != column.label and len(label.spelling) == 1 and label.spelling.isalpha():
            raw.notes.append(f"The last letter of {column.name!r} is taken as its unit.")
        column.label = label
    columns: list[Column] = []
    texts: dict[str, Sequence[str]] = {}
    for column, name in zip(rest, _unique_names(raw, rest), strict=True):
        numeric = _as_numbers(raw, column, decimals)
        if numeric is None:
            texts[name] = _as_words(column)
        elif column is raw.columns[0] and len(rest) > 1 and _counts_rows(column, numeric.values):
            raw.notes.append(f"Column {name!r} only numbers the rows and is left out.")
        else:
            columns.append(replace(numeric, name=name))
    if not columns:
        found = f"; these hold words: {', '.join(map(repr, texts))}" if texts else ""
        raise InputError(f"there is no column of numbers beside the time{found}", raw.source)
    if texts:
        raw.notes.append(f"Read as words, not numbers: {', '.join(map(repr, texts))}.")
    return Table(
        source=raw.source,
        time=axis.seconds,
        columns=tuple(columns),
        time_name=time_name,
        started=axis.started or raw.started,
        texts=texts,
        notes=tuple(dict.fromkeys(raw.notes)),
        lines=raw.lines,
        sheets=raw.sheets,
        cut_short=raw.cut_short,
        encoding=raw.encoding,
    )


def _take_units_from_columns(raw: RawTable) -> None:
    """Some loggers write the unit in a cell of its own after each reading."""
    for column, following in pairwise(list(raw.columns)):
        cells, name = following.cells, following.label.name
        if not isinstance(cells, Cells) or (name and not _NAMES_UNITS.fullmatch(name)):
            continue
        first = cells.first()
        if is_number(first) or not (unit := find_unit(first)):
            continue
        for row, cell in enumerate(cells):
            if cell not in ("", first) and find_unit(cell) != unit:
                cause = f"the unit changes from {first!r} to {cell!r}"
                raise InputError(cause, raw.place(row, column), "Use one unit in a column.")
        column.label = with_unit(column.label, first, raw.source)
        raw.columns.remove(following)


def _counts_rows(column: RawColumn, values: Floats) -> bool:
    named_so = not column.label.spelling and _NAMES_A_COUNTER.fullmatch(column.label.name)
    return bool(named_so and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _check_order(raw: RawTable, seconds: Floats, column: RawColumn | None) -> None:
    if not (is_sound := np.abs(seconds) < _LATEST_S).all():
        raise InputError("the time is far too large", raw.place(int(is_sound.argmin()), column))
    falls = np.flatnonzero(np.diff(seconds) < 0)
    if falls.size:
        row = int(falls[0]) + 1
        raise InputError(
            f"time runs backwards, from {seconds[row - 1]:.10g} s to {seconds[row]:.10g} s",
            raw.place(row, column),
            f"Sort the rows by time. If this is not the time column, give {option('time_column')}.",
        )


def _unique_names(raw: RawTable, columns: list[RawColumn]) -> list[str]:
    taken = {column.name for column in columns}
    names: list[str] = []
    numbers: dict[str, Iterator[int]] = {}
    for column in columns:
        name = column.name
        if name not in numbers:
            numbers[name] = count(2)
        else:
            name = next(new for n in numbers[name] if (new := f"{column.name} ({n})") not in taken)
            taken.add(name)
            raw.notes.append(
                f"The name {column.name!r} is repeated: column {column.number} is called {name!r}."
            )
        names.append(name)
    return names


def _as_numbers(raw: RawTable, column: RawColumn, decimals: DecimalMarks) -> Column | None:
    """Returns None for a column of words. A typing error among numbers raises `InputError`."""
    cells, label = column.cells, column.label
    names_words = not label.spelling and _NAMES_WORDS.fullmatch(label.name)
    if isinstance(cells, Datetimes):
        return None
    if isinstance(cells, Cells) and names_words and not is_number(cells.first()):
        return None
    try:
        values, unit, fault_rows = read_numbers(raw, column, decimals, label.unit)
    except InputError:
        assert isinstance(cells, Cells)
        numbers, words = count_numbers_and_words(cells)
        measured = label.unit is not None and label.unit.kind is not Kind.TIME
        mostly_numbers = numbers >= _MIN_SHARE_OF_NUMBERS * (numbers + words)
        if not words or measured or (mostly_numbers and not names_words):
            raise
        return None
    if label.spelling and not label.unit:
        unit = None
        raw.notes.append(f"The unit {label.spelling!r} of {column.name!r} is not known.")
    fault_rows = sorted([*fault_rows, *_take_out_fault_codes(raw, column, values)])
    if fault_rows:
        first = raw.place(fault_rows[0]).removeprefix(f"{raw.source}, ")
        raw.notes.append(
            f"Column {column.name!r} has marks of a missing reading, read as gaps: "
            f"{len(fault_rows)}, the first in {first}."
        )
    if raw.hides_percent and unit and unit.symbol == "%" and _within_one(values):
        raise InputError(
            "no value is above 1, and this format hides whether 0.5 is 0.5 % or 50 %",
            f"{raw.source}, column {column.name!r}",
            "Save the workbook as XLSX.",
        )
    return Column(column.name, values, unit, unit.symbol if unit else label.spelling, fault_rows)


def _take_out_fault_codes(raw: RawTable, column: RawColumn, values: Floats) -> list[int]:
    """Replaces negative fault codes by NaN. A positive one may be a setpoint, so it gets a note."""
    is_coded = fault_codes(values)
    if not is_coded.any():
        return []
    if (kept := np.flatnonzero(is_coded & (values > 0))).size:
        first = raw.place(int(kept[0])).removeprefix(f"{raw.source}, ")
        raw.notes.append(
            f"In column {column.name!r}, {values[kept[0]]:g} ({first}) is read as a number."
            " If it is a logger's code for a fault, empty such cells."
        )
    rows = np.flatnonzero(is_coded & (values < 0))
    values[rows] = np.nan
    return rows.tolist()


def _within_one(values: Floats) -> bool:
    return bool(0 < np.nanmax(np.abs(values), initial=0) <= 1)


def _as_words(column: RawColumn) -> list[str]:
    if isinstance(column.cells, Datetimes):
        return [str(each) for each in np.datetime_as_string(column.cells.values)]
    assert isinstance(column.cells, Cells)
    # One string object for each different word keeps a long log small.
    shared = {cell: without_guard(cell) for cell in set(column.cells)}
    return [shared[cell] for cell in column.cells]
