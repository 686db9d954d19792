"""Computes the gaps between panels and mirrors, and from them to the fixed surfaces."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.radiative_design.scene.loading import Scene
from heatbench.radiative_design.scene.panel_file import Mirror
from heatbench.radiative_design.scene.surfaces import Surface, part_boxes
from heatbench.radiative_design.scene.triangle_mesh import Mesh

_MAX_POINTS = 60_000
"""The maximum number of points that represent one surface."""
_MIN_GAP = 1e-4


class Clearance(NamedTuple):
    """Two parts that are too close: their gap and the required one, in metres."""

    first: str
    second: str
    gap_m: float
    wanted_m: float

    def __str__(self) -> str:
        return (
            f"{self.first} is {1000 * max(self.gap_m, 0):.1f} mm from {self.second},"
            f" but the required clearance is {1000 * self.wanted_m:g} mm"
        )


class Boxes(NamedTuple):
    """Oriented bounding boxes: centres, axes as columns, and half sizes, in metres."""

    centres: Floats
    axes: Floats
    halves: Floats


def boxes_of(parts: Sequence[Mirror]) -> Boxes:
    """Returns the bounding box of every copy of these parts."""
    boxes = [box for part in parts for box in part_boxes(part).values()]
    return Boxes(*map(np.array, zip(*boxes, strict=True)))


class ClearanceCheck:
    """Computes a lower bound of the gap for each pair of two parts, or of a part and a surface."""

    def __init__(self, scene: Scene) -> None:
        parts, clearances = scene.description.parts, scene.description.clearances
        names = [name for part in parts for name in part.copies()]
        self.part_of_box = np.repeat(range(len(parts)), [len(part.copies()) for part in parts])
        self._first, self._second = np.triu_indices(len(names), 1)
        finest = min(min(part.size) for part in parts) / 15
        self._clouds = [_point_cloud(surface, finest) for surface in scene.plain]
        self._pairs = [(names[i], names[j]) for i, j in zip(self._first, self._second, strict=True)]
        self._pairs += [(name, surface.name) for surface in scene.plain for name in names]
        counts = [len(self._first), len(self._pairs) - len(self._first)]
        self.wanted = np.repeat([clearances.between, clearances.surfaces], counts).clip(_MIN_GAP)

    def nearest_points(self, boxes: Boxes) -> Floats:
        """Returns each surface's nearest point to each box, as [surface, box, xyz]."""
        nearest = np.empty((len(self._clouds), len(boxes.centres), 3))
        for number, (points, _) in enumerate(self._clouds):
            for box, (centre, axes, half) in enumerate(zip(*boxes, strict=True)):
                outside = abs(axes.T @ points - (centre @ axes)[:, None]) - half[:, None]
                nearest[number, box] = points[:, _signed_distance(outside).argmin()]
        return nearest

    def gaps(self, boxes: Boxes, nearest: Floats | None = None) -> Floats:
        """Returns every pair's gap in m. `nearest` fixes the surfaces' points, for derivatives."""
        nearest = self.nearest_points(boxes) if nearest is None else nearest
        outside = abs(np.einsum("sbx,bxk->sbk", nearest - boxes.centres, boxes.axes)) - boxes.halves
        distance = _signed_distance(np.moveaxis(outside, -1, 0))
        # The surface between its points may be nearer than any of them.
        mesh = np.array([reach for _, reach in self._clouds])[:, None]
        between_points = np.sqrt(abs(distance**2 - mesh**2))
        lower_bound = np.where(distance > mesh, between_points, distance - mesh)
        return np.append(_separations(boxes, self._first, self._second), lower_bound)

    def too_close(self, parts: Sequence[Mirror]) -> list[Clearance]:
        """Returns the pairs whose gap is less than the required clearance."""
        gaps = self.gaps(boxes_of(parts))
        return [
            Clearance(*self._pairs[pair], float(gaps[pair]), float(self.wanted[pair]))
            for pair in np.flatnonzero(gaps < 0.995 * self.wanted)
        ]


def _signed_distance(outside: Floats) -> Floats:
    """Returns the distance from a box, given that beyond each pair of faces on the first axis."""
    beyond = np.maximum(outside, 0)
    return np.asarray(np.sqrt((beyond * beyond).sum(axis=0)) + np.minimum(outside.max(axis=0), 0))


def _separations(boxes: Boxes, first: Indices, second: Indices) -> Floats:
    """Returns the widest gap along the 15 separating axes. It is negative where boxes overlap."""
    one, other = boxes.axes[first].swapaxes(1, 2), boxes.axes[second].swapaxes(1, 2)
    crossed = np.cross(one[:, :, None], other[:, None]).reshape(-1, 9, 3)
    lengths = np.linalg.norm(crossed, axis=2, keepdims=True)
    crossed = np.where(lengths > 1e-6, crossed / np.maximum(lengths, 1e-6), one[:, :1])
    directions = np.hstack([one, other, crossed])
    gaps = abs(directions @ (boxes.centres[first] - boxes.centres[second])[..., None])
    for which in (first, second):
        gaps -= abs(directions @ boxes.axes[which]) @ boxes.halves[which][..., None]
    return np.asarray(gaps[..., 0].max(axis=1))


def _point_cloud(surface: Surface, spacing: float) -> tuple[Floats, float]:
    """Returns points as [xyz, point], and the largest distance from the surface to one of them."""
    spacing = max(spacing, math.sqrt(surface.areas.sum() / _MAX_POINTS))
    if isinstance(surface.geometry, Mesh):
        return _mesh_point_cloud(surface.geometry.corners, spacing), spacing / math.sqrt(2)
    coarse = surface.geometry[0].grid(32, 32)
    steps = (np.linalg.norm(np.diff(coarse, axis=axis), axis=2) for axis in (0, 1))
    rows, columns = (
        math.ceil(32 * each.mean(axis=n).max() / spacing) for n, each in enumerate(steps)
    )
    points = surface.geometry[0].grid(rows, columns).reshape(-1, 3)
    return np.ascontiguousarray(points.T), spacing / math.sqrt(2)


def _mesh_point_cloud(corners: Floats, spacing: float) -> Floats:
    """Bisects the longest edge of each long triangle, and keeps one corner in each small cube."""
    points = []
    while len(corners):
        lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        is_long = lengths.max(axis=1) > spacing
        points.append(corners[~is_long].reshape(-1, 3))
        order = (lengths[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.moveaxis(np.take_along_axis(corners[is_long], order[..., None], 1), 1, 0)
        corners = np.vstack([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
    cloud = np.vstack(points)
    _, kept = np.unique(np.round(cloud / (0.07 * spacing)), axis=0, return_index=True)
    return np.ascontiguousarray(cloud[kept].T)
