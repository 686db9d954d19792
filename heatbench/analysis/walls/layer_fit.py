"""Least-squares fit of the resistances and heat capacities of a layered slab."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from heatbench.core import Floats
from heatbench.estimation import parameter_covariance, propagated_deviation
from heatbench.thermal import SlabModes

WEAK_PRIOR = 3.0
"""The standard deviation of the weak prior on the logarithm of an unknown property."""

_MOST_EVALUATIONS = 40
_LOG_BOUND = 9.0


@dataclass(frozen=True, eq=False)
class LayerModel:
    """The start values and the normal priors (`centre`, `sigma`) of a fit's parameters.

    The parameters are the logarithms of the layers' resistances, then those of their heat
    capacities, and then `extra` others.
    """

    start: Floats
    centre: Floats
    sigma: Floats
    extra: int = 0

    @property
    def layers(self) -> int:
        """The number of layers."""
        return (len(self.start) - self.extra) // 2

    def modes(self, point: Floats) -> SlabModes:
        """Returns the slab that has these parameters."""
        resistances, capacities = np.exp(point[: 2 * self.layers]).reshape(2, -1)
        return SlabModes(resistances, capacities)

    def with_extra(self, start: ArrayLike, sigma: ArrayLike) -> "LayerModel":
        """Returns a copy with more parameters, whose priors are centred on their start values."""
        return LayerModel(
            np.append(self.start, start),
            np.append(self.centre, start),
            np.append(self.sigma, sigma),
            self.extra + np.size(start),
        )

    def starting_at(self, point: Floats) -> "LayerModel":
        """Returns a copy with other start values and the same priors."""
        return LayerModel(point, self.centre, self.sigma, self.extra)


@dataclass(frozen=True, eq=False)
class LayerFit:
    """The fitted parameters (`point`) of a slab, and their covariance."""

    trial: LayerModel
    point: Floats
    cost: float
    """The sum of squares, priors included."""
    covariance: Floats

    @property
    def modes(self) -> SlabModes:
        """The fitted slab."""
        return self.trial.modes(self.point)

    @property
    def resistances(self) -> Floats:
        """The thermal resistance of each layer, in m²K/W."""
        return np.exp(self.point[: self.trial.layers])

    @property
    def capacities(self) -> Floats:
        """The heat capacity of each layer, in J/m²K."""
        return np.exp(self.point[self.trial.layers : 2 * self.trial.layers])

    @property
    def resistance(self) -> float:
        """The resistance from surface to surface, in m²K/W."""
        return float(self.resistances.sum())

    @property
    def resistance_deviation(self) -> float:
        """The standard deviation of the logarithm of the whole resistance."""
        shares, count = self.resistances / self.resistance, self.trial.layers
        return float(propagated_deviation(self.covariance[:count, :count], shares))

    def deviation_of(self, quantity: Callable[[Floats], float]) -> float:
        """Returns the standard deviation of a function of the parameters, by linearisation."""
        here = quantity(self.point)
        slopes = np.array([quantity(self.point + 1e-3 * e) - here for e in np.eye(len(self.point))])
        return float(propagated_deviation(self.covariance, slopes)) / 1e-3


Misfit = Callable[[SlabModes, Floats], Floats]
"""A function from a slab and the extra parameters to residuals in standard deviations."""


def fit_layers(trial: LayerModel, misfit: Misfit, evaluations: int = _MOST_EVALUATIONS) -> LayerFit:
    """Minimises the squared residuals and priors, with at most this many evaluations."""

    def residuals(shift: Floats) -> Floats:
        point = trial.start + shift
        own = misfit(trial.modes(point), point[2 * trial.layers :])
        return np.append(own, (point - trial.centre) / trial.sigma)

    offset = trial.centre - trial.start
    bounds = np.minimum(offset - _LOG_BOUND, -0.1), np.maximum(offset + _LOG_BOUND, 0.1)

    def jacobian(shift: Floats) -> Floats:
        # The step must be much larger than the rounding error of a stiff slab's slowest mode.
        here = residuals(shift)
        return np.array([residuals(shift + 1e-4 * e) - here for e in np.eye(len(shift))]).T / 1e-4

    found = least_squares(
        residuals, np.zeros(len(offset)), jacobian, bounds, ftol=2e-4, max_nfev=evaluations
    )
    slopes = np.asarray(found.jac)
    covariance = parameter_covariance(slopes.T @ slopes, rank_tolerance=1e-15)
    return LayerFit(trial, trial.start + found.x, 2 * float(found.cost), covariance)


def unknown_layers(resistances: Sequence[float], capacities: Sequence[float]) -> LayerModel:
    """Returns a model with weak priors that starts from these values, in m²K/W and J/m²K."""
    start = np.log([*resistances, *capacities])
    centre = np.log(np.repeat([np.mean(resistances), np.mean(capacities)], len(resistances)))
    return LayerModel(start, centre, np.full(len(start), WEAK_PRIOR))


def with_another_layer(fit: LayerFit) -> Iterator[LayerModel]:
    """Yields models with one more layer: a light one at a face, or the most resistive one split."""
    resistances, capacities = list(fit.resistances), list(fit.capacities)
    skin = 0.15 * fit.resistance, 0.03 * sum(capacities)
    rest = [0.85 * each for each in resistances]
    yield unknown_layers([skin[0], *rest], [skin[1], *capacities])
    yield unknown_layers([*rest, skin[0]], [*capacities, skin[1]])
    index = int(np.argmax(resistances))
    resistance, capacity = resistances[index], capacities[index]
    for share in (0.1, 0.9):
        split = slice(index, index + 1 + (share > 0.5))
        resistances[split] = share * resistance, (1 - share) * resistance
        capacities[split] = (1 - share) * capacity, share * capacity
        yield unknown_layers(resistances, capacities)
