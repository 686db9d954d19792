"""The fixed surfaces of the scene file: their shapes, optical properties and copies."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from heatbench.core import Floats, Kind
from heatbench.files import (
    METRES_PER_UNIT,
    Forms,
    KeyedError,
    Length,
    MeshUnit,
    Model,
    NamedPath,
    Positive,
    Share,
    Takes,
    Temperature,
    Turn,
    in_units,
    read_mesh,
)
from heatbench.radiative_design.kernel import DISC, TROUGH
from heatbench.radiative_design.scene import shapes
from heatbench.radiative_design.scene.shape_choice import by_shape
from heatbench.radiative_design.scene.shapes import FULL_TURN, Shape, frame_around, rotation_about
from heatbench.radiative_design.scene.triangle_mesh import Mesh

_MIN_SIZE = 1e-9


@Takes(Forms.one_or_more)
def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


Coordinate = Annotated[Length, Field(ge=-1e6, le=1e6)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Size = Annotated[Length, Positive, Field(le=1e6)]
Power = Annotated[float, in_units(Kind.POWER), Field(ge=0, le=1e15)]
Count = Annotated[int, Field(ge=1)]
AsList = BeforeValidator(_as_list)
Shares = Annotated[tuple[Share, ...], AsList, Field(min_length=1)]
"""One share for all spectral bands, or one for each band."""


class Optics(Model):
    """Optical properties. What is neither absorbed nor transmitted is reflected."""

    absorptivity: Shares = (1.0,)
    """The absorbed share, on both sides: one value, or one for each band."""
    transmissivity: Shares = (0.0,)
    """The share that passes straight through: one value, or one for each band."""
    specular: Shares = (0.0,)
    """The share of the reflection that is specular (mirror-like). The rest is diffuse."""

    def table(self, bands: int) -> Floats:
        """Returns a row for each band: absorptivity, transmissivity, specular share."""
        columns = {key: getattr(self, key) for key in Optics.model_fields}
        for key, shares in columns.items():
            if len(shares) not in (1, bands):
                mend = "Give one share, or one for each band. N wavelengths in 'bands' make N + 1."
                raise KeyedError((key,), f"there are {len(shares)} shares for {bands} bands", mend)
        table = np.column_stack([np.resize(shares, bands) for shares in columns.values()])
        if (total := table[:, :2].sum(axis=1).max()) > 1 + 1e-9:
            cause = f"absorptivity and transmissivity sum to {total:g}, which is more than 1"
            raise KeyedError(("transmissivity",), cause, "The absorptivity is 1 unless given.")
        return table


class Patch(Optics):
    """A range of a surface's cells that has its own optical properties."""

    rows: tuple[Count, Count] | None = None
    """The first and the last row, counted from 1."""
    columns: tuple[Count, Count] | None = None
    """The first and the last column, counted from 1."""

    def over(self, surface: Optics) -> Optics:
        """Returns the patch's properties, with the surface's for those that it does not give."""
        given = self.model_fields_set
        shares = {
            key: getattr(self if key in given else surface, key) for key in Optics.model_fields
        }
        return Optics(**shares)


class Copied(Model):
    """An entry that can be repeated around the z axis and mirrored."""

    name: Annotated[str, Field(min_length=1)]
    """A unique name. Copies are named NAME.2, NAME.mirror and so on."""
    repeat: Annotated[Count, Field(le=360)] = 1
    """The number of copies around the z axis, the original included."""
    repeat_step: Turn | None = None
    """The angle between neighbouring copies. The default spreads them over a full turn."""
    mirrored: bool = False
    """Adds the mirror image of each copy in the plane y = 0."""

    @property
    def copy_count(self) -> int:
        """The number of copies, with the original and the mirror images."""
        return self.repeat * (1 + self.mirrored)

    def copies(self) -> dict[str, Floats]:
        """Returns each copy's name and the 3 × 3 matrix that rotates or mirrors it into place."""
        step = FULL_TURN / self.repeat if self.repeat_step is None else self.repeat_step
        names = [self.name, *(f"{self.name}.{n}" for n in range(2, self.repeat + 1))]
        copies = {name: rotation_about(2, n * step) for n, name in enumerate(names)}
        if self.mirrored:
            copies |= {f"{name}.mirror": turn * [[1], [-1], [1]] for name, turn in copies.items()}
        return copies


