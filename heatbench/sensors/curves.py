"""Sensor characteristics: exact in both directions, and tabulated for the control tick."""

from abc import ABC, abstractmethod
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
    domain: Interval
    """The range of values that have a signal: the span, or for some curves a little more."""
    corners: Floats
    """The values between which the curve is smooth."""
    signal_table: Polyline
    """The signal as a piecewise-linear function of the value."""
    value_table: Polyline
    """The value as a piecewise-linear function of the signal."""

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
    def rises(self) -> bool:
        """Whether the signal increases with the value."""
        return bool(self.signal_table.y[-1] > self.signal_table.y[0])


class ThermometerCurve(Curve):
    """A signal given as a function of temperature, which is never extrapolated.

    A signal within `rounding` past an end reads as that end, so that printed tables convert.
    """

    def __init__(self, function: Function, corners: Floats, rounding: float) -> None:
        self._function = function
        self.corners = corners
        self._rounding = rounding
        self.span = self.domain = float(corners[0]), float(corners[-1])
        self.signal_table = tabulate(function, corners, _is_within_table_tolerance)
        self.value_table = self.signal_table.inverse().constant_past_ends()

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


def _is_within_table_tolerance(line: Polyline, signals: Floats) -> Bools:
    slopes = np.diff(line.y) / np.diff(line.x)
    return np.abs(signals - midpoints(line.y)) <= TABLE_TOLERANCE_K * np.abs(slopes)


class GaugeCurve(Curve):
    """A value given as a function of the signal, extrapolated a little past its ends.

    `table` follows the function over the calibrated signals and the overrange on either side.
    """

    def __init__(
        self, function: Function, table: Polyline, span: Interval, overrange: float
    ) -> None:
        self._function = function
        self._overrange = overrange
        self.value_table, self.signal_table = table, table.inverse()
        self.span, self.domain = span, (float(table.y.min()), float(table.y.max()))
        self.corners = self.signal_table.x

    def signal(self, values: Floats) -> Floats:
        """Returns the signals for these values, by inverting the function numerically."""
        return solve(self._function, self.value_table, values)

    def value(self, signals: Floats) -> Floats:
        """Returns the values for these signals, in base units."""
        return self._function(signals)

    def accepted_signals(self, values: Interval) -> Interval:
        """Returns the signals at both ends of a range, widened by the overrange."""
        ends = self.signal(np.array(values, dtype=np.float64))
        return widened((float(ends.min()), float(ends.max())), self._overrange)


def widened(interval: Interval, share: float) -> Interval:
    """Returns an interval with a share of its width added on both sides."""
    low, high = interval
    return low - share * (high - low), high + share * (high - low)
