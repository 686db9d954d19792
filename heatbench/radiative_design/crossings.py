"""Finds surfaces that pass through or lie on one another. Touching at an edge is allowed."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.radiative_design.layout import Surface
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.shapes import Shape

# Uneven, so that no symmetry puts the cut exactly on a line of the net.
_NET = np.concatenate([[0], (np.arange(48) + 0.4142) / 48, [1]])
_INSIDE_A_TRIANGLE = np.array([[0.21, 0.26, 0.53], [0.53, 0.21, 0.26], [0.26, 0.53, 0.21]])
_ROUNDING = 2e-4
"""Of the smaller surface's size: typed coordinates may overshoot a joint by this much."""
_COINCIDENT = 1e-6
"""Of the scene's size: the tracer cannot tell nearer surfaces apart."""
_BATCH = 20_000


class Crossing(NamedTuple):
    first: Surface
    second: Surface
    how: str
    point: Floats


class _Net(NamedTuple):
    """Segments whose ends lie on a surface, and points inside its edges."""

    starts: Floats
    ends: Floats
    inner: Floats


def first_crossing(surfaces: Sequence[Surface]) -> Crossing | None:
    low, high = np.moveaxis(np.array([surface.extent for surface in surfaces]), 1, 0)
    gap = _COINCIDENT * float((high.max(axis=0) - low.min(axis=0)).max())
    sizes = np.linalg.norm(high - low, axis=1)
    net_of = cache(_net)
    for j, second in enumerate(surfaces):
        are_near = ((low[:j] <= high[j] + gap) & (low[j] <= high[:j] + gap)).all(axis=1)
        for i in np.flatnonzero(are_near).tolist():
            first, margin = surfaces[i], max(_ROUNDING * min(sizes[i], sizes[j]), gap)
            if first.owner == second.owner:
                continue
            for one, other in ((first, second), (second, first)):
                net = _near(net_of(one), other.extent + np.array([[-margin], [margin]]))
                for how, points in _contacts(net, other.geometry, margin, gap):
                    if len(points):
                        return Crossing(first, second, how, points[0])
    return None


def _net(surface: Surface) -> _Net:
    if isinstance(surface.geometry, Mesh):
        corners = surface.geometry.corners
        following = np.roll(corners, 1, axis=1)
        inner = (_INSIDE_A_TRIANGLE @ corners).reshape(-1, 3)
        return _Net(corners.reshape(-1, 3), following.reshape(-1, 3), inner)
    lines = _NET if len(surface.geometry) == 1 else _NET[::7]
    grids = np.array([shape.points(lines, lines) for shape in surface.geometry])
    starts = np.vstack([grids[:, :-1].reshape(-1, 3), grids[:, :, :-1].reshape(-1, 3)])
    ends = np.vstack([grids[:, 1:].reshape(-1, 3), grids[:, :, 1:].reshape(-1, 3)])
    return _Net(starts, ends, grids[:, 1:-1, 1:-1].reshape(-1, 3))


def _near(net: _Net, extent: Floats) -> _Net:
    low, high = np.minimum(net.starts, net.ends), np.maximum(net.starts, net.ends)
    passes = ((low <= extent[1]) & (high >= extent[0])).all(axis=1)
    is_inside = ((net.inner <= extent[1]) & (net.inner >= extent[0])).all(axis=1)
    return _Net(net.starts[passes], net.ends[passes], net.inner[is_inside])


def _contacts(
    net: _Net, geometry: tuple[Shape, ...] | Mesh, margin: float, gap: float
) -> Iterator[tuple[str, Floats]]:
    if isinstance(geometry, Mesh):
        yield from _mesh_contacts(net, geometry, margin, gap)
        return
    for shape in geometry if len(net.starts) else ():
        before, after = shape.height_of(net.starts), shape.height_of(net.ends)
        points = _cuts(net.starts, net.ends, before, after, margin)[0]
        yield "intersects", points[shape.covers(points, margin)]
        lying = net.inner[abs(shape.height_of(net.inner)) < gap]
        # A line of tangency holds a few points of the net too, but an overlap holds a patch.
        if _spans_an_area(lying, margin):
            yield "overlaps", lying[shape.covers(lying, margin)]


def _spans_an_area(points: Floats, margin: float) -> bool:
    if len(points) < 3:
        return False
    return bool(np.linalg.svd(points - points[0], compute_uv=False)[1] > margin / 100)


def _cuts(
    starts: Floats, ends: Floats, before: Floats, after: Floats, margin: float
) -> tuple[Floats, Indices]:
    """Where the segments whose ends lie clearly on opposite sides pass through, and which."""
    which = np.flatnonzero((before * after < 0) & (np.minimum(abs(before), abs(after)) > margin))
    share = before[which] / (before[which] - after[which])
    return starts[which] + share[:, None] * (ends[which] - starts[which]), which


def _mesh_contacts(
    net: _Net, mesh: Mesh, margin: float, gap: float
) -> Iterator[tuple[str, Floats]]:
    normals = mesh.area_vectors / mesh.areas[:, None]

    def height(points: Floats, triangles: Indices) -> Floats:
        return np.asarray(((points - mesh.corners[triangles, 0]) * normals[triangles]).sum(axis=1))

    def covered(points: Floats, triangles: Indices) -> Floats:
        spokes = mesh.corners[triangles] - points[:, None]
        parts = np.einsum(
            "tcx,tx->tc", np.cross(spokes, np.roll(spokes, -1, 1)), normals[triangles]
        )
        return np.asarray(points[parts.min(axis=1) > 2e-3 * mesh.areas[triangles]])

    for segments, triangles in _candidates(mesh, net.starts, net.ends, gap):
        starts, ends = net.starts[segments], net.ends[segments]
        before, after = height(starts, triangles), height(ends, triangles)
        points, which = _cuts(starts, ends, before, after, margin)
        yield "intersects", covered(points, triangles[which])
    for inner, triangles in _candidates(mesh, net.inner, net.inner, gap):
        lies = abs(height(net.inner[inner], triangles)) < gap
        lying = covered(net.inner[inner][lies], triangles[lies])
        if _spans_an_area(lying, margin):
            yield "overlaps", lying


def _candidates(
    mesh: Mesh, starts: Floats, ends: Floats, gap: float
) -> Iterator[tuple[Indices, Indices]]:
    """Pairs of a segment and a triangle whose boxes meet, a level of the tree at a time."""
    order, boxes, depth = mesh.tree
    low, high = np.minimum(starts, ends) - gap, np.maximum(starts, ends) + gap
    waiting = [(0, np.arange(len(starts)), np.zeros(len(starts), np.intp))]
    while waiting:
        level, segment, node = waiting.pop()
        if len(segment) > _BATCH:
            waiting += [(level, segment[half::2], node[half::2]) for half in (0, 1)]
            continue
        meets = ((low[segment] <= boxes[node, 3:]) & (high[segment] >= boxes[node, :3])).all(axis=1)
        segment, node = segment[meets], node[meets]
        if level < depth:
            waiting.append((level + 1, np.tile(segment, 2), np.append(2 * node + 1, 2 * node + 2)))
            continue
        leaf = node - (2**depth - 1)
        first, last = leaf * len(order) >> depth, (leaf + 1) * len(order) >> depth
        pair, offset = np.nonzero(
            np.arange((last - first).max(initial=0)) < (last - first)[:, None]
        )
        yield segment[pair], order[first[pair] + offset]
