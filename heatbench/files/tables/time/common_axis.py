"""Puts channels that have their own sample times on one time axis."""

from collections.abc import Sequence

import numpy as np

from heatbench.core import Floats, Indices, InputError, check_memory
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.numbers import read_numbers
from heatbench.files.tables.raw import RawColumn, RawTable
from heatbench.files.tables.store import check_table_memory

DIFFERENT_TIMES_NOTE = "The channels are sampled at different times: each has gaps at the others'."

_MERGE_BYTES_PER_TIME = 32


def common_axis(times: Sequence[Floats], source: str) -> tuple[Floats, list[Indices]]:
    """Returns the union of the times, and the rows of each channel. Nothing is resampled."""
    # Most channels share one array of times, and then share their rows too.
    distinct = {id(each): each for each in times}
    longest = max(times, key=len)
    if all(np.array_equal(each, longest[: len(each)]) for each in distinct.values()):
        check_table_memory(len(longest), len(times), source)
        rows = np.arange(len(longest))
        return longest, [rows[: len(each)] for each in times]
    check_memory(_MERGE_BYTES_PER_TIME * sum(map(len, distinct.values())), source)
    # Rounded, so that 3 × 0.1 s and 0.3 s are one row.
    rounded = {key: np.round(each, 9) for key, each in distinct.items()}
    axis = np.unique(np.concatenate(list(rounded.values())))
    check_table_memory(len(axis), len(times), source)
    places = {key: np.searchsorted(axis, each) for key, each in rounded.items()}
    return axis, [places[id(each)] for each in times]


def spread(values: Floats, rows: Indices, length: int) -> Floats:
    """Returns a column of `length` values that has `values` at `rows` and NaN elsewhere."""
    if np.array_equal(rows, np.arange(length)):
        return np.asarray(values, np.float64)
    column = np.full(length, np.nan)
    column[rows] = values
    return column


def put_on_one_axis(raw: RawTable, times: dict[RawColumn, Floats], decimals: DecimalMarks) -> None:
    """Sets `raw.time` from the time in s of each channel's rows, and moves the values to fit it."""
    first = next(iter(times.values()))
    if not np.isnan(first).any() and all(np.array_equal(each, first) for each in times.values()):
        raw.time = first
        return
    samples = {}
    for channel, seconds in times.items():
        values = read_numbers(raw, channel, decimals, channel.label.unit).values
        rows = np.flatnonzero(~np.isnan(values))
        wrong = np.isnan(seconds[rows]) | (np.diff(seconds[rows], prepend=-np.inf) <= 0)
        if wrong.any():
            cause = "the sample's time is missing, repeated or runs backwards"
            raise InputError(cause, raw.place(int(rows[wrong.argmax()]), channel))
        samples[channel] = seconds[rows], values[rows]
    raw.time, places = common_axis([seconds for seconds, _ in samples.values()], raw.source)
    if not len(raw.time):
        raise InputError("there are no rows of data", raw.source)
    for column in [each for each in raw.columns if each not in times]:
        if isinstance(column.cells, Cells) and column.cells.is_empty():
            column.cells = np.full(len(raw.time), np.nan)
        else:
            raw.notes.append(f"Column {column.name!r} is left out, as a row has no one time.")
            raw.columns.remove(column)
    for (channel, (_, values)), rows in zip(samples.items(), places, strict=True):
        channel.cells = spread(values, rows, len(raw.time))
    raw.lines = None
    raw.notes.append(DIFFERENT_TIMES_NOTE)
