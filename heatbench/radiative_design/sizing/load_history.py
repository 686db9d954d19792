"""Reads the heat load against time, as shares of each target's wanted flux."""

import numpy as np

from heatbench.core import Floats, InputError, Kind, match_name, match_names, option, suggest
from heatbench.files.tables import Column, Table
from heatbench.radiative_design.scene import Target

_MAX_BARE_SHARE = 2.0


def load_shares(table: Table, targets: dict[str, Target], column: str | None = None) -> Floats:
    """Returns [row, target]. One column scales all targets, or each has a column of its name."""
    if table.cut_short:
        mend = "Complete that row, or remove it."
        raise InputError("the last row is cut short, so the end may be missing", table.source, mend)
    if table.time[-1] <= table.time[0]:
        raise InputError("a load needs rows at two or more different times", table.source)
    if len(thrice := np.flatnonzero(table.time[2:] == table.time[:-2])):
        raise InputError(
            "this is the third row with the same time", table.place(int(thrice[0]) + 2)
        )
    filled = {c.name: c for c in table.columns if c.fault_rows or not np.isnan(c.values).all()}
    own = match_names(targets, filled)
    if column is None and len(own) == len(targets):
        return np.column_stack([_shares(table, filled[own[n]], it) for n, it in targets.items()])
    if column is None and len(filled) != 1:
        missing = next(name for name in targets if name not in own)
        cause = f"the table needs a single column of load, or one for the target {missing!r}"
        raise InputError(
            cause, table.source, f"{suggest(missing, filled)} Or use {option('column')}."
        )
    chosen = table.column(column or next(iter(filled)))
    scale = targets[match_name(chosen.name, targets) or next(iter(targets))]
    return np.outer(_shares(table, chosen, scale), np.ones(len(targets)))


def _shares(table: Table, column: Column, target: Target) -> Floats:
    """Converts a column to shares. A flux is divided by the peak flux of the target."""
    place, unit = f"{table.source}, column {column.name!r}", column.unit
    mend = "Give it in kW/m2, in %, or as a share of the scene's load."
    if column.unit_text and (unit is None or unit.kind not in (Kind.FLUX, Kind.FRACTION)):
        raise InputError(f"{column.unit_text!r} is not a unit of load", place, mend)
    if len(bad := np.flatnonzero(~(np.isfinite(column.values) & (column.values >= 0)))):
        raise InputError("a load of 0 or more is needed", table.place(int(bad[0]), column.name))
    if not column.values.any():
        raise InputError("the load is zero throughout", place)
    if unit is None:
        if column.values.max() > _MAX_BARE_SHARE:
            cause = f"the load has no unit, and {column.values.max():g} is too large for a share"
            raise InputError(cause, place, mend)
        return column.values
    return unit.to_base(column.values) / (target.peak if unit.kind is Kind.FLUX else 1)
