"""Turns the triangles of a CAD export into a mesh that suits the solver.

An export has long, thin triangles, and too few or too many of them. This module splits long edges,
collapses short ones and flips edges towards a Delaunay mesh, after Botsch and Kobbelt (A Remeshing
Approach to Multiresolution Modeling, 2004). No node is moved, so all stay on the given surface.
"""

import math
from collections.abc import Iterable

import numpy as np

from heatbench.core import Floats, Indices, InputError, unit_vectors
from heatbench.files import area_vectors
from heatbench.thermal.shell.surface import Surface, unique_edges

Vector = tuple[float, float, float]

_SAME_POINT = 1e-6
"""As a share of the size. An STL file has seven digits."""
_COS_CREASE = math.cos(math.radians(40))
"""Two triangles, or two edges of the rim, at a larger angle form a crease or a corner."""
_COS_BEND = math.cos(math.radians(14))
"""Nodes whose normals differ by more are not merged, which keeps a small nose resolved."""
_COS_TILT = math.cos(math.radians(20))
"""No triangle may turn by more than this in one collapse or flip."""
_MOST_SPLITTING_ROUNDS = 60


def welded(corners: Floats) -> tuple[Floats, Indices]:
    """Returns the vertices and the triangles, given the corners as [triangle, corner, xyz]."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    points, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(_SAME_POINT * np.ptp(points, 0).max(), output_type="ndarray")
    same = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (len(points),) * 2)
    _, groups = connected_components(same, directed=False)
    triangles = np.unique(groups, return_index=True)[1][groups[numbers]].reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return _without_unused(points, triangles)


def check_one_sided(points: Floats, triangles: Indices) -> None:
    """Raises InputError unless the triangles form a surface with one outer side."""
    if not len(triangles):
        raise InputError("the mesh has no triangles")
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1).reshape(-1, 2)
    edges, uses = np.unique(ends, axis=0, return_counts=True)
    if (uses > 1).any():
        where = ", ".join(f"{1e3 * each:.4g}" for each in points[edges[uses.argmax()]].mean(axis=0))
        raise InputError(
            f"at [{where}] mm, triangles face opposite ways, or more than two share an edge",
            mend="Export only the heated face, as one surface with its normals outwards.",
        )


def remeshed(points: Floats, triangles: Indices, nodes: int) -> tuple[Floats, Indices]:
    """Returns a mesh with about this number of nodes, and more where the surface bends sharply."""
    area = np.linalg.norm(area_vectors(points[triangles]), axis=1).sum()
    side = math.sqrt(area / nodes / math.sin(math.pi / 3))
    mesh = _Mesh(*_split(points, triangles, 1.1 * side))
    for share in (0.1, 0.3, 0.55, 0.75, 0.75):
        mesh.flip_edges()
        mesh.collapse_edges(share * side, 1.5 * side)
    mesh.flip_edges()
    return _without_unused(np.array(mesh.points), mesh.triangles())


def _without_unused(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    used, numbers = np.unique(triangles, return_inverse=True)
    return points[used], numbers.reshape(triangles.shape)


def _split(points: Floats, triangles: Indices, longest: float) -> tuple[Floats, Indices]:
    """Halves edges until none is too long. In each round a triangle loses at most one edge."""
    for _ in range(_MOST_SPLITTING_ROUNDS):
        edges, numbers, _ = unique_edges(triangles)
        lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
        is_split = lengths > longest
        if not is_split.any():
            break
        middle_of = np.where(is_split, len(points) + np.cumsum(is_split) - 1, -1)
        points = np.vstack([points, points[edges[is_split]].mean(axis=1)])
        middles, own_lengths = middle_of[numbers], lengths[numbers]
        while (cut := (middles >= 0).any(axis=1)).any():  # the longest marked edge goes first
            first = np.where(middles[cut] >= 0, own_lengths[cut], -1).argmax(axis=1)
            turned = (np.arange(3) + first[:, None]) % 3
            (a, b, c), (new, on_bc, on_ca), (_, bc, ca) = (
                np.take_along_axis(each[cut], turned, axis=1).T
                for each in (triangles, middles, own_lengths)
            )
            none = np.full(len(a), -1)
            triangles = np.vstack([triangles[~cut], np.c_[a, new, c], np.c_[new, b, c]])
            middles = np.vstack([middles[~cut], np.c_[none, none, on_ca], np.c_[none, on_bc, none]])
            own_lengths = np.vstack([own_lengths[~cut], np.c_[ca, ca, ca], np.c_[bc, bc, bc]])
    return points, triangles


class _Mesh:
    """`fans[a][b]` is c for each triangle (a, b, c). Plain Python is quickest for such edits."""

    def __init__(self, points: Floats, triangles: Indices) -> None:
        self.points: list[Vector] = list(map(tuple, points.tolist()))
        self._fans: list[dict[int, int]] = [{} for _ in self.points]
        for triangle in triangles.tolist():
            self._add(*triangle)
        edges, numbers, uses = unique_edges(triangles)
        vectors, summed = area_vectors(points[triangles]), np.zeros((len(edges), 3))
        np.add.at(summed, numbers, unit_vectors(vectors)[:, None])
        is_sharp = (uses == 1) | (np.vecdot(summed, summed) < 2 + 2 * _COS_CREASE)
        self._sharp: list[set[int]] = [set() for _ in self.points]
        """Each node's neighbours along the rim or along a crease. These lines are kept."""
        for a, b in edges[is_sharp].tolist():
            self._sharp[a].add(b)
            self._sharp[b].add(a)
        self._normals = Surface.of_triangles(points, triangles, np.zeros(3)).normals.tolist()

    def triangles(self) -> Indices:
        fans = enumerate(self._fans)
        return np.array([(a, b, c) for a, fan in fans for b, c in fan.items() if a < min(b, c)])

    def collapse_edges(self, shortest: float, longest: float) -> None:
        points, fans = self.points, self._fans
        edges = unique_edges(self.triangles())[0]
        lengths = np.linalg.norm(np.subtract(*np.array(points)[edges.T]), axis=1)
        order = np.argsort(lengths, kind="stable")
        for a, b in edges[order[lengths[order] < shortest]].tolist():
            if b in fans[a] or a in fans[b]:
                _ = self._collapse(a, b, longest) or self._collapse(b, a, longest)

    def flip_edges(self) -> None:
        points, fans = self.points, self._fans
        waiting = unique_edges(self.triangles())[0].tolist()
        for _ in range(20 * len(waiting)):
            if not waiting:
                return
            a, b = waiting.pop()
            if b not in fans[a] or a not in fans[b] or b in self._sharp[a]:
                continue
            c, d = fans[a][b], fans[b][a]
            pa, pb, pc, pd = points[a], points[b], points[c], points[d]
            # The opposite angles add up to more than 180° if their cosines add up to less than 0.
            if _cosine(pa, pc, pb) + _cosine(pa, pd, pb) > -1e-6 or d in fans[c] or c in fans[d]:
                continue
            if _dot(_normal(pa, pd, pc), _normal(pb, pc, pd)) > _COS_TILT:
                self._remove(a, b, c)
                self._remove(b, a, d)
                self._add(a, d, c)
                self._add(b, c, d)
                waiting += [(a, c), (c, b), (b, d), (d, a)]

    def _collapse(self, gone: int, kept: int, longest: float) -> bool:
        """Merges a node into its neighbour, unless that would change the shape or the topology."""
        points, fan, sharp = self.points, self._fans[gone], self._sharp[gone]
        if sharp:
            if len(sharp) != 2 or kept not in sharp:
                return False
            (other,) = sharp - {kept}
            if _cosine(points[other], points[gone], points[kept]) > -_COS_BEND:
                return False
        elif _dot(self._normals[gone], self._normals[kept]) < _COS_BEND and not self._sharp[kept]:
            return False
        around, target = self._neighbours(gone), points[kept]
        if any(math.dist(points[each], target) > longest for each in around):
            return False
        shared = {fan.get(kept, -1), self._fans[kept].get(gone, -1)} - {-1}
        moved = [(b, c) for b, c in fan.items() if kept not in (b, c)]
        if around & self._neighbours(kept) != shared or not moved:
            return False
        for b, c in moved:
            before = _normal(points[gone], points[b], points[c])
            if _dot(before, _normal(target, points[b], points[c])) < _COS_TILT:
                return False
        for b, c in list(fan.items()):
            self._remove(gone, b, c)
        for b, c in moved:
            self._add(kept, b, c)
        if sharp:
            for end, joined in ((kept, other), (other, kept)):
                self._sharp[end] = self._sharp[end] - {gone} | {joined}
        return True

    def _neighbours(self, node: int) -> set[int]:
        return {*self._fans[node], *self._fans[node].values()}

    def _add(self, a: int, b: int, c: int) -> None:
        self._fans[a][b], self._fans[b][c], self._fans[c][a] = c, a, b

    def _remove(self, a: int, b: int, c: int) -> None:
        del self._fans[a][b], self._fans[b][c], self._fans[c][a]


def _dot(first: Iterable[float], second: Iterable[float]) -> float:
    (ax, ay, az), (bx, by, bz) = first, second
    return ax * bx + ay * by + az * bz


def _cosine(a: Vector, apex: Vector, b: Vector) -> float:
    first, second, opposite = math.dist(a, apex), math.dist(b, apex), math.dist(a, b)
    return (first * first + second * second - opposite * opposite) / (2 * first * second)


def _normal(a: Vector, b: Vector, c: Vector) -> Vector:
    """The unit normal of a triangle, or zero if its corners are nearly on one line."""
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    size = math.hypot(x, y, z)
    if size <= 1e-5 * (ux * ux + uy * uy + uz * uz + vx * vx + vy * vy + vz * vz):
        return 0.0, 0.0, 0.0
    return x / size, y / size, z / size
