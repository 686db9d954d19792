"""Chooses the next power changes (moves) of all zones within bounds, by dynamic matrix control.

The method is that of Cutler and Ramaker, Dynamic Matrix Control: A Computer Control Algorithm,
1980. Here each zone minimises only its own error, and allows for the heat from the others. With
least squares over all zones, a zone would leave its setpoint to help a neighbour that cannot reach
its own, and its PID would then undo that.
"""

import numpy as np

from heatbench.core import Bools, Floats, Indices

MOVES = 6
HORIZON = 10

_SMOOTHING = 0.4
"""The move suppression, as a share of a move's effect after two steps."""
_RETRIES, _ROUNDS_PER_UNKNOWN, _RELAXATIONS = 3, 5, 50
_SLACK = 1e-9


class MoveSolver:
    """Solves for `MOVES` moves of every zone over a horizon of `HORIZON` steps."""

    def __init__(self, response: Floats) -> None:
        """`response[step, output, zone]` is the rise, `step` + 1 steps after a unit step."""
        _, outputs, self._zones = response.shape
        self._response = response
        effect = np.zeros((HORIZON, outputs, MOVES, self._zones))
        pulse = np.diff(response, axis=0, prepend=0)
        for move in range(MOVES):  # the last power stays for the rest of the horizon
            shape = response if move == MOVES - 1 else pulse
            effect[move:, :, move] = shape[: HORIZON - move]
        self._effect = effect
        self._systems: dict[bytes, tuple[Floats, Floats, Floats, Floats]] = {}
        size = MOVES * self._zones
        self._is_low: Bools = np.zeros(size, bool)
        self._is_high: Bools = np.zeros(size, bool)

    def solve(self, followed: Indices, error: Floats, low: Floats, high: Floats) -> Floats:
        """Returns the changes from the present powers, indexed [move, zone] like their bounds.

        `followed` is the number of each zone's output. `error[step, zone]` is the setpoint minus
        the free response, which is the output if the powers stay constant.
        """
        key = followed.tobytes()
        if key not in self._systems:
            self._systems[key] = self._system(followed)
        projection, matrix, inverse, diagonal = self._systems[key]
        rhs, low, high = projection @ error.ravel(), low.ravel(), high.ravel()
        moves = inverse @ rhs
        if ((moves < low) | (moves > high)).any():
            moves = self._bounded(matrix, diagonal, rhs, low, high)
        return moves.reshape(MOVES, self._zones)

    def _system(self, followed: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        zones, identity = self._zones, np.eye(self._zones)
        effect = self._effect[:, followed]
        own = (effect * identity[None, :, None, :]).reshape(HORIZON * zones, MOVES * zones)
        scale = np.abs(self._response[:, followed])
        penalty = _SMOOTHING * np.maximum(np.diag(scale[1]), 0.05 * scale[-1].sum(axis=1)) + 1e-9
        steps = np.eye(MOVES) - np.eye(MOVES, k=-1)
        matrix = own.T @ effect.reshape(own.shape) + np.kron(steps.T @ steps, np.diag(penalty**2))
        return own.T, matrix, np.linalg.inv(matrix).astype(float), np.diag(matrix)

    def _bounded(
        self, matrix: Floats, diagonal: Floats, rhs: Floats, low: Floats, high: Floats
    ) -> Floats:
        """Solves within the bounds by block principal pivoting, from the last active set.

        Changing all violated bounds at once can cycle where zones overlap. When that makes no
        progress, they are changed one at a time (Murty's rule).
        """
        is_given = low >= high
        is_low, is_high = self._is_low | is_given, self._is_high & ~is_given
        fewest, retries = len(low) + 1, _RETRIES
        for _ in range(_ROUNDS_PER_UNKNOWN * len(low)):
            is_free = ~(is_low | is_high)
            free, moves = np.flatnonzero(is_free), low * is_low + high * is_high
            if len(free):
                rows = matrix[free]
                moves[free] = np.linalg.solve(rows[:, free], rhs[free] - rows @ moves)
            gradient = (rhs - matrix @ moves) / diagonal
            turns_low = np.where(is_low, (gradient > _SLACK) & ~is_given, moves < low - _SLACK)
            turns_high = np.where(is_high, gradient < -_SLACK, moves > high + _SLACK)
            wrong = np.flatnonzero(turns_low | turns_high)
            if not len(wrong):
                self._is_low, self._is_high = is_low, is_high
                return np.minimum(np.maximum(moves, low), high)
            retries = _RETRIES if len(wrong) < fewest else retries - 1
            fewest, turned = min(fewest, len(wrong)), wrong if retries > 0 else wrong[:1]
            is_low[turned] ^= turns_low[turned]
            is_high[turned] ^= turns_high[turned]
        return _relaxed(matrix, rhs, low, high)


def _relaxed(matrix: Floats, rhs: Floats, low: Floats, high: Floats) -> Floats:
    """Solves by projected relaxation, for zones that heat each other more than themselves."""
    moves: Floats = np.clip(0.0, low, high)
    row_sums = np.abs(matrix).sum(axis=1)
    for _ in range(_RELAXATIONS):
        moves = np.clip(moves + (rhs - matrix @ moves) / row_sums, low, high)
    return moves
