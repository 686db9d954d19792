"""An identification from start to end.

1. A rough fit of the unknowns and of the inputs' errors together finds the neighbourhood.
2. The mesh refines itself there, and the fit is repeated on it.
3. That joint fit gives the intervals, and says whether the log contradicts the stated inputs.
4. The chosen method finds the unknowns, with the inputs as stated or, if so, as adjusted.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.analysis.identification.model import Heating, Problem, body_at
from heatbench.analysis.identification.results import Identification, Iteration
from heatbench.analysis.identification.solvers import diagnostics
from heatbench.analysis.identification.solvers.estimates import Estimator
from heatbench.analysis.identification.solvers.gauss_newton import Fit, Task, tikhonov
from heatbench.analysis.identification.solvers.iterative_regularisation import iterative
from heatbench.analysis.identification.solvers.knots import (
    chosen_knots,
    given_knots,
    has_open_knots,
)
from heatbench.analysis.identification.solvers.mesh_refinement import Refinement, refine
from heatbench.analysis.identification.solvers.posterior import Linearisation, Posterior
from heatbench.analysis.identification.solvers.shrinkage import shape_ties
from heatbench.analysis.identification.study import Method, Study, open_study, read_record
from heatbench.core import Floats, Indices, InputError, suggest
from heatbench.files import Document
from heatbench.files.tables import TableOptions

_TOLERANCE, _ROUGH_TOLERANCE = 1e-5, 2e-2  # the share of the misfit that a last step gains
_MOST_ROUNDS = 5
_SAME_MESH_ERROR = 0.15  # the move, in the logarithm, up to which a correction is kept
_SETTLED_DEVIATIONS = 0.5
_START_FACTORS = (1.0, 0.1, 10.0, 0.01, 100.0)


class ReadStudy(NamedTuple):
    """With all that it takes from other files."""

    document: Document[Study]
    heatings: list[Heating]
    method: Method


def identify(
    study: Path | str,
    *,
    logs: Sequence[Path | str] = (),
    method: Method | None = None,
    without: Sequence[str] = (),
    table_options: TableOptions | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> Identification:
    """Fits a study file to its logs, or to `logs` instead. `without` names sensors to leave out."""
    return fit_read_study(read_for_fit(study, logs, without, table_options, method), progress)


def read_for_fit(
    study: Path | str,
    logs: Sequence[Path | str],
    without: Sequence[str],
    table_options: TableOptions | None,
    method: Method | None,
) -> ReadStudy:
    if method is not None and method not in get_args(Method):
        raise InputError(f"there is no method {method!r}", mend=suggest(method, get_args(Method)))
    document, runs = open_study(study, logs, without)
    if not all(run.log for run in runs):
        mend = "Add 'log', or give it with --log. Before the test, use --plan."
        raise InputError("the study names no log", document.tree.name, mend)
    body = document.model.body
    heatings = [
        Heating(i, read_record(run, body, table_options), body) for i, run in enumerate(runs)
    ]
    return ReadStudy(document, heatings, method or document.model.method)


def fit_read_study(
    study: ReadStudy, progress: Callable[[Iteration], None] | None
) -> Identification:
    with threadpool_limits(1):  # on matrices this small, BLAS threads only wait for each other
        return _Procedure(study.document, study.heatings, progress).run(study.method)


class _Procedure:
    def __init__(
        self,
        document: Document[Study],
        heatings: Sequence[Heating],
        progress: Callable[[Iteration], None] | None,
    ) -> None:
        self._document, self._study, self._progress = document, document.model, progress
        self._iterations: list[Iteration] = []
        self._problem = Problem(self._study, heatings, given_knots(self._study))
        self._finds_flux = self._problem.parameters.finds_flux
        # A free flux could mimic most errors of the inputs, so those are not fitted beside it.
        self._holds_inputs = self._finds_flux or self._study.inputs == "stated"
        self._trust = np.ones(len(self._problem.rows))

    def run(self, method: Method) -> Identification:
        start, rough = self._rough_fit()
        fit, refinement = self._refined_fit(rough)
        if self._holds_inputs:
            near, adjusted = Linearisation(self._problem, fit.vector), False
            inflation = near.inflation(fit.vector)
        else:
            fit, near = self._reweighted_fit(fit)
            adjusted = self._study.inputs == "adjusted" or near.contradicts_inputs(self._trust)
            inflation = 1 / self._trust
        parts = near.budget(self._free, self._trust, inflation, refinement.errors, fit.smoothing)
        posterior = Posterior(fit.vector, parts)
        final = self._final_fit(method, start, fit, near, adjusted)
        if final is not fit:
            posterior = posterior.moved_to(final.vector)
        converged = fit.converged and final.converged
        return self._result(method, converged, adjusted, posterior, near, inflation, refinement)

    @property
    def _free(self) -> Indices:
        parameters = self._problem.parameters
        return parameters.unknown if self._holds_inputs else parameters.everything

    def _task(
        self, stage: str, columns: Indices, trust: Floats, tolerance: float = _TOLERANCE
    ) -> Task:
        def tell(misfit: float) -> None:
            self._iterations.append(Iteration(stage, misfit))
            if self._progress:
                self._progress(self._iterations[-1])

        problem = self._problem
        return Task(
            problem,
            columns,
            problem.by_row(np.sqrt(trust)),
            tell,
            problem.parameters.ties(),
            tolerance,
        )

    def _fit(self, stage: str, vector: Floats, tolerance: float = _TOLERANCE) -> Fit:
        task = self._task(stage, self._free, self._trust, tolerance)
        return tikhonov(task, vector, self._problem.parameters.stabiliser(fluxes_only=True))

    def _rough_fit(self) -> tuple[Floats, Fit]:
        """With the vector that it started from."""
        start = self._best_start()
        fit = self._fit("rough fit", start, _ROUGH_TOLERANCE)
        if has_open_knots(self._study):
            knots = chosen_knots(self._problem, fit.vector)
            self._problem = Problem(self._study, self._problem.heatings, knots)
            start = self._best_start()
            fit = self._fit("rough fit on the chosen knots", start, _ROUGH_TOLERANCE)
        return start, fit

    def _best_start(self) -> Floats:
        """A start that is decades off would leave the sensors unmoved, and the fit no slope."""
        problem, parameters = self._problem, self._problem.parameters
        direction = np.zeros(len(parameters.start))
        for block in parameters.unknowns():
            direction[block.columns] = block.kind in ("k", "k_xx", "k_zz")
        if self._finds_flux or not direction.any():
            return parameters.start
        task = self._task("", parameters.unknown, self._trust)
        starts = [parameters.start + np.log(factor) * direction for factor in _START_FACTORS]
        misfits = np.array([np.sum(task.residual(each) ** 2) for each in starts])
        misfits[1:] *= 2  # the study's own start is kept unless another is clearly better
        best: Floats = starts[int(np.argmin(misfits))]
        problem.shape_for(best)
        return best

    def _refined_fit(self, fit: Fit) -> tuple[Fit, Refinement]:
        parameters = self._problem.parameters
        self._problem.shape_for(fit.vector)
        for _ in range(_MOST_ROUNDS):
            refinement, before = refine(self._problem, fit.vector), fit.vector
            if not self._holds_inputs:
                self._trust = Linearisation(self._problem, before).earned_trust(self._trust)
            fit = self._fit("fit on the refined mesh", before)
            moved = abs(fit.vector - before) / parameters.reach
            if moved[parameters.unknown].max() < _SAME_MESH_ERROR or not fit.converged:
                break
        return fit, refinement

    def _reweighted_fit(self, fit: Fit) -> tuple[Fit, Linearisation]:
        near = Linearisation(self._problem, fit.vector)
        for _ in range(_MOST_ROUNDS):
            self._trust = trust = near.earned_trust(self._trust)
            move = near.distance(trust, fit.vector, near.best(trust, self._free))
            if move < _SETTLED_DEVIATIONS**2 or not fit.converged:
                break
            fit = self._fit("fit with the sensors reweighted", fit.vector)
            near = Linearisation(self._problem, fit.vector)
        return fit, near

    def _final_fit(
        self, method: Method, start: Floats, joint: Fit, near: Linearisation, adjusted: bool
    ) -> Fit:
        parameters = self._problem.parameters
        trust = self._trust if adjusted else near.stated
        columns = parameters.everything if adjusted else parameters.unknown
        plain = near.best(trust, columns) if not self._finds_flux else joint.vector
        covariance = near.covariance(columns, self._trust)
        pooled = shape_ties(parameters, plain, covariance)
        if method == "gauss-newton" and (adjusted or self._holds_inputs) and not len(pooled):
            return joint
        task = self._task(method, columns, trust)
        task = replace(task, ties=np.vstack([task.ties, pooled]))
        vector = joint.vector.copy()
        if not adjusted:
            vector[parameters.inputs] = 0.0
        if method == "iterative":
            vector[parameters.unknown] = start[parameters.unknown]
            return iterative(replace(task, columns=parameters.unknown), vector)
        fluxes_only = self._finds_flux or method == "gauss-newton"
        return tikhonov(task, vector, parameters.stabiliser(fluxes_only))

    def _result(
        self,
        method: Method,
        converged: bool,
        adjusted: bool,
        posterior: Posterior,
        near: Linearisation,
        inflation: Floats,
        refinement: Refinement,
    ) -> Identification:
        problem, vector = self._problem, posterior.vector
        sensors = diagnostics.sensor_fits(problem, vector, inflation)
        failure, poor = diagnostics.judge_misfit(sensors)
        if not converged:
            advice = failure or "Try starts nearer to the truth, or fewer unknowns."
            failure = f"The fit did not converge. {advice}"
        estimator = Estimator(problem, posterior, trusted=not failure)
        warnings = [
            self._of_run(each.number) + each.record.early_end
            for each in problem.heatings
            if each.record.early_end
        ]
        warnings += [poor] if poor else []
        if not failure:
            warnings += diagnostics.doubted_inputs(problem, vector)
            warnings += self._warnings(estimator, refinement)
        if converged:
            warnings += [
                f"{self._of_run(fit.run)}{fit.name} disagrees with the rest: {fit.disagreement}."
                for fit in sensors
                if fit.disagreement
            ]
        return Identification(
            study=self._document,
            estimates=estimator.estimates(),
            axes=tuple(estimator.axes()),
            trade_offs=estimator.trade_offs(
                near.covariance(problem.parameters.unknown, 1 / inflation)
            ),
            sources=problem.parameters.sources,
            notes=tuple(
                self._of_run(each.number) + note
                for each in problem.heatings
                for note in dict.fromkeys(each.record.notes)
            ),
            method=method,
            converged=converged,
            failure=failure,
            body=body_at(self._study.body, problem.parameters, vector),
            fluxes=tuple(estimator.fluxes()),
            sensors=sensors,
            logs=tuple(each.record.name for each in problem.heatings),
            adjustments=tuple(
                diagnostics.adjustments(problem, vector).values() if adjusted else ()
            ),
            meshes=tuple(refinement.meshes),
            iterations=tuple(self._iterations),
            warnings=tuple(warnings),
        )

    def _of_run(self, number: int) -> str:
        return f"Run {number + 1}: " if len(self._problem.heatings) > 1 else ""

    def _warnings(self, estimator: Estimator, refinement: Refinement) -> Iterator[str]:
        for number, mesh in enumerate(refinement.meshes):
            if not mesh.below_noise:
                yield (
                    f"{self._of_run(number)}The finest mesh that is affordable leaves"
                    f" {mesh.error_k:.2g} K, which is above the noise. It is in the intervals."
                )
        for each in estimator.estimates():
            is_share = each.quantity in ("absorptivity", "emissivity")
            if is_share and each.values[0] - each.uncertainty[0] > 1:
                yield f"The {each.label} comes out above 1, so another input must be wrong."
