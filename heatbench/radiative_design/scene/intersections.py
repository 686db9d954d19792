"""Finds surfaces that intersect or overlap. Surfaces may touch at their edges."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.radiative_design.scene.shapes import Shape
from heatbench.radiative_design.scene.surfaces import Surface
from heatbench.radiative_design.scene.triangle_mesh import Mesh

# The lines are offset, so that no symmetry puts an intersection exactly on one of them.
_GRID_LINES = np.concatenate([[0], (np.arange(48) + 0.4142) / 48, [1]])
_INSIDE_A_TRIANGLE = np.array([[0.21, 0.26, 0.53], [0.53, 0.21, 0.26], [0.26, 0.53, 0.21]])
_JOINT_TOLERANCE = 2e-4
"""How far typed coordinates may overshoot a joint, relative to the smaller surface's size."""
_COINCIDENT = 1e-6
"""The least distance that the ray tracer resolves, relative to the scene's size."""
_BATCH = 20_000


class Intersection(NamedTuple):
    """Two surfaces, whether one "intersects" or "overlaps" the other, and a point where it does."""

    first: Surface
    second: Surface
    relation: str
    point: Floats


class _Wireframe(NamedTuple):
    """Segments whose ends lie on a surface, and points inside its edges."""

    starts: Floats
    ends: Floats
    inner: Floats


def first_intersection(surfaces: Sequence[Surface]) -> Intersection | None:
    """Returns the first pair of surfaces that intersect or overlap, or None."""
    low, high = np.moveaxis(np.array([surface.extent for surface in surfaces]), 1, 0)
    gap = _COINCIDENT * float((high.max(axis=0) - low.min(axis=0)).max())
    sizes = np.linalg.norm(high - low, axis=1)
    wires_of = cache(_wireframe)
    for j, second in enumerate(surfaces):
        are_near = ((low[:j] <= high[j] + gap) & (low[j] <= high[:j] + gap)).all(axis=1)
        for i in np.flatnonzero(are_near).tolist():
            first, margin = surfaces[i], max(_JOINT_TOLERANCE * min(sizes[i], sizes[j]), gap)
            if first.owner == second.owner:
                continue
            for one, other in ((first, second), (second, first)):
                wires = _near(wires_of(one), other.extent + np.array([[-margin], [margin]]))
                for relation, points in _contacts(wires, other.geometry, margin, gap):
                    if len(points):
                        return Intersection(first, second, relation, points[0])
    return None


def _wireframe(surface: Surface) -> _Wireframe:
    if isinstance(surface.geometry, Mesh):
        corners = surface.geometry.corners
        following = np.roll(corners, 1, axis=1)
        inner = (_INSIDE_A_TRIANGLE @ corners).reshape(-1, 3)
        return _Wireframe(corners.reshape(-1, 3), following.reshape(-1, 3), inner)
    lines = _GRID_LINES if len(surface.geometry) == 1 else _GRID_LINES[::7]
    grids = np.array([shape.points(lines, lines) for shape in surface.geometry])
    starts = np.vstack([grids[:, :-1].reshape(-1, 3), grids[:, :, :-1].reshape(-1, 3)])
    ends = np.vstack([grids[:, 1:].reshape(-1, 3), grids[:, :, 1:].reshape(-1, 3)])
    return _Wireframe(starts, ends, grids[:, 1:-1, 1:-1].reshape(-1, 3))


def _near(wires: _Wireframe, extent: Floats) -> _Wireframe:
    low, high = np.minimum(wires.starts, wires.ends), np.maximum(wires.starts, wires.ends)
    passes = ((low <= extent[1]) & (high >= extent[0])).all(axis=1)
    is_inside = ((wires.inner <= extent[1]) & (wires.inner >= extent[0])).all(axis=1)
    return _Wireframe(wires.starts[passes], wires.ends[passes], wires.inner[is_inside])


