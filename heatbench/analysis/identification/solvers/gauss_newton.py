"""The trust-region fit, and Tikhonov's regularisation round it."""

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
_SETTLED_WEIGHT = 0.1  # in the logarithm
_FURTHEST_LOGARITHM = 18.0
_UNSEEN = 1e-10
_LOG_WEIGHT_RANGE = 25.0


class Fit(NamedTuple):
    vector: Floats
    converged: bool
    smoothing: Floats | None = None
    """The stabiliser's rows, with their weight."""


@dataclass(frozen=True, eq=False)
class Task:
    """What a method minimises: the trusted residuals and the ties, over some of the columns."""

    problem: Problem
    columns: Indices
    trust: Floats
    """A factor on each residual."""
    tell: Callable[[float], None]
    """Takes each iterate's misfit, as the RMS in units of the noise."""
    ties: Floats
    tolerance: float

    def residual(self, vector: Floats) -> Floats:
        """Infinite where the body has no solution, which makes a method step back."""
        parameters = self.problem.parameters
        moved = (vector - parameters.start) / parameters.reach
        if abs(moved).max() < _FURTHEST_LOGARITHM:
            try:
                return self.trust * self.problem.residual(vector)
            except ConvergenceError:
                pass
        return np.full(len(self.trust), math.inf)

    def slack(self, vector: Floats) -> Floats:
        return self.ties @ (vector - self.problem.parameters.start)

    def moved(self, vector: Floats, step: Floats) -> Floats:
        moved = vector.copy()
        moved[self.columns] += step
        return moved

    def note(self, vector: Floats) -> None:
        self.tell(math.sqrt(np.mean(self.problem.residual(vector) ** 2)))


def gauss_newton(task: Task, start: Floats, smoothing: Floats | None = None) -> Fit:
    problem, columns = task.problem, task.columns
    rough = task.ties[:0] if smoothing is None else smoothing
    problem.residual(start)  # a start that has no solution is the user's to hear of

    def residual(step: Floats) -> Floats:
        vector = task.moved(start, step)
        return np.concatenate([task.residual(vector), task.slack(vector), rough @ vector])

    def jacobian(step: Floats) -> Floats:
        vector = task.moved(start, step)
        task.note(vector)
        measured = task.trust[:, None] * problem.jacobian(vector, columns)
        return np.vstack([measured, task.ties[:, columns], rough[:, columns]])

    found = least_squares(
        residual,
        np.zeros(len(columns)),
        jacobian,
        x_scale=problem.parameters.reach[columns],
        ftol=task.tolerance,
        xtol=1e-6,
        max_nfev=MOST_EVALUATIONS,
    )
    return Fit(task.moved(start, found.x), bool(found.success), smoothing)


def tikhonov(task: Task, start: Floats, stabiliser: Floats) -> Fit:
    """Chooses the stabiliser's weight anew at each solution, until it stays."""
    if not len(stabiliser):
        return gauss_newton(task, start)
    fit, weight = Fit(start, False), discrepancy_weight(task, start, stabiliser)
    for _ in range(_MOST_WEIGHT_ROUNDS):
        fit = gauss_newton(task, fit.vector, math.sqrt(weight) * stabiliser)
        earlier, weight = weight, discrepancy_weight(task, fit.vector, stabiliser)
        if abs(math.log(weight / earlier)) < _SETTLED_WEIGHT:
            return fit
    return fit._replace(converged=False)


def discrepancy_weight(task: Task, vector: Floats, stabiliser: Floats) -> float:
    """The generalised discrepancy principle, on the problem linearised here.

    The misfit may exceed the least that any values reach, which measures how far model and data
    are incompatible, by the noise that those values could absorb: one for each smoothed direction.
    """
    columns = task.columns
    jacobian = task.trust[:, None] * task.problem.jacobian(vector, columns)
    ties, rough = task.ties[:, columns], stabiliser[:, columns]
    normal, roughness = jacobian.T @ jacobian + ties.T @ ties, rough.T @ rough
    gradient = jacobian.T @ task.residual(vector) + ties.T @ task.slack(vector)
    balance = float(np.trace(normal) / np.trace(roughness)) or 1.0
    both = normal + balance * roughness
    seen, directions = eigh(normal, both + np.diag(1e-12 * np.diag(both)))
    smoothed = (seen > _UNSEEN) & (seen < 1 - 1e-7)
    pull = (directions.T @ (normal @ vector[columns] - gradient))[smoothed]
    seen = seen[smoothed]

    def excess(log_weight: float) -> float:
        damping = math.exp(log_weight) * (1 - seen)
        return float(np.sum(pull**2 / seen * (damping / (seen + damping)) ** 2) - len(seen))

    lowest, highest = -_LOG_WEIGHT_RANGE, _LOG_WEIGHT_RANGE / 2
    if excess(highest) <= 0:
        return balance * math.exp(highest)
    return balance * math.exp(lowest if excess(lowest) >= 0 else brentq(excess, lowest, highest))
