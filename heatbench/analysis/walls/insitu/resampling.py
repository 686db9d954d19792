"""Resamples a log of several days to an even grid, and bins it for comparison with a model."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heatbench.analysis.walls.logs import Channel, WallLog
from heatbench.core import Bools, Floats
from heatbench.thermal import SlabModes

HOUR, DAY = 3600.0, 86400.0
GAP = "a gap in the log"

_GRID_STEP = 600.0
_MOST_GRID_POINTS = 2200
_LONGEST_GRID_STEP = 1800.0
_LONGEST_FILLED_GAP = HOUR
_HISTORY_AGES = HOUR * np.array([0.3, 1.5, 5, 15, 45, 135])
_HISTORY_GROWTH_S = 6 * HOUR
_LEAST_HISTORY_K = 2.0
_LEAST_COVER = 0.7


class ResampledLog:
    """A log on an even time grid. Arrays are [sample, side], where 0 is inner and 1 is outer."""

    def __init__(self, log: WallLog) -> None:
        self.log = log
        start, end = log.span
        self.dt = min(max(_GRID_STEP, (end - start) / _MOST_GRID_POINTS), _LONGEST_GRID_STEP)
        self.time = start + self.dt * np.arange(math.floor((end - start) / self.dt + 1e-6) + 1)
        (inner, inner_known), (outer, outer_known) = map(self.column, log.surfaces)
        self.surfaces = np.column_stack([inner, outer])
        self.known: Bools = inner_known & outer_known
        self.surface_noise = np.array([self.noise_of(each) for each in log.surfaces])

    def column(self, channel: Channel) -> tuple[Floats, Bools]:
        """Returns a channel's values on the grid, and a mask of the valid ones."""
        return channel.on(self.time, _LONGEST_FILLED_GAP)

    def noise_of(self, channel: Channel) -> float:
        """Returns the deviation of white noise on the grid that affects a long mean equally."""
        return channel.noise * math.sqrt(channel.step / self.dt)

    @property
    def difference(self) -> Floats:
        """The inner minus the outer surface temperature, in K."""
        return self.surfaces[:, 0] - self.surfaces[:, 1]

    def stretches(
        self, reasons: NDArray[np.str_], length: float
    ) -> Iterator[tuple[float, float, str]]:
        """Yields the start, the end and the reason of each period with one reason to drop it.

        Periods without a reason are cut into windows of about `length` s.
        """
        edges = [0, *(np.flatnonzero(reasons[1:] != reasons[:-1]) + 1), len(reasons)]
        times = np.append(self.time, self.time[-1])
        for first, last in pairwise(edges):
            reason = str(reasons[first])
            parts = 1 if reason else max(round((times[last] - times[first]) / length), 1)
            for start, end in pairwise(np.linspace(times[first], times[last], parts + 1).tolist()):
                yield start, end, reason

    @cached_property
    def _starts(self) -> list[tuple[int, float]]:
        """The first sample and those after the longest gaps, each with the length of its gap."""
        known = np.flatnonzero(self.known)
        gaps = np.diff(known) * self.dt
        longest = np.argsort(-gaps, kind="stable")[:8]
        later = [(int(known[i + 1]), float(gaps[i])) for i in longest if gaps[i] > 1.5 * self.dt]
        return [(0, math.inf), *later]

    def unknown_past(self, modes: SlabModes) -> Floats:
        """Returns the fluxes [sample, side, cause] from unknown weather before the log or in a gap.

        Each cause is a past step of one surface temperature, with a size of one prior standard
        deviation. Their sum corrects the assumption of a steady state at the start.
        """
        swing = np.maximum(2 * self.surfaces[self.known].std(axis=0), _LEAST_HISTORY_K)
        parts = []
        for start, unknown_for in self._starts:
            ages = _HISTORY_AGES[unknown_for > _HISTORY_AGES]
            sizes = np.sqrt(np.minimum(ages / _HISTORY_GROWTH_S, 1))[:, None] * swing
            since = self.time[start:] - self.time[start]
            part = np.zeros((len(self.time), 2, len(ages), 2))
            part[start:] = modes.transient(since, ages).transpose(0, 2, 1, 3) * sizes
            parts.append(part.reshape(len(self.time), 2, -1))
        return np.concatenate(parts, axis=2)


class Bins:
    """Overlapping triangular means, which are applied to both the model and the log.

    They keep the daily cycle, and reduce the noise that temperatures cause in a computed flux.
    """

    def __init__(self, record: ResampledLog, spacing: float, known: Bools) -> None:
        self.stride = stride = max(round(spacing / record.dt), 1)
        offsets = np.arange(1 - stride, stride)
        self.shape = (stride - abs(offsets)) / stride**2
        centres = np.arange(stride, len(record.time) - stride + 1, stride)
        samples = centres[:, None] + offsets
        weights = self.shape * (known & record.known)[samples]
        covered = weights.sum(axis=1) >= _LEAST_COVER
        weights, samples = weights[covered], samples[covered]
        weights /= weights.sum(axis=1, keepdims=True)
        self.time = record.time[centres[covered]]
        self.spacing = stride * record.dt
        starts = len(offsets) * np.arange(len(samples) + 1)
        self._matrix = csr_array(
            (weights.ravel(), samples.ravel(), starts), shape=(len(samples), len(record.time))
        )

    def __len__(self) -> int:
        return len(self.time)

    def within(self, start: float, end: float) -> Bools:
        """Marks the bins whose centres are from `start` to before `end`, in s."""
        return np.asarray((self.time >= start) & (self.time < end))

    def of(self, values: Floats) -> Floats:
        """Returns the bin means of values on the grid, along the first axis."""
        return np.asarray(self._matrix @ values)

    def smoothed(self, pulse: Floats) -> Floats:
        """Returns the response [lag, surface] of a bin's flux to one sample of either surface."""
        return np.column_stack([np.convolve(each, self.shape) for each in pulse.T])
