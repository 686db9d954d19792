"""An observer of the heat that reaches the specimen: inverse heat conduction in real time.

A fast PI loop sets the heat input of a twin so that the twin follows the readings. This twin has no
sensor lag. The result is therefore the true heat delayed by the true lag, and a wrongly stated lag
cannot make it oscillate.

If the specimen chars, so does the twin, but it keeps its virgin absorptivity. The response test
allows for a surface that darkens at any time, whereas a twin that darkened too early would look
like a loss of lamps.
"""

import math

import numpy as np

from heatbench.bench import Bench, Twin, reduced, specimen_of
from heatbench.control.protection.fault_detection.heat_inputs import (
    DISTINCT_ZONES,
    SensorInputs,
    ZoneInputs,
)
from heatbench.core import TIME_SLACK_S, ZERO_CELSIUS_K, Bools, Floats
from heatbench.thermal import STEFAN_BOLTZMANN, ConvergenceError

_PERIOD_S = 0.2
_DELAY_IN_DIFFUSION_TIME = 0.25
_PROPORTIONAL, _INTEGRAL = 0.7, 0.25
"""Gains, times the inverse of the rise in two steps. Thin and thick bodies are well damped."""
_MOST_HEAT = 5.0
_MOST_DROP_K = 60.0
_MOST_BELOW_START_K = 100.0
_UNREAD_MEMORY_S = 2.0
_FREE_CONVECTION = 10.0
"""In W/m²K. A rough value is enough for an allowance."""


