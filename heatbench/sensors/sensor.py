"""A sensor with its calibration, and the quality of a reading."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from heatbench.core import Bools, Floats, Kind, Unit
from heatbench.files import Model
from heatbench.sensors.curves import Curve, Interval
from heatbench.sensors.piecewise import Function

_ROUNDING_SHARE = 1e-12


class Quality(IntEnum):
    """Whether a reading is valid, and if not, why. Run files store these numbers."""

    GOOD = 0
    OPEN = 1
    OUT_OF_RANGE = 2
    STALE = 3

    @property
    def label(self) -> str:
        """The quality as text, such as "out of range"."""
        return self.name.lower().replace("_", " ")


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
        """The lowest and highest value that the sensor measures, in base units."""
        return self.curve.span

    @property
    def cold_junction_channel(self) -> str | None:
        """The name of the channel that measures the cold junction, if there is one."""
        junction = getattr(self.block, "cold_junction", None)
        return junction if isinstance(junction, str) else None

    def signal(self, values: ArrayLike) -> Floats:
        """Returns the signal for each value, or NaN outside the curve."""
        signals = _within(self.curve.domain, self.curve.signal, values)
        signals -= self.junction_signal
        return signals

    def value(self, signals: ArrayLike) -> Floats:
        """Returns the value for each signal, or NaN outside the curve or where it is ambiguous."""
        compensated = np.asarray(signals, dtype=np.float64) + self.junction_signal
        return _within(self.curve.accepted_signals(self.span), self.curve.value, compensated)


def covers(interval: Interval, numbers: Floats) -> Bools:
    """Returns which numbers are in an interval, allowing for the rounding of a unit conversion."""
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
