"""The flux from a map in a table, and from the lamps of a bench."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heatbench.analysis.identification.study.body import StudyBody
from heatbench.analysis.identification.study.signals import Signal
from heatbench.core import Floats, InputError, Kind, find_unit, limits, pretty_symbol, units_of
from heatbench.files.tables import Column, Table, TableOptions, read_table

if TYPE_CHECKING:
    from heatbench.bench import Bench

_FARTHEST_OFF = 0.05  # of the size of the body
_CHECKED_POINTS = 200
_LAMP_STEPS = 4000


class FluxMap(NamedTuple):
    """The flux in W/m² at points [point, xyz] in m."""

    points: Floats
    fluxes: Floats


def read_map(path: Path, body: StudyBody, notes: list[str]) -> FluxMap:
    """Reads a flux map, checks that it lies on the body, and adds what was assumed to `notes`."""
    # The rows are points, so a constant period keeps the reader from looking for a time axis.
    table = read_table(path, TableOptions(sample_period=1.0))
    limits.CFD_POINTS.check(len(table.time), table.source)
    if table.cut_short:
        mend = "Export the table again, or remove that row."
        raise InputError("the last row is cut short, so points may be missing", table.source, mend)
    named = {each.name.casefold(): each for each in table.columns}
    needed = "xyz"[: 1 if not body.is_shell else 2 if body.shape in ("block", "disc") else 3]
    axes = {
        axis: column
        for name, column in named.items()
        for axis in "xyz"
        if re.fullmatch(f"{axis}(_[cm]?m)?", name)
    }
    others = [each for each in table.columns if each not in axes.values()]
    fluxes = [each for each in others if re.search("flux|^q", each.name, re.IGNORECASE)] or others
    if not axes.keys() >= set(needed) or len(fluxes) != 1:
        cause = f"a map on a {body.shape} needs the columns {', '.join(needed)} and flux"
        raise InputError(cause, table.source, f"It has: {', '.join(list(named)[:12])}.")
    points = np.zeros((len(table.time), 3))
    for index, axis in enumerate(needed):
        points[:, index] = _in_base_unit(table, axes[axis], Kind.LENGTH, notes)
    values = _in_base_unit(table, fluxes[0], Kind.FLUX, notes)
    if values.max() <= -values.min():
        mend = "A flux into the body is positive."
        raise InputError("the flux is zero or mostly negative", table.source, mend)
    _check_on_body(points, body, table.source)
    return FluxMap(points, values)


def _in_base_unit(table: Table, column: Column, kind: Kind, notes: list[str]) -> Floats:
    if len(bad := np.flatnonzero(~np.isfinite(column.values))):
        place = table.place(int(bad[0]), column.name)
        raise InputError("a number is needed", place, "Correct or remove that row.")
    if not column.unit_text:
        base = pretty_symbol(units_of(kind)[0].symbol)
        notes.append(f"{column.name} of the map has no unit, and is taken to be in {base}.")
        return column.values
    if (unit := find_unit(column.unit_text, kind)) is None:
        cause = f"{column.name!r} is in {column.unit_text}, which is not a unit of {kind}"
        raise InputError(cause, table.source)
    return unit.to_base(column.values)


def _check_on_body(points: Floats, body: StudyBody, source: str) -> None:
    """A map may be larger than the body, but a wrong unit or frame leaves hardly a point on it."""
    some = points[np.random.default_rng(0).permutation(len(points))[:_CHECKED_POINTS]]
    if body.is_shell:
        geometry = body.geometry
        distances = np.array([np.linalg.norm(geometry.nearest(each)[0] - each) for each in some])
    else:
        distances = abs(some[:, 0] - some[:, 0].clip(0, body.extent))
    if np.mean(distances < _FARTHEST_OFF * body.extent) < 1 / 3:
        mend = "Check the unit of the coordinates, and that they are in the frame of the body."
        raise InputError(f"most points of the map are not on the {body.shape}", source, mend)


def light_of(
    bench: "Bench", powers: Mapping[str, Signal], time: Floats, is_held: bool
) -> dict[str, Signal]:
    """Returns each zone's light as a share of that at full power, with the lag of its lamps.

    With `is_held`, each power stays constant from one `time` to the next, as a controller's does.
    """
    from heatbench.bench import Heaters

    times = np.unique(time)
    if len(times) < _LAMP_STEPS:
        parts = _LAMP_STEPS // len(times) + 1
        times = np.interp(np.arange(parts * (len(times) - 1) + 1) / parts, range(len(times)), times)
    at = (times[1:] + times[:-1]) / 2
    at = time[np.searchsorted(time, at, "right") - 1] if is_held else at
    commands = np.column_stack([powers[zone].at(at).clip(0.0, 1.0) for zone in bench.zones])
    heaters = Heaters(bench.zones.values())
    lights = [heaters.light]
    lights += [heaters.step(dt, row) for dt, row in zip(np.diff(times), commands, strict=True)]
    return {
        zone: Signal(times, it) for zone, it in zip(bench.zones, np.transpose(lights), strict=True)
    }
