"""Analytic shapes. Each has the coordinates (along, across) from 0 to 1, which cells divide."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from heatbench.core import Bools, Floats
from heatbench.radiative_design.kernel import DISC, RECTANGLE, REVOLVED, TROUGH

FULL_TURN = 2 * math.pi


def rotation_about(axis: int, angle: float) -> Floats:
    """Returns the matrix of a right-handed rotation by `angle` in rad about axis 0, 1 or 2."""
    matrix = np.eye(3)
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix[first, first] = matrix[second, second] = math.cos(angle)
    matrix[second, first], matrix[first, second] = math.sin(angle), -math.sin(angle)
    return matrix


def rotation_by(angles: Sequence[float]) -> Floats:
    """Returns the matrix of rotations about x, then y, then z, by these angles in rad."""
    x, y, z = (rotation_about(axis, angle) for axis, angle in enumerate(angles))
    return z @ y @ x


def format_point(point: Floats) -> str:
    """Formats a point for a message, in metres to 0.1 mm."""
    return f"[{', '.join(f'{round(each, 4) + 0:g}' for each in point)}] m"


@dataclass(frozen=True, eq=False)
class Shape:
    """A rectangle, disc, surface of revolution or parabolic trough. Lengths are in metres."""

    form: int
    origin: Floats
    axes: Floats
    """The local axes as columns: a rectangle's two edges and normal, or else unit vectors."""
    low: float = 0.0
    high: float = 1.0
    """The range of z, or of a disc's radius."""
    quadric: tuple[float, float, float, float, float] = (0, 0, 0, 0, 0)
    """The coefficients (a, b, c, d, e) of a x² + y² + b z² + c x + d z + e = 0."""
    span: float = FULL_TURN
    """The angle that it covers around its z axis, in rad, centred on x."""
    half_width: float = math.inf
    front: float = 1.0
    """1 if a curved shape's front is its outside, else −1."""

    def placed(self, rotation: Floats, shift: Floats | float = 0.0) -> Self:
        """Returns the shape rotated about the scene's origin, and then shifted."""
        return replace(self, origin=rotation @ self.origin + shift, axes=rotation @ self.axes)

    @property
    def is_flat(self) -> bool:
        """Whether it is a rectangle or a disc."""
        return self.form in (RECTANGLE, DISC)

    @property
    def is_round(self) -> bool:
        """Whether it is a disc or a surface of revolution."""
        return self.form in (DISC, REVOLVED)

    @property
    def is_round_z(self) -> bool:
        """Whether it is round, and its axis is the scene's z axis."""
        is_on_axis = math.hypot(*self.origin[:2]) < 1e-9 and abs(self.axes[2, 2]) > 1 - 1e-12
        return self.is_round and is_on_axis

    def radius_at(self, z: Floats) -> Floats:
        """Returns the radius of a surface of revolution at each local z."""
        _, square, _, linear, constant = self.quadric
        return np.sqrt(np.maximum(-(square * z + linear) * z - constant, 0))

    def points(self, along: Floats, across: Floats) -> Floats:
        """Returns the points at these surface coordinates, as [along, across, xyz]."""
        along, across = np.meshgrid(along, across, indexing="ij")
        z = self.low + along * (self.high - self.low)
        if self.form == RECTANGLE:
            local = (along, across, 0 * z)
        elif self.form == TROUGH:
            y = self.half_width * (2 * across - 1)
            local = (-y * y / self.quadric[2], y, z)
        else:
            radius, z = (z, 0 * z) if self.form == DISC else (self.radius_at(z), z)
            angle = self.span * (across - 0.5)
            local = (radius * np.cos(angle), radius * np.sin(angle), z)
        return self.origin + np.stack(local, axis=-1) @ self.axes.T

    def grid(self, rows: int, columns: int) -> Floats:
        """Returns the corners of the cells, as [row, column, xyz]."""
        return self.points(np.linspace(0, 1, rows + 1), np.linspace(0, 1, columns + 1))

    def triangles(self, rows: int, columns: int) -> Floats:
        """Returns two triangles for each cell, as [triangle, corner, xyz], facing the front."""
        grid = self.grid(rows, columns)
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        corners = np.reshape([np.stack(each, 2) for each in ((a, b, c), (a, c, d))], (-1, 3, 3))
        # Along × across points to the front of a flat shape, and to the axis of a revolved one.
        side = {REVOLVED: -self.front, TROUGH: -1.0}.get(self.form, 1.0)
        return corners if side * np.linalg.det(self.axes) > 0 else corners[:, ::-1]

    def cell_areas(self, rows: int, columns: int) -> Floats:
        """Returns the exact area of each cell in m², row by row."""
        ends = np.linspace(self.low, self.high, rows + 1)
        along, across = np.diff(ends), np.full(columns, self.span / columns)
        if self.form == RECTANGLE:
            across[:] = abs(np.linalg.det(self.axes)) / columns
        elif self.form == DISC:
            along = np.diff(ends**2) / 2
        elif self.form == TROUGH:
            twice_focus = -self.quadric[2] / 2
            slope = np.linspace(-1, 1, columns + 1) * self.half_width / twice_focus
            across = np.diff(slope * np.hypot(1, slope) + np.arcsinh(slope)) * twice_focus / 2
        elif self.quadric[1] > 0:  # Archimedes: a sphere's zones of equal height have equal areas
            along = along * self.quadric[3] / 2
        else:
            radii = self.radius_at(ends)
            along = np.hypot(along, np.diff(radii)) * (radii[1:] + radii[:-1]) / 2
        return np.outer(along, across).ravel()

    def local(self, points: Floats) -> Floats:
        """Transforms points from the scene's frame to the shape's."""
        return (points - self.origin) @ np.linalg.inv(self.axes).T

    def signed_distance(self, points: Floats) -> Floats:
        """Returns the signed distance from the unbounded shape. It is exact only near the shape."""
        x, y, z = np.moveaxis(self.local(points), -1, 0)
        if self.is_flat:
            return np.asarray(z)
        a, b, c, d, e = self.quadric
        slope = np.sqrt((2 * a * x + c) ** 2 + 4 * y * y + (2 * b * z + d) ** 2)
        return np.asarray(((a * x + c) * x + y * y + (b * z + d) * z + e) / (slope + 1e-30))

    def contains(self, points: Floats, margin: float) -> Bools:
        """Returns whether points on the unbounded shape lie more than `margin` inside its edges."""
        x, y, z = np.moveaxis(self.local(points), -1, 0)
        if self.form == RECTANGLE:
            along, across = np.linalg.norm(self.axes[:, :2], axis=0)
            inset = np.minimum((0.5 - abs(x - 0.5)) * along, (0.5 - abs(y - 0.5)) * across)
            return np.asarray(inset > margin)
        radius = np.hypot(x, y)
        level = radius if self.form == DISC else z
        inset = np.minimum(level - self.low, self.high - level)
        if self.span < FULL_TURN:
            inset = np.minimum(inset, (self.span / 2 - abs(np.arctan2(y, x))) * radius)
        return np.asarray(np.minimum(inset, self.half_width - abs(y)) > margin)


