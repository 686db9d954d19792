"""Before a test: the intervals to expect, and where a sensor is worth most."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.analysis.identification.model import Heating, Problem, Splits
from heatbench.analysis.identification.results import Plan, SensorWorth
from heatbench.analysis.identification.solvers.estimates import Estimator
from heatbench.analysis.identification.solvers.knots import chosen_knots, given_knots, reached
from heatbench.analysis.identification.solvers.posterior import Linearisation, Posterior
from heatbench.analysis.identification.solvers.procedure import ReadStudy
from heatbench.analysis.identification.study import (
    Study,
    StudyRun,
    Track,
    open_study,
    planned_record,
)
from heatbench.core import Floats, InputError
from heatbench.files import Document
from heatbench.files.tables import TableOptions

_PLACES_ALONG = 13
_DEPTHS_IN_A_LAYER, _DEPTHS_IN_A_SLAB = 2, 8


def plan_study(
    study: Path | str,
    *,
    logs: Sequence[Path | str] = (),
    without: Sequence[str] = (),
    table_options: TableOptions | None = None,
) -> Plan:
    """Takes each unknown's `start` for the truth. No temperatures need to have been logged."""
    with threadpool_limits(1):  # as in a batch, so that both give the same digits
        return plan_read_study(read_for_plan(study, logs, without, table_options))


def read_for_plan(
    study: Path | str,
    logs: Sequence[Path | str],
    without: Sequence[str],
    table_options: TableOptions | None,
) -> ReadStudy:
    document, runs = open_study(study, logs, without)
    model = document.model
    runs = [run.model_copy(update={"plan": None}) for run in runs] if logs else runs
    _check_runs(document, runs)
    heatings = [
        Heating(number, planned_record(run, model.body, table_options), model.body)
        for number, run in enumerate(runs)
    ]
    return ReadStudy(document, heatings, model.method)


def plan_read_study(study: ReadStudy) -> Plan:
    document, heatings, model = study.document, study.heatings, study.document.model
    own = {track.name: track for each in heatings for track in each.record.tracks}
    candidates = {track.name: track for track in _candidates(model, list(own.values()))}
    rough = Problem(model, heatings, given_knots(model))
    start = rough.parameters.start
    knots = chosen_knots(rough, start)
    hottest = max(reached(rough, start, layer)[1] for layer in range(len(model.body.layers)))
    for heating in heatings:  # its grid stays that of the study's own sensors
        first = heating.record.tracks[0]
        heating.record.tracks += [
            replace(each, time=first.time, values=first.values) for each in candidates.values()
        ]
    problem = Problem(model, heatings, knots)
    parameters = problem.parameters
    problem.shape_for(parameters.start, Splits(2, 2, 2))
    near = Linearisation(problem, parameters.start)
    free = parameters.unknown if model.inputs == "stated" else parameters.everything
    names = np.array([track.name for track in problem.tracks])
    fitted = np.isin(names, list(own)).astype(float)

    def posterior(trust: Floats) -> Posterior:
        return Posterior(parameters.start, near.budget(free, trust, near.stated))

    def width(trust: Floats) -> float:
        variances = np.diag(posterior(trust).covariance)[parameters.unknown]
        return float(np.exp(np.mean(np.log(variances)) / 2))

    usual = width(fitted)

    def worth(track: Track) -> SensorWorth:
        toggled = np.where(names == track.name, 1 - fitted, fitted)
        name = track.name if track.name in own else ""
        position = track.x / (model.body.radius or 1.0)
        return SensorWorth(name, position, track.depth, width(toggled) / usual - 1)

    estimator = Estimator(problem, posterior(fitted))
    return Plan(
        study=document,
        estimates=estimator.estimates(),
        axes=tuple(estimator.axes()),
        trade_offs=estimator.trade_offs(near.covariance(parameters.unknown, fitted)),
        sources=parameters.sources,
        notes=(*_default_starts(model), *(note for h in heatings for note in h.record.notes)),
        sensors=tuple(sorted(map(worth, own.values()), key=lambda each: -each.change)),
        candidates=tuple(sorted(map(worth, candidates.values()), key=lambda each: each.change)),
        hottest_c=hottest,
    )


def _check_runs(document: Document[Study], runs: Sequence[StudyRun]) -> None:
    for run in runs:
        if run.heated.finds_flux:
            place = document.tree.place(("front", "incident_flux"))
            raise InputError(
                "a plan needs to know the flux", place, "Give the one that you intend."
            )
        if run.plan is None and not (run.log and run.log[0].exists()):
            cause = f"there is no log {str(run.log[0])!r} yet" if run.log else "there is no log"
            mend = "Add 'plan: {duration: 600 s, every: 1 s}', or give a simulated run with --log."
            raise InputError(f"{cause} to take the test's length from", document.tree.name, mend)


def _default_starts(study: Study) -> Iterator[str]:
    for index, layer in enumerate(study.body.layers):
        for key, unknown in layer.unknowns.items():
            if unknown.start is None and not layer.material:
                what = f"The {key.replace('_', ' ')} of {study.body.label(index)}"
                yield f"{what} has no 'start', so the plan rests on a default. Give a likely value."


def _candidates(study: Study, own: Sequence[Track]) -> Iterator[Track]:
    """Sensors like the study's typical one, on a lattice through the body."""
    body = study.body
    along = np.linspace(0, body.extent, _PLACES_ALONG if body.extent else 1)
    parts = _DEPTHS_IN_A_LAYER if body.extent else _DEPTHS_IN_A_SLAB
    tops = body.layer_edges
    depths = np.interp(np.arange(parts * len(body.layers) + 1) / parts, range(len(tops)), tops)
    typical = sorted(own, key=lambda track: track.noise)[len(own) // 2]
    for x in along[:-1] if body.periodic else along:
        for depth in depths:
            # The study's keys are stripped, so a leading space makes a name that none of them has.
            yield replace(typical, name=f" {x} {depth}", x=float(x), depth=float(depth))
