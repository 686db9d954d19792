"""A flux measurement on the plant, whose true light differs from the bench file's matrix."""

import numpy as np

from heatbench.bench import load_bench
from heatbench.control import OwnPlant
from heatbench.control.procedures import correct_flux_matrix, run_flux_measurement
from heatbench.runs import Run
from tests.plant.rig import Plant
from tests.plant.specimens import bench_description, light_map
from tests.support import write


def measure(case, folder, **options):
    """Returns the ending, the correction or None, the true flux [angle, zone] and the angles."""
    bench, plant = load_bench(write(folder / "bench.yaml", bench_description(case))), Plant(case)
    ending = run_flux_measurement(bench, folder / "flux.run", OwnPlant(plant), **options)
    correction = None
    if ending.outcome == "completed":
        with Run(folder / "flux.run") as run:
            correction = correct_flux_matrix(bench.model, [run])
    return ending, correction, plant.flux, light_map(case)[0]


def ring_errors(case, correction, true, angles):
    """Each zone's true factor, and the largest errors of its old and new flux, over its peak."""
    at = [float(each.split()[0]) for each in correction.at]
    new = np.array([np.interp(angles, at, row, period=360) for row in correction.flux.values()]).T
    traced = light_map(case)[1]
    factors = np.trapezoid(true, axis=0) / np.trapezoid(traced, axis=0)
    return factors, *(np.abs(each - true).max(axis=0) / true.max(axis=0) for each in (traced, new))
