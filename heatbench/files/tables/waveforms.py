"""Channels that each have their own times, put on one axis."""

from collections.abc import Sequence

import numpy as np

from heatbench.core import Floats, Indices, check_memory
from heatbench.files.tables.store import check_room

DIFFERENT_TIMES_NOTE = "The channels are sampled at different times: each has gaps at the others'."

_MERGING_BYTES_A_TIME = 32


def common_axis(times: Sequence[Floats], source: str) -> tuple[Floats, list[Indices]]:
    """All the times, and the rows at which each channel's samples stand. Nothing is resampled."""
    # Most channels share one array of times, and then share their rows too.
    distinct = {id(each): each for each in times}
    longest = max(times, key=len)
    if all(np.array_equal(each, longest[: len(each)]) for each in distinct.values()):
        check_room(len(longest), len(times), source)
        rows = np.arange(len(longest))
        return longest, [rows[: len(each)] for each in times]
    check_memory(_MERGING_BYTES_A_TIME * sum(map(len, distinct.values())), source)
    # Rounded, so that 3 × 0.1 s and 0.3 s are one row.
    rounded = {key: np.round(each, 9) for key, each in distinct.items()}
    axis = np.unique(np.concatenate(list(rounded.values())))
    check_room(len(axis), len(times), source)
    places = {key: np.searchsorted(axis, each) for key, each in rounded.items()}
    return axis, [places[id(each)] for each in times]


def spread(values: Floats, rows: Indices, length: int) -> Floats:
    if np.array_equal(rows, np.arange(length)):
        return np.asarray(values, np.float64)
    column = np.full(length, np.nan)
    column[rows] = values
    return column
