"""How far the parameters can be trusted, and to what each part of the doubt is owed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from heatbench.analysis.identification.problem import Problem
from heatbench.core import Floats, Indices

NOISE, MESH, SMOOTHING, LOOSE, METHOD = "noise", "mesh", "smoothing", "not_seen", "method"

_REWEIGHTINGS = 4
_CHANCE = 1e-3
_WORTH_ADJUSTING = 0.05  # of the noise's variance


def long_run_variance(residual: Floats) -> float:
    """The variance of a long mean of these residuals, over that of white noise of the stated size.

    It is the variance times the integrated autocorrelation time, summed in pairs of lags for as
    long as they are positive and falling (Geyer's initial monotone sequence).
    """
    count = len(residual)
    covariances = np.fft.irfft(abs(np.fft.rfft(residual, 2 * count)) ** 2)[: count - count % 2]
    if covariances[0] <= 0:
        return 1.0
    pairs = np.minimum.accumulate(covariances.reshape(-1, 2).sum(axis=1) / covariances[0])
    memory = max(2 * pairs[pairs > 0].sum() - 1, 1.0)
    return float(max(covariances[0] / count, 1.0) * memory)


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
        vector[free] -= _inverse(self.normal(trust)[np.ix_(free, free)]) @ gradient[free]
        return vector

    def inflation(self, vector: Floats) -> Floats:
        residual = self.residual(vector)
        return np.array([long_run_variance(residual[rows]) for rows in self._problem.rows])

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
        freedom = np.sum(1 - np.diag(_inverse(self.normal(trust)))[parameters.inputs])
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
        inverse[np.ix_(free, free)] = _inverse(normal[np.ix_(free, free)])
        return inverse


def _inverse(normal: Floats) -> Floats:
    """Scaled first, since well and badly determined columns differ by many orders."""
    scale = 1 / np.sqrt(np.maximum(np.diag(normal), np.finfo(float).eps))
    scaling = np.outer(scale, scale)
    inverse: Floats = np.linalg.inv(normal * scaling + 1e-14 * np.eye(len(scale))) * scaling
    return inverse
