"""How far the parameters can be trusted, and to what each part of the doubt is owed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from heatbench.analysis.identification.model import Problem
from heatbench.core import Floats, Indices
from heatbench.estimation import long_run_variance, parameter_covariance

NOISE, MESH, SMOOTHING, LOOSE, METHOD = "noise", "mesh", "smoothing", "not_seen", "method"

_REWEIGHTINGS = 4
_CHANCE = 1e-3
_WORTH_ADJUSTING = 0.05  # of the noise's variance


def variance_inflation(residual: Floats) -> float:
    """Returns the long-run variance of residuals that are given in units of the stated noise.

    Neither a small scatter nor a negative autocorrelation counts as better than the stated noise.
    """
    variance = float(np.mean(residual**2))
    long_run = long_run_variance(residual, subtract_mean=False, truncation="initial_monotone")
    return max(variance, 1.0) * max(long_run / variance, 1.0) if variance else 1.0


@dataclass(frozen=True, eq=False)
class Posterior:
    """`parts` are covariances by source, which add up to the whole."""

    vector: Floats
    parts: dict[str, Floats]

    @property
    def covariance(self) -> Floats:
        return np.asarray(np.sum(list(self.parts.values()), axis=0))

    def moved_to(self, vector: Floats) -> "Posterior":
        """For another estimate than the most likely: the distance between the two is doubt too."""
        apart = vector - self.vector
        return Posterior(vector, self.parts | {METHOD: np.outer(apart, apart)})


class Linearisation:
    """The problem near one vector, in all its columns. `trust` is by track, on the squares."""

    def __init__(self, problem: Problem, vector: Floats) -> None:
        self._problem, self._parameters, self.vector = problem, problem.parameters, vector
        self._residual = problem.residual(vector)
        self._jacobian = problem.jacobian(vector, problem.parameters.everything)
        self._ties = problem.parameters.ties()
        self._normals = np.array([self._jacobian[r].T @ self._jacobian[r] for r in problem.rows])
        self.stated = np.ones(len(problem.rows))

    def residual(self, vector: Floats) -> Floats:
        return self._residual + self._jacobian @ (vector - self.vector)

    def normal(self, trust: Floats) -> Floats:
        return np.tensordot(trust, self._normals, 1) + self._ties.T @ self._ties

    def best(self, trust: Floats, free: Indices) -> Floats:
        """With the columns that are not free at their start."""
        vector = self._parameters.start.copy()
        vector[free] = self.vector[free]
        gradient = self._jacobian.T @ (self._problem.by_row(trust) * self.residual(vector))
        gradient += self._ties.T @ (self._ties @ (vector - self._parameters.start))
        vector[free] -= self.covariance(free, trust)[free] @ gradient
        return vector

    def inflation(self, vector: Floats) -> Floats:
        residual = self.residual(vector)
        return np.array([variance_inflation(residual[rows]) for rows in self._problem.rows])

    def earned_trust(self, trust: Floats) -> Floats:
        """Each sensor counts for as much as the size and the persistence of its residual allow."""
        for _ in range(_REWEIGHTINGS):
            trust = 1 / self.inflation(self.best(trust, self._parameters.everything))
        return trust

    def distance(self, trust: Floats, first: Floats, second: Floats) -> float:
        """Squared, in standard deviations."""
        return float((first - second) @ self.normal(trust) @ (first - second))

    def contradicts_inputs(self, trust: Floats) -> bool:
        """Whether the plain fit differs from the joint one beyond chance, and by enough to see."""
        parameters = self._parameters
        adjusted = self.best(trust, parameters.everything)
        stated = self.best(self.stated, parameters.unknown)
        freedom = np.sum(1 - np.diag(parameter_covariance(self.normal(trust)))[parameters.inputs])
        if self.distance(trust, adjusted, stated) < chdtri(max(freedom, 1.0), _CHANCE):
            return False
        apart = np.sum((self.residual(stated) - self.residual(adjusted)) ** 2)
        return bool(apart > _WORTH_ADJUSTING * sum(len(t.time) for t in self._problem.tracks))

    def budget(
        self,
        free: Indices,
        trust: Floats,
        inflation: Floats,
        mesh_errors: Iterable[Floats] = (),
        smoothing: Floats | None = None,
    ) -> dict[str, Floats]:
        """The covariances, by source, of the fit that moves `free` and holds the other inputs."""
        parameters, normal = self._parameters, self.normal(trust)
        penalties = {SMOOTHING: smoothing.T @ smoothing} if smoothing is not None else {}
        loose = self._ties[len(parameters.inputs) :]
        inverse = self.covariance(free, trust, penalties.get(SMOOTHING, 0.0))
        noise = np.tensordot(trust**2 * inflation, self._normals, 1)
        spreads = {NOISE: noise, LOOSE: loose.T @ loose} | penalties
        parts = {source: inverse @ spread @ inverse for source, spread in spreads.items()}
        for block in parameters.blocks.values():
            if block.source:
                column = block.columns[0]
                effect = inverse[:, column] if column in free else inverse @ normal[:, column]
                parts[block.source] = parts.get(block.source, 0.0) + np.outer(effect, effect)
        for error in mesh_errors:
            # The error is a bound, so it counts as two standard deviations.
            effect = inverse @ (self._jacobian.T @ (self._problem.by_row(trust) * error)) / 2
            parts[MESH] = parts.get(MESH, 0.0) + np.outer(effect, effect)
        return parts

    def covariance(self, free: Indices, trust: Floats, penalty: Floats | float = 0.0) -> Floats:
        """If the columns that are not free were exact."""
        normal = self.normal(trust) + penalty
        inverse = np.zeros_like(normal)
        inverse[np.ix_(free, free)] = parameter_covariance(normal[np.ix_(free, free)])
        return inverse
