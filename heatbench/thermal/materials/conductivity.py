"""The forms of a conductivity: isotropic or a tensor, and with or without a pressure dependence."""

import math
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, model_validator

from heatbench.core import InputError, Kind
from heatbench.files import KeyedError, Model, Takes
from heatbench.thermal.faces import STANDARD_PRESSURE
from heatbench.thermal.materials.porous import PressureDependence
from heatbench.thermal.materials.properties import (
    AxialConductivity,
    CrossConductivity,
    Property,
    knots_of,
    parse_property,
    values_at,
)

Component: TypeAlias = Property | PressureDependence

COMPONENTS = ("k_xx", "k_zz", "k_xz", "k_yy", "k_xy", "k_yz")
"""The order in which the solver takes the components. A plate or ring has the first three."""


@Takes(lambda f: f.either(f.of(AxialConductivity), f.of(PressureDependence)))
def _parse_component(given: object) -> Component:
    if isinstance(given, dict | PressureDependence):
        return PressureDependence.model_validate(given)
    return parse_property(given, Kind.CONDUCTIVITY)


def component_at(component: Component, pressure: float) -> Property:
    """Returns a conductivity at a pressure in Pa. Its knots are the same at every pressure."""
    if not isinstance(component, PressureDependence):
        return component
    knots = component.knots
    return tuple(zip(knots.tolist(), component.values(knots, pressure).tolist(), strict=True))


class ConductivityTensor(Model):
    """K in the heat flux −K grad T, with x and y along the heated face and z the depth."""

    k_xx: Annotated[Component, BeforeValidator(_parse_component)]
    """The conductivity along the heated face, in the fibre direction."""
    k_zz: Annotated[Component, BeforeValidator(_parse_component)]
    """The conductivity through the thickness."""
    k_xz: CrossConductivity = 0.0
    """The off-diagonal component, which is zero unless the principal axes are tilted."""
    k_yy: Annotated[Component, BeforeValidator(_parse_component)] | None = None
    """The conductivity along the face at a right angle to x. The default is `k_xx`."""
    k_xy: CrossConductivity = 0.0
    """The off-diagonal component within the face. A slab, plate or ring does not use it."""
    k_yz: CrossConductivity = 0.0
    """The off-diagonal component of y and the depth. A slab, plate or ring does not use it."""

    @model_validator(mode="after")
    def _check_definite(self) -> Self:
        # A blend of two definite tensors is definite, so it is enough to check the knots.
        for pressure in (0.0, STANDARD_PRESSURE):
            parts = [component_at(each, pressure) for each in six_components_of(self)]
            knots = knots_of(parts)
            for knot, values in zip(
                knots, np.transpose([values_at(it, knots) for it in parts]), strict=True
            ):
                where = f" at {knot:g} °C" if len(knots) > 1 else ""
                _check_definite(dict(zip(COMPONENTS, values, strict=True)), where)
        return self


def _check_definite(k: dict[str, float], where: str) -> None:
    cause = f"the tensor is not positive definite{where}"
    for a, b in ("xz", "xy", "yz"):
        key, limit = f"k_{a}{b}", math.sqrt(k[f"k_{a}{a}"] * k[f"k_{b}{b}"])
        if abs(k[key]) >= limit:
            mend = f"Keep its size below the square root of k_{a}{a} times k_{b}{b}, {limit:.4g}."
            raise KeyedError((key,), f"{cause}, where {key} is {k[key]:g}", mend)
    if np.linalg.det([[k[f"k_{min(a, b)}{max(a, b)}"] for a in "xyz"] for b in "xyz"]) <= 0:
        raise InputError(cause, mend="Check the signs and the sizes of k_xy, k_xz and k_yz.")


@Takes(
    lambda f: f.either(f.of(AxialConductivity), f.of(ConductivityTensor), f.of(PressureDependence))
)
def _parse_conductivity(given: object) -> Component | ConductivityTensor:
    """Picks the form here, so that an error refers only to the form that was written."""
    is_block = isinstance(given, dict) and not given.keys() & PressureDependence.model_fields.keys()
    if is_block or isinstance(given, ConductivityTensor):
        return ConductivityTensor.model_validate(given)
    return _parse_component(given)


Conductivity = Annotated[Component | ConductivityTensor, BeforeValidator(_parse_conductivity)]


def components_of(conductivity: Conductivity) -> tuple[Component, Component, Property]:
    """Returns k_xx, k_zz and k_xz, also for an isotropic conductivity."""
    if isinstance(conductivity, ConductivityTensor):
        return conductivity.k_xx, conductivity.k_zz, conductivity.k_xz
    return conductivity, conductivity, 0.0


def six_components_of(conductivity: Conductivity) -> tuple[Component, ...]:
    """Returns all components, in the order of `COMPONENTS`."""
    first = components_of(conductivity)
    if isinstance(conductivity, ConductivityTensor):
        return *first, conductivity.k_yy or first[0], conductivity.k_xy, conductivity.k_yz
    return *first, conductivity, 0.0, 0.0


def has_y_components(conductivity: Conductivity) -> bool:
    """Whether it is a tensor that states k_yy, k_xy or k_yz."""
    return isinstance(conductivity, ConductivityTensor) and bool(
        conductivity.k_yy or conductivity.k_xy or conductivity.k_yz
    )


def conductivity_at(conductivity: Conductivity, pressure: float) -> Conductivity:
    """Returns the conductivity at a pressure in Pa, as a function of temperature only."""
    if not isinstance(conductivity, ConductivityTensor):
        return component_at(conductivity, pressure)
    fixed = {key: component_at(each, pressure) for key, each in conductivity if each is not None}
    return conductivity.model_copy(update=fixed)
