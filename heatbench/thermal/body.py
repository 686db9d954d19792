"""The geometry of the specimen: a layered slab, plate or ring."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.core import (
    Floats,
    InputError,
    Kind,
    format_quantity,
    is_keyword,
    limits,
    parse_quantity,
)
from heatbench.files import (
    Forms,
    KeyedError,
    Length,
    Model,
    Positive,
    Schema,
    Takes,
    Turn,
    check_limit,
    in_units,
    pinned_on,
    within_a_turn,
)
from heatbench.thermal.materials import (
    Material,
    find_material,
    is_built_in,
    is_material_file,
    values_at,
)

# A share of a length or angle by which rounding may miss its end.
ROUNDING = 1e-9

_FEWEST_CELLS_ROUND = 3
_PROPERTIES = ("density", "specific_heat", "conductivity")
_SIZES = {"slab": (), "plate": ("length",), "ring": ("radius", "span")}


def _may_look_up(name: str, info: ValidationInfo) -> bool:
    return is_built_in(name) or (info.context is not None and is_material_file(name, info))


def _material_or_properties(f: Forms) -> Schema:
    required = [key for key in f.inner["required"] if key not in _PROPERTIES]
    unless_named = {"if": {"required": ["material"]}, "else": {"required": list(_PROPERTIES)}}
    return f.inner | {"required": required} | unless_named


class Layer(Material):
    """One layer. Properties that it does not give itself are copied from its `material`."""

    thickness: Annotated[Length, Positive]
    """The thickness of this layer alone."""
    material: str | None = None
    """The name of a built-in material, or a YAML file. The layer's own keys override it."""
    contact_resistance: Annotated[float, in_units(Kind.THERMAL_RESISTANCE), Field(ge=0)] = 0.0
    """The thermal contact resistance between this layer and the layer above it."""

    @model_validator(mode="before")
    @classmethod
    @Takes(_material_or_properties)
    def _copy_material(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or (name := given.get("material")) is None:
            return given
        if all(key in given for key in _PROPERTIES):
            # A stored layer has all its properties, and must open without its material's file.
            if "charring" not in given and isinstance(name, str) and _may_look_up(name, info):
                with pinned_on("material"):
                    return {"charring": find_material(name, info).charring} | given
            return given
        if not isinstance(name, str):
            cause = "the name of a built-in material or of a YAML file is needed here"
            raise KeyedError(("material",), cause, "Write other properties as keys of the layer.")
        with pinned_on("material"):
            material = find_material(name, info)
        return dict(material) | given

    @property
    def diffusivity(self) -> float:
        """The thermal diffusivity through the thickness at 20 °C, in m²/s."""
        density, specific_heat, conductivity = (
            values_at(each, np.array([20.0]))[0]
            for each in (self.density, self.specific_heat, self.tensor[1])
        )
        return float(conductivity / (density * specific_heat))


class Body(Model):
    """The shape and the layers of the specimen.

    x runs along the heated face, and z is the depth below that face.
    """

    shape: Literal["slab", "plate", "ring"]
    """In a slab, heat flows only in depth."""
    length: Annotated[Length, Positive] | None = None
    """The length of a plate."""
    radius: Annotated[Length, Positive] | None = None
    """The radius of a ring."""
    span: Annotated[Turn, Positive] | None = None
    """The angle that a ring covers. The default is a full turn."""
    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    """The layers, starting at the heated face."""
    mirrored: bool = False
    """This is half of a specimen that is symmetric about x = 0."""
    cells: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    """The number of mesh cells, as [along the face, through the thickness]."""

    @model_validator(mode="before")
    @classmethod
    def _close_ring(cls, given: Any) -> Any:
        is_ring = isinstance(given, dict) and is_keyword(given.get("shape"), "ring")
        return given | {"span": math.tau} if is_ring and given.get("span") is None else given

    @field_validator("layers", mode="before")
    @classmethod
    def _not_too_many(cls, given: object) -> object:
        limits.LAYERS.check(len(given) if isinstance(given, list | tuple) else 0)
        return given

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        for key in ("length", "radius", "span"):
            needed, given = key in _SIZES[self.shape], getattr(self, key) is not None
            if needed and not given:
                raise InputError(f"a {self.shape} needs its {key!r}", mend="Add it.")
            if given and not needed:
                mend = "Remove it, or change the shape."
                raise KeyedError((key,), f"a {self.shape} has no {key!r}", mend)
        if self.mirrored and (self.shape == "slab" or (self.span or 0) > math.pi * (1 + ROUNDING)):
            cause = "only a plate, or a ring with a span of up to 180 deg, can be a mirrored half"
            raise KeyedError(("mirrored",), cause, "Remove it, or give the half's shape and size.")
        if self.layers[0].contact_resistance:
            raise KeyedError(
                ("layers", 0, "contact_resistance"),
                "the first layer has no layer above it",
                "Give the resistance on the lower of the two layers that touch.",
            )
        return self

    @model_validator(mode="after")
    def _check_cells(self) -> Self:
        if self.cells is None:
            return self
        if len(self.cells) != 2:
            raise KeyedError(("cells",), "two numbers are needed here", "Write [along, through].")
        along, through = self.cells
        check_limit(limits.CELLS_EACH_WAY, max(self.cells), "cells")
        if self.shape == "slab" and along != 1:
            raise KeyedError(("cells",), "a slab has one cell along", f"Write [1, {through}].")
        if self.periodic and along < _FEWEST_CELLS_ROUND:
            raise KeyedError(("cells",), f"a full ring needs {_FEWEST_CELLS_ROUND} cells along")
        if through < len(self.layers):
            cause = f"{len(self.layers)} layers need at least as many cells through, not {through}"
            raise KeyedError(("cells",), cause)
        check_limit(limits.SOLVER_SIZE, along * through**2, "cells")  # memory, in pairs of floats
        return self

    @property
    def thickness(self) -> float:
        """The total thickness of the layers, in m."""
        return math.fsum(layer.thickness for layer in self.layers)

    @property
    def layer_edges(self) -> Floats:
        """The depth of the top of each layer, followed by the depth of the back face, in m."""
        return np.cumsum([0.0, *(layer.thickness for layer in self.layers)])

    @property
    def diffusion_time(self) -> float:
        """Thickness squared over diffusivity, in s: about the time that heat needs to cross."""
        return self.diffusion_time_to(self.thickness)

    def diffusion_time_to(self, depth: float) -> float:
        """Returns the diffusion time in s from the heated face to a depth in m."""
        root = 0.0
        for layer in self.layers:
            root += min(max(depth, 0.0), layer.thickness) / math.sqrt(layer.diffusivity)
            depth -= layer.thickness
        return root**2

    @property
    def chars(self) -> bool:
        """Whether any layer is a charring material."""
        return any(layer.charring for layer in self.layers)

    @property
    def depends_on_pressure(self) -> bool:
        """Whether the conductivity of any layer depends on the pressure."""
        return any(layer.depends_on_pressure for layer in self.layers)

    def at_pressure(self, pressure: float) -> Self:
        """Returns a copy in which every conductivity is fixed at this pressure in Pa."""
        layers = tuple(layer.at_pressure(pressure) for layer in self.layers)
        return self.model_copy(update={"layers": layers})

    @property
    def extent(self) -> float:
        """The length along x in m; 0 for a slab."""
        return self.length or (self.radius or 0.0) * (self.span or 0.0)

    @property
    def periodic(self) -> bool:
        """Whether this is a full ring, whose two ends are one place."""
        return math.isclose(self.span or 0.0, math.tau, rel_tol=ROUNDING)

    @property
    def position_kind(self) -> Kind:
        """The quantity in which a position along the face is given: an angle or a length."""
        return Kind.ANGLE if self.shape == "ring" else Kind.LENGTH

    def read_position(self, at: str | float) -> float:
        """Converts a position from a file to radians on a ring, and to m on other bodies."""
        return self.read_positions((at,))[0]

    def read_positions(self, written: tuple[str | float, ...]) -> tuple[float, ...]:
        """Converts several positions, as `read_position` does."""
        return _parsed_positions(written, self.position_kind)

    def x_at(self, at: str | float | None) -> float:
        """Returns x in m for a position as it is written in a file."""
        return 0.0 if at is None else self.x_of(self.read_position(at))

    def x_of(self, position: float) -> float:
        """x in m of a position: an angle in radians on a ring, else a length in m.

        Angles wrap, and on a mirrored body a position in the other half means its mirror image.
        On a slab all positions are alike.
        """
        if not math.isfinite(position):
            raise InputError(f"the position {position} is not a finite number")
        end = self.span or self.length
        if end is None:
            return 0.0
        folded = position
        if self.shape == "ring":
            # The cut lies opposite the middle of the body, so rounding never carries over it.
            middle = 0.0 if self.mirrored else end / 2
            folded -= math.tau * math.floor((position - middle) / math.tau + 0.5)
        if self.mirrored:
            folded = abs(folded)
        if not -ROUNDING <= folded / end <= 1 + ROUNDING:
            given, first, last = (
                format_quantity(each, self.position_kind)
                for each in (position, -end if self.mirrored else 0.0, end)
            )
            raise InputError(f"{given} is outside the {self.shape}, which spans {first} to {last}")
        return min(max(folded, 0.0), end) * (self.radius or 1.0)


@lru_cache(maxsize=1024)
def _parsed_positions(written: tuple[str | float, ...], kind: Kind) -> tuple[float, ...]:
    """Cached, since a bench with many zones asks for the same positions thousands of times."""
    return tuple(
        within_a_turn(at) if kind is Kind.ANGLE else parse_quantity(at, kind) for at in written
    )
