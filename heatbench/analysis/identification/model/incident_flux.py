"""The incident flux as a sum of terms, each a history in time times a profile along the face."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heatbench.analysis.identification.model.face_points import map_on_nodes, spread_out
from heatbench.analysis.identification.study import (
    FindFlux,
    FluxMap,
    Gauges,
    RunRecord,
    Signal,
    StudyBody,
    ZoneFlux,
    bench_in,
)
from heatbench.core import ZERO_CELSIUS_K, Floats, InputError
from heatbench.estimation import scattered_weights
from heatbench.thermal import STEFAN_BOLTZMANN, values_at
from heatbench.thermal.sensitivity import Grid, Steps

if TYPE_CHECKING:
    from heatbench.bench import Specimen

_USUAL_KNOTS, _FEWEST_KNOTS = 200, 40
_USUAL_UNKNOWNS, _MOST_UNKNOWNS = 360, 2000
_WEAKEST_ZONE = 1e-3


class FluxBasis:
    """The basis functions of the incident flux of one run.

    A measured flux has a term for each gauge, and then a parabolic term for the unknown error in
    each gap between gauges. A map has one term, and a flux matrix has one for each zone. An unknown
    flux has a term for each position and time knot.
    """

    def __init__(self, record: RunRecord, body: StudyBody) -> None:
        self._record, self._body = record, body
        face = record.run.heated
        flux = face.incident_flux
        self.places = np.array([body.position_at(at) for at in face.places.values() or [None]])
        self.knots = np.empty(0)
        if isinstance(flux, FindFlux):
            at_sensors = np.array([each.x for each in record.sensors])
            self.places = np.unique(self.places if flux.at else at_sensors, axis=0)
            self.knots = self._choose_knots(flux.every)
        self.gaps = np.empty((0, 4 if body.is_shell else 2))
        """The centre and, in the last column, the half-width of each gap between gauges, in m."""
        if isinstance(flux, Gauges) and body.extent:
            self.gaps = self._gaps()
        bench = flux.matrix if isinstance(flux, ZoneFlux) else face.flux_shape
        self._specimen = _specimen_in(bench, body, isinstance(flux, ZoneFlux)) if bench else None
        self._profiles: dict[bytes, Floats] = {}

    def histories(self, steps: Steps) -> Floats:
        """Returns the time factor of each term, as an array [step, term]."""
        signals = [Signal(self.knots, unit) for unit in np.eye(len(self.knots))]
        columns = [each.over(steps) for each in signals or self._record.fluxes.values()]
        histories = np.reshape(columns, (-1, len(steps))).T
        if signals:
            return np.tile(histories, len(self.places))
        if not len(self.gaps):
            return histories
        centres = self.gaps[:, :3] if self._body.is_shell else self.gaps[:, 0]
        return np.hstack([histories, histories @ self._interpolation(centres)])

    def profiles(self, grid: Grid) -> Floats:
        """Returns the space factor of each term at the columns of a grid, as [term, column]."""
        if (key := grid.x.tobytes()) not in self._profiles:
            self._profiles[key] = self._profiles_on(grid)
        return self._profiles[key]

    def _profiles_on(self, grid: Grid) -> Floats:
        x, flux_map, specimen = grid.x, self._record.flux_map, self._specimen
        if flux_map and grid.surface:
            return map_on_nodes(flux_map, grid.surface)[None]
        if flux_map:
            return _map_along(flux_map, grid)[None]
        if specimen and isinstance(self._record.run.heated.incident_flux, ZoneFlux):
            return np.array([specimen.incident_flux(zone, x) for zone in self._record.fluxes])
        apart = np.linalg.norm(x.reshape(len(x), -1) - self.gaps[:, None, :-1], axis=-1)
        if self._body.periodic:
            apart = np.minimum(apart, abs(self._body.extent - apart))
        parabolas = np.maximum(1 - (apart / self.gaps[:, -1:]) ** 2, 0.0)
        return np.vstack(
            [np.repeat(self._interpolation(x), max(len(self.knots), 1), axis=0), parabolas]
        )

    def _gaps(self) -> Floats:
        """Returns the centre and half-width of each gap.

        The outer gaps are centred on the edges. On a shell, the gaps are centred on the points that
        are farthest from the gauges and from one another.
        """
        if self._body.is_shell:
            points = self._body.surface.points
            return np.column_stack(spread_out(points, self.places, len(self.places) + 1))
        places, extent = np.unique(self.places.round(9)), self._body.extent
        if self._body.periodic:
            ends = np.append(places, places[0] + extent)
        else:
            ends = np.concatenate([-places[:1], places, 2 * extent - places[-1:]])
        gaps = np.column_stack([(ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2])
        wide: Floats = gaps[gaps[:, 1] > 1e-6 * extent]
        return wide

    def _interpolation(self, x: Floats) -> Floats:
        """Returns the weights [place, x] that interpolate the flux between the gauges."""
        if self._body.is_shell:
            profiles: Floats = scattered_weights(self.places, x).toarray().T
        else:
            period = self._body.extent if self._body.periodic else None
            places, which, sharing = np.unique(
                self.places.round(12), return_inverse=True, return_counts=True
            )
            hats = [np.interp(x, places, unit, period=period) for unit in np.eye(len(places))]
            profiles = np.array(hats)[which] / sharing[which, None]
        if specimen := self._specimen:
            # Fit the zone powers to the gauges, and add the part that linear interpolation misses.
            at_gauges, at_nodes = (
                np.array([specimen.incident_flux(zone, at) for zone in specimen.flux_matrix.zones])
                for at in (self.places, x)
            )
            missed = at_nodes - at_gauges @ profiles
            profiles = profiles + np.linalg.pinv(at_gauges, _WEAKEST_ZONE) @ missed
        return profiles

    @property
    def typical_flux(self) -> float:
        """The order of magnitude of the flux that explains the readings, in W/m²."""
        record, hottest = self._record, max(sensor.values.max() for sensor in self._record.sensors)
        at = np.array([hottest])
        capacity = sum(
            layer.thickness
            * values_at(layer.density, at)[0]
            * values_at(layer.specific_heat, at)[0]
            for layer in self._body.layers
        )
        rise = max(np.ptp(sensor.values) for sensor in record.sensors)
        radiated = record.run.heated.emissivity * STEFAN_BOLTZMANN * (hottest + ZERO_CELSIUS_K) ** 4
        return float(capacity * rise / record.duration + radiated)

    def _choose_knots(self, every: float | None) -> Floats:
        record = self._record
        usual = max(min(_USUAL_KNOTS, _USUAL_UNKNOWNS // len(self.places)), _FEWEST_KNOTS)
        count = round(record.duration / every) if every else min(usual, len(record.time) // 2)
        if count * len(self.places) > _MOST_UNKNOWNS:
            cause = f"{count} times at {len(self.places)} positions are too many unknown fluxes"
            mend = f"The limit is {_MOST_UNKNOWNS}. Make 'every' longer, or 'at' shorter."
            raise InputError(cause, record.name, mend)
        return np.linspace(record.time[0], record.time[-1], max(count, 1) + 1)


def _specimen_in(path: Path, body: StudyBody, gives_all_flux: bool) -> "Specimen":
    """Returns the specimen of a bench, whose flux matrix must describe the same face."""
    from heatbench.bench import specimen_of

    specimen = specimen_of(bench_in(path))
    other, mend = specimen.body, "Check that it is the bench of this 'body'."
    # The size of a shell is that of its mesh.
    is_as_large = math.isclose(other.extent, body.extent, rel_tol=0.02 if body.is_shell else 1e-9)
    if not is_as_large or (other.shape != body.shape and (other.is_shell or body.is_shell)):
        raise InputError(
            "its specimen's face is not as long as the study's, or has another shape",
            str(path),
            mend,
        )
    if gives_all_flux and specimen.back.zones:
        cause = "its lamps also heat the back face, which a study cannot describe"
        raise InputError(cause, str(path), "Prescribe the measured 'temperature' of the back.")
    return specimen


def _map_along(flux_map: FluxMap, grid: Grid) -> Floats:
    """Returns the mean of a map over the width of each column of a plate."""
    x, which = np.unique(flux_map.points[:, 0], return_inverse=True)
    along = Signal(x, np.bincount(which, flux_map.fluxes) / np.bincount(which))
    edges = np.concatenate([[0.0], np.cumsum(grid.column_widths)])
    return np.asarray(np.diff(along.integral(edges)) / grid.column_widths)
