"""Interpolation of values that are known at scattered points of a flat or curved surface.

Each wanted point is interpolated in the Delaunay triangle of its neighbours, seen in its own
tangent plane. No triangulation of the whole surface is needed, so the surface can have any shape.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heatbench.core import Bools, Floats, Indices, unit_vectors
from heatbench.estimation.enclosing_triangle import enclosing_triangles

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SEARCHES = ((16, 3.0), (16, 1e4), (96, 1e4), (576, 1e4))
"""The number of neighbours, and the cost of not enclosing the point, in each search.

The later ones are needed where the points are much denser in one direction than in the other.
"""
_CLOSEST = 8
_PAIRS_AT_ONCE = 400_000
_HEIGHT_PENALTY = 400.0
"""A step off the tangent plane counts as 20 steps along it, to keep the sides of a body apart."""
_SAME_SIDE_COSINE = 0.1
_MIN_POINTS_TO_AVERAGE = 12


class _Points(NamedTuple):
    xyz: Floats
    normals: Floats
    """Unit normals, or zeros where the side is unknown."""


class _Triangles(NamedTuple):
    corners: Indices
    weights: Floats
    offsets: Floats
    """How far they miss the point, plus twice their height off its tangent plane.

    A wider search is used only if it lowers this, so that it does not reach round a sharp bend.
    """
    is_settled: Bools
    """Whether no wider search can find a better triangle."""


def scattered_weights(
    known_points: Floats,
    wanted_points: Floats,
    *,
    normals: Floats | None = None,
    areas: Floats | None = None,
    known_normals: Floats | None = None,
) -> "csr_array":
    """Returns the sparse matrix [wanted, known] that turns known values into wanted ones.

    Points are [point, xy] or [point, xyz]. The weights are never negative and each row sums to 1,
    so the result stays within the range of the known values. It is exact at the known points,
    linear between them on a plane, and of second order on a curved surface. Outside the known
    points it is the value at their nearest edge. Values at the same point are averaged.

    `normals` are the outward normals at the wanted points. Give them on a curved body: they keep
    the two sides of a thin or sharp body apart. Without them the tangent planes are estimated
    from the known points. `known_normals` state the side of each known point, which is otherwise
    that of the wanted point closest to it.

    `areas` are those of the cells around the wanted points. A cell that holds 12 or more known
    points then gets their mean by area, so that a narrow peak is neither missed nor widened.
    """
    from scipy.sparse import csr_array, diags_array

    known_xyz, wanted_xyz = _in_space(known_points), _in_space(wanted_points)
    if not len(known_xyz):
        raise ValueError("at least one known point is needed")
    if not len(wanted_xyz):
        return csr_array((0, len(known_xyz)))
    given_sides = np.zeros_like(known_xyz) if known_normals is None else unit_vectors(known_normals)
    distinct, merge = _merged(_Points(known_xyz, given_sides))
    if normals is None:
        wanted = _Points(wanted_xyz, _estimated_normals(distinct.xyz, wanted_xyz))
        known = _Points(distinct.xyz, np.zeros_like(distinct.xyz))
    else:
        wanted = _Points(wanted_xyz, unit_vectors(normals))
        sides = distinct.normals if known_normals is not None else _sides(distinct.xyz, wanted)
        known = _Points(distinct.xyz, sides)
    weights = _interpolation(known, wanted)
    if areas is not None and len(known.xyz) >= _MIN_POINTS_TO_AVERAGE:
        means, is_averaged = _cell_means(known, wanted, np.asarray(areas, float))
        weights = diags_array(1.0 * ~is_averaged) @ weights + means
    return csr_array(weights @ merge)


def _in_space(points: Floats) -> Floats:
    points = np.asarray(points, float)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
        raise ValueError("points must be finite, and given as [point, xy] or [point, xyz]")
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _merged(points: _Points) -> tuple[_Points, "csr_array"]:
    """Returns the distinct points, and the matrix that averages the values at each of them."""
    from scipy.sparse import csr_array

    size = np.ptp(points.xyz, axis=0).max() or 1.0
    keys = np.hstack([((points.xyz - points.xyz[0]) / size).round(10), points.normals.round()])
    _, first, group, counts = np.unique(
        keys + 0.0, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    group = group.ravel()
    merge = csr_array((1 / counts[group], (group, np.arange(len(group)))))
    return _Points(points.xyz[first], points.normals[first]), merge


def _nearest(among: Floats, points: Floats, count: int) -> tuple[Floats, Indices]:
    """Returns the distances and indices [point, neighbour] of the nearest points of `among`."""
    from scipy.spatial import KDTree

    distances, indices = KDTree(among).query(points, range(1, min(count, len(among)) + 1))
    return np.asarray(distances), np.asarray(indices)


def _estimated_normals(known: Floats, wanted: Floats) -> Floats:
    """Returns the normal of the plane of all known points, or else of each point's neighbours."""
    spreads, axes = np.linalg.eigh((known - known.mean(axis=0)).T @ (known - known.mean(axis=0)))
    if spreads[0] <= 1e-12 * spreads[2]:
        return np.tile(axes[:, 0], (len(wanted), 1))
    normals, rows = np.empty_like(wanted), np.arange(len(wanted))
    for count in (_CLOSEST, 4 * _CLOSEST, 16 * _CLOSEST):
        around = known[_nearest(known, wanted[rows], count)[1]]
        around = np.concatenate([around, wanted[rows, None]], axis=1)
        around -= around.mean(axis=1, keepdims=True)
        spreads, axes = np.linalg.eigh(around.swapaxes(1, 2) @ around)
        normals[rows] = axes[..., 0]
        rows = rows[spreads[:, 1] < 0.1 * spreads[:, 2]]  # points on a line define no plane
    return normals


