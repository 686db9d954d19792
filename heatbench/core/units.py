"""Physical units and their spellings in Latin and Cyrillic letters.

Inside the program every value is in its base unit: SI, except that temperature is in °C.
"""

import math
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from heatbench.core.arrays import Floats
from heatbench.core.compound_units import Dimension, parse_compound_unit

ZERO_CELSIUS_K = 273.15
ROOM_C = 20.0
TIME_SLACK_S = 1e-6
"""Tick times are sums of rounded numbers, so a due time counts as reached within this."""

MASS_UNITS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "ug": 1e-9, "µg": 1e-9, "μg": 1e-9}
"""The units of mass, in kg. They have no `Kind`, because g in a log can be an acceleration."""
MASS_UNITS |= {"кг": 1.0, "г": 1e-3, "мг": 1e-6, "мкг": 1e-9}

Values = TypeVar("Values", float, Floats)


class Kind(StrEnum):
    """The physical quantity that a unit measures. The value is its name in messages."""

    TIME = "time"
    FREQUENCY = "frequency"
    LENGTH = "length"
    ANGLE = "angle"
    TEMPERATURE = "temperature"
    TEMPERATURE_DIFFERENCE = "temperature difference"
    FRACTION = "share"
    SWITCH = "switch state"
    POWER = "power"
    FLUX = "heat flux"
    PRESSURE = "pressure"
    VOLTAGE = "voltage"
    CURRENT = "current"
    RESISTANCE = "resistance"
    BRIDGE_RATIO = "bridge output"
    DENSITY = "density"
    SPECIFIC_HEAT = "specific heat"
    CONDUCTIVITY = "conductivity"
    FILM_COEFFICIENT = "film coefficient"
    THERMAL_RESISTANCE = "thermal resistance"
    TEMPERATURE_RATE = "rate of temperature"
    FLUX_RATE = "rate of heat flux"
    FRACTION_RATE = "rate of power"
    TEMPERATURE_GAIN = "gain on temperature"
    FLUX_GAIN = "gain on heat flux"


@dataclass(frozen=True)
class Unit:
    """A unit of measurement. The value in the base unit is value * scale + offset."""

    symbol: str
    kind: Kind
    scale: float = 1.0
    offset: float = 0.0

    def to_base(self, value: Values) -> Values:
        """Converts a value from this unit to the base unit (SI, or °C)."""
        return value * self.scale + self.offset

    def from_base(self, value: Values) -> Values:
        """Converts a value from the base unit (SI, or °C) to this unit."""
        return (value - self.offset) / self.scale


_CELSIUS = (
    "degC °C C oC 0C deg.C celsius degreeC degreesC degCelsius degreesCelsius градC град.C гр.C"
    " Cel GradC Grad.C °С С оС oС 0С градС град.С грС гр.С град.Цельсия градусыЦельсия"
)
_KELVIN = "K kelvin kelvins degK deg.K °K К °К град.К кельвин"

