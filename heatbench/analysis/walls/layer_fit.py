"""Least squares for a slab's layers, and the choice of how many the data call for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from heatbench.core import Floats
from heatbench.estimation import parameter_covariance, propagated_deviation
from heatbench.thermal import SlabModes

FREE_SPREAD = 3.0
"""Of the logarithm of what is not known: wide enough to say nothing, and it keeps a fit finite."""

_MOST_EVALUATIONS = 40
_REACH = 9.0


@dataclass(frozen=True, eq=False)
class Trial:
    """The logarithms of each layer's resistance, then of each one's capacity, then `extra` others.

    Each has a normal prior, and a fit starts from `start`.
    """

    start: Floats
    centre: Floats
    spread: Floats
    extra: int = 0

    @property
    def layers(self) -> int:
        return (len(self.start) - self.extra) // 2

    def modes(self, point: Floats) -> SlabModes:
        resistances, capacities = np.exp(point[: 2 * self.layers]).reshape(2, -1)
        return SlabModes(resistances, capacities)

    def with_extra(self, start: ArrayLike, spread: ArrayLike) -> "Trial":
        return Trial(
            np.append(self.start, start),
            np.append(self.centre, start),
            np.append(self.spread, spread),
            self.extra + np.size(start),
        )

    def starting_at(self, point: Floats) -> "Trial":
        return Trial(point, self.centre, self.spread, self.extra)


@dataclass(frozen=True, eq=False)
class Fit:
    trial: Trial
    point: Floats
    cost: float
    """The sum of squares, priors included."""
    covariance: Floats

    @property
    def modes(self) -> SlabModes:
        return self.trial.modes(self.point)

    @property
    def resistances(self) -> Floats:
        return np.exp(self.point[: self.trial.layers])

    @property
    def capacities(self) -> Floats:
        return np.exp(self.point[self.trial.layers : 2 * self.trial.layers])

    @property
    def resistance(self) -> float:
        return float(self.resistances.sum())

    @property
    def resistance_spread(self) -> float:
        """The standard deviation of the logarithm of the whole resistance."""
        shares, count = self.resistances / self.resistance, self.trial.layers
        return float(propagated_deviation(self.covariance[:count, :count], shares))

    def spread_of(self, quantity: Callable[[Floats], float]) -> float:
        """The standard deviation of a function of the point."""
        here = quantity(self.point)
        slopes = np.array([quantity(self.point + 1e-3 * e) - here for e in np.eye(len(self.point))])
        return float(propagated_deviation(self.covariance, slopes)) / 1e-3


Misfit = Callable[[SlabModes, Floats], Floats]
"""From a slab and the extra parameters to residuals, in standard deviations."""


def fit_layers(trial: Trial, misfit: Misfit, evaluations: int = _MOST_EVALUATIONS) -> Fit:
    def residuals(shift: Floats) -> Floats:
        point = trial.start + shift
        own = misfit(trial.modes(point), point[2 * trial.layers :])
        return np.append(own, (point - trial.centre) / trial.spread)

    offset = trial.centre - trial.start
    bounds = np.minimum(offset - _REACH, -0.1), np.maximum(offset + _REACH, 0.1)

    def jacobian(shift: Floats) -> Floats:
        # The step is far above the rounding of the slowest rate in a stiff slab.
        here = residuals(shift)
        return np.array([residuals(shift + 1e-4 * e) - here for e in np.eye(len(shift))]).T / 1e-4

    found = least_squares(
        residuals, np.zeros(len(offset)), jacobian, bounds, ftol=2e-4, max_nfev=evaluations
    )
    slopes = np.asarray(found.jac)
    covariance = parameter_covariance(slopes.T @ slopes, rank_tolerance=1e-15)
    return Fit(trial, trial.start + found.x, 2 * float(found.cost), covariance)


def free_layers(resistances: Sequence[float], capacities: Sequence[float]) -> Trial:
    """Layers of which nothing is known, to be fitted from these values."""
    start = np.log([*resistances, *capacities])
    centre = np.log(np.repeat([np.mean(resistances), np.mean(capacities)], len(resistances)))
    return Trial(start, centre, np.full(len(start), FREE_SPREAD))


def finer(fit: Fit) -> Iterator[Trial]:
    """Starts with one more layer: a light one at either face, or the most resistive one halved."""
    resistances, capacities = list(fit.resistances), list(fit.capacities)
    skin = 0.15 * fit.resistance, 0.03 * sum(capacities)
    rest = [0.85 * each for each in resistances]
    yield free_layers([skin[0], *rest], [skin[1], *capacities])
    yield free_layers([*rest, skin[0]], [*capacities, skin[1]])
    index = int(np.argmax(resistances))
    resistance, capacity = resistances[index], capacities[index]
    for share in (0.1, 0.9):
        resistances[index : index + 1 + (share > 0.5)] = (
            share * resistance,
            (1 - share) * resistance,
        )
        capacities[index : index + 1 + (share > 0.5)] = (1 - share) * capacity, share * capacity
        yield free_layers(resistances, capacities)
