"""Converts a time column to seconds."""

import re
from array import array
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache, partial

import numpy as np

from heatbench.core import Floats, InputError, Kind, find_unit, option
from heatbench.files.tables.cells import Cells, is_gap, is_timestamp
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.numbers import read_numbers
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable, quoted
from heatbench.files.tables.time.date_order import Dates, order_in, resolve_dates
from heatbench.files.tables.time.headings import time_spelling, two_part_meaning
from heatbench.files.tables.time.summer_time import correct_summer_time
from heatbench.files.tables.timestamps import Timestamp, WrittenDate, parse_timestamp

_DAY_S = 86400
_LONGEST_GAP_OVER_MIDNIGHT_S = 6 * 3600
EPOCH_S = 1e8  # no test runs for three years: such a count began in 1904 or 1970
_TOO_LARGE_S = 1e11
_UNIX_S = (1e9, 4.2e9)  # 2001 to 2103
_LONGEST_PAUSE_S = 7 * _DAY_S
_SECONDS = re.compile(r"[0-5][0-9](?:[.,][0-9]+)?")
_UP_TO_SECONDS = re.compile(rf"((?:[0-9][^:]*[ T])?[0-9]+:[0-9]{{2}}:){_SECONDS.pattern}")
_SPREADSHEET_DAYS = (32874, 73051)  # 1990 to 2100


@dataclass
class Axis:
    """The time of each row in s, and the date and time of the first row if it is known."""

    seconds: Floats
    started: datetime | None = None
    notes: list[str] = field(default_factory=list)
    from_clock: bool = False
    origin_s: float = 0.0
    """What was subtracted from the written times to count them from the first row."""
    is_unit_assumed: bool = False


def give_unit(column: RawColumn, *units: str) -> str:
    """Returns the advice to state one of these units for the column."""
    choices = (
        option("column_units", {column.label.name or str(column.number): unit}) for unit in units
    )
    return f"Give {' or '.join(choices)}."


def epoch_scale(value: float) -> float | None:
    """Returns 1, 1e-3, 1e-6 or 1e-9 if the value can be a Unix time in s, ms, μs or ns."""
    return next((s for s in (1, 1e-3, 1e-6, 1e-9) if _UNIX_S[0] <= value * s < _UNIX_S[1]), None)


def holds_timestamps(column: RawColumn) -> bool:
    """Returns whether the column holds dates or clock times instead of plain numbers."""
    cells = column.cells
    return isinstance(cells, Datetimes) or (
        isinstance(cells, Cells) and is_timestamp(cells.first())
    )


def read_time(
    raw: RawTable, column: RawColumn, decimals: DecimalMarks, date_order: str | None
) -> Axis:
    """Returns the time axis that a column of numbers or timestamps gives."""
    cells = column.cells
    if isinstance(cells, Datetimes):
        return _from_datetimes(raw, column, cells)
    if isinstance(cells, Cells) and (holds_timestamps(column) or _clock_after_zero(cells)):
        return _from_text(raw, column, cells, date_order)
    return _from_numbers(raw, column, decimals)


def _clock_after_zero(cells: Cells) -> bool:
    return cells.first() == "0" and cells.holds(":")


def _from_numbers(raw: RawTable, column: RawColumn, decimals: DecimalMarks) -> Axis:
    spelling = time_spelling(column.label)
    unit = find_unit(spelling, Kind.TIME)
    values, unit, _ = read_numbers(raw, replace(column, is_time=True), decimals, unit)
    if np.isnan(values).any():
        raise _no_time(raw, column, int(np.isnan(values).argmax()))
    scale = None if unit else epoch_scale(values[0])
    if (spelling and not unit and not scale) or (unit and unit.kind is not Kind.TIME):
        cause = f"{spelling or (unit and unit.symbol)!r} is not a unit for time in plain numbers"
        raise InputError(cause, raw.place(0, column), give_unit(column, "s", "min"))
    axis = Axis(unit.to_base(values) if unit else values * (scale or 1))
    if unit is None and scale is None:
        _refuse_coded_dates(raw, column, values)
        axis.is_unit_assumed = True
        axis.notes.append(f"The time column {column.name!r} has no unit: seconds are assumed.")
    if axis.seconds[0] >= EPOCH_S:
        # At this size a float resolves no better than a microsecond.
        axis.origin_s = float(axis.seconds[0])
        axis.seconds = np.round(axis.seconds - axis.origin_s, 6)
        axis.notes.append("Time is given from a distant epoch, and is counted from the first row.")
    return axis