# Each entry is the symbol, then its other spellings. The first entry of a kind is its base unit.
_SPELLINGS: dict[Kind, dict[str, float | tuple[float, float]]] = {
    Kind.TIME: {
        "s sec secs second seconds Sekunden sek с c сек секунд секунды": 1,
        "ms msec millisecond milliseconds мс мсек": 1e-3,
        "us μs мкс": 1e-6,
        "min mins minute minutes Minuten мин минут минуты": 60,
        "h hr hrs hour hours Stunden ч час часы часов": 3600,
        "d day days сут сутки": 86400,
    },
    Kind.FREQUENCY: {"Hz Гц": 1, "kHz кГц": 1e3},
    Kind.LENGTH: {
        "m м": 1,
        "cm см": 1e-2,
        "mm мм": 1e-3,
        "um μm мкм": 1e-6,
        "in inch inches": 0.0254,
        "ft feet": 0.3048,
    },
    Kind.ANGLE: {"rad рад": 1, "deg ° degree degrees град": math.pi / 180},
    Kind.TEMPERATURE: {
        _CELSIUS: 1,
        _KELVIN: (1, -ZERO_CELSIUS_K),
        "degF °F F oF deg.F degreeF degreesF fahrenheit": (5 / 9, -160 / 9),
        "degR °R rankine": (5 / 9, -ZERO_CELSIUS_K),
    },
    Kind.TEMPERATURE_DIFFERENCE: {_KELVIN: 1, _CELSIUS: 1, "mK мК": 1e-3},
    Kind.FRACTION: {"1 -": 1, "% percent pct %RH проц": 1e-2},
    Kind.SWITCH: {"bit": 1},
    Kind.POWER: {"W Вт": 1, "mW мВт": 1e-3, "kW кВт": 1e3, "MW МВт": 1e6},
    Kind.FLUX: {
        "W/m2 Wm-2 Вт/м2 Вт/кв.м Вт/м.кв": 1,
        "mW/m2 мВт/м2": 1e-3,
        "kW/m2 kWm-2 кВт/м2 кВт/кв.м кВт/м.кв": 1e3,
        "W/cm2 Wcm-2 Вт/см2 Вт/кв.см": 1e4,
        "MW/m2 МВт/м2": 1e6,
        "BTU/ft2s BTU/ft2/s BTU/sft2": 1055.05585262 / 0.3048**2,
        "BTU/ft2h BTU/ft2/h BTU/hft2": 1055.05585262 / 0.3048**2 / 3600,
    },
    Kind.PRESSURE: {
        "Pa Па": 1,
        "mPa мПа": 1e-3,
        "hPa гПа": 1e2,
        "kPa кПа": 1e3,
        "MPa МПа": 1e6,
        "mbar мбар": 1e2,
        "bar бар": 1e5,
        "Torr mmHg торр ммрт.ст": 101325 / 760,
        "mTorr": 101325 / 760e3,
        "atm атм": 101325,
        "psi psia": 4.4482216152605 / 0.0254**2,
        "inHg": 3386.389,
        "inH2O": 249.0889,
    },
    Kind.VOLTAGE: {"V volt volts Vdc Vac VoltDC В": 1, "mV mVdc мВ": 1e-3, "uV μV мкВ": 1e-6},
    Kind.CURRENT: {"A amps AmpDC А": 1, "mA мА": 1e-3, "uA μA мкА": 1e-6},
    Kind.RESISTANCE: {"ohm ohms Ω Ом": 1, "mohm mΩ мОм": 1e-3, "kohm kΩ кОм": 1e3},
    Kind.BRIDGE_RATIO: {"V/V В/В": 1, "mV/V мВ/В": 1e-3, "uV/V μV/V мкВ/В": 1e-6},
    Kind.DENSITY: {"kg/m3 кг/м3": 1, "g/cm3 г/см3": 1e3},
    Kind.SPECIFIC_HEAT: {"J/kgK J/kg/K Дж/кгК": 1, "kJ/kgK kJ/kg/K J/gK кДж/кгК": 1e3},
    Kind.CONDUCTIVITY: {"W/mK W/m/K Вт/мК": 1},
    Kind.FILM_COEFFICIENT: {"W/m2K W/m2/K Вт/м2К": 1},
    Kind.THERMAL_RESISTANCE: {"m2K/W Km2/W м2К/Вт": 1},
    Kind.TEMPERATURE_RATE: {
        "K/s degC/s °C/s C/s К/с °С/с °C/с": 1,
        "K/min degC/min °C/min C/min К/мин °С/мин °C/мин": 1 / 60,
        "K/h degC/h °C/h C/h К/ч °С/ч °C/ч": 1 / 3600,
    },
    Kind.FLUX_RATE: {
        "W/m2/s W/m2s Вт/м2/с": 1,
        "kW/m2/s kW/m2s кВт/м2/с": 1e3,
        "kW/m2/min кВт/м2/мин": 1e3 / 60,
    },
    Kind.FRACTION_RATE: {"1/s": 1, "%/s %/с": 1e-2, "%/min %/мин": 1e-2 / 60},
    Kind.TEMPERATURE_GAIN: {"1/K": 1, "%/K %/degC %/°C %/К": 1e-2},
    Kind.FLUX_GAIN: {"m2/W": 1, "%/(kW/m2) %/кВт/м2": 1e-5},
}


# A wrong code page garbles the degree sign. A Chinese one also swallows the letter after it.
_GARBLED_DEGREE_SIGN = re.compile(r"(?:[ÂВ]°|ï¿1⁄2|\ufffd+|[∞ø?ー¡›ß掳\u309a]|^>)(?=[CF]\b)")
_DEGREE_SPELLINGS = {"癈": "°C", "癋": "°F", "C°": "°C", "F°": "°F"}
_KIND_OF_DIMENSION: dict[Dimension, Kind] = {
    (2, 1, -3, 0): Kind.POWER,
    (0, 1, -3, 0): Kind.FLUX,
    (-1, 1, -2, 0): Kind.PRESSURE,
    (-3, 1, 0, 0): Kind.DENSITY,
    (2, 0, -2, -1): Kind.SPECIFIC_HEAT,
    (1, 1, -3, -1): Kind.CONDUCTIVITY,
    (0, 1, -3, -1): Kind.FILM_COEFFICIENT,
    (0, -1, 3, 1): Kind.THERMAL_RESISTANCE,
    (0, 0, -1, 1): Kind.TEMPERATURE_RATE,
}


