"""The result of each wall method as one offline HTML page."""

from pathlib import Path
from typing import Any

import numpy as np

from heatbench.analysis.walls.insitu import HOUR, InSitu, ResistanceMap
from heatbench.analysis.walls.logs import Channel
from heatbench.analysis.walls.reports import summaries
from heatbench.analysis.walls.steady import Steady
from heatbench.analysis.walls.two_flux import TwoFlux
from heatbench.analysis.walls.vapour import dew_point
from heatbench.analysis.walls.wall_file import SIDES
from heatbench.core import Floats
from heatbench.report import (
    FONT,
    PALETTE,
    Curve,
    Figure,
    Line,
    Mark,
    Page,
    Panel,
    Style,
    Summary,
    curve_figure,
    numbers,
    plain,
    shading,
    thinned,
    trend_figure,
)

_GREY, _WET = "rgba(110,120,130,0.16)", "rgba(179,38,30,0.14)"
_MOST_CELLS_PER_SIDE = 320
_MOST_PROFILES = 16
_HIGHEST_MISFIT = 25


def write_steady_report(result: Steady, path: Path, overwrite: bool = False) -> None:
    """Writes the HTML report of a steady state, with its temperature and vapour profiles."""
    summary, vapour, depth = summaries.steady_summary(result), result.vapour, 1e3 * result.depth
    page = _new_page(f"Steady state: {result.wall.name or 'a wall'}", summary)
    if result.condenses:
        page.add_banner(f"Vapour condenses {dict(summary.facts)['Condensation']}.", abnormal=True)
    plots = {"Temperature, °C": [Curve("temperature", depth, result.temperature)]}
    if vapour:
        plots["Temperature, °C"].append(Curve("dew point", depth, dew_point(vapour.pressure)))
        plots["Vapour pressure, Pa"] = [
            Curve("saturation", depth, vapour.saturation),
            Curve("vapour", depth, vapour.pressure),
        ]
        plots["Relative humidity, %"] = [Curve("humidity", depth, 100 * vapour.humidity)]
    faces = 1e3 * result.wall.faces
    for title, curves in plots.items():
        figure = curve_figure(curves, "Depth from the inner surface, mm", title)
        layout = figure["layout"]
        layout["margin"] |= {"t": 55, "r": 150}
        layout["xaxis"]["showgrid"] = False
        layout["shapes"] = [
            shading(a, b, _GREY) for a, b in zip(faces[:-1:2], faces[1::2], strict=True)
        ]
        wet = vapour.wet_spans if vapour else []
        layout["shapes"] += [shading(1e3 * start, 1e3 * end, _WET) for start, end in wet]
        layout["annotations"] = [
            {"text": plain(name), "x": (start + end) / 2, "showarrow": False}
            | {"yref": "paper", "y": 1, "yanchor": "bottom"}
            for name, start, end in zip(result.wall.names, faces[:-1], faces[1:], strict=True)
            if end - start > faces[-1] / 40
        ]
        page.add_figure(figure)
    page.add_text_table(*summary.tables)
    page.save(path, overwrite)


