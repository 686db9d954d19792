"""`tune BENCH --draws N`: runs the robustness sweep, and prints it as text or JSON."""

import math
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

from heatbench.bench import Bench
from heatbench.cli.common import say_summary
from heatbench.cli.progress import progress_shown
from heatbench.cli.tune.from_log import pid_json
from heatbench.control.tuning import PROPOSED, UPSET, BenchTuning, Robustness, Trial, sweep_gains
from heatbench.parallel import Workers
from heatbench.report import Summary, TextTable

_PROGRESS_TITLE = "Trying the gains on twins with random errors"


class Sweep(NamedTuple):
    """The options of a sweep: the number of twins, their model error as a share, and the seed."""

    draws: int
    mismatch: float
    seed: int

    def run(self, bench: Bench, tuning: BenchTuning, workers: Workers) -> "SweepResult":
        """Tries the tuning's candidates on the drawn twins, and shows the progress."""
        candidates = {at: each.candidates for at, each in tuning.by_temperature.items()}
        with progress_shown(_PROGRESS_TITLE) as progress:
            results = sweep_gains(
                bench, candidates, *self, workers, partial(progress, _PROGRESS_TITLE)
            )
        return SweepResult(self, results)


class SweepResult(NamedTuple):
    """A sweep's options, and the result of each candidate at each temperature."""

    sweep: Sweep
    results: Sequence[Robustness]

    @property
    def is_robust(self) -> bool:
        """Whether the proposed gains are stable on every drawn twin."""
        return not any(each.oscillating for each in self.results if each.candidate == PROPOSED)

    def record(self, zones: Sequence[str]) -> dict[str, object]:
        """Returns the `sweep` block of the JSON output."""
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
        return self.sweep._asdict() | {"robust": self.is_robust, "candidates": candidates}

    def say(self) -> None:
        """Prints a table with a row for each candidate."""
        sweep, is_schedule = self.sweep, len({each.temperature for each in self.results}) > 1
        title = (
            f"\nOn {sweep.draws} twins with random errors of up to {100 * sweep.mismatch:g} %:"
            " the median, and the worst value in brackets"
        )
        header = ["Peak sensitivity", "Upset, K", "Recovery, s", "Overshoot, %", "Ripple, %"]
        rows = [
            [each.candidate, *[f"{each.temperature:g} °C"] * is_schedule, *_cells(each)]
            for each in self.results
        ]
        table = TextTable(title, ["Gains", *["At"] * is_schedule, *header, ""], rows)
        note = f"The upset is {100 * UPSET:g} % more power in every zone. A dash means no recovery."
        warning = "the proposed gains can oscillate. Tune again with a lower --sensitivity."
        warnings = [] if self.is_robust else [warning]
        say_summary(Summary(tables=[table], warnings=warnings, notes=[note]))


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
