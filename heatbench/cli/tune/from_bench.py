"""`tune BENCH`: tunes from the twin or from a step test, and prints the gains."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from heatbench.bench import Bench
from heatbench.cli.common import Exit, print_json, say, say_summary, tell
from heatbench.cli.live import run_in_view
from heatbench.cli.tune.from_log import margin_text, pid_json
from heatbench.cli.tune.sweep import Sweep, SweepResult
from heatbench.control import Hardware, Simulation
from heatbench.control.procedures import run_step_test
from heatbench.control.tuning import (
    BenchTuning,
    LoopGains,
    gains_with_units,
    lag_models_of,
    tune_range,
    write_gains,
)
from heatbench.files import Document, fresh_name
from heatbench.parallel import Workers
from heatbench.report import Summary, TextTable
from heatbench.runs import Outcome

_HEADINGS = ("kp", "ti", "td", "Derivative filter", "Low power")


@dataclass(frozen=True)
class TuneJob:
    """The bench and the options that tuning from the twin and from a step test share."""

    bench: Document[Bench]
    sensitivity: float
    ripple: float
    out: Path
    overwrite: bool
    as_json: bool

    def from_twin(
        self, temperatures: Sequence[float], sweep: Sweep | None, workers: Workers
    ) -> Exit:
        """Tunes at these temperatures in °C, or else for the whole range, and prints the result."""
        bench, limits = self.bench.model, (self.sensitivity, self.ripple)
        tuning = tune_range(bench, sorted(set(temperatures)), *limits, sweep is not None, workers)
        return self._finish(tuning, swept=sweep.run(bench, tuning, workers) if sweep else None)

    def from_step_test(
        self, on: Simulation | Hardware, power: float, seconds: float, cap: float
    ) -> Exit:
        """Runs a step test in the live view, and prints the result."""
        path = fresh_name(self.out.with_name("step-test.run"))
        test = partial(run_step_test, sensitivity=self.sensitivity, ripple=self.ripple)
        ending, tuning, failure = test(
            self.bench, path, on, power=power, seconds=seconds, cap=cap, execute=run_in_view
        )
        if tuning is not None:
            return self._finish(tuning, run=path)
        tell(f"No gains: {failure}. The run file is {path}.")
        was_stopped = ending.outcome is not Outcome.COMPLETED
        if self.as_json:
            stop = ending.as_json() if was_stopped else {}
            print_json(stop | {"pid": None, "doubts": [failure], "run": str(path)})
        return Exit.STOPPED if was_stopped else Exit.OUT_OF_TOLERANCE

    def _finish(
        self, tuning: BenchTuning, run: Path | None = None, swept: SweepResult | None = None
    ) -> Exit:
        write_gains(self.bench, tuning, self.out, self.overwrite)
        if self.as_json:
            more = {"run": str(run)} if run else {}
            sweep = {"sweep": swept.record(list(self.bench.model.zones))} if swept else {}
            print_json(self._record(tuning) | more | sweep)
        else:
            self._say_gains(tuning)
            if swept:
                swept.say()
            say((f"\nStep test: {run}" if run else "") + f"\nNew bench file: {self.out}")
        return Exit.DONE if swept is None or swept.is_robust else Exit.OUT_OF_TOLERANCE

    def _say_gains(self, tuning: BenchTuning) -> None:
        zones, is_schedule = list(self.bench.model.zones), len(tuning.designs) > 1
        rows = [
            [
                name,
                *[f"{at:g} °C"] * is_schedule,
                *_cells(it.gains[n]),
                f"{100 * it.ripple[n]:.2f} %",
            ]
            for n, name in enumerate(zones)
            for at, it in tuning.designs.items()
        ]
        tables = [TextTable("", ["Zone", *["At"] * is_schedule, *_HEADINGS, "Ripple"], rows)]
        rows = [[name, *_cells(gains, True)] for name, gains in tuning.flux.items()]
        tables.append(TextTable("Under flux control", ["Zone", *_HEADINGS], rows))
        if len(zones) > 1:
            title = (
                f"Coupling: each zone's rise after {tuning.plant.step_time[-1]:.0f} s,"
                " as a share of the rise of the heated zone"
            )
            columns = zip(zones, tuning.plant.coupling.T, strict=True)
            rows = [[name, *(f"{100 * c:.0f} %" for c in column)] for name, column in columns]
            tables.append(TextTable(title, ["Heated", *zones], rows))
        headline = f"With all loops closed: {margin_text(tuning.least_robust)}."
        say_summary(Summary(headline, tables=tables))

    def _record(self, tuning: BenchTuning) -> dict[str, object]:
        def by_zone(values: Iterable[object]) -> dict[str, object]:
            return dict(zip(self.bench.model.zones, values, strict=True))

        models, worst = lag_models_of(tuning.plant), tuning.least_robust
        schedule = {f"{t:g}": by_zone(map(_gains_json, d.gains)) for t, d in tuning.designs.items()}
        return {
            "gain": by_zone(model.gain for model in models),
            "lags_s": by_zone(model.lags_s for model in models),
            "dead_time_s": by_zone(model.dead_time_s for model in models),
            "pid": by_zone(map(_gains_json, tuning.overall.gains)),
            "schedule": schedule if len(schedule) > 1 else None,
            "ripple": by_zone(tuning.overall.ripple),
            "coupling": by_zone(map(by_zone, tuning.plant.coupling.tolist())),
            "peak_sensitivity": worst.peak_sensitivity,
            "gain_margin": worst.gain_margin,
            "phase_margin_deg": worst.phase_margin_deg,
            "bench": str(self.out),
            "flux_pid": {name: _gains_json(each) for name, each in tuning.flux.items()},
        }


def _gains_json(gains: LoopGains) -> dict[str, float]:
    more = {"derivative_filter": gains.derivative_filter, "low_power": gains.low_power}
    return pid_json(gains) | more


def _cells(gains: LoopGains, is_flux: bool = False) -> list[str]:
    written = gains_with_units(gains, is_flux)
    kp, ti, td, low = (str(written.get(key, "0 %")) for key in ("kp", "ti", "td", "low_power"))
    return [kp, ti, td, f"{gains.derivative_filter:g}" if gains.td else "–", low]
