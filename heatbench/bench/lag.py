"""First-order lags with exact time steps, and the sample-and-hold of slow converters."""

from collections.abc import Iterable

import numpy as np

from heatbench.core import TIME_SLACK_S, Floats

_SHORTEST_LAG_S = 1e-12


class FirstOrderLags:
    """First-order lags, each with a time constant in seconds. Zero means no lag."""

    def __init__(self, time_constants: Floats, initial: Floats) -> None:
        self.value = initial.copy()
        self._time_constants = np.maximum(time_constants, _SHORTEST_LAG_S)
        self._last_input = initial.copy()
        self._dt = 0.0
        self._decay = self._mean_decay = np.ones_like(initial)

    def restart(self, value: Floats) -> None:
        """Sets the lags to a steady state at `value`."""
        self.value, self._last_input = value.copy(), value.copy()

    def follow(self, dt: float, end: Floats) -> Floats:
        """Returns the outputs after `dt` s in which the inputs changed linearly to `end`."""
        self._set_step(dt)
        start, self._last_input = self._last_input, end
        self.value = end + self._decay * (self.value - start) - self._mean_decay * (end - start)
        return self.value

    def _set_step(self, dt: float) -> None:
        # Differences of tick times are equal only to within rounding.
        if abs(dt - self._dt) > 1e-7 * dt:
            ratio = dt / self._time_constants
            self._dt, self._decay, self._mean_decay = dt, np.exp(-ratio), -np.expm1(-ratio) / ratio


class SampleAndHold:
    """Converters that each hold a value for one period. A period of None holds nothing."""

    def __init__(self, periods_s: Iterable[float | None]) -> None:
        periods = np.array([each or 0.0 for each in periods_s])
        self._slow = np.flatnonzero(periods)
        self._periods_s = periods[self._slow]
        self._number, self._held = np.full((2, len(self._slow)), np.nan)

    def read(self, time: float, values: Floats) -> Floats:
        """Returns `values` as the converters deliver them at `time`, in seconds."""
        if not len(self._slow):
            return values
        number = np.floor((time + TIME_SLACK_S) / self._periods_s)
        self._held = np.where(number == self._number, self._held, values[self._slow])
        self._number, values = number, values.copy()
        values[self._slow] = self._held
        return values
