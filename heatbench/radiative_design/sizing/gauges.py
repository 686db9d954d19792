"""The places on the first target at which a cyclogram gives each zone's flux."""

import numpy as np

from heatbench.core import Floats, InputError
from heatbench.estimation import scattered_weights
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.sizing.flux_matrix import TracedMatrix
from heatbench.radiative_design.sizing.targets import Goal

_NEAR_SHARE = 0.02
_GAUGE_AREA_SHARE = 5e-4

Gauge = float | Floats | None
"""A position along the target in m or rad, a point of the scene, or None if there is no gauge."""


def gauges_of(scene: Scene, profile: Goal) -> list[Gauge]:
    """Returns each zone's gauge. One that is not on the target raises `InputError`."""
    return [_gauge(scene, profile, zone) for zone in scene.description.zone_names]


def _gauge(scene: Scene, profile: Goal, zone: str) -> Gauge:
    settings, keys = scene.description.zones.get(zone), ("zones", zone, "gauge")
    if settings is None or settings.gauge is None:
        return None
    is_off = scene.error(keys, f"the gauge is not on {profile.surface.name!r}")
    if isinstance(settings.gauge, tuple):
        point, mesh = np.array([settings.gauge]), profile.surface.fine_mesh
        foot = mesh.closest(point)[0]
        if np.linalg.norm(point - foot) > _NEAR_SHARE * mesh.size:
            raise is_off
        return np.asarray(foot[0])
    try:
        position = profile.target.read_position(settings.gauge)
    except InputError as error:
        raise scene.error(keys, error.cause, error.mend) from None
    reach = profile.target.position_of(profile.surface.outline)
    if profile.target.along != "angle" and not reach.min() - 1e-9 <= position <= reach.max() + 1e-9:
        raise is_off
    return position


def gauge_weights(matrix: TracedMatrix, zone: int, gauge: Gauge) -> Floats:
    """Returns each cell's weight in a gauge's reading. By default it is at the zone's peak."""
    profile, surface = matrix.profile, matrix.profile.surface
    if isinstance(gauge, np.ndarray):
        centres, mesh = surface.cell_points()[:, 0], surface.fine_mesh
        own, sides = mesh.closest(gauge[None])[1], mesh.closest(centres)[1]
        # A mean over the nearby cells, if they are many, keeps their statistical error out.
        area = np.array([_GAUGE_AREA_SHARE * surface.areas.sum()])
        weights = scattered_weights(
            centres, gauge[None], normals=own, areas=area, known_normals=sides
        )
        return np.asarray(weights.toarray()[0])
    if gauge is None and matrix.face.positions is not None:
        table = matrix.table
        peak = np.where(table.is_on_rim, 0, table.fluxes_w_m2[zone]).argmax()
        return gauge_weights(matrix, zone, table.points[peak])
    at = profile.positions[matrix.strips_w_m2[zone].argmax()] if gauge is None else gauge
    period = 2 * np.pi if profile.target.along == "angle" else None
    rows = np.eye(len(profile.positions))
    of_strip = np.array([np.interp(at, profile.positions, row, period=period) for row in rows])
    strip = profile.region_of_cell
    return np.asarray(of_strip[strip] * surface.areas / np.bincount(strip, surface.areas)[strip])
