"""The limits whose passing trips a run."""

import math

import numpy as np

from heatbench.bench import Bench
from heatbench.control.protection.persistence import Persistence
from heatbench.core import Bools, Floats, Kind
from heatbench.messages import message
from heatbench.sensors import Readings

_CODES = {Kind.TEMPERATURE: "over_temperature", Kind.FLUX: "over_flux"}


class Interlocks:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._names = list(bench.channels)
        limits = [bench.limit_of(name) for name in self._names]
        self._limits: Floats = np.array([math.inf if limit is None else limit for limit in limits])
        self._is_watched: Bools = np.isfinite(self._limits)
        self._counting: dict[int, Persistence] = {}

    def tripped(self, dt: float, readings: Readings) -> list[tuple[str, str]]:
        """The zone or channel and the cause, for each limit that has been passed long enough."""
        is_over = self._over(readings)
        if not self._counting and not np.count_nonzero(is_over):
            return []
        for index in np.flatnonzero(is_over).tolist():
            self._counting.setdefault(index, Persistence(self._bench.limits.delay))
        due = [i for i, count in self._counting.items() if count.update(dt, bool(is_over[i]))]
        self._counting = {i: count for i, count in self._counting.items() if count.is_counting}
        return [self._explain(index, readings) for index in due]

    def passed_now(self, readings: Readings) -> list[str]:
        """Every limit that this one sample is past."""
        return [
            self._explain(i, readings)[1] for i in np.flatnonzero(self._over(readings)).tolist()
        ]

    def _over(self, readings: Readings) -> Bools:
        # A reading beyond the top of its range is no number, yet it is surely past the limit.
        return (readings.values > self._limits) | (readings.above_range & self._is_watched)

    def _explain(self, index: int, readings: Readings) -> tuple[str, str]:
        name, value = self._names[index], float(readings.values[index])
        kind = self._bench.channels[name].kind
        zones = self._bench.zones.items()
        zone = next((z for z, it in zones if name in (*it.thermometers, it.flux_gauge)), None)
        code, limit = _CODES.get(kind, "over_limit"), self._limits[index]
        cause = message(code, zone=zone, channel=name, reading=value, limit=limit, quantity=kind)
        return zone or name, cause
