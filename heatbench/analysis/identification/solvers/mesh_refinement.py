"""Adaptive mesh refinement with Richardson extrapolation.

The cells along the face, the cells in depth and the time steps are each halved separately. The
scheme is of second order, so 4/3 of the change is the error in that direction. The fit uses the
coarser mesh with the sum of the three errors added. The error of the finer meshes goes into the
uncertainty budget.

A shell is too large for that. Its fit stays on a coarse mesh, with the whole difference from
the extrapolated solution added. That correction is computed again until the fit no longer moves.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.analysis.identification.model import Problem, Response, RunModel, Subdivision
from heatbench.analysis.identification.results import Mesh
from heatbench.core import Floats

_ERROR_TO_NOISE, _RESIDUAL_SHARE = 0.6, 0.2
# Sizes are nodes times steps. A long log may be refined sixteenfold, up to the memory limit.
_USUAL_LARGEST, _LARGEST, _GROWTH_ALLOWED = 2_000_000, 40_000_000, 16
_USUAL_LARGEST_SHELL = 8_000_000
_MOST_CHANGE = 0.04  # of the range of the temperatures


@dataclass(frozen=True, eq=False)
class Refinement:
    """The final mesh of each run, and the discretisation errors that remain."""

    meshes: list[Mesh]
    errors: Floats
    """The error of the finer mesh in units of the noise, as an array [direction, residual]."""
    by_series: Floats
    """The RMS error of each series, in its own unit."""


class _Refined(NamedTuple):
    for_fit: RunModel
    correction: Floats
    changes: Floats
    """[direction, residual]: the effect of the last halving."""
    counts: list[int]
    """The cells on the face, the cells in depth and the steps, before that halving."""


def refine(problem: Problem, vector: Floats, is_fit: bool = True) -> Refinement:
    """Refines the problem's meshes until their error at this vector is below the noise."""

    def readings(of: RunModel) -> Floats:
        return Response(of, problem.parameters, vector, differentiable=False).readings

    refine_run = _refine_shell if problem.study.body.is_shell else _refine_run
    runs, meshes, by_series = [], [], []
    for model, tolerances in zip(problem.models, _tolerances(problem, vector, is_fit), strict=True):
        runs.append(run := refine_run(readings, model, tolerances))
        left = _rms_by_sensor(model, abs(run.changes).sum(axis=0) / 3)
        by_series.append(left)
        error_k = float(left[: len(model.heating.record.sensors)].max())
        along, through, steps = run.counts
        meshes.append(Mesh(along, through, steps, error_k, bool(np.all(left < tolerances))))
    problem.set_models([it.for_fit for it in runs], np.hstack([it.correction for it in runs]))
    errors = np.hstack([it.changes for it in runs]) / 3 * problem.weights
    return Refinement(meshes, errors, np.concatenate(by_series))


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
    readings: Callable[[RunModel], Floats], model: RunModel, noises: Floats
) -> _Refined:
    axes = range(0 if model.heating.body.extent else 1, 3)
    coarsest = model.size / np.prod(model.splits)
    largest = min(max(_USUAL_LARGEST, _GROWTH_ALLOWED * coarsest), _LARGEST)
    base = readings(model)
    changes, fresh = np.zeros((3, len(base))), set[int]()
    while len(fresh) < len(axes):
        for axis in sorted(set(axes) - fresh):
            changes[axis] = readings(_finer(model, axis)) - base
        fresh = set(axes)
        while 2 * model.size <= largest:
            errors = [np.max(_rms_by_sensor(model, 4 / 3 * each) / noises) for each in changes]
            worst = int(np.argmax(errors))
            if errors[worst] <= _ERROR_TO_NOISE:
                break
            model = _finer(model, worst)
            base = base + changes[worst] if worst in fresh else readings(model)
            changes[worst], fresh = readings(_finer(model, worst)) - base, {worst}
    return _Refined(model, 4 / 3 * changes.sum(axis=0), changes, _counts(model))


def _refine_shell(
    readings: Callable[[RunModel], Floats], coarse: RunModel, noises: Floats
) -> _Refined:
    """Refines one direction at a time, and keeps the other two coarse. Their errors add up."""
    coarsest = coarse.size / coarse.splits.along**2
    largest = min(max(_USUAL_LARGEST_SHELL, _GROWTH_ALLOWED * coarsest), _LARGEST)
    base, counts = readings(coarse), []
    correction, changes = np.zeros(len(base)), np.zeros((3, len(base)))
    for axis, growth in enumerate((4, 2, 2)):
        model, own = coarse, base
        while True:
            finer = _finer(model, axis)
            changes[axis] = readings(finer) - own
            is_first = axis == 0 and model.splits.along == 1
            if is_first and _is_unresolved(model, base, changes[axis]):
                return _refine_shell(readings, finer, noises)
            error = np.max(_rms_by_sensor(model, changes[axis] / 3) / noises)
            if error <= _ERROR_TO_NOISE / 2 or growth * finer.size > largest:
                break
            model, own = finer, own + changes[axis]
        if axis == 0 and coarse.heating.body.shape == "surface":
            # Its meshes are not nested. So the change cannot be extrapolated, and is all error.
            correction += own + changes[axis] - base
            changes[axis] *= 3
        else:
            correction += own + 4 / 3 * changes[axis] - base
        counts.append(_counts(model)[axis])
    return _Refined(coarse, correction, changes, counts)


def _is_unresolved(model: RunModel, readings: Floats, change: Floats) -> bool:
    """Whether a mesh is so coarse that its derivatives would mislead the fit."""
    count = len(model.heating.record.sensors)
    temperatures = readings[: sum(each.shape[0] for each in model.binning[:count])]
    return bool(_rms_by_sensor(model, change)[:count].max() > _MOST_CHANGE * np.ptp(temperatures))


def _finer(model: RunModel, axis: int) -> RunModel:
    splits = (split * (2 if i == axis else 1) for i, split in enumerate(model.splits))
    return RunModel(model.heating, model.graded_for, Subdivision(*splits))


def _counts(model: RunModel) -> list[int]:
    grid = model.grid
    on_face = len(grid.surface.cells if grid.surface else grid.cell_widths)
    return [max(on_face, 1), int(np.sum(grid.cell_layer >= 0)), len(model.steps) - 1]


def _rms_by_sensor(model: RunModel, values: Floats) -> Floats:
    ends = np.cumsum([binning.shape[0] for binning in model.binning])
    return np.sqrt([np.mean(part**2) for part in np.split(values, ends[:-1])])
