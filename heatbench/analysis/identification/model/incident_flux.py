"""The flux on the heated face as terms: each a history in time times a profile along the face."""

import math

import numpy as np

from heatbench.analysis.identification.study import FindFlux, Gauges, Record, Signal, StudyBody
from heatbench.core import ZERO_CELSIUS_K, Floats, InputError
from heatbench.thermal import STEFAN_BOLTZMANN, values_at
from heatbench.thermal.sensitivity import Steps

_USUAL_KNOTS, _FEWEST_KNOTS = 200, 40
_USUAL_UNKNOWNS, _MOST_UNKNOWNS = 360, 2000
_WEAKEST_ZONE = 1e-3


class Incidence:
    """A term for each gauge, then one for a bulge in each stretch of the face that has none.

    Where the flux is to be found, there is a term for each place and knot instead.
    """

    def __init__(self, record: Record, body: StudyBody) -> None:
        self._record, self._body = record, body
        face = record.run.heated
        flux = face.incident_flux
        self.places = np.array([body.x_at(at) for at in face.places.values()] or [0.0])
        self.knots = np.empty(0)
        if isinstance(flux, FindFlux):
            self.places = np.unique(self.places if flux.at else [t.x for t in record.tracks])
            self.knots = self._choose_knots(flux.every)
        self.gaps = self._gaps() if isinstance(flux, Gauges) and body.extent else np.empty((0, 2))
        """The middle and the half-width of each bulge."""
        self._specimen = None
        if isinstance(flux, Gauges) and face.flux_shape:
            from heatbench.bench import load_bench, specimen_of

            self._specimen = specimen_of(load_bench(face.flux_shape).model)
            if not math.isclose(self._specimen.body.extent, body.extent):
                cause = "its specimen's face is not as long as the study's"
                raise InputError(cause, str(face.flux_shape), "Check 'flux_shape' and 'body'.")

    def histories(self, steps: Steps) -> Floats:
        """By step and term."""
        signals = [Signal(self.knots, unit) for unit in np.eye(len(self.knots))]
        columns = [each.over(steps) for each in signals or self._record.fluxes.values()]
        histories = np.reshape(columns, (-1, len(steps))).T
        if signals:
            return np.tile(histories, len(self.places))
        if not len(self.gaps):
            return histories
        return np.hstack([histories, histories @ self._lines(self.gaps[:, 0])])

    def profiles(self, x: Floats) -> Floats:
        """By term and x."""
        apart = abs(x - self.gaps[:, :1])
        if self._body.periodic:
            apart = np.minimum(apart, abs(self._body.extent - apart))
        bulges = np.maximum(1 - (apart / self.gaps[:, 1:]) ** 2, 0.0)
        return np.vstack([np.repeat(self._lines(x), max(len(self.knots), 1), axis=0), bulges])

    def _gaps(self) -> Floats:
        """Beyond the outermost gauges, a bulge peaks at the body's edge."""
        places, extent = np.unique(self.places.round(9)), self._body.extent
        if self._body.periodic:
            ends = np.append(places, places[0] + extent)
        else:
            ends = np.concatenate([-places[:1], places, 2 * extent - places[-1:]])
        gaps = np.column_stack([(ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2])
        wide: Floats = gaps[gaps[:, 1] > 1e-6 * extent]
        return wide

    def _lines(self, x: Floats) -> Floats:
        """By place and x."""
        period = self._body.extent if self._body.periodic else None
        places, which, sharing = np.unique(
            self.places.round(12), return_inverse=True, return_counts=True
        )
        hats = np.array([np.interp(x, places, unit, period=period) for unit in np.eye(len(places))])
        profiles: Floats = hats[which] / sharing[which, None]
        if specimen := self._specimen:
            # The zones' levels that best give the gauges' readings add what straight lines miss.
            at_gauges, at_nodes = (
                np.array([specimen.incident_flux(zone, at) for zone in specimen.flux_matrix.zones])
                for at in (self.places, x)
            )
            missed = at_nodes - at_gauges @ profiles
            profiles = profiles + np.linalg.pinv(at_gauges, _WEAKEST_ZONE) @ missed
        return profiles

    @property
    def likely_size(self) -> float:
        """A flux in W/m² of the order that the readings call for."""
        record, hottest = self._record, max(track.values.max() for track in self._record.tracks)
        at = np.array([hottest])
        capacity = sum(
            layer.thickness
            * values_at(layer.density, at)[0]
            * values_at(layer.specific_heat, at)[0]
            for layer in self._body.layers
        )
        rise = max(np.ptp(track.values) for track in record.tracks)
        radiated = record.run.heated.emissivity * STEFAN_BOLTZMANN * (hottest + ZERO_CELSIUS_K) ** 4
        return float(capacity * rise / record.duration + radiated)

    def _choose_knots(self, every: float | None) -> Floats:
        record = self._record
        usual = max(min(_USUAL_KNOTS, _USUAL_UNKNOWNS // len(self.places)), _FEWEST_KNOTS)
        count = round(record.duration / every) if every else min(usual, len(record.time) // 2)
        if count * len(self.places) > _MOST_UNKNOWNS:
            cause = f"{count} times at {len(self.places)} places are too many fluxes to find"
            mend = f"Keep to {_MOST_UNKNOWNS}, by a longer 'every' or fewer places in 'at'."
            raise InputError(cause, record.name, mend)
        return np.linspace(record.time[0], record.time[-1], max(count, 1) + 1)
