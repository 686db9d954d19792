"""How near `wall insitu` comes, and whether its 95 % interval holds the truth.

Each trial is five days of one of nine kinds of wall, with drawn sizes, films and weather, from the
tests' own solver. The noise is 0.1 K and 0.3 W/m². Give a number to draw that many walls of a kind.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_row
from heatbench.analysis import InSituColumns, Tolerances, evaluate_insitu
from heatbench.analysis.walls.wall_file import InSituWall
from heatbench.estimation import COVERAGE_FACTOR
from tests.analysis.walls.logs import WALLS, weathered, write_log

FIRST_SEED, WALLS_OF_A_KIND = 1000, 9
AIR = InSituColumns(inner="Ti", outer="To", air_inner="air_i", air_outer="air_o")
METERS = InSituColumns(inner="Ti", outer="To", flux_inner="qi", flux_outer="qo")
ROUGH = {"sun": 200, "wind": 0.3, "sky": 30}
EXACT, STATED = Tolerances(temperature_k=0, flux=0, layers=0), Tolerances()
SETS = {
    "temperatures, overcast": (AIR, {}, EXACT),
    "temperatures, sun, wind and sky": (AIR, ROUGH, EXACT),
    "the same, inputs off": (AIR, ROUGH, STATED),
    "temperatures, overcast, constant room": (AIR, {"room": 0}, EXACT),
    "temperatures, sun, wind and sky, constant room": (AIR, ROUGH | {"room": 0}, EXACT),
    "two meters, sun, wind and sky": (METERS, ROUGH, EXACT),
    "inner meter, sun, wind and sky, inputs off": (replace(METERS, flux_outer=None), ROUGH, STATED),
}


def misread(case, tolerances, random):
    """Each thermometer, meter and property of a layer is off by a draw from its tolerance."""
    columns = dict(case.columns)
    for name in ("Ti", "To", "air_i", "air_o"):
        columns[name] = columns[name] + random.normal(
            0, tolerances.temperature_k / COVERAGE_FACTOR / 2**0.5
        )
    for name in ("qi", "qo"):
        columns[name] = columns[name] * random.normal(1, tolerances.flux / COVERAGE_FACTOR)
    layers = [
        each * random.normal(1, [0, *[tolerances.layers / COVERAGE_FACTOR] * 3])
        for each in case.layers
    ]
    return replace(case, columns=columns, layers=layers)


def trial(path, kind, seed, columns, weather, tolerances):
    """The error, the plain average's, whether the interval holds, and whether it warns."""
    truth = weathered(kind, seed, **weather)
    case = misread(truth, tolerances, np.random.default_rng([seed, list(WALLS).index(kind), 1]))
    wall = InSituWall.model_validate(case.wall_file()) if columns is AIR else None
    result = evaluate_insitu(write_log(path, case.columns), columns, wall, tolerances=tolerances)
    off = abs(np.array([result.resistance.value, result.finding.plain_average]) - truth.resistance)
    return *(off / truth.resistance), off[0] <= result.resistance.half_width, bool(result.warnings)


def main(count):
    print_machine()
    heads = "median error", "90 % within", "worst", "within 10 %", "covered", "warned"
    print_row("", "trials", *heads, "plain avg")
    with tempfile.TemporaryDirectory() as name:
        for title, settings in SETS.items():
            seeds = FIRST_SEED + np.arange(count if settings[0] is AIR else -(-count // 3))
            cases = product(WALLS, seeds)
            trials = np.array([trial(Path(name) / "log.csv", *each, *settings) for each in cases])
            errors, plain, holds, warned = trials.T
            sizes = [f"{100 * each:.1f} %" for each in np.quantile(errors, [0.5, 0.9, 1])]
            shares = [f"{100 * each.mean():.0f} %" for each in (errors < 0.1, holds, warned)]
            print_row(title, len(trials), *sizes, *shares, f"{100 * np.median(plain):.1f} %")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else WALLS_OF_A_KIND)
