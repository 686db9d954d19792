"""How often `kinetics` finds the number of reactions, and how often its intervals hold the truth.

Usage: python -m benchmarks.kinetics_trials [TRIALS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_row
from heatbench.analysis import fit_kinetics
from tests.analysis.kinetics import tga_runs

SCATTER = {"wander": 5e-4, "offset_k": 1.0, "scale": 0.005, "drift": 0.001}
CASES = {
    "2 reactions, 3 rates, noise only": (tga_runs.TWO, (3, 10, 30), {"noise": 1e-3}),
    "1 reaction, 2 rates, usual scatter": (tga_runs.ONE, (5, 20), SCATTER),
    "3 reactions, 3 rates, usual scatter": (tga_runs.THREE, (3, 10, 30), SCATTER),
    "2 reactions, 2 rates × 3, twice the scatter": (
        tga_runs.TWO,
        (3, 30) * 3,
        {name: 2 * size for name, size in SCATTER.items()},
    ),
}
NAMES = ("share", "pre_exponential", "activation_energy", "order")


def trial(folder, truth, rates, errors, rng):
    """Whether each interval holds the truth, and the error of a prediction at 100 K/min."""
    runs = (tga_runs.measured(truth, tga_runs.ramp(rate), rng, **errors) for rate in rates)
    result = fit_kinetics(
        [tga_runs.write_run(folder / f"{n}.csv", it) for n, it in enumerate(runs)]
    )
    time, kelvins = tga_runs.ramp(100)
    error = result.mass_fraction(time, kelvins - 273.15) - tga_runs.mass_along(truth, time, kelvins)
    held = None
    if len(result.reactions) == len(truth):
        held = [
            [
                found.intervals[name][0] <= it <= found.intervals[name][1]
                for name, it in zip(NAMES, true, strict=True)
            ]
            for found, true in zip(result.reactions, truth, strict=True)
        ]
    return held, np.sqrt(np.mean(error**2))


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print_machine()
    print_row(f"{trials} trials of", "right number", "share", "A", "E", "order", "100 K/min")
    for seed, (label, case) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        with tempfile.TemporaryDirectory() as folder:
            results = [trial(Path(folder), *case, rng) for _ in range(trials)]
        held = [each for each, _ in results if each]
        shares = (len(held) / trials, *np.mean(held, axis=(0, 1)))
        rms = np.sqrt(np.mean([error**2 for _, error in results]))
        print_row(label, *(f"{100 * each:.0f} %" for each in shares), f"{100 * rms:.2f} %")
