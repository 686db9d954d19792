"""Experiment design: the confidence intervals to expect, and the best positions for sensors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.analysis.identification.model import HeatingRun, Problem, Subdivision, spread_out
from heatbench.analysis.identification.results import Plan, SensorEffect
from heatbench.analysis.identification.solvers import knots
from heatbench.analysis.identification.solvers.estimates import ResultBuilder
from heatbench.analysis.identification.solvers.loaded_study import LoadedStudy, load_study
from heatbench.analysis.identification.solvers.posterior import Linearisation, Posterior
from heatbench.analysis.identification.study import SensorData, Study
from heatbench.core import Floats
from heatbench.files.tables import TableOptions

_PLACES_ALONG, _PLACES_ON_A_SHELL = 13, 17
_WARM_SHARE = 0.1  # of the largest rise. On a shell, only warmer positions are tried.
_DEPTHS_IN_A_LAYER, _DEPTHS_IN_A_SLAB = 2, 8


def plan_study(
    study: Path | str,
    *,
    logs: Sequence[Path | str] = (),
    without: Sequence[str] = (),
    table_options: TableOptions | None = None,
) -> Plan:
    """Predicts the confidence intervals of a test, and ranks present and possible sensors.

    The `start` of each unknown is taken as its true value, so no measured temperatures are needed.
    The arguments are those of `identify`.
    """
    with threadpool_limits(1):  # as in a batch, so that both give the same digits
        return plan_loaded(load_study(study, logs, without, table_options, plan=True))


def plan_loaded(study: LoadedStudy) -> Plan:
    """Computes the plan of a study that has been read."""
    document, heatings, model = study.document, study.heatings, study.document.model
    own = {sensor.name: sensor for each in heatings for sensor in each.record.sensors}
    coarse = Problem(model, heatings, knots.given_knots(model))
    start = coarse.parameters.start
    candidates = {sensor.name: sensor for sensor in _candidates(coarse, list(own.values()))}
    chosen = knots.chosen_knots(coarse, start)
    hottest = max(
        knots.temperature_range(coarse, start, layer)[1] for layer in range(len(model.body.layers))
    )

    def depth_in(heating: HeatingRun, depth: float) -> float:
        return float(np.interp(depth, model.body.layer_edges, heating.body.layer_edges))

    for heating in heatings:  # the grid is still graded for the study's own sensors only
        first = heating.record.sensors[0]
        heating.record.sensors += [
            replace(it, time=first.time, values=first.values, depth=depth_in(heating, it.depth))
            for it in candidates.values()
        ]
    problem = Problem(model, heatings, chosen)
    parameters = problem.parameters
    problem.build_meshes(parameters.start, Subdivision(1 if model.body.is_shell else 2, 2, 2))
    linear = Linearisation(problem, parameters.start)
    free = parameters.unknown if model.inputs == "stated" else parameters.everything
    names = np.array([sensor.name for sensor in problem.sensors])
    fitted = np.isin(names, list(candidates), invert=True).astype(float)

    def posterior(weights: Floats) -> Posterior:
        return Posterior(parameters.start, linear.budget(free, weights, linear.unit_weights))

    def width(weights: Floats) -> float:
        variances = np.diag(posterior(weights).covariance)[parameters.unknown]
        return float(np.exp(np.mean(np.log(variances)) / 2))

    usual = width(fitted)

    def effect_of(sensor: SensorData) -> SensorEffect:
        toggled = np.where(names == sensor.name, 1 - fitted, fitted)
        name = sensor.name if sensor.name in own else ""
        position = model.body.written_position(sensor.x)
        return SensorEffect(name, position, sensor.depth, width(toggled) / usual - 1)

    builder = ResultBuilder(problem, posterior(fitted))
    return Plan(
        study=document,
        estimates=builder.estimates(),
        axes=tuple(builder.axes()),
        trade_offs=builder.trade_offs(linear.covariance(parameters.unknown, fitted)),
        sources=parameters.sources,
        notes=(*_default_starts(model), *(note for h in heatings for note in h.record.notes)),
        sensors=tuple(sorted(map(effect_of, own.values()), key=lambda each: -each.change)),
        candidates=tuple(sorted(map(effect_of, candidates.values()), key=lambda each: each.change)),
        hottest_c=hottest,
    )


def _default_starts(study: Study) -> Iterator[str]:
    for index, layer in enumerate(study.body.layers):
        for key, unknown in layer.unknowns.items():
            if unknown.start is None and not layer.material:
                what = f"The {key.replace('_', ' ')} of {study.body.label(index)}"
                yield f"{what} has no 'start', so the plan uses a default. Give a likely value."


def _candidates(coarse: Problem, own: Sequence[SensorData]) -> Iterator[SensorData]:
    """Yields copies of the sensor with the median noise, on a regular grid through the body."""
    body = coarse.study.body
    along = np.linspace(0, body.extent, _PLACES_ALONG if body.extent else 1)
    if body.is_shell:
        grid, (response, *_) = coarse.models[0].grid, coarse.responses(coarse.parameters.start)
        rises = np.ptp(response.history.temperature[:, grid.nodes[:, 0]], axis=0)
        hottest, warm = grid.x[[np.argmax(rises)]], grid.x[rises >= _WARM_SHARE * rises.max()]
        along = np.vstack([hottest, spread_out(warm, hottest, _PLACES_ON_A_SHELL - 1)[0]])
    parts = _DEPTHS_IN_A_LAYER if body.extent else _DEPTHS_IN_A_SLAB
    tops = body.layer_edges
    depths = np.interp(np.arange(parts * len(body.layers) + 1) / parts, range(len(tops)), tops)
    typical = sorted(own, key=lambda sensor: sensor.noise)[len(own) // 2]
    for x in along[:-1] if body.periodic else along:
        for depth in depths:
            # The study's keys are stripped, so a leading space makes a name that none of them has.
            yield replace(typical, name=f" {x} {depth}", x=x, depth=float(depth))
