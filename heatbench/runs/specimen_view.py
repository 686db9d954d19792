"""Draws a specimen that is a shell in its true shape, with its sensors and their readings."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from heatbench.core import Floats, Indices, Kind, find_unit, pretty_symbol
from heatbench.report import BodyDrawing, BodyFigure, BodyMarker, Page
from heatbench.runs.model import Log
from heatbench.runs.run_file import stored_model
from heatbench.thermal import Body, Surface

_MM_PER_M = 1000.0
_FINER = 2
"""The drawing has this many times the cells of the default mesh, in each direction."""
_SAME_DEPTH_SHARE = 0.1
"""Thermometers within this share of the thickness below the uppermost one give the field."""
_DISTANCE_PER_RADIAN = 0.08
"""As a share of the size of the body."""
_LEAST_WEIGHT = 0.01
_REACH_OF_ONE = 0.25
"""How far the reading of a single thermometer is drawn, as a share of the size of the body."""
_MOST_MOMENTS = 200
_GAP_IN_STEPS = 2
_KEY = (
    "A circle is a thermometer that the colours come from, a triangle is a deeper one, and a square"
    " is a flux gauge. Their numbers are in °C and kW/m². A red cross has no valid reading, and a"
    " dashed symbol or a label in brackets is on the far side. Drag the body to turn it."
    " Double-click it to zoom in on the sensors."
)


class PlacedSensor(NamedTuple):
    """A thermometer or a flux gauge, at a depth in m below a point of the heated face."""

    name: str
    point: Floats
    depth: float
    is_gauge: bool = False


def draw_shell(body: Body, sensors: Sequence[PlacedSensor]) -> BodyDrawing:
    """Returns the drawing of a shell. Its mesh does not depend on that of the solver."""
    cells = (*(_FINER * count for count in body.geometry.usual_cells), 1)
    surface = body.model_copy(update={"cells": cells}).surface
    back = surface.points - body.thickness * surface.normals
    normals = {it.name: body.geometry.nearest(it.point)[1] for it in sensors}
    thermometers = [it for it in sensors if not it.is_gauge]
    top = min((it.depth for it in thermometers), default=0.0)
    sources = [it for it in thermometers if it.depth <= top + _SAME_DEPTH_SHARE * body.thickness]
    names = [it.name for it in sources]
    markers = [
        BodyMarker(
            it.name,
            _in_mm(it.point).tolist(),
            normals[it.name].round(4).tolist(),
            float(_in_mm(it.depth)),
            "gauge" if it.is_gauge else "field" if it.name in names else "deeper",
        )
        for it in sensors
    ]
    return BodyDrawing(
        points=_in_mm(np.vstack([surface.points, back])).tolist(),
        face=surface.triangles.tolist(),
        unheated=_rim_and_back(surface, back).tolist(),
        markers=markers,
        sources=names,
        weights=_weights(surface, sources, [normals[name] for name in names]),
        field_depths_mm=(
            float(_in_mm(top)),
            float(_in_mm(max((it.depth for it in sources), default=0.0))),
        ),
    )


def _in_mm(metres: Floats | float) -> Floats:
    return np.asarray(np.round(_MM_PER_M * metres, 3))


def _rim_and_back(surface: Surface, back: Floats) -> Indices:
    """Under a sharp tip the back would turn inside out and pierce the face, so it is left open."""
    count, triangles, rim = len(surface.points), surface.triangles, surface.rim
    outer, inner = (it[triangles] - it[np.roll(triangles, 1, 1)] for it in (surface.points, back))
    is_inside = (np.vecdot(outer, inner) > 0).all(axis=1)
    walls = [np.column_stack([rim, rim[:, 1] + count]), np.column_stack([rim + count, rim[:, 0]])]
    return np.vstack([*walls, triangles[is_inside] + count]) if len(rim) else triangles[:0]


def _weights(
    surface: Surface, sources: Sequence[PlacedSensor], normals: Sequence[Floats]
) -> list[list[tuple[int, float]]]:
    """Interpolates by radial basis functions, which stay smooth with few sensors on a curved body.

    No weight is negative, so no point is hotter than the hottest reading.
    """
    from scipy.interpolate import RBFInterpolator

    if not sources:
        return [[] for _ in surface.points]
    # The normal counts as three more coordinates, which keeps the sides of a thin body apart.
    known = np.hstack([np.array([it.point for it in sources]) / surface.size, normals])
    wanted = np.hstack([surface.points / surface.size, surface.normals])
    scale = np.repeat([1.0, _DISTANCE_PER_RADIAN], 3)
    # The smoothing shares the weight between thermometers in the same place.
    each_alone = RBFInterpolator(known * scale, np.eye(len(known)), kernel="linear", smoothing=1e-6)
    weights = each_alone(wanted * scale)
    weights = np.maximum(weights - _LEAST_WEIGHT * weights.max(axis=1, keepdims=True), 0.0)
    weights *= (_coverage(known[:, :3], wanted[:, :3]) / weights.sum(axis=1))[:, None]
    return [[(int(n), round(float(row[n]), 4)) for n in np.flatnonzero(row)] for row in weights]


def _coverage(known: Floats, wanted: Floats) -> Floats:
    """Returns 1 within the widest spacing of the sensors, falling to 0 at 1.5 times that distance.

    The drawing hatches where little weight is left, instead of extrapolating over the whole body.
    """
    from scipy.spatial import KDTree

    places = np.unique(known.round(2), axis=0)
    reach = KDTree(places).query(places, [2])[0] if len(places) > 1 else _REACH_OF_ONE
    return np.asarray(np.clip(3 - 2 * KDTree(known).query(wanted)[0] / np.max(reach), 0, 1))


class _StoredChannel(BaseModel):
    at: str | float | tuple[str | float, ...] | None = None
    depth: float | None = None


class _StoredSpecimen(BaseModel):
    body: Body


class _StoredBench(BaseModel):
    """The part of a run's bench that a drawing needs. This package lies below that of the bench."""

    channels: dict[str, _StoredChannel]
    specimen: _StoredSpecimen | None = None


