"""Puts channels that have their own sample times on one time axis."""

from collections.abc import Sequence

import numpy as np

from heatbench.core import Floats, Indices, check_memory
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
