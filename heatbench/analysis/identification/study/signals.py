"""Loads over time, and the time steps that suit them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from heatbench.core import Floats
from heatbench.thermal.sensitivity import Steps

_FEWEST_STEPS = 40
_STEP_GROWTH = 0.25
# The bend in a load, as a share of its size, that a step as long as the whole run may pass over.
_BEND_TOLERANCE = 0.004
_FEWEST_SAMPLES, _MOST_SAMPLES = 2**13, 2**19


class Signal:
    """Linear between its points and constant beyond. `lag` is that of the gauge that read it."""

    def __init__(self, time: Floats, values: Floats, lag: float = 0.0) -> None:
        self.time, self.values, self._lag = time, values, lag

    @cached_property
    def _areas(self) -> Floats:
        parts = np.diff(self.time) * (self.values[1:] + self.values[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(parts)])

    def at(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.time, self.values))

    def peak(self, rows: Floats, base: float = 0.0) -> float:
        """The furthest from `base` of its means from one of a log's times to the next.

        So a flash between two rows counts, and by its heat rather than by its height.
        """
        times = np.unique(rows)
        areas = np.diff(Signal(self.time, self.values).integral(times))  # as read, with no lag
        return float(abs(areas / np.diff(times) - base).max())

    def integral(self, times: Floats) -> Floats:
        last = np.maximum(np.searchsorted(self.time, times, "right") - 1, 0)
        values = self.at(times)
        beyond = (times - self.time[last]) * (self.values[last] + values) / 2
        return self._areas[last] + beyond + self._lag * values

    def over(self, steps: Steps) -> Floats:
        """Values for the solver. Unlike samples, they miss no pulse, and they average the noise."""
        values = steps.slope(self.integral(steps.times))
        values[0] = self.at(steps.times[:1])[0]
        return values


class Pace:
    """Steps that are short where a load bends or jumps, and that lengthen gradually from there."""

    def __init__(
        self,
        start: float,
        end: float,
        loads: Sequence[tuple[Signal, float, float]],
        longest: float = math.inf,
    ) -> None:
        """Each load comes with its value before the start, and with the size to judge it by."""
        duration = end - start
        rows = max((len(signal.time) for signal, _, _ in loads), default=0)
        count = min(max(_FEWEST_SAMPLES, 2 * rows), _MOST_SAMPLES)
        self._times, spacing = np.linspace(start, end, count + 1), duration / count
        allowed = np.full(count + 1, min(duration / _FEWEST_STEPS, longest))
        for signal, before, size in loads:
            integral = signal.integral(self._times) - before * self._times
            allowed = np.minimum(allowed, spacing * _widest_windows(integral / (size * spacing)))
        ramp = _STEP_GROWTH * self._times
        allowed = np.minimum.accumulate(allowed - ramp) + ramp
        allowed = np.minimum.accumulate((allowed + ramp)[::-1])[::-1] - ramp
        self._counted = np.concatenate(
            [[0.0], np.cumsum(2 * spacing / (allowed[1:] + allowed[:-1]))]
        )

    def steps(self, split: int) -> Steps:
        counts = np.linspace(0, self._counted[-1], math.ceil(self._counted[-1]) * split + 1)
        return Steps(np.asarray(np.interp(counts, self._counted, self._times)))


def _widest_windows(integral: Floats) -> Floats:
    """At each sample, how many samples a step may span. Heat in a short time does less harm."""
    count = len(integral) - 1
    widest = np.full(count + 1, math.inf)
    for width in (2**power for power in range(int(math.log2(count / _FEWEST_STEPS)), 0, -1)):
        margin = 3 * width // 2
        before = np.pad(integral, (margin, 0), mode="edge")
        padded = np.pad(before, (0, margin), mode="reflect", reflect_type="odd")
        means = (padded[width:] - padded[:-width]) / width
        bend = abs(means[2 * width :] - 2 * means[width:-width] + means[: -2 * width])
        widest[bend * math.sqrt(width / count) > _BEND_TOLERANCE] = width / 2
    return widest
