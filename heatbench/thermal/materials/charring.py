"""The `charring` block of a material: its pyrolysis reactions, its char and its pyrolysis gas."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from heatbench.core import ZERO_CELSIUS_K, Floats, InputError, Kind, limits, parse_in_own_units
from heatbench.files import (
    KeyedError,
    Model,
    Number,
    Positive,
    Share,
    Takes,
    in_own_units,
    in_units,
)
from heatbench.thermal.materials.conductivity import Conductivity
from heatbench.thermal.materials.properties import SpecificHeat, parse_pairs

GAS_CONSTANT = 8.314462618
"""In J/(mol K)."""
FORMATION_C = 25.0
"""The temperature at which formation enthalpies are stated."""

_PER_MASS = {"J/kg": 1, "kJ/kg": 1e3, "J/g": 1e3, "MJ/kg": 1e6, "BTU/lb": 2326.0}
_PER_MASS |= {"Дж/кг": 1, "кДж/кг": 1e3, "Дж/г": 1e3, "МДж/кг": 1e6}
_PER_MOLE = {"J/mol": 1, "kJ/mol": 1e3, "kcal/mol": 4184.0, "Дж/моль": 1, "кДж/моль": 1e3}
_PER_TIME = {"1/s": 1, "1/min": 1 / 60, "1/с": 1, "1/мин": 1 / 60}
_LEAST_ACTIVATION_J_MOL = 1000.0

Enthalpy = Annotated[float, in_own_units(_PER_MASS)]
_Density = Annotated[float, in_units(Kind.DENSITY), Field(ge=0)]


def parse_enthalpy(given: object) -> float:
    """Returns a heat for each unit of mass in J/kg, from a number with or without a unit."""
    return parse_in_own_units(given, _PER_MASS)


class Solid(Model):
    """The solid that a reaction leaves. A property that is left out keeps its virgin value."""

    specific_heat: SpecificHeat | None = None
    """A number, or [temperature, value] pairs."""
    conductivity: Conductivity | None = None
    """In any of the forms that the virgin conductivity can have."""
    emissivity: Share | None = None
    """The emissivity of a surface of this solid. The face's own value is the virgin one."""
    absorptivity: Share | None = None
    """The absorptivity of a surface of this solid. The face's own value is the virgin one."""
    formation_enthalpy: Enthalpy = 0.0
    """The enthalpy at 25 °C, if the virgin material has a `formation_enthalpy`."""


class CmaComponent(Model):
    """A component as CMA and FIAT describe it. Its densities are per m³ of the whole material."""

    virgin_density: Annotated[_Density, Positive]
    """The density of the component before it reacts."""
    char_density: _Density
    """The density of the component after it has reacted."""

    @model_validator(mode="after")
    def _loses_mass(self) -> Self:
        if self.char_density >= self.virgin_density:
            mend = "Leave out a component that does not react."
            raise KeyedError(("char_density",), "it must be below the virgin density", mend)
        return self


class Reaction(Model):
    """An Arrhenius reaction: dα/dt = A exp(−E / RT) (1 − α)^n, where α goes from 0 to 1."""

    share: Annotated[Share, Positive] | None = None
    """The mass that this reaction turns into gas, as a share of the virgin mass."""
    component: CmaComponent | None = None
    """Instead of `share`: the densities in CMA's form. `pre_exponential` is then CMA's too."""
    pre_exponential: Annotated[float, in_own_units(_PER_TIME), Positive]
    """The factor A."""
    activation_energy: Annotated[float, in_own_units(_PER_MOLE), Positive] | None = None
    """The energy E."""
    activation_temperature: Annotated[float, in_own_units({"K": 1}), Positive] | None = None
    """Instead of `activation_energy`: E / R."""
    order: Annotated[Number, Field(gt=0, le=20)] = 1.0
    """The exponent n."""
    heat: Enthalpy = 0.0
    """The heat that the reaction absorbs for each kilogram of gas. It is negative if released."""
    after: Annotated[int, Field(ge=1)] | None = None
    """The number of an earlier reaction whose product reacts here. 1 − α becomes α_earlier − α."""
    product: Solid | None = None
    """For reactions in series: the intermediate solid that this reaction leaves."""

    @model_validator(mode="after")
    def _check_forms(self) -> Self:
        for pair in (("share", "component"), ("activation_energy", "activation_temperature")):
            if sum(getattr(self, key) is None for key in pair) != 1:
                raise InputError(f"a reaction needs exactly one of {pair[0]!r} and {pair[1]!r}")
        if (self.activation_energy or math.inf) < _LEAST_ACTIVATION_J_MOL:
            cause = f"{self.activation_energy:g} J/mol is far too small for an activation energy"
            mend = f"A bare number is in J/mol. Did you mean '{self.activation_energy:g} kJ/mol'?"
            raise KeyedError(("activation_energy",), cause, mend)
        return self

    @property
    def activation_k(self) -> float:
        """E / R in K, whichever form was given."""
        return self.activation_temperature or (self.activation_energy or 0.0) / GAS_CONSTANT

    @property
    def rate_factor(self) -> float:
        """A in 1/s for the equation in α. CMA's A is multiplied by (1 − ρ_c / ρ_v)^(n − 1)."""
        if self.component is None:
            return self.pre_exponential
        lost = 1 - self.component.char_density / self.component.virgin_density
        return self.pre_exponential * math.pow(lost, self.order - 1)

    def density_loss(self, virgin_density: float) -> float:
        """Returns the mass in kg/m³ that the whole reaction turns into gas."""
        if self.component is None:
            return (self.share or 0.0) * virgin_density
        return self.component.virgin_density - self.component.char_density


