"""Cold-junction compensation, from a constant temperature or from another channel."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from heatbench.core import Bools, Flags, Floats, Indices, Kind, suggest
from heatbench.files import KeyedError
from heatbench.sensors.curves import Curve, Interval
from heatbench.sensors.piecewise import Polyline, PolylineSet, midpoints, tabulate
from heatbench.sensors.sensor import Quality, Sensor
from heatbench.sensors.thermocouples import (
    ThermocoupleBlock,
    ThermocoupleCurve,
    WrittenTemperature,
    junction_limits,
    standard_emf_mv,
)

# 0.0008 K where a thermocouple is least sensitive: N at −270 °C, B at 42 °C.
_TOLERANCE_MV = 2e-7


class ColdJunctions:
    """Computes the cold-junction emf of every channel. It is zero except for thermocouples."""

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        index_of = {name: index for index, name in enumerate(sensors)}
        self._constant_mv = np.array([sensor.junction_signal for sensor in sensors.values()])
        self._gains = np.zeros(len(sensors))
        # Thermocouples of one type on one thermometer share a junction, computed once.
        self._junction_of: Indices = np.zeros(len(sensors), dtype=np.intp)
        junctions: dict[tuple[str, str], int] = {}
        for index, (name, sensor) in enumerate(sensors.items()):
            source = _source_channel(name, sensors)
            if source is not None and isinstance(sensor.curve, ThermocoupleCurve):
                key = source, sensor.curve.letter
                self._junction_of[index] = junctions.setdefault(key, len(junctions))
                self._gains[index] = sensor.curve.junction_gain
        self._is_measured = self._gains != 0
        self._sources: Indices = np.array([index_of[name] for name, _ in junctions], dtype=np.intp)
        curves = [(sensors[name].curve, letter) for name, letter in junctions]
        self._by_signal = PolylineSet([_emf_by_signal(*each) for each in curves])
        self._by_temperature = PolylineSet([_emf_by_temperature(each) for _, each in junctions])
        # For each junction: the signals of its thermometer over which its emf is known.
        limits = [_junction_signals(*each) for each in curves]
        self._least, self._greatest = np.array(limits).reshape(-1, 2).T

    def narrow(self, least: Floats, greatest: Floats) -> None:
        """Narrows each channel's signal limits to those that are valid for a cold junction."""
        np.maximum.at(least, self._sources, self._least)
        np.minimum.at(greatest, self._sources, self._greatest)

    def emf_from_signals(self, signals: Floats) -> Floats:
        """Returns each channel's cold-junction emf in mV, from all channels' signals."""
        return self._emf_mv(self._by_signal, signals)

    def emf_from_values(self, values: Floats) -> Floats:
        """Returns each channel's cold-junction emf in mV, from all channels' values."""
        return self._emf_mv(self._by_temperature, values)

    def quality(self, signals: Floats, channel_quality: Flags) -> Flags:
        """Returns the quality of each channel's cold junction."""
        if not self._sources.size:
            return np.zeros_like(channel_quality)
        read, quality = signals[self._sources], channel_quality[self._sources]
        is_outside = (read < self._least) | (read > self._greatest)
        quality[is_outside & (quality == Quality.GOOD.value)] = Quality.OUT_OF_RANGE.value
        return np.where(self._is_measured, quality[self._junction_of], 0)

    def _emf_mv(self, lines: PolylineSet, channels: Floats) -> Floats:
        if not self._sources.size:
            return self._constant_mv
        measured_mv = lines(channels[self._sources])[self._junction_of] * self._gains
        return np.where(self._is_measured, measured_mv, self._constant_mv)


def _source_channel(name: str, sensors: Mapping[str, Sensor]) -> str | None:
    """Returns the channel that measures this channel's cold junction, or None."""
    block = sensors[name].block
    if not isinstance(block, ThermocoupleBlock):
        return None
    source, keys = block.cold_junction, (name, "sensor", "cold_junction")
    if isinstance(source, WrittenTemperature):
        same_name = sensors.get(source.spelling)
        if same_name is not None and same_name.kind is Kind.TEMPERATURE:
            cause = f"{source.spelling!r} is both a temperature and the name of a channel"
            mend = f"Write {source:g} degC, or give the channel a name such as CJ{source.spelling}."
            raise KeyedError(keys, cause, mend)
    if isinstance(source, float):
        return None
    if source is None:
        example = f"{{type: {block.type}, cold_junction: 25 degC}}"
        mend = f"Write {example}, or name there the channel that measures it."
        raise KeyedError(keys, "a thermocouple needs its cold junction", mend)
    if source not in sensors:
        thermometers = [
            other
            for other, sensor in sensors.items()
            if sensor.kind is Kind.TEMPERATURE and not isinstance(sensor.block, ThermocoupleBlock)
        ]
        mend = suggest(source, thermometers) if thermometers else "Add a thermometer's channel."
        raise KeyedError(keys, f"{source!r} is neither a temperature nor a channel", mend)
    if sensors[source].kind is not Kind.TEMPERATURE:
        raise KeyedError(keys, f"{source!r} measures {sensors[source].kind}, not temperature")
    if isinstance(sensors[source].block, ThermocoupleBlock):
        cause = f"{source!r} is a thermocouple, which needs a cold junction itself"
        raise KeyedError(keys, cause, "Name a resistance thermometer or a transmitter.")
    low, high = _overlap(sensors[source].curve, block.letter)
    if high - low < 1e-3:
        low, high = junction_limits(block.letter)
        raise KeyedError(keys, f"{source!r} measures nothing between {low:g} and {high:g} °C")
    return source


def _overlap(thermometer: Curve, letter: str) -> Interval:
    low, high = junction_limits(letter)
    return max(low, thermometer.domain[0]), min(high, thermometer.domain[1])


def _junction_signals(thermometer: Curve, letter: str) -> Interval:
    """Returns the signals of valid junctions; unbounded where the thermometer ends first."""
    low, high = _overlap(thermometer, letter)
    ends = thermometer.signal(np.array([low, high]))
    outward = np.array([-np.inf, np.inf]) * (1 if thermometer.rises else -1)
    ends = np.where(np.array([low, high]) == thermometer.domain, outward, ends)
    return float(ends.min()), float(ends.max())


@cache
def _emf_by_temperature(letter: str) -> Polyline:
    low, high = junction_limits(letter)
    corners = np.array([low, -1.0, 0.0, 1.0, high])
    return tabulate(partial(standard_emf_mv, letter), corners, _is_close)


def _emf_by_signal(thermometer: Curve, letter: str) -> Polyline:
    """Tabulates the emf against the thermometer's signal, to save a look-up on each tick."""

    def emf_mv(signals: Floats) -> Floats:
        return standard_emf_mv(letter, thermometer.value(signals))

    low, high = _overlap(thermometer, letter)
    bends = np.concatenate([[low, -1.0, 0.0, 1.0, high], thermometer.corners]).clip(low, high)
    bends = bends[np.unique(bends.round(6), return_index=True)[1]]
    return tabulate(emf_mv, np.sort(thermometer.signal(bends)), _is_close).constant_past_ends()


def _is_close(line: Polyline, emf_mv: Floats) -> Bools:
    return np.abs(emf_mv - midpoints(line.y)) <= _TOLERANCE_MV
