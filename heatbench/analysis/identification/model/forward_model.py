"""The forward model of one run on a fixed mesh: the sensor readings and their derivatives."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatbench.analysis.identification.model.incident_flux import FluxBasis
from heatbench.analysis.identification.model.layer_properties import body_at, layer_changes
from heatbench.analysis.identification.model.parameters import Parameters, gap_name
from heatbench.analysis.identification.model.sensor_response import interpolation, lagged
from heatbench.analysis.identification.study import RunRecord, StepSchedule, StudyBody
from heatbench.core import Floats, Indices
from heatbench.thermal import Side
from heatbench.thermal.sensitivity import (
    Change,
    Derivatives,
    Drive,
    History,
    LoadChange,
    LossChange,
    Probes,
    Setup,
    StartChange,
    Stencils,
    focused_grid,
)

_UNIFORM = np.ones((1, 1))
_LEAST_RANGE_K = 20.0


class Subdivision(NamedTuple):
    """The number of parts into which each cell and each time step of the coarsest mesh is cut."""

    along: int = 1
    through: int = 1
    time: int = 1


class HeatingRun:
    """The parts of a run's model that do not depend on the mesh."""

    def __init__(self, number: int, record: RunRecord, body: StudyBody) -> None:
        self.number, self.record, self.body = number, record, body
        self.flux = FluxBasis(record, body)
        self.points = np.array([(sensor.x, sensor.depth) for sensor in record.sensors])
        time, start = record.time, record.initial_temperature
        peak = max((each.peak(time) for each in record.fluxes.values()), default=0)
        loads = [(signal, 0.0, peak) for signal in record.fluxes.values() if peak]
        range_k = max(_LEAST_RANGE_K, *(np.ptp(sensor.values) for sensor in record.sensors))
        for signal in record.temperatures.values():
            loads.append((signal, start, max(range_k, signal.peak(time, start))))
        longest = np.diff(self.flux.knots).min(initial=math.inf)
        self.schedule = StepSchedule(time[0], time[-1], loads, longest)


class RunModel:
    """The grid, the time steps and the discretised loads of one run."""

    def __init__(self, heating: HeatingRun, graded_for: StudyBody, splits: Subdivision) -> None:
        """The properties of `graded_for` decide how the grid is graded."""
        self.heating, self.graded_for, self.splits = heating, graded_for, splits
        record, flux = heating.record, heating.flux
        self.grid = focused_grid(
            graded_for, record.duration, heating.points, flux.places, splits[:2]
        )
        self.steps = steps = heating.schedule.steps(splits.time)
        self.stencils = Stencils(self.grid, np.array([(t.x, t.depth) for t in record.sensors]))
        self.binning = [t.averaging @ interpolation(steps, t.time) for t in record.sensors]
        self.flux_histories, self.flux_profiles = flux.histories(steps), flux.profiles(self.grid.x)
        self.loads = {side: s.over(steps)[:, None] for side, s in record.temperatures.items()}

    @property
    def size(self) -> int:
        """The number of nodes times the number of time steps."""
        return self.grid.nodes.size * len(self.steps)


