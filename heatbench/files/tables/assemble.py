"""Converts headings and cells to a table with a time axis, numbers and units."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import count

import numpy as np

from heatbench.core import MASS_UNITS, Floats, InputError, Kind, find_unit, option
from heatbench.files.formula_guard import without_guard
from heatbench.files.tables.cells import VECTOR, Cells, is_number
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.fault_codes import fault_codes
from heatbench.files.tables.labels import Label, with_suffix_units, with_unit
from heatbench.files.tables.layout import refuse_units_in_titles
from heatbench.files.tables.numbers import count_numbers_and_words, read_numbers
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable
from heatbench.files.tables.store import check_table_memory
from heatbench.files.tables.table import Column, Table
from heatbench.files.tables.time import (
    Axis,
    find_time,
    holds_timestamps,
    time_rank,
    time_spelling,
)

_NAMES_WORDS = re.compile(
    r"(?:.*[. _])?(?:comments?|notes?|remarks?|description|quality|state|status|events?|label|id"
    r"|contactor|door|valve"
    r"|step|stage|phase|mode|(?:коммент|примечан|описан)\w*|состояние|статус|событие|этап|режим)",
    re.IGNORECASE,
)
_NAMES_UNITS = re.compile(r"(?:.*[. _])?units?|ед\.? ?изм\.?", re.IGNORECASE)
_NAMES_CHANNEL = re.compile(
    r"ch|chan(?:nel)?|sensor(?:[ _]?(?:id|name))?|tag(?: ?name)?|канал", re.I
)
_NAMES_READING = re.compile(r"reading|value|значение", re.IGNORECASE)
_NAMES_A_COUNTER = re.compile(r"(?:№|#|no?\.?|nr\.?|номер)(?: ?п/?п)?|index|row|", re.IGNORECASE)
_MIN_SHARE_OF_NUMBERS = 0.05
_LATEST_S = 1e30


def assemble(
    raw: RawTable, options: TableOptions, keep: Callable[[Column], Column] | None
) -> Table:
    """Returns the table: it finds the time, parses the numbers and sets the text columns apart.

    Each finished column passes through `keep`, which may store its values elsewhere.
    """
    raw.missing = frozenset(options.missing or ())
    _split_interleaved_channels(raw)
    _take_units_from_columns(raw)
    stated_units = dict(options.column_units or {})
    common_unit = stated_units.pop("*", "")
    for name, spelling in stated_units.items():
        column = raw.column(str(name), f"to give the unit {spelling!r} to")
        column.label = Label(column.label.name, spelling)
    decimals = DecimalMarks(raw, options.decimal or raw.decimal)
    axis, time_name, used = find_time(raw, options, decimals)
    order = _row_order(raw, axis, used[0] if used else None)
    raw.notes += axis.notes
    rest = [part for column in raw.columns if column not in used for part in _components(column)]
    for column, label in zip(rest, with_suffix_units([each.label for each in rest]), strict=True):
        if label != column.label and len(label.spelling) == 1 and label.spelling.isalpha():
            raw.notes.append(f"The last letter of {column.name!r} is taken as its unit.")
        column.label = label
    columns: list[Column] = []
    texts: dict[str, Sequence[str]] = {}
    for column, name in zip(rest, _unique_names(raw, rest), strict=True):
        numeric = _as_numbers(raw, column, decimals)
        if numeric is None:
            texts[name] = _as_words(column)[order]
        elif column is raw.columns[0] and len(rest) > 1 and _counts_rows(column, numeric.values):
            raw.notes.append(f"Column {name!r} only numbers the rows and is left out.")
        else:
            unit = numeric.unit if numeric.unit_text else find_unit(common_unit)
            unit_text = unit.symbol if unit else numeric.unit_text or common_unit
            rows = range(len(numeric.values))[order]
            faults = sorted(map(rows.index, numeric.fault_rows))
            finished = Column(name, numeric.values[order], unit, unit_text, faults)
            columns.append(keep(finished) if keep else finished)
    if not columns:
        found = f"; these hold words: {', '.join(map(repr, texts))}" if texts else ""
        mend = f"State the layout with {option('names_row')} and {option('first_row')}."
        raise InputError(f"there is no column of numbers beside the time{found}", raw.start, mend)
    if options.units_row is None:
        is_bare = used and not time_spelling(used[0].label) and not holds_timestamps(used[0])
        step = np.ptp(axis.seconds) / max(len(axis.seconds) - 1, 1)
        refuse_units_in_titles(raw, columns, used[0] if is_bare else None, step)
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
        lines=raw.lines and raw.lines[order],
        sheets=raw.sheets,
        cut_short=raw.cut_short,
        encoding=raw.encoding,
        is_time_unit_assumed=axis.is_unit_assumed,
    )


def _split_interleaved_channels(raw: RawTable) -> None:
    """Gives each channel a column, where a logger writes one reading a row with its channel."""
    found = (
        next((c for c in raw.columns if pattern.fullmatch(c.name)), None)
        for pattern in (_NAMES_CHANNEL, _NAMES_READING, _NAMES_UNITS)
    )
    channel, reading, unit = found
    if not (
        channel
        and reading
        and isinstance(channel.cells, Cells)
        and isinstance(reading.cells, Cells)
    ):
        return
    names = list(channel.cells)
    units = (
        dict(zip(names, unit.cells, strict=True)) if unit and isinstance(unit.cells, Cells) else {}
    )
    if not 1 < len(distinct := dict.fromkeys(names)) <= len(names) / 2:
        return
    check_table_memory(len(names), len(distinct), raw.source)
    raw.columns = [each for each in raw.columns if each not in (channel, reading, unit)]
    for name in distinct:
        cells = Cells.of(
            cell * (own == name) for own, cell in zip(names, reading.cells, strict=True)
        )
        label = Label(name, units.get(name) or reading.label.spelling)
        raw.columns.append(RawColumn(label, cells, reading.number))
    raw.notes.append(f"Column {reading.name!r} is split into one for each {channel.name!r}.")


def _components(column: RawColumn) -> list[RawColumn]:
    """Splits a column U of vectors such as `(1 0 2)` into U(1), U(2) and U(3)."""
    cells = column.cells
    if not isinstance(cells, Cells) or not cells.holds("(") or not VECTOR.match(cells.first()):
        return [column]
    rows = [re.findall(r"[^()\s]+", cell) for cell in cells]
    if len(set(map(len, rows))) > 1:
        return [column]
    names = column.name[1:-1].split() if column.name.startswith("(") else []
    if len(names) != len(rows[0]):
        names = [f"{column.name}({n + 1})" for n in range(len(rows[0]))]
    return [
        RawColumn(Label(name, column.label.spelling), Cells.of(part), column.number)
        for name, part in zip(names, zip(*rows, strict=True), strict=True)
    ]


def _take_units_from_columns(raw: RawTable) -> None:
    """Uses the unit that some loggers write in a cell of its own beside each reading."""
    columns = list(raw.columns)
    for index, units in enumerate(columns):
        cells, name = units.cells, units.label.name
        if not index or not isinstance(cells, Cells) or (name and not _NAMES_UNITS.fullmatch(name)):
            continue
        first = cells.first()
        if is_number(first) or not (find_unit(first) or (name and first)):
            continue
        column = columns[index - 1]
        is_time = holds_timestamps(column) or time_rank(column.label)
        if is_time and not find_unit(first, Kind.TIME):
            if index + 1 == len(columns):
                continue
            column = columns[index + 1]
        for row, cell in enumerate(cells):
            if cell not in ("", first) and (find_unit(cell) or cell) != find_unit(first):
                cause = f"the unit changes from {first!r} to {cell!r}"
                mend = f"Read each part alone, with {option('first_row')} and {option('last_row')}."
                raise InputError(cause, raw.place(row, column), mend)
        column.label = with_unit(column.label, first, raw.source)
        raw.columns.remove(units)


def _counts_rows(column: RawColumn, values: Floats) -> bool:
    named_so = not column.label.spelling and _NAMES_A_COUNTER.fullmatch(column.label.name)
    return bool(named_so and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _row_order(raw: RawTable, axis: Axis, column: RawColumn | None) -> slice:
    """Checks that the time rises. A log with the newest date first is reversed, with its axis."""
    seconds = axis.seconds
    if not (is_sound := np.abs(seconds) < _LATEST_S).all():
        raise InputError("the time is far too large", raw.place(int(is_sound.argmin()), column))
    steps = np.diff(seconds)
    if axis.started and (steps <= 0).all() and (steps < 0).sum() > 1:
        axis.started += timedelta(seconds=float(seconds[-1] - seconds[0]))
        axis.seconds = np.round(seconds[::-1] - seconds[-1], 9)
        axis.notes.append("The newest row stands first, so the rows are read from the bottom up.")
        return slice(None, None, -1)
    if (steps < 0).any():
        row = int((steps < 0).argmax()) + 1
        cause = f"time runs backwards, from {seconds[row - 1]:.10g} s to {seconds[row]:.10g} s"
        raise InputError(cause, raw.place(row, column), raw.other_times(row))
    if axis.from_clock and 2 * (steps == 0).sum() > len(steps) > 2:
        axis.notes.append(
            "Most rows have the same time as the row before: the clock is too coarse for them."
            f" {option('sample_period')} spaces them evenly."
        )
    return slice(None)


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
        # Settings may stand in a column without a name, at the left of the table.
        is_setting = (
            not label.name
            and words > 1
            and column.number
            < max((each.number for each in raw.columns if time_rank(each.label)), default=0)
        )
        if not words or measured or (mostly_numbers and not names_words and not is_setting):
            raise
        return None
    if label.spelling and not label.unit:
        unit = None
        if label.spelling not in MASS_UNITS:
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
        code = f"{values[kept[0]]:g}"
        raw.notes.append(
            f"In column {column.name!r}, {code} ({first}) is read as a number."
            f" If it is a logger's code for a fault, give {option('missing', [code])}."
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
