"""A gentle pulse on one zone, and what it shows of the wiring."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Cyclogram, Mode, Programme
from heatbench.control.cyclogram.programme import Profile
from heatbench.files import Floats, InputError, suggest
from heatbench.runs import Log, Role

MOST_PULSE_POWER = 0.25
LONGEST_PULSE_S = 120.0

_BASELINE_S = 4.0
_AFTERWARDS_S = 3.0
_LEAST_RISE_K = 0.3
_SIGMAS = 5.0


class Wiring(StrEnum):
    RIGHT = "right"
    CROSSED = "crossed"
    REVERSED = "reversed"
    NO_RESPONSE = "no response"
    NOT_TRIED = "not tried"


@dataclass(frozen=True)
class PulseResult:
    wiring: Wiring
    text: str
    rises_k: dict[str, float]
    """Of every zone's thermometers, above the drift that they had before the pulse."""


def pulse_cyclogram(bench: Bench, zone: str, power: float, seconds: float) -> Cyclogram:
    if zone not in bench.zones:
        raise InputError(f"there is no zone {zone!r}", "--pulse", suggest(zone, bench.zones))
    most = min(MOST_PULSE_POWER, bench.zones[zone].max_power)
    if not 0 < power <= most:
        raise InputError(f"a pulse takes more than 0 and at most {100 * most:g} %", "--power")
    if not 1 <= seconds <= LONGEST_PULSE_S:
        raise InputError(f"a pulse lasts from 1 to {LONGEST_PULSE_S:g} s", "--seconds")
    off, on = (0.0,) * len(bench.zones), tuple(power * (name == zone) for name in bench.zones)
    end = _BASELINE_S + seconds
    profile = Profile(
        modes=(Mode.POWER,) * len(bench.zones),
        times=(0.0, _BASELINE_S, _BASELINE_S, end, end, end + _AFTERWARDS_S),
        rows=(off, off, on, on, off, off),
    )
    programme = Programme.of_profile(bench, profile)
    return Cyclogram(
        f"pulse on {zone}", f"{zone} at {100 * power:g} % for {seconds:g} s\n", programme
    )


def judge_pulse(log: Log, bench: Bench, zone: str) -> PulseResult:
    """The pulsed zone's own sensors must rise, and more than any other zone's."""
    owners = {name: owner for owner, it in bench.zones.items() for name in it.thermometers}
    time, columns = log.read(Role.POWER.of(zone), *owners)
    lit = np.flatnonzero(columns[Role.POWER.of(zone)] > 0)
    if not len(lit):
        return PulseResult(Wiring.NOT_TRIED, "the run stopped before the pulse began", {})
    start, end = time[lit[0]], time[lit[-1]]
    rises = {name: _rise(time, columns[name], start, end) for name in owners}
    sizes = {name: rise for name, (rise, _) in rises.items()}
    clear = {name: rise for name, (rise, least) in rises.items() if abs(rise) > least}
    own = bench.zones[zone].thermometers
    if fallen := [name for name in own if clear.get(name, 0) < 0]:
        text = f"{fallen[0]} fell by {-sizes[fallen[0]]:.1f} K: its polarity is reversed"
        return PulseResult(Wiring.REVERSED, text, sizes)
    weakest = min(own, key=lambda name: clear.get(name, 0))
    others = {name: abs(rise) for name, rise in clear.items() if owners[name] != zone}
    strongest = max(others, key=others.__getitem__, default=None)
    if strongest is not None and others[strongest] > clear.get(weakest, 0):
        text = (
            f"{strongest} of {owners[strongest]} moved by {sizes[strongest]:.1f} K, and {weakest}"
            f" by only {sizes[weakest]:.1f} K: the sensors or the outputs are crossed"
        )
        return PulseResult(Wiring.CROSSED, text, sizes)
    if weakest not in clear:
        text = f"{weakest} did not warm: check lamps and sensor, or try a stronger or longer pulse"
        return PulseResult(Wiring.NO_RESPONSE, text, sizes)
    rose = " and ".join(f"{name} by {sizes[name]:.1f} K" for name in own)
    return PulseResult(Wiring.RIGHT, f"the lamps of {zone} warm its own {rose}", sizes)


def _rise(time: Floats, values: Floats, start: float, end: float) -> tuple[float, float]:
    """The rise round the end of the pulse, and the least that would stand out of the noise."""
    before = (time <= start) & np.isfinite(values)
    after = (time > max(end - 1, start)) & (time <= end + 2) & np.isfinite(values)
    if before.sum() < 3 or not after.any():
        return float("nan"), float("inf")
    middle, reach = time[before].mean(), time[after].mean()
    offsets = time[before] - middle
    level = values[before].mean()
    slope = offsets @ (values[before] - level) / (offsets @ offsets)
    noise = np.std(values[before] - level - slope * offsets, ddof=2)
    slope_error = noise / np.sqrt(offsets @ offsets)
    variance = noise**2 * (1 / before.sum() + 1 / after.sum())
    # A drift is allowed for only where it is plain, since its own error grows with the pulse.
    if abs(slope) > _SIGMAS * slope_error:
        level += slope * (reach - middle)
        variance += (slope_error * (reach - middle)) ** 2
    least = max(_SIGMAS * np.sqrt(variance), _LEAST_RISE_K)
    return float(values[after].mean() - level), float(least)