def write_two_flux_report(result: TwoFlux, path: Path, overwrite: bool = False) -> None:
    """Writes the HTML report of the two-flux method, with the measured and modelled fluxes."""
    summary, log, hold = summaries.two_flux_summary(result), result.log, result.hold
    page = _new_page(f"Two flux meters: {Path(log.place).name}", summary, log.is_simulated)
    meters = [
        log.channels[f"flux-{name}"].turned(s) for name, s in zip(SIDES, result.signs, strict=True)
    ]
    time, shown = hold.time, hold.time > result.model_time[0]
    fluxes = np.column_stack([meter.on(time, smooth=False)[0] for meter in meters])[shown]
    model = result.model_fluxes
    flux_lines = [
        line
        for side, name in enumerate(SIDES)
        for line in (
            Line(name, result.model_time, model[:, side], "model", "pale"),
            Line(name, time[shown], fluxes[:, side], meters[side].name),
        )
    ]
    flux_lines += [
        Line("mean", result.model_time, model.mean(axis=1), "model", "pale"),
        Line("mean", time[shown], fluxes.mean(axis=1)),
    ]
    differences = hold.surfaces[:, 0] - hold.surfaces[:, 1]

    def conductivity(at: Floats, flux: Floats) -> Floats:
        """Returns NaN far from the final value, because the formula starts at infinity."""
        difference = np.interp(at, time, differences)
        found = flux.mean(axis=1) * result.thickness / np.where(difference, difference, np.nan)
        return np.where(abs(found / result.conductivity - 1) < 0.8, found, np.nan)

    formula = [
        Line("mean", result.model_time, conductivity(result.model_time, model), "model", "pale"),
        Line("mean", time[shown], conductivity(time[shown], fluxes), "by the formula"),
    ]
    if np.isfinite(result.corrected.share):
        settled = np.full(2, result.thickness / result.corrected.value)
        formula.append(Line("steady value", result.model_time[[0, -1]], settled, style="dotted"))
    surfaces = [_line(name, each) for name, each in zip(SIDES, log.surfaces, strict=True)]
    panels = [
        Panel("Surface temperatures", "°C", surfaces),
        Panel("Flux outwards; the model is pale", "W/m²", flux_lines),
        Panel("Conductivity by the two-flux formula", "W/(m K)", formula),
    ]
    marks = [
        Mark(result.step_time + result.waiting_time, "waiting time", result.is_early),
        Mark(float(time[-1]), "result"),
        Mark(result.step_time, "step"),
    ]
    figure = trend_figure(panels, marks)
    figure["layout"]["yaxis2"]["exponentformat"] = "none"
    page.add_figure(figure)
    page.add_text_table(*summary.tables)
    page.save(path, overwrite)


def write_insitu_report(
    result: InSitu, path: Path, overwrite: bool = False, facade: ResistanceMap | None = None
) -> None:
    """Writes the HTML report of the in-situ method, with the resistance map if one is given."""
    summary, log, finding = summaries.insitu_summary(result, facade), result.log, result.finding
    page = _new_page(f"Wall in situ: {Path(log.place).name}", summary, log.is_simulated)
    page.add_figure(_trends(result))
    page.add_remark("Grey periods were not used. The plain average ignores stored heat.")
    if finding.profiles:
        page.add_heading("Fit of each window against the trial resistance")
        page.add_figure(_profiles(result))
        page.add_remark("A sharper minimum has more weight. Dotted windows were not used.")
    if facade:
        page.add_heading(f"Local resistance, from {Path(facade.place).name}")
        page.add_figure(_map(facade))
    page.add_text_table(*summary.tables)
    page.save(path, overwrite)


def _trends(result: InSitu) -> Figure:
    log, finding, record = result.log, result.finding, result.record
    temperatures = [_line(name, each) for name, each in zip(SIDES, log.surfaces, strict=True)]
    temperatures += [
        _line(name, each, "dotted")
        for name, each in zip(SIDES, log.pair("air-"), strict=True)
        if each
    ]
    title = "Surface temperatures" + ("; the air is dotted" if len(temperatures) > 2 else "")
    panels = [Panel(title, "°C", temperatures)]
    what, unit = ("Flux", "W/m²") if finding.method == "fluxes" else ("Drop across the film", "K")
    for side, (time, measured, modelled) in finding.comparisons.items():
        gaps = np.flatnonzero(np.diff(time) > 1.5 * np.diff(time).min(initial=np.inf)) + 1
        broken = [np.insert(each, gaps, np.nan) for each in (measured, modelled)]
        time = np.insert(time, gaps, time[gaps])
        lines = [
            Line(SIDES[side], time, broken[1], "model", "pale"),
            Line(SIDES[side], time, broken[0], "measured"),
        ]
        panels.append(Panel(f"{what}, {SIDES[side]} side; the model is pale", unit, lines))
    value, ends = result.resistance.value, record.time[[0, -1]]
    average = np.where(
        abs(finding.running_average / value - 1) < 1, finding.running_average, np.nan
    )
    lines = [Line("plain average", record.time, average), Line("result", ends, np.full(2, value))]
    for sign in (-1, 1):
        bound = np.full(2, value + sign * result.resistance.half_width)
        lines.append(Line("result", ends, bound, "95 % bound", "dotted"))
    figure = trend_figure([*panels, Panel("Resistance, surface to surface", "m²K/W", lines)])
    axes = {side: f"y{number}" for number, side in enumerate(finding.comparisons, 2)}
    figure["layout"]["shapes"] += [
        shading(window.start / HOUR, window.end / HOUR, _GREY)
        | {"yref": f"{axes[window.side]} domain"}
        for window in finding.windows
        if window.dropped
    ]
    return figure


