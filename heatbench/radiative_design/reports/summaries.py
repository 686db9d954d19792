"""Summarises each design result for the terminal and for the HTML report."""

import math

from heatbench.core import option
from heatbench.files import yaml_line
from heatbench.radiative_design.bench_draft import BenchDraft
from heatbench.radiative_design.layout_search import Optimum, origin_of
from heatbench.radiative_design.scene import ANGULAR, Panel, Pose, Scene
from heatbench.radiative_design.sizing import PowerCyclogram, Sizing
from heatbench.radiative_design.tracing import Trace
from heatbench.report import Summary, TextTable, format_with_error

_OPTIMIZE = "Allow more lamps, or move the panels with `heatbench design optimize`."


def trace_summary(result: Trace) -> Summary:
    """Summarises a trace: its energy balance, and whether it had enough rays."""
    headline = (
        f"Of {result.emitted_w:.6g} W emitted, {result.absorbed_w:.6g} W are absorbed and"
        f" {result.escaped_w:.6g} W escape."
    )
    warnings, notes = [], []
    if len(result.unlit) < len(result.judged):
        notes.append(
            f"After {result.rays:,} rays, the largest standard error of a cell is"
            f" {100 * result.lit_error:.2g} %."
        )
    if result.wanted_error and result.lit_error > result.wanted_error:
        warnings.append(f"More rays are needed for an error of {100 * result.wanted_error:g} %.")
    if result.unlit:
        warnings.append(
            f"No ray of {result.rays:,} reached {', '.join(result.unlit)}. Check what shades it."
            f" If it is only small or dimly lit, increase {option('rays')}."
        )
    summary = Summary(headline, (), trace_tables(result), warnings, notes, not result.is_converged)
    return with_table_remarks(summary, result.scene)


def trace_tables(result: Trace) -> list[TextTable]:
    """Returns the energy balance, with a row for each surface."""
    header = ["surface", "emitted, W", "incident, W", "absorbed, W", "mean, kW/m²", "peak, kW/m²"]
    rows = [
        [
            name,
            f"{each.emitted_w:.6g}",
            format_with_error(each.incident_w, each.standard_error_w),
            format_with_error(each.absorbed_w, each.absorbed_standard_error_w),
            f"{each.incident_w / each.surface.areas.sum() / 1e3:.4g}",
            f"{each.incident.max() / 1e3:.4g}",
        ]
        for name, each in result.surfaces.items()
    ]
    escaped = format_with_error(result.escaped_w, result.escaped_standard_error_w)
    rows.append(["(escaped)", "", "", escaped, "", ""])
    total = f"{result.absorbed_w + result.escaped_w:.6g}"
    rows.append(["(all)", f"{result.emitted_w:.6g}", "", total, "", ""])
    return [TextTable("Energy balance", header, rows)]


def _layout_summary(sizing: Sizing, misses: list[str], advice: str) -> Summary:
    """Fails if the load is missed, which adds `advice`, or if a clearance is violated."""
    reserve = f"{100 * sizing.scene.description.reserve:g} % of the lamps' power in reserve"
    headline, notes = f"The load is reached within its tolerances, with {reserve}.", []
    if misses:
        headline = f"The load cannot be reached within its tolerances with {reserve}."
        if limited := sizing.zones_at_limit:
            notes.append(f"These zones are at their power limit: {', '.join(limited)}.")
        notes.append(advice)
    if sizing.too_close:
        notes.append("Move the parts apart, or reduce the scene's 'clearances'.")
    warnings = [f"{each}." for each in (*misses, *sizing.too_close)]
    summary = Summary(headline, (), sizing_tables(sizing), warnings, notes, bool(warnings))
    return with_table_remarks(summary, sizing.scene)


def with_table_remarks(summary: Summary, scene: Scene) -> Summary:
    """Adds what was assumed in reading the CFD tables, and where they do not fit their surfaces."""
    loads = scene.loads.values()
    return summary._replace(
        warnings=[*summary.warnings, *(each for load in loads for each in load.warnings)],
        notes=[*summary.notes, *dict.fromkeys(each for load in loads for each in load.notes)],
    )


def sizing_summary(sizing: Sizing, advice: str = _OPTIMIZE) -> Summary:
    """Summarises a sizing: whether the load is reached, and with which lamps and powers."""
    misses = [str(it) if it.time_s is None else f"At {it.time_s:g} s, {it}" for it in sizing.misses]
    summary = _layout_summary(sizing, misses, advice)
    if any(each.goal.time is not None for each in sizing.targets.values()):
        note = "Each zone is shown at its highest power of all times, and each target at its worst."
        return summary._replace(notes=[*summary.notes, note])
    return summary


def optimum_summary(optimum: Optimum) -> Summary:
    """Summarises a layout search: the errors before it, each start, and the final sizing."""
    advice = f"A search finds a local optimum. Increase {option('starts')}, or widen the bounds."
    summary = sizing_summary(optimum.after, advice)
    starts = [_starts_table(optimum)] if len(optimum.starts) > 1 else []
    before = targets_table(optimum.before, "Before the search")
    return summary._replace(tables=[before, *starts, *summary.tables])