def _refuse_coded_dates(raw: RawTable, column: RawColumn, values: Floats) -> None:
    says_date = re.search("date|дата", column.name, re.IGNORECASE)
    fine_steps = len(values) > 1 and np.median(np.diff(values)) < 0.05
    if _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1] and (says_date or fine_steps):
        cause = f"{values[0]:.12g} could be seconds, or a spreadsheet's date in days"
        raise InputError(cause, raw.place(0, column), give_unit(column, "s", "d"))
    if values[0] >= _TOO_LARGE_S:
        cause = f"{values[0]:.0f} is too large to be seconds"
        raise InputError(cause, raw.place(0, column), give_unit(column, "ms", "us"))


def _from_datetimes(raw: RawTable, column: RawColumn, stamps: Datetimes) -> Axis:
    if (absent := np.isnat(stamps.values)).any():
        raise _no_time(raw, column, int(absent.argmax()))
    seconds = (stamps.values - stamps.values[0]) / np.timedelta64(1, "s")
    axis = Axis(seconds, as_datetime(stamps.values[0], stamps.in_utc), from_clock=True)
    axis.origin_s = float((stamps.values[0] - np.datetime64("2000")) / np.timedelta64(1, "s"))
    if axis.started:
        axis.seconds, axis.notes = correct_summer_time(seconds, axis.started)
    return axis


def as_datetime(stamp: np.datetime64, in_utc: bool) -> datetime | None:
    """Returns the stamp as a `datetime`, or None if its year is out of range."""
    stamp = stamp.astype("datetime64[us]").item()
    return stamp.replace(tzinfo=UTC if in_utc else None) if isinstance(stamp, datetime) else None


