"""Parses vapour permeability and vapour resistance in the units of the building codes."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from heatbench.core import InputError, parse_in_own_units
from heatbench.files import Positive, Takes

_MG_PER_HOUR = 1e-6 / 3600
STILL_AIR_PERMEABILITY = 2e-10
_MOST_PERMEABILITY = 100 * STILL_AIR_PERMEABILITY
_LEAST_VAPOUR_RESISTANCE = 1e3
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
