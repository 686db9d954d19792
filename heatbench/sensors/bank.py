"""Converts the signals of all channels of a bench together, on every control tick."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heatbench.core import Bools, Flags, Floats, format_quantity, suggest
from heatbench.files import KeyedError
from heatbench.sensors.cold_junctions import ColdJunctions
from heatbench.sensors.curves import Interval
from heatbench.sensors.piecewise import PolylineSet
from heatbench.sensors.sensor import Quality, Sensor, covers

# Plain numbers, since numpy is slow with members of an enum.
_OPEN = np.uint8(Quality.OPEN)
_OUT_OF_RANGE = np.uint8(Quality.OUT_OF_RANGE)

# A saturated input hides how high the value is, so it counts as high unless it is this low.
_LOW_SHARE_OF_RANGE = 0.1


class Readings(NamedTuple):
    """One sample of every channel."""

    values: Floats
    """The values in base units. A value is NaN unless its quality is good."""
    quality: Flags
    above_range: Bools
    """Whether each reading is out of range on the high side."""


class ChannelBank:
    """Converts one sample of every channel at a time, in the order of `sensors`.

    A channel's valid range is its sensor's span, unless `valid_ranges` narrows it. The bank keeps
    no state, and its temperatures are within 0.002 K of the exact curves.
    """

    def __init__(
        self,
        sensors: Mapping[str, Sensor],
        valid_ranges: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        ranges = _checked_ranges(sensors, valid_ranges or {})
        curves = [sensor.curve for sensor in sensors.values()]
        self._junctions = ColdJunctions(sensors)
        self._values = PolylineSet([curve.value_table for curve in curves])
        self._signals = PolylineSet([curve.signal_table for curve in curves])
        self._rises = np.array([curve.rises for curve in curves], dtype=np.bool_)
        self._least_intact, self._greatest_intact = _ends(
            [sensor.intact_signals for sensor in sensors.values()]
        )
        self._least, self._greatest = _ends(
            [curve.accepted_signals(each) for curve, each in zip(curves, ranges, strict=True)]
        )
        # Within these, a signal is in range and also serves whatever cold junction it measures.
        self._least_fast, self._greatest_fast = self._least.copy(), self._greatest.copy()
        self._junctions.narrow(self._least_fast, self._greatest_fast)
        low, high = _ends(ranges)
        self._low_values = low + _LOW_SHARE_OF_RANGE * (high - low)

    def convert(self, raw: Floats, status: Flags) -> Readings:
        """Returns the readings for raw signals. A bad `status` from the device takes priority."""
        if len(raw) != len(self._least) or len(status) != len(self._least):
            counts = f"{len(raw)} signals and {len(status)} statuses"
            raise ValueError(f"{counts} were given for {len(self._least)} channels")
        # Unlike clip, these also replace NaN.
        intact = np.fmin(np.fmax(raw, self._least_intact), self._greatest_intact)
        is_open = intact != raw
        signals = intact + self._junctions.emf_from_signals(intact)
        values = self._values(signals)
        needs_checks = is_open | (signals < self._least_fast) | (signals > self._greatest_fast)
        if not np.count_nonzero(needs_checks) and not np.count_nonzero(status):
            return Readings(values, np.zeros(len(values), np.uint8), needs_checks)

        is_under, is_over = signals < self._least, signals > self._greatest
        wiring = np.where(status, status, is_open * _OPEN).astype(np.uint8, copy=False)
        own = np.where(wiring, wiring, (is_under | is_over) * _OUT_OF_RANGE)
        junction = self._junctions.quality(signals, own)
        # A thermocouple's range cannot be checked without a valid cold junction.
        quality = np.where(wiring, wiring, np.where(junction, junction, own))
        is_high = np.where(self._rises, is_over, is_under) & np.logical_not(junction)
        is_saturated_high = (status == _OUT_OF_RANGE) & (values > self._low_values) & (raw == raw)
        above_range = (quality == _OUT_OF_RANGE) & (is_high & ~is_open | is_saturated_high)
        return Readings(np.where(quality, np.nan, values), quality, above_range)

    def signals(self, values: Floats) -> Floats:
        """Returns the raw signals for values in base units. Curves are extrapolated linearly."""
        return self._signals(values) - self._junctions.emf_from_values(values)


def _ends(intervals: list[Interval]) -> tuple[Floats, Floats]:
    return np.array([low for low, _ in intervals]), np.array([high for _, high in intervals])


def _checked_ranges(
    sensors: Mapping[str, Sensor], valid_ranges: Mapping[str, Interval]
) -> list[Interval]:
    for name, (low, high) in valid_ranges.items():
        if name not in sensors:
            raise KeyedError((name,), f"there is no channel {name!r}", suggest(name, sensors))
        sensor = sensors[name]
        if not low < high:
            raise KeyedError((name, "range"), "the range is empty", "Write [low, high].")
        if not covers(sensor.span, np.array([low, high])).all():
            span = " to ".join(format_quantity(end, sensor.kind) for end in sensor.span)
            cause = f"the range is wider than the curve of the {sensor.title}, which is {span}"
            raise KeyedError((name, "range"), cause, "Narrow it, or extend the calibration.")
    ranges = (valid_ranges.get(name, sensor.span) for name, sensor in sensors.items())
    return [(float(low), float(high)) for low, high in ranges]
