"""Linear step-response models of the twin, from the filaments' light to the readings.

The filaments are left out, since their lag changes a hundredfold with the power.
"""

import math
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, Zone, step_responses
from heatbench.control.feed_forward.move_solver import MoveSolver
from heatbench.core import ZERO_CELSIUS_K, Floats

MODEL_STEPS = 30

_SPACING = 0.2
"""The distance between two models, in the logarithm of the absolute temperature."""
_SAME_MODEL = 0.03
"""The model is kept within this share of that distance, and this change of the degree of char."""


class LinearModel(NamedTuple):
    """The step response at one temperature, with its solver."""

    response: Floats
    """Indexed [step, output, zone]: the rise, `step` + 1 steps after a unit step of light."""
    change_per_power: Floats
    """The most that each output changes in one step, after a unit step of all zones."""
    slowing: Floats
    """The factor by which each output's rise decays per step, at the end of the response."""
    solver: MoveSolver


def _without_delays(zone: Zone) -> Zone:
    lamps = zone.lamps.model_copy(update={"filament_lag": 0.0})
    regulator = zone.regulator.model_copy(update={"dead_time": 0.0})
    return zone.model_copy(update={"lamps": lamps, "regulator": regulator})


class LinearModels:
    """Linearises the twin at each temperature when the plan first comes near it.

    For a specimen that chars, the model lies between those of the virgin material and the char.
    """

    def __init__(self, bench: Bench, outputs: list[int], step_s: float, start: float) -> None:
        """`outputs` are numbers of channels: one for each zone, then another for each zone.

        The first model is for the temperature `start`.
        """
        zones = {name: _without_delays(zone) for name, zone in bench.zones.items()}
        self._bench, self._outputs = bench.model_copy(update={"zones": zones}), outputs
        self._dead_steps = [zone.regulator.dead_time / step_s for zone in bench.zones.values()]
        self._step_s, self._start_k = step_s, start + ZERO_CELSIUS_K
        self._responses: dict[tuple[int, bool], Floats] = {}
        self._last: tuple[float, Floats, LinearModel] | None = None

    def near(self, temperature: float, degree_of_char: Floats) -> LinearModel:
        """Returns the model at this temperature in °C, and this degree of char in each zone."""
        level = math.log(max(temperature + ZERO_CELSIUS_K, 1.0) / self._start_k) / _SPACING
        if (
            self._last is None
            or abs(level - self._last[0]) > _SAME_MODEL
            or np.abs(degree_of_char - self._last[1]).max() > _SAME_MODEL
        ):
            response = self._between_levels(level, charred=False)
            if degree_of_char.any():
                share = np.resize(degree_of_char, len(self._outputs))[:, None]
                response = response + share * (self._between_levels(level, charred=True) - response)
            rises = np.diff(response.sum(axis=2), axis=0, prepend=0)
            slowing = np.clip(rises[-1] / np.maximum(rises[-2], 1e-12), 0, 1)
            model = LinearModel(response, rises.max(axis=0), slowing, MoveSolver(response))
            self._last = level, degree_of_char, model
        return self._last[2]

    def _between_levels(self, level: float, charred: bool) -> Floats:
        below = math.floor(level)
        response = self._response_of(below, charred)
        if level > below:
            return response + (level - below) * (self._response_of(below + 1, charred) - response)
        return response

    def _response_of(self, level: int, charred: bool) -> Floats:
        if (level, charred) not in self._responses:
            kelvin = self._start_k * math.exp(_SPACING * level)
            self._responses[level, charred] = self._response_at(kelvin - ZERO_CELSIUS_K, charred)
        return self._responses[level, charred]

    def _response_at(self, temperature: float, charred: bool) -> Floats:
        response = step_responses(
            self._bench.as_inert(charred), temperature, self._step_s, MODEL_STEPS
        )
        response, steps = response[:, self._outputs], np.arange(MODEL_STEPS + 1)
        for zone, dead_steps in enumerate(self._dead_steps):
            for rise in response[:, :, zone].T if dead_steps else ():
                rise[:] = np.interp(steps[1:] - dead_steps, steps, np.append(0.0, rise))
        return response
