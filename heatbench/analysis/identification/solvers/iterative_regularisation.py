"""Iterative regularisation: conjugate gradients that stop when the residual reaches the noise."""

import numpy as np

from heatbench.analysis.identification.solvers.gauss_newton import Fit, Objective
from heatbench.core import Floats

_MOST_ITERATIONS = 400
_LONGEST_STEP = 0.7  # as a fraction of the entry's step scale
_HALVINGS = 12
_STEPS_KEPT = 5
_STALL_OVER, _STALL_GAIN, _STALL_SHARE = 5, 0.5, 1e-4
_WINDOWS = 20
_GRADIENT_SMOOTHING = 0.1  # of the range of the knots


def iterative(objective: Objective, start: Floats) -> Fit:
    """Minimises the objective by the method of Alifanov, Inverse Heat Transfer Problems, 1994.

    The gradient comes from the adjoint problem, and the step length from the sensitivity problem.
    Each unknown function has its own step length. So has each of the last few steps, which keeps
    the directions conjugate.
    """
    problem, columns = objective.problem, objective.columns
    priors, preconditioners = objective.priors[:, columns], _preconditioners(objective)
    vector, earlier_steps = start, list[Floats]()
    problem.residual(start)
    misfits = [_misfit(objective, vector)]
    for _ in range(_MOST_ITERATIONS):
        objective.report(vector)
        residual, prior_residual = objective.residual(vector), objective.prior_residual(vector)
        if _reached_noise(objective, residual) or _stalled(misfits):
            return Fit(vector, True)
        gradient = (
            problem.gradient(vector, columns, objective.weights * residual)
            + priors.T @ prior_residual
        )
        directions = np.column_stack(
            [*(each @ gradient for each in preconditioners), *earlier_steps]
        )
        directions /= np.maximum(np.linalg.norm(directions, axis=0), np.finfo(float).tiny)
        variations = objective.weights[:, None] * problem.variations(vector, columns, directions)
        system = np.vstack([variations, priors @ directions])
        step = directions @ np.linalg.lstsq(system, -np.concatenate([residual, prior_residual]))[0]
        step /= max(1.0, abs(step / problem.parameters.step_scale[columns]).max() / _LONGEST_STEP)
        for _ in range(_HALVINGS):
            if (misfit := _misfit(objective, objective.moved(vector, step))) < misfits[-1]:
                break
            step /= 2
        else:
            return Fit(vector, True)
        vector, earlier_steps = objective.moved(vector, step), [step, *earlier_steps][:_STEPS_KEPT]
        misfits.append(misfit)
    return Fit(vector, False)


def _misfit(objective: Objective, vector: Floats) -> float:
    return float(
        np.sum(objective.residual(vector) ** 2) + np.sum(objective.prior_residual(vector) ** 2)
    )


def _stalled(misfits: list[float]) -> bool:
    if len(misfits) <= _STALL_OVER:
        return False
    return misfits[-1 - _STALL_OVER] - misfits[-1] < max(_STALL_GAIN, _STALL_SHARE * misfits[-1])


def _reached_noise(objective: Objective, residual: Floats) -> bool:
    """Tests the means over windows, because the scatter of a long sum would hide a real misfit."""
    windows = max(
        _WINDOWS, *(len(block.knots) for block in objective.problem.parameters.unknowns())
    )
    by_sensor = [residual[rows] for rows in objective.problem.rows]
    parts = [part for each in by_sensor for part in np.array_split(each, min(windows, len(each)))]
    return bool(np.mean([part.sum() ** 2 / len(part) for part in parts]) <= 1)


def _preconditioners(objective: Objective) -> list[Floats]:
    """Returns for each unknown function the matrix that gives its Sobolev gradient."""
    parameters, count = objective.problem.parameters, len(objective.columns)
    penalty = parameters.stabiliser(fluxes_only=False)
    preconditioners = []
    for block in parameters.unknowns():
        own, size = penalty[:, block.columns], len(block.columns)
        metric = np.eye(size) / max(len(block.knots), 1) + _GRADIENT_SMOOTHING**2 * own.T @ own
        preconditioners.append(np.zeros((count, count)))
        preconditioners[-1][np.ix_(block.columns, block.columns)] = np.linalg.inv(metric)
    return preconditioners