class Response:
    """The solution of a run's model at one parameter vector.

    `readings` holds the bin means in °C, one sensor after another. Without `differentiable`, the
    temperature field is not stored, and no derivatives are available.
    """

    def __init__(
        self, model: RunModel, parameters: Parameters, vector: Floats, differentiable: bool = True
    ) -> None:
        self._model, self._parameters, self._vector = model, parameters, vector
        self._record = record = model.heating.record
        self._body = body_at(model.heating.body, parameters, vector)
        self.history = History(self._setup())
        nodes, sensors = model.stencils.nodes, record.sensors
        self._near = (
            self.history.temperature[:, nodes] if differentiable else self.history.at_nodes(nodes)
        )
        kinds = ("sensor_x", "sensor_depth")
        shifts = np.array([[self._error(kind, t.name) for kind in kinds] for t in sensors])
        self._weights, *self._slope_weights = model.stencils.weights(shifts)
        self._lags = [t.lag * math.exp(self._error("sensor_lag", t.name)) for t in sensors]
        true = np.vecdot(self._near, self._weights)
        self.outputs = [
            lagged(model.steps, lag, true[:, i]) + self._error("sensor_offset", sensor.name)
            for i, (sensor, lag) in enumerate(zip(sensors, self._lags, strict=True))
        ]
        """The output of each sensor at the time steps, in °C."""
        self.readings = np.concatenate(
            [a @ b for a, b in zip(model.binning, self.outputs, strict=True)]
        )

    def jacobian(self, columns: Indices, directions: Floats) -> Floats:
        """Returns the Jacobian times `directions`, which is an array [column, direction]."""
        places, derivatives = self._derivatives(columns)
        active = np.flatnonzero(directions[places].any(axis=0))
        inside = derivatives.sensitivities(directions[places][:, active]) if len(active) else None
        jacobian, first = np.zeros((len(self.readings), directions.shape[1])), 0
        for index, binning in enumerate(self._model.binning):
            rows = jacobian[first : first + binning.shape[0]]
            first += len(rows)
            if inside is not None:
                outputs = lagged(self._model.steps, self._lags[index], inside[:, index])
                rows[:, active] = binning @ outputs
            for place, change in self._sensor_changes(index, columns):
                own = np.flatnonzero(directions[place])
                rows[:, own] += np.outer(binning @ change, directions[place, own])
        return jacobian

    def gradient(self, columns: Indices, by_reading: Floats) -> Floats:
        """Returns `by_reading` times the Jacobian, by solving the adjoint problem."""
        gradient, first, steps = np.zeros(len(columns)), 0, self._model.steps
        by_true = np.empty((len(steps), len(self._lags)))
        for index, binning in enumerate(self._model.binning):
            by_output = binning.T @ by_reading[first : first + binning.shape[0]]
            first += binning.shape[0]
            by_true[:, index] = lagged(steps, self._lags[index], by_output, transposed=True)
            for place, change in self._sensor_changes(index, columns):
                gradient[place] += by_output @ change
        places, derivatives = self._derivatives(columns)
        gradient[places] += derivatives.gradient(by_true)
        return gradient

    def _error(self, kind: str, owner: str | int = "") -> float:
        return self._parameters.error(self._vector, kind, owner)

    def _factor(self, kind: str, side: Side) -> float:
        """Returns the factor on the value that the study gives for this face."""
        block, face = self._parameters.blocks.get((kind, side)), self._record.run.faces[side]
        if block and kind in face.unknowns:
            return math.exp(self._vector[block.columns[0]]) / float(getattr(face, kind))
        return math.exp(self._error(kind, side))

    @cached_property
    def _absorbed(self) -> tuple[Floats, Floats]:
        """The absorbed flux history of each term at unit amplitude, and the amplitudes."""
        share = self._record.run.heated.absorptivity or 0.0
        histories = self._model.flux_histories * share * self._factor("absorptivity", "front")
        if block := self._parameters.blocks.get(("flux", self._model.heating.number)):
            return histories * block.scale, self._vector[block.columns]
        levels = [math.exp(self._error("each_gauge", name)) for name in self._record.fluxes]
        levels += [self._error("between_gauges", name) for name in self._gaps]
        return histories * math.exp(self._error("incident_flux")), np.array(levels)

    @property
    def _gaps(self) -> list[str]:
        return [gap_name(index) for index in range(len(self._model.heating.flux.gaps))]

    def _setup(self) -> Setup:
        model, faces = self._model, self._record.run.faces
        histories, levels = self._absorbed
        drives = (
            [Drive("front", "flux", histories * levels, model.flux_profiles)] if len(levels) else []
        )
        factors = {}
        for side, load in model.loads.items():
            if faces[side].temperature is None:
                drives.append(Drive(side, "ambient", load, _UNIFORM))
                factors[side] = (self._factor("emissivity", side), self._factor("convection", side))
            else:
                drives.append(Drive(side, "held", load + self._held_offset(side), _UNIFORM))
        start = self._record.initial_temperature
        start += self._error("initial_temperature", model.heating.number)
        solver_faces = {side: face.solver_face for side, face in faces.items()}
        return Setup(
            model.grid, model.steps, self._body.layers, solver_faces, drives, start, factors
        )

    def _held_offset(self, side: Side) -> float:
        is_measured = isinstance(self._record.run.faces[side].temperature, str)
        return self._error("held_offset", side) if is_measured else 0.0

    def _derivatives(self, columns: Indices) -> tuple[Indices, Derivatives]:
        """Returns the indices of those `columns` that affect the body, and their derivatives."""
        changes: dict[int, Change] = dict(layer_changes(self._body, self._parameters, self._vector))
        changes |= self._flux_changes() | dict(self._face_changes())
        places = np.flatnonzero(np.isin(columns, list(changes)))
        probes = Probes(self._model.stencils.nodes, self._weights)
        return places, Derivatives(self.history, probes, [changes[c] for c in columns[places]])

    def _flux_changes(self) -> dict[int, Change]:
        blocks, profiles = self._parameters.blocks, self._model.flux_profiles
        histories, levels = self._absorbed
        changes: dict[int, Change] = {}
        if found := blocks.get(("flux", self._model.heating.number)):
            for term, column in enumerate(found.columns):
                changes[column] = LoadChange("front", histories[:, [term]], profiles[[term]])
        for term, name in enumerate(self._gaps, len(self._record.fluxes)):
            if gap := blocks.get(("between_gauges", name)):
                added = histories[:, [term]] * gap.scale
                changes[gap.columns[0]] = LoadChange("front", added, profiles[[term]])
        gauges = self._record.fluxes
        scaled = {("each_gauge", name): slice(i, i + 1) for i, name in enumerate(gauges)}
        if gauges:
            scaled["incident_flux", ""] = slice(None)
        if len(levels):
            scaled["absorptivity", "front"] = slice(None)
        for key, terms in scaled.items():
            block = blocks.get(key)
            if block and self._applies(block.source, key[0], "front"):
                added = histories[:, terms] * levels[terms] * block.scale
                changes[block.columns[0]] = LoadChange("front", added, profiles[terms])
        return changes

    def _applies(self, source: str, kind: str, side: Side) -> bool:
        """Whether a block affects this run. An unknown does not, if the run gives its value."""
        return bool(source) or kind in self._record.run.faces[side].unknowns

    def _face_changes(self) -> Iterator[tuple[int, Change]]:
        blocks = self._parameters.blocks
        if block := blocks.get(("initial_temperature", self._model.heating.number)):
            yield block.columns[0], StartChange(block.scale)
        for side, load in self._model.loads.items():
            is_measured = isinstance(self._record.run.faces[side].temperature, str)
            if is_measured and (block := blocks.get(("held_offset", side))):
                yield block.columns[0], LoadChange(side, np.full_like(load, block.scale), _UNIFORM)
            for kind in ("emissivity", "convection"):
                block = blocks.get((kind, side))
                if block and self._applies(block.source, kind, side):
                    yield block.columns[0], LossChange(side, kind == "emissivity", block.scale)

    def _sensor_changes(self, index: int, columns: Indices) -> Iterator[tuple[int, Floats]]:
        """Yields the index in `columns` of each error of a sensor, and its output's derivative."""
        name, steps, lag = self._record.sensors[index].name, self._model.steps, self._lags[index]
        by_x, by_depth = (self._near[:, index] @ each[index] for each in self._slope_weights)
        for kind, change in (
            ("sensor_offset", np.ones(len(steps))),
            ("sensor_x", by_x),
            ("sensor_depth", by_depth),
            ("sensor_lag", -lag * steps.slope(self.outputs[index])),
        ):
            if block := self._parameters.blocks.get((kind, name)):
                for place in np.flatnonzero(columns == block.columns[0]):
                    yield int(place), block.scale * lagged(steps, lag, change)
