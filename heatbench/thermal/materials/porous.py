"""Conductivity that depends on the gas pressure, as it does in porous insulation."""

import math
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from heatbench.core import ZERO_CELSIUS_K, Floats, InputError, Kind, parse_quantity
from heatbench.files import Model, Number, Takes, in_own_units, in_units, pinned_on
from heatbench.thermal.faces import GASES
from heatbench.thermal.materials.properties import (
    AxialConductivity,
    Property,
    knots_of,
    parse_property,
    values_at,
)

# Steps of 3 % in the absolute temperature, so linear interpolation of T³ is within 0.07 %.
_LAW_KNOTS = np.geomspace(40.0, 3500.0, 152) - ZERO_CELSIUS_K
_NOT_NEGATIVE = Field(ge=0)

Curves: TypeAlias = tuple[tuple[float, Property], ...]


class PorousLaw(Model):
    """k = solid + solid_slope T + radiation T³ + gas_factor k_air(T) / (1 + rarefaction T / p).

    T is in K, and k_air is the conductivity of free air. The last term is Kaganer's for a
    rarefied gas (Thermal Insulation in Cryogenic Engineering, 1969).
    """

    solid: Annotated[float, in_units(Kind.CONDUCTIVITY), _NOT_NEGATIVE] = 0.0
    """The constant part of the conduction through the solid."""
    solid_slope: Annotated[float, in_own_units({"W/(m K2)": 1}), _NOT_NEGATIVE] = 0.0
    """The part of the conduction through the solid that is proportional to the temperature."""
    radiation: Annotated[float, in_own_units({"W/(m K4)": 1}), _NOT_NEGATIVE] = 0.0
    """The coefficient of the radiation across the pores."""
    gas_factor: Annotated[Number, _NOT_NEGATIVE]
    """The conductivity of the gas in the pores at a high pressure, divided by that of free air."""
    rarefaction: Annotated[float, in_own_units({"Pa/K": 1}), Field(gt=0)]
    """The gas conducts half as well at a pressure of this value times the temperature."""

    @model_validator(mode="after")
    def _conducts_in_vacuum(self) -> Self:
        if not (self.solid or self.solid_slope):
            raise InputError("the material would not conduct in vacuum", mend="Give 'solid'.")
        return self

    def values(self, temperatures: Floats, pressure: float | Floats) -> Floats:
        """Returns k in W/(m K) at temperatures in °C and a pressure in Pa."""
        kelvin = temperatures + ZERO_CELSIUS_K
        in_gas = GASES["air"].conductivity_at(kelvin) * pressure
        in_gas /= pressure + self.rarefaction * kelvin
        in_solid = self.solid + self.solid_slope * kelvin + self.radiation * kelvin**3
        return np.asarray(in_solid + self.gas_factor * in_gas)


@Takes(lambda f: f.pairs(f.quantity(Kind.PRESSURE), f.of(AxialConductivity)))
def _parse_curves(given: object) -> Curves:
    example = "Write [[10 Pa, 0.013], [1 atm, [[20, 0.05], [800, 0.16]]]]."
    if not isinstance(given, list | tuple) or len(given) < 2:
        raise InputError("the conductivity at two or more pressures is needed here", mend=example)
    curves: list[tuple[float, Property]] = []
    for index, pair in enumerate(given):
        with pinned_on(index):
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise InputError("a pair [pressure, conductivity] is needed here", mend=example)
            pressure = parse_quantity(pair[0], Kind.PRESSURE)
            if pressure <= (curves[-1][0] if curves else 0.0):
                mend = "For vacuum, give the pressure at which it was measured, such as 0.01 Pa."
                raise InputError("the pressures must be above zero and in rising order", mend=mend)
            with pinned_on(1):
                curves.append((pressure, parse_property(pair[1], Kind.CONDUCTIVITY)))
    return tuple(curves)


class PressureDependence(Model):
    """A conductivity that depends on pressure. Give exactly one of the two keys."""

    porous: PorousLaw | None = None
    """The coefficients of the law for porous insulation."""
    by_pressure: Annotated[Curves, BeforeValidator(_parse_curves)] | None = None
    """[pressure, conductivity] pairs. k is linear in log p between them, and constant outside."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.porous is None) == (self.by_pressure is None):
            raise InputError("exactly one of 'porous' and 'by_pressure' is needed here")
        return self

    @property
    def knots(self) -> Floats:
        """The temperatures in °C between which the solver takes the conductivity to be linear."""
        if self.by_pressure is None:
            return _LAW_KNOTS
        return knots_of(curve for _, curve in self.by_pressure)

    def values(self, temperatures: Floats, pressure: float) -> Floats:
        """Returns k in W/(m K) at temperatures in °C and a pressure in Pa."""
        if self.porous is not None:
            return self.porous.values(np.clip(temperatures, *_LAW_KNOTS[[0, -1]]), pressure)
        pressures, curves = zip(*self.by_pressure or (), strict=True)
        level = math.log(max(pressure, pressures[0]))
        place = float(np.interp(level, np.log(pressures), np.arange(len(curves))))
        below = min(int(place), len(curves) - 2)
        lower, upper = (values_at(curve, temperatures) for curve in curves[below : below + 2])
        return lower + (place - below) * (upper - lower)
