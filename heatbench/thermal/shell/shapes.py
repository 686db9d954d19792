"""The shapes of a shell: their face coordinates, the nearest point on them, and their meshes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, Indices, Kind, unit_vectors
from heatbench.files import area_vectors
from heatbench.thermal.shell.remeshing import remeshed
from heatbench.thermal.shell.surface import Surface

_USUAL_NODES = 600
_USUAL_CELLS_ROUND = 24
_USUAL_CELLS_ALONG = 18
_X_AXIS, _Z_AXIS = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)


class Coordinate(NamedTuple):
    """A face coordinate, which runs from 0 to `end`."""

    name: str
    kind: Kind
    end: float


class Shape(ABC):
    """The heated face of a shell. Lengths are in m and angles in radians."""

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """The two face coordinates, or none if positions can only be points in space."""
        return ()

    @property
    def fibre(self) -> tuple[float, float, float]:
        """The default fibre direction."""
        return _X_AXIS

    @property
    @abstractmethod
    def usual_cells(self) -> tuple[int, ...]:
        """The default for the numbers of cells on the face."""

    @abstractmethod
    def nearest(self, point: Floats) -> tuple[Floats, Floats]:
        """Returns the nearest point of the face, and the outward normal there."""

    @abstractmethod
    def mesh(self, cells: tuple[int, ...], fibre: Floats) -> Surface:
        """Returns a mesh of the face with these numbers of cells."""


class Patch(Shape):
    """A face that is a function of two coordinates."""

    @abstractmethod
    def place(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Returns the points and the outward normals at these coordinates."""

    @abstractmethod
    def coordinates_of(self, point: Floats) -> Floats:
        """Returns the coordinates of the nearest point of the face."""

    def nearest(self, point: Floats) -> tuple[Floats, Floats]:
        """Returns the nearest point of the face, and the outward normal there."""
        return self.place(*self.coordinates_of(point))

    def mesh(self, cells: tuple[int, ...], fibre: Floats) -> Surface:
        """Returns a mesh with equal steps in both coordinates."""
        first, second = (
            np.linspace(0, each.end, count + 1)
            for each, count in zip(self.coordinates, cells, strict=True)
        )
        return self.mesh_through(first, second, fibre)

    def mesh_through(self, first: Floats, second: Floats, fibre: Floats) -> Surface:
        """Returns a mesh with nodes at these coordinates. A pole or a seam has its nodes once."""
        points, normals = self.place(*np.meshgrid(first, second, indexing="ij"))
        nearness = 1e-9 * np.ptp(points, axis=(0, 1)).max()
        nodes = np.arange(len(first) * len(second)).reshape(len(first), -1)
        is_closed = np.linalg.norm(points[:, -1] - points[:, 0], axis=1) < nearness
        nodes[is_closed, -1] = nodes[is_closed, 0]
        is_pole = np.ptp(points, axis=1).max(axis=1) < nearness
        nodes[is_pole] = nodes[is_pole, :1]
        normals[is_pole] = unit_vectors(normals[is_pole, :-1].mean(axis=1))[:, None]
        used, nodes = np.unique(nodes, return_inverse=True)
        points, normals = points.reshape(-1, 3)[used], normals.reshape(-1, 3)[used]
        cells = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1)
        cells = cells.reshape(-1, 4)
        facing = area_vectors(points[cells[:, :3]]) + area_vectors(points[cells[:, [0, 2, 3]]])
        if np.vecdot(facing, normals[cells].sum(axis=1)).sum() < 0:
            cells = cells[:, ::-1]
        return Surface(points, normals, _with_double_node_last(cells), fibre)