def add_specimen(page: Page, log: Log) -> None:
    """Adds the specimen of a run to a page, if it is a shell. The hottest moment is shown first."""
    bench = stored_model(log, "resolved_bench", _StoredBench)
    if not (bench and bench.specimen and bench.specimen.body.is_shell and log.extent.rows):
        return
    body, sensors = bench.specimen.body, []
    for name, channel in bench.channels.items():
        unit = find_unit(log.series(name).unit)
        if channel.at is not None and unit and unit.kind in (Kind.TEMPERATURE, Kind.FLUX):
            depth = body.depth_at(channel.at) if channel.depth is None else channel.depth
            point = np.asarray(body.position_at(channel.at))
            sensors.append(PlacedSensor(name, point, depth, unit.kind is Kind.FLUX))
    drawing, names = draw_shell(body, sensors), [it.name for it in sensors]
    moments, hottest_time = _moments(log, names, drawing.sources)
    time = sorted(moments)
    columns = dict(zip(names, np.array([moments[at] for at in time]).T, strict=True))
    units = {name: pretty_symbol(log.series(name).unit) for name in names}
    _add_figure(page, drawing, time, columns, units, time.index(hottest_time), "readings")


def add_temperatures(
    page: Page,
    body: Body,
    histories: Sequence[tuple[PlacedSensor, Floats, Floats]],
    what: str = "readings",
) -> None:
    """Adds a shell to a page, from each thermometer's times in s and temperatures in °C.

    `what` names those temperatures in the caption, so that computed ones do not pass as measured.
    """
    if not body.is_shell or not histories:
        return
    drawing = draw_shell(body, [sensor for sensor, _, _ in histories])
    peaks = [(it.max(), t[it.argmax()]) for at, t, it in histories if at.name in drawing.sources]
    known = np.unique(np.concatenate([time for _, time, _ in histories]))
    time = np.union1d(known[_evenly(len(known))], max(peaks)[1])
    columns = {sensor.name: _at_times(time, *series) for sensor, *series in histories}
    first = int(np.searchsorted(time, max(peaks)[1]))
    _add_figure(page, drawing, time.tolist(), columns, dict.fromkeys(columns, "°C"), first, what)


def _at_times(wanted: Floats, time: Floats, values: Floats) -> Floats:
    """Interpolates in time, but gives NaN where the sensor's readings are missing."""
    after = np.searchsorted(time, wanted).clip(max=len(time) - 1)
    distance = np.minimum(abs(time[after] - wanted), abs(time[after - 1] - wanted))
    reach = _GAP_IN_STEPS * np.median(np.diff(time)) if len(time) > 1 else 0.0
    return np.where(distance <= reach, np.interp(wanted, time, values), np.nan)


def _add_figure(
    page: Page,
    drawing: BodyDrawing,
    time: Sequence[float],
    columns: Mapping[str, Floats],
    units: Mapping[str, str],
    first: int,
    what: str,
) -> None:
    readings = {
        name: [float(f"{it:.5g}") if np.isfinite(it) else None for it in column]
        for name, column in columns.items()
    }
    page.add_heading("Specimen")
    page.add_body(BodyFigure(drawing, [round(at, 3) for at in time], readings, units, first, what))
    page.add_remark(_KEY)


def _evenly(count: int) -> Indices:
    return np.linspace(0, count - 1, min(count, _MOST_MOMENTS)).round().astype(np.intp)


def _moments(log: Log, names: list[str], sources: list[str]) -> tuple[dict[float, Floats], float]:
    """Returns rows by their time: evenly spaced ones, and the hottest, whose time comes second."""
    wanted = _evenly(log.extent.rows)
    moments, first, is_source = {}, 0, np.isin(names, sources)
    peak, hottest = -np.inf, (log.extent.first_time, np.full(len(names), np.nan))
    for time, columns in log.chunks(names):
        values = np.column_stack([columns[name] for name in names]).astype(float)
        for row in wanted[(wanted >= first) & (wanted < first + len(time))] - first:
            moments[float(time[row])] = values[row].copy()
        highest = np.fmax.reduce(values[:, is_source], axis=1, initial=-np.inf)
        if highest[row := highest.argmax()] > peak:
            peak, hottest = highest[row], (float(time[row]), values[row].copy())
        first += len(time)
    moments.setdefault(*hottest)
    return moments, hottest[0]
