"""How well `measure-flux` finds the true light of the test plant's ring, whose matrix is wrong.

python -m benchmarks.flux_measurement [BENCHES] [POWER]
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.plant import DATA_SHEET, Case, draw_effects
from tests.plant.flux_trials import measure, ring_errors


def main(benches: int = 16, power: float = 0.5) -> None:
    """Prints each bench's errors, and then those of all zones together."""
    rows = []
    for seed in range(benches):
        effects = draw_effects(seed, (*DATA_SHEET, "dead_band"))
        effects = replace(effects, lamp_flux=np.random.default_rng(seed).uniform(0.7, 1.3))
        case = Case("ring", gauges=True, effects=effects, seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            ending, correction, true, angles = measure(case, Path(folder), power=power)
        if correction is None or not correction.is_complete:
            print(f"bench {seed}: no result: {ending.cause or correction.warnings}")
            continue
        factors, before, after = ring_errors(case, correction, true, angles)
        found = np.array([(it.factor, it.uncertainty) for it in correction.zones.values()]).T
        rows.append([100 * (found[0] / factors - 1), 100 * found[1] / factors, before, after])
        print(f"bench {seed}: errors {rows[-1][0].round(1)} %, intervals {rows[-1][1].round(1)} %")
    errors, widths, before, after = np.hstack(rows)
    print(f"Factors: {np.sqrt(np.mean(errors**2)):.1f} % RMS, at most {abs(errors).max():.1f} %.")
    inside = (abs(errors) <= widths).sum()
    print(
        f"Intervals: median ±{np.median(widths):.1f} %, {inside} of {len(errors)} hold the truth."
    )
    for name, worst in (("traced", before), ("corrected", after)):
        print(f"Largest error of a {name} zone: median {100 * np.median(worst):.1f} % of its peak.")


if __name__ == "__main__":
    main(*(kind(text) for kind, text in zip((int, float), sys.argv[1:], strict=False)))
