"""Plain surfaces in the scene file: their shapes, optics and copies."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from heatbench.core import Floats, Kind
from heatbench.files import (
    Forms,
    KeyedError,
    Length,
    Model,
    NamedPath,
    Positive,
    Share,
    Takes,
    Temperature,
    Turn,
    in_units,
)
from heatbench.radiative_design import shapes
from heatbench.radiative_design.kernel import DISC, TROUGH
from heatbench.radiative_design.meshes import Mesh, read_mesh
from heatbench.radiative_design.shape_choice import by_shape
from heatbench.radiative_design.shapes import FULL_TURN, Shape, frame_round, turning

_LEAST_SIZE = 1e-9


@Takes(Forms.one_or_more)
def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


Coordinate = Annotated[Length, Field(ge=-1e6, le=1e6)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Size = Annotated[Length, Positive, Field(le=1e6)]
Power = Annotated[float, in_units(Kind.POWER), Field(ge=0, le=1e15)]
Count = Annotated[int, Field(ge=1)]
Listed = BeforeValidator(_as_list)
Shares = Annotated[tuple[Share, ...], Listed, Field(min_length=1)]
"""One for all bands, or one a band."""


class Optics(Model):
    absorptivity: Shares = (1.0,)
    """On both sides: one share, or one for each band."""
    transmissivity: Shares = (0.0,)
    """The share that passes straight through."""
    specular: Shares = (0.0,)
    """The mirrored share of what is reflected."""

    def table(self, bands: int) -> Floats:
        """[band, absorptivity transmissivity specular]"""
        columns = {key: getattr(self, key) for key in Optics.model_fields}
        for key, shares in columns.items():
            if len(shares) not in (1, bands):
                mend = "Give one share, or one for each band that the scene's 'bands' divide."
                raise KeyedError((key,), f"there are {len(shares)} shares for {bands} bands", mend)
        table = np.column_stack([np.resize(shares, bands) for shares in columns.values()])
        if (total := table[:, :2].sum(axis=1).max()) > 1 + 1e-9:
            cause = f"absorptivity and transmissivity sum to {total:g}, which is past 1"
            raise KeyedError(("transmissivity",), cause, "The absorptivity is 1 unless given.")
        return table


class Patch(Optics):
    """Cells with optics of their own, as first and last, counted from 1."""

    rows: tuple[Count, Count] | None = None
    """The first and the last, from 1."""
    columns: tuple[Count, Count] | None = None
    """The first and the last, from 1."""

    def over(self, surface: Optics) -> Optics:
        given = self.model_fields_set
        shares = {
            key: getattr(self if key in given else surface, key) for key in Optics.model_fields
        }
        return Optics(**shares)


class Copied(Model):
    name: Annotated[str, Field(min_length=1)]
    """Copies are named NAME.2, NAME.mirror and so on."""
    repeat: Annotated[Count, Field(le=360)] = 1
    """How many there are round z."""
    repeat_step: Turn | None = None
    """The angle from one to the next. The default spreads them over a full turn."""
    mirrored: bool = False
    """Adds their images in the plane y = 0."""

    @property
    def copy_count(self) -> int:
        return self.repeat * (1 + self.mirrored)

    def copies(self) -> dict[str, Floats]:
        """Each copy's name and rotation: round z, then mirrored in the plane y = 0."""
        step = FULL_TURN / self.repeat if self.repeat_step is None else self.repeat_step
        names = [self.name, *(f"{self.name}.{n}" for n in range(2, self.repeat + 1))]
        copies = {name: turning(2, n * step) for n, name in enumerate(names)}
        if self.mirrored:
            copies |= {f"{name}.mirror": turn * [[1], [-1], [1]] for name, turn in copies.items()}
        return copies


class PlainSurface(Copied, Optics):
    shape: str
    """It decides which other keys there are."""
    cells: tuple[Count, Count] | None = None
    """The rows and columns in which the flux is tallied."""
    patches: tuple[Patch, ...] = ()
    """Cells with optics of their own."""
    emits: Power | None = None
    """A power, sent diffusely from the front."""
    temperature: Annotated[Temperature, Field(le=1e5)] | None = None
    """Gives `emits` its spectrum. Without `emits`, the surface is held at it, and glows."""

    def build(self) -> Shape | Mesh:
        raise NotImplementedError

    @cached_property
    def geometry(self) -> Shape | Mesh:
        return self.build()

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.geometry
        if self.patches and self.emits is None and self.temperature is not None:
            cause = "a surface that glows cannot have patches"
            raise KeyedError(("patches",), cause, "Make each patch a surface of its own.")
        return self

    def _direction(self, key: str) -> Floats:
        vector = np.array(getattr(self, key))
        if np.linalg.norm(vector) < _LEAST_SIZE:
            raise KeyedError((key,), f"{key} has no length, so the surface is degenerate")
        return vector


class Rectangle(PlainSurface):
    origin: Point
    """One corner, as [x, y, z]."""
    u: Point
    """One edge from that corner."""
    v: Point
    """The other edge. The front is u × v."""

    def build(self) -> Shape:
        u, v = self._direction("u"), self._direction("v")
        if np.linalg.norm(np.cross(u, v)) < 1e-6 * np.linalg.norm(u) * np.linalg.norm(v):
            raise KeyedError(("v",), "u and v are parallel, so the surface has no area")
        return shapes.rectangle(np.array(self.origin), u, v)


