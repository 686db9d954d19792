"""Meshes that refine themselves.

Cells along, cells through and steps are each halved alone. The scheme is of second order, so 4/3 of
the change is that direction's error, and adding all three is Richardson's extrapolation. A fit
works on the coarser mesh with that sum added, and the finer meshes' own error goes into the budget.
"""

from dataclasses import dataclass

import numpy as np

from heatbench.analysis.identification.model import Problem, Response, RunModel, Splits
from heatbench.analysis.identification.results import Mesh
from heatbench.core import Floats

_ERROR_IN_NOISES = 0.6
# In nodes times steps. A long log may always refine sixteenfold, within the memory.
_USUAL_LARGEST, _LARGEST, _GROWTH_ALLOWED = 2_000_000, 40_000_000, 16


@dataclass(frozen=True, eq=False)
class Refinement:
    meshes: list[Mesh]
    errors: Floats
    """By direction and residual: the error of the finer mesh, in units of the noise."""


def refine(problem: Problem, vector: Floats) -> Refinement:
    """Gives the problem meshes that are fine enough at this vector, and their correction."""
    models, meshes, changes = [], [], []
    for model in problem.models:
        final, change = _refine_run(problem, model, vector)
        left = _rms_by_track(final, abs(change).sum(axis=0) / 3)
        below_noise = bool(np.all(left < [track.noise for track in final.heating.record.tracks]))
        cells = max(len(final.grid.cell_widths), 1), int(np.sum(final.grid.cell_layer >= 0))
        meshes.append(Mesh(*cells, len(final.steps) - 1, float(left.max()), below_noise))
        models.append(final)
        changes.append(change)
    joined = np.hstack(changes)
    problem.use(models, 4 / 3 * joined.sum(axis=0))
    return Refinement(meshes, joined / 3 * problem.weights)


def _refine_run(problem: Problem, model: RunModel, vector: Floats) -> tuple[RunModel, Floats]:
    def readings(of: RunModel) -> Floats:
        return Response(of, problem.parameters, vector, derivable=False).readings

    def finer(of: RunModel, axis: int) -> RunModel:
        splits = Splits(*(split * (2 if i == axis else 1) for i, split in enumerate(of.splits)))
        return RunModel(of.heating, of.shaped_for, splits)

    axes = range(0 if model.heating.body.extent else 1, 3)
    noises = np.array([track.noise for track in model.heating.record.tracks])
    roughest = model.size / np.prod(model.splits)
    largest = min(max(_USUAL_LARGEST, _GROWTH_ALLOWED * roughest), _LARGEST)
    base = readings(model)
    changes, fresh = np.zeros((3, len(base))), set[int]()
    while len(fresh) < len(axes):
        for axis in sorted(set(axes) - fresh):
            changes[axis] = readings(finer(model, axis)) - base
        fresh = set(axes)
        while 2 * model.size <= largest:
            errors = [np.max(_rms_by_track(model, 4 / 3 * each) / noises) for each in changes]
            worst = int(np.argmax(errors))
            if errors[worst] <= _ERROR_IN_NOISES:
                break
            model = finer(model, worst)
            base = base + changes[worst] if worst in fresh else readings(model)
            changes[worst], fresh = readings(finer(model, worst)) - base, {worst}
    return model, changes


def _rms_by_track(model: RunModel, values: Floats) -> Floats:
    ends = np.cumsum([binning.shape[0] for binning in model.binning])
    return np.sqrt([np.mean(part**2) for part in np.split(values, ends[:-1])])