def _sides(known: Floats, wanted: _Points) -> Floats:
    """Returns the normal of the nearby wanted point in whose tangent plane each point lies."""
    distances, near = _nearest(wanted.xyz, known, _CLOSEST)
    heights = np.einsum("pnc,pnc->pn", known[:, None] - wanted.xyz[near], wanted.normals[near])
    best = (distances**2 + _HEIGHT_PENALTY * heights**2).argmin(axis=1)
    return np.asarray(wanted.normals[near[np.arange(len(near)), best]])


def _frames(normals: Floats) -> Floats:
    """Returns [point, xyz, axis]: two tangents and the normal."""
    first = unit_vectors(np.cross(normals, np.eye(3)[abs(normals).argmin(axis=1)]))
    return np.stack([first, np.cross(normals, first), normals], axis=-1)


def _faces_away(known_normals: Floats, normals: Floats) -> Bools:
    is_opposed = (known_normals * normals).sum(axis=-1) < _SAME_SIDE_COSINE
    return np.asarray(is_opposed & known_normals.any(axis=-1))


def _interpolation(known: _Points, wanted: _Points) -> "csr_array":
    from scipy.sparse import csr_array

    corners, weights = np.zeros((len(wanted.xyz), 6), np.intp), np.zeros((len(wanted.xyz), 6))
    is_settled, offsets = np.zeros(len(wanted.xyz), bool), np.full(len(wanted.xyz), np.inf)
    rounding = 1e-9 * np.ptp(known.xyz, axis=0).max()
    for number, (count, slack_cost) in enumerate(_SEARCHES):
        open_rows = np.flatnonzero(~is_settled)
        step = _PAIRS_AT_ONCE // count
        for rows in np.split(open_rows, range(step, len(open_rows), step)):
            part = _Points(wanted.xyz[rows], wanted.normals[rows])
            found = _in_triangles(known, part, count, slack_cost)
            is_better = found.offsets <= offsets[rows] + rounding
            for kept, new in zip((corners, weights, offsets), found, strict=False):
                kept[rows[is_better]] = new[is_better]
            is_settled[rows] = found.is_settled
        if is_settled.all() or (number and count >= len(known.xyz)):
            break
    entries = weights.ravel(), (np.arange(len(corners)).repeat(6), corners.ravel())
    return csr_array(entries, shape=(len(wanted.xyz), len(known.xyz)))


