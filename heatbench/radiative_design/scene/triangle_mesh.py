"""A surface of triangles, and the bounding volume hierarchy that makes it quick to trace."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.files import area_vectors

_LEAF_SIZE = 3


class BoundingVolumeHierarchy(NamedTuple):
    """A complete binary tree of boxes around n triangles.

    Leaf i holds the triangles `order[i n >> depth : (i + 1) n >> depth]`.
    """

    order: Indices
    boxes: Floats
    depth: int


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface made of triangles."""

    corners: Floats
    """[triangle, corner, xyz], anticlockwise seen from the front."""

    def placed(self, rotation: Floats, shift: Floats | float = 0.0) -> Self:
        """Returns the mesh transformed and then shifted. A mirror image keeps the same front."""
        corners = self.corners @ rotation.T + shift
        return type(self)(corners[:, ::-1] if np.linalg.det(rotation) < 0 else corners)

    @cached_property
    def area_vectors(self) -> Floats:
        """Each triangle's normal times its area, in m²."""
        return area_vectors(self.corners)

    @cached_property
    def areas(self) -> Floats:
        """Each triangle's area, in m²."""
        return np.asarray(np.linalg.norm(self.area_vectors, axis=1))

    @cached_property
    def tree(self) -> BoundingVolumeHierarchy:
        """The bounding volume hierarchy. Each box is split at the median of its longest side."""
        count, centres = len(self.corners), self.corners.mean(axis=1)
        depth = max(math.ceil(math.log2(count / _LEAF_SIZE)), 0)
        order = np.arange(count)
        for level in range(depth):
            starts = np.arange(2**level) * count >> level
            node = np.repeat(np.arange(2**level), np.diff(starts, append=count))
            placed = centres[order]
            low = np.minimum.reduceat(placed, starts)
            extent = np.maximum.reduceat(placed, starts) - low
            offset = (placed - low[node])[np.arange(count), extent.argmax(axis=1)[node]]
            order = order[np.argsort(node + offset / (2 * extent.max(axis=1)[node] + 1e-300))]
        starts, corners = np.arange(2**depth) * count >> depth, self.corners[order]
        low = np.minimum.reduceat(corners.min(axis=1), starts)
        high = np.maximum.reduceat(corners.max(axis=1), starts)
        levels = [np.hstack([low, high])]
        while len(low) > 1:
            low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
            levels.append(np.hstack([low, high]))
        return BoundingVolumeHierarchy(order, np.vstack(levels[::-1]), depth)
