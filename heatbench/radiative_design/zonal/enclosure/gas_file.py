"""The gases of the enclosure file: their regions, optical properties and flows."""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

from heatbench.core import Floats
from heatbench.files import KeyedError, Length, Model
from heatbench.radiative_design.scene import AsList, Count, Point, Size, by_shape, frame_around
from heatbench.radiative_design.zonal.enclosure import quantities as q

FILL, BOX, CYLINDER, SPHERE = range(4)

Name = Annotated[str, Field(min_length=1)]
Coefficients = Annotated[tuple[q.PerLength, ...], Field(min_length=1), AsList]


class Region(NamedTuple):
    """The space that a gas fills. `inner` is the inner radius over the outer one."""

    form: int
    origin: Floats
    axes: Floats
    """The local axes as columns, scaled so that each edge, radius or length is 1."""
    inner: float = 0.0


class Gas(Model):
    """A gas that absorbs, emits and scatters radiation."""

    AXES: ClassVar = ("along x", "along y", "along z")
    """The directions of its `cells`."""

    name: Name
    """Its name in flows, links and results."""
    shape: str
    """The kind of region, which decides the other keys. By default it fills the enclosure."""
    cells: tuple[Count, Count, Count] = (1, 1, 1)
    """The number of zones in each of its three directions."""
    absorption: Coefficients = (0.0,)
    """The absorption coefficient: one value, or one for each band."""
    scattering: Coefficients = (0.0,)
    """The scattering coefficient: one value, or one for each band."""
    temperature: q.Celsius | None = None
    """A temperature at which the gas is held."""
    heat: q.Heat | None = None
    """A heat source, spread evenly over the gas."""

    def region(self, extent: Floats) -> Region:
        """Returns the gas's region. `extent` holds the low and the high corner of the surfaces."""
        raise NotImplementedError

    @property
    def zone_count(self) -> int:
        """The number of its zones."""
        return math.prod(self.cells)

    def coefficients(self, bands: int) -> Floats:
        """Returns the absorption and scattering coefficients in 1/m, with a row for each band."""
        for key in ("absorption", "scattering"):
            if (count := len(getattr(self, key))) not in (1, bands):
                mend = "Give one coefficient, or one for each band."
                raise KeyedError((key,), f"there are {count} coefficients for {bands} bands", mend)
        return np.column_stack([np.resize(it, bands) for it in (self.absorption, self.scattering)])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.temperature is not None and self.heat is not None:
            cause = "a gas at a given temperature cannot have a 'heat' too"
            raise KeyedError(("heat",), cause, "Remove one of the two keys.")
        self.region(np.array([np.zeros(3), np.ones(3)]))
        return self


class FillingGas(Gas):
    """A gas that fills the whole enclosure."""

    shape: Literal["fill"] = "fill"

    def region(self, extent: Floats) -> Region:
        """Returns the box around all the surfaces."""
        sizes = extent[1] - extent[0]
        return Region(FILL, extent[0], np.diag(np.maximum(sizes, 1e-9 * sizes.max())))


class GasBox(Gas):
    """A gas in a box with the edges u, v and w."""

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
        """Returns the box, and refuses one that has no volume."""
        axes = np.column_stack([self.u, self.v, self.w])
        if abs(np.linalg.det(axes)) <= 1e-6 * np.linalg.norm(axes, axis=0).prod():
            raise KeyedError(("w",), "u, v and w lie in one plane, so the box has no volume")
        return Region(BOX, np.array(self.origin), axes)


class RoundGas(Gas):
    """A gas in a cylinder or a sphere, which may be hollow."""

    AXES: ClassVar = ("outwards", "round", "along the axis")

    radius: Size
    """The outer radius."""
    inner_radius: Annotated[Length, Field(ge=0)] = 0.0
    """The radius of the hollow in it."""

    def _inner_share(self) -> float:
        if self.inner_radius >= self.radius:
            raise KeyedError(("inner_radius",), "the inner radius must be less than the radius")
        return self.inner_radius / self.radius


class GasCylinder(RoundGas):
    """A gas in a cylinder. Its cells count outwards, around, and along the axis."""

    shape: Literal["cylinder"]
    base: Point
    """The centre of its first end."""
    axis: Point
    """The vector from that end to the other."""

    def region(self, extent: Floats) -> Region:
        """Returns the cylinder, and refuses one that has no length."""
        if (length := math.hypot(*self.axis)) < 1e-9:
            raise KeyedError(("axis",), "the axis has no length, so the cylinder has no volume")
        axes = frame_around(np.array(self.axis)) * [self.radius, self.radius, length]
        return Region(CYLINDER, np.array(self.base), axes, self._inner_share())


class GasSphere(RoundGas):
    """A gas in a sphere. Its cells are concentric shells."""

    shape: Literal["sphere"]
    centre: Point
    """The centre, as [x, y, z]."""

    def region(self, extent: Floats) -> Region:
        """Returns the sphere, and refuses cells that are not shells."""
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
    """A stream that carries heat through one or more gases."""

    through: Annotated[tuple[Name, ...], Field(min_length=1), AsList]
    """The gases that it passes, in order."""
    mass_flow: q.MassFlow
    """The total mass flow rate."""
    specific_heat: q.SpecificHeat
    """The specific heat of the flowing gas."""
    inlet: q.Celsius | None = None
    """The inlet temperature. Without it, what leaves the last gas enters the first again."""
    direction: Point | None = None
    """The direction in which it passes the cells. The default is the gas's third axis."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.direction is not None and not any(self.direction):
            raise KeyedError(("direction",), "the direction has no length")
        return self
