"""Draws flux maps, and profiles along a target, as Plotly figures."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.kernel import DISC, RECTANGLE, TROUGH
from heatbench.radiative_design.reports.layout_figure import (
    HEAT_COLOURS,
    facets,
    rounded_list,
    scene_axes,
)
from heatbench.radiative_design.scene import Mesh, Surface
from heatbench.radiative_design.sizing import Goal
from heatbench.report import PALETTE, Figure, plain

_SIGNED = [[0, "#0b559f"], [0.5, "#f7f7f7"], [1, "#b35806"]]
_MAX_BUTTONS = 6
_MARGIN = {"l": 70, "r": 20, "t": 40, "b": 45}


def _axis(title: str, **more: Any) -> Figure:
    return {"title": {"text": title}, "gridcolor": "#e6e8ea", "zeroline": False, **more}


def has_flat_map(surface: Surface) -> bool:
    """Returns whether the surface is one shape with several cells, which can be drawn flat."""
    is_one_shape = not isinstance(surface.geometry, Mesh) and len(surface.geometry) == 1
    return is_one_shape and surface.cell_count > 1


def map_figure(surface: Surface, maps: Mapping[str, Floats]) -> Figure:
    """Draws maps of a surface, with a button for each. Signed values get a diverging scale."""
    if isinstance(surface.geometry, Mesh):
        return _mesh_map_figure(surface, maps)
    shape = surface.geometry[0]
    along, across = (np.linspace(0, 1, count + 1) for count in surface.grid)
    y, y_title = 1e3 * (shape.low + along * (shape.high - shape.low)), "along the axis, mm"
    x, x_title = np.degrees(shape.span * across), "angle from the first edge, °"
    if shape.form == RECTANGLE:
        lengths = 1e3 * np.linalg.norm(shape.axes, axis=0)
        x, x_title, y, y_title = along * lengths[0], "u, mm", across * lengths[1], "v, mm"
    elif shape.form == TROUGH:
        x, x_title = 1e3 * shape.half_width * (2 * across - 1), "across, mm"
    elif shape.form == DISC:
        y_title = "radius, mm"
    data = []
    for number, (name, values) in enumerate(maps.items()):
        grid = values.reshape(surface.grid)
        data.append(
            {
                "type": "heatmap",
                "x": rounded_list(x),
                "y": rounded_list(y),
                "z": rounded_list(grid.T if shape.form == RECTANGLE else grid, 4),
                "visible": number == 0,
                "colorbar": {"thickness": 16},
                "hovertemplate": _hover("z", name),
                **_colours(values, "zmid"),
            }
        )
    layout = {
        "height": 380 if shape.form == RECTANGLE else 250,
        "xaxis": _axis(x_title),
        "yaxis": _axis(y_title),
    }
    return {"data": data, "layout": _map_layout(surface, maps) | layout}


def _mesh_map_figure(surface: Surface, maps: Mapping[str, Floats]) -> Figure:
    """Draws the mesh once. The buttons replace its colours."""
    styles = [
        {
            "intensity": rounded_list(values, 3),
            "cmid": None,
            "hovertemplate": _hover("intensity", name),
        }
        | _colours(values, "cmid")
        for name, values in maps.items()
    ]
    data = facets(surface) | {"intensitymode": "cell", "colorbar": {"thickness": 16, "len": 0.7}}
    layout: Figure = _map_layout(surface, maps) | {"height": 480, "scene": scene_axes([surface])}
    layout["scene"]["camera"] = {"eye": {"x": 1.5, "y": -1.5, "z": 0.9}}
    for button, style in zip(layout["updatemenus"][0]["buttons"], styles, strict=True):
        button["args"] = [{key: [value] for key, value in style.items()}]
    return {"data": [data | styles[0]], "layout": layout}


def _hover(value: str, name: str) -> str:
    return f"%{{{value}:.4g}} {plain(name)}<extra></extra>"


def _colours(values: Floats, middle_key: str) -> Figure:
    if values.min() < 0:
        return {"colorscale": _SIGNED, middle_key: 0}
    return {"colorscale": HEAT_COLOURS}


def _map_layout(surface: Surface, names: Collection[str]) -> Figure:
    """Returns a map's title, and buttons that each show one of its traces."""
    buttons = [
        {
            "label": plain(name),
            "method": "restyle",
            "args": [{"visible": [n == name for n in names]}],
        }
        for name in names
    ]
    menu = {"x": 0.5, "xanchor": "center", "y": 1.02, "yanchor": "bottom", "buttons": buttons}
    row = {"type": "buttons", "direction": "right"} if len(names) <= _MAX_BUTTONS else {}
    title = {"text": plain(surface.name), "x": 0, "xref": "paper", "font": {"size": 15}}
    return {"margin": _MARGIN, "title": title, "updatemenus": [menu | row]}


