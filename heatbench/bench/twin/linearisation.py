"""The step responses of the twin, for small changes of power."""

import numpy as np

from heatbench.bench.description import Bench
from heatbench.bench.mismatch import Mismatch
from heatbench.bench.twin.model import Twin, specimen_of
from heatbench.bench.twin.reduction import reduced
from heatbench.core import Floats

_SMALL_STEP = 0.001
_EVEN_STEPS = 32
_GROWTH = 0.1
"""After the even steps, a shell's time step is this share of the elapsed time."""


def with_fixed_lags(bench: Bench, power: float) -> Bench:
    """Returns the bench with each filament's lag fixed at its value for this power."""
    zones = {
        name: zone.model_copy(update={"lamps": zone.lamps.fixed_at(power)})
        for name, zone in bench.zones.items()
    }
    return bench.model_copy(update={"zones": zones})


def step_responses(
    bench: Bench,
    temperature: float,
    dt: float,
    steps: int,
    substeps: int = 1,
    mismatch: Mismatch | None = None,
) -> Floats:
    """Returns the step responses of the twin, linearised about `temperature` and full power.

    The array is indexed [step, channel, zone]. It holds a channel's rise per unit of power, `step`
    + 1 steps of `dt` seconds after one zone was switched on. A specimen that chars is replaced by
    an inert one in its likely state, and a shell gets a coarser mesh.
    """
    bench, histories = with_fixed_lags(reduced(bench.inert_states(temperature)[0]), 1.0), []
    ends = _growing_steps(steps) if specimen_of(bench).body.is_shell else range(1, steps + 1)
    for power in (np.zeros(len(bench.zones)), *(_SMALL_STEP * np.eye(len(bench.zones)))):
        twin = Twin(bench, mismatch, temperature, longest_step_s=dt / substeps)
        twin.make_up_for_losses()
        twin.step(dt, 0 * power)  # the solver's very first step is not like the later ones
        history = []
        for count in np.diff(ends, prepend=0).tolist():
            twin.longest_step_s = count * dt / substeps
            twin.step(count * dt, power)
            history.append(twin.values)
        histories.append(history)
    responses: Floats = (np.array(histories[1:]) - histories[0]).transpose(1, 2, 0) / _SMALL_STEP
    if len(ends) == ends[-1]:
        return responses
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(ends, responses)(np.arange(1, steps + 1)), float)


def _growing_steps(steps: int) -> list[int]:
    """Returns the numbers of the steps at which a shell is solved. The last may be past the end."""
    ends = list(range(1, min(steps, _EVEN_STEPS) + 1))
    gap = 1
    while ends[-1] < steps:
        gap = min(2 * gap, int(_GROWTH * ends[-1]))
        ends.append(ends[-1] + gap)
    return ends
