"""Reads a cyclogram table: a time column, and one column for each zone or one for all zones."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram.programme import Mode, Profile, Switching
from heatbench.control.cyclogram.setpoints import (
    COMMANDED_KINDS,
    MODE_OF_KIND,
    mode_fault,
    setpoint_fault,
    setpoint_scale,
)
from heatbench.core import (
    Floats,
    InputError,
    Kind,
    Unit,
    find_unit,
    limits,
    match_name,
    option,
    suggest,
    units_of,
)
from heatbench.files.tables import Column, Table

_NOT_A_TEMPERATURE = re.compile(r"power|flux|load|duty|мощн|поток|нагруз|^[qp]\d*$", re.IGNORECASE)
_SWITCH_WORDS = dict.fromkeys(["1", "on", "yes", "true", "вкл", "да"], True) | dict.fromkeys(
    ["0", "off", "no", "false", "выкл", "нет"], False
)
_COLUMNS = "cyclogram.columns"
_FREE_COOLING_HEADINGS = ("free cooling", "свободное охлаждение", "свободное остывание")


def profile_from_table(
    table: Table, bench: Bench, chosen: Sequence[str] = ()
) -> tuple[Profile, list[str]]:
    """Returns the profile, and notes on what was assumed.

    `chosen` selects columns explicitly: `COLUMN` for every zone, or `ZONE=COLUMN`.
    """
    notes = list(table.notes)
    limits.SETPOINTS.add(len(table.time) * len(bench.zones), table.source)
    _check_times(table)
    if table.time[0] != 0:
        notes.append(f"The programme starts at the first row, whose time is {table.time[0]:g} s.")
    table, free_cooling = _take_free_cooling(table, bench)
    table, switchings = _take_auxiliaries(table, bench, is_strict=not chosen)
    columns = _chosen_columns(table, bench, chosen) if chosen else _named_columns(table, bench)
    missing = [zone for zone in bench.zones if zone not in columns]
    if missing:
        raise InputError(
            f"there is no column for {', '.join(missing)}",
            table.source,
            "Give every zone a column (0 % leaves it off), or one column that is not named for a"
            " zone to command them all.",
        )
    bare = dict.fromkeys(column.name for column in columns.values() if not column.unit_text)
    if bare:
        notes.append(f"No unit is given for {', '.join(bare)}: taken as a temperature in °C.")
    modes, values = zip(
        *(_setpoints(table, bench, z, columns[z]) for z in bench.zones), strict=True
    )
    profile = Profile(
        modes=modes,
        times=tuple((table.time - table.time[0]).tolist()),
        rows=tuple(map(tuple, np.column_stack(values).tolist())),
        switchings=tuple(switchings),
        free_cooling=free_cooling,
    )
    return profile, notes


def _check_times(table: Table) -> None:
    if table.cut_short:
        cause = "the last row is cut short, so the end of the programme may be missing"
        raise InputError(cause, table.source, "Complete that row, or remove it.")
    if table.time[-1] <= table.time[0]:
        cause = "a cyclogram needs rows with at least two different times"
        raise InputError(cause, table.source, "Add a row for the time at which it ends.")
    thrice = np.flatnonzero(table.time[2:] == table.time[:-2])
    if len(thrice):
        cause = f"this is the third row at {table.time[thrice[0]]:g} s"
        mend = "Two rows of one time make a step; a third would never be used."
        raise InputError(cause, table.place(int(thrice[0]) + 2), mend)


def _key(name: str) -> str:
    """Normalises a name, so that 'Zone 1', 'zone_1' and 'Зона 1' all match zone1."""
    return re.sub(r"[\s_\-№#]", "", name.casefold()).replace("зона", "zone")


def _take_free_cooling(table: Table, bench: Bench) -> tuple[Table, tuple[float, ...]]:
    """Returns the table without its free-cooling column, and the times at which that changes."""
    # A zone, an auxiliary or a column of setpoints may have such a name too.
    with_unit = [column.name for column in table.columns if column.unit_text not in ("", "1", "-")]
    taken = set(map(_key, [*bench.zones, *bench.auxiliaries, *with_unit]))
    table, changes = _take_switches(table, set(map(_key, _FREE_COOLING_HEADINGS)) - taken)
    if len(changes) > 1:
        cause = f"both {' and '.join(map(repr, changes))} mark free cooling"
        raise InputError(cause, table.source, "Remove one of them.")
    marks = next(iter(changes.values()), [])
    return table, tuple(time for number, (time, is_on) in enumerate(marks) if number or is_on)


def _take_auxiliaries(table: Table, bench: Bench, is_strict: bool) -> tuple[Table, list[Switching]]:
    """Returns the table without the auxiliaries' columns, and the switchings in those."""
    auxiliary_of = {_key(name): name for name in bench.auxiliaries}
    table, changes = _take_switches(table, auxiliary_of)
    zones = set(map(_key, bench.zones))
    for name, texts in table.texts.items() if is_strict else ():
        if _key(name) not in zones and _are_switch_words(texts):
            cause = f"the column {name!r} switches something, but names no auxiliary of this bench"
            mend = f"{suggest(name, [*bench.auxiliaries, 'free cooling'])} Or remove the column."
            raise InputError(cause, table.source, mend)
    switchings = [
        Switching(time, auxiliary_of[_key(name)], is_on)
        for name, states in changes.items()
        for time, is_on in states
    ]
    return table, sorted(switchings, key=lambda each: each.time)


