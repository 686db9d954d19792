"""Designs PID gains for the largest integral gain within a limit on the peak sensitivity Ms.

Ms is the largest factor by which the closed loops amplify a disturbance. It guarantees a gain
margin of Ms / (Ms − 1) and a phase margin of 2 asin(1 / (2 Ms)). The criterion is that of Åström,
Panagopoulos and Hägglund, Design of PI Controllers Based on Non-Convex Optimization, 1998.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from heatbench.bench import Complexes, Gains
from heatbench.control.tuning.plant import Plant
from heatbench.core import Floats, InputError, option

USUAL_SENSITIVITY = 1.4
USUAL_RANGE_SENSITIVITY = 2.0
"""For gains that must also be stable on the worst-case bench, which adds margin."""
LEAST_SENSITIVITY, MOST_SENSITIVITY = 1.1, 2.5
USUAL_RIPPLE = 0.007

_TI_IN_PERIODS = np.geomspace(0.05, 300, 90)
_TD_IN_PERIODS = (0.03, 0.06, 0.09, 0.12, 0.15, 0.19, 0.25, 0.35, 0.5)
_LEAST_GAIN_SHARE = 1e-6
"""The smallest useful kp, as a share of the ultimate gain."""
_ROOM_FOR_ROUNDING = 0.99
_LEAST_BENEFIT_OF_TD = 1.25
_DETUNING = 0.96
_MOST_DETUNINGS = 150


@dataclass(frozen=True)
class LoopGains:
    """PID gains in standard form. kp is a share of full power per K, and times are in seconds."""

    kp: float
    ti: float
    """0 means no integral."""
    td: float
    derivative_filter: float = Gains.model_fields["derivative_filter"].default
    low_power: float = 0.0

    def rounded(self) -> "LoopGains":
        """Returns the gains with three significant digits, as a bench file gets them."""
        return LoopGains(*(float(f"{each:.3g}") for each in astuple(self)))


@dataclass(frozen=True)
class Design:
    """Each zone's gains, and the peak sensitivity with all loops closed."""

    gains: tuple[LoopGains, ...]
    peak_sensitivity: float
    ripple: tuple[float, ...]
    """The standard deviation of each zone's power that its sensor noise causes."""

    @property
    def gain_margin(self) -> float:
        """The guaranteed gain margin, as a factor."""
        excess = self.peak_sensitivity - 1
        return self.peak_sensitivity / excess if excess > 0 else math.inf

    @property
    def phase_margin_deg(self) -> float:
        """The guaranteed phase margin, in degrees."""
        return math.degrees(2 * math.asin(1 / (2 * max(self.peak_sensitivity, 1.0))))


class Variant(NamedTuple):
    """Another plant that the gains must also suit, at the same frequencies."""

    plant: Plant
    excess_factor: float = 1.0
    """A factor on the peak sensitivity's excess over 1."""
    slowdown: Floats | float = 1.0
    """The divisors of kp and ki below the loops' `low_power`, indexed [zone, term]."""


class _Bounds(NamedTuple):
    ripple: float
    kp: float
    derivative_filters: Sequence[float]


def check_design_limits(sensitivity: float, ripple: float) -> None:
    """Refuses a peak sensitivity or a ripple for which no gains can be designed."""
    if not LEAST_SENSITIVITY <= sensitivity <= MOST_SENSITIVITY:
        cause = f"the peak sensitivity must be from {LEAST_SENSITIVITY} to {MOST_SENSITIVITY}"
        raise InputError(cause, option("sensitivity"))
    if not ripple > 0:
        raise InputError("the ripple must be above zero", option("ripple"))


