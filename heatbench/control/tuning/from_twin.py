"""Gains from the twin at each of some temperatures, and others to compare them with."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, Gains, Zone
from heatbench.control.tuning.design import (
    LEAST_SENSITIVITY,
    MOST_SENSITIVITY,
    USUAL_RIPPLE,
    USUAL_SENSITIVITY,
    Design,
    LoopGains,
    design_loops,
)
from heatbench.control.tuning.plant import Plant
from heatbench.control.tuning.sweep import Candidate
from heatbench.files import InputError
from heatbench.parallel import Workers

PROPOSED = "proposed"

_GENTLER, _BOLDER = 0.5, 2.0
"""As factors on the peak sensitivity's excess over 1."""


class TwinTuning(NamedTuple):
    plant: Plant
    design: Design
    candidates: dict[str, Candidate]
    """For a sweep: `present`, then `gentler`, `proposed` and `bolder`, as far as there are any."""


class _Task(NamedTuple):
    bench: Bench
    temperature: float
    sensitivity: float
    ripple: float
    with_candidates: bool


def tune_twin(
    bench: Bench,
    temperatures: Sequence[float],
    sensitivity: float = USUAL_SENSITIVITY,
    ripple: float = USUAL_RIPPLE,
    with_candidates: bool = False,
    workers: Workers | None = None,
) -> dict[float, TwinTuning]:
    """By temperature. Without `workers`, they take turns in this process."""
    tasks = [_Task(bench, each, sensitivity, ripple, with_candidates) for each in temperatures]
    return dict(zip(temperatures, (workers or Workers()).map(_tune, tasks), strict=True))


def _tune(task: _Task) -> TwinTuning:
    plant = Plant.of_twin(task.bench, task.temperature)
    design = design_loops(plant, task.sensitivity, task.ripple)
    if not task.with_candidates:
        return TwinTuning(plant, design, {})

    def other(name: str, factor: float) -> dict[str, Candidate]:
        limit = min(max(1 + factor * (task.sensitivity - 1), LEAST_SENSITIVITY), MOST_SENSITIVITY)
        if limit != task.sensitivity:
            with suppress(InputError):
                return {name: design_loops(plant, limit, task.ripple).gains}
        return {}

    candidates = {
        "present": tuple(_gains_at(zone, task.temperature) for zone in task.bench.zones.values()),
        **other("gentler", _GENTLER),
        PROPOSED: design.gains,
        **other("bolder", _BOLDER),
    }
    return TwinTuning(plant, design, candidates)


def _gains_at(zone: Zone, temperature: float) -> LoopGains:
    """Between a schedule's temperatures, kp, ki, kd and the derivative's lag are linear."""
    entries: Sequence[Gains] = zone.gain_schedule or (zone.gains,)
    at = [each.at for each in zone.gain_schedule] or [temperature]
    terms = [(g.kp, g.ti and g.kp / g.ti, g.kp * g.td, g.td / g.derivative_filter) for g in entries]
    kp, ki, kd, lag = (float(np.interp(temperature, at, it)) for it in np.transpose(terms))
    td = kd / kp
    return LoopGains(kp, ki and kp / ki, td, td / lag if lag else entries[0].derivative_filter)
