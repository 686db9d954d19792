"""Gases in the enclosure file: the room that each takes, its optics, and flows through them."""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

from heatbench.core import Floats
from heatbench.files import KeyedError, Length, Model
from heatbench.radiative_design.shape_choice import by_shape
from heatbench.radiative_design.shapes import frame_round
from heatbench.radiative_design.surface_file import Count, Listed, Point, Size
from heatbench.radiative_design.zonal import quantities as q

FILL, BOX, CYLINDER, SPHERE = range(4)

Name = Annotated[str, Field(min_length=1)]
Coefficients = Annotated[tuple[q.PerLength, ...], Field(min_length=1), Listed]


class Region(NamedTuple):
    form: int
    origin: Floats
    axes: Floats
    """Columns. In their frame a box is the unit cube, and a radius or a cylinder's length is 1."""
    inner: float = 0.0


class Gas(Model):
    AXES: ClassVar = ("along x", "along y", "along z")
    """The directions of its `cells`."""

    name: Name
    """What flows and links call it."""
    shape: str
    """It decides which other keys there are. By default the gas fills the enclosure."""
    cells: tuple[Count, Count, Count] = (1, 1, 1)
    """How many zones it has in each of its three directions."""
    absorption: Coefficients = (0.0,)
    """The coefficient: one, or one for each band."""
    scattering: Coefficients = (0.0,)
    """The coefficient: one, or one for each band."""
    temperature: q.Level | None = None
    """It is held there."""
    heat: q.Heat | None = None
    """Released evenly in it."""

    def region(self, extent: Floats) -> Region:
        """`extent` holds the low and the high corner of the surfaces."""
        raise NotImplementedError

    @property
    def zone_count(self) -> int:
        return math.prod(self.cells)

    def coefficients(self, bands: int) -> Floats:
        """[band, absorption scattering]"""
        for key in ("absorption", "scattering"):
            if (count := len(getattr(self, key))) not in (1, bands):
                mend = "Give one, or one for each band that 'bands' divide."
                raise KeyedError((key,), f"there are {count} coefficients for {bands} bands", mend)
        return np.column_stack([np.resize(it, bands) for it in (self.absorption, self.scattering)])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.temperature is not None and self.heat is not None:
            cause = "a gas at a given temperature cannot have a 'heat' too"
            raise KeyedError(("heat",), cause, "Remove one: the balance finds the heat it takes.")
        self.region(np.array([np.zeros(3), np.ones(3)]))
        return self


class FillingGas(Gas):
    shape: Literal["fill"] = "fill"

    def region(self, extent: Floats) -> Region:
        sizes = extent[1] - extent[0]
        return Region(FILL, extent[0], np.diag(np.maximum(sizes, 1e-9 * sizes.max())))


class GasBox(Gas):
    AXES: ClassVar = ("along u", "along v", "along w")

    shape: Literal["box"]
    origin: Point
    """One corner, as [x, y, z]."""
    u: Point
    """The first edge from that corner."""
    v: Point
    """The second edge."""
    w: Point
    """The third edge."""

    def region(self, extent: Floats) -> Region:
        axes = np.column_stack([self.u, self.v, self.w])
        if abs(np.linalg.det(axes)) <= 1e-6 * np.linalg.norm(axes, axis=0).prod():
            raise KeyedError(("w",), "u, v and w lie in one plane, so the box has no volume")
        return Region(BOX, np.array(self.origin), axes)


class RoundGas(Gas):
    AXES: ClassVar = ("outwards", "round", "along the axis")

    radius: Size
    """The outer one."""
    inner_radius: Annotated[Length, Field(ge=0)] = 0.0
    """Of the hollow in it."""

    def _inner_share(self) -> float:
        if self.inner_radius >= self.radius:
            raise KeyedError(("inner_radius",), "the inner radius must be less than the radius")
        return self.inner_radius / self.radius


class GasCylinder(RoundGas):
    shape: Literal["cylinder"]
    base: Point
    """The centre of its first end."""
    axis: Point
    """From that end to the other."""

    def region(self, extent: Floats) -> Region:
        if (length := math.hypot(*self.axis)) < 1e-9:
            raise KeyedError(("axis",), "the axis has no length, so the cylinder has no volume")
        axes = frame_round(np.array(self.axis)) * [self.radius, self.radius, length]
        return Region(CYLINDER, np.array(self.base), axes, self._inner_share())


class GasSphere(RoundGas):
    shape: Literal["sphere"]
    centre: Point
    """As [x, y, z]."""

    def region(self, extent: Floats) -> Region:
        if self.cells[1:] != (1, 1):
            raise KeyedError(("cells",), "a sphere is divided into shells only", "Write [N, 1, 1].")
        return Region(SPHERE, np.array(self.centre), self.radius * np.eye(3), self._inner_share())


_BY_SHAPE: dict[str, type[Gas]] = {
    "fill": FillingGas,
    "box": GasBox,
    "cylinder": GasCylinder,
    "sphere": GasSphere,
}
AnyGas = Annotated[SerializeAsAny[Gas], by_shape(_BY_SHAPE, default="fill")]


class Flow(Model):
    through: Annotated[tuple[Name, ...], Field(min_length=1), Listed]
    """The gases that it passes, in turn."""
    mass_flow: q.MassFlow
    """Of the whole flow."""
    specific_heat: q.SpecificHeat
    """Of what flows."""
    inlet: q.Level | None = None
    """Without it, the flow is a loop: what leaves the last gas enters the first."""
    direction: Point | None = None
    """In which it passes a gas's layers of cells. By default, along the gas's third axis."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.direction is not None and not any(self.direction):
            raise KeyedError(("direction",), "the direction has no length")
        return self
