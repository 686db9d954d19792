"""The lamps, panels and mirrors of the scene file. These parts can be moved."""

import math
import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heatbench.core import ZERO_CELSIUS_K, Floats, Kind
from heatbench.files import KeyedError, Length, Model, Positive, Share, Temperature, Turn, in_units
from heatbench.radiative_design.scene.shapes import rotation_about
from heatbench.radiative_design.scene.surface_file import (
    Coordinate,
    Copied,
    Count,
    Optics,
    Power,
    Size,
)

ANGULAR = frozenset({"angle", "tilt", "roll", "yaw"})


class Lamp(Model):
    """A tubular tungsten halogen lamp."""

    power: Annotated[Power, Positive] = 1000.0
    """The rated electrical power."""
    voltage: Annotated[float, in_units(Kind.VOLTAGE), Positive] = 230.0
    """The rated voltage."""
    temperature: Annotated[Temperature, Field(gt=200, le=1e5)] = 2500 - ZERO_CELSIUS_K
    """The filament temperature at the rated power."""
    efficiency: Annotated[Share, Positive] = 1.0
    """The share of the electrical power that leaves as radiation."""
    length: Size = 0.35
    """The heated length."""
    diameter: Size = 0.01
    """The diameter of the tube."""
    filament_diameter: Size | None = None
    """For a clear tube: only the filament then emits and shades. By default the whole tube does."""
    optics: Optics = Optics()
    """The optical properties of the tube, for radiation that falls on it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.filament_diameter or 0) > self.diameter:
            raise KeyedError(("filament_diameter",), "the filament is wider than its tube")
        return self


class Pose(Model):
    """A part's position and orientation. At angles of 0, it faces down and lies radially."""

    x: Coordinate = 0.0
    """A shift along x, added to the position that `radius` and `angle` give."""
    y: Coordinate = 0.0
    """A shift along y, added to the position that `radius` and `angle` give."""
    radius: Coordinate = 0.0
    """The distance from the z axis."""
    angle: Turn = 0.0
    """The angle around the z axis, from x towards y."""
    height: Coordinate
    """The z coordinate."""
    tilt: Turn = 0.0
    """The angle by which the face is turned towards the z axis."""
    roll: Turn = 0.0
    """The angle by which the face is turned towards rising `angle`."""
    yaw: Turn = 0.0
    """The angle by which the part is turned in its own plane."""

    def centre(self) -> Floats:
        """Returns the centre of the reflector as [x, y, z], in metres."""
        x, y = self.radius * math.cos(self.angle), self.radius * math.sin(self.angle)
        return np.array([self.x + x, self.y + y, self.height])

    def axes(self) -> Floats:
        """Returns unit vectors as columns: along the length, across the width, and the normal."""
        tilted = rotation_about(2, self.angle) @ rotation_about(1, self.tilt)
        leaning = tilted @ rotation_about(0, self.roll)
        return leaning @ rotation_about(2, self.yaw) * [1, -1, -1]


class Bounds(Model):
    """The range of each key of `at` that the layout search may change."""

    x: tuple[Coordinate, Coordinate] | None = None
    """The minimum and the maximum."""
    y: tuple[Coordinate, Coordinate] | None = None
    """The minimum and the maximum."""
    radius: tuple[Coordinate, Coordinate] | None = None
    """The minimum and the maximum."""
    angle: tuple[Turn, Turn] | None = None
    """The minimum and the maximum."""
    height: tuple[Coordinate, Coordinate] | None = None
    """The minimum and the maximum."""
    tilt: tuple[Turn, Turn] | None = None
    """The minimum and the maximum."""
    roll: tuple[Turn, Turn] | None = None
    """The minimum and the maximum."""
    yaw: tuple[Turn, Turn] | None = None
    """The minimum and the maximum."""

    def given(self) -> dict[str, tuple[float, float]]:
        """Returns the minimum and maximum, in m or rad, of each key that has bounds."""
        return {key: ends for key, ends in self if ends is not None}


class Mirror(Copied):
    """A flat rectangular reflector."""

    size: tuple[Size, Size]
    """The length and the width."""
    at: Pose
    """The position of the reflector's centre, and its orientation."""
    bounds: Bounds = Bounds()
    """The ranges within which the layout search may move it. Keys with no range stay fixed."""
    reflector: Optics = Optics(absorptivity=(0.1,), specular=(1.0,))
    """The optical properties of the reflector."""

    @property
    def depth(self) -> float:
        """How far the part extends in front of its reflector, in metres."""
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
    """With `flat`, the reflector emits in place of the tubes, which is quicker to trace."""
    lamp: Lamp = Lamp()
    """The type of its lamps."""
    lamps: Annotated[Count, Field(le=1000)]
    """The number of lamps in each copy."""
    least_lamps: Count = 1
    """The minimum number of lamps that sizing may choose."""
    most_lamps: Annotated[Count, Field(le=1000)] | None = None
    """The maximum number of lamps that sizing may choose. The default is as many as fit."""
    standoff: Size = 0.02
    """The distance from the reflector to the axes of the lamps."""
    sides: Annotated[Length, Field(ge=0)] = 0.0
    """The depth of reflecting walls around the edge."""

    @property
    def zone_name(self) -> str:
        """The name of the panel's zone."""
        return self.zone or self.name

    @property
    def depth(self) -> float:
        """How far the lamps or the side walls extend in front of the reflector, in metres."""
        return max(
            self.sides, 0 if self.model == "flat" else self.standoff + self.lamp.diameter / 2
        )

    @property
    def lamps_that_fit(self) -> int:
        """The number of tubes that fit side by side, up to 1000."""
        return min(math.floor(self.size[1] / self.lamp.diameter + 1e-9), 1000)

    @property
    def lamp_limit(self) -> int:
        """The maximum number of lamps that sizing may choose."""
        return self.most_lamps or max(self.lamps_that_fit, self.lamps)

    def rated_power(self, lamps: int) -> float:
        """Returns the rated power of all copies in W, with this number of lamps in each."""
        return lamps * self.lamp.power * self.copy_count

    @model_validator(mode="after")
    def _check_lamps(self) -> Self:
        if not re.fullmatch(r"\w[\w-]*( [\w-]+)*", self.zone_name):
            cause = f"{self.zone_name!r} cannot name a zone, as it must be a column heading"
            raise KeyedError(("zone",), cause, "Use letters, digits, spaces, _ and -.")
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
