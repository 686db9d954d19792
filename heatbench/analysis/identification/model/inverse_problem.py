"""All runs of a study as one least-squares problem, in units of each bin's stated noise."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from heatbench.analysis.identification.model.forward_model import (
    Heating,
    Response,
    RunModel,
    Splits,
)
from heatbench.analysis.identification.model.layer_properties import body_at
from heatbench.analysis.identification.model.parameters import Knots, Parameters
from heatbench.analysis.identification.study import Study
from heatbench.core import Floats, Indices

_ROUGHEST = Splits()


class Problem:
    """The meshes and their corrections stay as they are while a method runs."""

    def __init__(self, study: Study, heatings: Sequence[Heating], knots: Knots) -> None:
        self.study, self.heatings = study, heatings
        records = [heating.record for heating in heatings]
        self.parameters = Parameters(study, records, [each.flux for each in heatings], knots)
        self.tracks = [track for record in records for track in record.tracks]
        means = [track.averaging @ track.values for track in self.tracks]
        self.measured: Floats = np.concatenate(means)
        self.weights = np.concatenate([np.sqrt(t.counts) / t.noise for t in self.tracks])
        self.rows = _slices([len(each) for each in means])
        """By track."""
        self.run_rows = _slices([sum(len(t.counts) for t in r.tracks) for r in records])
        self.shape_for(self.parameters.start)

    def shape_for(self, vector: Floats, splits: Splits = _ROUGHEST) -> None:
        """Takes meshes that suit these properties."""
        body = body_at(self.study.body, self.parameters, vector)
        models = [RunModel(heating, body, splits) for heating in self.heatings]
        self.use(models, np.zeros(len(self.measured)))

    def use(self, models: Sequence[RunModel], correction: Floats) -> None:
        """`correction` is what an endlessly fine mesh would add to the readings."""
        self.models, self.correction = models, correction
        self._last: tuple[bytes, list[Response]] = (b"", [])
        self._last_jacobian = (b"", np.empty(0))

    def responses(self, vector: Floats) -> list[Response]:
        if self._last[0] != vector.tobytes():
            own = vector.copy()
            self._last = (own.tobytes(), [Response(m, self.parameters, own) for m in self.models])
        return self._last[1]

    def residual(self, vector: Floats) -> Floats:
        computed = np.concatenate([each.readings for each in self.responses(vector)])
        residual: Floats = (computed + self.correction - self.measured) * self.weights
        return residual

    def jacobian(self, vector: Floats, columns: Indices) -> Floats:
        key = vector.tobytes() + columns.tobytes()
        if self._last_jacobian[0] != key:
            self._last_jacobian = (key, self.variations(vector, columns, np.eye(len(columns))))
        return self._last_jacobian[1]

    def variations(self, vector: Floats, columns: Indices, directions: Floats) -> Floats:
        """The Jacobian times `directions`, without the Jacobian."""
        parts = np.vstack([each.jacobian(columns, directions) for each in self.responses(vector)])
        parts *= self.weights[:, None]
        return parts

    def gradient(self, vector: Floats, columns: Indices, by_residual: Floats) -> Floats:
        """`by_residual` times the Jacobian, without the Jacobian."""
        by_reading, gradient = by_residual * self.weights, np.zeros(len(columns))
        for response, rows in zip(self.responses(vector), self.run_rows, strict=True):
            gradient += response.gradient(columns, by_reading[rows])
        return gradient

    def by_row(self, by_track: Floats) -> Floats:
        return np.repeat(by_track, [rows.stop - rows.start for rows in self.rows])


def _slices(lengths: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *lengths]).tolist())]
