"""The robustness sweep: tries candidate gains on twins with random model errors (Monte Carlo)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, Gains, Mismatch
from heatbench.control.loop import Pid
from heatbench.control.tuning.operating_range import likely_bench
from heatbench.control.tuning.pid_design import LoopGains, peak_sensitivity, ripple_of
from heatbench.control.tuning.plant import Plant
from heatbench.core import Floats, InputError
from heatbench.parallel import Workers, report_progress

USUAL_MISMATCH = 0.15
UPSET = 0.1
"""The load disturbance: the share of full power that is added to every zone."""

_RECOVERED_WITHIN = 0.1

Candidate = tuple[LoopGains, ...]
"""Each zone's gains."""


class Trial(NamedTuple):
    """One candidate on one twin. Each figure is that of the worst zone."""

    peak_sensitivity: float
    """Infinite if the loops oscillate: they are unstable, or so nearly that they keep ringing."""
    upset_k: float
    """The largest change of a reading after the upset."""
    recovery_s: float
    """The time until it stays within a tenth of that, or infinity if the trial ends first."""
    overshoot: float
    """The overshoot after a small step of every setpoint, as a share of the step."""
    ripple: float


@dataclass(frozen=True)
class Robustness:
    """One candidate at one temperature, with a trial for each draw."""

    candidate: str
    temperature: float
    gains: Candidate
    trials: tuple[Trial, ...]

    @property
    def oscillating(self) -> int:
        """The number of trials in which the loops oscillate."""
        return sum(math.isinf(trial.peak_sensitivity) for trial in self.trials)


class _Draw(NamedTuple):
    bench: Bench
    temperature: float
    mismatch: Mismatch
    candidates: tuple[Candidate, ...]


def sweep_gains(
    bench: Bench,
    candidates: Mapping[float, Mapping[str, Candidate]],
    draws: int,
    mismatch: float = USUAL_MISMATCH,
    seed: int = 0,
    workers: Workers | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Robustness]:
    """Tries `candidates`, which are by temperature and name, on `draws` random twins.

    Draw n is the twin of a `Simulation` with this `mismatch` and with the seed `seed` + n.
    """
    if draws < 1:
        raise InputError("at least one draw is needed")
    drawn = [Mismatch.draw(bench, mismatch, seed + number) for number in range(draws)]
    tasks = [
        _Draw(bench, temperature, each, tuple(named.values()))
        for temperature, named in candidates.items()
        for each in drawn
    ]
    trials = (workers or Workers()).map(_try_on, tasks, progress)
    return [
        Robustness(name, temperature, gains, tuple(t[which] for t in trials[at * draws :][:draws]))
        for at, (temperature, named) in enumerate(candidates.items())
        for which, (name, gains) in enumerate(named.items())
    ]


def _try_on(draw: _Draw) -> list[Trial]:
    bench = likely_bench(draw.bench, draw.temperature)
    plant, trials = Plant.of_twin(bench, draw.temperature, draw.mismatch), list[Trial]()
    for candidate in draw.candidates:
        report_progress((1 + len(trials)) / (1 + len(draw.candidates)))
        trials.append(try_gains(plant, candidate))
    return trials


def try_gains(plant: Plant, gains: Candidate) -> Trial:
    """Tries one candidate on a plant whose `step` starts one interval after the step."""
    ripple = max(ripple_of(plant, gains))
    readings, power = _closed_loop(plant, gains, 0.0, UPSET)
    # A loop that settles ends up cancelling the upset, and swings by far less than it on the way.
    if np.ptp(power[len(power) // 2 :], axis=0).max() > UPSET:
        return Trial(math.inf, math.inf, math.inf, math.inf, ripple)
    off = np.abs(readings)
    last = np.flatnonzero((off > _RECOVERED_WITHIN * off.max(axis=0)).any(axis=1))[-1]
    recovery_s = float(plant.step_time[last + 1]) if last + 1 < len(off) else math.inf
    step_k = 0.01 / max(each.kp for each in gains)  # too small to meet a bound
    overshoot = max(float(_closed_loop(plant, gains, step_k, 0.0)[0].max()) / step_k - 1, 0.0)
    return Trial(peak_sensitivity(plant, gains), float(off.max()), recovery_s, overshoot, ripple)


def _closed_loop(
    plant: Plant, gains: Candidate, setpoint: float, upset: float
) -> tuple[Floats, Floats]:
    """Returns the changes of reading and of power, by [step, zone], under a run's own PID."""
    dt, (steps, zones, _) = float(plant.step_time[0]), plant.step.shape
    loops = [Pid(Gains.model_construct(**asdict(each))) for each in gains]
    responses = plant.step.reshape(-1, zones)
    readings, power = np.zeros((steps + 1, zones)), np.zeros((steps + 1, zones))
    for now in range(steps):
        for zone, (loop, reading) in enumerate(zip(loops, readings[now].tolist(), strict=True)):
            loop.observe(dt, reading)
            power[now + 1, zone] = upset + loop.step(dt, setpoint, reading, -1.0, 1.0)
        change = power[now + 1] - power[now]
        readings[now + 1 :] += (responses[: (steps - now) * zones] @ change).reshape(-1, zones)
    return readings[1:], power[1:]
