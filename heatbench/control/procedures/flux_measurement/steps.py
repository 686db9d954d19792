"""The run of a flux measurement: each zone alone, at three falling levels of power."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from heatbench.bench import Bench, Specimen
from heatbench.control.cyclogram import Cyclogram
from heatbench.control.execution import Execution, Hardware, OwnPlant, Simulation
from heatbench.control.procedures.capped_run import capped_execution
from heatbench.core import InputError, Kind, option
from heatbench.files import Document
from heatbench.runs import Ending

_LEVELS = (1.0, 2 / 3, 1 / 3)
"""The highest is first, since a cold filament heats up fastest at a high power."""
_PAUSE_IN_STEPS = 2
_LEAST_POWER = 0.05
_LONGEST_STEP_S = 600.0
_UNSETTLED_S = 0.8
_LEAST_SETTLED_S = 3.0


def gauges_of(bench: Bench) -> list[str]:
    """Returns the channels that measure the lamps' light. A flux meter measures conduction."""
    return [name for name, it in bench.channels.items() if it.kind is Kind.FLUX and not it.meter]


def unsettled_time(bench: Bench, gauge: str) -> float:
    """Returns the seconds after a step of power in which this gauge's readings are not used."""
    channel = bench.channels[gauge]
    dead_time = max(zone.regulator.dead_time for zone in bench.zones.values())
    return _UNSETTLED_S + dead_time + 2 * channel.lag + (channel.sample_period or 0.0)


def specimen_with_matrix(bench: Bench) -> Specimen:
    """Returns the bench's specimen, or raises InputError if there is no matrix to correct."""
    if bench.specimen is None:
        cause = f"the bench {bench.name!r} has no 'specimen', so it has no flux matrix to correct"
        mend = "Describe the dummy there, with the traced matrix or a rough flux for each zone."
        raise InputError(cause, mend=mend)
    return bench.specimen


def run_flux_measurement(
    bench: Document[Bench],
    out: Path | str,
    on: Simulation | Hardware | OwnPlant,
    *,
    power: float = 0.5,
    seconds: float = 10.0,
    cap: float = 150.0,
    execute: Callable[[Execution], Ending] = Execution.run,
) -> Ending:
    """Heats each zone alone, into the new run file `out`, which `correct_flux_matrix` evaluates.

    A zone gets `power`, a share of full power, then two thirds and one third of it, each for
    `seconds`. A pause of twice that time follows. The run trips above `cap`, in °C, or at a lower
    limit of the bench, and does not start if the twin would exceed one. `execute` performs the run,
    and may add observers first.
    """
    from heatbench.control import tuning  # imports scipy

    specimen_with_matrix(bench.model)
    if not (gauges := gauges_of(bench.model)):
        mend = "Add a channel with a flux sensor and its place 'at' for each gauge of the dummy."
        raise InputError("the bench has no flux gauge", bench.tree.name, mend)
    zones = bench.model.zones.values()
    most = min(zone.max_power for zone in zones)
    if not min(_LEAST_POWER, most) <= power <= most:
        cause = f"the power must be from {100 * min(_LEAST_POWER, most):g} to {100 * most:g} %"
        raise InputError(cause, option("power"))
    least_s = max(unsettled_time(bench.model, name) for name in gauges)
    least_s += max(_LEAST_SETTLED_S, 3 / bench.model.rate)
    if not round(least_s, 1) <= seconds <= _LONGEST_STEP_S:
        cause = f"with these gauges a step must last from {least_s:.1f} to {_LONGEST_STEP_S:g} s"
        raise InputError(cause, option("seconds"))
    limited = tuning.capped(bench.model, cap)
    steps = [(power * level, seconds) for level in _LEVELS]
    programme = tuning.zone_by_zone(limited, steps, _PAUSE_IN_STEPS * seconds)
    levels = ", ".join(f"{100 * level:.3g} %" for level, _ in steps)
    text = f"each zone alone at {levels}, each for {seconds:g} s\n"
    cyclogram = Cyclogram("flux measurement", text, programme)
    return execute(capped_execution(replace(bench, model=limited), cyclogram, out, on))
