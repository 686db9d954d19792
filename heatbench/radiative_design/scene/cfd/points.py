"""Finds the coordinates, the flux and the time among the columns of a CFD table."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.core import (
    Floats,
    InputError,
    Kind,
    Unit,
    find_unit,
    limits,
    options_spelled_by,
    pretty_symbol,
    units_of,
)
from heatbench.files import yaml_line
from heatbench.files.tables import Column, Table, TableOptions, read_table
from heatbench.radiative_design.scene.cfd.flux_table import FluxTable
from heatbench.radiative_design.scene.cfd.tecplot import is_tecplot, read_tecplot

_PLACE = r"(?:coord(?:inate)?s?|pos(?:ition)?|centroid|(?:cell)?cent(?:er|re)s?|points?|координата)"
_HEADINGS = {
    "x": (rf"{_PLACE}?[xх]{_PLACE}?|{_PLACE}0",),
    "y": (rf"{_PLACE}?[yу]{_PLACE}?|{_PLACE}1",),
    "z": (rf"{_PLACE}?z{_PLACE}?|{_PLACE}2",),
    "flux": (
        r"(?:total)?(?:wall|surface|boundary)?(?:heat)?flux|q(?:w|wall|dot)?|(?:тепловой)?поток",
        r".*(?:heatflux|heatingrate|тепловойпоток).*|incident|q\w*",
    ),
    "time": (r"(?:flow|physical|solution)?time|время", r"t(?=$)"),
}
"""For each role, patterns of a heading without its blanks and signs, the most certain first."""
_KINDS = dict.fromkeys("xyz", Kind.LENGTH) | {"flux": Kind.FLUX, "time": Kind.TIME}
_UNIT_KEYS = {Kind.LENGTH: "length_unit", Kind.FLUX: "flux_unit"}
_MAX_COORDINATE_M, _MAX_FLUX_W_M2 = 1e9, 1e12


class Frame(NamedTuple):
    """The points [point, xyz] in m and their fluxes in W/m², with the file's sign, at one time."""

    time: float
    points: Floats
    fluxes: Floats


def read_frames(keys: FluxTable) -> tuple[list[Frame], list[str]]:
    """Returns the table's frames in the order of time, and notes on what was assumed."""
    files = [(None, keys.table)] if isinstance(keys.table, Path) else keys.table
    frames: list[Frame] = []
    notes: list[str] = []
    for time, path in files:
        limits.NAMED_FILES.add(1, str(path))
        own = _frames_in(path, keys, notes)
        if time is not None and len(own) > 1:
            mend = "Name this file alone as the 'table'."
            raise InputError("this file is listed for one time, but has several", str(path), mend)
        frames += own if time is None else [own[0]._replace(time=time)]
    limits.CFD_TIMES.check(len(frames), str(files[0][1]))
    return frames, list(dict.fromkeys(notes))


def _frames_in(path: Path, keys: FluxTable, notes: list[str]) -> list[Frame]:
    # The rows are points, so a constant period keeps the reader from looking for a time axis.
    options = keys.layout.options.overridden_by(TableOptions(sample_period=1.0))
    with options_spelled_by(_as_layout_key):
        table = read_tecplot(path) if is_tecplot(path) else read_table(path, options)
    limits.CFD_POINTS.add(len(table.time), table.source)
    if table.cut_short:
        mend = "Export the table again, or remove that row."
        raise InputError("the last row is cut short, so points may be missing", table.source, mend)
    values = {}
    for role, column in _columns(table, keys).items():
        with np.errstate(over="ignore"):
            values[role] = _unit_of(table, column, role, keys, notes).to_base(column.values)
        most = _MAX_COORDINATE_M if role in "xyz" else _MAX_FLUX_W_M2
        if (is_bad := ~(abs(values[role]) <= most)).any():
            row = int(is_bad.argmax())
            cause = "a number is needed" if np.isnan(values[role][row]) else "this is too large"
            raise InputError(cause, table.place(row, column.name), "Correct or remove that row.")
    if "z" not in values:
        notes.append(f"{path.name} has no column of z, so z = 0 is assumed.")
    zeros = np.zeros(len(table.time))
    points = np.column_stack([values.get(axis, zeros) for axis in "xyz"])
    times, frame = np.unique(values.get("time", zeros), return_inverse=True)
    limits.CFD_TIMES.check(len(times), table.source)
    rows = np.split(np.argsort(frame, kind="stable"), np.cumsum(np.bincount(frame))[:-1])
    pairs = zip(times, rows, strict=True)
    return [Frame(float(time), points[own], values["flux"][own]) for time, own in pairs]