def _take_switches(
    table: Table, keys: Collection[str]
) -> tuple[Table, dict[str, list[tuple[float, bool]]]]:
    """Returns the table without these on/off columns, and their changes. Skips empty cells."""
    numbers = [column for column in table.columns if _key(column.name) in keys]
    cells = {name: texts for name, texts in table.texts.items() if _key(name) in keys}
    for column in numbers:
        # Among numbers, "off" is read as a failed reading. It must not count as an empty cell.
        cells[column.name] = [
            "?" if row in column.fault_rows else "" if np.isnan(value) else f"{value:g}"
            for row, value in enumerate(column.values.tolist())
        ]
    changes: dict[str, list[tuple[float, bool]]] = {name: [] for name in cells}
    for name, texts in cells.items():
        was_on = None
        for row, text in enumerate(texts):
            is_on = _SWITCH_WORDS.get(text.casefold()) if text else was_on
            if text and is_on is None:
                mend = "Use 1 and 0 throughout, or on and off."
                raise InputError("this cell is neither on nor off", table.place(row, name), mend)
            if is_on is not None and is_on != was_on:
                changes[name].append((float(table.time[row] - table.time[0]), is_on))
            was_on = is_on
    columns = tuple(column for column in table.columns if column not in numbers)
    other_texts = {name: texts for name, texts in table.texts.items() if name not in cells}
    return replace(table, columns=columns, texts=other_texts), changes


def _are_switch_words(texts: Sequence[str]) -> bool:
    words = {text.casefold() for text in set(texts)} - {""}
    # A column of yes and no may as well be a remark.
    return bool(words) and words <= _SWITCH_WORDS.keys() - {"yes", "no"}


