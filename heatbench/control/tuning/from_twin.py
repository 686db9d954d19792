"""Designs gains on the twin, at given temperatures or for the whole operating range."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, FluxGains, Gains, ScheduledGains, Zone
from heatbench.control.loop import terms_of
from heatbench.control.tuning.lag_model import LagModel, fit_lag_model
from heatbench.control.tuning.operating_range import (
    Loops,
    flux_loop,
    temperature_loops,
    temperatures_of,
    variants_of,
)
from heatbench.control.tuning.pid_design import (
    LEAST_SENSITIVITY,
    MOST_SENSITIVITY,
    USUAL_RANGE_SENSITIVITY,
    USUAL_RIPPLE,
    USUAL_SENSITIVITY,
    Design,
    LoopGains,
    design_loops,
)
from heatbench.control.tuning.plant import Plant
from heatbench.control.tuning.sweep import Candidate
from heatbench.core import InputError
from heatbench.parallel import Workers

PROPOSED = "proposed"

_GENTLER, _BOLDER, _FLUX_EXCESS = 0.5, 2.0, 0.4
"""Factors on the peak sensitivity's excess over 1."""
_DERIVATIVE_FILTERS = (8.0, 3.0, 1.5)
"""A smoother derivative allows more gain where noise is the limit."""
_SCHEDULE_BENEFIT = 1.5
"""A gain schedule is used if it raises the integral gain by this factor."""
_MOST_KP, _MOST_FLUX_KP = 10.0, 0.01
_MODEL_POINTS = 200


class TwinTuning(NamedTuple):
    """The plant and the design at one temperature."""

    plant: Plant
    design: Design
    candidates: dict[str, Candidate]
    """For a sweep: `present`, then `gentler`, `proposed` and `bolder`, as far as there are any."""


class BenchTuning(NamedTuple):
    """All the gains of a bench."""

    overall: Design
    """Each zone's `gains`."""
    by_temperature: dict[float, TwinTuning]
    """The tuning at each temperature, in °C. Several make each zone's `gain_schedule`."""
    flux: dict[str, LoopGains]
    """The `flux_gains` of each zone that has a gauge."""

    @property
    def designs(self) -> dict[float, Design]:
        """The design at each temperature, in °C."""
        return {at: each.design for at, each in self.by_temperature.items()}

    @property
    def least_robust(self) -> Design:
        """The design with the highest peak sensitivity."""
        return max(self.designs.values(), key=lambda design: design.peak_sensitivity)

    @property
    def plant(self) -> Plant:
        """The plant at the lowest temperature."""
        return self.by_temperature[min(self.by_temperature)].plant


class _Task(NamedTuple):
    bench: Bench
    loops: dict[float, Loops]
    """The loops at each temperature. One set of gains has to suit them all."""
    sensitivity: float
    ripple: float
    with_candidates: bool


def tuned_bench(
    bench: Bench, sensitivity: float = USUAL_RANGE_SENSITIVITY, ripple: float = USUAL_RIPPLE
) -> Bench:
    """Returns the bench with the gains that `heatbench tune` writes. It need not have any yet."""
    tuning = tune_range(bench, (), sensitivity, ripple)
    designs, zones = tuning.designs, {}
    for number, (name, zone) in enumerate(bench.zones.items()):
        schedule = [ScheduledGains(at=at, **asdict(it.gains[number])) for at, it in designs.items()]
        gains = {
            "gains": Gains(**asdict(tuning.overall.gains[number])),
            "gain_schedule": tuple(schedule) if len(schedule) > 1 else (),
            "flux_gains": FluxGains(**asdict(tuning.flux[name])) if zone.flux_gauge else None,
        }
        zones[name] = zone.model_copy(update=gains)
    return bench.model_copy(update={"zones": zones})


def tune_range(
    bench: Bench,
    temperatures: Sequence[float] = (),
    sensitivity: float = USUAL_RANGE_SENSITIVITY,
    ripple: float = USUAL_RIPPLE,
    with_candidates: bool = False,
    workers: Workers | None = None,
) -> BenchTuning:
    """Tunes at these temperatures in °C, or by default from the initial one up to the limit."""
    workers, options = workers or Workers(), (sensitivity, ripple, with_candidates)
    if temperatures:
        tunings = tune_twin(bench, temperatures, *options, workers)
        overall = tunings[temperatures[0]].design
    else:
        overall, tunings = _tune_whole_range(bench, options, workers)
    gentler = max(1 + _FLUX_EXCESS * (sensitivity - 1), LEAST_SENSITIVITY)
    flux = {
        name: _design([flux_loop(bench, name)], gentler, ripple, _MOST_FLUX_KP).gains[0]
        for name, zone in bench.zones.items()
        if zone.flux_gauge is not None
    }
    return BenchTuning(overall, tunings, flux)


