"""Downsamples a long series for a plot, and keeps its spikes and its gaps."""

import math

import numpy as np

from heatbench.core import Floats

_GROUPS = 1200
_PAUSE_IN_STEPS = 10
_LEAST_ROWS_FOR_PAUSES = 50


class Thinner:
    """Takes a series chunk by chunk, and keeps the minimum and maximum of each group of rows."""

    def __init__(self, total_rows: int) -> None:
        self._group = max(1, math.ceil(total_rows / _GROUPS))
        self._times: list[Floats] = [np.empty(0)]
        self._values: list[Floats] = [np.empty(0)]
        self._last_time = math.inf

    def add(self, time: Floats, values: Floats) -> None:
        """Adds the next chunk of times and values."""
        if not len(time):
            return
        time, values = self._with_pauses(time, np.where(np.isfinite(values), values, np.nan))
        size = min(self._group, len(values))
        groups = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
        missing = np.isnan(groups)
        starts = size * np.arange(len(groups))
        picks = [
            starts + np.where(missing, np.inf, groups).argmin(axis=1),
            starts + np.where(missing, -np.inf, groups).argmax(axis=1),
            (starts + missing.argmax(axis=1))[missing.any(axis=1)],
            np.array([0, len(values) - 1]),
        ]
        kept = np.unique(np.concatenate(picks))
        self._times.append(time[kept])
        self._values.append(values[kept])

    def _with_pauses(self, time: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Inserts NaN where the logger paused. A short table holds breakpoints, so it gets none."""
        steps = np.diff(time, prepend=min(self._last_time, time[0]))
        self._last_time = float(time[-1])
        usual = float(np.median(steps))
        if len(time) < _LEAST_ROWS_FOR_PAUSES or usual <= 0:
            return time, values
        pauses = np.flatnonzero(steps > _PAUSE_IN_STEPS * usual)
        return np.insert(time, pauses, time[pauses]), np.insert(values, pauses, np.nan)

    def points(self) -> tuple[Floats, Floats]:
        """Returns the kept times and values, with one NaN for each gap."""
        time, values = np.concatenate(self._times), np.concatenate(self._values)
        known = ~np.isnan(values)
        kept = known | np.concatenate([[False], known[:-1]])[: len(known)]
        return time[kept], values[kept]


def thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Returns the times and values that a `Thinner` keeps of a whole series."""
    thinner = Thinner(len(time))
    thinner.add(time, values)
    return thinner.points()