def _contacts(
    wires: _Wireframe, geometry: tuple[Shape, ...] | Mesh, margin: float, gap: float
) -> Iterator[tuple[str, Floats]]:
    if isinstance(geometry, Mesh):
        yield from _mesh_contacts(wires, geometry, margin, gap)
        return
    for shape in geometry if len(wires.starts) else ():
        before, after = shape.signed_distance(wires.starts), shape.signed_distance(wires.ends)
        points = _cuts(wires.starts, wires.ends, before, after, margin)[0]
        yield "intersects", points[shape.contains(points, margin)]
        lying = wires.inner[abs(shape.signed_distance(wires.inner)) < gap]
        # At a tangency the points lie on a line, but in an overlap they span an area.
        if _spans_an_area(lying, margin):
            yield "overlaps", lying[shape.contains(lying, margin)]


def _spans_an_area(points: Floats, margin: float) -> bool:
    if len(points) < 3:
        return False
    return bool(np.linalg.svd(points - points[0], compute_uv=False)[1] > margin / 100)


def _cuts(
    starts: Floats, ends: Floats, before: Floats, after: Floats, margin: float
) -> tuple[Floats, Indices]:
    """Returns the crossing points and indices of the segments whose ends are on opposite sides."""
    which = np.flatnonzero((before * after < 0) & (np.minimum(abs(before), abs(after)) > margin))
    share = before[which] / (before[which] - after[which])
    return starts[which] + share[:, None] * (ends[which] - starts[which]), which


def _mesh_contacts(
    wires: _Wireframe, mesh: Mesh, margin: float, gap: float
) -> Iterator[tuple[str, Floats]]:
    normals = mesh.area_vectors / mesh.areas[:, None]

    def height(points: Floats, triangles: Indices) -> Floats:
        return np.asarray(((points - mesh.corners[triangles, 0]) * normals[triangles]).sum(axis=1))

    def covered(points: Floats, triangles: Indices) -> Floats:
        spokes = mesh.corners[triangles] - points[:, None]
        spans = np.cross(spokes, np.roll(spokes, -1, 1))
        parts = np.einsum("tcx,tx->tc", spans, normals[triangles])
        return np.asarray(points[parts.min(axis=1) > 2e-3 * mesh.areas[triangles]])

    for segments, triangles in _candidates(mesh, wires.starts, wires.ends, gap):
        starts, ends = wires.starts[segments], wires.ends[segments]
        before, after = height(starts, triangles), height(ends, triangles)
        points, which = _cuts(starts, ends, before, after, margin)
        yield "intersects", covered(points, triangles[which])
    for inner, triangles in _candidates(mesh, wires.inner, wires.inner, gap):
        lies = abs(height(wires.inner[inner], triangles)) < gap
        lying = covered(wires.inner[inner][lies], triangles[lies])
        if _spans_an_area(lying, margin):
            yield "overlaps", lying


def _candidates(
    mesh: Mesh, starts: Floats, ends: Floats, gap: float
) -> Iterator[tuple[Indices, Indices]]:
    """Yields pairs of a segment and a triangle whose bounding boxes overlap."""
    order, boxes, depth = mesh.tree
    low, high = np.minimum(starts, ends) - gap, np.maximum(starts, ends) + gap
    stack = [(0, np.arange(len(starts)), np.zeros(len(starts), np.intp))]
    while stack:
        level, segment, node = stack.pop()
        if len(segment) > _BATCH:
            stack += [(level, segment[half::2], node[half::2]) for half in (0, 1)]
            continue
        meets = ((low[segment] <= boxes[node, 3:]) & (high[segment] >= boxes[node, :3])).all(axis=1)
        segment, node = segment[meets], node[meets]
        if level < depth:
            stack.append((level + 1, np.tile(segment, 2), np.append(2 * node + 1, 2 * node + 2)))
            continue
        leaf = node - (2**depth - 1)
        first, last = leaf * len(order) >> depth, (leaf + 1) * len(order) >> depth
        counts = last - first
        pair, offset = np.nonzero(np.arange(counts.max(initial=0)) < counts[:, None])
        yield segment[pair], order[first[pair] + offset]