def rectangle(origin: Floats, u: Floats, v: Floats) -> Shape:
    """Returns the parallelogram with a corner at `origin` and the edges u and v."""
    normal = np.cross(u, v)
    return Shape(RECTANGLE, origin, np.column_stack([u, v, normal / np.linalg.norm(normal)]))


def frame_around(axis: Floats, turn: float = 0.0) -> Floats:
    """Returns orthonormal axes as columns, with z along `axis`, rotated about it by `turn`.

    Angles count from the scene's x axis, or from y if `axis` lies along x.
    """
    z = axis / np.linalg.norm(axis)
    start = np.eye(3)[0 if abs(z[0]) < 1 - 1e-9 else 1]
    x = start - (start @ z) * z
    x /= np.linalg.norm(x)
    return np.asarray(np.column_stack([x, np.cross(z, x), z]) @ rotation_about(2, turn))


def cone(base: Floats, axes: Floats, length: float, radius: float, top_radius: float) -> Shape:
    """Returns a truncated cone along its local z axis. Equal radii give a cylinder."""
    slope = (top_radius - radius) / length
    quadric = (1, -(slope**2), 0, -2 * radius * slope, -(radius**2))
    return Shape(REVOLVED, base, axes, 0, length, quadric)


def dome(apex: Floats, axes: Floats, sphere_radius: float, height: float) -> Shape:
    """Returns a spherical cap that extends `height` below its apex, along the local z axis."""
    return Shape(REVOLVED, apex, axes, -height, 0, (1, 1, 0, 2 * sphere_radius, 0))