class HeatObserver:
    """Estimates the heat at each zone's sensor, as a share of that at full power in all zones."""

    def __init__(self, bench: Bench, step_s: float) -> None:
        """The observer's period is a multiple of `step_s`."""
        self._specimen = specimen = specimen_of(bench)
        sensors = [bench.channels[zone.sensor] for zone in bench.zones.values()]
        self.index, zones = bench.sensor_indices, list(bench.zones)
        x = np.array([specimen.x_of(sensor.at) for sensor in sensors])
        absorbed = specimen.full_flux(zones, x) * list(map(specimen.absorptivity_for, zones))
        """The absorbed flux at each sensor with all zones at full power, in W/m²."""
        self.absorbed: Floats = np.maximum(absorbed, 1.0)
        """What a share of 1 is, in W/m²."""
        self.period_s = step_s * max(math.floor(_PERIOD_S / step_s + TIME_SLACK_S), 1)
        crossing = list(map(specimen.crossing_time, zones, map(specimen.depth_of, sensors)))
        self.depth_delay_s: Floats = _DELAY_IN_DIFFUSION_TIME * np.array(crossing)
        self._horizon_s = 2 * self.period_s + 1.5 * self.depth_delay_s
        self.bench = bench = reduced(bench)
        """The bench of the observer's twin. A shell has a coarser mesh there."""
        self.twin, virgin = Twin(bench, darkens=False), bench.as_inert(charred=False)
        self._times, self._rises = self._step_response(virgin)
        self.twin.start_from(self.twin.true_values()[self.index])
        self.matrix = self._shares_of_zones(virgin)
        """[sensor, zone]: the share of a sensor's heat that comes from a zone."""
        self.inputs = ZoneInputs(self.matrix)
        if specimen.body.is_shell:
            self.inputs = SensorInputs(self.matrix, bench, self.twin)
        self._inverses: dict[bytes, Floats] = {}
        self._conductance = 1 / self.rise_after(self._horizon_s)
        self._char_rises = None
        if specimen.body.chars:
            charred = bench.as_inert(charred=True)
            darkening = [
                specimen_of(charred).absorptivity_for(zone) / specimen.absorptivity_for(zone)
                for zone in zones
            ]
            self._char_rises = self._step_response(charred)[1] / darkening
            self._char_conductance = 1 / self._interpolate(self._char_rises, self._horizon_s)
        self._most_drop = _MOST_DROP_K / self.rise_after(self._horizon_s + 1.0)
        self._integral, self._bias, self.light = np.zeros((3, len(zones)))
        self._surplus = np.zeros(len(zones))
        self.values: Floats = self.twin.true_values()
        """The twin's value of every channel."""
        rest_c = min(self.values[self.index].min(), specimen.front.ambient, specimen.back.ambient)
        self._coldest_c = max(rest_c - _MOST_BELOW_START_K, (rest_c - ZERO_CELSIUS_K) / 2)
        self.loss, self.loss_slope = self._losses(self.values[self.index])
        """The heat loss of the faces at the sensors' temperatures, and its slope per kelvin."""

    def _step_response(self, bench: Bench) -> tuple[Floats, Floats]:
        """Returns the times and rises after a step of all zones. The time steps grow."""
        twin, unheated, dark = Twin(bench), Twin(bench), np.zeros(len(self.index))
        times, rises = [0.0], [dark]
        small = np.minimum(100.0 / self.absorbed.max(), 1.0)  # so that it stays linear
        while times[-1] < max(100.0, 4 * self._horizon_s.max()):
            dt = max(self.period_s, times[-1] / 10)
            twin.step(dt, dark, extra=dark + small)
            unheated.step(dt, dark)
            times.append(times[-1] + dt)
            rises.append((twin.true_values() - unheated.true_values())[self.index] / small)
        return np.array(times), np.maximum(np.array(rises), 1e-6)

    def rise_after(self, seconds: Floats) -> Floats:
        """Returns each sensor's rise in K after a step to full power, with no sensor lag."""
        return self._interpolate(self._rises, seconds)

    def _interpolate(self, rises: Floats, seconds: Floats) -> Floats:
        pairs = zip(seconds.tolist(), rises.T, strict=True)
        return np.array([np.interp(each, self._times, own) for each, own in pairs])

    def time_to_rise(self, kelvins: float) -> Floats:
        """Returns the seconds that each sensor needs for this rise at full power."""
        return np.array([np.interp(kelvins, rises, self._times) for rises in self._rises.T])

    @property
    def fastest_rate(self) -> Floats:
        """Each sensor's highest heating rate at full power, in K/s."""
        states = [each for each in (self._rises, self._char_rises) if each is not None]
        rates: Floats = (np.diff(states, axis=1) / np.diff(self._times)[:, None]).max(axis=(0, 1))
        return rates

    def _shares_of_zones(self, bench: Bench) -> Floats:
        twin, count = Twin(bench), len(self.index)
        start, dt = twin.conduction.temperature, (float(self._horizon_s.max()) + 1.0) / 3
        ends = []
        for light in 0.01 * np.eye(count + 1, count):  # the last row is dark
            twin.conduction.temperature = start
            for _ in range(3):
                twin.step(dt, np.zeros(count), extra=light)
            ends.append(twin.true_values()[self.index])
        rises = np.maximum(np.array(ends[:-1]) - ends[-1], 1e-12).T
        shares: Floats = rises / rises.sum(axis=1, keepdims=True)
        return shares

    def begin(self, temperatures: Floats) -> None:
        """Starts the twin from each zone's reading."""
        self.twin.start_from(temperatures)
        self.values = self.twin.true_values()
        self._bias = temperatures - self.values[self.index]

    def step(self, dt: float, light: Floats, readings: Floats) -> Floats:
        """Returns the heat at each sensor, or NaN where there is no reading.

        `light` is each zone's commanded light, and `readings` are in °C.
        """
        commanded, light = light, self.inputs.of_light(light)
        # A false reading must not pull the twin towards absolute zero.
        least = -(self._most_drop + self.loss) * (self.values[self.index] > self._coldest_c)
        self.light = np.clip(light + self._surplus, least, _MOST_HEAT)
        self._step_twin(dt, commanded)
        temperatures = self.values[self.index]
        self.loss, self.loss_slope = self._losses(temperatures)
        error = readings - self._bias - temperatures
        is_read = np.isfinite(error)
        conductance = self._conductance
        if self._char_rises is not None:
            charred = self.twin.degree_of_char
            conductance = conductance + charred * (self._char_conductance - conductance)
        # A step that is longer than planned, as in a slow log, moves the twin further.
        gain = conductance * min(self.period_s / dt, 1.0) + self.loss_slope / 2
        correction = self._inverse(is_read) @ np.where(is_read, gain * error, 0.0)
        integral = self._integral + correction * np.minimum(
            2 * _INTEGRAL * dt / self._horizon_s, _INTEGRAL
        )
        # With no reading to follow, the twin continues from the commanded light alone.
        integral /= 1 + ~is_read * dt / _UNREAD_MEMORY_S
        self._integral = np.clip(integral, least - light, _MOST_HEAT)
        self._surplus = self._integral + _PROPORTIONAL * correction
        heat = self.inputs.matrix @ np.clip(light + self._surplus, least, _MOST_HEAT)
        return np.where(is_read, heat, np.nan)

    def _step_twin(self, dt: float, commanded: Floats) -> None:
        try:
            self.inputs.drive(self.twin, dt, self.light, commanded)
        except ConvergenceError:
            # More heat was taken out than a thin face holds. The control step must go on.
            self.light = np.maximum(self.light, 0.0)
            self.inputs.drive(self.twin, dt, self.light, commanded)
        self.values = self.twin.true_values()

    def _inverse(self, is_read: Bools) -> Floats:
        """Returns the pseudo-inverse of the inputs' matrix. Zones on one spot share an estimate."""
        key = is_read.tobytes()
        if key not in self._inverses:
            if len(self._inverses) > 64:
                self._inverses.clear()
            inverse = np.linalg.pinv(self.inputs.matrix * is_read[:, None], DISTINCT_ZONES)
            self._inverses[key] = np.asarray(inverse, float)
        return self._inverses[key]

    def restart_zone(self, zone: int, reading: float) -> None:
        """Continues from another sensor's reading, so that the jump does not count as heat."""
        self._bias[zone] = reading - self.values[self.index[zone]]
        self._integral[zone] = self._surplus[zone] = 0.0

    def _losses(self, temperature: Floats) -> tuple[Floats, Floats]:
        flux, slope = np.zeros((2, len(temperature)))
        kelvin = np.maximum(temperature + ZERO_CELSIUS_K, 0.0)
        for face in (self._specimen.front, self._specimen.back):
            if face.emissivity:
                radiating = face.emissivity * STEFAN_BOLTZMANN
                flux += radiating * (kelvin**4 - (face.ambient + ZERO_CELSIUS_K) ** 4)
                np.maximum(slope, 4 * radiating * kelvin**3, out=slope)
            film = _FREE_CONVECTION if face.natural_convection else face.convection
            if film and self._specimen.atmosphere != "vacuum":
                flux += film * (temperature - face.ambient)
        return np.abs(flux) / self.absorbed, slope / self.absorbed
