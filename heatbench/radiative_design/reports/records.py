"""Converts the design results to JSON records and CSV files."""

import csv
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from heatbench.files import new_file, with_guard
from heatbench.radiative_design.bench_draft import BenchDraft
from heatbench.radiative_design.layout_search import Optimum
from heatbench.radiative_design.reports.summaries import with_table_remarks
from heatbench.radiative_design.scene import ANGULAR, Mirror, Scene
from heatbench.radiative_design.sizing import PowerCyclogram, Sizing, TracedMatrix, Violation
from heatbench.radiative_design.tracing import Trace
from heatbench.report import Summary

Record = dict[str, Any]


def _attributes(source: object, names: str) -> Record:
    return {name: getattr(source, name) for name in names.split()}


def trace_record(result: Trace) -> Record:
    """Returns the JSON keys of `design trace`."""
    names = "emitted_w incident_w absorbed_w standard_error_w absorbed_standard_error_w"
    surfaces = {
        name: _attributes(each, names)
        | {"area_m2": float(each.surface.areas.sum()), "peak_w_m2": float(each.incident.max())}
        for name, each in result.surfaces.items()
    }
    names = "emitted_w absorbed_w escaped_w escaped_standard_error_w imbalance_w rays seed"
    return {
        "surfaces": surfaces,
        **_attributes(result, names),
        "map_error_percent": 100 * result.map_error,
        "unlit": result.unlit,
        "converged": result.is_converged,
        **_tables(result.scene),
    }


def _tables(scene: Scene, warnings: Sequence[str] = (), notes: Sequence[str] = ()) -> Record:
    """Returns how the CFD tables fit their surfaces, with these further warnings and notes."""
    remarks = with_table_remarks(Summary(warnings=warnings, notes=notes), scene)
    tables = {
        name: load.coverage._asdict() | {"times_s": load.times.tolist()}
        for name, load in scene.loads.items()
    }
    return {"tables": tables, "warnings": remarks.warnings, "notes": remarks.notes}


def _matrix(matrix: TracedMatrix) -> Record:
    is_averaged = matrix.face.positions is None
    lost = 100 * matrix.spread.share if is_averaged else 0.0
    return {"body": matrix.face.keys["shape"], "lost_spread_percent": lost}


def _violation(miss: Violation) -> Record:
    return asdict(miss) | {"shortfall_w_m2": miss.shortfall_w_m2}


def _targets(sizing: Sizing) -> Record:
    names = (
        "hot_error_percent worst_error_percent standard_error_percent worst_cell_error_percent"
        " worst_cell"
    )
    return {name: _attributes(result, names) for name, result in sizing.targets.items()}


def _pose(part: Mirror) -> Record:
    return {key + ("_rad" if key in ANGULAR else "_m"): value for key, value in part.at}


def sizing_record(sizing: Sizing) -> Record:
    """Returns the JSON keys of `design size`."""
    description = sizing.scene.description
    panels = {
        each.name: {"zone": each.zone_name, "copies": len(each.copies()), "lamps": each.lamps}
        | _pose(each)
        for each in description.panels
    }
    for name, failed in sizing.failed_lamps.items():
        names = "lamp worst_error_percent corrected_error_percent corrected_of_tolerance"
        panels[name]["failed_lamp"] = _attributes(failed, names) | {
            "tolerable": failed.is_tolerable
        }
    return {
        "reached": sizing.is_reached,
        "targets": _targets(sizing),
        "misses": [_violation(miss) for miss in sizing.misses],
        "zones": {
            name: asdict(zone) | {"power_percent": 100 * zone.share}
            for name, zone in sizing.zones.items()
        },
        "panels": panels,
        "mirrors": {each.name: _pose(each) for each in description.mirrors},
        "too_close": [each._asdict() for each in sizing.too_close],
        **_attributes(sizing, "rays seed"),
        **_tables(sizing.scene),
    }


def optimum_record(optimum: Optimum) -> Record:
    """Returns the JSON keys of `design optimize`."""
    starts = [
        {"worst_of_tolerance": end.worst, "clear": end.is_clear, "kept": number == optimum.chosen}
        for number, end in enumerate(optimum.starts)
    ]
    return sizing_record(optimum.after) | {"before": _targets(optimum.before), "starts": starts}


def cyclogram_record(result: PowerCyclogram) -> Record:
    """Returns the JSON keys of `design cyclogram`."""
    record = sizing_record(result.peak)
    for zone, shares, flux in zip(
        result.zones, result.shares.T, result.incident_w_m2.T, strict=True
    ):
        peaks = {"peak_percent": 100 * float(shares.max()), "peak_flux_w_m2": float(flux.max())}
        record["zones"][zone] |= peaks
    return record | {
        "reached": not result.misses,
        "misses": [_violation(miss) | {"time_s": time} for time, miss in result.misses],
        "duration_s": float(result.time[-1]),
        "peak_power_w": float(result.power_w.max()),
        "energy_j": result.energy_j,
        **_matrix(result.matrix),
        **_tables(result.peak.scene, result.warnings, result.notes),
    }


def bench_record(draft: BenchDraft) -> Record:
    """Returns the JSON keys of `design bench`."""
    matrix = draft.matrix
    zones = {
        zone: {
            "lamps": draft.scene.description.lamp_count(zone),
            "sensor": draft.sensor_names[number],
            "at": matrix.table.at[point],
            "point_m": matrix.table.points[point].tolist(),
            "own_flux_w_m2": float(draft.at_sensors_w_m2[number, number]),
            "own_percent": 100 * float(draft.own_shares[number]),
        }
        for number, (zone, point) in enumerate(zip(matrix.zones, draft.sensors, strict=True))
    }
    names = "condition_number placeholders warnings"
    return (
        {"zones": zones}
        | _matrix(matrix)
        | _attributes(draft, names)
        | _attributes(matrix, "rays seed")
    )


def write_maps(result: Trace, path: Path | str, overwrite: bool = False) -> None:
    """Writes a CSV file with each cell's position, area and fluxes."""
    fluxes = ("incident", "incident_error", "absorbed", "absorbed_error")
    header = ["surface", "row", "column", "x [m]", "y [m]", "z [m]", "area [m2]"]
    with (
        new_file(Path(path), overwrite) as draft,
        draft.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header + [f"{name} [W/m2]" for name in fluxes])
        for name, each in result.surfaces.items():
            text = with_guard(name)
            middles, maps = each.surface.cell_points()[:, 0], [getattr(each, key) for key in fluxes]
            for cell, numbers in enumerate(np.column_stack([middles, each.surface.areas, *maps])):
                row, column = divmod(cell, each.surface.grid[1])
                writer.writerow([text, row + 1, column + 1, *(f"{n:.7g}" for n in numbers)])
