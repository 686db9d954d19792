"""Estimates the light of a zone's filaments, for a loop whose gains depend on their lag."""

import math

from heatbench.bench import COLD_FILAMENT, LIGHT_EXPONENT, Lamps


class FilamentEstimate:
    """The twin's heat balance of a filament, in one step for each tick and without numba."""

    def __init__(self, lamps: Lamps) -> None:
        self._resistance_exponent = LIGHT_EXPONENT * (2 / lamps.exponent - 1)
        self._capacity_s = lamps.filament_lag * (LIGHT_EXPONENT + self._resistance_exponent)
        self._theta = COLD_FILAMENT
        self.light = 0.0
        """The estimated light, as a share of full power."""

    def step(self, dt: float, power: float) -> None:
        """Advances by `dt` seconds at `power`, a share of full power."""
        theta, exponent = self._theta, self._resistance_exponent
        steady = max(math.pow(power, 1 / LIGHT_EXPONENT), COLD_FILAMENT)
        electrical = power * math.pow(steady / theta, exponent)
        damping = (exponent * electrical + LIGHT_EXPONENT * self.light) / theta
        change = dt * (electrical - self.light) / (self._capacity_s + dt * damping / 2)
        self._theta = min(theta + change, steady) if steady > theta else max(theta + change, steady)
        self.light = math.pow(self._theta, LIGHT_EXPONENT)