def _in_triangles(known: _Points, wanted: _Points, count: int, slack_cost: float) -> _Triangles:
    distances, near = _nearest(known.xyz, wanted.xyz, count)
    reach = distances[:, -1].clip(1e-300)
    local = (known.xyz[near] - wanted.xyz[:, None]) @ _frames(wanted.normals) / reach[:, None, None]
    is_excluded = _faces_away(known.normals[near], wanted.normals[:, None])
    has_own_side = ~is_excluded.all(axis=1)
    is_excluded[~has_own_side] = False
    # The known surface may be offset from the wanted one, so heights count from its own level.
    is_close = ~is_excluded & (np.cumsum(~is_excluded, axis=1) <= _CLOSEST)
    level = np.where(is_close, abs(local[..., 2]), np.inf).argmin(axis=1)
    heights = local[..., 2] - local[np.arange(len(local)), level, 2][:, None]
    costs = (local[..., :2] ** 2).sum(axis=-1) + _HEIGHT_PENALTY * heights**2
    costs[is_excluded] = np.inf
    corners, weights, extent = enclosing_triangles(local[..., :2], costs, near, slack_cost)
    used = np.arange(len(near))[:, None], corners
    miss = np.linalg.norm(np.einsum("pn,pnc->pc", weights, local[used][..., :2]), axis=1)
    offsets = np.where(
        has_own_side, reach * (miss + 2 * np.vecdot(weights, abs(heights[used]))), np.inf
    )
    return _Triangles(near[used], weights, offsets, has_own_side & (extent <= 1))


def _cell_means(known: _Points, wanted: _Points, areas: Floats) -> tuple["csr_array", Bools]:
    """Returns the weights of the mean over each cell that holds many points, and those cells."""
    from scipy.sparse import csr_array

    distances, near = _nearest(wanted.xyz, known.xyz, _CLOSEST)
    distances[_faces_away(known.normals[:, None], wanted.normals[near])] = np.inf
    cell = near[np.arange(len(near)), distances.argmin(axis=1)]
    local = np.einsum("pc,pca->pa", known.xyz - wanted.xyz[cell], _frames(wanted.normals)[cell])
    local /= np.sqrt(areas[cell, None]).clip(1e-300)
    level = np.full(len(areas), np.inf)
    np.minimum.at(level, cell, abs(local[:, 2]))
    radius = np.hypot(local[:, 0], local[:, 1])
    is_inside = (radius < 1.5) & (abs(local[:, 2]) <= level[cell] + 0.01 + 0.3 * radius)
    is_inside &= np.isfinite(distances.min(axis=1))
    is_averaged = np.bincount(cell[is_inside], minlength=len(areas)) >= _MIN_POINTS_TO_AVERAGE
    points = np.flatnonzero(is_inside & is_averaged[cell])
    # The distances to its neighbours measure the area for which a point stands.
    point_areas = (_nearest(known.xyz, known.xyz[points], _CLOSEST + 1)[0] ** 2).sum(axis=1)
    weights = _centred(point_areas, local[points, :2], cell[points], len(areas))
    shape = len(areas), len(known.xyz)
    return csr_array((weights, (cell[points], points)), shape=shape), is_averaged


def _centred(point_areas: Floats, offsets: Floats, cell: Indices, cell_count: int) -> Floats:
    """Returns weights by area, tilted so that their centroid is the cell's own point.

    That keeps a linear field exact. A point on the rim of its cell would need negative weights,
    and gets the plain mean.
    """
    weights = point_areas / np.bincount(cell, point_areas, cell_count)[cell]
    centroid, spread = np.zeros((cell_count, 2)), np.zeros((cell_count, 2, 2))
    np.add.at(centroid, cell, weights[:, None] * offsets)
    centred = offsets - centroid[cell]
    np.add.at(spread, cell, weights[:, None, None] * centred[:, None] * centred[..., None])
    slope = np.einsum("cab,cb->ca", np.linalg.pinv(spread, 1e-9, hermitian=True), centroid)
    tilt = 1 - (slope[cell] * centred).sum(axis=1)
    is_on_rim = np.bincount(cell, tilt < 0, cell_count) > 0
    return np.asarray(weights * np.where(is_on_rim[cell], 1, tilt))
