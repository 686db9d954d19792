"""The forward calculation of a study without unknowns, with a band from its uncertain inputs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.analysis.identification.model import HeatingRun, Problem
from heatbench.analysis.identification.results import Interface, Predicted, Prediction
from heatbench.analysis.identification.solvers.mesh_refinement import refine
from heatbench.analysis.identification.study import (
    Quantity,
    RunRecord,
    SensorData,
    Study,
    StudyBody,
    StudyRun,
    open_study,
    placed_sensor,
    planned_record,
    read_record,
)
from heatbench.core import ROOM_C, Floats, InputError, option
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.files import Document
from heatbench.files.tables import TableOptions
from heatbench.thermal import SIDES

# The mesh is refined until its error is below these. The other series only follow.
_TOLERANCE_K, _TOLERANCE_OF_RISE = 0.1, 5e-4
_CHARRING_TOLERANCES: dict[Quantity, float] = {
    "mass_percent": 0.02,
    "gas_flux": math.inf,
    "char_depth": math.inf,
    "pyrolysis_depth": math.inf,
}
_PEAK_SAMPLES_A_STEP = 4
_LEAST_SHARE_IN_BAND = 0.8


def predict(
    study: Path | str,
    *,
    log: Path | str | None = None,
    run: int | None = None,
    table_options: TableOptions | None = None,
) -> Prediction:
    """Computes the temperatures and the charring of a study that has no unknowns.

    The times are those of `log`, or else of the study's `plan`, or else of the study's own log.
    With a log, the result also holds the measured values. `run` chooses one of several runs, and
    counts from 1. Bad input raises InputError.
    """
    document, runs = open_study(study, (), ())
    chosen = _chosen_run(document, runs, run)
    if log is not None:
        chosen = chosen.model_copy(update={"log": (Path(log),), "plan": None})
    if chosen.plan is None and not chosen.log:
        mend = f"Add 'plan: {{duration: 600 s}}', or give {option('log')}."
        raise InputError("the study has no plan and no log to give its times", str(study), mend)
    body = document.model.body.with_sizes(chosen.layers)
    if chosen.plan is None:
        record = read_record(chosen, body, table_options, needs_all=False)
    else:
        start = ROOM_C if chosen.initial_temperature is None else chosen.initial_temperature
        planned = chosen.model_copy(update={"noise": _TOLERANCE_K, "initial_temperature": start})
        record = planned_record(planned, body, table_options)
        if chosen.initial_temperature is None:
            record.notes.append(f"The initial temperature is taken to be {start:g} °C.")
    with threadpool_limits(1):
        return _predicted(document, body, record)


def _chosen_run(document: Document[Study], runs: list[StudyRun], number: int | None) -> StudyRun:
    if document.model.has_unknowns:
        mend = "Give a value in place of each 'find', or name the material that was identified."
        raise InputError("a study with unknowns cannot be predicted", document.tree.name, mend)
    if (number is None and len(runs) > 1) or not (number is None or 1 <= number <= len(runs)):
        cause = f"the study has {len(runs)} run{'s' * (len(runs) > 1)}"
        mend = f"Choose one from 1 to {len(runs)} with {option('run')}."
        raise InputError(cause, document.tree.name, mend)
    return runs[(number or 1) - 1]


def _predicted(document: Document[Study], body: StudyBody, logged: RunRecord) -> Prediction:
    study, run, time = document.model, logged.run, logged.time
    record, places = _with_all_series(study, body, logged)
    problem = Problem(study, [HeatingRun(0, record, body)], {})
    start = problem.parameters.start
    budgets = list(_budgets(problem))  # the coarse mesh is fine enough for the band
    (mesh,) = refine(problem, start, is_fit=False).meshes
    measured = {each.name: each for each in logged.series if run.plan is None}
    if run.mass and run.mass.column in measured:
        measured[" mass_percent"] = measured[run.mass.column]
    found = {}
    for series, values, budget in zip(record.series, problem.computed(start), budgets, strict=True):
        unit = 0.01 if series.quantity == "mass_percent" else 1.0
        if series.quantity != "temperature":  # interpolation in time may overshoot
            values = np.clip(values, 0.0, 100.0 if unit != 1 else math.inf)
        budget = {source: unit * part for source, part in budget.items()}
        width = np.sqrt(sum((part**2 for part in budget.values()), np.zeros(len(values))))
        readings = unit * _at(time, measured[series.name]) if series.name in measured else None
        found[series.name] = Predicted(unit * values, width, budget, readings)
    for side, face in zip(SIDES, (places[0], places[-1]), strict=False):
        if run.faces[side].temperature is not None:  # interpolation would overshoot at a jump
            found[face.name] = replace(
                found[face.name], values=logged.temperatures[side].at(face.time)
            )
    unchanged = Predicted(np.zeros(len(time)), np.zeros(len(time)), {})
    sensors = {name: found[name] for name in run.sensors}
    warnings = [logged.early_end] if logged.early_end else []
    if not mesh.below_noise:
        warnings.append(f"The finest allowed mesh has an error of {mesh.error_k:.2g} K.")
    if run.plan is None:
        wanted = [*run.sensors, *([run.mass.column] if run.mass else [])]
        warnings += [
            f"The log has no readings of {name}, so it is not compared."
            for name in wanted
            if name not in measured
        ]
        warnings += _outside_band(sensors, measured)
    return Prediction(
        study=document,
        time=time,
        sensors=sensors,
        placed_sensors=tuple(it.placed for it in record.sensors[: len(sensors)]),
        interfaces=tuple(_interface(each, found[each.name], body, time) for each in places),
        mass_fraction=found.get(" mass_percent", replace(unchanged, values=np.ones(len(time)))),
        gas_flux=found.get(" gas_flux", unchanged),
        char_depth=found.get(" char_depth", unchanged),
        pyrolysis_depth=found.get(" pyrolysis_depth", unchanged),
        log=None if run.plan else logged.name,
        mesh=mesh,
        sources=problem.parameters.sources,
        warnings=tuple(warnings),
        notes=tuple(dict.fromkeys(logged.notes)),
    )


def _with_all_series(
    study: Study, body: StudyBody, logged: RunRecord
) -> tuple[RunRecord, list[SensorData]]:
    """Returns a record of all that is predicted, and its series for the faces and bond lines.

    The keys of a study are stripped, so a name with a leading space is not that of a sensor.
    """
    time, start = logged.time, logged.initial_temperature
    flat = (time, np.full(len(time), start))
    own = logged.run.sensors.items()
    sensors = [placed_sensor(name, each, body, _TOLERANCE_K, *flat) for name, each in own]
    coarse = Problem(study, [HeatingRun(0, replace(logged, of_charring=[]), body)], {})
    (model,), (response,) = coarse.models, coarse.responses(coarse.parameters.start)
    field, grid = response.history.temperature, model.grid
    peaks = field.max(axis=0)[grid.nodes]
    tolerance = max(_TOLERANCE_K, _TOLERANCE_OF_RISE * float(np.ptp(field)))
    joints = [f"{body.label(i - 1)} / {body.label(i)}" for i in range(1, len(body.layers))]
    # The peak of a bond line must not depend on how often the plan takes a reading.
    times = np.union1d(time, model.heating.schedule.steps(_PEAK_SAMPLES_A_STEP).times)
    places, dense = [], (times, np.full(len(times), start))
    for name, depth in zip(["heated face", *joints, "back face"], body.layer_edges, strict=True):
        x = grid.x[np.argmax(peaks[:, np.argmin(abs(grid.z - depth))])]
        places.append(SensorData(f" {name}", x, depth, 0.0, tolerance, *dense, is_real=False))
    of_charring = [
        SensorData(f" {name}", 0.0, 0.0, 0.0, limit, *flat, quantity=name, is_real=False)
        for name, limit in _CHARRING_TOLERANCES.items()
        if body.chars
    ]
    sensors = [replace(each, noise=tolerance) for each in sensors]
    return replace(logged, sensors=sensors + places, of_charring=of_charring), places


def _budgets(problem: Problem) -> Iterator[dict[str, Floats]]:
    """Yields the half-width of each series by source, from the linearised model."""
    parameters = problem.parameters
    (response,), inputs = problem.responses(parameters.start), parameters.inputs
    effects = COVERAGE_FACTOR * response.jacobian(inputs, np.eye(len(inputs)))
    sources = np.array([block.source for block in parameters.blocks.values()])
    for series, rows in zip(problem.sensors, problem.rows, strict=True):
        widths = (np.linalg.norm(effects[rows, sources == it], axis=1) for it in parameters.sources)
        yield {
            source: np.asarray(np.interp(series.time, series.averaging @ series.time, width))
            for source, width in zip(parameters.sources, widths, strict=True)
        }


def _interface(place: SensorData, found: Predicted, body: StudyBody, time: Floats) -> Interface:
    peak, rows = np.argmax(found.values, keepdims=True), np.searchsorted(place.time, time)
    name, position = place.name.strip(), body.written_position(place.x)
    peak_time = float(place.time[peak[0]])
    return Interface(name, place.depth, position, found.at(rows), found.at(peak), peak_time)


def _at(time: Floats, series: SensorData) -> Floats:
    """Returns the readings at all times, with NaN where a reading was left out."""
    return np.where(np.isin(time, series.time), np.interp(time, series.time, series.values), np.nan)


def _outside_band(sensors: dict[str, Predicted], logged: dict[str, SensorData]) -> Iterator[str]:
    for name, each in sensors.items():
        if each.measured is not None:
            allowed = np.hypot(each.uncertainty, COVERAGE_FACTOR * logged[name].noise)
            share = np.sum(abs(each.measured - each.values) <= allowed) / len(logged[name].time)
            if share < _LEAST_SHARE_IN_BAND:
                yield (
                    f"Only {100 * share:.0f} % of the readings of {name} are inside the band. An"
                    " input is further from its stated value than 'uncertain' allows, or the model"
                    " lacks an effect."
                )