def _as_layout_key(name: str, value: object) -> str:
    """The flags of a command do not reach this table, so the reader's advice names the key."""
    return f"'layout: {{{name}: {'…' if value is None else yaml_line(value)}}}'"


def _columns(table: Table, keys: FluxTable) -> dict[str, Column]:
    columns = [_with_suffix_unit(column) for column in table.columns]
    found = {}
    for role, stated in keys.columns:
        if stated is None:
            column = _recognised(table, columns, role)
        else:
            is_number = stated.isdecimal() and 1 <= float(stated) <= len(columns)
            index = int(stated) - 1 if is_number else table.columns.index(table.column(stated))
            column = columns[index]
        if column is not None:
            found[role] = column
    is_bare = all(re.fullmatch(r"column \d+", column.name) for column in columns)
    if is_bare and not found and len(columns) == 4:
        return dict(zip(("x", "y", "z", "flux"), columns, strict=True))
    if missing := [role for role in ("x", "y", "flux") if role not in found]:
        cause = f"no column is recognised as {missing[0]}, among {_listed(columns)}"
        raise InputError(cause, table.source, _name_it(missing[0]))
    return found


def _recognised(table: Table, columns: list[Column], role: str) -> Column | None:
    kind = _KINDS[role]
    # In a CFD table a capital T without a unit of time is a temperature.
    possible = [
        each
        for each in columns
        if (each.unit is None or find_unit(each.unit_text, kind) or role != "time")
        and (each.name != "T" or each.unit)
    ]
    choices = [
        [each for each in possible if re.fullmatch(pattern, _squeezed(each.name))]
        for pattern in _HEADINGS[role]
    ]
    if role == "flux":
        choices.append([each for each in possible if each.unit and each.unit.kind is kind])
    best = next(filter(None, choices), [])
    if any(not np.array_equal(each.values, best[0].values, equal_nan=True) for each in best):
        raise InputError(
            f"the {role} could be any of {_listed(best)}", table.source, _name_it(role)
        )
    return best[0] if best else None


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _with_suffix_unit(column: Column) -> Column:
    """Separates the unit from a name such as x_mm or q_kW_m2."""
    match = re.fullmatch(r"(.+?)[ _]((?:[kM]?W)_?(?:per_)?c?m2|[a-z]{1,4})", column.name)
    if match is None:
        return column
    unit = column.unit if "W" in match[2] else find_unit(match[2])
    if unit is None or column.unit not in (None, unit) or unit.kind not in _KINDS.values():
        return column
    return replace(column, name=match[1], unit=unit, unit_text=unit.symbol)


def _unit_of(table: Table, column: Column, role: str, keys: FluxTable, notes: list[str]) -> Unit:
    kind, place = _KINDS[role], f"{table.source}, column {column.name!r}"
    key = _UNIT_KEYS.get(kind)
    stated = find_unit(getattr(keys, key) or "", kind) if key else None
    headed = find_unit(column.unit_text, kind)
    if stated and headed and stated != headed:
        cause = f"the heading has the unit {headed.symbol}, but {key!r} is {stated.symbol}"
        raise InputError(cause, place, "Leave only the right one.")
    if unit := stated or headed:
        return unit
    if column.unit_text:
        mend = f"State its unit as {key!r}, or name another column." if key else _name_it(role)
        raise InputError(f"{column.unit_text!r} is not a unit of {kind}", place, mend)
    unit, what = units_of(kind)[0], "coordinates have" if role in "xyz" else f"{role} has"
    other = f" {key!r} sets another." if key else ""
    notes.append(f"The table's {what} no unit, so {pretty_symbol(unit.symbol)} is assumed.{other}")
    return unit


def _listed(columns: list[Column]) -> str:
    return ", ".join(repr(each.name) for each in columns[:12]) + ", …" * (len(columns) > 12)


def _name_it(role: str) -> str:
    return f"Name its column beside 'table', as in columns: {{{role}: NAME}}."
