"""How much power each zone really gets, as told by its temperature.

The twin runs on the commanded powers, plus an extra power a zone that a PI loop sets so that the
twin's sensors keep to the real ones. That extra is the surplus: zero on a bench that is what its
file says, whatever the programme does, and negative where lamps are dead.
"""

import math

import numpy as np

from heatbench.bench import Bench, Twin, specimen_of, step_responses
from heatbench.files import TIME_SLACK_S, ZERO_CELSIUS_K, Floats
from heatbench.thermal.faces import STEFAN_BOLTZMANN

_LONGEST_PERIOD_S = 0.3
_SHORTEST_PERIOD_S = 0.1
_SHORTEST_DELAY_S = 1.0
_LOOP_GAIN = 2.0
"""Times the inverse of the rise after three delays: a well damped loop on a thin or thick body."""
_QUICK_SENSOR_S = 2.0
_DELAY_IN_DIFFUSION_TIME = 0.25
_MOST_SURPLUS = 2.0
_FREE_CONVECTION = 10.0
"""W/m²K, near enough for an allowance."""


class PowerObserver:
    def __init__(self, bench: Bench) -> None:
        self._specimen = specimen = specimen_of(bench)
        sensors = [bench.channels[zone.sensor] for zone in bench.zones.values()]
        self._index = bench.sensor_indices
        x = np.array([specimen.x_of(sensor.at) for sensor in sensors])
        zones = list(bench.zones)
        absorbed = specimen.full_flux(zones, x) * list(map(specimen.absorptivity_for, zones))
        self._absorbed: Floats = np.maximum(absorbed, 1.0)
        lags = np.array([sensor.lag for sensor in sensors])
        period = min(max(float(lags.min()) / 4, _SHORTEST_PERIOD_S), _LONGEST_PERIOD_S)
        self.period = max(math.floor(period * bench.rate + TIME_SLACK_S), 1) / bench.rate
        crossing = list(map(specimen.crossing_time, zones, (sensor.depth for sensor in sensors)))
        self.depth_delay: Floats = _DELAY_IN_DIFFUSION_TIME * np.array(crossing)
        self.delay: Floats = np.maximum(lags + self.depth_delay + self.period, _SHORTEST_DELAY_S)
        self.rise, self.fastest_rate = self._step_response(Twin(bench))
        # A slow sensor is a smooth one, and needs a stiffer loop to show a fault in time.
        stiffness = np.clip(lags / (_QUICK_SENSOR_S + 2 * self.depth_delay), 1, 2)
        self.gain: Floats = _LOOP_GAIN * stiffness / self.rise
        self.coupling = self._coupling(bench)
        """[zone, other]: how much of its own power another zone's is worth to a zone's sensor."""
        self.twin = Twin(bench)
        zeros = np.zeros(len(sensors))
        self.surplus, self.power = zeros, zeros
        """As shares of each zone's full power; the power is the mean commanded over the period."""
        self._integral, self._bias, self._energy = zeros, zeros, zeros
        self._elapsed = 0.0

    def _step_response(self, twin: Twin) -> tuple[Floats, Floats]:
        """At full power in all zones: the rise after three delays, and the fastest rate."""
        off, full = np.zeros(len(self._index)), np.ones(len(self._index))
        history = [twin.values[self._index]]
        steps = np.ceil(3 * self.delay / self.period).astype(int)
        for _ in range(steps.max()):
            twin.step(self.period, off, extra=full)
            history.append(twin.values[self._index])
        rises = np.array(history) - history[0]
        rise = np.maximum(rises[steps, np.arange(len(steps))], 1e-3)
        return rise, np.diff(rises, axis=0).max(axis=0) / self.period

    def _coupling(self, bench: Bench) -> Floats:
        dt = float(self.delay.max()) / 2
        rise = step_responses(bench, self._specimen.initial_temperature, dt, 6)[-1, self._index]
        own = np.maximum(np.diag(rise), 1e-9)[:, None]
        coupling: Floats = np.clip(rise / own, 0, 2) * (1 - np.eye(len(own)))
        return coupling

    @property
    def steady_surplus(self) -> Floats:
        """The surplus without the loop's quick and noisy part."""
        return self._integral

    def begin(self, temperatures: Floats) -> None:
        """Starts the twin from each zone's reading."""
        self.twin.start_from(temperatures)
        self._bias = temperatures - self.twin.values[self._index]

    def advance(self, dt: float, power: Floats) -> float:
        """Books a tick at `power`. When the twin is stepped, says over how long; else 0."""
        self._energy = self._energy + dt * power
        self._elapsed += dt
        if self._elapsed < self.period - TIME_SLACK_S:
            return 0.0
        elapsed, self.power = self._elapsed, self._energy / self._elapsed
        self._elapsed, self._energy = 0.0, np.zeros_like(power)
        self.twin.step(elapsed, self.power, self.surplus)
        return elapsed

    def correct(self, dt: float, surprise: Floats, least: float = -_MOST_SURPLUS) -> None:
        """`surprise` is each reading less the twin's, NaN where there is none to believe."""
        push = self.gain * np.where(np.isnan(surprise), 0.0, surprise - self._bias)
        integral = self._integral + push * (dt / 3) / self.delay
        self._integral = np.minimum(np.maximum(integral, least), _MOST_SURPLUS)
        self.surplus = np.minimum(np.maximum(self._integral + push, least), _MOST_SURPLUS)

    def reset(self, zone: int, surplus: float) -> None:
        is_other = np.arange(len(self._index)) != zone
        self._integral = np.where(is_other, self._integral, surplus)
        self.surplus = np.where(is_other, self.surplus, surplus)

    def loss_power(self) -> Floats:
        """The share of full power that both faces would give off at the sensor's temperature."""
        temperature: Floats = self.twin.values[self._index]
        flux: Floats = np.zeros_like(temperature)
        for face in (self._specimen.front, self._specimen.back):
            if face.emissivity:
                fourth = (temperature + ZERO_CELSIUS_K) ** 4 - (face.ambient + ZERO_CELSIUS_K) ** 4
                flux += face.emissivity * STEFAN_BOLTZMANN * fourth
            film = _FREE_CONVECTION if face.natural_convection else face.convection
            if film and self._specimen.atmosphere != "vacuum":
                flux += film * (temperature - face.ambient)
        return np.abs(flux) / self._absorbed
