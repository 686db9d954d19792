"""The plant behind its terminals. Time passes for it only when it is read."""

import math
from collections import deque

import numpy as np

from heatbench.daq import Sample
from tests.plant import physics
from tests.plant.sensors import Sensor
from tests.plant.specimens import (
    PANEL_COLUMNS,
    PANEL_SPACING,
    RATED_CURRENT_A,
    RATED_POWER_W,
    RING_RADIUS,
    light_map,
)

_STEP_S = 0.05
_NODES = 28
_IGNITES_AT_C = 300.0
_POWER_IN_MEAN_SQUARE = 4.7 / 5.9


def _episode(since_s, rise_s, lasting_s):
    """From 0 up to 1 and back, on straight ramps."""
    return max(0.0, min(since_s / rise_s, 1.0, 2 + (lasting_s - since_s) / rise_s))


class Plant:
    fault = None

    def __init__(self, case):
        self.case, effects, specimen = case, case.effects, case.specimen
        random = np.random.default_rng([case.seed, 99])
        angles, flux = light_map(case)
        focused = flux * np.maximum(flux / flux.max(axis=0), 1e-3) ** (effects.focus - 1)
        self.flux = focused * effects.lamp_flux * random.uniform(0.97, 1.03, case.zones)
        self._full_flux = flux.sum(axis=1)
        self._columns = [int(np.argmin(abs(angles - at))) for at in specimen.sensor_angles]
        self._grid = RING_RADIUS * math.radians(10), 1
        if specimen.under_panels:
            self._grid = PANEL_SPACING, PANEL_COLUMNS
        growth = 1.22 ** np.arange(_NODES) - 1
        self._z = specimen.thickness * growth / growth[-1]
        self._material = (
            float(specimen.density),
            np.array(specimen.specific_heat, float) * (1, effects.heat_capacity),
            np.array(specimen.conductivity, float) * (1, effects.conductivity),
        )
        self.temperature = np.full((len(angles), _NODES), physics.ROOM_C)
        """Indexed [column, node]."""
        self._charred, self._oxide = np.zeros_like(self.temperature), np.zeros(len(angles))
        self._charred[:, self._z < case.char_depth] = 1.0
        own = specimen.absorptivities or (specimen.absorptivity,) * 2
        self._clean, self._dark = effects.absorptivities or own
        self._theta = np.full(case.zones, physics.COLD)
        self._glow, self._filament_light, self._power = np.zeros((3, case.zones))
        self.incident = np.zeros(len(angles))
        self._drive, self._contactor = np.zeros(case.zones), False
        self._on_their_way = deque([(-math.inf, self._drive)])
        self._stuck_at, self._lamps_left = np.full(case.zones, np.nan), np.ones(case.zones)
        self._is_welded = False
        phase = random.random()
        self.sensors = {
            name: Sensor(case, role, zone, random, phase) for name, role, zone in case.channels
        }
        self._coming = deque(sorted(case.failures, key=lambda failure: failure.time))
        self._time, self._lit_at = 0.0, None
        self.started_at = None
        """When the contactor first closed. Effects and failures count from there."""

    @property
    def surface(self):
        """The true temperature under each zone's sensor."""
        return self.temperature[self._columns, 0]

    def open(self):
        self.shut_off()

    def close(self):
        self.shut_off()

    def shut_off(self):
        self.command(np.zeros_like(self._drive), False)

    def write(self, outputs):
        self.command(outputs.drive, outputs.contactor)

    def command(self, drive, contactor):
        self._drive, self._contactor = np.round(np.asarray(drive) * 4095) / 4095, contactor
        self._on_their_way.append((self._time + self.case.effects.delay_s, self._drive))
        if contactor and self.started_at is None:
            self.started_at = self._time

    def read(self, time):
        steps = math.ceil((time - self._time) / _STEP_S - 1e-6)
        for left in range(steps, 0, -1):
            self._step((time - self._time) / left)
        raw = [each.signal(time, self._power[each.zone]) for each in self.sensors.values()]
        return Sample(np.array(raw), np.zeros(len(raw), np.uint8))

    def _since(self, moment):
        """Seconds since a moment that is given as a share of the programme's heated part."""
        if self.started_at is None or moment is None:
            return -math.inf
        first, last = self.case.heated_s
        return self._time - self.started_at - first - moment * (last - first)

    def _strike(self, failure):
        if failure.kind == "stuck":
            commanded = self._mean_square(self._drive)[failure.target] ** _POWER_IN_MEAN_SQUARE
            stuck = min(commanded + failure.size, 1.0)
            self._stuck_at[failure.target] = stuck ** (1 / _POWER_IN_MEAN_SQUARE)
        elif failure.kind == "lamps_lost":
            self._lamps_left[failure.target] = 1 - failure.size
        elif failure.kind == "welded":
            self._is_welded = True
        else:
            self.sensors[failure.target].failure = failure

    def _mean_square(self, drive):
        """Of the voltage behind a phase-angle regulator."""
        band = self.case.effects.dead_band
        if self.case.effects.dead_band_shifts:
            drive = np.maximum(drive - band, 0) / (1 - band)
        elif band:
            drive = drive * (drive > band)
        firing_angle = math.pi * (1 - drive)
        return np.maximum(1 - firing_angle / math.pi + np.sin(2 * firing_angle) / (2 * math.pi), 0)

    def _lamps(self, dt):
        """Each zone's light as a share of full, and its current."""
        effects, waiting = self.case.effects, self._on_their_way
        while len(waiting) > 1 and waiting[1][0] <= self._time + dt / 2:
            waiting.popleft()
        mean_square = np.where(
            np.isnan(self._stuck_at), self._mean_square(waiting[0][1]), self._stuck_at
        )
        mains = 1 - effects.sag * _episode(self._since(effects.sag_at), 0.05, effects.sag_for_s)
        mean_square *= mains**2 * (self._contactor or self._is_welded)
        light = self._filament_light
        physics.heat_filaments(
            self._theta, mean_square, dt, effects.filament_lag_s, effects.filament_conduction, light
        )
        self._glow += (light - self._glow) * dt / effects.glow_lag_s
        conductance = self._lamps_left / self._theta**1.2
        self._power = mean_square * conductance
        light = self._lamps_left * (light + effects.glow_share * (self._glow - light))
        return light, np.sqrt(mean_square) * conductance

    def _flame(self):
        effects = self.case.effects
        if not effects.flame_flux or self.case.specimen.in_vacuum:
            return 0.0
        if self._lit_at is None:
            if self._since(effects.flame_at) < 0 or self.surface.max() < _IGNITES_AT_C:
                return 0.0
            self._lit_at = self._time
        return effects.flame_flux * _episode(self._time - self._lit_at, 1.0, effects.flame_for_s)

    def _absorptivity(self, dt):
        specimen = self.case.specimen
        if specimen.chars:
            return self._clean + (self._dark - self._clean) * self._charred[:, 0]
        rate = np.exp(np.minimum((self.temperature[:, 0] - specimen.darkens_at_c) / 50, 1)) / 20
        self._oxide += (1 - self._oxide) * rate * dt
        return self._clean + (self._dark - self._clean) * self._oxide

    def _step(self, dt):
        effects, specimen = self.case.effects, self.case.specimen
        while self._coming and self.started_at is not None:
            if self._coming[0].time > self._time - self.started_at + 1e-6:
                break
            self._strike(self._coming.popleft())
        light, current = self._lamps(dt)
        smoke = _episode(self._since(effects.smoke_at), effects.smoke_rise_s, effects.smoke_for_s)
        unsmoked = self.flux @ light
        self.incident = unsmoked * (1 - effects.smoke * smoke)
        flame = self._flame()
        purge = _episode(self._since(effects.purge_at), 1.0, effects.purge_for_s)
        physics.conduct(
            *(self.temperature, self._charred, self._z, self._grid, dt),
            self._absorptivity(dt) * self.incident + flame,
            0.0 if specimen.in_vacuum else 8 + (effects.purge_convection - 8) * purge,
            min(specimen.emissivity * effects.emissivity, 0.98),
            *(self._material, specimen.pyrolysis),
        )
        at_gauges = self.incident if effects.smoke_dims_gauge else unsmoked
        surface = self.surface.tolist()
        true = {
            "sensor": surface,
            "backup": surface,
            "gauge": (at_gauges[self._columns] + effects.flame_on_gauge * flame).tolist(),
            "current": (RATED_CURRENT_A * current).tolist(),
            "power": (RATED_POWER_W * self._power).tolist(),
        }
        lit = (self.incident / self._full_flux)[self._columns].tolist()
        for sensor in self.sensors.values():
            sensor.follow(dt, true[sensor.role][sensor.zone], lit[sensor.zone])
        self._time += dt
