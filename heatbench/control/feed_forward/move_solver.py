"""The next few powers of all zones that bring each to its setpoints, within bounds.

Each zone minimises its own error only, allowing for what the others do to it. Least squares over
all zones would have a zone give up its own setpoint to help a neighbour that cannot reach its own,
which that zone's PID would then undo.
"""

import numpy as np

from heatbench.core import Bools, Floats, Indices

MOVES = 6
HORIZON = 10

_SMOOTHING = 0.4
"""The price of a move, as a share of the effect that it has after two steps."""
_PATIENCE, _ROUNDS_PER_UNKNOWN, _RELAXATIONS = 3, 5, 50
_SLACK = 1e-9


class MoveSolver:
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
        """The changes from the present powers, indexed [move, zone] like their bounds.

        `followed` is each zone's output, and `error[step, zone]` is its setpoint less what it
        will do if the powers stay.
        """
        key = followed.tobytes()
        if key not in self._systems:
            self._systems[key] = self._system(followed)
        pull, matrix, inverse, diagonal = self._systems[key]
        wanted, low, high = pull @ error.ravel(), low.ravel(), high.ravel()
        moves = inverse @ wanted
        if ((moves < low) | (moves > high)).any():
            moves = self._bounded(matrix, diagonal, wanted, low, high)
        return moves.reshape(MOVES, self._zones)

    def _system(self, followed: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        zones, identity = self._zones, np.eye(self._zones)
        effect = self._effect[:, followed]
        own = (effect * identity[None, :, None, :]).reshape(HORIZON * zones, MOVES * zones)
        scale = np.abs(self._response[:, followed])
        price = _SMOOTHING * np.maximum(np.diag(scale[1]), 0.05 * scale[-1].sum(axis=1)) + 1e-9
        steps = np.eye(MOVES) - np.eye(MOVES, k=-1)
        matrix = own.T @ effect.reshape(own.shape) + np.kron(steps.T @ steps, np.diag(price**2))
        return own.T, matrix, np.linalg.inv(matrix).astype(float), np.diag(matrix)

    def _bounded(
        self, matrix: Floats, diagonal: Floats, wanted: Floats, low: Floats, high: Floats
    ) -> Floats:
        """By block principal pivoting, from the bounds that were active last time.

        Changing all wrong bounds at once can go round in circles where zones overlap. When it
        stops gaining, they are changed one at a time (Murty's rule).
        """
        is_given = low >= high
        is_low, is_high = self._is_low | is_given, self._is_high & ~is_given
        fewest, patience = len(low) + 1, _PATIENCE
        for _ in range(_ROUNDS_PER_UNKNOWN * len(low)):
            is_free = ~(is_low | is_high)
            free, moves = np.flatnonzero(is_free), low * is_low + high * is_high
            if len(free):
                rows = matrix[free]
                moves[free] = np.linalg.solve(rows[:, free], wanted[free] - rows @ moves)
            push = (wanted - matrix @ moves) / diagonal
            turns_low = np.where(is_low, (push > _SLACK) & ~is_given, moves < low - _SLACK)
            turns_high = np.where(is_high, push < -_SLACK, moves > high + _SLACK)
            wrong = np.flatnonzero(turns_low | turns_high)
            if not len(wrong):
                self._is_low, self._is_high = is_low, is_high
                return np.minimum(np.maximum(moves, low), high)
            patience = _PATIENCE if len(wrong) < fewest else patience - 1
            fewest, turned = min(fewest, len(wrong)), wrong if patience > 0 else wrong[:1]
            is_low[turned] ^= turns_low[turned]
            is_high[turned] ^= turns_high[turned]
        return _relaxed(matrix, wanted, low, high)


def _relaxed(matrix: Floats, wanted: Floats, low: Floats, high: Floats) -> Floats:
    """Small steps from no move at all, for zones that heat each other more than themselves."""
    moves: Floats = np.clip(0.0, low, high)
    caution = np.abs(matrix).sum(axis=1)
    for _ in range(_RELAXATIONS):
        moves = np.clip(moves + (wanted - matrix @ moves) / caution, low, high)
    return moves
