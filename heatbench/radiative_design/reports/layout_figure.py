"""Draws the scene in three dimensions, as a Plotly figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.radiative_design.kernel import RECTANGLE
from heatbench.radiative_design.scene import Mesh, Scene, Surface
from heatbench.radiative_design.tracing import extent_of
from heatbench.report import Figure, plain

# From dark to bright, as a thermal camera shows it, and readable in grey.
HEAT_COLOURS = [
    [0, "#1b0c41"],
    [0.25, "#6a176e"],
    [0.5, "#bc3754"],
    [0.75, "#f37819"],
    [1, "#f6f08a"],
]
_STYLES = {"surfaces": ("#b9bec3", 0.35), "panels": ("#6b7177", 0.45), "mirrors": ("#56b4e9", 0.55)}
_FACETS_ALONG, _FACETS_ROUND = 12, 48


def rounded_list(values: Floats, digits: int = 5) -> Any:
    """Rounds to `digits` digits of the largest value, to keep the page small. NaN gives None."""
    largest = float(np.nanmax(np.abs(values), initial=0)) or 1.0
    rounded = np.round(values, digits - 1 - math.floor(math.log10(largest))).astype(object)
    rounded[np.isnan(values)] = None
    return rounded.tolist()


def layout_figure(scene: Scene, fluxes: Mapping[str, Floats]) -> Figure:
    """Draws all surfaces. Those in `fluxes` are coloured by their flux, which is in W/m²."""
    data: list[Figure] = []
    for surface in scene.surfaces:
        kind = surface.keys[0]
        if surface.box is not None:
            kind, drawn = "lamps", _lamps(surface)
        else:
            colour, opacity = _STYLES[kind]
            drawn = facets(surface, fluxes.get(surface.name))
            drawn |= {} if surface.name in fluxes else {"color": colour, "opacity": opacity}
        group = surface.name if kind == "surfaces" else kind
        is_first = all(each["legendgroup"] != plain(group) for each in data)
        names = {"name": plain(group), "legendgroup": plain(group), "showlegend": is_first}
        flux = ": %{intensity:.4g} kW/m²" * (surface.name in fluxes)
        data.append(
            drawn | names | {"hovertemplate": f"{plain(surface.name)}{flux}<extra></extra>"}
        )
    bar = {"title": {"text": "kW/m²"}, "len": 0.6, "thickness": 16}
    peak = max((float(each.max()) for each in fluxes.values()), default=0) or 1e3
    layout = {
        "height": 620,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"x": 0, "y": 1},
        "coloraxis": {"colorscale": HEAT_COLOURS, "cmin": 0, "cmax": peak / 1e3, "colorbar": bar},
        "scene": scene_axes(scene.surfaces)
        | {"camera": {"eye": {"x": 0.5, "y": -1.35, "z": 1.05}, "center": {"z": -0.15}}},
    }
    return {"data": data, "layout": layout}


def point_markers(name: str, labels: Sequence[str], points: Floats) -> Figure:
    """Returns labelled markers at points [point, xyz], to add to a layout."""
    marker = {"size": 5, "color": "#00c8ff", "line": {"color": "#000", "width": 1}}
    figure = {"type": "scatter3d", "mode": "markers+text", "name": name, "marker": marker}
    figure |= {"text": list(map(plain, labels)), "textfont": {"color": "#006b8f", "size": 14}}
    return figure | dict(zip("xyz", rounded_list(points.T), strict=True))


def scene_axes(surfaces: Sequence[Surface]) -> Figure:
    """Returns three-dimensional axes that show the surfaces in true proportion."""
    sizes = np.ptp(extent_of(surfaces), axis=0)
    ratios = 1.7 * np.maximum(sizes / np.linalg.norm(sizes), 0.02)
    axes = {f"{axis}axis": {"title": {"text": f"{axis}, m"}, "nticks": 6} for axis in "xyz"}
    aspect = dict(zip("xyz", ratios.tolist(), strict=True))
    return axes | {"aspectmode": "manual", "aspectratio": aspect}


def _lamps(surface: Surface) -> Figure:
    assert not isinstance(surface.geometry, Mesh)
    ends = [(each.origin, each.origin + each.high * each.axes[:, 2]) for each in surface.geometry]
    lines = {
        axis: [value for a, b in ends for value in (round(a[n], 5), round(b[n], 5), None)]
        for n, axis in enumerate("xyz")
    }
    return {"type": "scatter3d", "mode": "lines", "line": {"color": "#e69f00", "width": 3}, **lines}


def facets(surface: Surface, flux: Floats | None = None) -> Figure:
    """Returns the surface as a Plotly mesh, coloured by the flux in W/m² if that is given."""
    points, triangles, cells = triangulate(surface)
    figure: Figure = {"type": "mesh3d", "flatshading": True}
    figure["lighting"] = {"ambient": 0.95, "diffuse": 0.1, "specular": 0}
    figure |= dict(zip("xyz", rounded_list(points.T), strict=True))
    figure |= dict(zip("ijk", triangles.T.tolist(), strict=True))
    if flux is not None:
        figure |= {"intensity": rounded_list(flux[cells] / 1e3, 4), "intensitymode": "cell"}
        figure["coloraxis"] = "coloraxis"
    return figure


def triangulate(surface: Surface) -> tuple[Floats, Indices, Indices]:
    """Returns the vertices, the triangles as vertex indices, and each triangle's cell."""
    if isinstance(surface.geometry, Mesh):
        corners = surface.geometry.corners.reshape(-1, 3)
        points, numbers = np.unique(corners, axis=0, return_inverse=True)
        return points, numbers.reshape(-1, 3), np.arange(surface.cell_count)
    (rows, columns), first = surface.grid, surface.geometry[0]
    finer = math.ceil(_FACETS_ALONG / rows) if first.quadric[1] > 0 else 1
    rounder = 1 if first.form == RECTANGLE else math.ceil(_FACETS_ROUND / columns)
    grids = np.array([shape.grid(rows * finer, columns * rounder) for shape in surface.geometry])
    at = np.arange(grids[..., 0].size).reshape(grids.shape[:-1])
    a, b, c, d = (
        each.ravel() for each in (at[:, :-1, :-1], at[:, 1:, :-1], at[:, 1:, 1:], at[:, :-1, 1:])
    )
    cells = np.arange(surface.cell_count).reshape(-1, rows, columns)
    cells = cells.repeat(finer, 1).repeat(rounder, 2)
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    return grids.reshape(-1, 3), triangles, np.tile(cells.ravel(), 2)