def design_loops(
    plant: Plant,
    sensitivity: float = USUAL_SENSITIVITY,
    ripple: float = USUAL_RIPPLE,
    others: Sequence[Plant] = (),
    variants: Sequence[Variant] = (),
    most_kp: float = math.inf,
    derivative_filters: Sequence[float] = (LoopGains.derivative_filter,),
) -> Design:
    """Finds each zone's largest integral gain, and then detunes all until the margin holds.

    The peak `sensitivity` holds on `others` too, and on each of `variants` with its own factor.
    `ripple` limits the RMS noise of the power, as a share of full power.
    """
    check_design_limits(sensitivity, ripple)
    cases = [*map(Variant, (plant, *others)), *variants]
    limits = np.array([1 + each.excess_factor * (sensitivity - 1) for each in cases])
    # When all loops act together, each sensor gets its neighbours' light as well as its own.
    together = np.array([each.plant.response.sum(axis=2) for each in cases])
    slowdowns = np.array([np.broadcast_to(each.slowdown, (len(plant.noise), 2)) for each in cases])
    bounds = _Bounds(ripple, most_kp, () if plant.is_fitted else derivative_filters)
    gains = [
        _design_one(plant, together[..., zone], slowdowns[:, zone], limits, noise, bounds)
        for zone, noise in enumerate(plant.noise.tolist())
    ]
    for _ in range(_MOST_DETUNINGS):
        gains_now = tuple(each.rounded() for each in gains)
        peaks = np.array([peak_sensitivity(it.plant, gains_now, it.slowdown) for it in cases])
        if (peaks <= limits).all():
            peak = float(peaks[limits <= limits[0]].max())
            return Design(gains_now, peak, ripple_of(plant, gains_now))
        gains = [replace(g, kp=g.kp * _DETUNING, ti=g.ti / _DETUNING**1.5) for g in gains]
    raise InputError(
        f"no gains keep the peak sensitivity under {sensitivity:g} with all loops closed",
        mend="Check that each zone's lamps heat its own sensor more than they heat the others.",
    )


def peak_sensitivity(
    plant: Plant, gains: tuple[LoopGains, ...], slowdown: Floats | float = 1.0
) -> float:
    """Returns Ms with all loops closed: the largest singular value of the sensitivity matrix."""
    pairs = zip(gains, np.broadcast_to(slowdown, (len(gains), 2)), strict=True)
    controllers = np.column_stack([controller_of(plant, *pair) for pair in pairs])
    difference = np.eye(len(gains)) + plant.response * controllers[:, None, :]
    return float(1 / np.linalg.svd(difference, compute_uv=False)[:, -1].min())


def ripple_of(plant: Plant, gains: tuple[LoopGains, ...]) -> tuple[float, ...]:
    """Returns the standard deviation of each zone's power that its sensor noise causes."""
    pairs = zip(gains, plant.noise.tolist(), strict=True)
    return tuple(_noise_gain(each, plant.period) * noise for each, noise in pairs)


def controller_of(plant: Plant, gains: LoopGains, slowdown: Floats | float = 1.0) -> Complexes:
    """Returns the frequency response of the discrete controller, exactly as `Pid` computes it."""
    without_integral, integral = _controller_parts(plant, gains, np.broadcast_to(slowdown, (1, 2)))
    response: Complexes = without_integral[0] + (integral[0] / gains.ti if gains.ti else 0.0)
    return response


def _controller_parts(
    plant: Plant, gains: LoopGains, slowdowns: Floats
) -> tuple[Complexes, Complexes]:
    """Returns the PD part, and the integral for a `ti` of 1 s, by [slowdown, frequency]."""
    change = (1 - np.exp(-1j * plant.frequencies * plant.period)) / plant.period
    lag = max(gains.td / gains.derivative_filter, plant.sample_period)
    kp, ki = gains.kp / slowdowns.T[..., None]
    return kp + gains.kp * gains.td * change / (1 + lag * change), ki / change


def _noise_gain(gains: LoopGains, period: float) -> float:
    lag = gains.td / gains.derivative_filter
    kick, kept = gains.td / (lag + period), lag / (lag + period)
    return gains.kp * math.sqrt((1 + kick) ** 2 + kick**2 * (1 - kept) / (1 + kept))


