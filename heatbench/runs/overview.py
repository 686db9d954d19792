"""The minimum and maximum of groups of rows, stored while recording so that plots load quickly."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Bools, Floats

_BRANCHING = 16
SPANS = tuple(_BRANCHING**level for level in range(1, 6))
"""The number of rows in a group, on each level."""
EXTREME = np.dtype("<f4")


class Groups(NamedTuple):
    """Groups of rows, indexed [group] or [group, series].

    An extreme is NaN only if all its rows are.
    """

    first_time: Floats
    last_time: Floats
    lows: NDArray[Any]
    highs: NDArray[Any]
    has_gap: Bools

    @staticmethod
    def of_rows(numbers: Floats) -> "Groups":
        """Makes one group of each row. The first number of a row is its time."""
        values = numbers[:, 1:]
        return Groups(numbers[:, 0], numbers[:, 0], values, values, np.isnan(values))

    @staticmethod
    def joined(*parts: "Groups") -> "Groups":
        """Concatenates the parts."""
        return Groups(*map(np.concatenate, zip(*parts, strict=True)))

    def part(self, which: slice) -> "Groups":
        """Returns a copy of a slice of the groups."""
        return Groups._make(field[which].copy() for field in self)

    def merged(self, starts: NDArray[np.intp]) -> "Groups":
        """Merges the groups into larger ones, which begin at the indices `starts`."""
        return Groups(
            self.first_time[starts],
            np.maximum.reduceat(self.last_time, starts),
            np.fmin.reduceat(self.lows, starts),
            np.fmax.reduceat(self.highs, starts),
            np.logical_or.reduceat(self.has_gap, starts),
        )


class OverviewBuilder:
    """Builds the overview while rows are written."""

    def __init__(self) -> None:
        self._incomplete: dict[int, Groups] = {}
        self._rows_done = dict.fromkeys(SPANS, 0)

    def add(self, numbers: Floats) -> Iterator[tuple[int, int, float, float, bytes, bytes, bytes]]:
        """Yields the records of the `overview` table that these rows complete."""
        groups = Groups.of_rows(numbers)
        for span in SPANS:
            if span in self._incomplete:
                groups = Groups.joined(self._incomplete[span], groups)
            whole = len(groups.lows) - len(groups.lows) % _BRANCHING
            self._incomplete[span] = groups.part(slice(whole, None))
            if not whole:
                return
            groups = groups.part(slice(whole)).merged(np.arange(0, whole, _BRANCHING))
            with np.errstate(over="ignore"):
                lows, highs = groups.lows.astype(EXTREME), groups.highs.astype(EXTREME)
            for index in range(len(lows)):
                times = float(groups.first_time[index]), float(groups.last_time[index])
                blobs = lows[index].tobytes(), highs[index].tobytes()
                yield span, self._rows_done[span], *times, *blobs, groups.has_gap[index].tobytes()
                self._rows_done[span] += span
