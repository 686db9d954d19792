"""The trust-region Gauss-Newton method, with optional Tikhonov regularisation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq, least_squares

from heatbench.analysis.identification.model import Problem
from heatbench.core import Floats, Indices
from heatbench.thermal import ConvergenceError

MOST_EVALUATIONS = 80
_MOST_WEIGHT_ROUNDS = 12
_WEIGHT_TOLERANCE = 0.1  # in the logarithm
_LARGEST_CHANGE = 18.0
_LEAST_EIGENVALUE = 1e-10
_LOG_WEIGHT_RANGE = 25.0


class Fit(NamedTuple):
    """The parameter vector that a solver found."""

    vector: Floats
    converged: bool
    smoothing: Floats | None = None
    """The Tikhonov matrix, times the square root of the regularisation parameter."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The sum of squares that a solver minimises over `columns`: weighted residuals and priors."""

    problem: Problem
    columns: Indices
    weights: Floats
    """A factor on each residual."""
    on_iteration: Callable[[float], None]
    """Is called with the RMS residual of each iteration, in units of the noise."""
    priors: Floats
    tolerance: float

    def residual(self, vector: Floats) -> Floats:
        """Returns the weighted residuals.

        They are infinite if the forward model has no solution.
        """
        parameters = self.problem.parameters
        moved = (vector - parameters.start) / parameters.step_scale
        if abs(moved).max() < _LARGEST_CHANGE:
            try:
                return self.weights * self.problem.residual(vector)
            except ConvergenceError:
                pass
        return np.full(len(self.weights), math.inf)

    def prior_residual(self, vector: Floats) -> Floats:
        """Returns the residuals of the priors, in standard deviations."""
        return self.priors @ (vector - self.problem.parameters.start)

    def moved(self, vector: Floats, step: Floats) -> Floats:
        """Returns a copy of the vector with `step` added to the free entries."""
        moved = vector.copy()
        moved[self.columns] += step
        return moved

    def report(self, vector: Floats) -> None:
        """Reports the RMS residual at this vector as one iteration."""
        self.on_iteration(math.sqrt(np.mean(self.problem.residual(vector) ** 2)))


def gauss_newton(objective: Objective, start: Floats, smoothing: Floats | None = None) -> Fit:
    """Minimises the objective from `start`, with the penalty |smoothing x|² if that is given."""
    problem, columns = objective.problem, objective.columns
    penalty = objective.priors[:0] if smoothing is None else smoothing
    problem.residual(start)  # raises the solver's error if the start values have no solution

    def residual(step: Floats) -> Floats:
        vector = objective.moved(start, step)
        return np.concatenate(
            [objective.residual(vector), objective.prior_residual(vector), penalty @ vector]
        )

    def jacobian(step: Floats) -> Floats:
        vector = objective.moved(start, step)
        objective.report(vector)
        measured = objective.weights[:, None] * problem.jacobian(vector, columns)
        return np.vstack([measured, objective.priors[:, columns], penalty[:, columns]])

    found = least_squares(
        residual,
        np.zeros(len(columns)),
        jacobian,
        x_scale=problem.parameters.step_scale[columns],
        ftol=objective.tolerance,
        xtol=1e-6,
        max_nfev=MOST_EVALUATIONS,
    )
    return Fit(objective.moved(start, found.x), bool(found.success), smoothing)


def tikhonov(objective: Objective, start: Floats, stabiliser: Floats) -> Fit:
    """Fits with Tikhonov regularisation, and updates its parameter until that converges."""
    if not len(stabiliser):
        return gauss_newton(objective, start)
    fit, weight = Fit(start, False), discrepancy_weight(objective, start, stabiliser)
    for _ in range(_MOST_WEIGHT_ROUNDS):
        fit = gauss_newton(objective, fit.vector, math.sqrt(weight) * stabiliser)
        earlier, weight = weight, discrepancy_weight(objective, fit.vector, stabiliser)
        if abs(math.log(weight / earlier)) < _WEIGHT_TOLERANCE:
            return fit
    return fit._replace(converged=False)


def discrepancy_weight(objective: Objective, vector: Floats, stabiliser: Floats) -> float:
    """Returns the regularisation parameter by the generalised discrepancy principle.

    The problem is linearised at `vector`. The sum of squares may exceed its minimum by the noise
    that an unregularised fit would absorb, which is one for each regularised direction. See
    Tikhonov, Goncharsky, Stepanov and Yagola, Numerical Methods for the Solution of Ill-Posed
    Problems, 1995.
    """
    columns = objective.columns
    jacobian = objective.weights[:, None] * objective.problem.jacobian(vector, columns)
    priors, penalty = objective.priors[:, columns], stabiliser[:, columns]
    normal, penalty_normal = jacobian.T @ jacobian + priors.T @ priors, penalty.T @ penalty
    gradient = jacobian.T @ objective.residual(vector) + priors.T @ objective.prior_residual(vector)
    balance = float(np.trace(normal) / np.trace(penalty_normal)) or 1.0
    both = normal + balance * penalty_normal
    eigenvalues, directions = eigh(normal, both + np.diag(1e-12 * np.diag(both)))
    smoothed = (eigenvalues > _LEAST_EIGENVALUE) & (eigenvalues < 1 - 1e-7)
    projection = (directions.T @ (normal @ vector[columns] - gradient))[smoothed]
    eigenvalues = eigenvalues[smoothed]

    def excess(log_weight: float) -> float:
        damping = math.exp(log_weight) * (1 - eigenvalues)
        return float(
            np.sum(projection**2 / eigenvalues * (damping / (eigenvalues + damping)) ** 2)
            - len(eigenvalues)
        )

    lowest, highest = -_LOG_WEIGHT_RANGE, _LOG_WEIGHT_RANGE / 2
    if excess(highest) <= 0:
        return balance * math.exp(highest)
    return balance * math.exp(lowest if excess(lowest) >= 0 else brentq(excess, lowest, highest))
