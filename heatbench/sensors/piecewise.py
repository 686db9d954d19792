"""Piecewise-linear functions: tabulation, inversion, and the evaluation of many at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from heatbench.core import Bools, Floats

Function: TypeAlias = Callable[[Floats], Floats]

_FIRST_NODES = 33
_MAX_BISECTIONS = 14
_CHORD_STEPS = 4


@dataclass(frozen=True, eq=False)
class Polyline:
    """A piecewise-linear function, extrapolated linearly. `x` must increase."""

    x: Floats
    y: Floats

    def __call__(self, x: Floats) -> Floats:
        """Returns the function's value at each x."""
        segment = self.x[1:-1].searchsorted(x, "right")
        slopes, intercepts = self.lines()
        return intercepts[segment] + slopes[segment] * x

    def lines(self) -> tuple[Floats, Floats]:
        """Returns the slope and the intercept of each segment."""
        slopes = np.diff(self.y) / np.diff(self.x)
        # The node nearer to zero gives the intercept with less rounding.
        anchor = np.arange(len(slopes)) + (np.abs(self.x[1:]) < np.abs(self.x[:-1]))
        return slopes, self.y[anchor] - slopes * self.x[anchor]

    def inverse(self) -> "Polyline":
        """Returns the inverse function. `y` must be monotonic."""
        order = 1 if self.y[-1] > self.y[0] else -1
        return Polyline(self.y[::order], self.x[::order])

    def constant_past_ends(self) -> "Polyline":
        """Returns a copy that keeps its end values instead of extrapolating."""
        width = self.x[-1] - self.x[0]
        x = np.concatenate([self.x[:1] - width, self.x, self.x[-1:] + width])
        return Polyline(x, np.concatenate([self.y[:1], self.y, self.y[-1:]]))


def is_monotonic(numbers: Floats) -> bool:
    """Returns whether the numbers are finite and strictly increasing or decreasing."""
    if not np.isfinite(numbers).all():
        return False
    return bool((numbers[1:] > numbers[:-1]).all() or (numbers[1:] < numbers[:-1]).all())


def tabulate(
    function: Function, corners: Floats, is_close: Callable[[Polyline, Floats], Bools]
) -> Polyline:
    """Tabulates a function that is smooth between `corners`, by bisecting its segments.

    `is_close` gets the line so far and the function's value at the middle of each segment.
    """
    x = np.linspace(corners[0], corners[-1], _FIRST_NODES)
    # A node within rounding of a corner would make a segment with no meaningful slope.
    is_apart = np.abs(x[:, None] - corners).min(axis=1) > (x[1] - x[0]) / 8
    x = np.sort(np.concatenate([x[is_apart], corners]))
    line = Polyline(x, function(x))
    for _ in range(_MAX_BISECTIONS):
        x_middle = midpoints(line.x)
        y_middle = function(x_middle)
        far = np.flatnonzero(~is_close(line, y_middle))
        if not far.size:
            break
        line = Polyline(
            np.insert(line.x, far + 1, x_middle[far]), np.insert(line.y, far + 1, y_middle[far])
        )
    return line


def midpoints(nodes: Floats) -> Floats:
    """Returns the mean of each pair of neighbouring nodes."""
    return (nodes[:-1] + nodes[1:]) / 2


def solve(function: Function, table: Polyline, y: Floats) -> Floats:
    """Solves function(x) = y by the chord method. `table` approximates the monotonic function."""
    guess = table.inverse()
    first = guess(y)
    x = first.clip(table.x[0], table.x[-1])
    for _ in range(_CHORD_STEPS):
        x = (x + (first - guess(function(x)))).clip(table.x[0], table.x[-1])
    return x


class PolylineSet:
    """Evaluates many polylines, each at its own point, with one binary search.

    numpy orders complex numbers by real part and then by imaginary part, so the real part
    picks the line and the imaginary part the segment.
    """

    def __init__(self, lines: Sequence[Polyline]) -> None:
        numbers = {line: number for number, line in enumerate(dict.fromkeys(lines))}
        self._queries = np.array([numbers[line] for line in lines], dtype=np.complex128)
        self._ends = np.empty(sum(len(line.x) - 1 for line in numbers), dtype=np.complex128)
        self._slopes = np.empty(len(self._ends))
        self._intercepts = np.empty(len(self._ends))
        start = 0
        for line, number in numbers.items():
            segments = slice(start, start + len(line.x) - 1)
            self._ends.real[segments] = number
            self._ends.imag[segments] = np.append(line.x[1:-1], np.inf)
            self._slopes[segments], self._intercepts[segments] = line.lines()
            start = segments.stop
        self._ends = self._ends[:-1]  # NaN sorts last, and must still find a segment

    def __call__(self, x: Floats) -> Floats:
        """Returns the value of polyline i at x[i], for every i."""
        queries = self._queries.copy()
        queries.imag = x
        segment = self._ends.searchsorted(queries)
        return self._intercepts[segment] + self._slopes[segment] * x
