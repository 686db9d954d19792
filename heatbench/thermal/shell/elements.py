"""The finite elements of a shell, as the areas and the shape factors of a thermal network.

The mesh of the face is repeated at every depth, moved inwards along its normals. So a column
narrows under a convex face. The elements are linear along the face and in depth, and are
integrated at their corners. Their matrix is symmetric and its rows add up to zero, so each of its
entries is minus the shape factor of a link between two nodes.
"""

from collections.abc import Iterator

import numpy as np

from heatbench.core import Floats, Indices, unit_vectors
from heatbench.files import area_vectors
from heatbench.thermal.shell.surface import Surface, unique_edges

X, Y = 0, 1

_LEAST_AREA = 0.02
"""Under a sharp tip the columns would cross. They stop narrowing at this share of their area."""
_LEAST_AREA_FOR_GRADIENTS = 0.15
"""Columns that are still closer would only make the equations stiff: they are equally hot."""


class Elements:
    """The geometry of a shell at the depths of its rows. Arrays are indexed [node or edge, row]."""

    def __init__(self, surface: Surface, depths: Floats) -> None:
        self._surface, self._depths = surface, depths
        self._nodes, is_corner = surface.elements
        self._quadrature = np.where(is_corner[:, None], [1.0, 0.0, 0.0], 1 / 3)
        self.edges, self._edge_numbers, _ = unique_edges(self._nodes)
        corners, inward = surface.points[self._nodes], -surface.normals[self._nodes]
        axes = np.stack(surface.axes(unit_vectors(area_vectors(corners))), axis=-1)
        flat, shift = (corners - corners[:, :1]) @ axes, inward @ axes
        narrowed = _narrowed(flat, shift, depths, _LEAST_AREA)
        self._areas = np.abs(_signed_areas(narrowed)) / (1 + is_corner[:, None])
        placed = _narrowed(flat, shift, depths, _LEAST_AREA_FOR_GRADIENTS)
        signed = _signed_areas(placed)
        opposite = np.roll(placed, -2, axis=1) - np.roll(placed, -1, axis=1)
        self._gradients = np.stack([-opposite[:, :, Y], opposite[:, :, X]]) / (2 * signed[:, None])
        """[axis, element, corner, row]: of the function that is 1 at that corner."""
        self.node_areas = _summed(self._nodes, np.repeat(self._areas[:, None] / 3, 3, axis=1))

    def rim_lengths(self) -> tuple[Indices, Floats]:
        """Returns the columns on the rim, and the length of the rim in m that belongs to each."""
        surface, rim = self._surface, self._surface.rim
        columns, numbers = np.unique(rim, return_inverse=True)
        side, turn = (
            each[rim[:, 1]] - each[rim[:, 0]] for each in (surface.points, surface.normals)
        )
        lengths = np.linalg.norm(side[..., None] - turn[..., None] * self._depths, axis=1)
        return columns, _summed(numbers.reshape(-1, 2), np.repeat(lengths[:, None] / 2, 2, axis=1))

    def along(self, *axes: tuple[int, int]) -> Floats:
        """Returns each edge's shape factor per metre of height, for these components of K."""
        own, following = self._gradients, np.roll(self._gradients, -1, axis=2)
        products = sum(own[first] * following[second] for first, second in axes)
        return _summed(self._edge_numbers, -self._areas[:, None] * products)

    def across(self, axis: int, rows: slice) -> Iterator[tuple[slice, slice, Floats]]:
        """Yields the links for k_xz or k_yz within these rows, along each of the `edges`.

        Each item has the rows of the edge's first node, those of its second, and the shape factors.
        """
        weighted = (self._gradients[axis] * self._areas[:, None])[..., rows]
        own, share = (weighted[..., :-1] + weighted[..., 1:]) / 4, self._quadrature[..., None]
        forwards, backwards = own * np.roll(share, -1, axis=1), np.roll(own, -1, axis=1) * share
        direction = np.sign(np.roll(self._nodes, -1, axis=1) - self._nodes)[..., None]
        diagonal = _summed(self._edge_numbers, direction * (backwards - forwards))
        upper, lower, every = slice(None, -1), slice(1, None), slice(None)
        yield upper, lower, diagonal
        yield lower, upper, -diagonal
        level = np.pad(_summed(self._edge_numbers, forwards + backwards), [(0, 0), (1, 1)])
        yield every, every, np.diff(level, axis=1)


def _summed(numbers: Indices, values: Floats) -> Floats:
    """Adds the values [item, corner, row] that have the same number [item, corner]."""
    rows = values.shape[-1]
    places = (numbers[..., None] * rows + np.arange(rows)).ravel()
    return np.bincount(places, values.ravel()).reshape(-1, rows).astype(float)


def _signed_areas(corners: Floats) -> Floats:
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return np.asarray(first[:, X] * second[:, Y] - first[:, Y] * second[:, X]) / 2


def _narrowed(flat: Floats, shift: Floats, depths: Floats, least_area: float) -> Floats:
    """The corners at each depth. A triangle that has shrunk to the least share stays so."""
    start = _signed_areas(flat)
    square = _signed_areas(shift) / start
    linear = _signed_areas(flat + shift) / start - 1 - square
    discriminant = linear**2 - 4 * square * (1 - least_area)
    divisor = np.where(discriminant >= 0, np.sqrt(np.abs(discriminant)) - linear, 0.0)
    deepest = np.where(divisor > 0, 2 * (1 - least_area) / np.maximum(divisor, 1e-300), np.inf)
    reached = np.minimum(depths, deepest[:, None])
    return np.asarray(flat[..., None] + shift[..., None] * reached[:, None, None])
