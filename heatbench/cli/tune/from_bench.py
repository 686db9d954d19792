"""`tune BENCH`: from the twin or a step test to a new bench file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatbench.bench import load_bench, write_revision
from heatbench.cli.common import Exit, print_json, say, say_table, tell
from heatbench.cli.live import run_in_view
from heatbench.cli.tune.from_log import margin_text, pid_json
from heatbench.cli.tune.sweep import Sweep, Swept
from heatbench.control import Execution, Hardware, Simulation
from heatbench.control.tuning import (
    Design,
    LoopGains,
    Plant,
    PoorFitError,
    capped,
    design_loops,
    fit_lag_model,
    plant_from_step_test,
    step_cyclogram,
    tune_range,
)
from heatbench.core import InputError
from heatbench.files import check_free, fresh_name
from heatbench.parallel import Workers
from heatbench.runs import Outcome, Run, outcome_text

_MODEL_POINTS = 200
_HEADINGS = ("kp", "ti", "td", "Derivative filter", "Low power")


class Job:
    def __init__(
        self,
        bench: Path,
        devices: Path | None,
        sensitivity: float,
        ripple: float,
        out: Path | None,
        overwrite: bool,
        as_json: bool,
    ) -> None:
        self.bench = load_bench(bench, devices)
        self._limits, self._overwrite, self._as_json = (sensitivity, ripple), overwrite, as_json
        self._out = out or fresh_name(bench.with_stem(f"{bench.stem}-tuned"))
        check_free(self._out, overwrite, [devices])

    def from_twin(
        self,
        temperatures: Sequence[float],
        sweep: Sweep | None = None,
        workers: Workers | None = None,
    ) -> Exit:
        bench = self.bench.model
        overall, tunings, flux = tune_range(
            bench, sorted(set(temperatures)), *self._limits, sweep is not None, workers
        )
        designs = {t: tuning.design for t, tuning in tunings.items()}
        candidates = {t: tuning.candidates for t, tuning in tunings.items()}
        swept = None if sweep is None else sweep.run(bench, candidates, workers)
        return self._finish(tunings[min(tunings)].plant, overall, designs, flux, {}, swept)

    def from_step_test(
        self, on: Simulation | Hardware, power: float, seconds: float, cap: float
    ) -> Exit:
        bench = capped(self.bench.model, cap)
        path = fresh_name(self._out.with_name("step-test.run"))
        cyclogram = step_cyclogram(bench, power, seconds)
        execution = Execution(
            replace(self.bench, model=bench), cyclogram, path, on, feed_forward=False
        )
        if foreseen := execution.foreseen_hazards():
            raise InputError(
                foreseen[0], "--cap", "Use less --power or fewer --seconds, or raise the cap."
            )
        ending = run_in_view(execution)
        if ending.outcome is not Outcome.COMPLETED:
            return self._give_up(
                f"the step test {outcome_text(ending)}", ending.as_json(), path, Exit.STOPPED
            )
        with Run(path) as run:
            try:
                plant = plant_from_step_test(run, bench, seconds)
            except PoorFitError as error:
                return self._give_up(str(error), {}, path, Exit.OUT_OF_TOLERANCE)
        design = design_loops(plant, *self._limits)
        return self._finish(plant, design, {0.0: design}, {}, {"run": str(path)})

    def _give_up(self, why: str, more: dict[str, object], path: Path, code: Exit) -> Exit:
        tell(f"No gains: {why}. Its log is {path}.")
        if self._as_json:
            print_json(more | {"pid": None, "doubts": [why], "run": str(path)})
        return code

    def _finish(
        self,
        plant: Plant,
        overall: Design,
        designs: dict[float, Design],
        flux: Mapping[str, LoopGains],
        more: dict[str, str],
        swept: Swept | None = None,
    ) -> Exit:
        zones = self.bench.model.zones
        changes: dict[tuple[str, ...], object] = {}
        for number, (name, zone) in enumerate(zones.items()):
            changes["zones", name, "gains"] = _as_written(overall.gains[number])
            schedule = [
                {"at": f"{t:g} degC"} | _as_written(d.gains[number]) for t, d in designs.items()
            ]
            if len(schedule) > 1 or any(each.gain_schedule for each in (zone, *zones.values())):
                changes["zones", name, "gain_schedule"] = schedule if len(schedule) > 1 else []
            if name in flux:
                changes["zones", name, "flux_gains"] = _as_written(flux[name], is_flux=True)
        write_revision(self.bench, changes, self._out, self._overwrite)
        coupling = plant.step[-1] / np.diag(plant.step[-1])[None, :]
        worst = max(designs.values(), key=lambda design: design.peak_sensitivity)
        code = Exit.DONE if swept is None or swept.is_robust else Exit.OUT_OF_TOLERANCE
        if self._as_json:
            sweep = {} if swept is None else {"sweep": swept.record(list(zones))}
            of_flux = {"flux_pid": {name: _gains_json(each) for name, each in flux.items()}}
            self._print_json(
                plant, overall, designs, coupling.tolist(), worst, {**of_flux, **more, **sweep}
            )
            return code
        rows = [
            [
                name,
                *([f"{t:g} °C"] if len(designs) > 1 else []),
                *_cells(design.gains[number]),
                f"{100 * design.ripple[number]:.2f} %",
            ]
            for number, name in enumerate(zones)
            for t, design in designs.items()
        ]
        say_table(["Zone", *(["At"] if len(designs) > 1 else []), *_HEADINGS, "Ripple"], rows)
        say(f"\nWith all loops closed: {margin_text(worst)}.")
        if flux:
            say("\nUnder flux control")
            say_table(["Zone", *_HEADINGS], [[n, *_cells(it, True)] for n, it in flux.items()])
        if len(zones) > 1:
            say(
                f"\nCoupling: each zone's rise after {plant.step_time[-1]:.0f} s,"
                " as a share of the heated zone's"
            )
            rows = [
                [n, *(f"{100 * c:.0f} %" for c in column)]
                for n, column in zip(zones, coupling.T, strict=True)
            ]
            say_table(["Heated", *zones], rows)
        if swept is not None:
            swept.say()
        say(
            "".join(f"\nStep test: {path}" for path in more.values())
            + f"\nNew bench file: {self._out}"
        )
        return code

    def _print_json(
        self,
        plant: Plant,
        overall: Design,
        designs: dict[float, Design],
        coupling: list[list[float]],
        worst: Design,
        more: dict[str, object],
    ) -> None:
        zones = list(self.bench.model.zones)
        time = np.linspace(0, plant.step_time[-1], _MODEL_POINTS)
        rises = [
            np.interp(time, plant.step_time, plant.step[:, n, n], left=0) for n in range(len(zones))
        ]
        models = [fit_lag_model(time, np.full(len(time), 100.0), rise) for rise in rises]

        def by_zone(values: Sequence[object]) -> dict[str, object]:
            return dict(zip(zones, values, strict=True))

        schedule = {f"{t:g}": by_zone(list(map(_gains_json, d.gains))) for t, d in designs.items()}
        print_json(
            {
                "gain": by_zone([model.gain for model in models]),
                "lags_s": by_zone([model.lags_s for model in models]),
                "dead_time_s": by_zone([model.dead_time_s for model in models]),
                "pid": by_zone(list(map(_gains_json, overall.gains))),
                "schedule": schedule if len(designs) > 1 else None,
                "ripple": by_zone(overall.ripple),
                "coupling": by_zone([by_zone(row) for row in coupling]),
                "peak_sensitivity": worst.peak_sensitivity,
                "gain_margin": worst.gain_margin,
                "phase_margin_deg": worst.phase_margin_deg,
                "bench": str(self._out),
            }
            | more
        )


def _gains_json(gains: LoopGains) -> dict[str, float]:
    return pid_json(gains) | {
        "derivative_filter": gains.derivative_filter,
        "low_power": gains.low_power,
    }


def _cells(gains: LoopGains, is_flux: bool = False) -> list[str]:
    kp = f"{1e5 * gains.kp:.3g} %/(kW/m2)" if is_flux else f"{100 * gains.kp:.3g} %/K"
    smoothing = f"{gains.derivative_filter:g}" if gains.td else "–"
    return [kp, f"{gains.ti:g} s", f"{gains.td:g} s", smoothing, f"{100 * gains.low_power:.3g} %"]


def _as_written(gains: LoopGains, is_flux: bool = False) -> dict[str, object]:
    kp, ti, td, _, low_power = _cells(gains, is_flux)
    written: dict[str, object] = {"kp": kp, "ti": ti, "td": td}
    if gains.derivative_filter != LoopGains.derivative_filter:
        written["derivative_filter"] = gains.derivative_filter
    return written | ({"low_power": low_power} if gains.low_power else {})