class Round(PlainSurface):
    radius: Size
    """Of a cone, at its base; of a cap, at its rim."""
    angles: tuple[Turn, Turn] = (0.0, FULL_TURN)
    """From and to, for a sector."""

    def _frame(self, key: str) -> Floats:
        return frame_round(self._direction(key), sum(self.angles) / 2)

    def _sector(self, whole: Shape, facing: str = "outward") -> Shape:
        span = self.angles[1] - self.angles[0]
        if not 1e-6 < span < FULL_TURN + 1e-6:
            raise KeyedError(("angles",), "the angles must rise, by a full turn at most")
        span = FULL_TURN if span > FULL_TURN - 1e-6 else span
        return replace(whole, span=span, front=1.0 if facing == "outward" else -1.0)


class Disc(Round):
    centre: Point
    """As [x, y, z]."""
    normal: Point
    """The way that its front looks."""
    inner_radius: Annotated[Length, Field(ge=0)] = 0.0
    """Of the hole that makes it a ring."""

    def build(self) -> Shape:
        if self.inner_radius > self.radius - _LEAST_SIZE:
            raise KeyedError(("inner_radius",), "the inner radius must be less than the radius")
        frame = self._frame("normal")
        return self._sector(
            Shape(DISC, np.array(self.centre), frame, self.inner_radius, self.radius)
        )


class Shell(Round):
    facing: Literal["outward", "inward"] = "outward"
    """Which side is the front."""


class Cylinder(Shell):
    base: Point
    """The centre of its first end."""
    axis: Point
    """From that end to the other."""

    def _tapered(self, top_radius: float) -> Shape:
        frame, length = self._frame("axis"), math.hypot(*self.axis)
        whole = shapes.cone(np.array(self.base), frame, length, self.radius, top_radius)
        return self._sector(whole, self.facing)

    def build(self) -> Shape:
        return self._tapered(self.radius)


class Cone(Cylinder):
    top_radius: Annotated[Coordinate, Field(ge=0)] = 0.0
    """At the end of `axis`."""

    def build(self) -> Shape:
        return self._tapered(self.top_radius)


class Cap(Shell):
    """`centre` and `radius` are its rim's, and it bulges by `height` along `normal`."""

    centre: Point
    """Of the rim."""
    normal: Point
    """The way that it bulges."""
    height: Size
    """From the rim's plane to the top."""

    def build(self) -> Shape:
        frame = self._frame("normal")
        sphere_radius = (self.radius**2 + self.height**2) / (2 * self.height)
        apex = self.centre + self.height * frame[:, 2]
        return self._sector(shapes.dome(apex, frame, sphere_radius, self.height), self.facing)


class Sphere(Shell):
    centre: Point
    """As [x, y, z]."""

    def build(self) -> Shape:
        frame = turning(2, sum(self.angles) / 2)
        apex = self.centre + self.radius * frame[:, 2]
        return self._sector(shapes.dome(apex, frame, self.radius, 2 * self.radius), self.facing)


class Trough(PlainSurface):
    """Parabolic. Its bottom line runs from `base` along `axis`, and it opens along `normal`."""

    base: Point
    """One end of the bottom line."""
    axis: Point
    """From there to the other end."""
    normal: Point
    """The way that it opens."""
    focal_length: Size
    """From the bottom line to the focus."""
    width: Size
    """Across the opening."""

    def build(self) -> Shape:
        z, x = (each / np.linalg.norm(each) for each in map(self._direction, ("axis", "normal")))
        if abs(x @ z) > 1e-3:
            raise KeyedError(("normal",), "the normal must be at right angles to the axis")
        y = np.cross(z, x) / np.linalg.norm(np.cross(z, x))
        return Shape(
            TROUGH,
            np.array(self.base),
            np.column_stack([np.cross(y, z), y, z]),
            high=math.hypot(*self.axis),
            quadric=(0, 0, -4 * self.focal_length, 0, 0),
            half_width=self.width / 2,
            front=-1.0,
        )


class MeshFile(PlainSurface):
    file: NamedPath
    """An STL or OBJ file."""
    unit: Literal["m", "cm", "mm", "in"] = "m"
    """Of the file's coordinates."""
    origin: Point = (0.0, 0.0, 0.0)
    """Where the file's own origin is put."""
    rotate: tuple[Turn, Turn, Turn] = (0.0, 0.0, 0.0)
    """About x, then y, then z."""

    def build(self) -> Mesh:
        if self.cells:
            raise KeyedError(("cells",), "a mesh's cells are its triangles", "Remove this key.")
        scale = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}[self.unit]
        x, y, z = (turning(axis, angle) for axis, angle in enumerate(self.rotate))
        return read_mesh(self.file).placed(scale * z @ y @ x, np.array(self.origin))


_BY_SHAPE: dict[str, type[PlainSurface]] = {
    "rectangle": Rectangle,
    "disc": Disc,
    "cylinder": Cylinder,
    "cone": Cone,
    "cap": Cap,
    "sphere": Sphere,
    "trough": Trough,
    "mesh": MeshFile,
}
AnySurface = Annotated[PlainSurface, by_shape(_BY_SHAPE)]
