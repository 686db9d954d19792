"""The model from a regulator's input to the lamps' light: firing, dead time, filament and quartz.

The drive is a share of the regulator's input range. Power and light are shares of the lamps'
rating. All three run from 0 to 1.
"""

import heapq
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from heatbench.bench.lag import FirstOrderLags
from heatbench.bench.mismatch import Mismatch
from heatbench.bench.zones import COLD_FILAMENT, LIGHT_EXPONENT, Lamps, Zone
from heatbench.core import TIME_SLACK_S, Bools, Floats

_COLD_LIGHT = COLD_FILAMENT**LIGHT_EXPONENT


class Filaments:
    """The lamp filaments of all zones. They start cold."""

    def __init__(self, lamps: Sequence[Lamps], lag_factors: Floats | float = 1.0) -> None:
        from heatbench.bench import filament  # numba is slow to import

        self._compiled = filament
        rows = [(each.filament_lag, each.exponent, each.filament == "fixed") for each in lamps]
        self._lamps = np.array(rows, float)
        self._lamps[:, 0] *= lag_factors
        self.light: Floats = np.zeros(len(lamps))
        self.step(0.0, self.light)  # compiles now, so that no control tick waits for it

    def step(self, dt: float, power: Floats) -> None:
        """Advances `light` by `dt` seconds at a constant power."""
        self.light = self.predict(dt, power[None])[0]

    def predict(self, dt: float, powers: Floats) -> Floats:
        """Returns the light after each future step of `dt` s. Arrays are indexed [step, zone]."""
        powers, lights = np.ascontiguousarray(powers, float), np.empty(powers.shape)
        self._compiled.advance(float(dt), powers, self._lamps, self.light, lights)
        return lights

    def power_for(self, dt: float, light: Floats, least: Floats, most: Floats) -> Floats:
        """Returns the power within the bounds whose light after `dt` s is nearest to `light`."""
        power, bounds = np.empty(len(light)), np.array([least, most])
        self._compiled.invert(float(dt), light, bounds, self._lamps, self.light, power)
        return power

    def load(self, power: Floats) -> tuple[Floats, Floats]:
        """Returns the RMS current and the electrical power at this command, as rated shares."""
        exponent = 2 / self._lamps[:, 1] - 1  # of the resistance, against the light
        voltage = np.sqrt(
            np.maximum(power, 0.0) * (np.maximum(power, 0.0) + _COLD_LIGHT) ** exponent
        )
        current = voltage / (self.light + _COLD_LIGHT) ** exponent
        return current, voltage * current


class Heaters:
    """The dead time, filaments and quartz envelopes of all zones. They start cold."""

    def __init__(self, zones: Iterable[Zone], mismatch: Mismatch | None = None) -> None:
        zones = list(zones)
        lamps, zeros = [zone.lamps for zone in zones], np.zeros(len(zones))
        self._filaments = Filaments(lamps, mismatch.filament_lag if mismatch else 1.0)
        glow_lag_s = np.array([each.glow_lag for each in lamps])
        self._glow = FirstOrderLags(glow_lag_s * (mismatch.glow_lag if mismatch else 1.0), zeros)
        self._glow_share = np.array([each.glow_share for each in lamps])
        dead_times = np.array([zone.regulator.dead_time for zone in zones])
        self._by_dead_time = [(each, dead_times == each) for each in set(dead_times.tolist())]
        self._has_dead_time = dead_times.any()
        self._pending: list[tuple[float, int, Bools, Floats]] = []
        self._time, self._order, self._applied = 0.0, count(), zeros.copy()
        self.light: Floats = zeros
        self.working: Floats | float = 1.0
        """The share of each zone's lamps that have not burnt out."""

    @property
    def load(self) -> tuple[Floats, Floats]:
        """Each zone's RMS current and electrical power, as shares of those at full power."""
        current, power = self._filaments.load(self._applied)
        return current * self.working, power * self.working

    def step(self, dt: float, power: Floats) -> Floats:
        """Advances by `dt` seconds with this commanded power, and returns each zone's light."""
        if self._has_dead_time:
            self._delay(dt, power)
        else:
            self._applied = power
            self._filaments.step(dt, power)
        filament = self._filaments.light * self.working
        glow = self._glow.follow(dt, filament)
        light: Floats = filament + self._glow_share * (glow - filament)
        self.light = light
        return light

    def _delay(self, dt: float, power: Floats) -> None:
        pending, end = self._pending, self._time + dt
        for dead_time, zones in self._by_dead_time:
            command = self._time + dead_time, next(self._order), zones, power[zones]
            heapq.heappush(pending, command)
        while pending and pending[0][0] < end - TIME_SLACK_S:
            due, _, zones, arriving = heapq.heappop(pending)
            if due > self._time + TIME_SLACK_S:
                self._filaments.step(due - self._time, self._applied)
                self._time = due
            self._applied[zones] = arriving
        self._filaments.step(end - self._time, self._applied)
        self._time = end


_DRIVE_GRID = np.linspace(0.0, 1.0, 4097)


def _phase_angle_mean_square(drive: Floats) -> Floats:
    """(Vrms / V)² = 1 − a/π + sin(2a) / 2π, where the firing angle a = π (1 − drive)."""
    return np.maximum(drive - np.sin(2 * np.pi * drive) / (2 * np.pi), 0.0)


_MEAN_SQUARE_GRID = _phase_angle_mean_square(_DRIVE_GRID)


class Regulators:
    """The static characteristics of the power regulators of all zones."""

    def __init__(self, zones: Iterable[Zone]) -> None:
        zones = list(zones)
        self._is_phase_angle: Bools = np.array(
            [zone.regulator.firing == "phase-angle" for zone in zones]
        )
        self._exponent: Floats = np.array([_exponent(zone) for zone in zones])
        self._inverse_exponent: Floats = 1 / self._exponent
        self._off: Floats = np.array([zone.regulator.input.off for zone in zones])
        self._span: Floats = np.array([zone.regulator.input.full for zone in zones]) - self._off
        self._dead_band: Floats = np.array([zone.regulator.dead_band for zone in zones])
        self._has_dead_band = self._dead_band.any()

    def power(self, drive: Floats) -> Floats:
        """Returns the steady power that each zone's drive gives."""
        if self._has_dead_band:
            drive = np.maximum(drive - self._dead_band, 0.0) / (1 - self._dead_band)
        return (
            np.where(self._is_phase_angle, _phase_angle_mean_square(drive), drive) ** self._exponent
        )

    def drive(self, power: Floats) -> Floats:
        """Returns the drive that gives `power`. This linearises the heater for the loop."""
        root = power**self._inverse_exponent
        drive = np.where(
            self._is_phase_angle, np.interp(root, _MEAN_SQUARE_GRID, _DRIVE_GRID), root
        )
        if self._has_dead_band:
            drive = np.where(power > 0, drive + self._dead_band * (1 - drive), 0.0)
        return drive

    def signal(self, drive: Floats) -> Floats:
        """Returns the analog signal for each drive, in the unit of the regulator's input."""
        return self._off + drive * self._span


def _exponent(zone: Zone) -> float:
    """Returns the exponent n in: power = (the quantity that the regulator sets) ** n.

    Angle and burst set the mean square voltage: bursts are taken as too short for the filament
    to follow.
    """
    by_firing = {"power": 1.0, "voltage": zone.lamps.exponent}
    return by_firing.get(zone.regulator.firing, zone.lamps.exponent / 2)
