"""Measures each channel's sample period from the times at which its signal changes."""

import math
from collections.abc import Iterable

import numpy as np

from heatbench.bench import LONGEST_SAMPLE_PERIOD_S, Bench
from heatbench.control.loop import SLOW_IN_TICKS
from heatbench.core import Floats

_INTERVALS = 4
"""The longest of this many intervals is used, so that one spike cannot shorten the period."""

_UNEQUAL_STEPS = 1.2


class SamplePeriods:
    """The sample period of each channel, in seconds. It is 0 if the loop is no faster.

    The period is the shortest that has been seen, so a signal that freezes later is not taken for a
    slow one. A signal that has not changed yet gets the longest period that is allowed.
    """

    def __init__(self, bench: Bench, awaited: Iterable[str]) -> None:
        """`awaited` are the channels whose periods should be known before heating."""
        self._names, self._tick_s = list(bench.channels), 1 / bench.rate
        self._stated = np.array([each.sample_period or 0.0 for each in bench.channels.values()])
        self._awaited = {bench.index_of(name) for name in awaited}
        self._awaited -= set(np.flatnonzero(self._stated).tolist())
        count = len(self._names)
        self._open = np.arange(count)
        self._last, self._changed_at = np.full((2, count), np.nan)
        self._first_time = self._time = math.nan
        self._intervals: list[list[float]] = [[] for _ in range(count)]
        self._first_step = np.zeros(count)
        self._shortest = np.full(count, LONGEST_SAMPLE_PERIOD_S)
        self._is_reliable = np.zeros(count, bool)
        self.at_most: Floats = np.zeros(count)
        """The upper bounds, which protection has to allow for."""
        self.known: Floats = np.zeros(count)
        """The periods that are stated or reliably measured. The control loops use these."""
        self._publish()

    @property
    def unmeasured(self) -> list[str]:
        """The awaited channels that have not changed twice yet, and have not timed out."""
        quiet_s = self._time - np.fmax(self._changed_at, self._first_time)
        is_quiet = quiet_s > LONGEST_SAMPLE_PERIOD_S + 2 * self._tick_s
        waiting = (n for n in sorted(self._awaited) if not (self._intervals[n] or is_quiet[n]))
        return [self._names[number] for number in waiting]

    def update(self, time: float, raw: Floats) -> None:
        """Takes a sample. If a period changes, `at_most` and `known` become new arrays."""
        self._first_time, self._time = float(np.fmin(time, self._first_time)), time
        numbers = self._open
        steps = np.abs(raw[numbers] - self._last[numbers])
        self._last[numbers] = raw[numbers]
        has_changed = steps > 0
        if not has_changed.any():
            return
        pairs = zip(numbers[has_changed].tolist(), steps[has_changed].tolist(), strict=True)
        is_new = [self._note_change(number, step) for number, step in pairs]
        if any(is_new):
            self._publish()

    def state(self, channel: str, period_s: float) -> None:
        """Sets a period that was measured before the run's first tick."""
        if channel in self._names and 0 <= period_s <= LONGEST_SAMPLE_PERIOD_S:
            number = self._names.index(channel)
            self._shortest[number], self._is_reliable[number] = period_s, True
            self._publish()

    @property
    def measured(self) -> dict[str, float]:
        """The periods of those awaited channels for which they are reliably known."""
        numbers = (n for n in sorted(self._awaited) if self._is_reliable[n] or not self.at_most[n])
        return {self._names[number]: float(self.known[number]) for number in numbers}

    def _note_change(self, number: int, step: float) -> bool:
        interval, self._changed_at[number] = self._time - self._changed_at[number], self._time
        if math.isnan(interval):
            self._first_step[number] = step
            return False
        intervals = self._intervals[number]
        intervals[:] = *intervals[1 - _INTERVALS :], interval
        before = self._shortest[number], self._is_reliable[number]
        # Steps of equal size may be single counts of a converter that is coarse but fast.
        sizes = sorted((step, self._first_step[number]))
        is_regular = max(intervals) - min(intervals) < 2.5 * self._tick_s + 0.1 * interval
        self._is_reliable[number] |= is_regular and sizes[1] > _UNEQUAL_STEPS * sizes[0]
        if max(intervals) < self._shortest[number] - self._tick_s / 2:
            self._shortest[number] = max(intervals)
        return bool(before != (self._shortest[number], self._is_reliable[number]))

    def _publish(self) -> None:
        is_slow = self._shortest > SLOW_IN_TICKS * self._tick_s
        stated = self._stated * (self._stated > SLOW_IN_TICKS * self._tick_s)
        self._open = np.flatnonzero(is_slow)
        self.known = np.maximum(stated, self._shortest * (is_slow & self._is_reliable))
        self.at_most = np.where(self._stated > 0, self.known, self._shortest * is_slow)
