"""Whether the 95 % intervals hold the truth: seeded trials whose inputs are truly uncertain.

Each log comes from `Conduction` on an even, fine grid, with every input drawn from its stated
uncertainty and with noise that is correlated in time. The study knows only the stated values.
Give `slab` or `plate` to run that one alone.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from scipy.signal import lfilter

from benchmarks.common import print_machine, print_row
from heatbench.analysis import identify
from heatbench.thermal import Body, Conduction, Face

TRIALS, CYCLE_S, NOISE_K, NOISE_MEMORY = 100, 600, 0.3, 0.8
KNOTS = [20, 120, 220]
PULSE = ([0, 10, 30, 280, 300, 600], [0, 0, 1, 1, 0, 0])
UNCERTAIN = {
    "incident_flux": 0.02,
    "specific_heat": 0.04,
    "convection": 0.2,
    "emissivity": 0.05,
    "sensor_position": 0.2e-3,
    "sensor_offset": 0.5,
}


class Case(NamedTuple):
    name: str
    shape: dict
    cells: list
    truth: dict
    gauges: dict
    """Peak flux by position."""
    sensors: list


SLAB = Case(
    "slab",
    {"shape": "slab"},
    [1, 80],
    {"k": [1.2, 1.45, 1.6]},
    {0.0: 20e3},
    [(0.0, 0.0), (0.0, 0.004), (0.0, 0.01), (0.0, 0.016)],
)
PLATE = Case(
    "plate",
    {"shape": "plate", "length": 0.08},
    [64, 20],
    {"k_xx": [4.0, 4.8, 5.2], "k_zz": [2.0, 2.1, 2.3], "k_xz": [-1.0, -1.0, -1.2]},
    {0.0: 36e3, 0.02: 36e3, 0.05: 0.0, 0.08: 0.0},
    [(x, depth) for depth in (0.0, 0.016) for x in (0.01, 0.03, 0.045, 0.065)],
)


def layer(conductivity, heat_factor=1.0):
    heat = [[20, 900 * heat_factor], [300, 1300 * heat_factor]]
    return {
        "thickness": 0.016,
        "density": 1500,
        "specific_heat": heat,
        "conductivity": conductivity,
    }


def simulate(case, random, time):
    def factor(key):
        return float(np.exp(UNCERTAIN[key] * random.standard_normal()))

    curves = {key: list(zip(KNOTS, values, strict=True)) for key, values in case.truth.items()}
    layers = [layer(curves.get("k", curves), factor("specific_heat"))]
    body = Body.model_validate(case.shape | {"layers": layers, "cells": case.cells})
    solver = Conduction(body, Face(0.7 * factor("emissivity"), 30 * factor("convection")))
    x, depth = np.transpose(case.sensors)
    moves = UNCERTAIN["sensor_position"] * random.standard_normal((2, len(x)))
    read = solver.probe(x + moves[0], depth + moves[1] * ((depth > 0) & (depth < body.thickness)))
    profile = np.interp(solver.x, list(case.gauges), list(case.gauges.values()))
    absorbed, readings = 0.9 * factor("incident_flux") * profile, [read()]
    steps = np.arange(0, time[-1] + 0.5)
    for level in np.interp(steps[1:] % CYCLE_S, *PULSE):
        solver.step(1.0, level * absorbed)
        readings.append(read())
    true = np.column_stack([np.interp(time, steps, each) for each in np.transpose(readings)])
    white = np.sqrt(1 - NOISE_MEMORY**2) * random.standard_normal(true.shape)
    noise = NOISE_K * lfilter([1], [1, -NOISE_MEMORY], white, axis=0)
    return true + noise + UNCERTAIN["sensor_offset"] * random.standard_normal(len(x))


def write_trial(folder, case, seed, cycles=1, every=1.0):
    time = np.linspace(0, cycles * CYCLE_S, round(cycles * CYCLE_S / every) + 1)
    readings = simulate(case, np.random.default_rng(seed), time)
    sensors = {f"T{i}": {"at": x, "depth": depth} for i, (x, depth) in enumerate(case.sensors)}
    gauges = {f"q{i}": x for i, x in enumerate(case.gauges)}
    fluxes = np.outer(np.interp(time % CYCLE_S, *PULSE), list(case.gauges.values()))
    header = ",".join(["time", *sensors, *(f"{name} [W/m2]" for name in gauges)])
    table = np.column_stack([time, readings, fluxes])
    np.savetxt(folder / "log.csv", table, "%.3f", ",", header=header, comments="")
    find = {"find": "scalar" if "k" in case.truth else "tensor", "knots": KNOTS, "start": 3}
    front = {"incident_flux": gauges, "absorptivity": 0.9, "emissivity": 0.7, "convection": 30}
    study = {"log": "log.csv", "body": case.shape | {"layers": [layer(find)]}, "front": front}
    study |= {"initial_temperature": 20, "sensors": sensors, "noise": NOISE_K}
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"uncertain": UNCERTAIN}))
    return folder / "study.yaml"


def print_coverage(name, results, truth):
    """Prints how often the interval of each value holds the truth. A failed fit is a miss."""
    failed = sum(bool(each.failure) for each in results)
    print_row(f"{name}: {len(results)} trials, {failed} failed", "held", "RMS error", "interval")
    all_held = []
    for which, estimate in enumerate(results[0].estimates):
        found = [each.estimates[which] for each in results]
        errors = np.array([(e.values - truth[e.quantity]) / e.size for e in found])
        widths = np.array([e.uncertainty / e.size for e in found])
        for knot, (error, width) in enumerate(zip(errors.T, widths.T, strict=True)):
            all_held.append(np.mean(abs(error) <= width))
            shares = all_held[-1], np.sqrt(np.mean(error**2)), np.nanmedian(width)
            print_row(estimate.place(knot), *(f"{100 * each:.1f} %" for each in shares))
    print_row("all", f"{100 * np.mean(all_held):.1f} %")


def main(folder, case):
    results = [identify(write_trial(folder, case, seed)) for seed in range(TRIALS)]
    print_coverage(case.name, results, case.truth)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in (SLAB, PLATE):
            if chosen.name in sys.argv[1:] or not sys.argv[1:]:
                main(Path(scratch), chosen)
