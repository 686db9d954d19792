"""The forms of a conductivity: isotropic or a tensor, and with or without a pressure dependence."""

from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, model_validator

from heatbench.core import Kind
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
    """K in the heat flux −K grad T, with x along the heated face and z the depth below it."""

    k_xx: Annotated[Component, BeforeValidator(_parse_component)]
    """The conductivity along the heated face."""
    k_zz: Annotated[Component, BeforeValidator(_parse_component)]
    """The conductivity through the thickness."""
    k_xz: CrossConductivity = 0.0
    """The off-diagonal component, which is zero unless the principal axes are tilted."""

    @model_validator(mode="after")
    def _check_definite(self) -> Self:
        # A blend of two definite tensors is definite, so it is enough to check the knots.
        for pressure in (0.0, STANDARD_PRESSURE):
            parts = [component_at(each, pressure) for each in components_of(self)]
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


def conductivity_at(conductivity: Conductivity, pressure: float) -> Conductivity:
    """Returns the conductivity at a pressure in Pa, as a function of temperature only."""
    if not isinstance(conductivity, ConductivityTensor):
        return component_at(conductivity, pressure)
    k_xx, k_zz, _ = (component_at(each, pressure) for each in components_of(conductivity))
    return conductivity.model_copy(update={"k_xx": k_xx, "k_zz": k_zz})
