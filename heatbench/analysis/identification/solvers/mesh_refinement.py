"""Adaptive mesh refinement with Richardson extrapolation.

The cells along the face, the cells in depth and the time steps are each halved separately. The
scheme is of second order, so 4/3 of the change is the error in that direction. The fit uses the
coarser mesh with the sum of the three errors added. The error of the finer meshes goes into the
uncertainty budget.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatbench.analysis.identification.model import Problem, Response, RunModel, Subdivision
from heatbench.analysis.identification.results import Mesh
from heatbench.core import Floats

_ERROR_TO_NOISE, _RESIDUAL_SHARE = 0.6, 0.2
# Sizes are nodes times steps. A long log may be refined sixteenfold, up to the memory limit.
_USUAL_LARGEST, _LARGEST, _GROWTH_ALLOWED = 2_000_000, 40_000_000, 16


@dataclass(frozen=True, eq=False)
class Refinement:
    """The final mesh of each run, and the discretisation errors that remain."""

    meshes: list[Mesh]
    errors: Floats
    """The error of the finer mesh in units of the noise, as an array [direction, residual]."""


def refine(problem: Problem, vector: Floats, is_fit: bool = True) -> Refinement:
    """Refines the problem's meshes until their error at this vector is below the noise."""
    models, meshes, changes = [], [], []
    for model, tolerances in zip(problem.models, _tolerances(problem, vector, is_fit), strict=True):
        final, change = _refine_run(problem, model, vector, tolerances)
        left = _rms_by_sensor(final, abs(change).sum(axis=0) / 3)
        record = final.heating.record
        below_noise = bool(np.all(left < tolerances))
        left = left[: len(record.sensors)]
        cells = max(len(final.grid.cell_widths), 1), int(np.sum(final.grid.cell_layer >= 0))
        meshes.append(Mesh(*cells, len(final.steps) - 1, float(left.max()), below_noise))
        models.append(final)
        changes.append(change)
    joined = np.hstack(changes)
    problem.set_models(models, 4 / 3 * joined.sum(axis=0))
    return Refinement(meshes, joined / 3 * problem.weights)


def _tolerances(problem: Problem, vector: Floats, is_fit: bool) -> Iterator[Floats]:
    """Yields the noise of each run's series.

    A fit to a charring body is slow, and gains nothing from a mesh error far below its residual.
    """
    for model, rows in zip(problem.models, problem.run_rows, strict=True):
        noises = np.array([series.noise for series in model.heating.record.series])
        if is_fit and model.heating.body.chars:
            residuals = _rms_by_sensor(model, (problem.residual(vector) / problem.weights)[rows])
            noises = np.maximum(noises, _RESIDUAL_SHARE * residuals)
        yield noises


def _refine_run(
    problem: Problem, model: RunModel, vector: Floats, noises: Floats
) -> tuple[RunModel, Floats]:
    def readings(of: RunModel) -> Floats:
        return Response(of, problem.parameters, vector, differentiable=False).readings

    def finer(of: RunModel, axis: int) -> RunModel:
        splits = Subdivision(
            *(split * (2 if i == axis else 1) for i, split in enumerate(of.splits))
        )
        return RunModel(of.heating, of.graded_for, splits)

    axes = range(0 if model.heating.body.extent else 1, 3)
    coarsest = model.size / np.prod(model.splits)
    largest = min(max(_USUAL_LARGEST, _GROWTH_ALLOWED * coarsest), _LARGEST)
    base = readings(model)
    changes, fresh = np.zeros((3, len(base))), set[int]()
    while len(fresh) < len(axes):
        for axis in sorted(set(axes) - fresh):
            changes[axis] = readings(finer(model, axis)) - base
        fresh = set(axes)
        while 2 * model.size <= largest:
            errors = [np.max(_rms_by_sensor(model, 4 / 3 * each) / noises) for each in changes]
            worst = int(np.argmax(errors))
            if errors[worst] <= _ERROR_TO_NOISE:
                break
            model = finer(model, worst)
            base = base + changes[worst] if worst in fresh else readings(model)
            changes[worst], fresh = readings(finer(model, worst)) - base, {worst}
    return model, changes


def _rms_by_sensor(model: RunModel, values: Floats) -> Floats:
    ends = np.cumsum([binning.shape[0] for binning in model.binning])
    return np.sqrt([np.mean(part**2) for part in np.split(values, ends[:-1])])
