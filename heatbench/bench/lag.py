"""First-order lags, stepped exactly, and the hold of a slow converter."""

from collections.abc import Iterable

import numpy as np

from heatbench.core import TIME_SLACK_S, Floats

_SHORTEST_LAG_S = 1e-12


class Lags:
    """A set of lags with one time constant each. A time constant of 0 passes its input."""

    def __init__(self, time_constants: Floats, initial: Floats) -> None:
        self.value = initial.copy()
        self._time_constants = np.maximum(time_constants, _SHORTEST_LAG_S)
        self._last_input = initial.copy()
        self._dt = 0.0
        self._kept = self._mean_kept = np.ones_like(initial)

    def restart(self, value: Floats) -> None:
        self.value, self._last_input = value.copy(), value.copy()

    def hold(self, dt: float, level: Floats) -> Floats:
        """After an input that stayed at `level` for the whole step."""
        self._use(dt)
        self.value = level + self._kept * (self.value - level)
        return self.value

    def follow(self, dt: float, end: Floats) -> Floats:
        """After an input that went in a straight line from its last value to `end`."""
        self._use(dt)
        start, self._last_input = self._last_input, end
        self.value = end + self._kept * (self.value - start) - self._mean_kept * (end - start)
        return self.value

    def _use(self, dt: float) -> None:
        # Differences of tick times are equal only to within rounding.
        if abs(dt - self._dt) > 1e-7 * dt:
            ratio = dt / self._time_constants
            self._dt, self._kept, self._mean_kept = dt, np.exp(-ratio), -np.expm1(-ratio) / ratio


class SampleAndHold:
    """Converters that each deliver a new value once a period. One with no period always does."""

    def __init__(self, periods_s: Iterable[float | None]) -> None:
        periods = np.array([each or 0.0 for each in periods_s])
        self._slow = np.flatnonzero(periods)
        self._periods_s = periods[self._slow]
        self._number, self._held = np.full((2, len(self._slow)), np.nan)

    def read(self, time: float, values: Floats) -> Floats:
        if not len(self._slow):
            return values
        number = np.floor((time + TIME_SLACK_S) / self._periods_s)
        self._held = np.where(number == self._number, self._held, values[self._slow])
        self._number, values = number, values.copy()
        values[self._slow] = self._held
        return values
