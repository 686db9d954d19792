"""The lower and upper bounds of the light that healthy lamps give for the commanded powers.

A bench file seldom states a regulator's dead time or a filament's lag. The bounds hold for any
usual value, so they are wide just after a change of power and narrow when the power is steady.
"""

import math
from collections import deque

import numpy as np

from heatbench.bench import Bench, Heaters, Zone
from heatbench.core import TIME_SLACK_S, Floats

LOW, NOMINAL, HIGH = range(3)

_LONGEST_DEAD_TIME_S = 0.5
_SLOWEST_FILAMENT_S = 0.5
"""The longest filament lag at full power."""
_LAG_MARGIN = 1.5
"""A true lag or dead time may be this many times the stated one."""
_LEAST_GLOW_SHARE = 0.12
_AFTERGLOW_S = 30.0


class LightBounds:
    """The bounds, indexed [LOW, NOMINAL or HIGH, zone], in shares of the zone's full power."""

    def __init__(self, bench: Bench, period_s: float) -> None:
        zones = list(bench.zones.values())
        at_once = [_without_dead_time(zone) for zone in zones]
        slow = [_slowed(zone) for zone in at_once]
        self._heaters = Heaters([*slow, *zones, *slow, *at_once])
        stated_s = max(zone.regulator.dead_time for zone in zones)
        window_s = max(_LONGEST_DEAD_TIME_S, _LAG_MARGIN * stated_s)
        self._commands = deque(
            [np.zeros(len(zones))], maxlen=1 + math.ceil(window_s / period_s - TIME_SLACK_S)
        )
        self.light: Floats = np.zeros((3, len(zones)))
        self.power: Floats = np.zeros((3, len(zones)))
        """The range of the commands that may have reached the regulators by now."""

    def step(self, dt: float, power: Floats) -> None:
        """Advances the bounds by `dt` seconds at each zone's commanded `power`."""
        self._commands.append(power)
        recent = np.array(self._commands)
        least, most = recent.min(axis=0), recent.max(axis=0)
        self.power[:] = least, power, most
        lights = self._heaters.step(dt, np.concatenate([least, power, most, most])).reshape(4, -1)
        np.minimum(lights[0], least, out=self.light[LOW])
        self.light[NOMINAL] = lights[1]
        np.maximum(np.maximum(lights[2], lights[3]), most, out=self.light[HIGH])

    def assume_full_power(self) -> None:
        """Raises the upper bound to full power, since a stuck regulator may have given that."""
        none, full = np.zeros(self.light.shape[1]), np.ones(self.light.shape[1])
        self._heaters.step(_AFTERGLOW_S, np.concatenate([none, none, full, full]))
        self._commands.append(full)


def _without_dead_time(zone: Zone) -> Zone:
    return zone.model_copy(update={"regulator": zone.regulator.model_copy(update={"dead_time": 0})})


def _slowed(zone: Zone) -> Zone:
    """Returns the slowest likely zone. A short fixed lag is taken as that of a real filament."""
    lamps = zone.lamps
    lag_s = max(_LAG_MARGIN * lamps.filament_lag, _SLOWEST_FILAMENT_S)
    changes = {
        "filament": lamps.filament if lamps.filament_lag > 1 else "physical",
        "filament_lag": lag_s,
        "glow_share": min(max(_LAG_MARGIN * lamps.glow_share, _LEAST_GLOW_SHARE), 1.0),
        "glow_lag": max(lamps.glow_lag, _AFTERGLOW_S),
    }
    return zone.model_copy(update={"lamps": lamps.model_copy(update=changes)})
