"""Chooses the temperatures (knots) at which an unknown property is found."""

import math
from collections.abc import Iterator

import numpy as np

from heatbench.analysis.identification.model import Key, Knots, Problem
from heatbench.analysis.identification.study import NESTED, Study, StudyLayer
from heatbench.core import ZERO_CELSIUS_K, Floats

# The temperature range gets one more knot for each of these spans that it exceeds.
_SPANS_K: tuple[int, ...] = (30, 120, 450)
_CHARRING_SPANS_K = (200, 800)
_REACTION_TIME_SHARE = 0.1  # of the duration


def given_knots(study: Study) -> Knots:
    """Returns the study's knots in °C.

    A property without a list of knots is a constant at first.
    """
    return {
        key: np.array(knots if isinstance(knots, tuple) else [20.0])
        for key, knots in _requested_knots(study)
    }


def has_open_knots(study: Study) -> bool:
    """Whether the study leaves the knots of any property to be chosen."""
    return any(not isinstance(knots, tuple) for _, knots in _requested_knots(study))


def chosen_knots(problem: Problem, vector: Floats) -> Knots:
    """Returns all knots in °C. Missing ones are spread over the range that the layer reaches."""
    chosen = dict(given_knots(problem.study))
    for key, count in _requested_knots(problem.study):
        if not isinstance(count, tuple):
            low, high = temperature_range(problem, vector, int(key[1]))
            layer, spans = problem.study.body.layers[int(key[1])], _SPANS_K
            if layer.charring:
                duration = max(heating.record.duration for heating in problem.heatings)
                middle = min(max(_reaction_temperature(layer, duration), low), high)
                if key[0] in NESTED:  # char and gas exist from there up, and the char may cool
                    low = min(middle, _final_temperature(problem, vector, int(key[1])))
                else:
                    high = middle
                spans = _CHARRING_SPANS_K
            count = count or 1 + sum(high - low > span for span in spans)
            knots = np.linspace(low, high, count) if count > 1 else np.array([(low + high) / 2])
            tidy = 10 ** math.floor(math.log10(max(high - low, 1.0) / count / 2))
            chosen[key] = np.unique(np.round(knots / min(tidy, 10)) * min(tidy, 10))
    return chosen


def temperature_range(problem: Problem, vector: Floats, layer: int) -> tuple[float, float]:
    """Returns the lowest and the highest temperature of a layer in any run, in °C."""
    ends = [(each.min(), each.max()) for each in _fields_in(problem, vector, layer)]
    return float(np.min(ends)), float(np.max(ends))


def _fields_in(problem: Problem, vector: Floats, layer: int) -> Iterator[Floats]:
    for model, response in zip(problem.models, problem.responses(vector), strict=True):
        cells = np.flatnonzero(model.grid.cell_layer == layer)
        yield response.history.temperature[:, model.grid.nodes[:, cells[0] : cells[-1] + 2]]


def _requested_knots(study: Study) -> Iterator[tuple[Key, tuple[float, ...] | int | None]]:
    for index, layer in enumerate(study.body.layers):
        for name, unknown in layer.unknowns.items():
            if NESTED[name].is_curve if name in NESTED else name != "contact_resistance":
                yield (name, index), unknown.knots


def _final_temperature(problem: Problem, vector: Floats, layer: int) -> float:
    """Returns the highest temperature of a layer at the end of the run in which that is lowest."""
    return min(float(each[-1].max()) for each in _fields_in(problem, vector, layer))


def _reaction_temperature(layer: StudyLayer, duration: float) -> float:
    """Returns the mean temperature in °C at which the reactions run within a part of the test."""
    reacting = [
        it.activation_k / max(math.log(it.rate_factor * duration * _REACTION_TIME_SHARE), 1e-3)
        for it in (layer.charring.reactions if layer.charring else ())
    ]
    return float(np.average(reacting, weights=layer.density_losses)) - ZERO_CELSIUS_K
