"""Derivatives by finite differences, where the solver has no exact ones."""

from collections.abc import Callable

import numpy as np

from heatbench.core import Floats, Indices

# The solver converges to about 1e-8 K, and this step changes a temperature by about 1e-2 K.
_STEP = 1e-4


class Differences:
    """Forward differences of a solution on a fixed mesh. Each column is computed only once."""

    def __init__(
        self, solve: Callable[[Floats], Floats], vector: Floats, solution: Floats, scales: Floats
    ) -> None:
        """`solution` is `solve(vector)`, and `scales` holds the typical size of each entry."""
        self._solve, self._vector, self._solution = solve, vector, solution
        self._steps = _STEP * scales
        self._known: dict[int, Floats] = {}

    def of(self, columns: Indices) -> Floats:
        """Returns the derivatives by these entries, as an array [step, series, column]."""
        for column in columns.tolist():
            if column not in self._known:
                moved = self._vector.copy()
                moved[column] += self._steps[column]
                self._known[column] = (self._solve(moved) - self._solution) / self._steps[column]
        return np.stack([self._known[column] for column in columns.tolist()], axis=-1)
