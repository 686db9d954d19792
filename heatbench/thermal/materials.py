"""Materials: density, specific heat and conductivity, and a few that are built in."""

from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, ValidationInfo, model_validator

from heatbench.core import InputError, Kind, suggest
from heatbench.files import KeyedError, Model, Takes, inline_or_file, named_path
from heatbench.thermal.properties import (
    AxialConductivity,
    CrossConductivity,
    Density,
    Property,
    SpecificHeat,
    knots_of,
    parse_property,
    values_at,
)


class ConductivityTensor(Model):
    """K in the heat flux −K grad T, with x along the heated face and z the depth below it."""

    k_xx: AxialConductivity
    """The conductivity along the heated face."""
    k_zz: AxialConductivity
    """The conductivity through the thickness."""
    k_xz: CrossConductivity = 0.0
    """The off-diagonal component, which is zero unless the principal axes are tilted."""

    @model_validator(mode="after")
    def _check_definite(self) -> Self:
        # A blend of two definite tensors is definite, so it is enough to check the knots.
        parts = (self.k_xx, self.k_zz, self.k_xz)
        knots = knots_of(parts)
        k_xx, k_zz, k_xz = (values_at(each, knots) for each in parts)
        for knot, cross, limit in zip(knots, k_xz, np.sqrt(k_xx * k_zz), strict=True):
            if abs(cross) >= limit:
                where = f" at {knot:g} °C" if len(knots) > 1 else ""
                raise KeyedError(
                    ("k_xz",),
                    f"the tensor is not positive definite{where}, where k_xz is {cross:g}",
                    f"Keep its size below the square root of k_xx times k_zz, {limit:.4g}.",
                )
        return self


@Takes(lambda f: f.either(f.of(AxialConductivity), f.of(ConductivityTensor)))
def _parse_conductivity(given: object) -> Property | ConductivityTensor:
    """Picks the form here, so that an error refers only to the form that was written."""
    if isinstance(given, dict | ConductivityTensor):
        return ConductivityTensor.model_validate(given)
    return parse_property(given, Kind.CONDUCTIVITY)


class Material(Model):
    """The thermal properties of a material."""

    name: str | None = None
    """The name that reports show."""
    density: Density
    """A number, or [temperature, value] pairs."""
    specific_heat: SpecificHeat
    """A number, or [temperature, value] pairs."""
    conductivity: Annotated[Property | ConductivityTensor, BeforeValidator(_parse_conductivity)]
    """A number, [temperature, value] pairs, or a tensor of those."""

    @property
    def tensor(self) -> tuple[Property, Property, Property]:
        """k_xx, k_zz and k_xz in W/(m K), also for an isotropic conductivity."""
        given = self.conductivity
        if isinstance(given, ConductivityTensor):
            return given.k_xx, given.k_zz, given.k_xz
        return given, given, 0.0


# Typical values in SI over °C. A given batch, temper or finish can be 10 % away from them.
_BUILT_IN: dict[str, dict[str, Property]] = {
    "Ti-6Al-4V": {
        "density": 4430,
        "specific_heat": ((20, 546), (250, 600), (500, 651), (800, 714)),
        "conductivity": ((20, 6.7), (120, 7.8), (220, 8.9), (400, 11.3), (600, 14.2), (800, 17.5)),
    },
    "stainless-304": {
        "density": 7900,
        "specific_heat": ((-73, 402), (27, 477), (127, 515), (327, 557), (527, 582), (927, 640)),
        "conductivity": ((-73, 12.6), (27, 14.9), (127, 16.6), (327, 19.8), (927, 28.0)),
    },
    "aluminium-6061": {
        "density": 2700,
        "specific_heat": ((20, 896), (200, 980), (400, 1080)),
        "conductivity": ((20, 167), (200, 177), (400, 180)),
    },
    "copper": {
        "density": 8933,
        "specific_heat": ((-73, 356), (27, 385), (127, 397), (327, 417), (727, 451), (927, 480)),
        "conductivity": ((-73, 413), (27, 401), (127, 393), (327, 379), (927, 339)),
    },
}


def find_material(name: str, info: ValidationInfo) -> Material:
    """Returns the built-in material of this name in any letter case, or else reads that file."""
    for known, properties in _BUILT_IN.items():
        if known.casefold() == name.casefold():
            return Material.model_validate(properties)
    if not name.lower().endswith((".yaml", ".yml")) and not _is_file(name, info):
        cause = f"{name!r} is neither a built-in material nor a YAML file"
        raise InputError(cause, mend=suggest(name, _BUILT_IN))
    return Material.model_validate(inline_or_file(name, info, Material))


def _is_file(name: str, info: ValidationInfo) -> bool:
    try:
        return named_path(name, info).is_file()
    except OSError:  # such as a name too long for the file system
        return False
