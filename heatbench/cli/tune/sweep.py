"""The sweep of `tune BENCH --draws N`: doing it, and its result as text and as JSON."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

from heatbench.bench import Bench
from heatbench.cli.common import say, say_table
from heatbench.cli.progress import progress_shown
from heatbench.cli.tune.from_log import pid_json
from heatbench.control.tuning import PROPOSED, UPSET, Candidate, Robustness, Trial, sweep_gains
from heatbench.parallel import Workers

_DOING = "Trying the gains on drawn twins"


class Sweep(NamedTuple):
    draws: int
    mismatch: float
    seed: int

    def run(
        self,
        bench: Bench,
        candidates: Mapping[float, Mapping[str, Candidate]],
        workers: Workers | None,
    ) -> "Swept":
        with progress_shown(_DOING) as progress:
            results = sweep_gains(bench, candidates, *self, workers, partial(progress, _DOING))
        return Swept(self, results)


class Swept(NamedTuple):
    sweep: Sweep
    results: Sequence[Robustness]

    @property
    def is_robust(self) -> bool:
        return not any(each.oscillating for each in self.results if each.candidate == PROPOSED)

    def record(self, zones: Sequence[str]) -> dict[str, object]:
        candidates = [
            {
                "name": each.candidate,
                "at_c": each.temperature,
                "pid": dict(zip(zones, map(pid_json, each.gains), strict=True)),
                "oscillating": each.oscillating,
                **dict(zip(Trial._fields, zip(*each.trials, strict=True), strict=True)),
            }
            for each in self.results
        ]
        sweep = self.sweep
        asked = {"draws": sweep.draws, "mismatch": sweep.mismatch, "seed": sweep.seed}
        return asked | {"robust": self.is_robust, "candidates": candidates}

    def say(self) -> None:
        sweep, is_schedule = self.sweep, len({each.temperature for each in self.results}) > 1
        say(
            f"\nOn {sweep.draws} twins drawn up to {100 * sweep.mismatch:g} % off the bench file:"
            " the median, and the worst in brackets"
        )
        header = ["Peak sensitivity", "Upset, K", "Recovery, s", "Overshoot, %", "Ripple, %"]
        rows = [
            [each.candidate, *[f"{each.temperature:g} °C"] * is_schedule, *_cells(each)]
            for each in self.results
        ]
        say_table(["Gains", *["At"] * is_schedule, *header, ""], rows)
        say(f"The upset is {100 * UPSET:g} % more power in every zone. A dash means never.")
        if not self.is_robust:
            say("WARNING: the proposed gains can oscillate. Tune again with a lower --sensitivity.")


def _cells(result: Robustness) -> list[str]:
    def spread(values: Sequence[float], scale: float, digits: int) -> str:
        figures = (scale * each for each in (median(values), max(values)))
        return "{} ({})".format(*("–" if math.isinf(x) else f"{x:.{digits}f}" for x in figures))

    peak, upset, recovery, overshoot, ripple = zip(*result.trials, strict=True)
    return [
        spread(peak, 1, 2),
        spread(upset, 1, 2),
        spread(recovery, 1, 0),
        spread(overshoot, 100, 0),
        f"{100 * max(ripple):.2f}",
        f"OSCILLATES on {result.oscillating}" if result.oscillating else "",
    ]
