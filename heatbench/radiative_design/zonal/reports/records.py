"""Converts a heat balance to a JSON record and a CSV file."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

from heatbench.files import new_file, with_guard
from heatbench.radiative_design.zonal.solution import (
    Balance,
    Estimate,
    PartResult,
    ProfileResult,
    Results,
)

Record = dict[str, Any]

_CELL_COLUMNS = {
    "area_m2": ("area", "m2"),
    "volume_m3": ("volume", "m3"),
    "temperature_c": ("temperature", "degC"),
    "incident_w_m2": ("incident", "W/m2"),
    "back_incident_w_m2": ("back_incident", "W/m2"),
    "net_radiation_w_m2": ("net_radiation", "W/m2"),
    "net_radiation_w": ("net_radiated_gain", "W"),
}


def balance_record(balance: Balance) -> Record:
    """Returns the JSON keys of `design zonal`."""
    record = {
        "converged": balance.is_converged,
        "failure": balance.failure or None,
        "surfaces": {name: _part(each) for name, each in balance.surfaces.items()},
        "gases": {name: _part(each) for name, each in balance.gases.items()},
        "flows": list(map(_with_errors, balance.flows)),
        "gauges": {name: _with_errors(each) for name, each in balance.gauges.items()},
        "profiles": {name: _profile(each) for name, each in balance.profiles.items()},
        "energy": _with_errors(balance.energy),
        "thick_gases": balance.thick_gases,
        "zones": balance.enclosure.zone_count,
        "iterations": balance.iterations,
        "leak_percent": 100 * balance.leak,
        "rays": balance.rays,
        "seed": balance.seed,
    }
    if balance.direct_factors is not None:
        names = {"names": list(balance.enclosure.parts)}
        record["factors"] = names | _with_errors({"direct": balance.direct_factors})
    return record


def _with_errors(results: Results) -> Record:
    values = {key: np.asarray(each.value + 0.0).tolist() for key, each in results.items()}
    errors = {key: np.asarray(each.error).tolist() for key, each in results.items()}
    return values | {"standard_error": errors}


def _part(result: PartResult) -> Record:
    return _with_errors(result.totals) | {"cells": _with_errors(result.cells)}


def _profile(result: ProfileResult) -> Record:
    places = {"along": result.along, "across": result.across, "position_m": result.positions}
    if result.angles_deg is not None:
        places["angle_deg"] = result.angles_deg
    points = {key: each.tolist() for key, each in places.items()} | _with_errors(result.points)
    return {"surface": result.surface.name, **_with_errors(result.summary), "points": points}


def write_cells(balance: Balance, path: Path | str, overwrite: bool = False) -> None:
    """Writes a CSV file with each zone's size, temperature and fluxes."""
    header = ["name", "i", "j", "k"]
    for name, unit in _CELL_COLUMNS.values():
        header += [f"{name} [{unit}]", f"{name}_error [{unit.replace('degC', 'K')}]"]
    with (
        new_file(Path(path), overwrite) as draft,
        draft.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        for name, result in (balance.surfaces | balance.gases).items():
            blank = np.full_like(result.cells["temperature_c"].value, np.nan)
            columns = [result.cells.get(key, Estimate(blank, blank)) for key in _CELL_COLUMNS]
            for cell in np.ndindex(blank.shape):
                numbers = [number for column in columns for number in column.at(cell)]
                texts = ["" if math.isnan(number) else f"{number:.7g}" for number in numbers]
                place = [*(index + 1 for index in cell), ""][:3]
                writer.writerow([with_guard(name), *place, *texts])
