"""A layer of a body: a material and its thickness."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from heatbench.core import (
    Kind,
)
from heatbench.files import (
    Forms,
    KeyedError,
    Length,
    Positive,
    Schema,
    Takes,
    in_units,
    pinned_on,
)
from heatbench.thermal.materials.material import (
    Material,
    charring_alone,
    find_material,
    is_built_in,
    is_material_file,
)
from heatbench.thermal.materials.properties import values_at

_PROPERTIES = ("density", "specific_heat", "conductivity")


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
                    charring = charring_alone(name, info) or find_material(name, info).charring
                return {"charring": charring} | given
            return given
        if not isinstance(name, str):
            cause = "the name of a built-in material or of a YAML file is needed here"
            raise KeyedError(("material",), cause, "Write other properties as keys of the layer.")
        if charring_alone(name, info):
            missing = ", ".join(repr(key) for key in _PROPERTIES if key not in given)
            cause = f"{name} has only the key 'charring', and the layer lacks {missing}"
            raise KeyedError(("material",), cause, "Add the values to the layer or to that file.")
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
