"""The gaps among panels and mirrors, and from them to the plain surfaces."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.radiative_design.layout import Surface, part_boxes
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.panel_file import Mirror
from heatbench.radiative_design.scene import Scene

_MOST_POINTS = 60_000
"""On one surface."""
_LEAST_GAP = 1e-4


class Clearance(NamedTuple):
    first: str
    second: str
    gap_m: float
    wanted_m: float

    def __str__(self) -> str:
        return (
            f"{self.first} is {1000 * max(self.gap_m, 0):.1f} mm from {self.second},"
            f" where {1000 * self.wanted_m:g} mm is to be kept"
        )


class Boxes(NamedTuple):
    centres: Floats
    axes: Floats
    halves: Floats


def boxes_of(parts: Sequence[Mirror]) -> Boxes:
    boxes = [box for part in parts for box in part_boxes(part).values()]
    return Boxes(*map(np.array, zip(*boxes, strict=True)))


class Spacing:
    """A pair is two boxes, or a box and a plain surface. Its gap errs on the small side."""

    def __init__(self, scene: Scene) -> None:
        parts, clearances = scene.description.parts, scene.description.clearances
        names = [name for part in parts for name in part.copies()]
        self.part_of_box = np.repeat(range(len(parts)), [len(part.copies()) for part in parts])
        self._first, self._second = np.triu_indices(len(names), 1)
        finest = min(min(part.size) for part in parts) / 15
        self._clouds = [_cloud(surface, finest) for surface in scene.plain]
        self._pairs = [(names[i], names[j]) for i, j in zip(self._first, self._second, strict=True)]
        self._pairs += [(name, surface.name) for surface in scene.plain for name in names]
        counts = [len(self._first), len(self._pairs) - len(self._first)]
        self.wanted = np.repeat([clearances.between, clearances.surfaces], counts).clip(_LEAST_GAP)

    def nearest_points(self, boxes: Boxes) -> Floats:
        """[surface, box, xyz]"""
        nearest = np.empty((len(self._clouds), len(boxes.centres), 3))
        for number, (points, _) in enumerate(self._clouds):
            for box, (centre, axes, half) in enumerate(zip(*boxes, strict=True)):
                outside = abs(axes.T @ points - (centre @ axes)[:, None]) - half[:, None]
                nearest[number, box] = points[:, _signed_distance(outside).argmin()]
        return nearest

    def gaps(self, boxes: Boxes, nearest: Floats | None = None) -> Floats:
        """Of every pair. For a slope, `nearest` holds the surfaces' points fixed."""
        nearest = self.nearest_points(boxes) if nearest is None else nearest
        outside = abs(np.einsum("sbx,bxk->sbk", nearest - boxes.centres, boxes.axes)) - boxes.halves
        distance = _signed_distance(np.moveaxis(outside, -1, 0))
        # The surface between its points may be nearer than any of them.
        mesh = np.array([reach for _, reach in self._clouds])[:, None]
        sure = np.where(distance > mesh, np.sqrt(abs(distance**2 - mesh**2)), distance - mesh)
        return np.append(_separations(boxes, self._first, self._second), sure)

    def too_close(self, parts: Sequence[Mirror]) -> list[Clearance]:
        gaps = self.gaps(boxes_of(parts))
        return [
            Clearance(*self._pairs[pair], float(gaps[pair]), float(self.wanted[pair]))
            for pair in np.flatnonzero(gaps < 0.995 * self.wanted)
        ]


def _signed_distance(outside: Floats) -> Floats:
    """From a box, given how far a point is beyond each pair of faces, along the first axis."""
    beyond = np.maximum(outside, 0)
    return np.asarray(np.sqrt((beyond * beyond).sum(axis=0)) + np.minimum(outside.max(axis=0), 0))


def _separations(boxes: Boxes, first: Indices, second: Indices) -> Floats:
    """The widest gap along any of the 15 separating axes; negative where boxes overlap."""
    one, other = boxes.axes[first].swapaxes(1, 2), boxes.axes[second].swapaxes(1, 2)
    crossed = np.cross(one[:, :, None], other[:, None]).reshape(-1, 9, 3)
    lengths = np.linalg.norm(crossed, axis=2, keepdims=True)
    crossed = np.where(lengths > 1e-6, crossed / np.maximum(lengths, 1e-6), one[:, :1])
    ways = np.hstack([one, other, crossed])
    gaps = abs(ways @ (boxes.centres[first] - boxes.centres[second])[..., None])
    for which in (first, second):
        gaps -= abs(ways @ boxes.axes[which]) @ boxes.halves[which][..., None]
    return np.asarray(gaps[..., 0].max(axis=1))


def _cloud(surface: Surface, spacing: float) -> tuple[Floats, float]:
    """Points as [xyz, point], and how far any place on the surface can be from one."""
    spacing = max(spacing, math.sqrt(surface.areas.sum() / _MOST_POINTS))
    if isinstance(surface.geometry, Mesh):
        return _mesh_cloud(surface.geometry.corners, spacing), spacing / math.sqrt(2)
    coarse = surface.geometry[0].grid(32, 32)
    steps = (np.linalg.norm(np.diff(coarse, axis=axis), axis=2) for axis in (0, 1))
    rows, columns = (
        math.ceil(32 * each.mean(axis=n).max() / spacing) for n, each in enumerate(steps)
    )
    points = surface.geometry[0].grid(rows, columns).reshape(-1, 3)
    return np.ascontiguousarray(points.T), spacing / math.sqrt(2)


def _mesh_cloud(corners: Floats, spacing: float) -> Floats:
    """Halves each long triangle's longest edge, and keeps a corner in each small cube."""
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
