"""Builds the offline HTML report of each design command."""

from pathlib import Path

import numpy as np

from heatbench.radiative_design.bench_draft import BenchDraft
from heatbench.radiative_design.layout_search import Optimum
from heatbench.radiative_design.reports import summaries
from heatbench.radiative_design.reports.flux_figures import (
    has_flat_map,
    map_figure,
    matrix_figure,
    profile_figure,
)
from heatbench.radiative_design.reports.layout_figure import layout_figure, point_markers
from heatbench.radiative_design.scene import Mesh, Scene, Surface, scene_text
from heatbench.radiative_design.sizing import PowerCyclogram, Sizing, TracedMatrix, goals_of
from heatbench.radiative_design.tracing import Trace
from heatbench.report import Line, Page, Panel, Summary, trend_figure

_MAX_MAPS = 24
_MAX_MAPPED_TRIANGLES = 30_000
_MAX_TREND_ROWS = 4000


def write_report(
    result: Trace | Sizing | Optimum | PowerCyclogram | BenchDraft,
    path: Path | str,
    overwrite: bool = False,
) -> None:
    """Writes the result as one HTML file that opens offline."""
    if isinstance(result, Trace):
        page = _trace_page(result)
    elif isinstance(result, PowerCyclogram):
        page = _cyclogram_page(result)
    elif isinstance(result, BenchDraft):
        page = _bench_page(result)
    elif isinstance(result, Optimum):
        summary = summaries.optimum_summary(result)
        page = _begin(result.after.scene, "LAYOUT SEARCH", summary)
        _add_sizing(page, result.after, summary)
    else:
        summary = summaries.sizing_summary(result)
        page = _begin(result.scene, "SIZING", summary)
        _add_sizing(page, result, summary)
    page.save(Path(path), overwrite)


def _begin(scene: Scene, badge: str, summary: Summary) -> Page:
    page = Page(scene.name, badge)
    page.add_summary(summary)
    return page


def _end(page: Page, scene: Scene, rays: int, seed: int) -> None:
    page.add_heading("Scene")
    page.add_facts([("File", str(scene.path)), ("Rays", f"{rays:,}"), ("Seed", str(seed))])
    page.add_listing("The scene as it was traced", scene_text(scene, scene.path.parent))


def _trace_page(result: Trace) -> Page:
    scene, summary = result.scene, summaries.trace_summary(result)
    page = _begin(scene, "TRACE", summary)
    plain = [result.surfaces[surface.name] for surface in scene.plain]
    page.add_heading("Layout and incident flux")
    page.add_remark("Drag to rotate. Click a name in the legend to hide that part.")
    page.add_figure(layout_figure(scene, {each.surface.name: each.incident for each in plain}))
    if scene.description.targets:
        page.add_heading("Wanted and delivered flux, at the traced powers")
        for goal in goals_of(scene, needs_panels=False):
            if goal.by != "mean":
                flux = getattr(result.surfaces[goal.surface.name], goal.target.measure)
                page.add_figure(profile_figure(goal, flux))
    if mapped := [each for each in plain if has_flat_map(each.surface)]:
        page.add_heading("Flux maps")
        if len(mapped) > _MAX_MAPS:
            page.add_remark(f"Only the first {_MAX_MAPS} of {len(mapped)} maps are drawn.")
    for each in mapped[:_MAX_MAPS]:
        maps = {
            "incident, kW/m²": each.incident / 1e3,
            "its standard error": each.incident_error / 1e3,
            "absorbed, kW/m²": each.absorbed / 1e3,
            "and its standard error": each.absorbed_error / 1e3,
        }
        page.add_figure(map_figure(each.surface, maps))
    page.add_text_table(*summary.tables)
    page.add_remark("± is one standard error. Both sides of a surface count together.")
    _end(page, scene, result.rays, result.seed)
    return page


