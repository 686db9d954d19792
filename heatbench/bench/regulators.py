"""From a regulator's drive to its lamps' power, and back.

The drive is the share of the regulator's input range, and the power is the share of the lamps'
rated power. Both run from 0 to 1.
"""

from collections.abc import Iterable

import numpy as np

from heatbench.bench.zones import Zone
from heatbench.core import Bools, Floats

_DRIVE_GRID = np.linspace(0.0, 1.0, 4097)


def _phase_angle_mean_square(drive: Floats) -> Floats:
    """(Vrms / V)² = 1 − a/π + sin(2a) / 2π, where the firing angle a = π (1 − drive)."""
    return np.maximum(drive - np.sin(2 * np.pi * drive) / (2 * np.pi), 0.0)


_MEAN_SQUARE_GRID = _phase_angle_mean_square(_DRIVE_GRID)


class Regulators:
    """The regulators of all zones at once."""

    def __init__(self, zones: Iterable[Zone]) -> None:
        zones = list(zones)
        self._by_angle: Bools = np.array([zone.regulator.firing == "phase-angle" for zone in zones])
        self._exponent: Floats = np.array([_exponent(zone) for zone in zones])
        self._inverse_exponent: Floats = 1 / self._exponent
        self._off: Floats = np.array([zone.regulator.input.off for zone in zones])
        self._span: Floats = np.array([zone.regulator.input.full for zone in zones]) - self._off
        self._dead_band: Floats = np.array([zone.regulator.dead_band for zone in zones])
        self._has_dead_band = self._dead_band.any()

    def power(self, drive: Floats) -> Floats:
        if self._has_dead_band:
            drive = np.maximum(drive - self._dead_band, 0.0) / (1 - self._dead_band)
        return np.where(self._by_angle, _phase_angle_mean_square(drive), drive) ** self._exponent

    def drive(self, power: Floats) -> Floats:
        """The drive that gives `power`, so that a loop sees a linear heater."""
        root = power**self._inverse_exponent
        drive = np.where(self._by_angle, np.interp(root, _MEAN_SQUARE_GRID, _DRIVE_GRID), root)
        if self._has_dead_band:
            drive = np.where(power > 0, drive + self._dead_band * (1 - drive), 0.0)
        return drive

    def signal(self, drive: Floats) -> Floats:
        """What goes on the wire, in the unit of each regulator's input."""
        return self._off + drive * self._span


def _exponent(zone: Zone) -> float:
    """Power goes as this power of what the regulator sets.

    Angle and burst set the mean square voltage: bursts are taken as too short for the filament
    to follow.
    """
    by_firing = {"power": 1.0, "voltage": zone.lamps.exponent}
    return by_firing.get(zone.regulator.firing, zone.lamps.exponent / 2)