def plain_spelling(spelling: str) -> str:
    """Returns a unit's spelling without blanks, brackets and multiplication signs."""
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°").replace("˚", "°"))
    text = _GARBLED_DEGREE_SIGN.sub("°", _DEGREE_SPELLINGS.get(text, text))
    return re.sub(r"[\s^·⋅*()\[\]]", "", text).replace("−", "-").rstrip(".")


def _index() -> tuple[dict[str, list[Unit]], dict[str, list[Unit]], dict[Kind, list[Unit]]]:
    exact, folded, by_kind = defaultdict(list), defaultdict(list), defaultdict(list)
    for kind, entries in _SPELLINGS.items():
        for spellings, factor in entries.items():
            scale, offset = factor if isinstance(factor, tuple) else (factor, 0.0)
            unit = Unit(spellings.split()[0], kind, float(scale), float(offset))
            by_kind[kind].append(unit)
            for spelling in map(plain_spelling, spellings.split()):
                exact[spelling].append(unit)
                folded[spelling.casefold()].append(unit)
    return dict(exact), dict(folded), dict(by_kind)


_EXACT, _FOLDED, _BY_KIND = _index()


def find_unit(spelling: str, kind: Kind | None = None) -> Unit | None:
    """Returns the unit with this spelling, or None.

    Letter case matters only where it separates two units (mW, MW). Without `kind`, K and °C are
    temperatures, not temperature differences.
    """
    plain = plain_spelling(spelling)
    for candidates in (_EXACT.get(plain, []), _FOLDED.get(plain.casefold(), [])):
        if kind is None:
            found = {unit for unit in candidates if unit.kind is not Kind.TEMPERATURE_DIFFERENCE}
        else:
            found = {unit for unit in candidates if unit.kind is kind}
        if found:
            return found.pop() if len(found) == 1 else None
    return _compound_unit(spelling, kind) if len(plain) < 30 else None


def _compound_unit(spelling: str, wanted: Kind | None) -> Unit | None:
    scale, dimension = parse_compound_unit(spelling) or (1.0, ())
    kind = _KIND_OF_DIMENSION.get(dimension)
    # Energy per volume has the dimension of a pressure, but is another quantity.
    if (
        kind is None
        or wanted not in (None, kind)
        or (kind is Kind.PRESSURE and re.search("J|cal|(?i:btu)", spelling))
    ):
        return None
    listed = (unit for unit in _BY_KIND[kind] if math.isclose(unit.scale, scale))
    return next(listed, Unit(spelling.strip(), kind, scale))


def units_of(kind: Kind) -> list[Unit]:
    """Returns all units of a kind, with the base unit first."""
    return list(_BY_KIND[kind])


def spellings_of(kind: Kind) -> list[str]:
    """Returns all accepted spellings of the units of a kind, in the form of `plain_spelling`."""
    return [plain_spelling(each) for spellings in _SPELLINGS[kind] for each in spellings.split()]


_DISPLAY_SYMBOLS = {Kind.FLUX: "kW/m2", Kind.FRACTION: "%", Kind.LENGTH: "mm", Kind.ANGLE: "deg"}


def display_unit(kind: Kind) -> Unit:
    """Returns the unit in which a quantity of this kind is shown to the user."""
    wanted = _DISPLAY_SYMBOLS.get(kind)
    return next(unit for unit in _BY_KIND[kind] if wanted in (None, unit.symbol))


def pretty_symbol(symbol: str) -> str:
    """Returns a unit's symbol for display: °C for degC, m² for m2."""
    return symbol.replace("degC", "°C").replace("degF", "°F").replace("m2", "m²")


def format_quantity(value: float, kind: Kind) -> str:
    """Formats a value in the base unit for a message, such as '70 kW/m²'."""
    if kind is Kind.SWITCH:
        return "on" if value >= 0.5 else "off"
    unit = display_unit(kind)
    return f"{unit.from_base(value):.5g} {pretty_symbol(unit.symbol)}"
