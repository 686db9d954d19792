"""Prepares an open-loop run on a dummy, for the step test and the flux measurement."""

from pathlib import Path

from heatbench.bench import Bench
from heatbench.control.cyclogram import Cyclogram
from heatbench.control.execution import Execution, Hardware, OwnPlant, Simulation
from heatbench.core import InputError, option
from heatbench.files import Document


def capped_execution(
    bench: Document[Bench],
    cyclogram: Cyclogram,
    out: Path | str,
    on: Simulation | Hardware | OwnPlant,
) -> Execution:
    """Returns the run, or raises InputError if the twin would exceed a limit of the bench."""
    execution = Execution(bench, cyclogram, out, on, feed_forward=False)
    if hazards := execution.foreseen_hazards():
        mend = f"Lower {option('power')} or {option('seconds')}, or raise the cap."
        raise InputError(hazards[0], option("cap"), mend)
    return execution
