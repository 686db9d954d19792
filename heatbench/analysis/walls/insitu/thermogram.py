"""Extends the resistance at the sensors to a whole façade, by means of a thermogram."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatbench.analysis.walls.insitu.evaluation import InSitu
from heatbench.analysis.walls.uncertainty import Estimate
from heatbench.analysis.walls.wall_file import SIDES
from heatbench.core import ZERO_CELSIUS_K, Floats, InputError, option
from heatbench.files import new_file
from heatbench.files.tables import read_grid_file

_LEAST_DROP_IN_ERRORS = 2.0
_LEAST_DROP_K = 0.1
_OFF_THE_WALL_K = 0.5
"""A cell this far on the wrong side of the air temperature is not a wall, but the sky or a lamp."""
_FAR_FROM_THE_SENSOR_K = 30.0
_AVERAGING_S = 900.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ResistanceMap:
    """The local resistances of a façade in m²K/W, from air to air. All cells have the same area."""

    place: str
    side: int
    temperatures: Floats
    air: float
    reference_temperature: float
    reference: tuple[int, int] | None
    """The row and column of the sensors, counted from 1."""
    resistances: Floats
    """The local resistances. They are NaN where a cell is empty or too near the air temperature."""
    reduced: Estimate
    """The reduced resistance Σ S / Σ (S / R), where S is the area of a cell."""
    uniformity: float
    """The reduced resistance divided by the resistance at the sensors."""
    notes: tuple[str, ...]

    def write(self, path: Path, overwrite: bool = False) -> None:
        """Writes the local resistances in m²K/W, as a CSV grid like the thermogram."""
        rows = ([f"{v:.4g}" if math.isfinite(v) else "" for v in row] for row in self.resistances)
        with new_file(path, overwrite) as draft:
            draft.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def map_resistance(
    result: InSitu,
    path: Path | str,
    *,
    side: str | None = None,
    reference: tuple[int, int] | None = None,
    air: float | None = None,
    time: float | None = None,
    encoding: str | None = None,
) -> ResistanceMap:
    """Maps the resistance, which is inversely proportional to the drop from surface to air.

    `reference` is the row and column of the sensors, counted from 1, and `air` is in °C. Without
    them, those temperatures come from the log, at `time` in s or else at its end. The default
    `side` is the one whose logged temperature is nearer to the thermogram.
    """
    place, record = str(path), result.record
    temperatures, read = read_grid_file(path, encoding)
    notes = list(read)
    when = float(record.time[-1]) if time is None else time
    if not record.time[0] <= when <= record.time[-1] + record.dt:
        cause = f"the log runs from {record.time[0] / 3600:g} to {record.time[-1] / 3600:.4g} h"
        raise InputError(
            cause, option("map_resistance.time"), "Give a time within it, such as '98 h'."
        )
    near = abs(record.time - when) <= max(_AVERAGING_S, record.dt)
    is_read = bool(record.known[near].any())
    if reference is None and not is_read:
        cause = f"the log has a gap at {when / 3600:.4g} h, so it has no surface temperature"
        raise InputError(cause, place, f"Name the sensors' cell with {option('reference')}.")
    surfaces = record.surfaces[near & record.known if is_read else near].mean(axis=0)
    temperatures = _in_celsius(temperatures, surfaces, place, notes)
    if side is None:
        side = SIDES[int(np.argmin(abs(surfaces - np.nanmedian(temperatures))))]
        notes.append(
            f"The thermogram's temperatures match the {side} surface, so that side is used."
        )
    index, from_log = SIDES.index(side), []
    if air is None:
        channel = record.log.pair("air-")[index]
        if channel is None or not record.column(channel)[1][near].any():
            cause = f"the thermogram needs the temperature of the {side} air when it was taken"
            mend = f"Give {option('map_resistance.air')} or {option('air_' + side)}."
            raise InputError(cause, place, mend)
        values, known = record.column(channel)
        air = float(values[near & known].mean())
        from_log.append("the air")
    if reference is None:
        at_sensors = float(surfaces[index])
        from_log.append("the surface at the sensors")
        notes.append(f"Name the sensors' cell with {option('reference')} to cancel camera errors.")
    else:
        at_sensors = _cell(temperatures, reference, place)
    if from_log and time is None:
        notes.append(
            f"The end of the log gives {' and '.join(from_log)} for the thermogram. Choose another"
            f" time with {option('map_resistance.time')}."
        )
    # Positive where heat crosses the film in the way that it crosses the wall.
    towards = (1 - 2 * index) * math.copysign(1, surfaces[0] - surfaces[1])
    drops, drop = towards * (air - temperatures), towards * (air - at_sensors)
    error_k = result.tolerances.temperature_k
    if drop < max(_LEAST_DROP_IN_ERRORS * error_k, _LEAST_DROP_K):
        raise InputError(
            f"the temperature difference between the surface at the sensors ({at_sensors:.2f} °C)"
            f" and the air ({air:.2f} °C) is too small to resolve, or has the wrong sign",
            place,
            f"Check {option('map_resistance.air')}, {option('map_resistance.side')} and"
            f" {option('reference')}.",
        )
    off_the_wall = drops < -_OFF_THE_WALL_K
    drops[off_the_wall] = np.nan
    if off_the_wall.any():
        notes.append(
            f"{off_the_wall.sum()} cells are on the wrong side of the air's temperature, as the sky"
            " or a heater would be, and are left out."
        )
    mean = float(np.nanmean(drops)) if np.isfinite(drops).any() else 0.0
    if mean <= 0:
        raise InputError(
            "the thermogram's mean is on the wrong side of the air's temperature", place
        )
    total, uniformity = result.total_resistance, drop / mean
    # An error in the air's temperature shifts both drops. One in the logged surface shifts one.
    shift = abs(1 / drop - 1 / mean) + (1 / drop if reference is None else 0.0)
    parts = {"wall": result.total_half_width / total, "thermogram": error_k * shift}
    return ResistanceMap(
        place=place,
        side=index,
        temperatures=temperatures,
        air=air,
        reference_temperature=at_sensors,
        reference=reference,
        resistances=total * drop / np.where(drops > max(error_k, 0.01) / 2, drops, np.nan),
        reduced=Estimate(total * uniformity, parts),
        uniformity=uniformity,
        notes=tuple(notes),
    )


def _in_celsius(values: Floats, surfaces: Floats, place: str, notes: list[str]) -> Floats:
    middle = float(np.nanmedian(values))
    if abs(middle - surfaces).min() < _FAR_FROM_THE_SENSOR_K:
        return values
    if abs(middle - ZERO_CELSIUS_K - surfaces).min() < _FAR_FROM_THE_SENSOR_K:
        notes.append("The thermogram's values match kelvin, and are converted to °C.")
        return values - ZERO_CELSIUS_K
    cause = f"the thermogram's median, {middle:.4g}, is far from both surface temperatures"
    raise InputError(cause, place, "Export it in °C or K.")


def _cell(temperatures: Floats, reference: tuple[int, int], place: str) -> float:
    (row, column), (rows, columns) = reference, temperatures.shape
    if not (1 <= row <= rows and 1 <= column <= columns):
        cause = f"{place} has {rows} rows and {columns} columns, which are counted from 1"
        raise InputError(cause, option("reference"))
    if np.isnan(temperatures[row - 1, column - 1]):
        raise InputError(f"that cell of {place} is empty", option("reference"))
    return float(temperatures[row - 1, column - 1])
