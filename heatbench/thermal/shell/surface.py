"""The mesh of the heated face of a shell, and the search for points on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from heatbench.core import Bools, Floats, Indices, unit_vectors
from heatbench.files import area_vectors

_SAME_DISTANCE = 1e-9
"""As a share of the size of the surface."""


class Foot(NamedTuple):
    """The point of a surface that is nearest to a given point."""

    nodes: Indices
    """Four nodes, of which some may have no weight."""
    weights: Floats
    distance: float


@dataclass(frozen=True, eq=False)
class Surface:
    """Nodes in m with their outward unit normals, and the cells between them."""

    points: Floats
    normals: Floats
    cells: Indices
    """[cell, 4]: anticlockwise about the normal. A triangle has its last node twice."""
    fibre: Floats
    """The direction whose projection on the surface is the x axis of the conductivity tensor."""

    @classmethod
    def of_triangles(cls, points: Floats, triangles: Indices, fibre: Floats) -> Self:
        """Finds the normals with Max's weights (J. Graphics Tools, 1999), exact on a sphere."""
        corners, normals = points[triangles], np.zeros_like(points)
        ahead, behind = (np.roll(corners, turn, axis=1) - corners for turn in (-1, 1))
        scale = np.vecdot(ahead, ahead) * np.vecdot(behind, behind)
        np.add.at(normals, triangles, np.cross(ahead, behind) / scale[..., None])
        return cls(points, unit_vectors(normals), triangles[:, [0, 1, 2, 2]], fibre)

    @cached_property
    def triangles(self) -> Indices:
        """[triangle, 3]: the cells as triangles, for drawing."""
        return np.vstack([self.cells[:, :3], self.cells[self._is_quad][:, [0, 2, 3]]])

    @cached_property
    def elements(self) -> tuple[Indices, Bools]:
        """The triangles of the discretisation, and which of them are corners of a quadrilateral.

        A quadrilateral has one at each corner, which comes first in it. Together they cover it
        twice. This is the bilinear element, integrated at its corners.
        """
        quads, triangles = self.cells[self._is_quad], self.cells[~self._is_quad, :3]
        corners = [np.roll(quads, -turn, axis=1)[:, [0, 1, 3]] for turn in range(4)]
        elements = np.vstack([triangles, *corners])
        return elements, np.arange(len(elements)) >= len(triangles)

    @cached_property
    def areas(self) -> Floats:
        """The area of the face that belongs to each node, in m²."""
        elements, is_corner = self.elements
        areas = np.linalg.norm(area_vectors(self.points[elements]), axis=1) / (1 + is_corner)
        return np.bincount(elements.ravel(), np.repeat(areas / 3, 3)).astype(float)

    @cached_property
    def rim(self) -> Indices:
        """[edge, 2]: the edges that belong to one cell only. A closed surface has none."""
        edges, _, counts = unique_edges(self.triangles)
        return np.asarray(edges[counts == 1])

    @cached_property
    def size(self) -> float:
        """The diagonal of the bounding box, in m."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def axes(self, normals: Floats) -> tuple[Floats, Floats]:
        """Returns the tensor's x and y axes where the outward normals are these. z is the depth."""
        along = self.fibre - (normals @ self.fibre)[:, None] * normals
        # Where the fibre direction is normal to the surface, any direction in it will do.
        spare = np.cross(normals, np.eye(3)[np.argmin(np.abs(normals), axis=1)])
        along = unit_vectors(
            np.where(np.linalg.norm(along, axis=1, keepdims=True) < 1e-6, spare, along)
        )
        return along, np.cross(along, normals)

    def nearest(self, point: Floats) -> Foot:
        """Returns the nearest point of the mesh, as weights for linear interpolation."""
        elements = self.elements[0]
        to_nodes = np.linalg.norm(self.points - point, axis=1)
        near = elements[to_nodes[elements].min(axis=1) <= to_nodes.min() + self._longest_edges]
        weights = _barycentric(self.points[near], point)
        feet = np.einsum("ec,ecx->ex", weights, self.points[near])
        distances = np.linalg.norm(feet - point, axis=1)
        tied = distances <= distances.min() + _SAME_DISTANCE * self.size
        by_node = np.bincount(near[tied].ravel(), weights[tied].ravel(), 4)
        nodes = np.argsort(-by_node, kind="stable")[:4]
        kept = by_node[nodes] / by_node[nodes].sum()
        return Foot(np.where(kept > 0, nodes, nodes[0]), kept, float(distances.min()))

    @property
    def _is_quad(self) -> Bools:
        return np.asarray(self.cells[:, 2] != self.cells[:, 3])

    @cached_property
    def _longest_edges(self) -> Floats:
        corners = self.points[self.elements[0]]
        return np.asarray(np.linalg.norm(corners - np.roll(corners, 1, 1), axis=2).max(axis=1))


def unique_edges(triangles: Indices) -> tuple[Indices, Indices, Indices]:
    """Returns the edges, the edge from each corner to the next, and how often each is used."""
    ends = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1), axis=-1)
    count = int(triangles.max()) + 1
    keys, numbers, uses = np.unique(ends @ [count, 1], return_inverse=True, return_counts=True)
    return np.column_stack(np.divmod(keys, count)), numbers.reshape(triangles.shape), uses


def _barycentric(corners: Floats, point: Floats) -> Floats:
    """The weights of the corners of each triangle for its point that is nearest to `point`."""
    offsets, normals = corners - point, area_vectors(corners)
    opposite = np.cross(np.roll(offsets, -1, axis=1), np.roll(offsets, -2, axis=1))
    inside = np.vecdot(opposite, normals[:, None]) / (2 * np.vecdot(normals, normals))[:, None]
    sides = np.roll(corners, -1, axis=1) - corners
    along = np.clip(-np.vecdot(offsets, sides) / np.vecdot(sides, sides), 0, 1)
    side = np.linalg.norm(offsets + along[..., None] * sides, axis=2).argmin(axis=1)
    rows, on_side = np.arange(len(corners)), np.zeros_like(inside)
    on_side[rows, side], on_side[rows, (side + 1) % 3] = 1 - along[rows, side], along[rows, side]
    return np.asarray(np.where((inside >= 0).all(axis=1, keepdims=True), inside, on_side))
