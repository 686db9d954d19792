"""The step test (autotune): heats each zone gently in turn, and designs gains from the response."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from heatbench.bench import Bench
from heatbench.control.execution import Execution, Hardware, OwnPlant, Simulation
from heatbench.control.procedures.capped_run import capped_execution
from heatbench.files import Document
from heatbench.runs import Ending, Outcome, Run, outcome_text

if TYPE_CHECKING:
    from heatbench.control.tuning import BenchTuning


class StepTestResult(NamedTuple):
    """How a step test ended, and the gains that it gave."""

    ending: Ending
    tuning: "BenchTuning | None"
    """None if the run was stopped or the fit is poor."""
    failure: str | None = None
    """The reason why there is no tuning."""


def run_step_test(
    bench: Document[Bench],
    out: Path | str,
    on: Simulation | Hardware | OwnPlant,
    *,
    power: float = 0.1,
    seconds: float = 40.0,
    cap: float = 80.0,
    sensitivity: float = 1.4,
    ripple: float = 0.007,
    execute: Callable[[Execution], Ending] = Execution.run,
) -> StepTestResult:
    """Runs a step test into the new run file `out`, and designs PID gains from it.

    Each zone gets `power`, a share of full power, for `seconds`, and then rests for as long. The
    run trips above `cap`, in °C, and does not start if the twin would exceed it. `execute` performs
    the run, and may add observers first. `sensitivity` and `ripple` are those of `design_loops`.
    """
    from heatbench.control import tuning  # imports scipy

    tuning.check_design_limits(sensitivity, ripple)
    limited = tuning.capped(bench.model, cap)
    cyclogram = tuning.step_cyclogram(limited, power, seconds)
    ending = execute(capped_execution(replace(bench, model=limited), cyclogram, out, on))
    if ending.outcome is not Outcome.COMPLETED:
        return StepTestResult(ending, None, f"the step test {outcome_text(ending)}")
    with Run(out) as run:
        try:
            plant = tuning.plant_from_step_test(run, limited, seconds)
        except tuning.PoorFitError as error:
            return StepTestResult(ending, None, str(error))
    design = tuning.design_loops(plant, sensitivity, ripple)
    single = {0.0: tuning.TwinTuning(plant, design, {})}
    return StepTestResult(ending, tuning.BenchTuning(design, single, {}))
