"""Alifanov's iterative regularisation: conjugate gradients that stop when they reach the noise."""

import numpy as np

from heatbench.analysis.identification.solvers.gauss_newton import Fit, Task
from heatbench.core import Floats

_MOST_ITERATIONS = 400
_LONGEST_STEP = 0.7  # of an entry's reach
_HALVINGS = 12
_STEPS_KEPT = 5
_STALL_OVER, _STALL_GAIN, _STALL_SHARE = 5, 0.5, 1e-4
_WINDOWS = 20
_GRADIENT_SMOOTHING = 0.1  # of the range of the knots


def iterative(task: Task, start: Floats) -> Fit:
    """The gradient comes from the adjoint problem, and the step from the variation problem.

    Each unknown function has a step length of its own, and so has each of the last few steps, which
    keeps the directions conjugate.
    """
    problem, columns = task.problem, task.columns
    ties, smoothers = task.ties[:, columns], _smoothers(task)
    vector, earlier_steps = start, list[Floats]()
    problem.residual(start)
    misfits = [_misfit(task, vector)]
    for _ in range(_MOST_ITERATIONS):
        task.note(vector)
        residual, slack = task.residual(vector), task.slack(vector)
        if _at_noise(task, residual) or _stalled(misfits):
            return Fit(vector, True)
        gradient = problem.gradient(vector, columns, task.trust * residual) + ties.T @ slack
        directions = np.column_stack([*(each @ gradient for each in smoothers), *earlier_steps])
        directions /= np.maximum(np.linalg.norm(directions, axis=0), np.finfo(float).tiny)
        variations = task.trust[:, None] * problem.variations(vector, columns, directions)
        system = np.vstack([variations, ties @ directions])
        step = directions @ np.linalg.lstsq(system, -np.concatenate([residual, slack]))[0]
        step /= max(1.0, abs(step / problem.parameters.reach[columns]).max() / _LONGEST_STEP)
        for _ in range(_HALVINGS):
            if (misfit := _misfit(task, task.moved(vector, step))) < misfits[-1]:
                break
            step /= 2
        else:
            return Fit(vector, True)
        vector, earlier_steps = task.moved(vector, step), [step, *earlier_steps][:_STEPS_KEPT]
        misfits.append(misfit)
    return Fit(vector, False)


def _misfit(task: Task, vector: Floats) -> float:
    return float(np.sum(task.residual(vector) ** 2) + np.sum(task.slack(vector) ** 2))


def _stalled(misfits: list[float]) -> bool:
    if len(misfits) <= _STALL_OVER:
        return False
    return misfits[-1 - _STALL_OVER] - misfits[-1] < max(_STALL_GAIN, _STALL_SHARE * misfits[-1])


def _at_noise(task: Task, residual: Floats) -> bool:
    """Judged on means over windows: the chance in a long log's sum would hide a real misfit."""
    windows = max(_WINDOWS, *(len(block.knots) for block in task.problem.parameters.unknowns()))
    parts = [
        part
        for rows in task.problem.rows
        for part in np.array_split(residual[rows], min(windows, rows.stop - rows.start))
    ]
    return bool(np.mean([part.sum() ** 2 / len(part) for part in parts]) <= 1)


def _smoothers(task: Task) -> list[Floats]:
    """For each unknown function, what turns the gradient into its gradient in Sobolev's space."""
    parameters, count = task.problem.parameters, len(task.columns)
    rough = parameters.stabiliser(fluxes_only=False)
    smoothers = []
    for block in parameters.unknowns():
        own, size = rough[:, block.columns], len(block.columns)
        metric = np.eye(size) / max(len(block.knots), 1) + _GRADIENT_SMOOTHING**2 * own.T @ own
        smoothers.append(np.zeros((count, count)))
        smoothers[-1][np.ix_(block.columns, block.columns)] = np.linalg.inv(metric)
    return smoothers