def cyclogram_summary(result: PowerCyclogram) -> Summary:
    """Summarises a power cyclogram: the sizing at its peak, and its energy consumption."""
    misses = [f"At {time:g} s, {miss}" for time, miss in result.misses]
    summary = _layout_summary(result.peak, misses, _OPTIMIZE)
    consumption = (
        f"The lamps draw a peak of {result.power_w.max() / 1e3:.4g} kW at"
        f" {result.time[result.power_w.argmax()]:g} s, and {result.energy_j / 3.6e6:.4g} kWh in"
        f" {result.time[-1]:g} s."
    )
    notes = [*summary.notes, consumption, *result.notes]
    return summary._replace(warnings=[*summary.warnings, *result.warnings], notes=notes)


def bench_summary(draft: BenchDraft) -> Summary:
    """Summarises a drafted bench: its body, its sensors, and what remains to be filled in."""
    matrix, description = draft.matrix, draft.scene.description
    columns = {
        "zone": matrix.zones,
        "lamps": [str(description.lamp_count(zone)) for zone in matrix.zones],
        "sensor": draft.sensor_names,
        "on the body": [yaml_line(matrix.table.at[point]) for point in draft.sensors],
        "own flux, kW/m²": [f"{flux / 1e3:.3g}" for flux in draft.at_sensors_w_m2.diagonal()],
        "of all zones, %": [f"{100 * share:.0f}" for share in draft.own_shares],
    }
    facts = [
        ("Body", ", ".join(f"{key}: {value}" for key, value in matrix.face.keys.items())),
        ("Positions", matrix.face.meaning),
        ("Condition number", f"{draft.condition_number:.3g} at the sensors; 1 is the best"),
    ]
    notes = [f"Replace the values marked PLACEHOLDER: {'; '.join(draft.placeholders)}."]
    if draft.other_targets:
        notes.append(f"A bench has one body, so it leaves out {', '.join(draft.other_targets)}.")
    headline = f"The bench for {matrix.profile.surface.name!r} is ready for simulation."
    tables = [TextTable.from_columns("Control sensors", columns)]
    return Summary(headline, facts, tables, draft.warnings, notes)


def targets_table(sizing: Sizing, title: str = "Targets") -> TextTable:
    """Returns each target's errors beside its tolerances."""
    header = ["target", "by", "hottest part, %", "worst, %", "standard error, %", "worst cell, %"]
    rows = [
        [
            name if result.goal.time is None else f"{name} at {result.goal.time:g} s",
            result.goal.by,
            f"{result.hot_error_percent:.1f} of {100 * result.goal.tolerances.min():g}",
            f"{result.worst_error_percent:.1f} of {100 * result.goal.tolerances.max():g}",
            f"{result.standard_error_percent:.2f}",
            f"{result.worst_cell_error_percent:.1f} at {result.worst_cell}",
        ]
        for name, result in sizing.targets.items()
    ]
    missed = tuple(n for n, result in enumerate(sizing.targets.values()) if result.miss)
    return TextTable(title, header, rows, missed)


def sizing_tables(sizing: Sizing) -> list[TextTable]:
    """Returns the tables of targets, zones, poses and lamp failures."""
    zones = [
        [
            name,
            str(zone.lamps),
            f"{zone.power_w / 1e3:.2f} of {zone.rated_w / 1e3:g}",
            f"{100 * zone.share:.1f}",
            f"{zone.current_a:.1f} of {zone.rated_current_a:.1f}",
            f"{zone.filament_k:.0f}",
        ]
        for name, zone in sizing.zones.items()
    ]
    loads = sizing.zones.values()
    power, rated = sum(each.power_w for each in loads), sum(each.rated_w for each in loads)
    total = [str(sum(each.lamps for each in loads)), f"{power / 1e3:.2f} of {rated / 1e3:g}"]
    zones.append(["(all)", *total, f"{100 * power / rated:.1f}", "", ""])
    header = ["zone", "lamps", "power, kW", "power, %", "current, A", "filament, K"]
    tables = [targets_table(sizing), TextTable("Zones", header, zones), _parts_table(sizing.scene)]
    failures = [
        [
            name,
            each.lamp,
            f"{each.worst_error_percent:.1f}",
            f"{each.corrected_error_percent:.1f}",
            f"{100 * each.corrected_of_tolerance:.0f}",
            "yes" if each.is_tolerable else "no",
        ]
        for name, each in sizing.failed_lamps.items()
    ]
    header = ["panel", "critical lamp", "worst error, %", "with new powers, %"]
    header += ["% of tolerance", "tolerable"]
    return tables + [TextTable("One failed lamp", header, failures)] * bool(failures)


def _parts_table(scene: Scene) -> TextTable:
    parts = scene.description.parts
    keys = [key for key in Pose.model_fields if any(getattr(part.at, key) for part in parts)]
    header = ["part", "copies", "lamps each"]
    header += [key + (", °" if key in ANGULAR else ", mm") for key in keys]
    rows = []
    for part in parts:
        lamps = str(part.lamps) if isinstance(part, Panel) else ""
        pose = (getattr(part.at, key) * (180 / math.pi if key in ANGULAR else 1e3) for key in keys)
        rows.append([part.name, str(part.copy_count), lamps, *(f"{value:.1f}" for value in pose)])
    return TextTable("Panels and mirrors", header, rows)


def _starts_table(optimum: Optimum) -> TextTable:
    rows = [
        [
            str(number + 1),
            origin_of(number),
            f"{100 * end.worst:.0f}",
            "kept" if end.is_clear else "violated",
            "chosen" if number == optimum.chosen else "",
        ]
        for number, end in enumerate(optimum.starts)
    ]
    header = ["start", "from", "worst error, % of its tolerance", "clearances", ""]
    return TextTable("Searches", header, rows)