def _critical_index(response: Complexes) -> int:
    """Returns the index at which the phase reaches −180°, or else the last index."""
    phase = np.unwrap(np.angle(response))
    beyond = np.flatnonzero(phase <= -np.pi)
    critical = int(beyond[0]) if len(beyond) else len(response) - 1
    if phase[0] > 0.5 or abs(response[critical]) == 0 or response[0].real < -abs(response[0].imag):
        raise InputError(
            "a zone's power does not warm its sensor", mend="Check its wiring and place."
        )
    return critical


def _largest_gains(shapes: Complexes, limits: Floats, most: float) -> Floats:
    """Returns the largest factor on each open loop that keeps all cases stable and in limit.

    `shapes` is indexed [loop, case, frequency], and `limits` has each case's peak sensitivity.
    """
    size = np.abs(shapes) + 1e-300
    # A loop whose phase dips past −180° below its crossover is stable only conditionally.
    is_risky = np.unwrap(np.angle(1j * shapes)) <= -np.pi / 2
    # A loop with a gain above 1 at the Nyquist frequency overcorrects at every tick.
    is_risky[..., -1] = True
    ceiling = np.minimum(1 / (size * is_risky).max(axis=(1, 2)), most)[:, None]
    # At each frequency, the factors between two roots bring the loop too near to −1.
    cosine = -shapes.real / size
    discriminant = cosine**2 - 1 + 1 / limits[:, None] ** 2
    bars, root = (cosine > 0) & (discriminant > 0), np.sqrt(np.abs(discriminant))
    lows = np.where(bars, (cosine - root) / size, np.inf).reshape(len(shapes), -1)
    highs = np.where(bars, (cosine + root) / size, 0.0).reshape(len(shapes), -1)
    # From the ceiling down, through ranges that overlap, to the first gap between them.
    order = np.argsort(-highs, axis=1)
    reached = np.minimum.accumulate(np.hstack([ceiling, np.take_along_axis(lows, order, 1)]), 1)
    is_gap = np.hstack([np.take_along_axis(highs, order, 1), 0 * ceiling]) < reached
    largest: Floats = reached[np.arange(len(shapes)), is_gap.argmax(axis=1)]
    return largest


def _design_one(
    plant: Plant,
    responses: Complexes,
    slowdowns: Floats,
    limits: Floats,
    noise: float,
    bounds: _Bounds,
) -> LoopGains:
    """Returns one set of gains for all rows of `responses`, each within its own limit of Ms."""
    critical = _critical_index(responses[0])
    ultimate_gain = 1 / abs(responses[0, critical])
    ultimate_period = math.tau / plant.frequencies[critical]
    units = [LoopGains(1.0, 1.0, 0.0)] + [
        LoopGains(1.0, 1.0, float(share * ultimate_period), smoothing)
        for share, smoothing in product(_TD_IN_PERIODS, bounds.derivative_filters)
        if share * ultimate_period >= 2 * max(plant.period, plant.sample_period)
    ]
    best, to_beat = None, 0.0
    for unit in units:
        most = bounds.ripple / (noise * _noise_gain(unit, plant.period)) if noise else math.inf
        most, worth = min(most, bounds.kp, ultimate_gain), _LEAST_BENEFIT_OF_TD if unit.td else 1.0
        times = ultimate_period * _TI_IN_PERIODS
        times = times[(times >= unit.td) & (most / times > worth * to_beat)]
        if not len(times):
            continue
        without_integral, integral = _controller_parts(plant, unit, slowdowns)
        shapes = (without_integral + integral / times[:, None, None]) * responses
        kp = _largest_gains(shapes, limits, most)
        strength = np.where(kp > _LEAST_GAIN_SHARE * ultimate_gain, kp / times / worth, 0.0)
        if strength[index := int(strength.argmax())] > to_beat:
            best = replace(unit, kp=_ROOM_FOR_ROUNDING * float(kp[index]), ti=float(times[index]))
            to_beat = float(strength[index])
    if best is None:
        raise InputError(f"no gains keep a zone's peak sensitivity under {limits[0]:g}")
    return best