def _positions(goal: Goal) -> tuple[Floats, Figure]:
    if goal.target.along == "angle":
        return np.degrees(goal.positions), _axis("angle, °", dtick=30)
    return 1e3 * goal.positions, _axis(f"{goal.target.along}, mm")


def _line(name: str, x: Floats, y: Floats, **more: Any) -> Figure:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": rounded_list(x),
        "y": rounded_list(y),
        **more,
    }


def profile_figure(goal: Goal, cells: Floats, standard_error: Floats | None = None) -> Figure:
    """Draws the wanted and the delivered flux along a target, and the error with its tolerance."""
    strips = goal.strips
    (x, axis), delivered = _positions(strips), strips.means(cells)
    allowed = goal.tolerances[goal.region_of_cell]
    band, error = 100 * strips.means(allowed), 100 * (delivered - strips.wanted) / strips.scale
    marks = {"mode": "lines+markers", "line": {"color": PALETTE[0]}, "marker": {"size": 4}}
    edge = {"yaxis": "y2", "line": {"width": 0, "shape": "hvh"}, "hoverinfo": "skip"}
    bars = {}
    if standard_error is not None and strips is goal:
        spread = rounded_list(100 * standard_error / goal.scale)
        bars = {"error_y": {"array": spread, "thickness": 1, "width": 0}}
    data = [
        _line("wanted", x, strips.wanted / 1e3, line={"color": "#b9bec3", "width": 6}),
        _line("delivered", x, delivered / 1e3, **marks),
        _line("", x, -band, showlegend=False, **edge),
        _line("tolerance", x, band, fill="tonexty", fillcolor="#e6e8ea", **edge),
        _line("error", x, error, yaxis="y2", showlegend=False, **marks, **bars),
    ]
    title = f"{plain(goal.surface.name)}: {goal.target.measure} flux"
    layout = {
        "height": 440,
        "margin": _MARGIN,
        "title": {"text": title, "x": 0, "xref": "paper", "font": {"size": 15}},
        "hovermode": "x",
        "legend": {"orientation": "h", "x": 0.5, "xanchor": "center", "y": 1, "yanchor": "bottom"},
        "xaxis": axis | {"anchor": "y2"},
        "yaxis": _axis("kW/m²", domain=[0.4, 1], rangemode="tozero"),
        "yaxis2": _axis("error, %", domain=[0, 0.34]),
    }
    return {"data": data, "layout": layout}


def matrix_figure(profile: Goal, fluxes: Mapping[str, Floats]) -> Figure:
    """Draws each zone's flux along the target. `fluxes` are in W/m²."""
    x, axis = _positions(profile)
    data = [
        _line(plain(zone), x, row / 1e3, line={"color": PALETTE[number % len(PALETTE)]})
        for number, (zone, row) in enumerate(fluxes.items())
    ]
    layout = {"height": 340, "margin": _MARGIN, "xaxis": axis, "yaxis": _axis("kW/m²")}
    return {"data": data, "layout": layout}
