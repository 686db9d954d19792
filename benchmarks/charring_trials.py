"""Whether the 95 % intervals of a charring slab and of a porous slab hold the truth.

Each log comes from a method-of-lines model that shares no code with the solver. Every input is
drawn from its default uncertainty. Give `ablator` or `tile` to run that one alone.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_row
from benchmarks.identification_trials import TRIALS, print_coverage
from heatbench.analysis import identify
from tests.analysis import ablators
from tests.analysis.specimens import write_study

DEVIATIONS = {
    "flux": 0.02,
    "emissivity": 0.05,
    "convection": 0.2,
    "specific_heat": 0.05,
    "char_specific_heat": 0.05,
    "gas_specific_heat": 0.05,
    "pre_exponential": 0.2,
    "share": 0.02,
}


def drawn(slab, depths, random):
    """Returns the true slab, and the true depths of its sensors."""
    factors = np.exp(random.normal(0, list(DEVIATIONS.values())))
    true = {key: getattr(slab, key) * it for key, it in zip(DEVIATIONS, factors, strict=True)}
    stated = np.array(list(depths.values()))
    return replace(slab, **true), stated + random.normal(0, 2e-4, len(stated)) * (
        stated < slab.thickness
    )


def measured(columns, random):
    return {
        name: values + random.normal(0, 0.0 if name == "mass_g" else 0.5)
        for name, values in ablators.with_noise(columns, random).items()
    }


def ablator_trial(folder, random):
    log = measured(ablators.ablator_log(*drawn(ablators.ABLATOR, ablators.DEPTHS, random)), random)
    unknowns, study = ablators.ABLATOR_UNKNOWNS, ablators.ABLATOR_STUDY
    return write_study(folder, unknowns, log, ablators.ABLATOR_TIME, study)


def tile_trial(folder, random):
    true = drawn(ablators.TILE, ablators.TILE_DEPTHS, random)
    log = measured(ablators.tile_log(*true, np.exp(random.normal(0, 0.05))), random)
    return write_study(folder, ablators.TILE_UNKNOWNS, log, ablators.TILE_TIME, ablators.TILE_STUDY)


def main(folder):
    slab = ablators.ABLATOR
    cases = {
        "ablator": (
            ablator_trial,
            {"k": slab.k, "char_k": slab.char_k, "heat_of_pyrolysis": slab.heat},
        ),
        "tile": (tile_trial, ablators.LAW),
    }
    for name in sys.argv[1:] or cases:
        (trial, truth), started = cases[name], time.process_time()
        results = [identify(trial(folder, np.random.default_rng(seed))) for seed in range(TRIALS)]
        print_coverage(name, results, truth)
        print_row("CPU time of one trial", f"{(time.process_time() - started) / TRIALS:.2f} s")


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
