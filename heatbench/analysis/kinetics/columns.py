"""Finds the temperature and the mass of the sample among the columns of a TGA export."""

import re

import numpy as np

from heatbench.core import MASS_UNITS, ZERO_CELSIUS_K, Floats, InputError, Kind, option
from heatbench.files.tables import Column, Table

_PERCENT = re.compile(r"(?:wt|mass|мас+)?\.? ?%|pct|percent")
_NAMES_MASS = re.compile(r"mass|weight|gewicht|масс|\b(?:m|w|wt|tga?|вес|тга?)\b")
_NAMES_OTHER = re.compile(
    r"deriv|\bd ?(?:tg|m|w|mass|weight|t|ta|sc)\b|rate|mlr|flow|diff|baseline|blank"
    r"|uncert|\b(?:uc|std|sd)\b|дтг|дта|скорост|производн|разност|расход"
)
_NAMES_TEMPERATURE = re.compile(r"temp|темп|\b(?:t|ts|т)\b")
_NAMES_SAMPLE = re.compile(r"sample|specimen|probe|образ|\bt ?s\b")
_NAMES_SURROUNDINGS = re.compile(
    r"furnace|oven|ofen|program|set ?point|\bref|\bt ?[rf]\b|ambient|room|balance|печ|програм|задан"
)
_AGREEMENT = 0.003
"""Two columns show the same mass if they differ by less than this share of the first mass."""
_NEAR_ZERO = 0.1
"""A column shows a change of mass if it starts below this share of its range."""


def sample_temperature(table: Table, name: str | None) -> tuple[Floats, list[str]]:
    """Returns the temperature of the sample in K, and notes on the choice of its column."""
    column, notes = (table.column(name), []) if name else _choose_temperature(table)
    place = f"{table.source}, column {column.name!r}"
    if column.unit is None or column.unit.kind is not Kind.TEMPERATURE:
        mend = f"Put K or °C in its heading, or give {option('column_units', {column.name: 'K'})}."
        raise InputError("the column has no unit of temperature", place, mend)
    kelvins = column.unit.to_base(column.values) + ZERO_CELSIUS_K
    if (is_wrong := (kelvins < 100) | (kelvins > 4000)).any():
        row = int(is_wrong.argmax())
        cause = f"{column.values[row]:g} {column.unit_text} cannot be the temperature of the sample"
        raise InputError(cause, table.place(row, column.name), "Check the unit of the column.")
    return kelvins, notes


def sample_mass(
    table: Table, name: str | None, initial_mass: float | None
) -> tuple[Floats, list[str]]:
    """Returns the mass of the sample in any unit, and notes on how it was read.

    `initial_mass` is in kg. It is needed only for a column that holds the change of mass.
    """
    if name:
        return _as_mass(table, table.column(name), initial_mass)
    measured = [each for each in _readings(table) if _may_be_mass(each)]
    named = [each for each in measured if _NAMES_MASS.search(_words(each))]
    found = named or [each for each in measured if _unit_of(each) in MASS_UNITS]
    if not found:
        raise _not_found(table, "mass", "Head it 'mass [mg]' or 'mass [%]'")
    found = [each for each in found if not _is_change(each.values)] or found
    # Of columns that agree, the one with the most digits is the best.
    found.sort(key=lambda each: -len(np.unique(each.values)))
    (mass, notes), *others = (_as_mass(table, each, initial_mass) for each in found)
    for other, _ in others:
        if np.nanmax(abs(other / np.nanmax(other) - mass / np.nanmax(mass))) > _AGREEMENT:
            raise _ambiguous(table, "mass", found)
    return mass, notes


def _choose_temperature(table: Table) -> tuple[Column, list[str]]:
    readings = _readings(table)
    found = [each for each in readings if each.unit and each.unit.kind is Kind.TEMPERATURE]
    found += [it for it in readings if not it.unit_text and _NAMES_TEMPERATURE.search(_words(it))]
    if not found:
        raise _not_found(table, "temperature", "Head it 'T [°C]' or 'T [K]'")
    own = [each for each in found if not _NAMES_SURROUNDINGS.search(_words(each))]
    best = [each for each in own if _NAMES_SAMPLE.search(_words(each))] or own or found
    if len(best) > 1 and not _are_one_temperature(best):
        raise _ambiguous(table, "temperature", best)
    if len(found) == 1 and own:
        return best[0], []
    return best[0], [f"Column {best[0].name!r} is taken as the temperature of the sample."]


def _are_one_temperature(columns: list[Column]) -> bool:
    """Whether the columns hold the same readings, such as in °C and in K."""
    celsius = [each.unit.to_base(each.values) for each in columns if each.unit]
    return len(celsius) == len(columns) and not (np.ptp(celsius, axis=0) > 0.2).any()


def _readings(table: Table) -> list[Column]:
    filled = (each for each in table.columns if np.isfinite(each.values).any())
    return [each for each in filled if not _NAMES_OTHER.search(_words(each))]


def _words(column: Column) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_\d]", " ", column.name).casefold()


def _unit_of(column: Column) -> str:
    """The unit as written, which may also be the end of a name such as `mass_mg`."""
    if column.unit_text:
        return column.unit_text.casefold()
    last = re.split(r"[ _/(\[,]+", column.name.casefold().rstrip(")]"), maxsplit=9)[-1]
    if last in MASS_UNITS or _PERCENT.fullmatch(last):
        return last
    is_rate = re.search(r"[ _/](?:s|min|k|c|°c)$", column.name.casefold())
    return "rate" if is_rate else ""


def _may_be_mass(column: Column) -> bool:
    unit = _unit_of(column)
    is_ratio = unit in ("", "1", "-", "g/g", "mg/mg") or _PERCENT.fullmatch(unit)
    return bool(is_ratio or unit in MASS_UNITS)


def _is_change(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and abs(known[0]) < _NEAR_ZERO * np.ptp(known))


def _as_mass(table: Table, column: Column, initial_mass: float | None) -> tuple[Floats, list[str]]:
    """Converts a change of mass, which starts at zero and has either sign, to the mass."""
    values, unit = column.values, _unit_of(column)
    place = f"{table.source}, column {column.name!r}"
    if not _may_be_mass(column):
        raise InputError(f"{unit!r} is not a unit of mass", place, "Use mg, g or %.")
    if not _is_change(values):
        return values, []
    if _PERCENT.fullmatch(unit):
        initial = 100.0
    elif unit in MASS_UNITS and initial_mass:
        initial = initial_mass / MASS_UNITS[unit]
    else:
        mend = f"Give its unit, and for mg or g also {option('initial_masses')}."
        cause = "the column starts at zero, so it holds the change of mass and not the mass"
        raise InputError(cause, place, mend)
    loss = values if np.nanmax(values) > -np.nanmin(values) else -values
    return initial - loss, [f"Column {column.name!r} starts at zero, and is read as the mass loss."]


def _not_found(table: Table, quantity: str, mend: str) -> InputError:
    names = ", ".join(repr(each.name) for each in table.columns[:8])
    mend = f"{mend}, or name it with {option(f'{quantity}_column')}."
    return InputError(f"there is no {quantity} column among {names}", table.source, mend)


def _ambiguous(table: Table, quantity: str, found: list[Column]) -> InputError:
    names = ", ".join(repr(each.name) for each in found)
    cause = f"several different columns could be the {quantity} of the sample: {names}"
    return InputError(cause, table.source, f"Choose one with {option(f'{quantity}_column')}.")
