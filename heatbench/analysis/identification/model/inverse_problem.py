"""All runs of a study as one weighted least-squares problem."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from heatbench.analysis.identification.model.forward_model import (
    HeatingRun,
    Response,
    RunModel,
    Subdivision,
)
from heatbench.analysis.identification.model.layer_properties import body_at
from heatbench.analysis.identification.model.parameters import Knots, Parameters
from heatbench.analysis.identification.model.sensor_response import interpolation
from heatbench.analysis.identification.study import Study
from heatbench.core import Floats, Indices

_COARSEST = Subdivision()
_COARSEST_CHARRING = Subdivision(1, 3, 2)
"""A reaction front is thin, and the solution is not smooth unless the mesh resolves it."""


class Problem:
    """The residuals of all runs, in standard deviations of each bin, and their derivatives.

    The meshes and the discretisation correction stay fixed while a solver runs.
    """

    def __init__(self, study: Study, heatings: Sequence[HeatingRun], knots: Knots) -> None:
        self.study, self.heatings = study, heatings
        records = [heating.record for heating in heatings]
        self.parameters = Parameters(study, records, [each.flux for each in heatings], knots)
        self.sensors = [sensor for record in records for sensor in record.series]
        means = [sensor.averaging @ sensor.values for sensor in self.sensors]
        self.measured: Floats = np.concatenate(means)
        self.weights = np.concatenate([np.sqrt(t.counts) / t.noise for t in self.sensors])
        self.rows = _slices([len(each) for each in means])
        """The residuals of each sensor."""
        self.run_rows = _slices([sum(len(t.counts) for t in r.series) for r in records])
        self.build_meshes(self.parameters.start)

    def build_meshes(self, vector: Floats, splits: Subdivision = _COARSEST) -> None:
        """Builds meshes that are graded for the properties at this vector."""
        if self.study.body.chars:
            splits = Subdivision(*map(max, splits, _COARSEST_CHARRING))
        models = [
            RunModel(heating, body_at(heating.body, self.parameters, vector), splits)
            for heating in self.heatings
        ]
        self.set_models(models, np.zeros(len(self.measured)))

    def set_models(self, models: Sequence[RunModel], correction: Floats) -> None:
        """Sets the models, and the correction in K that extrapolates them to a zero cell size."""
        self.models, self.correction = models, correction
        self._last: tuple[bytes, list[Response]] = (b"", [])
        self._last_jacobian = (b"", np.empty(0))

    def responses(self, vector: Floats) -> list[Response]:
        """Returns the solution of each run. The result for the last vector is cached."""
        if self._last[0] != vector.tobytes():
            own = vector.copy()
            self._last = (own.tobytes(), [Response(m, self.parameters, own) for m in self.models])
        return self._last[1]

    def residual(self, vector: Floats) -> Floats:
        """Returns computed minus measured for each bin, divided by the noise of the bin."""
        computed = np.concatenate([each.readings for each in self.responses(vector)])
        residual: Floats = (computed + self.correction - self.measured) * self.weights
        return residual

    def jacobian(self, vector: Floats, columns: Indices) -> Floats:
        """Returns the derivatives of the residuals with respect to these entries of the vector."""
        key = vector.tobytes() + columns.tobytes()
        if self._last_jacobian[0] != key:
            self._last_jacobian = (key, self.variations(vector, columns, np.eye(len(columns))))
        return self._last_jacobian[1]

    def variations(self, vector: Floats, columns: Indices, directions: Floats) -> Floats:
        """Returns the Jacobian times `directions`, without forming the Jacobian."""
        parts = np.vstack([each.jacobian(columns, directions) for each in self.responses(vector)])
        parts *= self.weights[:, None]
        return parts

    def gradient(self, vector: Floats, columns: Indices, by_residual: Floats) -> Floats:
        """Returns `by_residual` times the Jacobian, without forming the Jacobian."""
        by_reading, gradient = by_residual * self.weights, np.zeros(len(columns))
        for response, rows in zip(self.responses(vector), self.run_rows, strict=True):
            gradient += response.gradient(columns, by_reading[rows])
        return gradient

    def computed(self, vector: Floats) -> list[Floats]:
        """Returns each series at the times of its readings, with the discretisation correction."""
        runs = zip(self.models, self.responses(vector), strict=True)
        outputs = [(model.steps, each) for model, solved in runs for each in solved.outputs]
        return [
            interpolation(steps, series.time) @ values
            + np.interp(series.time, series.averaging @ series.time, self.correction[rows])
            for series, rows, (steps, values) in zip(self.sensors, self.rows, outputs, strict=True)
        ]

    def by_row(self, by_sensor: Floats) -> Floats:
        """Expands one value for each sensor to one value for each residual."""
        return np.repeat(by_sensor, [rows.stop - rows.start for rows in self.rows])


def _slices(lengths: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *lengths]).tolist())]
