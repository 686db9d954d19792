"""Draws the plots of a heat balance, as Plotly figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats, divide
from heatbench.radiative_design.reports import (
    HEAT_COLOURS,
    map_figure,
    rounded_list,
    scene_axes,
    triangulate,
)
from heatbench.radiative_design.zonal.enclosure import GasPart, SurfacePart
from heatbench.radiative_design.zonal.reports.summary import GAINS
from heatbench.radiative_design.zonal.solution import Balance, PartResult, ProfileResult
from heatbench.report import FONT, GRID, PALETTE, Curve, Figure, curve_figure, plain

_EYE = np.array([1.25, -1.55, 0.85])
_LARGE = 0.6
"""A surface that spans this share of the enclosure in two directions would hide the inside."""
_BAR_PIXELS = 22


def enclosure_figure(balance: Balance) -> Figure:
    """Draws the surfaces coloured by temperature. The near side of large ones starts hidden."""
    surfaces = [part.surface for part in balance.enclosure.surfaces]
    corners = np.vstack([each.extent for each in surfaces])
    middle, sizes = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
    data: list[Figure] = []
    for part in balance.enclosure.surfaces:
        points, triangles, cells = triangulate(part.surface)
        celsius = balance.surfaces[part.name].cells["temperature_c"].value.ravel()
        celsius = np.broadcast_to(celsius, part.surface.cell_count)[cells]
        first, second, third = np.moveaxis(points[triangles], 1, 0)
        normals = np.cross(second - first, third - first)
        is_near = ((first - middle) * normals).sum(axis=1) * (normals @ _EYE) > 0
        is_near &= (np.ptp(part.surface.extent, axis=0) > _LARGE * sizes).sum() >= 2
        for is_hidden in (False, True):
            shown = (is_near == is_hidden) & ~np.isnan(celsius)
            if shown.any():
                mesh = _mesh(part.name, points, triangles[shown].T.tolist(), celsius[shown])
                data.append(_in_legend(mesh, part, is_hidden, data))
    if gauges := balance.enclosure.description.gauges:
        positions = np.array([each.at for each in gauges])
        data.append(
            {"type": "scatter3d", "mode": "markers", "name": "gauges", "hoverinfo": "text"}
            | dict(zip("xyz", rounded_list(positions.T), strict=True))
            | {"text": [plain(each.name) for each in gauges]}
            | {"marker": {"color": PALETTE[2], "size": 5}}
        )
    bar = {"title": {"text": "°C"}, "len": 0.6, "thickness": 16}
    camera = {"eye": dict(zip("xyz", _EYE.tolist(), strict=True)), "center": {"z": -0.1}}
    layout = {
        "height": 620,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"x": 0, "y": 1, "tracegroupgap": 0},
        "coloraxis": {"colorscale": HEAT_COLOURS, "colorbar": bar},
        "scene": scene_axes(surfaces) | {"camera": camera},
    }
    return {"data": data, "layout": layout}


def _mesh(name: str, points: Floats, corners: list[list[int]], celsius: Floats) -> Figure:
    mesh: Figure = {"type": "mesh3d", "flatshading": True, "coloraxis": "coloraxis"}
    mesh |= dict(zip("xyzijk", [*rounded_list(points.T), *corners], strict=True))
    mesh |= {"intensity": rounded_list(celsius), "intensitymode": "cell"}
    mesh["lighting"] = {"ambient": 0.8, "diffuse": 0.3, "specular": 0}
    return mesh | {"hovertemplate": f"{plain(name)}: %{{intensity:.4g}} °C<extra></extra>"}


def _in_legend(mesh: Figure, part: SurfacePart, is_hidden: bool, others: list[Figure]) -> Figure:
    group = "(the near side)" if is_hidden else plain(part.entry.name)
    is_first = all(each["legendgroup"] != group for each in others)
    legend = {"name": group, "legendgroup": group, "showlegend": is_first}
    return mesh | legend | {"visible": "legendonly" if is_hidden else True}


def gains_figure(balance: Balance) -> Figure:
    """Draws the heat gains and losses of each entry of the file, summed over its copies."""
    results = balance.surfaces | balance.gases
    rows: dict[str, Floats] = {}
    for name, part in balance.enclosure.parts.items():
        totals = results[name].totals
        gains = np.array([totals[key].value if key in totals else 0.0 for key in GAINS])
        rows[part.entry.name] = rows.get(part.entry.name, 0.0) + gains
    table = np.array(list(rows.values()))
    data = [
        {"type": "bar", "orientation": "h", "name": title, "marker": {"color": colour}}
        | {"y": list(map(plain, rows)), "x": rounded_list(column)}
        for title, column, colour in zip(GAINS.values(), table.T, PALETTE, strict=False)
        if abs(column).max() > 1e-9 * abs(table).max()
    ]
    layout = {
        "height": _BAR_PIXELS * max(len(rows), len(GAINS)) + 80,
        "margin": {"l": 70, "r": 10, "t": 20, "b": 50},
        "font": FONT,
        "barmode": "relative",
        "showlegend": True,
        "xaxis": {"title": {"text": "lost and gained, W"}, "gridcolor": GRID},
        "yaxis": {"autorange": "reversed", "automargin": True, "type": "category"},
    }
    return {"data": data, "layout": layout}


def surface_map(part: SurfacePart, result: PartResult) -> Figure:
    """Draws the maps of temperature and flux on one surface."""
    cells, maps = result.cells, {}
    if part.entry.held_at is None:
        maps["temperature, K"] = cells["temperature_c"].value + ZERO_CELSIUS_K
        maps["its standard error"] = cells["temperature_c"].error
    maps["incident, W/m²"] = cells["incident_w_m2"].value
    if part.entry.has_back:
        maps["on the back, W/m²"] = cells["back_incident_w_m2"].value
    maps["net radiation, W/m²"] = cells["net_radiation_w_m2"].value
    return map_figure(part.surface, maps)


def gas_figure(gas: GasPart, result: PartResult) -> Figure:
    """Draws the mean temperature of each layer of cells, in each direction that is divided."""
    celsius, volumes = result.cells["temperature_c"].value, result.cells["volume_m3"].value
    volumes = np.where(np.isnan(celsius), 0, volumes)
    curves = []
    for axis, (name, count) in enumerate(zip(gas.entry.AXES, gas.entry.cells, strict=True)):
        others = tuple({0, 1, 2} - {axis})
        means = divide(np.nansum(celsius * volumes, others), volumes.sum(others), np.nan)
        if count > 1:
            curves.append(Curve(name, 100 * (np.arange(count) + 0.5) / count, means))
    return curve_figure(curves, f"through {gas.name}, %", "mean of a layer, °C")


def profile_figures(result: ProfileResult, grid: tuple[int, int]) -> Iterator[Figure]:
    """Yields a map for a two-dimensional profile, or else plots of its flux and temperature."""
    points = result.points
    if min(grid) > 1:
        maps = {"incident, W/m²": points["incident_w_m2"].value}
        maps["its standard error"] = points["incident_w_m2"].error
        maps["temperature, K"] = points["temperature_c"].value + ZERO_CELSIUS_K
        yield map_figure(replace(result.surface.surface, grid=grid), maps)
        return
    x, title = 100 * result.across, f"across {result.surface.name}, %"
    if grid[0] > 1:
        x, title = 100 * result.along, f"along {result.surface.name}, %"
    elif result.angles_deg is not None:
        x, title = result.angles_deg, f"round {result.surface.name}, °"
    fluxes = {
        "incident_w_m2": "incident",
        "zone_incident_w_m2": "its zone's mean",
        "net_radiation_w_m2": "net radiation",
        "wall_flux_w_m2": "through the wall",
    }
    temperatures = {"temperature_c": "surface", "far_face_temperature_c": "wall's far face"}
    for names, unit in ((fluxes, "W/m²"), (temperatures, "°C")):
        curves = [Curve(name, x, *points[key]) for key, name in names.items() if key in points]
        figure = curve_figure(curves, title, unit)
        figure["layout"]["margin"]["r"] = 170  # so that both plots are equally wide
        yield figure
