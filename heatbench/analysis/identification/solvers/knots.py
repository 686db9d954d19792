"""Chooses the temperatures (knots) at which an unknown property is found."""

import math
from collections.abc import Iterator

import numpy as np

from heatbench.analysis.identification.model import Key, Knots, Problem
from heatbench.analysis.identification.study import Study
from heatbench.core import Floats

# The temperature range gets one more knot for each of these spans that it exceeds.
_SPANS_K = (30, 120, 450)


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
            count = count or 1 + sum(high - low > span for span in _SPANS_K)
            knots = np.linspace(low, high, count) if count > 1 else np.array([(low + high) / 2])
            tidy = 10 ** math.floor(math.log10(max(high - low, 1.0) / count / 2))
            chosen[key] = np.unique(np.round(knots / min(tidy, 10)) * min(tidy, 10))
    return chosen


def temperature_range(problem: Problem, vector: Floats, layer: int) -> tuple[float, float]:
    """Returns the lowest and the highest temperature of a layer in any run, in °C."""
    ends = []
    for model, response in zip(problem.models, problem.responses(vector), strict=True):
        cells = np.flatnonzero(model.grid.cell_layer == layer)
        inside = response.history.temperature[:, model.grid.nodes[:, cells[0] : cells[-1] + 2]]
        ends += [float(inside.min()), float(inside.max())]
    return min(ends), max(ends)


def _requested_knots(study: Study) -> Iterator[tuple[Key, tuple[float, ...] | int | None]]:
    for index, layer in enumerate(study.body.layers):
        for name in ("conductivity", "specific_heat"):
            if name in layer.unknowns:
                yield (name, index), layer.unknowns[name].knots