@Takes(lambda f: f.pairs(f.quantity(Kind.TEMPERATURE), f.in_own_units(list(_PER_MASS))))
def _parse_enthalpies(given: object) -> tuple[tuple[float, float], ...]:
    if not isinstance(given, list | tuple) or len(given) < 2:
        raise InputError("two or more [temperature, enthalpy] pairs are needed here")
    return parse_pairs(given, Kind.TEMPERATURE, parse_enthalpy)


class PyrolysisGas(Model):
    """The gas, which leaves through the heated face at the temperature of the solid around it."""

    specific_heat: SpecificHeat = 1500.0
    """A number, or [temperature, value] pairs. It is not used if `enthalpy` is given."""
    enthalpy: (
        Annotated[tuple[tuple[float, float], ...], BeforeValidator(_parse_enthalpies)] | None
    ) = None
    """[temperature, enthalpy] pairs that include the formation enthalpy."""


class Charring(Model):
    """How a material decomposes. The material's own properties are those of the virgin state."""

    reactions: Annotated[tuple[Reaction, ...], Field(min_length=1)]
    """The reactions. They run in parallel, unless one has `after`."""
    char: Solid = Solid()
    """The solid that is left when all reactions are complete."""
    gas: PyrolysisGas = PyrolysisGas()
    """The pyrolysis gas."""
    formation_enthalpy: Enthalpy | None = None
    """The enthalpy of the virgin material at 25 °C. It replaces the `heat` of the reactions."""
    mixing: Literal["mass", "volume"] = "mass"
    """The fractions by which the conductivity and the optical properties of the solids mix."""

    @field_validator("reactions", mode="before")
    @classmethod
    def _not_too_many(cls, given: object) -> object:
        limits.REACTIONS.check(len(given) if isinstance(given, list | tuple) else 0)
        return given

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        last = len(self.reactions) - 1
        has_products = any(each.product for each in self.reactions)
        for index, each in enumerate(self.reactions):
            if (each.after or 0) > index:
                cause = f"reaction {index + 1} can only follow an earlier reaction"
                raise KeyedError(("reactions", index, "after"), cause, "The first has number 1.")
            if index == last and each.product:
                mend = "Give its properties under 'char'."
                cause = "the product of the last reaction is the char"
                raise KeyedError(("reactions", index, "product"), cause, mend)
            if has_products and ((each.after or 0) != index or not (each.product or index == last)):
                raise KeyedError(
                    ("reactions", index),
                    "intermediate products need all reactions to be in one series",
                    "Give each reaction but the first 'after', and each but the last 'product'.",
                )
        return self

    @model_validator(mode="after")
    def _check_heat_convention(self) -> Self:
        if self.formation_enthalpy is None:
            if self.gas.enthalpy or any(each.formation_enthalpy for each in self.solids):
                raise InputError(
                    "the gas or a solid has a formation enthalpy, but the virgin material has none",
                    mend="Add 'formation_enthalpy', or give each reaction its 'heat' instead.",
                )
            return self
        if self.gas.enthalpy is None:
            mend = "Add 'gas: {enthalpy: [[temperature, value], ...]}'."
            raise KeyedError(("formation_enthalpy",), "the gas needs its enthalpy too", mend)
        for index, each in enumerate(self.reactions):
            if each.heat:
                cause = "the formation enthalpies already contain the heat of pyrolysis"
                raise KeyedError(("reactions", index, "heat"), cause, "Remove one or the other.")
        return self

    def progress_after(self, temperatures: Floats, seconds: float) -> Floats:
        """Returns α, with the reactions on a last axis, after a time at each temperature in °C.

        It is exact for parallel reactions. One in a series converts its share of what was supplied.
        """
        kelvin, found = np.maximum(temperatures + ZERO_CELSIUS_K, 1.0), list[Floats]()
        for each in self.reactions:
            exposure = seconds * each.rate_factor * np.exp(-each.activation_k / kelvin)
            left = np.exp(-exposure)
            if each.order != 1:
                left = np.maximum(1 + (each.order - 1) * exposure, 0.0) ** (1 / (1 - each.order))
            found.append((1 - left) * (found[each.after - 1] if each.after else 1.0))
        return np.stack(found, axis=-1)

    @property
    def solids(self) -> tuple[Solid, ...]:
        """The intermediate products in their order, followed by the char."""
        return (*(each.product for each in self.reactions if each.product), self.char)
