"""Interlocks: the upper limits of the channels. A reading above its limit trips the run."""

import math

import numpy as np

from heatbench.bench import Bench
from heatbench.control.protection.persistence import Persistence
from heatbench.core import Bools, Floats, Kind
from heatbench.messages import message
from heatbench.sensors import Readings

_CODES = {Kind.TEMPERATURE: "over_temperature", Kind.FLUX: "over_flux"}


class Interlocks:
    """Compares each channel with its limit, and applies the bench's trip delay."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._names = list(bench.channels)
        limits = [bench.limit_of(name) for name in self._names]
        self._limits: Floats = np.array([math.inf if limit is None else limit for limit in limits])
        self._is_watched: Bools = np.isfinite(self._limits)
        self._counting: dict[int, Persistence] = {}

    def tripped(self, dt: float, readings: Readings) -> list[tuple[str, str]]:
        """Returns the zone or channel and the cause, for each limit exceeded for the delay."""
        is_over = self._over(readings)
        if not self._counting and not np.count_nonzero(is_over):
            return []
        for index in np.flatnonzero(is_over).tolist():
            self._counting.setdefault(index, Persistence(self._bench.limits.delay))
        due = [i for i, count in self._counting.items() if count.update(dt, bool(is_over[i]))]
        self._counting = {i: count for i, count in self._counting.items() if count.is_counting}
        return [self._explain(index, readings) for index in due]

    def passed_now(self, readings: Readings) -> list[str]:
        """Returns a message for each limit that this sample exceeds, with no delay."""
        return [
            self._explain(i, readings)[1] for i in np.flatnonzero(self._over(readings)).tolist()
        ]

    def _over(self, readings: Readings) -> Bools:
        # A reading above its range is NaN, but it certainly exceeds the limit.
        return (readings.values > self._limits) | (readings.above_range & self._is_watched)

    def _explain(self, index: int, readings: Readings) -> tuple[str, str]:
        name, value = self._names[index], float(readings.values[index])
        kind = self._bench.channels[name].kind
        zones = self._bench.zones.items()
        zone = next((z for z, it in zones if name in (*it.thermometers, it.flux_gauge)), None)
        code, limit = _CODES.get(kind, "over_limit"), self._limits[index]
        cause = message(code, zone=zone, channel=name, reading=value, limit=limit, quantity=kind)
        return zone or name, cause
