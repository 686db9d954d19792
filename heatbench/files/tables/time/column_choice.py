"""Selects the time column, and combines it with the other columns that hold time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import compress
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, InputError, option
from heatbench.files.tables.cells import Cells, is_gap, is_value, is_word
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.labels import Label
from heatbench.files.tables.numbers import counts_rows, first_numbers, read_numbers
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable
from heatbench.files.tables.time.axis import (
    Axis,
    epoch_scale,
    holds_timestamps,
    read_time,
)
from heatbench.files.tables.time.common_axis import put_on_one_axis, spread
from heatbench.files.tables.time.headings import (
    LIKELY,
    NOT_TIME,
    POSSIBLE,
    names_a_duration,
    time_rank,
    time_spelling,
    two_part_meaning,
)
from heatbench.files.tables.time.numeric_dates import expand_numeric_dates
from heatbench.files.tables.timestamps import Timestamp, parse_timestamp

_CLOCK_RESOLUTION_S = 1.0
_ROUNDING_SHARE = 0.005
_SHARE_OF_A_STEP = 0.1
_FRACTIONS = {
    r"ms|msecs?|millitm|milli ?sec\w*|мс": 1e-3,
    r"[uµμ]s(?:ecs?)?|micro ?sec\w*": 1e-6,
    r"ns|nsecs?|nano ?sec\w*": 1e-9,
    r"secs?|s|frac\w*\.?(?:[ _](?:of[ _])?(?:a[ _])?s\w*)?|sub[-_ ]?sec\w*": 1.0,
}
"""The names of columns that hold a fraction of a second, and their units in s."""


class Time(NamedTuple):
    """A time axis, its name, and the columns that it was made from."""

    axis: Axis
    name: str
    used: list[RawColumn]


def find_time(raw: RawTable, options: TableOptions, decimals: DecimalMarks) -> Time:
    """Returns the table's time axis. Time columns that differ without a reason are refused."""
    if options.sample_period:
        cells = raw.columns[0].cells
        rows = len(raw.lines or ()) or sum(
            1 for _ in (cells.values if isinstance(cells, Datetimes) else cells)
        )
        return Time(Axis(np.round(options.sample_period * np.arange(rows), 9)), "time", [])
    if raw.time is not None and options.time_column is None:
        return Time(Axis(raw.time), "time", [])
    expand_numeric_dates(raw)
    if options.time_column is None:
        candidates = _candidates(raw)
    else:
        candidates = [raw.column(str(options.time_column), "to take the time from")]
    times = [_read(raw, each, decimals, options, len(candidates) > 1) for each in candidates]
    if len(times) == 1:
        return times[0]
    is_paired = _is_paired(raw, times)
    if not is_paired:
        times = [each for each in times if _rises(each.axis.seconds)] or times
    # A count of seconds is finer than a clock and is never set back, so it is preferred.
    chosen = min(times, key=lambda t: (np.isnan(t.axis.seconds).sum(), holds_timestamps(t.used[0])))
    others = [each for each in times if each is not chosen]
    offsets_s = [_offset_within_scan(raw, chosen, other) for other in others]
    if is_paired and None in offsets_s:
        return _on_common_axis(raw, times, decimals)
    if (is_absent := np.isnan(chosen.axis.seconds)).any():
        row = int(is_absent.argmax())
        raise InputError("the row has no time", raw.place(row), raw.other_times(row))
    for other, offset_s in zip(others, offsets_s, strict=True):
        if offset_s is None and not _agree(chosen, other):
            first, second = chosen.used[0], other.used[0]
            raise InputError(
                f"columns {first.number} ({first.name!r}) and {second.number} ({second.name!r}) "
                "both hold time, and they differ",
                raw.start,
                f"Give {option('time_column', first.number)}"
                f" or {option('time_column', second.number)}.",
            )
        chosen.used.extend(other.used)
        chosen.axis.started = chosen.axis.started or other.axis.started
        if not offset_s:
            chosen.axis.notes.append(f"Column {other.name!r} repeats the time and is left out.")
    if largest_s := max(filter(None, offsets_s), default=0):
        chosen.axis.notes.append(
            f"Each scan is one row, at the time in {chosen.name!r}."
            f" The times of its channels differ from that by up to {largest_s:.3g} s."
        )
    return chosen


