"""PID gains that reject disturbances as well as they can, within a robustness margin.

The margin is the peak sensitivity Ms: with all loops closed, the most by which they amplify any
disturbance. It guarantees a gain margin of Ms / (Ms − 1) and a phase margin of 2 asin(1 / 2 Ms).
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from heatbench.bench import Gains
from heatbench.control.tuning.plant import Plant
from heatbench.files import Bools, Floats, InputError

USUAL_SENSITIVITY = 1.4
LEAST_SENSITIVITY, MOST_SENSITIVITY = 1.1, 2.5
USUAL_RIPPLE = 0.007

_TI_IN_PERIODS = np.geomspace(0.05, 300, 90)
_TD_IN_PERIODS = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5)
_GAIN_SHARES = np.geomspace(0.5, 5e-4, 120)
_WORTH_A_DERIVATIVE = 1.25
_DETUNING = 0.96
_MOST_DETUNINGS = 150

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class LoopGains:
    kp: float
    ti: float
    """0 means no integral."""
    td: float
    derivative_filter: float = Gains.model_fields["derivative_filter"].default

    def rounded(self) -> "LoopGains":
        return LoopGains(*(float(f"{each:.3g}") for each in astuple(self)))


@dataclass(frozen=True)
class Design:
    gains: tuple[LoopGains, ...]
    peak_sensitivity: float
    ripple: tuple[float, ...]
    """The standard deviation that each zone's noise gives its power."""

    @property
    def gain_margin(self) -> float:
        excess = self.peak_sensitivity - 1
        return self.peak_sensitivity / excess if excess > 0 else math.inf

    @property
    def phase_margin_deg(self) -> float:
        return math.degrees(2 * math.asin(1 / (2 * max(self.peak_sensitivity, 1.0))))


def design_loops(
    plant: Plant,
    sensitivity: float = USUAL_SENSITIVITY,
    ripple: float = USUAL_RIPPLE,
    others: Sequence[Plant] = (),
) -> Design:
    """Each zone gets its strongest integral action. Then all give way together, until it holds.

    The margin holds on `others` too: what the plant may be instead, at the same frequencies.
    """
    if not LEAST_SENSITIVITY <= sensitivity <= MOST_SENSITIVITY:
        cause = f"the peak sensitivity must be from {LEAST_SENSITIVITY} to {MOST_SENSITIVITY}"
        raise InputError(cause, "--sensitivity")
    if not ripple > 0:
        raise InputError("the ripple must be above zero", "--ripple")
    # When all loops pull together, each meets its neighbours' spill on top of its own lamps.
    together = np.array([each.response.sum(axis=2) for each in (plant, *others)])
    gains = [
        _design_one(plant, together[..., zone], float(plant.noise[zone]), sensitivity, ripple)
        for zone in range(len(plant.noise))
    ]
    for _ in range(_MOST_DETUNINGS):
        gains_now = tuple(each.rounded() for each in gains)
        peak = max(peak_sensitivity(each, gains_now) for each in (plant, *others))
        if peak <= sensitivity:
            return Design(gains_now, peak, ripple_of(plant, gains_now))
        gains = [LoopGains(g.kp * _DETUNING, g.ti / _DETUNING**1.5, g.td) for g in gains]
    raise InputError(
        f"no gains keep the peak sensitivity under {sensitivity:g} with all loops closed",
        mend="Check that each zone's lamps heat its own sensor more than they heat the others.",
    )


def peak_sensitivity(plant: Plant, gains: tuple[LoopGains, ...]) -> float:
    controllers = np.column_stack([_controller(plant, each) for each in gains])
    difference = np.eye(len(gains)) + plant.response * controllers[:, None, :]
    return float(1 / np.linalg.svd(difference, compute_uv=False)[:, -1].min())


def ripple_of(plant: Plant, gains: tuple[LoopGains, ...]) -> tuple[float, ...]:
    pairs = zip(gains, plant.noise.tolist(), strict=True)
    return tuple(_noise_gain(each, plant.period) * noise for each, noise in pairs)


def _controller(plant: Plant, gains: LoopGains) -> Complexes:
    """Just as `Pid` computes it, tick by tick."""
    change = (1 - np.exp(-1j * plant.frequencies * plant.period)) / plant.period
    integral = 1 / (gains.ti * change) if gains.ti else 0.0
    derivative = gains.td * change / (1 + gains.td / gains.derivative_filter * change)
    response: Complexes = gains.kp * (1 + integral + derivative)
    return response


def _noise_gain(gains: LoopGains, period: float) -> float:
    lag = gains.td / gains.derivative_filter
    kick, kept = gains.td / (lag + period), lag / (lag + period)
    return gains.kp * math.sqrt((1 + kick) ** 2 + kick**2 * (1 - kept) / (1 + kept))


def _critical_index(response: Complexes) -> int:
    """Of the frequency at which the phase reaches −180°, or else of the highest."""
    phase = np.unwrap(np.angle(response))
    beyond = np.flatnonzero(phase <= -np.pi)
    critical = int(beyond[0]) if len(beyond) else len(response) - 1
    if phase[0] > 0.5 or abs(response[critical]) == 0 or response[0].real < -abs(response[0].imag):
        raise InputError(
            "a zone's power does not warm its sensor", mend="Check its wiring and place."
        )
    return critical


def _holds(shape: Complexes, critical: int, candidates: Floats, sensitivity: float) -> Bools:
    """For each factor on the open loop's `shape`, whether the closed loop keeps the margin."""
    # A loop whose phase dips past −180° below its crossover is stable only conditionally.
    is_risky = np.unwrap(np.angle(shape) + np.pi / 2) <= -np.pi / 2
    is_risky[critical + 1 :] = False
    # One that still amplifies at half its rate overcorrects at every tick, however far from −1.
    is_risky[-1] = True
    ceiling = 1 / np.abs(shape[is_risky]).max()
    peaks = 1 / np.abs(1 + np.outer(candidates, shape)).min(axis=1)
    holds: Bools = (peaks <= sensitivity) & (candidates < ceiling)
    return holds


def _design_one(
    plant: Plant, responses: Complexes, noise: float, sensitivity: float, ripple: float
) -> LoopGains:
    """One set of gains for every row of `responses`."""
    criticals = [(response, _critical_index(response)) for response in responses]
    ultimate_gain = min(1 / abs(response[critical]) for response, critical in criticals)
    ultimate_period = math.tau / plant.frequencies[min(critical for _, critical in criticals)]
    best: LoopGains | None = None
    for td in ultimate_period * np.array((0.0,) if plant.is_fitted else _TD_IN_PERIODS):
        most = (
            ripple / (noise * _noise_gain(LoopGains(1, 1, td), plant.period)) if noise else math.inf
        )
        candidates = np.minimum(ultimate_gain * _GAIN_SHARES, most)
        found = []
        for ti in ultimate_period * _TI_IN_PERIODS:
            allowed, controller = candidates, _controller(plant, LoopGains(1.0, ti, td))
            for response, critical in criticals:
                allowed = allowed[_holds(response * controller, critical, allowed, sensitivity)]
            if len(allowed) and ti >= 2 * td and (not td or td >= 2 * plant.period):
                found.append(LoopGains(float(allowed[0]), float(ti), float(td)))
        if found:
            strongest = max(found, key=lambda each: each.kp / each.ti)
            worth = _WORTH_A_DERIVATIVE if best is not None and not best.td else 1.0
            if best is None or strongest.kp / strongest.ti > worth * best.kp / best.ti:
                best = strongest
    if best is None:
        raise InputError(f"no gains keep a zone's peak sensitivity under {sensitivity:g}")
    return best
