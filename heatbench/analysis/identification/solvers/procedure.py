"""The sequence of steps in an identification.

1. The unknowns and the errors of the inputs are fitted together on a coarse mesh.
2. The mesh is refined at that solution, and the fit is repeated.
3. This joint fit gives the confidence intervals, and tests the stated inputs against the log.
4. The chosen method finds the unknowns. The inputs are adjusted only if they failed that test.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.analysis.identification.model import DIAGONAL, Problem, body_at
from heatbench.analysis.identification.results import Identification, Iteration
from heatbench.analysis.identification.solvers import diagnostics, knots
from heatbench.analysis.identification.solvers.estimates import ResultBuilder
from heatbench.analysis.identification.solvers.gauss_newton import Fit, Objective, tikhonov
from heatbench.analysis.identification.solvers.iterative_regularisation import iterative
from heatbench.analysis.identification.solvers.loaded_study import LoadedStudy, load_study
from heatbench.analysis.identification.solvers.mesh_refinement import Refinement, refine
from heatbench.analysis.identification.solvers.posterior import Linearisation, Posterior
from heatbench.analysis.identification.solvers.shrinkage import shrinkage_priors
from heatbench.analysis.identification.study import Method
from heatbench.core import Floats, Indices
from heatbench.files.tables import TableOptions

_TOLERANCE, _COARSE_TOLERANCE = 1e-5, 2e-2  # relative decrease of the cost in the last step
_MOST_ROUNDS = 5
_SAME_MESH_ERROR = 0.15  # the mesh is refined again if a logarithm changes by more
_SAME_SHELL_ERROR = 0.05  # less, because the correction of a shell is larger
_CONVERGED_DEVIATIONS = 0.5
_START_FACTORS = (1.0, 0.1, 10.0, 0.01, 100.0)


def identify(
    study: Path | str,
    *,
    logs: Sequence[Path | str] = (),
    method: Method | None = None,
    without: Sequence[str] = (),
    table_options: TableOptions | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> Identification:
    """Fits the unknowns of a study file to its logs, and returns them with confidence intervals.

    `logs` and `method` replace those of the study, and `without` names sensors to leave out.
    `progress` is called after each iteration. Bad input raises InputError. A fit that fails is
    returned with a `failure`.
    """
    return fit_loaded(load_study(study, logs, without, table_options, method), progress)


def fit_loaded(study: LoadedStudy, progress: Callable[[Iteration], None] | None) -> Identification:
    """Runs the identification on a study that has been read."""
    with threadpool_limits(1):  # several BLAS threads are slower on matrices this small
        return _Procedure(study, progress).run(study.method)


class _Procedure:
    def __init__(self, study: LoadedStudy, progress: Callable[[Iteration], None] | None) -> None:
        self._document, self._study, self._progress = study.document, study.document.model, progress
        self._iterations: list[Iteration] = []
        self._problem = Problem(self._study, study.heatings, knots.given_knots(self._study))
        self._finds_flux = self._problem.parameters.finds_flux
        # An unknown flux could compensate most input errors, so the inputs then stay fixed.
        self._holds_inputs = self._finds_flux or self._study.inputs == "stated"
        self._weights = np.ones(len(self._problem.rows))

    def run(self, method: Method) -> Identification:
        start, coarse = self._coarse_fit()
        fit, refinement = self._refined_fit(coarse)
        if self._holds_inputs:
            linear, adjusted = Linearisation(self._problem, fit.vector), False
            inflation = linear.inflation(fit.vector)
        else:
            fit, linear = self._reweighted_fit(fit)
            adjusted = self._study.inputs == "adjusted" or linear.contradicts_inputs(self._weights)
            inflation = 1 / self._weights
        parts = linear.budget(
            self._free, self._weights, inflation, refinement.errors, fit.smoothing
        )
        posterior = Posterior(fit.vector, parts)
        final = self._final_fit(method, start, fit, linear, adjusted)
        if final is not fit:
            posterior = posterior.moved_to(final.vector)
        converged = fit.converged and final.converged
        return self._result(method, converged, adjusted, posterior, linear, inflation, refinement)

    @property
    def _free(self) -> Indices:
        parameters = self._problem.parameters
        return parameters.unknown if self._holds_inputs else parameters.everything

    def _objective(
        self, stage: str, columns: Indices, weights: Floats, tolerance: float = _TOLERANCE
    ) -> Objective:
        def on_iteration(misfit: float) -> None:
            self._iterations.append(Iteration(stage, misfit))
            if self._progress:
                self._progress(self._iterations[-1])

        factors, priors = self._problem.by_row(np.sqrt(weights)), self._problem.parameters.priors()
        return Objective(self._problem, columns, factors, on_iteration, priors, tolerance)

    def _fit(self, stage: str, vector: Floats, tolerance: float = _TOLERANCE) -> Fit:
        objective = self._objective(stage, self._free, self._weights, tolerance)
        return tikhonov(objective, vector, self._problem.parameters.stabiliser(fluxes_only=True))

    def _coarse_fit(self) -> tuple[Floats, Fit]:
        """Returns the start vector and the fit on the coarsest mesh."""
        start = self._best_start()
        fit = self._fit("rough fit", start, _COARSE_TOLERANCE)
        if knots.has_open_knots(self._study):
            chosen = knots.chosen_knots(self._problem, fit.vector)
            self._problem = Problem(self._study, self._problem.heatings, chosen)
            start = self._best_start()
            fit = self._fit("rough fit on the chosen knots", start, _COARSE_TOLERANCE)
        return start, fit

    def _best_start(self) -> Floats:
        """Scans the conductivity, because a start that is far too low gives no gradient."""
        problem, parameters = self._problem, self._problem.parameters
        direction = np.zeros(len(parameters.start))
        for block in parameters.unknowns():
            direction[block.columns] = block.kind in ("k", "char_k", *DIAGONAL)
        if self._finds_flux or not direction.any():
            return parameters.start
        objective = self._objective("", parameters.unknown, self._weights)
        starts = [parameters.start + np.log(factor) * direction for factor in _START_FACTORS]
        misfits = np.array([np.sum(objective.residual(each) ** 2) for each in starts])
        misfits[1:] *= 2  # the study's own start is kept unless another is clearly better
        best: Floats = starts[int(np.argmin(misfits))]
        problem.build_meshes(best)
        return best

    def _refined_fit(self, fit: Fit) -> tuple[Fit, Refinement]:
        parameters = self._problem.parameters
        self._problem.build_meshes(fit.vector)
        for _ in range(_MOST_ROUNDS):
            refinement, before = refine(self._problem, fit.vector), fit.vector
            if not self._holds_inputs:
                self._weights = Linearisation(self._problem, before).sensor_weights(self._weights)
            fit = self._fit("fit on the refined mesh", before)
            moved = abs(fit.vector - before) / parameters.step_scale
            limit = _SAME_SHELL_ERROR if self._study.body.is_shell else _SAME_MESH_ERROR
            if moved[parameters.unknown].max() < limit or not fit.converged:
                break
        return fit, refinement

    def _reweighted_fit(self, fit: Fit) -> tuple[Fit, Linearisation]:
        linear = Linearisation(self._problem, fit.vector)
        for _ in range(_MOST_ROUNDS):
            self._weights = weights = linear.sensor_weights(self._weights)
            move = linear.distance(weights, fit.vector, linear.solution(weights, self._free))
            if move < _CONVERGED_DEVIATIONS**2 or not fit.converged:
                break
            fit = self._fit("fit with the sensors reweighted", fit.vector)
            linear = Linearisation(self._problem, fit.vector)
        return fit, linear

    def _final_fit(
        self, method: Method, start: Floats, joint: Fit, linear: Linearisation, adjusted: bool
    ) -> Fit:
        parameters = self._problem.parameters
        weights = self._weights if adjusted else linear.unit_weights
        columns = parameters.everything if adjusted else parameters.unknown
        plain = linear.solution(weights, columns) if not self._finds_flux else joint.vector
        covariance = linear.covariance(columns, self._weights)
        shrinkage = shrinkage_priors(parameters, plain, covariance)
        if method == "gauss-newton" and (adjusted or self._holds_inputs) and not len(shrinkage):
            return joint
        objective = self._objective(method, columns, weights)
        objective = replace(objective, priors=np.vstack([objective.priors, shrinkage]))
        vector = joint.vector.copy()
        if not adjusted:
            vector[parameters.inputs] = 0.0
        if method == "iterative":
            vector[parameters.unknown] = start[parameters.unknown]
            return iterative(replace(objective, columns=parameters.unknown), vector)
        fluxes_only = self._finds_flux or method == "gauss-newton"
        return tikhonov(objective, vector, parameters.stabiliser(fluxes_only))

    def _result(
        self,
        method: Method,
        converged: bool,
        adjusted: bool,
        posterior: Posterior,
        linear: Linearisation,
        inflation: Floats,
        refinement: Refinement,
    ) -> Identification:
        problem, vector = self._problem, posterior.vector
        sensors, masses = diagnostics.sensor_fits(problem, vector, inflation, refinement.by_series)
        failure, poor = diagnostics.check_residuals(sensors)
        mass_failure, poor_mass = diagnostics.check_masses(masses)
        failure = failure or mass_failure
        if not converged:
            advice = failure or "Try better start values, or fewer unknowns."
            failure = f"The fit did not converge. {advice}"
        builder = ResultBuilder(problem, posterior, is_valid=not failure)
        warnings: list[str] = []
        notes: list[str] = []
        for each in problem.heatings:
            prefix, record = self._of_run(each.number), each.record
            warnings += [prefix + record.early_end] if record.early_end else []
            notes += [prefix + note for note in dict.fromkeys(record.notes)]
        warnings += filter(None, [poor, poor_mass])
        if not failure:
            warnings += diagnostics.input_warnings(problem, vector)
            warnings += self._warnings(builder, refinement)
        if converged:
            warnings += [
                f"{self._of_run(fit.run)}{fit.name} disagrees with the rest: {fit.disagreement}."
                for fit in sensors
                if fit.disagreement
            ]
        return Identification(
            study=self._document,
            estimates=builder.estimates(),
            axes=tuple(builder.axes()),
            trade_offs=builder.trade_offs(
                linear.covariance(problem.parameters.unknown, 1 / inflation)
            ),
            sources=problem.parameters.sources,
            notes=tuple(notes),
            method=method,
            converged=converged,
            failure=failure,
            body=body_at(self._study.body, problem.parameters, vector),
            fluxes=tuple(builder.fluxes()),
            sensors=sensors,
            logs=tuple(each.record.name for each in problem.heatings),
            adjustments=tuple(
                diagnostics.adjustments(problem, vector).values() if adjusted else ()
            ),
            meshes=tuple(refinement.meshes),
            iterations=tuple(self._iterations),
            warnings=tuple(warnings),
            masses=masses,
        )

    def _of_run(self, number: int) -> str:
        return f"Run {number + 1}: " if len(self._problem.heatings) > 1 else ""

    def _warnings(self, builder: ResultBuilder, refinement: Refinement) -> Iterator[str]:
        for number, mesh in enumerate(refinement.meshes):
            if not mesh.below_noise:
                yield (
                    f"{self._of_run(number)}The finest allowed mesh has an error of"
                    f" {mesh.error_k:.2g} K, which is above the noise. The intervals include it."
                )
        for each in builder.estimates():
            is_share = each.quantity.endswith(("absorptivity", "emissivity"))
            if is_share and each.values[0] - each.uncertainty[0] > 1:
                yield f"The fitted {each.label} is above 1, so another input must be wrong."