def _has_map(surface: Surface) -> bool:
    is_mesh = isinstance(surface.geometry, Mesh)
    return has_flat_map(surface) or (is_mesh and surface.cell_count <= _MAX_MAPPED_TRIANGLES)


def _add_matrix(page: Page, matrix: TracedMatrix) -> None:
    surface = matrix.profile.surface
    page.add_heading(f"Each zone alone at full power, on {surface.name}")
    if matrix.face.positions is None or not _has_map(surface):
        fluxes = dict(zip(matrix.zones, matrix.strips_w_m2, strict=True))
        page.add_figure(matrix_figure(matrix.profile, fluxes))
    else:
        rows = list(zip(matrix.zones, matrix.cells_w_m2 / 1e3, strict=True))[:_MAX_MAPS]
        page.add_figure(map_figure(surface, {f"{zone}, kW/m²": row for zone, row in rows}))


def _add_sizing(page: Page, sizing: Sizing, summary: Summary) -> None:
    page.add_text_table(*summary.tables)
    page.add_heading("Layout")
    page.add_remark("Drag to rotate. Click a name in the legend to hide that part.")
    page.add_figure(layout_figure(sizing.scene, {n: m.cells for n, m in sizing.targets.items()}))
    if profiled := [result for result in sizing.targets.values() if result.goal.by != "mean"]:
        page.add_heading("Wanted and delivered flux")
    for result in profiled:
        page.add_figure(profile_figure(result.goal, result.cells, result.standard_error))
    if mapped := [it for it in sizing.targets.values() if _has_map(it.goal.surface)]:
        page.add_heading("Flux maps")
    for result in mapped:
        maps = {"delivered, kW/m²": result.cells / 1e3, "error, %": 100 * result.cell_errors}
        if result.goal.load is not None:
            maps["wanted, kW/m²"] = result.goal.cell_wanted / 1e3
        page.add_figure(map_figure(result.goal.surface, maps))
    _end(page, sizing.scene, sizing.rays, sizing.seed)


def _cyclogram_page(result: PowerCyclogram) -> Page:
    summary = summaries.cyclogram_summary(result)
    page = _begin(result.peak.scene, "CYCLOGRAM", summary)
    # A long table is downsampled to the rows of minimum and maximum power in each interval.
    stretches = np.array_split(np.arange(len(result.time)), _MAX_TREND_ROWS // 2)
    power = result.power_w
    ends = [each[[power[each].argmin(), power[each].argmax()]] for each in stretches if len(each)]
    rows = np.unique(ends)
    histories = (
        ("Power", "%", 100 * result.shares),
        (f"Incident flux on {result.profile.surface.name}", "kW/m²", result.incident_w_m2 / 1e3),
        ("Filament temperature", "K", result.filament_k),
    )
    time, panels = result.time[rows], []
    for title, unit, values in histories:
        lines = [Line(zone, time, values[rows, n]) for n, zone in enumerate(result.zones)]
        panels.append(Panel(title, unit, lines))
    page.add_figure(trend_figure(panels))
    _add_matrix(page, result.matrix)
    page.add_remark(f"The results below are for the peak, at {result.time[power.argmax()]:g} s.")
    _add_sizing(page, result.peak, summary)
    return page


def _bench_page(draft: BenchDraft) -> Page:
    summary, matrix = summaries.bench_summary(draft), draft.matrix
    page = _begin(draft.scene, "BENCH", summary)
    page.add_text_table(*summary.tables)
    page.add_heading("Control sensors, and the incident flux with all zones at full power")
    page.add_remark("Drag to rotate. Click a name in the legend to hide that part.")
    figure = layout_figure(
        draft.scene, {matrix.profile.surface.name: matrix.cells_w_m2.sum(axis=0)}
    )
    figure["data"].append(
        point_markers("sensors", draft.sensor_names, matrix.table.points[draft.sensors])
    )
    page.add_figure(figure)
    _add_matrix(page, matrix)
    _end(page, draft.scene, matrix.rays, matrix.seed)
    return page
