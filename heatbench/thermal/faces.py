"""Boundary conditions: radiation, convection or a prescribed temperature."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, get_args

from heatbench.core import ZERO_CELSIUS_K, Floats, InputError, suggest

Side: TypeAlias = Literal["front", "back", "left", "right", "edges"]
Orientation: TypeAlias = Literal["vertical", "up", "down"]

SIDES: tuple[Side, ...] = ("front", "back", "left", "right")
"""The faces of a plate or a ring. A shell has a front, a back and `edges`, which is its rim."""
STEFAN_BOLTZMANN = 5.670374419e-8
STANDARD_PRESSURE = 101325.0


class Gas(NamedTuple):
    """An ideal gas. Viscosity and conductivity are at 0 °C, and follow Sutherland's law."""

    gas_constant: float
    prandtl: float
    viscosity: float
    viscosity_sutherland_k: float
    conductivity: float
    conductivity_sutherland_k: float

    def conductivity_at(self, kelvin: Floats) -> Floats:
        """Returns the conductivity in W/(m K) at temperatures in K."""
        constant = self.conductivity_sutherland_k
        rise = (kelvin / ZERO_CELSIUS_K) ** 1.5 * (ZERO_CELSIUS_K + constant) / (kelvin + constant)
        return self.conductivity * rise


# Fitted to CoolProp 8.1 from 250 to 1000 K: viscosity within 1 %, the rest within 4 %.
GASES = {
    "air": Gas(287.05, 0.71, 1.715e-5, 132.0, 0.02411, 201.0),
    "nitrogen": Gas(296.80, 0.705, 1.650e-5, 128.0, 0.02343, 228.0),
}


@dataclass(frozen=True)
class NaturalConvection:
    """A film coefficient that follows the face's own temperature, point by point.

    `orientation` is the way that the face looks. `length` is the height of a vertical face, or
    the area over the perimeter of a horizontal one. `factor` multiplies the coefficient.
    """

    gas: Literal["air", "nitrogen"]
    length: float
    orientation: Orientation
    pressure: float = STANDARD_PRESSURE
    factor: float = 1.0

    def __post_init__(self) -> None:
        if self.gas not in GASES:
            raise InputError(f"there is no gas {self.gas!r}", mend=suggest(self.gas, GASES))
        if self.orientation not in get_args(Orientation):
            mend = suggest(self.orientation, get_args(Orientation))
            raise InputError(f"there is no orientation {self.orientation!r}", mend=mend)
        if not 0 < self.length < math.inf:
            raise InputError(f"the length for convection must be above zero, not {self.length}")
        _check_from(0, self.pressure, "the pressure")
        _check_from(0, self.factor, "the factor on convection")


@dataclass(frozen=True)
class Face:
    """A boundary, insulated unless it is given losses or a `temperature` to be held at.

    It loses ε σ (T⁴ − T_ambient⁴) + h (T − T_ambient), where h is `convection`. On a charring
    layer, `emissivity` and `absorptivity` are those of the virgin surface. The absorbed flux that
    you give is then multiplied by the present absorptivity over `absorptivity`, if that is stated.
    `emissivity_factor` is a correction that `emissivity` includes, and that the char gets too.
    """

    emissivity: float = 0.0
    convection: float | NaturalConvection = 0.0
    ambient: float = 20.0
    temperature: float | None = None
    absorptivity: float | None = None
    emissivity_factor: float = 1.0

    def __post_init__(self) -> None:
        if self.absorptivity is not None and not 0 < self.absorptivity <= 1:
            cause = f"the absorptivity must be above 0 and at most 1, not {self.absorptivity}"
            raise InputError(cause)
        if not 0 <= self.emissivity <= 1:
            raise InputError(f"the emissivity must be from 0 to 1, not {self.emissivity}")
        if not 0 < self.emissivity_factor < math.inf:
            cause = f"the factor on the emissivity must be above 0, not {self.emissivity_factor}"
            raise InputError(cause)
        if not isinstance(self.convection, NaturalConvection):
            _check_from(0, self.convection, "the film coefficient")
        _check_from(-ZERO_CELSIUS_K, self.ambient, "the ambient temperature")
        if self.temperature is not None:
            _check_from(-ZERO_CELSIUS_K, self.temperature, "the held temperature")
            if self.emissivity or self.convection:
                raise InputError("a face held at a temperature takes no emissivity or convection")

    @property
    def insulated(self) -> bool:
        """Whether the face has no heat losses and no prescribed temperature."""
        film = self.convection
        cooled = film.pressure * film.factor if isinstance(film, NaturalConvection) else film
        return not (self.emissivity or cooled) and self.temperature is None


def _check_from(lowest: float, value: float, what: str) -> None:
    if not lowest <= value < math.inf:
        raise InputError(f"{what} must be a finite number from {lowest:g} up, not {value}")