@dataclass(frozen=True)
class Rectangle(Patch):
    """The face of a block. It lies in the plane z = 0, with one corner at the origin."""

    length: float
    width: float

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """x along the length and y along the width."""
        return Coordinate("x", Kind.LENGTH, self.length), Coordinate("y", Kind.LENGTH, self.width)

    @property
    def usual_cells(self) -> tuple[int, ...]:
        """Nearly square cells, in even numbers so that there is a node at the centre."""
        side = math.sqrt(self.length * self.width / _USUAL_NODES)
        return tuple(min(max(2 * round(it.end / side / 2), 4), 150) for it in self.coordinates)

    def place(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Returns the points and the outward normals at these x and y."""
        points = np.stack([first, second, 0 * first], axis=-1)
        return points, np.zeros_like(points) - _Z_AXIS

    def coordinates_of(self, point: Floats) -> Floats:
        """Returns x and y of the nearest point of the face."""
        return np.asarray(np.clip(point[:2], 0, [self.length, self.width]))


@dataclass(frozen=True)
class Revolution(Patch):
    """A straight line or a circular arc, turned about the z axis through `span`."""

    along: Coordinate
    start_radius: float = 0.0
    end_radius: float = 0.0
    height: float = 0.0
    sphere_radius: float | None = None
    """For an arc, which starts at the origin. The three lengths before it describe a line."""
    span: float = math.tau

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """The coordinate along the line or the arc, and the angle from x towards y."""
        return self.along, Coordinate("angle", Kind.ANGLE, self.span)

    @property
    def fibre(self) -> tuple[float, float, float]:
        """The axis, so that the tensor's x follows the meridians. On a disc it is x."""
        return _Z_AXIS if self.height or self.sphere_radius else _X_AXIS

    @property
    def usual_cells(self) -> tuple[int, ...]:
        """The same for every size, with steps of at most 15° round the axis."""
        return _USUAL_CELLS_ALONG, _USUAL_CELLS_ROUND

    def place(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Returns the points and the outward normals at these coordinates."""
        if self.sphere_radius is None:
            share, widening = first / self.along.end, self.end_radius - self.start_radius
            radius, z = self.start_radius + share * widening, share * self.height
            outward, upward = np.multiply.outer(
                unit_vectors(np.array([self.height, -widening])), 1 + 0 * z
            )
        else:
            outward, upward = np.sin(first), -np.cos(first)
            radius, z = self.sphere_radius * outward, self.sphere_radius * (1 + upward)
        cosine, sine = np.cos(second), np.sin(second)
        points = np.stack([radius * cosine, radius * sine, z], axis=-1)
        return points, np.stack([outward * cosine, outward * sine, upward], axis=-1)

    def coordinates_of(self, point: Floats) -> Floats:
        """Returns the coordinates of the nearest point of the face."""
        # The cut lies opposite the middle of the span, so an angle outside it goes to the near end.
        angle = (math.atan2(point[1], point[0]) - self.span / 2 + math.pi) % math.tau
        angle = min(max(angle + self.span / 2 - math.pi, 0.0), self.span)
        radius = point[0] * math.cos(angle) + point[1] * math.sin(angle)
        if self.sphere_radius is None:
            line = np.array([self.end_radius - self.start_radius, self.height])
            along = self.along.end * line @ [radius - self.start_radius, point[2]] / (line @ line)
        else:
            along = math.atan2(radius, self.sphere_radius - point[2])
        return np.array([min(max(along, 0.0), self.along.end), angle])


@dataclass(frozen=True)
class Facets(Shape):
    """A face of triangles, as a CAD program exports it."""

    vertices: tuple[tuple[float, float, float], ...]
    triangles: tuple[tuple[int, int, int], ...]

    def __hash__(self) -> int:
        """Looks at a few vertices only, since the caches ask for it at every position."""
        return hash((len(self.triangles), self.vertices[:: len(self.vertices) // 16 + 1]))

    @property
    def usual_cells(self) -> tuple[int, ...]:
        """The number of nodes to aim for."""
        return (_USUAL_NODES,)

    def nearest(self, point: Floats) -> tuple[Floats, Floats]:
        """Returns the nearest point of the triangles, and the outward normal there."""
        surface = _meshed(self, 0)
        nodes, weights, _ = surface.nearest(point)
        foot, normal = (
            weights @ surface.points[nodes],
            unit_vectors(weights @ surface.normals[nodes]),
        )
        corners = surface.points[nodes[:3]]
        if np.count_nonzero(weights > 1e-9) == 3:  # within one triangle, whose own normal is exact
            own = unit_vectors(area_vectors(corners))
            normal = own * np.sign(own @ normal)
        return foot, normal

    def mesh(self, cells: tuple[int, ...], fibre: Floats) -> Surface:
        """Returns a mesh of well-shaped triangles with about this number of nodes."""
        surface = _meshed(self, cells[0])
        return Surface(surface.points, surface.normals, surface.cells, fibre)


@lru_cache(maxsize=16)
def _meshed(facets: Facets, nodes: int) -> Surface:
    """The triangles as they are if `nodes` is 0. Cached, since every twin asks for its mesh."""
    points, triangles = np.array(facets.vertices), np.array(facets.triangles)
    if nodes:
        points, triangles = remeshed(points, triangles, nodes)
    return Surface.of_triangles(points, triangles, np.array(_X_AXIS))


def _with_double_node_last(cells: Indices) -> Indices:
    is_double = cells == np.roll(cells, -1, axis=1)
    turn = np.where(is_double.any(axis=1), is_double.argmax(axis=1) - 2, 0)
    return np.take_along_axis(cells, (np.arange(4) + turn[:, None]) % 4, axis=1)
