"""Reads the heat load against time, as shares of each target's wanted flux."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.core import (
    ZERO_CELSIUS_K,
    Floats,
    InputError,
    Kind,
    match_name,
    match_names,
    option,
    suggest,
)
from heatbench.files.tables import Column, Table, read_table
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.sizing.surface_temperature import follow, specimen_under
from heatbench.radiative_design.sizing.targets import Goal, table_times

_MAX_BARE_SHARE = 2.0
_TEMPERATURE_ROWS = 500
_NOTABLE_ERROR_K = 2.0
_HOTTEST_C = 5000.0


class LoadHistory(NamedTuple):
    """The share [row, target] of the wanted flux at times in s."""

    time: Floats
    shares: Floats
    notes: list[str]
    warnings: list[str]


def load_history(
    scene: Scene, goals: list[Goal], table: Table | None, column: str | None, bench: Path | None
) -> LoadHistory:
    """Reads `table`, or else the scene's. Without either, the CFD tables' own times are used."""
    frames = table_times(goals)
    if table is None and scene.description.load is not None:
        table = read_table(scene.description.load)
    if table is None:
        if not len(frames):
            mend = "Name or give a table of load against time."
            raise scene.error((), "the scene has no 'load'", mend)
        return LoadHistory(frames, np.ones((len(frames), len(goals))), [], [])
    columns = _columns(table, goals, column)
    more = frames[(table.time[0] < frames) & (frames < table.time[-1])]
    if any(_is_temperature(each) for each, _ in columns):
        regular = np.linspace(table.time[0], table.time[-1], _TEMPERATURE_ROWS + 1)
        corners = table.time[: len(table.time) * (len(table.time) <= _TEMPERATURE_ROWS)]
        time = np.unique(np.concatenate([regular, more, corners]).round(9))
    else:
        time = np.sort(np.append(table.time, np.setdiff1d(more, table.time)))
    history = LoadHistory(time, np.empty((len(time), len(goals))), [*table.notes], [])
    for number, (each, goal) in enumerate(columns):
        if _is_temperature(each):
            values = _flux_for_temperature(scene, table, each, goal, bench, history)
        else:
            values = _on_rows(table, _load_in(table, each), time)
        if each.unit and each.unit.kind is not Kind.FRACTION:
            values = values / _peaks(goal, time)
        history.shares[:, number:] = values[:, None]  # a single column scales all targets
    if len(frames) and (time[0] < frames[0] or time[-1] > frames[-1]):
        history.notes.append(
            f"The CFD table covers {frames[0]:g} to {frames[-1]:g} s. Outside that, its first or"
            " last flux is kept."
        )
    return history


def _columns(table: Table, goals: list[Goal], column: str | None) -> list[tuple[Column, Goal]]:
    """Returns one column that scales all targets, or one for each, with its target."""
    if table.cut_short:
        mend = "Complete that row, or remove it."
        raise InputError("the last row is cut short, so the end may be missing", table.source, mend)
    if table.time[-1] <= table.time[0]:
        raise InputError("a load needs rows at two or more different times", table.source)
    if len(thrice := np.flatnonzero(table.time[2:] == table.time[:-2])):
        raise InputError(
            "this is the third row with the same time", table.place(int(thrice[0]) + 2)
        )
    targets = {goal.surface.name: goal for goal in goals}
    filled = {c.name: c for c in table.columns if c.fault_rows or not np.isnan(c.values).all()}
    own = match_names(targets, filled)
    if column is None and len(own) == len(targets):
        return [(filled[own[name]], goal) for name, goal in targets.items()]
    if column is None and len(filled) != 1:
        missing = next(name for name in targets if name not in own)
        cause = f"the table needs a single column of load, or one for the target {missing!r}"
        raise InputError(
            cause, table.source, f"{suggest(missing, filled)} Or use {option('column')}."
        )
    chosen = table.column(column or next(iter(filled)))
    return [(chosen, targets[match_name(chosen.name, targets) or next(iter(targets))])]


def _is_temperature(column: Column) -> bool:
    return column.unit is not None and column.unit.kind is Kind.TEMPERATURE


def _on_rows(table: Table, values: Floats, time: Floats) -> Floats:
    """Interpolates a column. Where two rows have one time and `time` has both, the step is kept."""
    result = np.interp(time, table.time, values)
    first_of_two = np.flatnonzero(np.diff(time) == 0)
    result[first_of_two] = values[np.searchsorted(table.time, time[first_of_two])]
    return result


def _peaks(goal: Goal, time: Floats) -> Floats:
    """Returns the target's highest wanted flux at each time, or infinity where it has none."""
    if goal.time is None:
        return np.full(len(time), goal.peak)
    return np.array([goal.at(float(each)).peak or np.inf for each in time])


def _load_in(table: Table, column: Column) -> Floats:
    """Returns a column of shares, or of fluxes in W/m²."""
    place, unit = f"{table.source}, column {column.name!r}", column.unit
    mend = "Give it in kW/m2, in %, as a share of the scene's load, or as a temperature in degC."
    if column.unit_text and (unit is None or unit.kind not in (Kind.FLUX, Kind.FRACTION)):
        raise InputError(f"{column.unit_text!r} is not a unit of load", place, mend)
    if len(bad := np.flatnonzero(~(np.isfinite(column.values) & (column.values >= 0)))):
        raise InputError("a load of 0 or more is needed", table.place(int(bad[0]), column.name))
    if not column.values.any():
        raise InputError("the load is zero throughout", place)
    if unit is None and column.values.max() > _MAX_BARE_SHARE:
        cause = f"the load has no unit, and {column.values.max():g} is too large for a share"
        raise InputError(cause, place, mend)
    return unit.to_base(column.values) if unit else column.values


def _flux_for_temperature(
    scene: Scene, table: Table, column: Column, goal: Goal, bench: Path | None, history: LoadHistory
) -> Floats:
    """Returns the flux in the target's measure, and adds its remarks to `history`."""
    assert column.unit is not None
    wanted, name = column.unit.to_base(column.values), goal.surface.name
    if len(bad := np.flatnonzero(~((wanted > -ZERO_CELSIUS_K) & (wanted < _HOTTEST_C)))):
        cause = f"a temperature above absolute zero and below {_HOTTEST_C:g} °C is needed"
        raise InputError(cause, table.place(int(bad[0]), column.name))
    specimen = specimen_under(scene, goal.surface, bench)
    found = follow(specimen, history.time, (table.time, wanted))
    if not found.absorbed_w_m2.any():
        cause = "the specimen is never cooler than this history, so it needs no heat"
        raise InputError(cause, f"{table.source}, column {column.name!r}")
    is_incident = goal.target.measure == "incident"
    flux = found.absorbed_w_m2 / (specimen.front.absorptivity if is_incident else 1)
    history.notes.append(
        f"The temperature history needs an {goal.target.measure} flux of up to"
        f" {flux.max() / 1e3:.4g} kW/m² where the load on {name!r} is highest. Heat flow along the"
        " surface is neglected."
    )
    if wanted[0] > specimen.initial_temperature + _NOTABLE_ERROR_K:
        history.warnings.append(
            f"The history starts at {wanted[0]:.4g} °C, but the specimen at"
            f" {specimen.initial_temperature:.4g} °C. Check its 'initial_temperature'."
        )
    if found.excess_k > _NOTABLE_ERROR_K:
        history.warnings.append(
            f"With the lamps off, {name!r} cools more slowly than the history. It is up to"
            f" {found.excess_k:.3g} K too hot, at {found.excess_time_s - table.time[0]:.4g} s."
        )
    return flux
