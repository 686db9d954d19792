"""The limits on a zone's next power: its maximum, its slew rate and the soft start."""

from heatbench.bench import Zone

_PREHEAT_POWER = 0.05
"""The share of full power that cold filaments may get at once."""
_DARK_POWER = 0.01
_COOLS_IN_S = 1.0


class PowerLimits:
    """One zone's limits. Powers are shares of full power."""

    def __init__(self, zone: Zone) -> None:
        self._most, self._slew, self._soft_start = zone.max_power, zone.slew, zone.soft_start
        self._warmth = 0.0 if zone.soft_start else 1.0

    def next_bounds(self, dt: float, power: float) -> tuple[float, float]:
        """Returns the lowest and the highest power for this tick, after `dt` seconds at `power`."""
        if self._soft_start:
            change = dt / self._soft_start if power >= _DARK_POWER else -dt / _COOLS_IN_S
            self._warmth = min(max(self._warmth + change, 0.0), 1.0)
        step = self._slew * dt
        high = min(self._most, power + step, max(self._warmth, _PREHEAT_POWER))
        return min(max(power - step, 0.0), high), high

    def highest_mean(self, dt: float, power: float) -> float:
        """Returns the highest mean power over the next `dt` seconds, which span many ticks."""
        high = self.next_bounds(dt, power)[1]
        if not self._soft_start:
            return high
        warmth = max(self._warmth + dt / (2 * self._soft_start), _PREHEAT_POWER)
        return min(self._most, power + self._slew * dt, warmth)