class FixedSurface(Copied, Optics):
    """A surface that the layout search does not move."""

    shape: str
    """The kind of shape. It decides which other keys the entry has."""
    cells: tuple[Count, Count] | None = None
    """The numbers of rows and columns of the cells in which the flux is computed."""
    patches: tuple[Patch, ...] = ()
    """Ranges of cells that have their own optical properties."""
    emits: Power | None = None
    """The power that the front emits, diffusely."""
    temperature: Annotated[Temperature, Field(le=1e5)] | None = None
    """With `emits`, it sets the spectrum. Without, the surface is held at it and radiates."""

    def build(self) -> Shape | Mesh:
        """Builds the geometry, in metres. A degenerate shape raises `KeyedError`."""
        raise NotImplementedError

    @cached_property
    def geometry(self) -> Shape | Mesh:
        """The shape or mesh of the first copy."""
        return self.build()

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.geometry
        if self.patches and self.emits is None and self.temperature is not None:
            cause = "a surface that radiates at a given 'temperature' cannot have patches"
            raise KeyedError(("patches",), cause, "Make each patch a surface of its own.")
        return self

    def _direction(self, key: str) -> Floats:
        vector = np.array(getattr(self, key))
        if np.linalg.norm(vector) < _MIN_SIZE:
            raise KeyedError((key,), f"{key} has no length, so the surface is degenerate")
        return vector


class Rectangle(FixedSurface):
    """A flat rectangle or parallelogram."""

    origin: Point
    """One corner, as [x, y, z]."""
    u: Point
    """One edge from that corner, as a vector."""
    v: Point
    """The other edge. The front faces along u × v."""

    def build(self) -> Shape:
        """Builds the parallelogram that u and v span."""
        u, v = self._direction("u"), self._direction("v")
        if np.linalg.norm(np.cross(u, v)) < 1e-6 * np.linalg.norm(u) * np.linalg.norm(v):
            raise KeyedError(("v",), "u and v are parallel, so the surface has no area")
        return shapes.rectangle(np.array(self.origin), u, v)


class Round(FixedSurface):
    """A surface of revolution, or a sector of one."""

    radius: Size
    """The radius. For a cone it is that of the base, and for a cap that of the rim."""
    angles: tuple[Turn, Turn] = (0.0, FULL_TURN)
    """The first and the last angle of a sector."""

    def _frame(self, key: str) -> Floats:
        return frame_around(self._direction(key), sum(self.angles) / 2)

    def _sector(self, whole: Shape, facing: str = "outward") -> Shape:
        span = self.angles[1] - self.angles[0]
        if not 1e-6 < span < FULL_TURN + 1e-6:
            raise KeyedError(("angles",), "the second angle must exceed the first by up to 360°")
        span = FULL_TURN if span > FULL_TURN - 1e-6 else span
        return replace(whole, span=span, front=1.0 if facing == "outward" else -1.0)


class Disc(Round):
    """A flat disc or ring."""

    centre: Point
    """The centre, as [x, y, z]."""
    normal: Point
    """The direction in which the front faces."""
    inner_radius: Annotated[Length, Field(ge=0)] = 0.0
    """The radius of the hole in a ring."""

    def build(self) -> Shape:
        """Builds the disc, ring or sector."""
        if self.inner_radius > self.radius - _MIN_SIZE:
            raise KeyedError(("inner_radius",), "the inner radius must be less than the radius")
        frame = self._frame("normal")
        disc = Shape(DISC, np.array(self.centre), frame, self.inner_radius, self.radius)
        return self._sector(disc)


