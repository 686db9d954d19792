"""From what a sensor feels to the signal that an input module hands over."""

import math

import numpy as np

from tests.plant.physics import ROOM_C
from tests.plant.specimens import RATED_CURRENT_A, RATED_POWER_W, gauge_range

# Type K above 0 °C, in mV, from the highest power down: NIST ITS-90 (SRD 60).
_TYPE_K = (
    *(-0.121047212750e-25, 0.971511471520e-22, -0.320207200030e-18, 0.560750590590e-15),
    *(-0.560728448890e-12, 0.318409457190e-09, -0.994575928740e-07, 0.185587700320e-04),
    *(0.389212049750e-01, -0.176004136860e-01),
)
_COUNT = 0.0015
"""Of a 16-bit converter, in mV or V."""


def type_k_mv(celsius):
    total = 0.0
    for coefficient in _TYPE_K:
        total = total * celsius + coefficient
    return total + 0.1185976 * math.exp(-0.1183432e-3 * (celsius - 126.9686) ** 2)


_COLD_JUNCTION_MV = type_k_mv(25.0)


class Sensor:
    """One channel, with its own lag, pick-up, module and failure."""

    def __init__(self, case, role, zone, random, module_phase):
        effects, self.role, self.zone = case.effects, role, zone
        self.is_thermometer = role in ("sensor", "backup")
        self.failure, self._random = None, random
        if self.is_thermometer:
            self._lag_s = case.specimen.sensor_lag_s * effects.sensor_lag * random.uniform(0.9, 1.1)
            self._period_s, self._noise = effects.thermometer_period_s, 0.1
        else:
            full = {"current": 5 * RATED_CURRENT_A, "power": 5 * RATED_POWER_W}
            self._per_unit = 20 / gauge_range(case) if role == "gauge" else 10 / full[role]
            self._lag_s = 0.2 * effects.sensor_lag
            self._period_s, self._noise = effects.gauge_period_s, 0.004 / self._per_unit
        self.felt = ROOM_C if self.is_thermometer else 0.0
        self._bead_k = effects.bead_k * random.uniform(0.6, 1.0)
        self._hum_k = effects.hum_k * random.uniform(0.7, 1.0)
        self._beat_s, self._hum_phase = effects.beat_s, random.uniform(0, 2 * math.pi)
        self._gain = random.uniform(0.997, 1.003) if self.is_thermometer else random.normal(1, 0.01)
        self._module_phase, self._scan, self._signal = module_phase, None, math.nan

    def follow(self, dt, true, light):
        """`light` is the share of full light at its place."""
        kind, lag_s = self.failure.kind if self.failure else "", self._lag_s
        if kind == "detached":
            true, lag_s = ROOM_C, self.failure.size
        elif kind == "loose":
            true -= self.failure.size * (true - ROOM_C)
        elif kind == "blinded":
            true *= 1 - self.failure.size
        if self.is_thermometer:
            true += self._bead_k * light
        self.felt += (true - self.felt) * -math.expm1(-dt / lag_s)

    def signal(self, time, power):
        """`power` is the zone's electrical power, with which the mains hum grows."""
        kind = self.failure.kind if self.failure else ""
        scan = math.floor(time / self._period_s + self._module_phase) if self._period_s else time
        if scan == self._scan or kind == "frozen":
            return self._signal
        self._scan = scan
        value = self.felt * self._gain + self._noise * self._random.standard_normal()
        if self.is_thermometer:
            beat = math.sin(2 * math.pi * time / self._beat_s + self._hum_phase)
            signal = type_k_mv(value + self._hum_k * min(power, 1) ** 0.5 * beat)
            signal -= _COLD_JUNCTION_MV
        else:
            signal = min(value * self._per_unit, 10.0 if self.role != "gauge" else np.inf)
        signal = _COUNT * round(signal / _COUNT)
        self._signal = {"open": math.nan, "reversed": -signal}.get(kind, signal)
        return self._signal
