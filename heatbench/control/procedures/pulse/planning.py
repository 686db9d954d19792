"""Plans and runs a wiring pulse that is safe for the specimen even if no sensor responds."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatbench.bench import Bench, Cooling, Twin
from heatbench.control.cyclogram import Cyclogram, Programme, Pulse, Ramp
from heatbench.control.execution import Execution, Hardware, OwnPlant, Simulation
from heatbench.control.procedures.pulse.bursts import (
    SHORTEST_BURST_S,
    SLOWEST_GROWTH,
    longest_duration,
    settling_time,
)
from heatbench.control.procedures.pulse.evaluation import PulseResult, judge_pulse
from heatbench.control.procedures.pulse.rise_meter import WINDOW_S
from heatbench.core import InputError, option, suggest
from heatbench.files import Document
from heatbench.runs import Ending, Run

_MAX_POWER = 0.25
_MAX_BURST_S = 120.0
_DEFAULT_RISE_K = 2.0

_LEAST_RISE_K, _MOST_RISE_K = 1.0, 20.0
_SECONDS_WITH_A_TWIN, _SECONDS_WITHOUT = 60.0, 10.0
_MOST_TRUE_RISE = 20.0
"""The bursts may warm the twin's hottest point by this many times the requested rise."""
_STEPS = 8


def run_wiring_pulse(
    bench: Document[Bench],
    zone: str,
    out: Path | str,
    on: Simulation | Hardware | OwnPlant,
    *,
    power: float = 0.1,
    seconds: float | None = None,
    rise: float = _DEFAULT_RISE_K,
    execute: Callable[[Execution], Ending] = Execution.run,
) -> tuple[Ending, PulseResult]:
    """Pulses one zone into the new run file `out`. Returns the run's ending and the verdict.

    `power`, `seconds` and `rise` are those of `pulse_cyclogram`. `execute` performs the run, and
    may add observers first.
    """
    cyclogram = pulse_cyclogram(bench.model, zone, power, seconds, rise)
    brief = bench.model.model_copy(update={"cooling": Cooling(at_least=2, at_most=2)})
    ending = execute(Execution(replace(bench, model=brief), cyclogram, out, on, feed_forward=False))
    with Run(out) as run:
        return ending, judge_pulse(run, brief, zone)


def pulse_cyclogram(
    bench: Bench,
    zone: str,
    power: float,
    seconds: float | None = None,
    rise: float = _DEFAULT_RISE_K,
) -> Cyclogram:
    """Returns the cyclogram of a wiring pulse.

    Its bursts grow up to `power`, a share of full power, and to `seconds`, until a thermometer has
    moved by `rise`, in K.
    """
    if zone not in bench.zones:
        raise InputError(
            f"there is no zone {zone!r}", option("pulse.zone"), suggest(zone, bench.zones)
        )
    most = min(_MAX_POWER, bench.zones[zone].max_power)
    if not 0 < power <= most:
        raise InputError(f"the power must be above 0 and at most {100 * most:g} %", option("power"))
    if seconds is None:
        seconds = _SECONDS_WITH_A_TWIN if bench.specimen else _SECONDS_WITHOUT
    if not 1 <= seconds <= _MAX_BURST_S:
        raise InputError(f"a burst must last from 1 to {_MAX_BURST_S:g} s", option("seconds"))
    if not _LEAST_RISE_K <= rise <= _MOST_RISE_K:
        cause = f"the rise must be from {_LEAST_RISE_K:g} to {_MOST_RISE_K:g} K"
        raise InputError(cause, option("rise"))
    if bench.specimen is not None:
        seconds = _longest_safe_burst(bench, zone, power, _MOST_TRUE_RISE * rise, seconds)
    pulse = Pulse(zone=zone, power=power, seconds=seconds, rise=rise)
    duration = longest_duration(bench, pulse)
    programme = Programme(
        zones=tuple(bench.zones),
        stages=(Ramp(duration=duration),),
        order=(0,),
        planned=(duration,),
        pulse=pulse,
    )
    text = (
        f"{zone} in growing bursts of up to {100 * power:g} % and {seconds:.3g} s,"
        f" until a thermometer has moved by {rise:g} K\n"
    )
    return Cyclogram(f"pulse on {zone}", text, programme)


def _longest_safe_burst(bench: Bench, zone: str, power: float, rise: float, most_s: float) -> float:
    """Returns the longest burst, in s, up to which the whole twin rises by less than `rise`.

    The twin gets a physical filament, since a fixed lag is far too short for a cold lamp.
    """
    described = bench.zones[zone]
    lamps = described.lamps.model_copy(update={"filament": "physical"})
    zones = bench.zones | {zone: described.model_copy(update={"lamps": lamps})}
    physical = bench.model_copy(update={"zones": zones})
    lit, dark = (Twin(physical, longest_step_s=most_s) for _ in range(2))
    powers = np.array([power * (name == zone) for name in bench.zones])
    pause_s = settling_time(bench, zone) + WINDOW_S
    safe_s = burst_s = SHORTEST_BURST_S
    while safe_s < most_s:
        for seconds, share in ((burst_s, 1.0), (pause_s, 0.0)):
            for _ in range(_STEPS):
                lit.step(seconds / _STEPS, share * powers)
                dark.step(seconds / _STEPS, 0 * powers)
                if (lit.conduction.temperature - dark.conduction.temperature).max() > rise:
                    return safe_s
        safe_s, burst_s = burst_s, burst_s * SLOWEST_GROWTH
    return most_s