def _from_text(raw: RawTable, column: RawColumn, cells: Cells, date_order: str | None) -> Axis:
    seconds, day_changes, first_rows_of_days = array("d"), array("q"), array("q")
    first_rows: dict[WrittenDate, int] = {}
    meaning = two_part_meaning(column.label)
    first: Timestamp | None = None
    has_three_parts = False
    minute, minute_s = "\0", 0.0
    for row, cell in enumerate(cells):
        # Most rows differ from the one before only in their seconds, which are quick to parse.
        if cell.startswith(minute) and (extra_s := _seconds_in(cell[len(minute) :])) is not None:
            seconds.append(minute_s + extra_s)
            continue
        stamp = Timestamp(None, 0.0) if cell == "0" else parse_timestamp(cell)
        if stamp is None:
            raise _no_time(raw, column, row, cell)
        match = _UP_TO_SECONDS.fullmatch(cell)
        minute, minute_s = match[1] if match else "\0", (stamp.seconds or 0) // 60 * 60
        first = first or stamp
        if (not stamp.day, stamp.zone_s is None) != (not first.day, first.zone_s is None):
            cause = f"{quoted(cell)} is not written like the first time, {quoted(cells.first())}"
            raise InputError(cause, raw.place(row, column), raw.other_times(row))
        value = stamp.seconds or 0.0
        if stamp.two_parts and value:
            if not meaning:
                raise InputError(
                    f"{cell!r} could be hours and minutes, or minutes and seconds",
                    raw.place(row, column),
                    give_unit(column, "m:ss", "h:mm"),
                )
            value /= 60 if meaning == "m:ss" else 1
        has_three_parts |= not stamp.two_parts
        seconds.append(value - (stamp.zone_s or 0) + (first.zone_s or 0))
        if stamp.day:
            day_changes.append(row)
            first_rows_of_days.append(first_rows.setdefault(stamp.day, row))
    assert first is not None
    values = np.array(seconds)
    if first.day is None:
        if meaning == "m:ss" and has_three_parts:
            _refuse_minutes_taken_for_hours(raw, column, values)
        return _from_clock(values, first.of_day, elapsed=meaning == "m:ss")
    heading = f"{column.label.name} {column.label.spelling}"
    day_rows = np.repeat(first_rows_of_days, np.diff(day_changes, append=len(values)))

    def elapsed(dates: Dates) -> Floats:
        days = np.zeros(len(values))
        days[[*first_rows.values()]] = [dates[day].toordinal() for day in first_rows]
        return np.asarray(values - values[0] + _DAY_S * (days[day_rows] - days[0])).round(9)

    def is_continuous(dates: Dates) -> bool:
        steps = np.abs(np.diff(elapsed(dates)))
        return bool(
            steps.max() <= max(3 * np.quantile(steps, 0.5, method="lower"), _LONGEST_PAUSE_S)
        )

    place = partial(raw.place, column=column)
    calendar = resolve_dates(first_rows, date_order or order_in(heading), place, is_continuous)
    first_date = calendar.dates[first.day]
    origin_s = _DAY_S * (first_date - date(2000, 1, 1)).days + values[0]
    axis = Axis(elapsed(calendar.dates), from_clock=True, origin_s=origin_s)
    if len(values) > 1 and not cells.holds(":") and not axis.seconds.any():
        cause = "the column holds one date and no time of day"
        raise InputError(
            cause,
            raw.place(0, column),
            f"Give {option('time_column')} or {option('sample_period')}.",
        )
    if calendar.certain:
        zone = None if first.zone_s is None else timezone(timedelta(seconds=first.zone_s))
        axis.started = datetime.combine(first_date, time(), zone) + timedelta(seconds=values[0])
        axis.seconds, axis.notes = correct_summer_time(axis.seconds, axis.started)
        if calendar.year_may_be_first:
            mend = f"give {option('date_order', 'ymd')} if the year stands first"
            axis.notes.append(f"The start date is taken as {first_date}: {mend}.")
    else:
        axis.notes.append(
            f"In {quoted(cells.first())} the day and the month could be either way round, so the "
            f"start date is unknown without {option('date_order')}. Elapsed time is not affected."
        )
    return axis


@lru_cache(maxsize=1 << 16)
def _seconds_in(text: str) -> float | None:
    return float(text.replace(",", ".")) if _SECONDS.fullmatch(text) else None


def _refuse_minutes_taken_for_hours(raw: RawTable, column: RawColumn, values: Floats) -> None:
    if column.typed_as_hours and values.any() and not (values % 60).any():
        raise InputError(
            "the heading says minutes, but the spreadsheet holds hours and minutes",
            raw.place(int(values.nonzero()[0][0]), column),
            "Type times as h:mm:ss under the heading 'time [h:mm:ss]', or as plain numbers.",
        )


def _from_clock(values: Floats, of_day: bool, elapsed: bool) -> Axis:
    """Times without dates: durations if they begin in the first hour, else times of day."""
    axis = Axis(values)
    if elapsed or (values.max() > _DAY_S and not of_day):
        return axis
    midnights = np.diff(values, prepend=values[0]) <= _LONGEST_GAP_OVER_MIDNIGHT_S - _DAY_S
    if midnights.any():
        axis.seconds = values + _DAY_S * np.cumsum(midnights)
        axis.notes.append("The clock passes midnight: the times after it are of the next day.")
    if of_day or values[0] >= 3600:
        axis.seconds, axis.from_clock = np.round(axis.seconds - values[0], 9), True
        axis.origin_s = float(values[0])
        axis.notes.append("The times are read as times of day, and counted from the first row.")
    return axis


def _no_time(raw: RawTable, column: RawColumn, row: int, cell: str = "") -> InputError:
    cause = "the row has no time" if is_gap(cell) else f"{quoted(cell)} is not a date or a time"
    return InputError(cause, raw.place(row, column), f"Correct the cell. {raw.other_times(row)}")
