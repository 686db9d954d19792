"""The base class of all sensor blocks in a bench file, and the parsing of calibration points."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator

from heatbench.core import (
    Floats,
    InputError,
    Kind,
    Unit,
    find_unit,
    parse_any_quantity,
    split_quantity,
    units_of,
)
from heatbench.files import Forms, KeyedError, Keys, Model, Takes, pinned_on
from heatbench.sensors.piecewise import Polyline
from heatbench.sensors.sensor import Sensor

# Nothing real is measured outside these sizes, and within them no arithmetic overflows.
LARGEST = 1e30
_SMALLEST = 1e-30
_LEAST_STEP_SHARE = 1e-9


class Block(Model):
    """The description of a sensor in a bench file."""

    NAMES: ClassVar[dict[str, dict[str, str]]]
    """For each name in a bench file, the keys that it sets: `type`, and sometimes more."""

    type: str
    """The sensor's type, such as XA, Pt100, rtd, flux, bridge, linear, log or direct."""

    @staticmethod
    def named(*types: str) -> dict[str, dict[str, str]]:
        """Returns `NAMES` from each type's space-separated names. The first is the stored one."""
        return {name: {"type": names.split()[0]} for names in types for name in names.split()}

    @abstractmethod
    def sensor(self) -> Sensor:
        """Returns the sensor that this block describes, or raises `KeyedError`."""


def _check_magnitude(number: float) -> float:
    if number and not _SMALLEST <= abs(number) <= LARGEST:
        raise InputError(f"{number:g} is too {'large' if abs(number) > 1 else 'small'}")
    return number


@Takes(Forms.any_quantity)
def _as_text(given: object) -> str:
    number, spelling = split_quantity(given)
    return f"{_check_magnitude(number)!r} {spelling}".strip()


def _two_items(given: object) -> object:
    if not isinstance(given, list | tuple) or len(given) != 2:
        mend = "Write it as [first, second], with a point for decimals."
        raise InputError("a pair is needed here", mend=mend)
    return given


# Kept with its unit as text, so that it reads back to the same bits.
Quantity = Annotated[str, BeforeValidator(_as_text)]
Pair = Annotated[tuple[Quantity, Quantity], BeforeValidator(_two_items)]
Points = tuple[Pair, ...]


def unit_named(symbol: str, kind: Kind) -> Unit:
    """Returns the unit of this kind with exactly this symbol."""
    return next(unit for unit in units_of(kind) if unit.symbol == symbol)


MILLIVOLT = unit_named("mV", Kind.VOLTAGE)


def base_unit(kind: Kind) -> Unit:
    """Returns the unit in which values of this kind are stored: SI, or °C."""
    return units_of(kind)[0]


def in_unit(quantity: str, unit: Unit, keys: Keys) -> float:
    """Returns a quantity as a number in `unit`. A bare number is in the base unit."""
    with pinned_on(*keys):
        in_base, written_in = parse_any_quantity(quantity, [unit.kind])
    return split_quantity(quantity)[0] if written_in == unit else unit.from_base(in_base)


def column(points: Points, index: int, unit: Unit, key: str) -> Floats:
    """Returns one column of the calibration points as numbers in `unit`."""
    rows = enumerate(points)
    return np.array([in_unit(point[index], unit, (key, row, index)) for row, point in rows])


def interval(pair: tuple[str, str], unit: Unit, keys: Keys) -> tuple[float, float]:
    """Returns a [low, high] pair as numbers in `unit`, and checks their order."""
    low, high = (in_unit(each, unit, (*keys, index)) for index, each in enumerate(pair))
    if not _is_clearly_less(low, high):
        raise KeyedError(keys, "the first must be less than the second", "Write [low, high].")
    return low, high


def kind_of(quantities: Iterable[str], kinds: Sequence[Kind], what: str, keys: Keys) -> Kind:
    """Returns which of `kinds` the quantities have, from the first one with a unit."""
    if len(kinds) == 1:
        return kinds[0]
    spelling = next(filter(None, (split_quantity(each)[1] for each in quantities)), "")
    if not spelling:
        raise KeyedError(keys, f"the {what} have no unit", "Write it after each number.")
    return unit_among(spelling, kinds, keys).kind


def unit_among(spelling: str, kinds: Sequence[Kind], keys: Keys) -> Unit:
    """Returns the unit with this spelling, which must be of one of `kinds`."""
    unit = next(filter(None, (find_unit(spelling, kind) for kind in kinds)), None)
    if unit is None:
        raise KeyedError(keys, f"{spelling!r} is not a unit of {' or '.join(kinds)}")
    return unit


def calibration(signals: Floats, values: Floats, key: str) -> Polyline:
    """Returns the value as a function of the signal, from monotonic points in any order."""
    if len(signals) < 2:
        raise KeyedError((key,), "a calibration needs at least two points")
    order = np.argsort(signals, kind="stable")
    sign = 1 if values[order[-1]] > values[order[0]] else -1
    for before, row in zip(order[:-1].tolist(), order[1:].tolist(), strict=True):
        if not _is_clearly_less(signals[before], signals[row]):
            cause = f"points {before + 1} and {row + 1} have the same signal"
            raise KeyedError((key, row), cause, "Remove one, or enter their mean.")
        if not _is_clearly_less(sign * values[before], sign * values[row]):
            cause = f"the curve is flat or turns back between points {before + 1} and {row + 1}"
            raise KeyedError((key, row), cause, "Check both against the certificate.")
    return Polyline(signals[order], values[order])


def _is_clearly_less(low: float, high: float) -> bool:
    return high - low > _LEAST_STEP_SHARE * max(abs(low), abs(high))
