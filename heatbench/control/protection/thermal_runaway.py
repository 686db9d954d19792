"""Thermal runaway protection without a twin: the reading must rise at full power."""

import math
from collections.abc import Sequence

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode
from heatbench.messages import message

_FULL = 0.99
_FALL_K = 10.0
_FLAT_K = 1.0
_FLAT_FOR_S = 30.0


class RunawayCheck:
    """Detects a zone at full power whose reading falls by 10 K or stays flat for 30 s."""

    def __init__(self, bench: Bench) -> None:
        self._zones = list(bench.zones.items())
        self._peaks = [-math.inf] * len(self._zones)
        self._flat_s = [0.0] * len(self._zones)

    def tripped(
        self, dt: float, readings: Sequence[float], power: Sequence[float], modes: Sequence[Mode]
    ) -> tuple[str, str] | None:
        """Returns the zone and the cause, or None. Only temperature loops are checked."""
        for number, (name, zone) in enumerate(self._zones):
            reading = readings[number]
            if modes[number] is not Mode.TEMPERATURE or power[number] < _FULL * zone.max_power:
                self._peaks[number] = -math.inf
            elif reading > self._peaks[number] + _FLAT_K:
                self._peaks[number], self._flat_s[number] = reading, 0.0
            else:
                self._flat_s[number] += dt
                if reading < self._peaks[number] - _FALL_K:
                    return name, message("cools_at_full_power", zone=name)
                if self._flat_s[number] > _FLAT_FOR_S:
                    return name, message("flat_at_full_power", zone=name, lasting_s=_FLAT_FOR_S)
        return None
