"""A surface of triangles, and the bounding volume hierarchy that makes it quick to trace."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.files import area_vectors

_LEAF_SIZE = 3
_CANDIDATES = 8
_POINTS_AT_ONCE = 20_000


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
    def centres(self) -> Floats:
        """Each triangle's centroid, as [triangle, xyz]."""
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def size(self) -> float:
        """The diagonal of its bounding box, in metres."""
        return float(np.linalg.norm(np.ptp(self.corners, axis=(0, 1))))

    @property
    def edge_lengths(self) -> Floats:
        """[triangle, edge], in metres. Edge n runs from corner n to the next."""
        return np.asarray(np.linalg.norm(np.roll(self.corners, -1, 1) - self.corners, axis=2))

    def refined(self, longest_edge: float, most: int) -> Self:
        """Halves the triangles until no edge is longer, or there would be more than `most`."""
        mesh = self
        while True:
            lengths = mesh.edge_lengths
            is_long = lengths.max(axis=1) > longest_edge
            if not 0 < is_long.sum() <= most - len(lengths):
                return mesh
            order = (lengths[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
            a, b, c = np.take_along_axis(mesh.corners[is_long], order[..., None], 1).swapaxes(0, 1)
            halves = np.stack([a, (a + b) / 2, c], 1), np.stack([(a + b) / 2, b, c], 1)
            mesh = type(self)(np.concatenate([mesh.corners[~is_long], *halves]))

    def closest(self, points: Floats) -> tuple[Floats, Floats]:
        """Returns the closest point of the mesh to each point, and the unit normal there.

        Only the triangles with the nearest centroids are tried, so refine a coarse mesh first.
        """
        from scipy.spatial import KDTree

        tree, ranks = KDTree(self.centres), range(1, min(_CANDIDATES, len(self.centres)) + 1)
        unit_normals = self.area_vectors / self.areas[:, None]
        feet, normals = [], []
        for part in np.split(points, range(_POINTS_AT_ONCE, len(points), _POINTS_AT_ONCE)):
            near = np.asarray(tree.query(part, ranks)[1])
            each = _feet(part[:, None], self.corners[near], unit_normals[near])
            best = np.arange(len(part)), ((each - part[:, None]) ** 2).sum(axis=2).argmin(axis=1)
            feet.append(each[best])
            normals.append(unit_normals[near[best]])
        return np.vstack(feet), np.vstack(normals)

    @cached_property
    def tree(self) -> BoundingVolumeHierarchy:
        """The bounding volume hierarchy. Each box is split at the median of its longest side."""
        count, centres = len(self.corners), self.centres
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


def _feet(points: Floats, corners: Floats, normals: Floats) -> Floats:
    """Returns each triangle's closest point: in its plane if that is inside, else on an edge."""
    edges, offsets = np.roll(corners, -1, -2) - corners, points[..., None, :] - corners
    along = (np.vecdot(offsets, edges) / np.vecdot(edges, edges)).clip(0, 1)
    misses = offsets - along[..., None] * edges
    nearest_edge = np.vecdot(misses, misses).argmin(axis=-1)[..., None, None]
    to_edge = np.take_along_axis(misses, nearest_edge, -2)[..., 0, :]
    to_plane = np.vecdot(offsets[..., 0, :], normals)[..., None] * normals
    is_inside = (np.vecdot(np.cross(edges, offsets), normals[..., None, :]) >= 0).all(axis=-1)
    return np.asarray(points - np.where(is_inside[..., None], to_plane, to_edge))
