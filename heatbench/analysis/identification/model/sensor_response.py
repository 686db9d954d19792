"""The response of a sensor: its first-order lag, and interpolation to the times of the log."""

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse import csr_array

from heatbench.core import Floats
from heatbench.thermal.sensitivity import Steps


def interpolation(steps: Steps, times: Floats) -> csr_array:
    """Returns the matrix [time, step] of cubic Lagrange interpolation through the nearest steps."""
    first = np.clip(np.searchsorted(steps.times, times) - 2, 0, len(steps) - 4)
    columns = first[:, None] + np.arange(4)
    nodes, weights = steps.times[columns], np.ones(columns.shape)
    for shift in (1, 2, 3):
        others = np.roll(nodes, shift, axis=1)
        weights *= (times[:, None] - others) / (nodes - others)
    starts = 4 * np.arange(len(times) + 1)
    return csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(times), len(steps)))


def lagged(steps: Steps, lag: float, values: Floats, transposed: bool = False) -> Floats:
    """Solves lag y′ + y = values along the first axis, with the solver's difference formula.

    `lag` is in s. `transposed` applies the adjoint operator instead.
    """
    if not lag:
        return values
    rate, memory = lag * steps.rate, lag * steps.memory
    rows = [1 + rate, -(rate + memory), memory]
    if transposed:
        return np.asarray(solve_banded((0, 2), np.array(rows[::-1]), values), float)
    diagonals = np.array([np.roll(row, -shift) for shift, row in enumerate(rows)])
    return np.asarray(solve_banded((2, 0), diagonals, values), float)