class Shell(Round):
    """A curved surface of revolution, whose front is its outside or its inside."""

    facing: Literal["outward", "inward"] = "outward"
    """The side that is the front."""


class Cylinder(Shell):
    """A cylinder with open ends."""

    base: Point
    """The centre of its first end."""
    axis: Point
    """The vector from that end to the other."""

    def _tapered(self, top_radius: float) -> Shape:
        frame, length = self._frame("axis"), math.hypot(*self.axis)
        whole = shapes.cone(np.array(self.base), frame, length, self.radius, top_radius)
        return self._sector(whole, self.facing)

    def build(self) -> Shape:
        """Builds the cylinder, as a cone with equal radii."""
        return self._tapered(self.radius)


class Cone(Cylinder):
    """A cone or a truncated cone, with open ends."""

    top_radius: Annotated[Coordinate, Field(ge=0)] = 0.0
    """The radius at the end of `axis`."""

    def build(self) -> Shape:
        """Builds the cone between its two radii."""
        return self._tapered(self.top_radius)


class Cap(Shell):
    """A spherical cap, given by its rim and its height."""

    centre: Point
    """The centre of the rim."""
    normal: Point
    """The direction from the centre of the rim to the apex."""
    height: Size
    """The distance from the plane of the rim to the apex."""

    def build(self) -> Shape:
        """Builds the cap on the sphere that passes through its rim and apex."""
        frame = self._frame("normal")
        sphere_radius = (self.radius**2 + self.height**2) / (2 * self.height)
        apex = self.centre + self.height * frame[:, 2]
        return self._sector(shapes.dome(apex, frame, sphere_radius, self.height), self.facing)


class Sphere(Shell):
    """A sphere."""

    centre: Point
    """The centre, as [x, y, z]."""

    def build(self) -> Shape:
        """Builds the sphere, as a cap whose height is the diameter."""
        frame = rotation_about(2, sum(self.angles) / 2)
        apex = self.centre + self.radius * frame[:, 2]
        return self._sector(shapes.dome(apex, frame, self.radius, 2 * self.radius), self.facing)


class Trough(FixedSurface):
    """A parabolic trough. Its front is the inside."""

    base: Point
    """One end of the bottom line."""
    axis: Point
    """The vector from there to the other end."""
    normal: Point
    """The direction in which the trough opens."""
    focal_length: Size
    """The distance from the bottom line to the focal line."""
    width: Size
    """The width of the opening."""

    def build(self) -> Shape:
        """Builds the parabolic cylinder y² = 4 f x in the trough's own frame."""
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


class MeshFile(FixedSurface):
    """A triangle mesh from a file. Each triangle is a cell."""

    file: NamedPath
    """An STL or OBJ file."""
    unit: MeshUnit = "m"
    """The unit of the file's coordinates."""
    origin: Point = (0.0, 0.0, 0.0)
    """The point of the scene at which the file's origin is placed."""
    rotate: tuple[Turn, Turn, Turn] = (0.0, 0.0, 0.0)
    """The angles of rotation about x, then y, then z."""

    def build(self) -> Mesh:
        """Reads the mesh, and then scales, rotates and moves it."""
        if self.cells:
            raise KeyedError(("cells",), "a mesh's cells are its triangles", "Remove this key.")
        turn = METRES_PER_UNIT[self.unit] * shapes.rotation_by(self.rotate)
        return Mesh(read_mesh(self.file)).placed(turn, np.array(self.origin))


BY_SHAPE: dict[str, type[FixedSurface]] = {
    "rectangle": Rectangle,
    "disc": Disc,
    "cylinder": Cylinder,
    "cone": Cone,
    "cap": Cap,
    "sphere": Sphere,
    "trough": Trough,
    "mesh": MeshFile,
}
AnySurface = Annotated[FixedSurface, by_shape(BY_SHAPE)]