def _named_columns(table: Table, bench: Bench) -> dict[str, Column]:
    zone_of = {_key(zone): zone for zone in bench.zones}
    columns: dict[str, Column] = {}
    for name in table.texts:
        if _key(name) in zone_of:
            cause = f"the column {name!r} holds words, where setpoints are needed"
            raise InputError(cause, table.source, "For a zone that stays off, give it 0 in %.")
    others = []
    for column in table.columns:
        zone = column.name if column.name in bench.zones else zone_of.get(_key(column.name))
        if zone is None:
            is_informative = _key(column.name.rpartition(".")[0]) in zone_of  # zone1.flux
            is_filled = len(column.fault_rows) or not np.isnan(column.values).all()
            if is_filled and not is_informative:
                others.append(column)
        elif columns.setdefault(zone, column) is not column:
            cause = f"both {columns[zone].name!r} and {column.name!r} name {zone}"
            raise InputError(cause, table.source, "Remove one of them.")
    if not others:
        return columns
    if not columns and len(others) == 1 and not re.fullmatch(r"zone\d+", _key(others[0].name)):
        return dict.fromkeys(bench.zones, others[0])
    if columns or len(others) == 1:
        cause = f"the column {others[0].name!r} names no zone of this bench"
        nearest = suggest(others[0].name, [*bench.zones, *bench.auxiliaries, "free cooling"])
        mend = f"{nearest} Or choose with {option(_COLUMNS, ['ZONE=COLUMN'])}."
    else:
        names = ", ".join(repr(column.name) for column in others[:8])
        cause = f"none of the columns ({names}) is named for a zone ({', '.join(bench.zones)})"
        ways = (option(_COLUMNS, [each]) for each in ("COLUMN", "ZONE=COLUMN"))
        mend = f"Rename them, or choose with {' or '.join(ways)}."
    raise InputError(cause, table.source, mend)


def _chosen_columns(table: Table, bench: Bench, chosen: Sequence[str]) -> dict[str, Column]:
    for_all: dict[str, Column] = {}
    own: dict[str, Column] = {}
    place = option(_COLUMNS)
    for choice in chosen:
        zone, equals, name = choice.partition("=")
        zone = match_name(zone, bench.zones) or zone
        if not equals or match_name(choice, (column.name for column in table.columns)):
            if for_all:
                cause = "two columns are chosen for every zone"
                raise InputError(cause, place, "Assign each one as ZONE=COLUMN.")
            for_all = dict.fromkeys(bench.zones, table.column(choice))
        elif zone not in bench.zones:
            raise InputError(f"there is no zone {zone!r}", place, suggest(zone, bench.zones))
        elif zone in own:
            raise InputError(f"two columns are chosen for {zone}", place)
        else:
            own[zone] = table.column(name)
    by_key = {_key(column.name): column for column in table.columns}
    named = {zone: by_key[_key(zone)] for zone in bench.zones if _key(zone) in by_key}
    return named | for_all | own


def _unit(table: Table, column: Column) -> Unit:
    place = f"{table.source}, column {column.name!r}"
    if not column.unit_text and _NOT_A_TEMPERATURE.search(column.name):
        cause = "the column has no unit, and its name suggests that it is not a temperature"
        mend = "Put the unit in the heading, as in 'power [%]' or 'flux [kW/m2]'."
        raise InputError(cause, place, mend)
    if not column.unit_text:
        return units_of(Kind.TEMPERATURE)[0]
    found = (find_unit(column.unit_text, kind) for kind in COMMANDED_KINDS)
    unit = column.unit or next(filter(None, found), None)
    # A plain fraction could refer to the peak load as well as to full power.
    if unit is None or unit.kind not in COMMANDED_KINDS or unit.symbol == "1":
        mend = "Use °C or K for temperature, kW/m2 for incident flux, % or kW for power."
        raise InputError(f"{column.unit_text!r} is not a unit of a setpoint", place, mend)
    return unit


def _setpoints(table: Table, bench: Bench, zone: str, column: Column) -> tuple[Mode, Floats]:
    unit = _unit(table, column)
    mode = MODE_OF_KIND[unit.kind]
    if fault := mode_fault(bench, zone, mode):
        raise InputError(fault, f"{table.source}, column {column.name!r}")
    empty = np.flatnonzero(~np.isfinite(column.values))
    if len(empty):
        place = table.place(int(empty[0]), column.name)
        raise InputError("there is no setpoint in this cell", place, "Fill it, or remove the row.")
    values = unit.to_base(column.values) * setpoint_scale(bench, zone, unit.kind)
    if any(setpoint_fault(bench, zone, mode, float(end)) for end in (values.min(), values.max())):
        for row, value in enumerate(values.tolist()):
            if fault := setpoint_fault(bench, zone, mode, value):
                raise InputError(fault, table.place(row, column.name))
    return mode, values
