"""The wall file: layers from the inside out, and the air on either side."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from heatbench.core import Floats, InputError, Kind, is_keyword, limits, parse_in_own_units
from heatbench.files import (
    Forms,
    KeyedError,
    Length,
    Model,
    Number,
    Positive,
    Schema,
    Share,
    Takes,
    Temperature,
    check_limit,
    in_units,
    load_yaml,
    pinned_on,
)
from heatbench.thermal import (
    AxialConductivity,
    Density,
    Property,
    SpecificHeat,
    find_material,
    values_at,
)

SIDES = ("inner", "outer")
STANDARD_FILMS = (8.7, 23.0)
"""The default film coefficients in W/m²K, for a room and for the open air."""
STANDARD_FILM_ERRORS = (0.4, 0.8)
"""The relative error limits of those film coefficients."""


_MG_PER_HOUR = 1e-6 / 3600
_STILL_AIR_PERMEABILITY = 2e-10
_MOST_PERMEABILITY = 100 * _STILL_AIR_PERMEABILITY
_LEAST_VAPOUR_RESISTANCE = 1e3
# The units of the building codes.
_PERMEABILITY_UNITS = {
    "kg/(m s Pa)": 1.0,
    "mg/(m h Pa)": _MG_PER_HOUR,
    "g/(m h Pa)": 1e3 * _MG_PER_HOUR,
    "ng/(m s Pa)": 1e-12,
    "мг/(м ч Па)": _MG_PER_HOUR,
}
_VAPOUR_RESISTANCE_UNITS = {
    "m2 s Pa/kg": 1.0,
    "m2 h Pa/mg": 1 / _MG_PER_HOUR,
    "MN s/g": 1e9,
    "м2 ч Па/мг": 1 / _MG_PER_HOUR,
}


@Takes(lambda f: f.in_own_units(list(_PERMEABILITY_UNITS)))
def _permeability(given: object) -> float:
    value = parse_in_own_units(given, _PERMEABILITY_UNITS)
    if value > _MOST_PERMEABILITY:
        cause = f"a permeability of {given} is far above that of air"
        raise InputError(cause, mend="A bare number is SI: write it as '0.12 mg/(m h Pa)'.")
    return value


@Takes(lambda f: f.in_own_units(list(_VAPOUR_RESISTANCE_UNITS)))
def _vapour_resistance(given: object) -> float:
    value = parse_in_own_units(given, _VAPOUR_RESISTANCE_UNITS)
    if 0 < value < _LEAST_VAPOUR_RESISTANCE:
        cause = f"a vapour resistance of {given} is less than that of a micrometre of air"
        raise InputError(cause, mend="A bare number is SI: write it as '7.3 m2 h Pa/mg'.")
    return value


Permeability = Annotated[float, BeforeValidator(_permeability), Positive]
VapourResistance = Annotated[float, BeforeValidator(_vapour_resistance), Field(ge=0)]


def _conductivity_or_find(f: Forms) -> Schema:
    keys = f.inner["properties"]
    usual = dict(keys["conductivity"])
    described = {"description": usual.pop("description", "")}
    return f.inner | {
        "properties": keys | {"conductivity": f.either(usual, f.words("find")) | described}
    }


class WallLayer(Model):
    """One layer of a wall."""

    name: str = ""
    """The name of the layer in tables and plots."""
    thickness: Annotated[Length, Positive] | None = None
    """The thickness of this layer."""
    material: str | None = None
    """The name of a built-in material, or a YAML file. The layer's own keys override it."""
    conductivity: AxialConductivity | None = None
    """A number, [temperature, value] pairs, or `find` to get it from an in-situ log."""
    resistance: Annotated[float, in_units(Kind.THERMAL_RESISTANCE), Positive] | None = None
    """The thermal resistance, instead of a conductivity, for example of a closed air gap."""
    density: Density | None = None
    """The density, which only the in-situ method needs."""
    specific_heat: SpecificHeat | None = None
    """The specific heat, which only the in-situ method needs."""
    permeability: Permeability | None = None
    """The permeability to water vapour."""
    vapour_resistance: VapourResistance | None = None
    """The vapour resistance of the whole layer, instead of a permeability."""
    vapour_resistance_factor: Annotated[Number, Positive] | None = None
    """The vapour resistance relative to still air (μ), instead of a permeability."""
    ventilated: bool = False
    """Marks a gap that is open to the outer air. It and the layers outside it are ignored."""
    find: bool = False
    """Acts like `conductivity: find`, but the layer keeps its conductivity for `steady`."""

    @model_validator(mode="before")
    @classmethod
    @Takes(_conductivity_or_find)
    def _copy_material(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        if is_keyword(given.get("conductivity"), "find"):
            given = given | {"conductivity": None, "find": True}
        if not isinstance(name := given.get("material"), str):
            return given
        with pinned_on("material"):
            material = find_material(name, info)
        # A wall is computed with the virgin properties, so it takes no other keys of a material.
        heat_capacity = {"density": material.density, "specific_heat": material.specific_heat}
        return heat_capacity | {"name": name, "conductivity": material.tensor[1]} | given

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for keys in (
            ("conductivity", "resistance"),
            ("permeability", "vapour_resistance", "vapour_resistance_factor"),
        ):
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise KeyedError((given[1],), f"give {given[0]} or {given[1]}, not both")
        return self

    @property
    def length(self) -> float:
        """The thickness in m. Only an ignored layer can have none, and then it is zero."""
        return self.thickness or 0.0

    @property
    def solver_conductivity(self) -> Property | None:
        """The conductivity in W/(m K), as given or from the resistance."""
        return self.length / self.resistance if self.resistance else self.conductivity

    @property
    def vapour_resistivity(self) -> float | None:
        """The vapour resistance per metre of thickness, in m s Pa/kg."""
        if self.permeability:
            return 1 / self.permeability
        if self.vapour_resistance_factor:
            return self.vapour_resistance_factor / _STILL_AIR_PERMEABILITY
        return None if self.vapour_resistance is None else self.vapour_resistance / self.length

    def resistance_at(self, temperature: float) -> float:
        """Returns the resistance in m²K/W at a temperature in °C, or NaN if it is unknown."""
        return self.length / _at(self.solver_conductivity, temperature)

    def capacity_at(self, temperature: float) -> float:
        """Returns the heat capacity in J/m²K at a temperature in °C, or NaN if it is not given."""
        return self.length * _at(self.density, temperature) * _at(self.specific_heat, temperature)


def _at(quantity: Property | None, temperature: float) -> float:
    return math.nan if quantity is None else float(values_at(quantity, np.array([temperature]))[0])


class WallSide(Model):
    """The boundary condition on one side of a wall."""

    air: Temperature | None = None
    """The temperature of the air."""
    surface: Temperature | None = None
    """The temperature of the surface, instead of `air` and `film`."""
    film: Annotated[float, in_units(Kind.FILM_COEFFICIENT), Positive] | None = None
    """The heat transfer coefficient. The default is 8.7 W/m²K inside and 23 W/m²K outside."""
    humidity: Share | None = None
    """The relative humidity of the air."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.air is not None and self.surface is not None:
            raise KeyedError(
                ("surface",), "give the temperature of the air or the surface, not both"
            )
        return self


class Wall(Model):
    """A flat or cylindrical wall of layers, and the conditions on its two sides."""

    name: str = ""
    """The title of the report."""
    shape: Literal["flat", "cylinder"] = "flat"
    """The shape of the wall. The inner side of a cylinder is its bore."""
    inner_radius: Annotated[Length, Positive] | None = None
    """The radius of a cylinder's bore."""
    inner: WallSide = WallSide()
    """The side of the first layer."""
    outer: WallSide = WallSide()
    """The side of the last layer."""
    layers: Annotated[tuple[WallLayer, ...], Field(min_length=1)]
    """The layers, from the inside out."""
    depths: tuple[Annotated[Length, Field(ge=0)], ...] = ()
    """Further depths, from the inner surface, at which the steady state is listed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_limit(limits.WALL_LAYERS, len(self.layers), "layers")
        if (self.shape == "cylinder") != (self.inner_radius is not None):
            cause = "a cylinder needs its 'inner_radius', and a flat wall has none"
            raise KeyedError(("inner_radius" if self.inner_radius else "shape",), cause)
        if not self.counted:
            raise KeyedError(("layers", 0), "there is no layer inside the ventilated gap")
        for index, layer in enumerate(self.counted):
            if layer.thickness is None:
                raise KeyedError(("layers", index), "the key 'thickness' is missing", "Add it.")
            if layer.solver_conductivity is None and not layer.find:
                cause = "the layer needs a 'conductivity', a 'resistance' or a 'material'"
                raise KeyedError(("layers", index), cause, "Add one.")
        for index, depth in enumerate(self.depths):
            if depth > self.thickness * (1 + 1e-9):
                cause = (
                    f"this depth is outside the wall, which is {1e3 * self.thickness:g} mm thick"
                )
                raise KeyedError(("depths", index), cause, "A bare number is in metres.")
        return self

    @property
    def counted(self) -> tuple[WallLayer, ...]:
        """The layers inside any ventilated gap."""
        gaps = (index for index, layer in enumerate(self.layers) if layer.ventilated)
        return self.layers[: next(gaps, None)]

    @property
    def names(self) -> list[str]:
        """The names of the counted layers, with a number for each one without a name."""
        return [layer.name or f"layer {number}" for number, layer in enumerate(self.counted, 1)]

    @property
    def thickness(self) -> float:
        """The total thickness of the counted layers, in m."""
        return math.fsum(layer.length for layer in self.counted)

    @property
    def faces(self) -> Floats:
        """The depths at which the layers begin and end, in m."""
        return np.cumsum([0.0, *(layer.length for layer in self.counted)])

    @property
    def sides(self) -> tuple[WallSide, WallSide]:
        """The inner and the outer side."""
        return self.inner, self.outer

    @property
    def films(self) -> tuple[float, float]:
        """The inner and the outer film coefficient in W/m²K, from the file or else the defaults."""
        return self.inner.film or STANDARD_FILMS[0], self.outer.film or STANDARD_FILMS[1]


class SteadyWall(Wall):
    """A wall with all the data that the steady state needs."""

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        for name, side in zip(SIDES, self.sides, strict=True):
            if side.air is None and side.surface is None:
                mend = f"Write '{name}: {{air: 20 degC}}', or give its 'surface'."
                raise KeyedError((name,), f"the {name} side has no temperature", mend)
            if side.surface is not None and side.film is not None:
                raise KeyedError((name, "film"), "a surface of given temperature takes no film")
        humid = [side.humidity is not None for side in self.sides]
        for index, layer in enumerate(self.counted):
            if layer.solver_conductivity is None:
                raise KeyedError(("layers", index), "the steady state needs every conductivity")
            if all(humid) and layer.vapour_resistivity is None:
                cause = "the humidities are given, so the layer needs its 'permeability'"
                mend = "Or give its 'vapour_resistance' or 'vapour_resistance_factor'."
                raise KeyedError(("layers", index), cause, mend)
        if all(humid) and not any(layer.vapour_resistivity for layer in self.counted):
            raise KeyedError(("layers",), "no layer has a vapour resistance")
        return self


class InSituWall(Wall):
    """A flat wall with all the data that the in-situ method needs."""

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if self.shape != "flat":
            raise KeyedError(("shape",), "the in-situ method is for flat walls")
        marked = [index for index, layer in enumerate(self.counted) if layer.find]
        if len(marked) > 1:
            cause = "a log gives the conductivity of one layer only"
            raise KeyedError(("layers", marked[1]), cause, "Mark the one that insulates most.")
        for index, layer in enumerate(self.counted):
            if not layer.resistance and None in (layer.density, layer.specific_heat):
                cause = "the in-situ method needs the layer's 'density' and 'specific_heat'"
                raise KeyedError(("layers", index), cause, "Add them.")
        return self


def load_steady_wall(path: Path | str) -> SteadyWall:
    """Reads a wall file for `solve_steady`. Raises InputError if it is wrong or incomplete."""
    return load_yaml(path, SteadyWall).model


def load_insitu_wall(path: Path | str) -> InSituWall:
    """Reads a wall file for `evaluate_insitu`. Raises InputError if it is wrong or incomplete."""
    return load_yaml(path, InSituWall).model
