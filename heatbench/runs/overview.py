"""The extremes of groups of rows, stored as a run is written, so that any stretch plots at once."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Bools, Floats

_FAN = 16
SPANS = tuple(_FAN**level for level in range(1, 6))
"""How many rows a group has, on each level."""
EXTREME = np.dtype("<f4")


class Groups(NamedTuple):
    """Indexed [group] or [group, series]. An extreme is NaN only if all of its rows are."""

    first_time: Floats
    last_time: Floats
    lows: NDArray[Any]
    highs: NDArray[Any]
    has_gap: Bools

    @staticmethod
    def of_rows(numbers: Floats) -> "Groups":
        """Each row as a group of its own. Its first number is the time."""
        values = numbers[:, 1:]
        return Groups(numbers[:, 0], numbers[:, 0], values, values, np.isnan(values))

    @staticmethod
    def joined(*parts: "Groups") -> "Groups":
        return Groups(*map(np.concatenate, zip(*parts, strict=True)))

    def part(self, which: slice) -> "Groups":
        return Groups._make(field[which].copy() for field in self)

    def merged(self, starts: NDArray[np.intp]) -> "Groups":
        """Into larger groups, which begin at `starts`."""
        return Groups(
            self.first_time[starts],
            np.maximum.reduceat(self.last_time, starts),
            np.fmin.reduceat(self.lows, starts),
            np.fmax.reduceat(self.highs, starts),
            np.logical_or.reduceat(self.has_gap, starts),
        )


class OverviewMaker:
    def __init__(self) -> None:
        self._left_over: dict[int, Groups] = {}
        self._rows_done = dict.fromkeys(SPANS, 0)

    def add(self, numbers: Floats) -> Iterator[tuple[int, int, float, float, bytes, bytes, bytes]]:
        """The records of the `overview` table that these rows complete."""
        groups = Groups.of_rows(numbers)
        for span in SPANS:
            if span in self._left_over:
                groups = Groups.joined(self._left_over[span], groups)
            whole = len(groups.lows) - len(groups.lows) % _FAN
            self._left_over[span] = groups.part(slice(whole, None))
            if not whole:
                return
            groups = groups.part(slice(whole)).merged(np.arange(0, whole, _FAN))
            with np.errstate(over="ignore"):
                lows, highs = groups.lows.astype(EXTREME), groups.highs.astype(EXTREME)
            for index in range(len(lows)):
                times = float(groups.first_time[index]), float(groups.last_time[index])
                blobs = lows[index].tobytes(), highs[index].tobytes()
                yield span, self._rows_done[span], *times, *blobs, groups.has_gap[index].tobytes()
                self._rows_done[span] += span
