"""The posterior covariance of the parameters, and its split into an uncertainty budget."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from heatbench.analysis.identification.model import Problem
from heatbench.core import Floats, Indices
from heatbench.estimation import long_run_variance, parameter_covariance

NOISE, MESH, SMOOTHING, PRIOR, METHOD = "noise", "mesh", "smoothing", "not_seen", "method"

_REWEIGHTINGS = 4
_SIGNIFICANCE = 1e-3
_LEAST_VISIBLE_CHANGE = 0.05  # of the noise's variance


def variance_inflation(residual: Floats) -> float:
    """Returns the long-run variance of residuals that are given in units of the stated noise.

    Neither a small scatter nor a negative autocorrelation counts as better than the stated noise.
    """
    variance = float(np.mean(residual**2))
    long_run = long_run_variance(residual, subtract_mean=False, truncation="initial_monotone")
    return max(variance, 1.0) * max(long_run / variance, 1.0) if variance else 1.0


@dataclass(frozen=True, eq=False)
class Posterior:
    """A parameter vector with its covariance by source of uncertainty."""

    vector: Floats
    parts: dict[str, Floats]

    @property
    def covariance(self) -> Floats:
        """The total covariance, which is the sum of the parts."""
        return np.asarray(np.sum(list(self.parts.values()), axis=0))

    def moved_to(self, vector: Floats) -> "Posterior":
        """Returns the posterior of another estimate, whose offset counts as a further error."""
        offset = vector - self.vector
        return Posterior(vector, self.parts | {METHOD: np.outer(offset, offset)})


class Linearisation:
    """The problem linearised at one vector, in all its entries.

    In the methods, `weights` holds a factor on the squared residuals of each sensor.
    """

    def __init__(self, problem: Problem, vector: Floats) -> None:
        self._problem, self._parameters, self.vector = problem, problem.parameters, vector
        self._residual = problem.residual(vector)
        self._jacobian = problem.jacobian(vector, problem.parameters.everything)
        self._priors = problem.parameters.priors()
        self._normals = np.array([self._jacobian[r].T @ self._jacobian[r] for r in problem.rows])
        self.unit_weights = np.ones(len(problem.rows))

    def residual(self, vector: Floats) -> Floats:
        """Returns the residuals of the linear model at this vector."""
        return self._residual + self._jacobian @ (vector - self.vector)

    def normal(self, weights: Floats) -> Floats:
        """Returns the normal matrix JᵀWJ, with the priors added."""
        return np.tensordot(weights, self._normals, 1) + self._priors.T @ self._priors

    def solution(self, weights: Floats, free: Indices) -> Floats:
        """Returns the least-squares solution for `free`. Other entries keep their start values."""
        vector = self._parameters.start.copy()
        vector[free] = self.vector[free]
        gradient = self._jacobian.T @ (self._problem.by_row(weights) * self.residual(vector))
        gradient += self._priors.T @ (self._priors @ (vector - self._parameters.start))
        vector[free] -= self.covariance(free, weights)[free] @ gradient
        return vector

    def inflation(self, vector: Floats) -> Floats:
        """Returns the variance inflation of each sensor's residuals at this vector."""
        residual = self.residual(vector)
        return np.array([variance_inflation(residual[rows]) for rows in self._problem.rows])

    def sensor_weights(self, weights: Floats) -> Floats:
        """Reweights the sensors iteratively by the inverse of their variance inflation."""
        for _ in range(_REWEIGHTINGS):
            weights = 1 / self.inflation(self.solution(weights, self._parameters.everything))
        return weights

    def distance(self, weights: Floats, first: Floats, second: Floats) -> float:
        """Returns the squared Mahalanobis distance between two vectors."""
        return float((first - second) @ self.normal(weights) @ (first - second))

    def contradicts_inputs(self, weights: Floats) -> bool:
        """Whether adjusting the inputs changes the fit significantly (χ² test) and visibly."""
        parameters = self._parameters
        adjusted = self.solution(weights, parameters.everything)
        stated = self.solution(self.unit_weights, parameters.unknown)
        freedom = np.sum(1 - np.diag(parameter_covariance(self.normal(weights)))[parameters.inputs])
        if self.distance(weights, adjusted, stated) < chdtri(max(freedom, 1.0), _SIGNIFICANCE):
            return False
        offset = np.sum((self.residual(stated) - self.residual(adjusted)) ** 2)
        return bool(
            offset > _LEAST_VISIBLE_CHANGE * sum(len(t.time) for t in self._problem.sensors)
        )

    def budget(
        self,
        free: Indices,
        weights: Floats,
        inflation: Floats,
        mesh_errors: Iterable[Floats] = (),
        smoothing: Floats | None = None,
    ) -> dict[str, Floats]:
        """Returns the covariance by source, for a fit of `free` with the other inputs fixed."""
        parameters, normal = self._parameters, self.normal(weights)
        penalties = {SMOOTHING: smoothing.T @ smoothing} if smoothing is not None else {}
        weak_priors = self._priors[len(parameters.inputs) :]
        inverse = self.covariance(free, weights, penalties.get(SMOOTHING, 0.0))
        noise = np.tensordot(weights**2 * inflation, self._normals, 1)
        terms = {NOISE: noise, PRIOR: weak_priors.T @ weak_priors} | penalties
        parts = {source: inverse @ term @ inverse for source, term in terms.items()}
        for block in parameters.blocks.values():
            if block.source:
                column = block.columns[0]
                effect = inverse[:, column] if column in free else inverse @ normal[:, column]
                parts[block.source] = parts.get(block.source, 0.0) + np.outer(effect, effect)
        for error in mesh_errors:
            # The error is a bound, so it counts as two standard deviations.
            effect = inverse @ (self._jacobian.T @ (self._problem.by_row(weights) * error)) / 2
            parts[MESH] = parts.get(MESH, 0.0) + np.outer(effect, effect)
        return parts

    def covariance(self, free: Indices, weights: Floats, penalty: Floats | float = 0.0) -> Floats:
        """Returns the covariance of the `free` entries if all other entries were exact."""
        normal = self.normal(weights) + penalty
        inverse = np.zeros_like(normal)
        inverse[np.ix_(free, free)] = parameter_covariance(normal[np.ix_(free, free)])
        return inverse