def tune_twin(
    bench: Bench,
    temperatures: Sequence[float],
    sensitivity: float = USUAL_SENSITIVITY,
    ripple: float = USUAL_RIPPLE,
    with_candidates: bool = False,
    workers: Workers | None = None,
) -> dict[float, TwinTuning]:
    """Tunes at each temperature in °C, for every power there. `workers` tune them in parallel."""
    workers = workers or Workers()
    loops = workers.map(_loops_at, [(bench, each) for each in temperatures])
    tasks = [
        _Task(bench, {at: each}, sensitivity, ripple, with_candidates)
        for at, each in zip(temperatures, loops, strict=True)
    ]
    return dict(zip(temperatures, workers.map(_tune, tasks), strict=True))


def _tune_whole_range(
    bench: Bench, options: tuple[float, float, bool], workers: Workers
) -> tuple[Design, dict[float, TwinTuning]]:
    """Returns one set of gains, and a schedule if that is much better at either end."""
    points = temperatures_of(bench)
    loops = dict(zip(points, workers.map(_loops_at, [(bench, at) for at in points]), strict=True))

    def tuned_for(*groups: Sequence[float]) -> list[TwinTuning]:
        tasks = [_Task(bench, {at: loops[at] for at in each}, *options) for each in groups]
        return list(workers.map(_tune, tasks))

    whole, cold, hot = tuned_for(points, points[:1], points[-1:])
    ki = np.array([[g.kp / g.ti for g in each.design.gains] for each in (whole, cold, hot)])
    if (ki[1:] < _SCHEDULE_BENEFIT * ki[0]).all():
        return whole.design, {points[0]: whole}
    between = tuned_for(*([at] for at in points[1:-1]))
    return whole.design, dict(zip(points, [cold, *between, hot], strict=True))


def _loops_at(task: tuple[Bench, float]) -> Loops:
    return temperature_loops(*task)


def _design(loops: Sequence[Loops], sensitivity: float, ripple: float, most_kp: float) -> Design:
    low_powers = np.min([[powers.low for powers in each.powers] for each in loops], axis=0).tolist()
    likely, *variants = (variant for each in loops for variant in variants_of(each, low_powers))
    design = design_loops(
        likely.plant, sensitivity, ripple, (), variants, most_kp, _DERIVATIVE_FILTERS
    )
    pairs = zip(design.gains, low_powers, strict=True)
    return replace(design, gains=tuple(replace(gains, low_power=low) for gains, low in pairs))


def _tune(task: _Task) -> TwinTuning:
    temperature, loops = min(task.loops), list(task.loops.values())
    design = _design(loops, task.sensitivity, task.ripple, _MOST_KP)
    if not task.with_candidates:
        return TwinTuning(loops[0].plant, design, {})
    candidates: dict[str, Candidate] = {}

    def add(name: str, factor: float) -> None:
        limit = min(max(1 + factor * (task.sensitivity - 1), LEAST_SENSITIVITY), MOST_SENSITIVITY)
        if limit != task.sensitivity:
            with suppress(InputError):
                candidates[name] = _design(loops, limit, task.ripple, _MOST_KP).gains

    present = [gains_at(zone, temperature) for zone in task.bench.zones.values()]
    if all(present):
        candidates["present"] = tuple(filter(None, present))
    add("gentler", _GENTLER)
    candidates[PROPOSED] = design.gains
    add("bolder", _BOLDER)
    return TwinTuning(loops[0].plant, design, candidates)


def lag_models_of(plant: Plant) -> list[LagModel]:
    """Fits two lags and a dead time to each zone's step response. The gain is in K per %."""
    time = np.linspace(0, plant.step_time[-1], _MODEL_POINTS)
    rises = (np.interp(time, plant.step_time, it, left=0) for it in plant.step.diagonal(0, 1, 2).T)
    return [fit_lag_model(time, np.full(len(time), 100.0), rise) for rise in rises]


def gains_at(zone: Zone, temperature: float) -> LoopGains | None:
    """Returns the zone's gains at this temperature in °C, interpolated as in a run, or None."""
    entries: Sequence[Gains] = zone.gain_schedule or ((zone.gains,) if zone.gains else ())
    if not entries:
        return None
    at = [each.at for each in zone.gain_schedule] or [temperature]
    kp, ki, kd, lag, low_power = (
        float(np.interp(temperature, at, it)) for it in np.transpose([terms_of(g) for g in entries])
    )
    td = kd / kp
    smoothing = td / lag if lag else entries[0].derivative_filter
    return LoopGains(kp, ki and kp / ki, td, smoothing, low_power)