def _read(
    raw: RawTable,
    column: RawColumn,
    decimals: DecimalMarks,
    options: TableOptions,
    may_have_gaps: bool,
) -> Time:
    dates = _dates_for(raw, column)
    joined = _joined(dates, column) if dates else column
    try:
        axis = read_time(raw, joined, decimals, options.date_order)
    except InputError:
        # One of several time columns may be shorter than the others.
        if not may_have_gaps or not isinstance(cells := joined.cells, Cells):
            raise
        is_filled = [not is_gap(cell) for cell in cells]
        if all(is_filled) or not any(is_filled):
            raise
        part = replace(raw, lines=raw.lines and list(compress(raw.lines, is_filled)))
        joined = replace(joined, cells=Cells.of(compress(cells, is_filled)))
        axis = read_time(part, joined, decimals, options.date_order)
        axis.seconds = spread(axis.seconds, np.flatnonzero(is_filled), len(is_filled))
    time = Time(axis, column.name, [column, dates] if dates else [column])
    _add_fractions(raw, time, decimals)
    return time


def _add_fractions(raw: RawTable, time: Time, decimals: DecimalMarks) -> None:
    """Adds the fraction of a second that a logger writes in a column after a whole second."""
    axis = time.axis
    is_clock = holds_timestamps(time.used[0]) or axis.origin_s
    for column in raw.columns:
        scale = next(
            (s for name, s in _FRACTIONS.items() if re.fullmatch(name, column.name, re.I)), 0
        )
        is_next = column.number - 1 in [each.number for each in time.used] and is_clock
        if not scale or column in time.used or not (is_next or column.name[:4].lower() == "frac"):
            continue
        if not first_numbers(column) or (axis.seconds % 1).any():
            continue
        extra_s = scale * read_numbers(raw, column, decimals, None).values
        if ((extra_s >= 0) & (extra_s < 1)).all():
            first_s = float(extra_s[0]) if axis.from_clock or axis.origin_s else 0.0
            axis.seconds = np.round(axis.seconds + extra_s - first_s, 9)
            axis.started = axis.started and axis.started + timedelta(seconds=first_s)
            axis.origin_s += first_s
            axis.notes.append(f"Column {column.name!r} is taken as the fraction of the second.")
            time.used.append(column)


def _candidates(raw: RawTable) -> list[RawColumn]:
    ranks = {column: _rank(column) for column in raw.columns}
    for column in raw.columns:
        if ranks[column] and (dates := _dates_for(raw, column)):
            ranks[dates] = NOT_TIME
    if best := max(ranks.values()):
        found = [column for column in raw.columns if ranks[column] == best]
        is_stated = [each for each in found if time_spelling(each.label) or not counts_rows(each)]
        return is_stated if any(time_spelling(each.label) for each in is_stated) else found
    other_ways = (
        f"Name it with {option('time_column')}, or give the time between rows with"
        f" {option('sample_period')}. {option('names_row')} says where the names are."
    )
    if not any(column.label.name for column in raw.columns):
        steps = np.diff(first_numbers(raw.columns[1])) if len(raw.columns) > 2 else np.empty(0)
        may_be_time = counts_rows(raw.columns[0]) and len(steps) > 1 and (steps > 0).all()
        if may_be_time and (first_numbers(raw.columns[0])[0] > 1 or np.ptp(steps) < steps[0] / 5):
            cause = "the time could be column 1, which counts the rows, or column 2"
            raise InputError(cause, raw.start, other_ways)
        if len(first := first_numbers(raw.columns[0])) > 2 and len(set(first)) == 1:
            cause = "there is no header, and column 1 does not rise as a time does"
            raise InputError(cause, raw.start, other_ways)
        raw.notes.append("There is no header: the first column is taken as time.")
        return raw.columns[:1]
    names = ", ".join(repr(column.name) for column in raw.columns[:8])
    cause = f"there is no time column among {names}{', …' * (len(raw.columns) > 8)}"
    if any(names_a_duration(column.label) for column in raw.columns):
        other_ways = f"Time must count from the start, not give each step's length. {other_ways}"
    raise InputError(cause, raw.start, other_ways)


