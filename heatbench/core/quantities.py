"""Parsing of numbers with units, such as `20 mm`, `0,7`, `70 кВт/м²` and `1:30:00`."""

import math
import re
from collections.abc import Mapping, Sequence

from heatbench.core.errors import InputError
from heatbench.core.units import ZERO_CELSIUS_K, Kind, Unit, find_unit, plain_spelling, units_of

NUMBER_PATTERN = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
CLOCK_PATTERN = r"([0-9]{1,9}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)"

_NUMBER_THEN_UNIT = re.compile(rf"({NUMBER_PATTERN})\s*(.*)", re.DOTALL)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_CLOCK = re.compile(CLOCK_PATTERN)


def split_quantity(value: object) -> tuple[float, str]:
    """Returns the number in a value, and the text that follows the number."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number, rest = float(value), ""
    else:
        text = value.strip().replace("−", "-") if isinstance(value, str) else ""
        match = _NUMBER_THEN_UNIT.fullmatch(text)
        if match is None:
            raise InputError(f"a number is needed here, not {_describe(value)}")
        digits, rest = match.groups()
        if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
            raise InputError(
                f"the comma in {digits!r} could mark decimals or thousands",
                mend=f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}.",
            )
        number = float(digits.replace(",", "."))
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number")
    return number, rest


def parse_number(value: object) -> float:
    """Returns a number that is written without a unit."""
    number, rest = split_quantity(value)
    if rest:
        raise InputError(f"a plain number is needed here, not {value!r}")
    return number


def parse_any_quantity(value: object, kinds: Sequence[Kind]) -> tuple[float, Unit]:
    """Returns a value in its base unit, and the unit in which it was written.

    The unit may be of any of `kinds`. A bare number is in the base unit of the first kind.
    """
    if Kind.TIME in kinds and isinstance(value, str) and (clock := _CLOCK.fullmatch(value.strip())):
        hours, minutes, seconds = map(float, clock.groups())
        return 3600 * hours + 60 * minutes + seconds, units_of(Kind.TIME)[0]
    number, spelling = split_quantity(value)
    found = (find_unit(spelling, kind) for kind in kinds)
    unit = next(filter(None, found), None) if spelling else units_of(kinds[0])[0]
    if unit is None:
        symbols = ", ".join(each.symbol for kind in kinds for each in units_of(kind))
        raise InputError(
            f"{spelling!r} in {value!r} is not a unit of {' or '.join(kinds)}",
            mend=f"Use one of: {symbols}.",
        )
    in_base = unit.to_base(number)
    if not math.isfinite(in_base):
        raise InputError(f"{value!r} is too large")
    if unit.kind is Kind.TEMPERATURE and in_base < -ZERO_CELSIUS_K:
        raise InputError(f"{value!r} is below absolute zero")
    return in_base, unit


def parse_quantity(value: object, kind: Kind) -> float:
    """Returns a value in the base unit of `kind` (SI, or °C), which a bare number has already."""
    return parse_any_quantity(value, [kind])[0]


def parse_in_own_units(value: object, scales: Mapping[str, float]) -> float:
    """Returns the SI value of a quantity that has no `Kind`. `scales` maps units to SI factors."""
    number, spelling = split_quantity(value)
    known = {"": 1.0} | {_normalised(name): scale for name, scale in scales.items()}
    if (key := _normalised(spelling)) not in known:
        mend = f"Use one of: {', '.join(filter(str.isascii, scales))}."
        raise InputError(f"{spelling!r} in {value!r} is not a unit of this quantity", mend=mend)
    return number * known[key]


def _normalised(spelling: str) -> str:
    """Normalises a unit. Everything after the first slash divides, so kg/m/s is kg/(m s)."""
    above, slash, below = plain_spelling(spelling).replace(".", "").casefold().partition("/")
    return above + slash + below.replace("/", "")


def _describe(value: object) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a block of keys"
    return repr(value)