def _profiles(result: InSitu) -> Figure:
    shown = sorted(result.finding.profiles, key=lambda each: bool(each[0].dropped))[:_MOST_PROFILES]
    curves = [
        Curve(f"{SIDES[w.side]}, {w.start / HOUR:.0f} to {w.end / HOUR:.0f} h", trials, misfits)
        for w, trials, misfits in shown
    ]
    figure = curve_figure(curves, "Resistance, m²K/W", "χ² above its minimum")
    for trace, (window, _, _) in zip(figure["data"], shown, strict=True):
        trace["mode"] = "lines"
        trace["line"] |= {
            "color": PALETTE[window.side],
            "dash": "dot" if window.dropped else "solid",
        }
    value = result.resistance.value
    figure["layout"]["height"] = 400
    figure["layout"]["xaxis"]["range"] = [value / 2, value * 2]
    figure["layout"]["yaxis"]["range"] = [0, _HIGHEST_MISFIT]
    figure["layout"]["shapes"] = [
        shading(value, value, _GREY) | {"line": {"width": 1, "dash": "dot"}}
    ]
    return figure


def _map(facade: ResistanceMap) -> Figure:
    """Plots the map. A large one shows the minimum of each block, which keeps thermal bridges."""
    values = facade.resistances
    size = -(-max(values.shape) // _MOST_CELLS_PER_SIDE)
    values = np.pad(values, [(0, -each % size) for each in values.shape], constant_values=np.nan)
    values = np.fmin.reduce(values.reshape(len(values) // size, size, -1, size), axis=(1, 3))
    rows, columns = (size * np.arange(each) + (size + 1) / 2 for each in values.shape)
    top = 1.3 * facade.reduced.value / facade.uniformity
    data: list[dict[str, Any]] = [
        {"type": "heatmap", "x": numbers(columns, 6), "y": numbers(rows, 6)}
        | {"z": [numbers(row, 3) for row in values]}
        | {"colorscale": "Viridis", "zmin": 0, "zmax": top}
        | {"colorbar": {"title": {"text": "m²K/W"}, "thickness": 16}}
        | {"hovertemplate": "row %{y}, column %{x}: %{z} m²K/W<extra></extra>"}
    ]
    if facade.reference:
        data.append(
            {"type": "scatter", "x": [facade.reference[1]], "y": [facade.reference[0]]}
            | {"mode": "markers+text", "text": ["sensors"], "textposition": "top center"}
            | {"marker": {"symbol": "x", "size": 10, "color": "black"}, "hoverinfo": "skip"}
        )
    axis = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    layout = {"height": 520, "font": FONT, "margin": {"l": 70, "r": 10, "t": 40, "b": 50}}
    layout["xaxis"] = axis | {"title": {"text": "Column"}}
    layout["yaxis"] = axis | {"title": {"text": "Row"}, "autorange": "reversed", "scaleanchor": "x"}
    return {"data": data, "layout": layout}


def _line(group: str, channel: Channel, style: Style = "plain") -> Line:
    return Line(group, *thinned(channel.time, channel.values), channel.name, style)


def _new_page(title: str, summary: Summary, is_simulated: bool = False) -> Page:
    page = Page(title, "SIMULATION" if is_simulated else "")
    page.add_summary(summary)
    return page
