"""Chooses the number of reactions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heatbench.analysis.kinetics.fitting import Problem
from heatbench.analysis.kinetics.run_errors import RunErrors, fit_run_errors, scatter_of_repeats
from heatbench.core import Floats

MOST_CHOSEN = 6
_LEAST_GAIN = 0.001
"""A smaller RMS change of the mass fraction may come from the baseline of the balance."""
_FEWEST_INDEPENDENT = 8.0


class Trial(NamedTuple):
    """The best fit with one number of reactions."""

    parameters: Floats
    run_errors: RunErrors
    rms: float
    """The weighted RMS residual of the mass fraction."""
    rejection: str = ""
    """Why the last reaction is not justified. It is empty if that reaction is justified."""


def try_reactions(
    problem: Problem, count: int | None, progress: Callable[[int], None] | None
) -> list[Trial]:
    """Fits 1, 2, … reactions, up to `count` or else until a reaction is not justified."""
    trials: list[Trial] = []
    parameters = np.empty((0, 4))
    for number in range(1, (count or MOST_CHOSEN) + 1):
        if progress:
            progress(number)
        parameters = problem.add_reaction(parameters)
        rms = math.sqrt(problem.mean_square(problem.errors(parameters)))
        trial = Trial(parameters, fit_run_errors(problem, parameters), rms)
        if trials:
            trial = trial._replace(rejection=_rejection(problem, trials[-1], trial))
        trials.append(trial)
        if trial.rejection and not count:
            break
    return trials


def _rejection(problem: Problem, fewer: Trial, more: Trial) -> str:
    gain = math.sqrt(max(fewer.rms**2 - more.rms**2, 0))
    if gain < _LEAST_GAIN:
        return f"it changes the curves by less than {100 * _LEAST_GAIN:g} %"
    scatter = scatter_of_repeats(problem, more.run_errors) or 0.0
    if gain < scatter * math.sqrt(problem.shares @ problem.shares):
        return "it gains less than the scatter of the repeats allows to detect"
    before, after = (problem.mean_square(each.run_errors.residuals) for each in (fewer, more))
    if before - after < _LEAST_GAIN**2 / 4:
        return "it only fits differences between the runs"
    # The Bayesian information criterion, for the effective number of independent residuals.
    independent = after / problem.error_of_mean(more.run_errors.residuals) ** 2
    independent = max(independent, _FEWEST_INDEPENDENT)
    if independent * math.log(before / after) < 4 * math.log(independent):
        return "its gain is not significant"
    return ""
