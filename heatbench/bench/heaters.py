"""From each zone's commanded power to its light: dead time, filament, and the quartz's glow."""

import heapq
from collections.abc import Iterable
from itertools import count

import numpy as np

from heatbench.bench.lag import Lags
from heatbench.bench.mismatch import Mismatch
from heatbench.bench.zones import COLD_FILAMENT, Zone
from heatbench.files import TIME_SLACK_S, Bools, Floats


class Heaters:
    """The regulators and lamps of all zones, which start cold. Light is a share of the rating."""

    def __init__(self, zones: Iterable[Zone], mismatch: Mismatch | None = None) -> None:
        from heatbench.bench import filament  # numba is slow to import

        zones = list(zones)
        lamps, dark = [zone.lamps for zone in zones], np.zeros(len(zones))
        self._lag_s = np.array([each.filament_lag for each in lamps])
        glow_lag_s = np.array([each.glow_lag for each in lamps])
        if mismatch is not None:
            self._lag_s, glow_lag_s = (
                self._lag_s * mismatch.filament_lag,
                glow_lag_s * mismatch.glow_lag,
            )
        self._is_fixed = np.array([each.filament == "fixed" for each in lamps])
        self._fixed = Lags(self._lag_s, dark) if self._is_fixed.any() else None
        self._exponent = np.array([each.exponent for each in lamps])
        self._theta, self._filament_light = dark + COLD_FILAMENT, dark.copy()
        self._advance = filament.advance
        self._glow = Lags(glow_lag_s, dark)
        self._glow_share = np.array([each.glow_share for each in lamps])
        dead_times = np.array([zone.regulator.dead_time for zone in zones])
        self._by_dead_time = [(each, dead_times == each) for each in set(dead_times.tolist())]
        self._has_dead_time = dead_times.any()
        self._under_way: list[tuple[float, int, Bools, Floats]] = []
        self._time, self._order, self._arrived = 0.0, count(), dark.copy()
        self.light: Floats = dark
        self._hold(0.0, dark)  # so that no control tick has to wait for the compiler

    def step(self, dt: float, power: Floats) -> Floats:
        """The light after `dt` with this command."""
        if self._has_dead_time:
            self._delay(dt, power)
        else:
            self._hold(dt, power)
        filament = self._filament_light.copy()
        self.light = filament + self._glow_share * (self._glow.follow(dt, filament) - filament)
        return self.light

    def _delay(self, dt: float, power: Floats) -> None:
        under_way, end = self._under_way, self._time + dt
        for dead_time, zones in self._by_dead_time:
            command = self._time + dead_time, next(self._order), zones, power[zones]
            heapq.heappush(under_way, command)
        while under_way and under_way[0][0] < end - TIME_SLACK_S:
            due, _, zones, arriving = heapq.heappop(under_way)
            if due > self._time + TIME_SLACK_S:
                self._hold(due - self._time, self._arrived)
                self._time = due
            self._arrived[zones] = arriving
        self._hold(end - self._time, self._arrived)
        self._time = end

    def _hold(self, dt: float, power: Floats) -> None:
        power, light = np.ascontiguousarray(power, float), self._filament_light
        self._advance(float(dt), power, self._lag_s, self._exponent, self._theta, light)
        if self._fixed is not None and dt:
            np.copyto(light, self._fixed.hold(dt, power), where=self._is_fixed)
