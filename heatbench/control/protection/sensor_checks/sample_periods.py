"""How often each channel's converter delivers a new value, from when its signal changes."""

import math
from collections.abc import Iterable

import numpy as np

from heatbench.bench import LONGEST_SAMPLE_PERIOD_S, Bench
from heatbench.core import Floats

_INTERVALS = 4
"""The longest of so many counts, so that one wild sample cannot make a module seem quick."""
_SLOW_IN_TICKS = 1.5
_UNEQUAL_STEPS = 1.2


class SamplePeriods:
    """A period of 0 means that the channel keeps up with the loop.

    The period is the shortest that has been seen, so a signal that freezes later cannot pass for a
    slow one. A signal that has not changed yet is given the longest period that is allowed.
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
        self._is_sure = np.zeros(count, bool)
        self.at_most: Floats = np.zeros(count)
        """For protection, which must allow for the slowest that a channel may be."""
        self.known: Floats = np.zeros(count)
        """For the loops: stated, or measured beyond doubt."""
        self._publish()

    @property
    def unmeasured(self) -> list[str]:
        """The awaited channels that have neither changed twice nor been quiet for too long."""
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
        is_news = [self._note_change(number, step) for number, step in pairs]
        if any(is_news):
            self._publish()

    def state(self, channel: str, period_s: float) -> None:
        """For a period that was measured before the run's first tick."""
        if channel in self._names and 0 <= period_s <= LONGEST_SAMPLE_PERIOD_S:
            number = self._names.index(channel)
            self._shortest[number], self._is_sure[number] = period_s, True
            self._publish()

    @property
    def measured(self) -> dict[str, float]:
        """The periods of the awaited channels, where they are beyond doubt."""
        numbers = (n for n in sorted(self._awaited) if self._is_sure[n] or not self.at_most[n])
        return {self._names[number]: float(self.known[number]) for number in numbers}

    def _note_change(self, number: int, step: float) -> bool:
        interval, self._changed_at[number] = self._time - self._changed_at[number], self._time
        if math.isnan(interval):
            self._first_step[number] = step
            return False
        intervals = self._intervals[number]
        intervals[:] = *intervals[1 - _INTERVALS :], interval
        before = self._shortest[number], self._is_sure[number]
        # Steps of one size are single counts of a coarse converter, which may be a quick one.
        sizes = sorted((step, self._first_step[number]))
        is_regular = max(intervals) - min(intervals) < 2.5 * self._tick_s + 0.1 * interval
        self._is_sure[number] |= is_regular and sizes[1] > _UNEQUAL_STEPS * sizes[0]
        if max(intervals) < self._shortest[number] - self._tick_s / 2:
            self._shortest[number] = max(intervals)
        return bool(before != (self._shortest[number], self._is_sure[number]))

    def _publish(self) -> None:
        is_slow = self._shortest > _SLOW_IN_TICKS * self._tick_s
        stated = self._stated * (self._stated > _SLOW_IN_TICKS * self._tick_s)
        self._open = np.flatnonzero(is_slow)
        self.known = np.maximum(stated, self._shortest * (is_slow & self._is_sure))
        self.at_most = np.where(self._stated > 0, self.known, self._shortest * is_slow)
