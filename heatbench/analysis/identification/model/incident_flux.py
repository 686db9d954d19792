"""The incident flux as a sum of terms, each a history in time times a profile along the face."""

import math

import numpy as np

from heatbench.analysis.identification.study import FindFlux, Gauges, RunRecord, Signal, StudyBody
from heatbench.core import ZERO_CELSIUS_K, Floats, InputError
from heatbench.thermal import STEFAN_BOLTZMANN, values_at
from heatbench.thermal.sensitivity import Steps

_USUAL_KNOTS, _FEWEST_KNOTS = 200, 40
_USUAL_UNKNOWNS, _MOST_UNKNOWNS = 360, 2000
_WEAKEST_ZONE = 1e-3


class FluxBasis:
    """The basis functions of the incident flux of one run.

    A measured flux has a term for each gauge, and then a parabolic term for the unknown error in
    each gap between gauges. An unknown flux has a term for each position and time knot.
    """

    def __init__(self, record: RunRecord, body: StudyBody) -> None:
        self._record, self._body = record, body
        face = record.run.heated
        flux = face.incident_flux
        self.places = np.array([body.x_at(at) for at in face.places.values()] or [0.0])
        self.knots = np.empty(0)
        if isinstance(flux, FindFlux):
            self.places = np.unique(self.places if flux.at else [t.x for t in record.sensors])
            self.knots = self._choose_knots(flux.every)
        self.gaps = self._gaps() if isinstance(flux, Gauges) and body.extent else np.empty((0, 2))
        """The centre and the half-width of each gap between gauges, in m."""
        self._specimen = None
        if isinstance(flux, Gauges) and face.flux_shape:
            from heatbench.bench import load_bench, specimen_of

            self._specimen = specimen_of(load_bench(face.flux_shape).model)
            if not math.isclose(self._specimen.body.extent, body.extent):
                cause = "its specimen's face is not as long as the study's"
                raise InputError(cause, str(face.flux_shape), "Check 'flux_shape' and 'body'.")

    def histories(self, steps: Steps) -> Floats:
        """Returns the time factor of each term, as an array [step, term]."""
        signals = [Signal(self.knots, unit) for unit in np.eye(len(self.knots))]
        columns = [each.over(steps) for each in signals or self._record.fluxes.values()]
        histories = np.reshape(columns, (-1, len(steps))).T
        if signals:
            return np.tile(histories, len(self.places))
        if not len(self.gaps):
            return histories
        return np.hstack([histories, histories @ self._interpolation(self.gaps[:, 0])])

    def profiles(self, x: Floats) -> Floats:
        """Returns the space factor of each term at positions `x` in m, as an array [term, x]."""
        apart = abs(x - self.gaps[:, :1])
        if self._body.periodic:
            apart = np.minimum(apart, abs(self._body.extent - apart))
        parabolas = np.maximum(1 - (apart / self.gaps[:, 1:]) ** 2, 0.0)
        return np.vstack(
            [np.repeat(self._interpolation(x), max(len(self.knots), 1), axis=0), parabolas]
        )

    def _gaps(self) -> Floats:
        """Returns the centre and half-width of each gap.

        The outer gaps are centred on the edges.
        """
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
        period = self._body.extent if self._body.periodic else None
        places, which, sharing = np.unique(
            self.places.round(12), return_inverse=True, return_counts=True
        )
        hats = np.array([np.interp(x, places, unit, period=period) for unit in np.eye(len(places))])
        profiles: Floats = hats[which] / sharing[which, None]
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
