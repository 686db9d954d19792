"""Sensor characteristics: exact in both directions, and tabulated for the control tick."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TypeAlias

import numpy as np

from heatbench.core import Bools, Floats
from heatbench.sensors.piecewise import Function, Polyline, midpoints, solve, tabulate

Interval: TypeAlias = tuple[float, float]

TABLE_TOLERANCE_K = 0.0008
GAUGE_OVERRANGE = 0.02


class Curve(ABC):
    """A monotonic relation of values, in base units, to signals, in the sensor's signal unit."""

    span: Interval

    @abstractmethod
    def signal(self, values: Floats) -> Floats:
        """Returns the exact signals for values within `domain`."""

    @abstractmethod
    def value(self, signals: Floats) -> Floats:
        """Returns the exact values for signals that are accepted over the span."""

    @abstractmethod
    def accepted_signals(self, values: Interval) -> Interval:
        """Returns the lowest and highest signal that count as within a range of values."""

    @property
    @abstractmethod
    def domain(self) -> Interval:
        """The range of values that have a signal: the span, or for some curves a little more."""

    @property
    @abstractmethod
    def corners(self) -> Floats:
        """The values between which the curve is smooth."""

    @property
    @abstractmethod
    def signal_table(self) -> Polyline:
        """The signal as a piecewise-linear function of the value."""

    @property
    @abstractmethod
    def value_table(self) -> Polyline:
        """The value as a piecewise-linear function of the signal."""

    @property
    def rises(self) -> bool:
        """Whether the signal increases with the value."""
        return bool(self.signal_table.y[-1] > self.signal_table.y[0])


class ThermometerCurve(Curve):
    """A signal given as a function of temperature, which is never extrapolated.

    A signal within `rounding` past an end reads as that end, so that printed tables convert.
    """

    def __init__(self, function: Function, corners: Floats, rounding: float) -> None:
        self._function = function
        self._corners = corners
        self._rounding = rounding
        self.span = float(corners[0]), float(corners[-1])

    def signal(self, values: Floats) -> Floats:
        """Returns the signals for temperatures in °C."""
        return self._function(values)

    def value(self, signals: Floats) -> Floats:
        """Returns the temperatures in °C, by inverting the function numerically."""
        return solve(self._function, self.signal_table, signals)

    def accepted_signals(self, values: Interval) -> Interval:
        """Returns the signals at both ends of a range, widened by the rounding."""
        ends = self.signal(np.array(values, dtype=np.float64))
        return float(ends.min()) - self._rounding, float(ends.max()) + self._rounding

    @property
    def domain(self) -> Interval:
        """The span of the curve, in °C."""
        return self.span

    @property
    def corners(self) -> Floats:
        """The temperatures between which the curve is smooth, in °C."""
        return self._corners

    @cached_property
    def signal_table(self) -> Polyline:
        """The signal against the temperature, accurate to `TABLE_TOLERANCE_K`."""

        def is_close(line: Polyline, signals: Floats) -> Bools:
            slopes = np.diff(line.y) / np.diff(line.x)
            return np.abs(signals - midpoints(line.y)) <= TABLE_TOLERANCE_K * np.abs(slopes)

        return tabulate(self._function, self._corners, is_close)

    @cached_property
    def value_table(self) -> Polyline:
        """The temperature against the signal, constant beyond the ends."""
        return self.signal_table.inverse().constant_past_ends()


class GaugeCurve(Curve):
    """A value given as a function of the signal, extrapolated a little past its ends.

    `table` follows the function over the calibrated signals and the overrange on either side.
    """

    def __init__(
        self, function: Function, table: Polyline, span: Interval, overrange: float
    ) -> None:
        self._function = function
        self._table = table
        self._overrange = overrange
        self.span = span

    def signal(self, values: Floats) -> Floats:
        """Returns the signals for these values, by inverting the function numerically."""
        return solve(self._function, self._table, values)

    def value(self, signals: Floats) -> Floats:
        """Returns the values for these signals, in base units."""
        return self._function(signals)

    def accepted_signals(self, values: Interval) -> Interval:
        """Returns the signals at both ends of a range, widened by the overrange."""
        ends = self.signal(np.array(values, dtype=np.float64))
        return widened((float(ends.min()), float(ends.max())), self._overrange)

    @property
    def domain(self) -> Interval:
        """The range of values, with the overrange on both sides."""
        return float(self._table.y.min()), float(self._table.y.max())

    @property
    def corners(self) -> Floats:
        """The values at the nodes of the table."""
        return self.signal_table.x

    @cached_property
    def signal_table(self) -> Polyline:
        """The inverse of the calibration table."""
        return self._table.inverse()

    @property
    def value_table(self) -> Polyline:
        """The calibration table."""
        return self._table


def widened(interval: Interval, share: float) -> Interval:
    """Returns an interval with a share of its width added on both sides."""
    low, high = interval
    return low - share * (high - low), high + share * (high - low)
