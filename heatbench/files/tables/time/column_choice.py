"""Selects the time column."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from heatbench.core import InputError, option, suggest
from heatbench.files.tables.cells import Cells, is_value
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.labels import Label, split_label
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawColumn, RawTable
from heatbench.files.tables.time.axis import Axis, holds_timestamps, read_time
from heatbench.files.tables.time.headings import (
    LIKELY,
    NOT_TIME,
    POSSIBLE,
    names_a_duration,
    time_rank,
    two_part_meaning,
)
from heatbench.files.tables.time.numeric_dates import expand_numeric_dates, milliseconds_after
from heatbench.files.tables.timestamps import Timestamp, parse_timestamp

_CLOCK_RESOLUTION_S = 1.0
_ROUNDING_SHARE = 0.005


class Time(NamedTuple):
    """A time axis, its name, and the columns that it was made from."""

    axis: Axis
    name: str
    used: list[RawColumn]


def find_time(raw: RawTable, options: TableOptions, decimals: DecimalMarks) -> Time:
    """Returns the table's time axis. Several time columns must agree."""
    if raw.time is not None and options.time_column is None:
        return Time(Axis(raw.time), "time", [])
    expand_numeric_dates(raw)
    if options.time_column is None:
        candidates = _candidates(raw)
    else:
        candidates = [_named(raw, str(options.time_column))]
    times: list[Time] = []
    # A counter is finer than a clock and is never set back, so it is preferred.
    for column in sorted(candidates, key=holds_timestamps):
        dates = _dates_for(raw, column)
        joined = _joined(dates, column) if dates else column
        axis = read_time(raw, joined, decimals, options.date_order)
        times.append(Time(axis, column.name, [column, dates] if dates else [column]))
        _add_milliseconds(raw, times[-1])
    chosen = times[0]
    for other in times[1:]:
        if not _agree(chosen, other):
            first, second = chosen.used[0], other.used[0]
            raise InputError(
                f"columns {first.number} ({first.name!r}) and {second.number} ({second.name!r}) "
                "both hold time, and they differ",
                raw.source,
                f"Choose one by its name or number with {option('time_column')}.",
            )
        chosen.used.extend(other.used)
        chosen.axis.started = chosen.axis.started or other.axis.started
        chosen.axis.notes.append(f"Column {other.name!r} repeats the time and is left out.")
    return chosen


def _add_milliseconds(raw: RawTable, time: Time) -> None:
    axis, clock = time.axis, time.used[0]
    is_whole = holds_timestamps(clock) and not (axis.seconds % 1).any()
    if is_whole and (column := milliseconds_after(raw, clock)):
        assert isinstance(column.cells, Cells)
        extra_s = np.array(list(column.cells), float) / 1000
        first_s = float(extra_s[0]) if axis.from_clock else 0.0
        axis.seconds = np.round(axis.seconds + extra_s - first_s, 9)
        axis.started = axis.started and axis.started + timedelta(seconds=first_s)
        axis.notes.append(f"Column {column.name!r} is taken as the time's milliseconds.")
        time.used.append(column)


def _named(raw: RawTable, wanted: str) -> RawColumn:
    for matches in (
        [each for each in raw.columns if each.name == wanted],
        [each for each in raw.columns if each.label == split_label(wanted)],
        [each for each in raw.columns if each.name.casefold() == wanted.casefold()],
        [each for each in raw.columns if _folded(each.label) == _folded(split_label(wanted))],
        [each for each in raw.columns if str(each.number) == wanted],
    ):
        if len(matches) > 1:
            numbers = " or ".join(str(each.number) for each in matches)
            cause = f"several columns are named {wanted!r}"
            raise InputError(cause, raw.source, f"Give {numbers} as {option('time_column')}.")
        if matches:
            return matches[0]
    mend = suggest(wanted, (each.name for each in raw.columns))
    raise InputError(f"there is no column {wanted!r} to take the time from", raw.source, mend)


def _folded(label: Label) -> tuple[str, str]:
    return label.name.casefold(), label.spelling.casefold()


def _candidates(raw: RawTable) -> list[RawColumn]:
    ranks = {column: _rank(column) for column in raw.columns}
    for column in raw.columns:
        if ranks[column] and (dates := _dates_for(raw, column)):
            ranks[dates] = NOT_TIME
    if best := max(ranks.values()):
        return [column for column in raw.columns if ranks[column] == best]
    if not any(column.label.name for column in raw.columns):
        raw.notes.append("There is no header: the first column is taken as time.")
        return raw.columns[:1]
    names = ", ".join(repr(column.name) for column in raw.columns[:8])
    cause = f"there is no time column among {names}{', …' * (len(raw.columns) > 8)}"
    mend = f"Head it 'time [s]' or 'Время, с', or name it with {option('time_column')}."
    if any(names_a_duration(column.label) for column in raw.columns):
        mend = f"Time must count from the start, not give each step's length. {mend}"
    raise InputError(cause, raw.source, mend)


def _rank(column: RawColumn) -> int:
    rank = time_rank(column.label)
    if holds_timestamps(column) and not names_a_duration(column.label):
        stamp = _first_timestamp(column)
        if stamp and stamp.seconds is None:
            return rank if rank > LIKELY else POSSIBLE
        return max(rank, LIKELY)
    if isinstance(column.cells, Cells) and not is_value(column.cells.first()):
        return min(rank, POSSIBLE)
    return rank


def _first_timestamp(column: RawColumn) -> Timestamp | None:
    return parse_timestamp(column.cells.first()) if isinstance(column.cells, Cells) else None


def _dates_for(raw: RawTable, clock: RawColumn) -> RawColumn | None:
    """The column of bare dates that goes with a column of times of day."""
    stamp = _first_timestamp(clock)
    if stamp is None or stamp.day or two_part_meaning(clock.label) == "m:ss":
        return None
    dated = [
        column
        for column in raw.columns
        if isinstance(column.cells, Cells)
        and (first := _first_timestamp(column))
        and first.day
        and not column.cells.holds(":")
    ]
    return min(dated, key=lambda column: abs(column.number - clock.number), default=None)


def _joined(dates: RawColumn, clock: RawColumn) -> RawColumn:
    def stamps() -> Iterator[str]:
        assert isinstance(dates.cells, Cells)
        assert isinstance(clock.cells, Cells)
        last_date = ""
        for day, time in zip(dates.cells, clock.cells, strict=True):
            last_date = day or last_date  # people write a date only when it changes
            yield f"{last_date} {time}" if time else ""

    label = Label(clock.name, f"{dates.label.name} {dates.label.spelling}")
    return replace(clock, label=label, cells=Cells.of(stamps()))


def _agree(one: Time, other: Time) -> bool:
    first, second = one.axis.seconds, other.axis.seconds
    if one.axis.from_clock or other.axis.from_clock:
        first, second = first - first[0], second - second[0]
        allowed_s = _CLOCK_RESOLUTION_S + _ROUNDING_SHARE * np.ptp(first)
    elif one.used[0].label == other.used[0].label:
        allowed_s = 0.0  # each channel with a time column of its own
    else:
        allowed_s = _ROUNDING_SHARE * np.ptp(first)
    return bool(np.abs(first - second).max() <= allowed_s)
