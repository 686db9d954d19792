"""The quantities of the enclosure file, with their units and ranges."""

from typing import Annotated

from pydantic import Field

from heatbench.core import Kind
from heatbench.files import Temperature, in_own_units, in_units

MAX_TEMPERATURE_C = 1e5


_POSITIVE = Field(ge=1e-12, le=1e12)

Celsius = Annotated[Temperature, Field(le=MAX_TEMPERATURE_C)]
Heat = Annotated[float, in_units(Kind.POWER), Field(ge=-1e15, le=1e15)]
HeatFlux = Annotated[float, in_units(Kind.FLUX), Field(ge=-1e12, le=1e12)]
Film = Annotated[float, in_units(Kind.FILM_COEFFICIENT), _POSITIVE]
Conductivity = Annotated[float, in_units(Kind.CONDUCTIVITY), _POSITIVE]
Resistance = Annotated[float, in_units(Kind.THERMAL_RESISTANCE), Field(ge=0, le=1e12)]
SpecificHeat = Annotated[float, in_units(Kind.SPECIFIC_HEAT), _POSITIVE]
Conductance = Annotated[
    float, in_own_units({"W/K": 1, "kW/K": 1e3, "Вт/К": 1, "кВт/К": 1e3}), _POSITIVE
]
Viscosity = Annotated[
    float, in_own_units({"Pa s": 1, "cP": 1e-3, "Па с": 1, "сП": 1e-3}), _POSITIVE
]
MassFlow = Annotated[
    float,
    in_own_units(
        {"kg/s": 1, "g/s": 1e-3, "kg/min": 1 / 60, "kg/h": 1 / 3600, "t/h": 1 / 3.6}
        | {"кг/с": 1, "г/с": 1e-3, "кг/мин": 1 / 60, "кг/ч": 1 / 3600, "т/ч": 1 / 3.6}
    ),
    _POSITIVE,
]
PerLength = Annotated[
    float,
    in_own_units({"1/m": 1, "/m": 1, "m-1": 1, "1/cm": 1e2, "1/mm": 1e3, "1/м": 1, "м-1": 1}),
    Field(ge=0, le=1e6),
]
