"""The forward model of one run on a fixed mesh: the sensor readings and their derivatives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from heatbench.analysis.identification.model.differences import Differences
from heatbench.analysis.identification.model.incident_flux import FluxBasis
from heatbench.analysis.identification.model.layer_properties import body_at, layer_changes
from heatbench.analysis.identification.model.parameters import OF_A_RUN, Parameters, gap_name
from heatbench.analysis.identification.model.sensor_response import interpolation, lagged
from heatbench.analysis.identification.study import (
    Quantity,
    RunRecord,
    Signal,
    StepSchedule,
    StudyBody,
)
from heatbench.core import Floats, Indices
from heatbench.thermal import CHAR_FRONT, PYROLYSIS_FRONT, Decomposition, Face, Side
from heatbench.thermal.sensitivity import (
    Change,
    Derivatives,
    Drive,
    History,
    LoadChange,
    LossChange,
    Probes,
    Setup,
    ShellStencils,
    StartChange,
    Stencils,
    focused_grid,
)

_UNIFORM = np.ones((1, 1))
_LEAST_RANGE_K = 20.0
_PRESSURE_DECADES, _PRESSURE_SAMPLES = 10.0, 2000
_OF_DECOMPOSITION: dict[Quantity, Callable[[Decomposition], float]] = {
    "mass_percent": lambda state: 100 * state.mass_fraction,
    "gas_flux": lambda state: state.gas_flux.max(),
    "char_depth": lambda state: state.front_depth(CHAR_FRONT).max(),
    "pyrolysis_depth": lambda state: state.front_depth(PYROLYSIS_FRONT).max(),
}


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
        self.points = np.array([sensor.point for sensor in record.sensors])
        time, start = record.time, record.initial_temperature
        peak = max((each.peak(time) for each in record.fluxes.values()), default=0)
        loads = [(signal, 0.0, peak) for signal in record.fluxes.values() if peak]
        range_k = max(_LEAST_RANGE_K, *(np.ptp(sensor.values) for sensor in record.sensors))
        for signal in record.temperatures.values():
            loads.append((signal, start, max(range_k, signal.peak(time, start))))
        if body.depends_on_pressure and np.ptp(record.pressure.values):
            at = np.union1d(record.pressure.time, np.linspace(time[0], time[-1], _PRESSURE_SAMPLES))
            decades = Signal(at, np.log10(1 + record.pressure.at(at)))
            loads.append((decades, decades.at(time[:1])[0], _PRESSURE_DECADES))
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
        stencils = ShellStencils if graded_for.is_shell else Stencils
        self.stencils = stencils(self.grid, np.array([each.point for each in record.sensors]))
        self.binning = [t.averaging @ interpolation(steps, t.time) for t in record.series]
        self.flux_histories, self.flux_profiles = flux.histories(steps), flux.profiles(self.grid)
        self.loads = {side: s.over(steps)[:, None] for side, s in record.temperatures.items()}
        self.pressures = record.pressure.at(steps.times)

    @property
    def size(self) -> int:
        """The number of nodes times the number of time steps."""
        return self.grid.nodes.size * len(self.steps)


class Response:
    """The solution of a run's model at one parameter vector.

    `readings` holds the bin means, one series after another. Without `differentiable`, the
    temperature field is not stored, and no derivatives are available.
    """

    def __init__(
        self, model: RunModel, parameters: Parameters, vector: Floats, differentiable: bool = True
    ) -> None:
        self._model, self._parameters, self._vector = model, parameters, vector
        self._record = record = model.heating.record
        self._body = body_at(model.heating.body, parameters, vector)
        self.history = History(self._setup())
        self._shifts = ["sensor_x", *["sensor_y"] * self._body.is_shell, "sensor_depth"]
        shifts = np.array(
            [[self._error(it, t.name) for it in self._shifts] for t in record.sensors]
        )
        self._weights, *self._slope_weights = model.stencils.weights(shifts)
        self._lags = [t.lag * math.exp(self._error("sensor_lag", t.name)) for t in record.series]
        self._near, others = self._solve(differentiable)
        self._true = np.hstack([np.vecdot(self._near, self._weights), others])
        self.outputs = [
            lagged(model.steps, lag, self._true[:, index]) + self._offset(index)
            for index, lag in enumerate(self._lags)
        ]
        """The output of each series at the time steps. Temperatures are in °C."""

    @cached_property
    def readings(self) -> Floats:
        """The means of the outputs over the bins."""
        pairs = zip(self._model.binning, self.outputs, strict=True)
        return np.concatenate([binning @ output for binning, output in pairs])

    def jacobian(self, columns: Indices, directions: Floats) -> Floats:
        """Returns the Jacobian times `directions`, which is an array [column, direction]."""
        places, derivatives, numerical = self._derivatives(columns)
        active = np.flatnonzero(directions[np.concatenate([places, numerical])].any(axis=0))
        inside = np.zeros((*self._true.shape, 0))
        if len(active):
            parts = []
            if derivatives:
                parts.append(derivatives.sensitivities(directions[places][:, active]))
            if len(numerical):
                mix = directions[numerical][:, active]
                parts.append(self._differences.of(columns[numerical]) @ mix)
            inside = reduce(np.add, parts)
        jacobian, first = np.zeros((len(self.readings), directions.shape[1])), 0
        for index, binning in enumerate(self._model.binning):
            rows = jacobian[first : first + binning.shape[0]]
            first += len(rows)
            if len(active):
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
        places, derivatives, numerical = self._derivatives(columns)
        if derivatives:
            gradient[places] += derivatives.gradient(by_true)
        if len(numerical):
            gradient[numerical] += np.tensordot(by_true, self._differences.of(columns[numerical]))
        return gradient

    def _solve(self, keeps_field: bool) -> tuple[Floats, Floats]:
        """Returns the temperatures around the sensors, and the other series, at each step."""
        history, nodes = self.history, self._model.stencils.nodes
        others = np.empty((len(self._model.steps), len(self._record.of_charring)))
        if (state := history.decomposition) is None:
            return history.temperature[:, nodes] if keeps_field else history.at_nodes(nodes), others
        near = np.empty((len(others), *nodes.shape))
        readers = [_OF_DECOMPOSITION[each.quantity] for each in self._record.of_charring]
        for step, temperature in enumerate(history.solve()):
            near[step], others[step] = temperature[nodes], [read(state) for read in readers]
        for column, series in zip(others.T, self._record.of_charring, strict=True):
            if series.quantity == "mass_percent":  # a specimen may have char from an earlier test
                column *= 100 / column[0]
        return near, others

    def _offset(self, index: int) -> float:
        series = self._record.series[index]
        if series.quantity == "mass_percent" and series.is_real:
            return 100 * self._error("mass_offset", self._model.heating.number)
        return self._error("sensor_offset", series.name)

    @cached_property
    def _differences(self) -> Differences:
        model, parameters = self._model, self._parameters  # no reference to self, which is large

        def solve(vector: Floats) -> Floats:
            return Response(model, parameters, vector, differentiable=False)._true

        return Differences(solve, self._vector, self._true, parameters.step_scale)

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
        factors, solver_faces = {}, {side: face.solver_face for side, face in faces.items()}
        for side, load in model.loads.items():
            if faces[side].temperature is None:
                drives.append(Drive(side, "ambient", load, _UNIFORM))
                factors[side] = (self._factor("emissivity", side), self._factor("convection", side))
            else:
                drives.append(Drive(side, "held", load + self._held_offset(side), _UNIFORM))
        start = self._record.initial_temperature
        start += self._error("initial_temperature", model.heating.number)
        if self._body.chars:
            self._set_virgin_optics(solver_faces, factors)
        return Setup(
            model.grid,
            model.steps,
            self._body.layers,
            solver_faces,
            drives,
            start,
            factors,
            pressure=model.pressures * math.exp(self._error("pressure")),
            char_depth=self._record.run.char_depth,
            convecting_at_pressure=[side for side, face in faces.items() if face.follows_pressure],
        )

    def _set_virgin_optics(
        self, faces: dict[Side, Face], factors: dict[Side, tuple[float, float]]
    ) -> None:
        """The error of a stated value also applies to the char, but an unknown value does not."""
        heated = self._record.run.heated
        if virgin := heated.absorptivity:
            if "absorptivity" in heated.unknowns:
                virgin = min(virgin * self._factor("absorptivity", "front"), 1.0)
            faces["front"] = replace(faces["front"], absorptivity=virgin)
        for side, (radiation, convection) in factors.items():
            if "emissivity" in self._record.run.faces[side].unknowns:
                found = faces[side].emissivity * radiation
                faces[side] = replace(faces[side], emissivity=min(found, 1.0))
                factors[side] = (max(found, 1.0), convection)

    def _held_offset(self, side: Side) -> float:
        is_measured = isinstance(self._record.run.faces[side].temperature, str)
        return self._error("held_offset", side) if is_measured else 0.0

    def _derivatives(self, columns: Indices) -> tuple[Indices, Derivatives | None, Indices]:
        """Splits those `columns` that affect the body.

        Returns the indices of those with exact derivatives, these derivatives, and the indices of
        those that need finite differences.
        """
        changes = self._flux_changes() | dict(self._face_changes())
        of_layers = [
            column
            for (kind, owner), block in self._parameters.blocks.items()
            if kind == "pressure" or (isinstance(owner, int) and kind not in OF_A_RUN)
            for column in block.columns
        ]
        affecting = np.isin(columns, [*changes, *of_layers])
        if self._body.chars:
            return np.empty(0, np.intp), None, np.flatnonzero(affecting)
        changes |= dict(layer_changes(self._body, self._parameters, self._vector))
        is_exact = np.isin(columns, list(changes))
        probes = Probes(self._model.stencils.nodes, self._weights)
        derivatives = Derivatives(self.history, probes, [changes[c] for c in columns[is_exact]])
        return np.flatnonzero(is_exact), derivatives, np.flatnonzero(affecting & ~is_exact)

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
        series, steps, lag = self._record.series[index], self._model.steps, self._lags[index]
        if series.quantity != "temperature":
            block = self._parameters.blocks.get(("mass_offset", self._model.heating.number))
            if block and series.is_real:
                for place in np.flatnonzero(columns == block.columns[0]):
                    yield int(place), np.full(len(steps), 100 * block.scale)
            return
        slopes = (self._near[:, index] @ each[index] for each in self._slope_weights)
        for kind, change in (
            ("sensor_offset", np.ones(len(steps))),
            *zip(self._shifts, slopes, strict=True),
            ("sensor_lag", -lag * steps.slope(self.outputs[index])),
        ):
            if block := self._parameters.blocks.get((kind, series.name)):
                for place in np.flatnonzero(columns == block.columns[0]):
                    yield int(place), block.scale * lagged(steps, lag, change)
