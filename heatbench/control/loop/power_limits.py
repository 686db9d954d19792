"""How much power a zone may take next: its maximum, its slew limit and the soft start."""

from heatbench.bench import Zone

_PREHEAT_POWER = 0.05
"""What cold filaments may take at once."""
_DARK_POWER = 0.01
_COOLS_IN_S = 1.0


class PowerLimits:
    def __init__(self, zone: Zone) -> None:
        self._most, self._slew, self._soft_start = zone.max_power, zone.slew, zone.soft_start
        self._warmth = 0.0 if zone.soft_start else 1.0

    def next_bounds(self, dt: float, power: float) -> tuple[float, float]:
        """The least and the most for this tick, after `dt` at `power`."""
        if self._soft_start:
            change = dt / self._soft_start if power >= _DARK_POWER else -dt / _COOLS_IN_S
            self._warmth = min(max(self._warmth + change, 0.0), 1.0)
        step = self._slew * dt
        high = min(self._most, power + step, max(self._warmth, _PREHEAT_POWER))
        return min(max(power - step, 0.0), high), high

    def most_over(self, dt: float, power: float) -> float:
        """The most that the mean over the next `dt` may be, when that is many ticks."""
        high = self.next_bounds(dt, power)[1]
        if not self._soft_start:
            return high
        warmth = max(self._warmth + dt / (2 * self._soft_start), _PREHEAT_POWER)
        return min(self._most, power + self._slew * dt, warmth)