def _rank(column: RawColumn) -> int:
    rank = time_rank(column.label)
    if holds_timestamps(column) and not names_a_duration(column.label):
        stamp = _first_timestamp(column)
        if stamp and stamp.seconds is None:
            return rank if rank > LIKELY else POSSIBLE
        return max(rank, LIKELY)
    if isinstance(column.cells, Cells) and not is_value(first := column.cells.first()):
        return min(rank, POSSIBLE) if first or column.number == 1 else NOT_TIME
    if column.number <= 2 and column.label.name.casefold() in ("", "ts", "utc", "unix"):
        numbers = first_numbers(column)
        if numbers and epoch_scale(numbers[0]) and numbers == sorted(numbers):
            return LIKELY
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


def _rises(seconds: Floats) -> bool:
    steps = np.diff(seconds[~np.isnan(seconds)])
    return bool((steps >= 0).all() and steps.any())


def _is_paired(raw: RawTable, times: list[Time]) -> bool:
    """Returns whether each channel, or each group of channels, follows a time column of its own."""
    used = [column for time in times for column in time.used]
    following = [
        next((c for c in raw.columns if c.number > max(u.number for u in t.used)), None)
        for t in times
    ]
    if any(column is None or column in used for column in following):
        return False
    words = [re.findall(r"[^\W\d_]{2,}", time.name.casefold()) for time in times]
    is_named_after = (
        set(own) - set(other) <= set(re.findall(r"[^\W\d_]+", column.name.casefold()))
        for own, other, column in zip(words, words[1:] + words[:1], following, strict=True)
        if column
    )
    return len({time.axis.from_clock for time in times}) == 1 and all(is_named_after)


def _offset_within_scan(raw: RawTable, scan: Time, channel: Time) -> float | None:
    """Returns how far a channel's times are from the scan's in s, or None if it is too far."""
    one, other = scan.axis, channel.axis
    if one.from_clock != other.from_clock or np.isnan(one.seconds).any():
        return None
    offset_s = round(
        float(np.nanmax(np.abs(other.seconds - one.seconds + (other.origin_s - one.origin_s)))), 6
    )
    step_s = float(np.median(np.diff(one.seconds))) if len(one.seconds) > 1 else np.inf
    is_scanner = one.from_clock or any(map(counts_rows, raw.columns[: scan.used[0].number - 1]))
    return offset_s if offset_s <= step_s * (1 if is_scanner else _SHARE_OF_A_STEP) else None


def _on_common_axis(raw: RawTable, times: list[Time], decimals: DecimalMarks) -> Time:
    first = min(times, key=lambda time: time.axis.origin_s)
    raw.columns = [each for each in raw.columns if not any(each in time.used for time in times)]
    own = {
        t.used[0].number: t.axis.seconds + round(t.axis.origin_s - first.axis.origin_s, 6)
        for t in times
    }
    channels = {
        column: own[max((number for number in own if number < column.number), default=min(own))]
        for column in raw.columns
        if not isinstance(column.cells, Datetimes)
        and not (isinstance(column.cells, Cells) and is_word(column.cells.first()))
    }
    if not channels:
        raise InputError("there is no column of numbers beside the time", raw.start)
    put_on_one_axis(raw, channels, decimals)
    assert raw.time is not None
    return Time(replace(first.axis, seconds=raw.time), first.name, [])


def _agree(one: Time, other: Time) -> bool:
    is_known = ~np.isnan(other.axis.seconds)
    first, second = one.axis.seconds[is_known], other.axis.seconds[is_known]
    allowed_s = _ROUNDING_SHARE * np.ptp(first)
    if any(each.axis.from_clock or each.axis.origin_s for each in (one, other)):
        first, second = first - first[0], second - second[0]
        allowed_s += _CLOCK_RESOLUTION_S
    return bool(np.abs(first - second).max() <= allowed_s)
