"""A material property: a constant, or a piecewise linear function of temperature."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import BeforeValidator

from heatbench.core import Floats, InputError, Kind, parse_quantity, pretty_symbol, units_of
from heatbench.files import Takes, pinned_on

Property: TypeAlias = float | tuple[tuple[float, float], ...]


def parse_property(given: object, kind: Kind, signed: bool = False) -> Property:
    """Reads a number, or [temperature, value] pairs in rising order, into SI units and °C."""
    parse_value = partial(_parse_value, kind=kind, signed=signed)
    if isinstance(given, list | tuple):
        return parse_pairs(given, Kind.TEMPERATURE, parse_value)
    return parse_value(given)


def parse_pairs(
    given: Sequence[object],
    over: Kind,
    parse_value: Callable[[object], float],
    may_jump: bool = False,
) -> tuple[tuple[float, float], ...]:
    """Reads pairs with rising temperatures or times. With `may_jump`, one may occur twice."""
    if not given:
        raise InputError("the list is empty", mend=f"Give a number, or [{over}, value] pairs.")
    points: list[tuple[float, float]] = []
    for index, pair in enumerate(given):
        with pinned_on(index):
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                mend = "Write the list as [[20, 6.7], [120, 7.8]], with points for decimals."
                raise InputError(f"a pair [{over}, value] is needed here", mend=mend)
            at, value = parse_quantity(pair[0], over), parse_value(pair[1])
            before = points[-1][0] if points else -math.inf
            if at < before or (at == before and not may_jump):
                unit = pretty_symbol(units_of(over)[0].symbol)
                mend = f"List the {over}s in rising order{'' if may_jump else ', each once'}."
                raise InputError(f"{at:g} {unit} comes after {before:g} {unit}", mend=mend)
        points.append((at, value))
    return tuple(points)


def _parse_value(given: object, kind: Kind, signed: bool) -> float:
    value = parse_quantity(given, kind)
    if value <= 0 and not signed:
        raise InputError(f"the {kind} must be above zero, not {given!r}")
    return value


def values_at(quantity: Property, temperatures: Floats) -> Floats:
    """Evaluates a property at temperatures in °C. It is constant outside its table."""
    if isinstance(quantity, tuple):
        knots, values = np.transpose(quantity)
        return np.asarray(np.interp(temperatures, knots, values))
    return np.full(len(temperatures), quantity, dtype=float)


def knots_of(quantities: Iterable[Property]) -> Floats:
    """Returns the table temperatures of all these properties in °C, or [0] if there are none."""
    knots = {knot for each in quantities if isinstance(each, tuple) for knot, _ in each}
    return np.array(sorted(knots) or [0.0])


def _in_units(kind: Kind, signed: bool = False) -> BeforeValidator:
    takes = Takes(
        lambda f: f.either(
            f.quantity(kind), f.pairs(f.quantity(Kind.TEMPERATURE), f.quantity(kind))
        )
    )
    return BeforeValidator(takes(partial(parse_property, kind=kind, signed=signed)))


Density = Annotated[Property, _in_units(Kind.DENSITY)]
SpecificHeat = Annotated[Property, _in_units(Kind.SPECIFIC_HEAT)]
AxialConductivity = Annotated[Property, _in_units(Kind.CONDUCTIVITY)]
CrossConductivity = Annotated[Property, _in_units(Kind.CONDUCTIVITY, signed=True)]
