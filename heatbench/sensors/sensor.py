"""One sensor with its calibration."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from heatbench.core import Bools, Floats, Kind, Unit
from heatbench.files import Model
from heatbench.sensors.curves import Curve, Interval
from heatbench.sensors.piecewise import Function

_ROUNDING_SHARE = 1e-12


@dataclass(frozen=True)
class Sensor:
    """Turns signals, in `signal_unit`, into values in the base unit of `kind`, and back.

    `parse_sensor` and `SensorSpec` make one. A thermocouple allows for a constant cold junction
    here; one that is read from a channel takes a `ChannelBank`, and counts here as 0 °C.
    """

    title: str
    kind: Kind
    signal_unit: Unit
    # The rest is for this package alone.
    block: Model = field(repr=False)
    curve: Curve = field(repr=False, compare=False)
    intact_signals: Interval = field(repr=False, compare=False)
    junction_signal: float = field(default=0.0, repr=False, compare=False)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest value that it measures."""
        return self.curve.span

    @property
    def cold_junction_channel(self) -> str | None:
        junction = getattr(self.block, "cold_junction", None)
        return junction if isinstance(junction, str) else None

    def signal(self, values: ArrayLike) -> Floats:
        """The signal at each value; NaN outside the curve."""
        signals = _within(self.curve.domain, self.curve.signal, values)
        signals -= self.junction_signal
        return signals

    def value(self, signals: ArrayLike) -> Floats:
        """The value at each signal; NaN outside the curve, and where it is not single-valued."""
        compensated = np.asarray(signals, dtype=np.float64) + self.junction_signal
        return _within(self.curve.accepted_signals(self.span), self.curve.value, compensated)


def covers(interval: Interval, numbers: Floats) -> Bools:
    """Which numbers are in an interval, but for the rounding of a change of unit."""
    low, high = interval
    return (numbers >= low - abs(low) * _ROUNDING_SHARE) & (
        numbers <= high + abs(high) * _ROUNDING_SHARE
    )


def _within(interval: Interval, function: Function, given: ArrayLike) -> Floats:
    numbers = np.asarray(given, dtype=np.float64)
    inside = covers(interval, numbers)
    results = np.full(numbers.shape, np.nan)
    results[inside] = function(numbers[inside])
    return results
