"""Loads as functions of time, and time steps that resolve them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from heatbench.core import Floats
from heatbench.thermal.sensitivity import Steps

_FEWEST_STEPS = 40
_STEP_GROWTH = 0.25
# The second difference of a load, relative to its size, that is allowed in a step of the whole run.
_BEND_TOLERANCE = 0.004
_FEWEST_SAMPLES, _MOST_SAMPLES = 2**13, 2**19


class Signal:
    """A piecewise linear function of time, which is constant outside its points.

    `lag` is the time constant, in s, of the gauge that measured it.
    """

    def __init__(self, time: Floats, values: Floats, lag: float = 0.0) -> None:
        self.time, self.values, self._lag = time, values, lag

    @cached_property
    def _areas(self) -> Floats:
        parts = np.diff(self.time) * (self.values[1:] + self.values[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(parts)])

    def at(self, times: Floats) -> Floats:
        """Returns the values at these times, without a correction for the lag."""
        return np.asarray(np.interp(times, self.time, self.values))

    def peak(self, rows: Floats, base: float = 0.0) -> float:
        """Returns the largest distance from `base` of the means between the log times `rows`.

        A short pulse between two rows therefore counts by its energy, and not by its height.
        """
        times = np.unique(rows)
        areas = np.diff(Signal(self.time, self.values).integral(times))  # as read, with no lag
        return float(abs(areas / np.diff(times) - base).max())

    def integral(self, times: Floats) -> Floats:
        """Returns an antiderivative at these times, corrected for the lag of the gauge."""
        last = np.maximum(np.searchsorted(self.time, times, "right") - 1, 0)
        values = self.at(times)
        beyond = (times - self.time[last]) * (self.values[last] + values) / 2
        return self._areas[last] + beyond + self._lag * values

    def over(self, steps: Steps) -> Floats:
        """Returns a mean value for each time step, so no pulse is missed and noise is reduced."""
        values = steps.slope(self.integral(steps.times))
        values[0] = self.at(steps.times[:1])[0]
        return values


class StepSchedule:
    """Chooses time steps that are short where a load bends or jumps, and grow gradually after."""

    def __init__(
        self,
        start: float,
        end: float,
        loads: Sequence[tuple[Signal, float, float]],
        longest: float = math.inf,
    ) -> None:
        """Each load is a signal, its value before the start, and its typical size."""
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
        """Returns the time steps, with each step of the coarsest mesh cut into `split` parts."""
        counts = np.linspace(0, self._counted[-1], math.ceil(self._counted[-1]) * split + 1)
        return Steps(np.asarray(np.interp(counts, self._counted, self._times)))


def _widest_windows(integral: Floats) -> Floats:
    """Returns how many samples a step may span at each sample. Short deviations weigh less."""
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
