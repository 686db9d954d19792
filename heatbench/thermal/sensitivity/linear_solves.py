"""Solves with the Jacobian of a step: directly if it fits in a band, and on a shell by BiCGSTAB."""

from collections.abc import Callable

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.thermal.conduction import ConvergenceError
from heatbench.thermal.sensitivity import kernels
from heatbench.thermal.sensitivity.history import History

_REDUCTION = 1e-7
_MOST_ITERATIONS = 3000


def solve(history: History, held: Indices, values: Floats, guess: Floats) -> None:
    """Solves for every column of `values` in place. `held` are the nodes with a set temperature."""
    network, state = history.network, history.state

    def apply(given: Floats) -> Floats:
        result = np.zeros_like(given)
        kernels.couple_columns(network, state.slopes, False, given, result)
        result[held] = 0.0
        kernels.solve_columns(state.band, result)
        result += given
        return result

    kernels.solve_columns(state.band, values)
    if len(state.krylov):
        values[:] = _bicgstab(apply, values, guess)


def solve_transposed(history: History, held: Indices, values: Floats) -> None:
    """Solves with the transposed Jacobian for one vector, in place."""
    network, state = history.network, history.state

    def apply(given: Floats) -> Floats:
        free, result = given.copy(), np.zeros_like(given)
        free[held] = 0.0
        kernels.couple_columns(network, state.slopes, True, free, result)
        kernels.solve_transposed(state.band, result.ravel())
        return result + given

    kernels.solve_transposed(state.band, values)
    if len(state.krylov):
        values[:] = _bicgstab(apply, values[:, None], values[:, None]).ravel()


def _bicgstab(apply: Callable[[Floats], Floats], wanted: Floats, guess: Floats) -> Floats:
    """The method of van der Vorst (1992), for all columns at once."""

    def dot(first: Floats, second: Floats) -> Floats:
        return np.asarray(np.einsum("nc,nc->c", first, second))

    def ratio(above: Floats, below: Floats) -> Floats:
        return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below != 0))

    enough = _REDUCTION**2 * dot(wanted, wanted)
    solution = np.ascontiguousarray(guess * (enough > 0))
    left = wanted - apply(solution)
    shadow, direction, overlap = left.copy(), left.copy(), dot(left, left)
    for _ in range(_MOST_ITERATIONS):
        is_open = dot(left, left) > enough
        if not is_open.any():
            return solution
        along = apply(direction)
        step = ratio(overlap, dot(shadow, along)) * is_open
        left -= step * along
        across = apply(left)
        smoothing = ratio(dot(across, left), dot(across, across)) * is_open
        solution += step * direction + smoothing * left
        left -= smoothing * across
        earlier, overlap = overlap, dot(shadow, left)
        direction = left + ratio(overlap * step, earlier * smoothing) * (
            direction - smoothing * along
        )
    raise ConvergenceError("the derivatives did not converge", mend="Use fewer cells on the face.")
