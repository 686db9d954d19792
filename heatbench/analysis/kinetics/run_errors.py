"""The errors that belong to a whole run, and the confidence intervals that follow from them.

A TGA curve has little noise. Runs differ mostly as a whole: by an offset of the temperature, by
the char yield of the sample, by a drift of the balance, and by the error of the reference mass.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, helmert

from heatbench.analysis.kinetics.curves import TgaCurve
from heatbench.analysis.kinetics.fitting import Problem, Response, constraints, minimise
from heatbench.core import Floats
from heatbench.estimation import (
    long_run_variance,
    parameter_covariance,
    propagated_deviation,
    student_coverage_factor,
)

_USUAL = np.array([1.0, 0.005, 0.001, 0.0002])
"""The assumed standard deviations of the offset in K, the loss, the drift and the first mass."""
_USUAL_DEGREES_OF_FREEDOM = 4
"""The assumed values count as much as this number of further runs."""
_LIMITS = np.array([30.0, 0.5, 0.2, 0.2])
_EVALUATIONS = 40


class RunErrors(NamedTuple):
    """The differences between the runs, and the residuals that they do not explain."""

    sizes: Floats
    """One row for each run, in the order of `_USUAL`. Each column has a mean of zero."""
    patterns: list[Floats]
    """For each run, the change of its points by one unit of each error."""
    residuals: list[Floats]


def fit_run_errors(problem: Problem, parameters: Floats) -> RunErrors:
    """Fits the reactions again, together with the errors of each run.

    The errors sum to zero over the runs, so they cannot replace a reaction that all runs show.
    """
    runs, count = len(problem.curves), parameters.size
    contrasts = helmert(runs).T
    to_sizes = np.kron(contrasts, np.eye(4))
    roots = np.concatenate(problem.roots)
    scale = 0.3 * problem.error_of_mean(problem.errors(parameters))
    damping = np.tile(0.1 * scale / _USUAL, runs - 1)

    def evaluate(vector: Floats) -> tuple[RunErrors, Floats]:
        sizes = (to_sizes @ vector[count:]).reshape(runs, 4)
        responses = problem.responses(vector[:count].reshape(-1, 4), sizes[:, 0])
        found, by_reactions = RunErrors(sizes, [], []), []
        for curve, response, size in zip(problem.curves, responses, sizes, strict=True):
            pattern = _patterns(curve, response)
            found.residuals.append(response.mass + pattern[:, 1:] @ size[1:] - curve.points.mass)
            pattern[:, 0] *= 1 + size[1]
            found.patterns.append(pattern)
            by_reactions.append((1 + size[1]) * response.by_parameters)
        return found, np.hstack([np.vstack(by_reactions), block_diag(*found.patterns) @ to_sizes])

    def residuals(vector: Floats) -> tuple[Floats, Floats]:
        found, jacobian = evaluate(vector)
        penalties, slopes = constraints(vector[:count].reshape(-1, 4), scale)
        errors = [roots * np.concatenate(found.residuals), penalties, damping * vector[count:]]
        rows = [roots[:, None] * jacobian, block_diag(slopes, np.diag(damping))]
        return np.concatenate(errors), np.vstack(rows)

    vector, _ = minimise(residuals, parameters, np.tile(_LIMITS, runs - 1), _EVALUATIONS)
    return evaluate(vector)[0]


def _patterns(curve: TgaCurve, response: Response) -> Floats:
    time = curve.points.time
    columns = [response.by_offset, response.mass - 1, time / time[-1], np.ones(len(time))]
    return np.column_stack(columns)


def scatter_of_repeats(problem: Problem, errors: RunErrors) -> float | None:
    """Returns the RMS scatter of the mass fraction between repeats, without the noise."""
    squares = 0.0
    for group in problem.groups:
        mean = errors.sizes[group].mean(axis=0)
        for run in group:
            deviation = errors.patterns[run] @ (errors.sizes[run] - mean)
            squares += problem.curves[run].points.weights @ deviation**2
    degrees_of_freedom = len(problem.curves) - len(problem.groups)
    return float(np.sqrt(squares / degrees_of_freedom)) if degrees_of_freedom else None


class Uncertainty:
    """The 95 % confidence intervals of a fit, from the errors of the runs and the residuals.

    Each source of error is propagated through the least-squares estimate (a sandwich estimator).
    """

    def __init__(self, problem: Problem, parameters: Floats, errors: RunErrors) -> None:
        responses = problem.responses(parameters)
        scale = problem.error_of_mean(problem.errors(parameters))
        prior = constraints(parameters, scale)[1][:-1]
        weighted = [
            root[:, None] * each.by_parameters
            for root, each in zip(problem.roots, responses, strict=True)
        ]
        inverse = parameter_covariance(sum(each.T @ each for each in weighted) + prior.T @ prior)
        degrees_of_freedom = _USUAL_DEGREES_OF_FREEDOM + len(responses) - 1
        squares = _USUAL_DEGREES_OF_FREEDOM * _USUAL**2 + np.sum(errors.sizes**2, axis=0)
        deviations = np.sqrt(squares / degrees_of_freedom)
        effects = [scale * inverse @ prior.T]
        for run, curve in enumerate(problem.curves):
            gain = inverse @ weighted[run].T * problem.roots[run]
            effects.append(gain @ _patterns(curve, responses[run]) * deviations)
            correlated = long_run_variance(errors.residuals[run][1:], subtract_mean=False)
            white = curve.noise**2 / curve.points.rows
            effects.append(gain * np.sqrt(np.maximum(white, correlated)))
            effects.append(gain.sum(axis=1, keepdims=True) * curve.reference_error)
        self._covariance = np.hstack(effects) @ np.hstack(effects).T
        self._factor = student_coverage_factor(degrees_of_freedom)

    def half_widths(self, gradients: Floats) -> Floats:
        """Returns the half-width for each quantity whose gradient is a row of `gradients`."""
        return self._factor * propagated_deviation(self._covariance, gradients)
