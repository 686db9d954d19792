"""Lamps, panels and mirrors in the scene file: the parts that can be moved."""

import math
import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heatbench.core import ZERO_CELSIUS_K, Floats, Kind
from heatbench.files import (
    KeyedError,
    Length,
    Model,
    Positive,
    Share,
    Temperature,
    Turn,
    in_units,
)
from heatbench.radiative_design.shapes import turning
from heatbench.radiative_design.surface_file import (
    Coordinate,
    Copied,
    Count,
    Optics,
    Power,
    Size,
)

ANGULAR = frozenset({"angle", "tilt", "roll", "yaw"})


class Lamp(Model):
    power: Annotated[Power, Positive] = 1000.0
    """Rated."""
    voltage: Annotated[float, in_units(Kind.VOLTAGE), Positive] = 230.0
    """Rated."""
    temperature: Annotated[Temperature, Field(gt=200, le=1e5)] = 2500 - ZERO_CELSIUS_K
    """The filament's, at the rated power."""
    efficiency: Annotated[Share, Positive] = 1.0
    """The share of the electrical power that leaves as radiation."""
    length: Size = 0.35
    """Of the part that glows."""
    diameter: Size = 0.01
    """Of the tube."""
    filament_diameter: Size | None = None
    """In a clear tube, only this core glows and shades. Without it the whole tube does."""
    optics: Optics = Optics()
    """Of the tube, to light that falls on it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.filament_diameter or 0) > self.diameter:
            raise KeyedError(("filament_diameter",), "the filament is wider than its tube")
        return self


class Pose(Model):
    """With no turn, a part faces down and its length points away from the z axis."""

    x: Coordinate = 0.0
    """Added to what `radius` and `angle` give."""
    y: Coordinate = 0.0
    """Added to what `radius` and `angle` give."""
    radius: Coordinate = 0.0
    """From the z axis."""
    angle: Turn = 0.0
    """Round z, from x towards y."""
    height: Coordinate
    """Along z."""
    tilt: Turn = 0.0
    """Turns the face towards the axis."""
    roll: Turn = 0.0
    """Turns the face towards rising angles."""
    yaw: Turn = 0.0
    """Turns the part in its own plane."""

    def centre(self) -> Floats:
        x, y = self.radius * math.cos(self.angle), self.radius * math.sin(self.angle)
        return np.array([self.x + x, self.y + y, self.height])

    def axes(self) -> Floats:
        """Columns: along the length, across the width, and the way that it faces."""
        leaning = turning(2, self.angle) @ turning(1, self.tilt) @ turning(0, self.roll)
        return leaning @ turning(2, self.yaw) * [1, -1, -1]


class Bounds(Model):
    x: tuple[Coordinate, Coordinate] | None = None
    """The least and the most."""
    y: tuple[Coordinate, Coordinate] | None = None
    """The least and the most."""
    radius: tuple[Coordinate, Coordinate] | None = None
    """The least and the most."""
    angle: tuple[Turn, Turn] | None = None
    """The least and the most."""
    height: tuple[Coordinate, Coordinate] | None = None
    """The least and the most."""
    tilt: tuple[Turn, Turn] | None = None
    """The least and the most."""
    roll: tuple[Turn, Turn] | None = None
    """The least and the most."""
    yaw: tuple[Turn, Turn] | None = None
    """The least and the most."""

    def given(self) -> dict[str, tuple[float, float]]:
        return {key: ends for key, ends in self if ends is not None}


class Mirror(Copied):
    size: tuple[Size, Size]
    """Length and width."""
    at: Pose
    """Where the reflector's centre is, and how it is turned."""
    bounds: Bounds = Bounds()
    """What the search may change. The rest stays."""
    reflector: Optics = Optics(absorptivity=(0.1,), specular=(1.0,))
    """Its optics."""

    @property
    def depth(self) -> float:
        return 0.0

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        for key, (low, high) in self.bounds.given().items():
            if low > high:
                raise KeyedError(("bounds", key), "the lower bound must come first")
            if not low - 1e-9 <= getattr(self.at, key) <= high + 1e-9:
                raise KeyedError(("at", key), f"the {key} lies outside its bounds")
        return self


class Panel(Mirror):
    """A reflector with lamps along its length, spread evenly over its width."""

    zone: str | None = None
    """Panels of one zone share a regulator. The default is the panel's name."""
    model: Literal["tubes", "flat"] = "tubes"
    """With `flat`, the reflector itself emits the lamps' light, which is quicker."""
    lamp: Lamp = Lamp()
    """What each lamp is."""
    lamps: Annotated[Count, Field(le=1000)]
    """How many, in each copy."""
    least_lamps: Count = 1
    """The fewest that sizing may choose."""
    most_lamps: Annotated[Count, Field(le=1000)] | None = None
    """The most that sizing may choose. The default is what fits."""
    standoff: Size = 0.02
    """From the reflector to the lamps' axes."""
    sides: Annotated[Length, Field(ge=0)] = 0.0
    """The depth of reflecting walls round the edge."""

    @property
    def zone_name(self) -> str:
        return self.zone or self.name

    @property
    def depth(self) -> float:
        return max(
            self.sides, 0 if self.model == "flat" else self.standoff + self.lamp.diameter / 2
        )

    @property
    def lamps_that_fit(self) -> int:
        return min(math.floor(self.size[1] / self.lamp.diameter + 1e-9), 1000)

    @property
    def lamp_limit(self) -> int:
        return self.most_lamps or max(self.lamps_that_fit, self.lamps)

    def rated_power(self, lamps: int) -> float:
        """Of all the copies together, with so many lamps in each."""
        return lamps * self.lamp.power * self.copy_count

    @model_validator(mode="after")
    def _check_lamps(self) -> Self:
        if not re.fullmatch(r"\w[\w-]*( [\w-]+)*", self.zone_name):
            cause = f"{self.zone_name!r} cannot name a zone, which heads a cyclogram's column"
            raise KeyedError(("zone",), cause, "Use letters, digits, blanks, _ and -.")
        if not self.least_lamps <= self.lamps <= self.lamp_limit:
            cause = f"{self.lamps} lamps are not within {self.least_lamps} to {self.lamp_limit}"
            raise KeyedError(("lamps",), cause, "See least_lamps and most_lamps.")
        if self.model == "flat":
            return self
        if self.lamp_limit > self.lamps_that_fit:
            cause = f"{self.lamp_limit} tubes would intersect, as only {self.lamps_that_fit} fit"
            raise KeyedError(("most_lamps" if self.most_lamps else "lamps",), cause)
        if self.lamp.length > self.size[0]:
            mend = "Lengthen the panel, or give its 'lamp' a shorter 'length'."
            raise KeyedError(("size",), "the lamps are longer than the panel", mend)
        if self.standoff <= self.lamp.diameter / 2:
            raise KeyedError(("standoff",), "the tubes intersect the reflector")
        return self
