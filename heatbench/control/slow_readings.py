"""A loop whose input module delivers new values less often than the loop runs."""

import math
from typing import TypeVar

import numpy as np

from heatbench.bench import Bench, Gains
from heatbench.files import TIME_SLACK_S, ZERO_CELSIUS_K, Floats
from heatbench.thermal.faces import STEFAN_BOLTZMANN
from heatbench.thermal.properties import values_at

GainsT = TypeVar("GainsT", bound=Gains)

_FREQUENCIES = np.geomspace(1e-3, 1e3, 600)
_FILM_COEFFICIENT = 10.0


class SetpointAtSample:
    """The setpoint as it was when the reading was taken.

    Against the present setpoint, an old reading would show an error that is not there.
    """

    def __init__(self) -> None:
        self._reading = self._setpoint = math.nan
        self._age_s = 0.0

    def step(self, dt: float, period_s: float, reading: float, setpoint: float) -> float:
        self._age_s += dt
        if reading != self._reading or self._age_s > period_s + dt - TIME_SLACK_S:
            self._reading, self._setpoint, self._age_s = reading, setpoint, 0.0
        return self._setpoint

    def forget(self) -> None:
        self._reading = math.nan


def sampling_delay(period_s: float, loop_period_s: float) -> float:
    """Half a period for holding the value, and a quarter more for the converter's own delay."""
    return loop_period_s / 2 + 0.75 * max(period_s - loop_period_s, 0.0)


def detuned(
    gains: GainsT, bench: Bench, zone: str, channel: str, period_s: float, at: tuple[float, ...]
) -> GainsT:
    """Gains that suit the channel's stated sample period, scaled to a longer one.

    As in the Ziegler-Nichols rules, kp goes with the loop's ultimate gain and ti with its ultimate
    period. The most cautious result over the temperatures `at` is taken. A flux loop has none.
    """
    sensor, described, loop_s = bench.channels[channel], bench.zones[zone], 1 / bench.rate
    s = 1j * _FREQUENCIES
    lags = 1 / ((1 + sensor.lag * s) * (1 + described.lamps.filament_lag * s))
    lags *= 1 + gains.td * s / (1 + gains.td / gains.derivative_filter * s)
    dead_time_s = described.regulator.likely_dead_time
    if at and bench.specimen:
        dead_time_s += bench.specimen.crossing_time(zone, sensor.depth) / 10
    weaker = slower = 1.0
    for response in [lags / _admittance(bench, zone, each) for each in at] or [lags]:
        (stated_size, stated_frequency), (size, frequency) = (
            _ultimate(np.abs(response), np.unwrap(np.angle(response)) - _FREQUENCIES * delay_s)
            for delay_s in (
                dead_time_s + sampling_delay(each, loop_s)
                for each in (sensor.sample_period or loop_s, period_s)
            )
        )
        weaker, slower = max(weaker, size / stated_size), max(slower, stated_frequency / frequency)
    return gains.model_copy(update={"kp": gains.kp / weaker, "ti": gains.ti * slower})


def _ultimate(size: Floats, phase: Floats) -> tuple[float, float]:
    """The size of a response where its phase reaches −180°, and that frequency."""
    index = int(np.argmax(phase <= -np.pi)) or -1
    return float(size[index]), float(_FREQUENCIES[index])


def _admittance(bench: Bench, zone: str, temperature: float) -> Floats:
    """Flux per kelvin at the lit face, by frequency, of the layer that the light falls on.

    A closed form, since there is no time to step the twin between two ticks. Without a specimen
    it is that of a thin plate, which calls for the most caution.
    """
    s, specimen = 1j * _FREQUENCIES, bench.specimen
    if specimen is None:
        return np.asarray(s)
    is_back = specimen.lights_back(zone)
    face = specimen.back if is_back else specimen.front
    radiated = 4 * face.emissivity * STEFAN_BOLTZMANN * (temperature + ZERO_CELSIUS_K) ** 3
    inward = np.zeros_like(s)
    for layer in specimen.body.layers[:: 1 if is_back else -1]:
        density, specific_heat, conductivity = (
            values_at(each, np.array([temperature]))[0]
            for each in (layer.density, layer.specific_heat, layer.tensor[1])
        )
        deep = np.sqrt(s * density * specific_heat * conductivity)
        share = np.tanh(deep * layer.thickness / conductivity)
        inward = deep * (inward + deep * share) / (deep + inward * share)
    return np.asarray(inward + radiated + min(face.convection, _FILM_COEFFICIENT))
