"""Finds where a zone is outside its tolerance band in a plan, and the cause.

The error is judged in the same way as in the summary of a run.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from heatbench.bench import Bench, Zone
from heatbench.control.cyclogram import Mode
from heatbench.control.feed_forward.plan import Plan
from heatbench.core import Bools, Floats, Kind
from heatbench.messages import Message, message
from heatbench.runs import FREE_COOLING, MEAN_WINDOW_S, Chunk, Role, ZoneBand, ZoneTracker

_AT_THE_LIMIT = 0.99
_DARK_POWER = 1e-3
_MUCH_SLEWING = 0.25
_SAME_VIOLATION_S = 3.0
"""Violations with a shorter gap are joined, since holdback crosses the band repeatedly."""
_NEAR_THE_BAND = 0.3
"""With a dead time, a run's error can be about three times that of its plan."""
_MANY_VIOLATIONS = 4
_MOSTLY_AGE = 0.5
"""The sample period is named as the cause if it explains this share of the error."""


class ViolationCause(StrEnum):
    """The cause of a band violation."""

    TOO_WEAK = "lamps too weak"
    CANNOT_COOL = "cannot cool fast enough"
    SLEW = "slew or soft start too slow"
    LAG = "corner too sharp for the sensor's lag, or poor gains"
    SAMPLING = "sample period too long"


_CODES = {
    ViolationCause.TOO_WEAK: "lamps_too_weak",
    ViolationCause.CANNOT_COOL: "cooling_too_slow",
    ViolationCause.SLEW: "slew_too_slow",
    ViolationCause.LAG: "corner_too_sharp",
    ViolationCause.SAMPLING: "sampling_too_slow",
}


@dataclass(frozen=True)
class BandViolation:
    """A time span in which a zone is out of its band. The error is in K or W/m², by `follows`."""

    zone: str
    trouble: ViolationCause
    follows: Mode
    from_s: float
    to_s: float
    worst_error: float

    @property
    def warning(self) -> Message:
        """The violation as a message."""
        is_flux = self.follows is Mode.FLUX
        is_spill = is_flux and self.trouble is ViolationCause.CANNOT_COOL
        return message(
            "spill_too_strong" if is_spill else _CODES[self.trouble],
            zone=self.zone,
            from_s=math.floor(self.from_s),
            to_s=math.ceil(self.to_s),
            error=round(abs(self.worst_error), -2 if is_flux else 1),
            quantity=Kind.FLUX if is_flux else Kind.TEMPERATURE_DIFFERENCE,
            side="above" if self.worst_error > 0 else "below",
        )


def warnings_of(violations: Sequence[BandViolation]) -> list[Message]:
    """Returns a warning for each violation, or one for many of a kind in one zone."""
    groups: dict[tuple[str, Mode, ViolationCause], list[BandViolation]] = {}
    for each in violations:
        groups.setdefault((each.zone, each.follows, each.trouble), []).append(each)
    found: list[tuple[float, Message]] = []
    for group in groups.values():
        if len(group) < _MANY_VIOLATIONS:
            found += [(each.from_s, each.warning) for each in group]
            continue
        worst = max(group, key=lambda each: abs(each.worst_error))
        text = message(
            "band_left_repeatedly",
            worst=worst.warning,
            count=len(group),
            from_s=math.floor(group[0].from_s),
            to_s=math.ceil(group[-1].to_s),
        )
        found.append((group[0].from_s, text))
    return [text for _, text in sorted(found, key=lambda each: each[0])]


def band_violations_of(simulated: Plan, plan: Plan, bench: Bench) -> tuple[BandViolation, ...]:
    """Returns the violations by time. `simulated` is the closed-loop run, or `plan` itself."""
    found = (
        each for zone in range(len(bench.zones)) for each in _of_zone(simulated, plan, bench, zone)
    )
    return tuple(sorted(found, key=lambda violation: violation.from_s))


def comes_near_a_band(plan: Plan, bench: Bench) -> bool:
    """Returns whether any planned error is large enough that a run might leave its band."""
    return any(
        (np.abs(error) > _NEAR_THE_BAND * tolerance).any()
        for number in range(len(bench.zones))
        for _, tolerance, error in _errors(plan, bench, number)
    )


def _of_zone(simulated: Plan, plan: Plan, bench: Bench, number: int) -> Iterator[BandViolation]:
    name, zone = list(bench.zones.items())[number]
    step_s = simulated.step_s
    # The error still depends on the power from this long before.
    delay_s = bench.channels[zone.sensor].lag + zone.lamps.filament_lag + MEAN_WINDOW_S
    for mode, tolerance, error in _errors(simulated, bench, number):
        channel = bench.channels[(zone.flux_gauge if mode is Mode.FLUX else None) or zone.sensor]
        for is_off in (error < -tolerance, error > tolerance):
            for first, past in _runs_of(is_off, _SAME_VIOLATION_S / step_s):
                worst = float(max(error[first:past][is_off[first:past]], key=abs))
                since = max(first - math.ceil(delay_s / step_s), 0)
                places = simulated.demands[since].place, simulated.demands[past].place
                met = _limits_met(zone, simulated.power[since:past, number], step_s, worst < 0)
                # A loop that oscillates saturates too, even where the plan does not.
                planned = _between(plan, *places)[:, number]
                needed = _limits_met(zone, planned, plan.step_s, worst < 0)
                age_error = _change_within(
                    simulated, number, channel.sample_period or 0.0, first, past
                )
                other = (
                    ViolationCause.SAMPLING
                    if age_error > _MOSTLY_AGE * abs(worst)
                    else ViolationCause.LAG
                )
                trouble = next((each for each in met if each in needed), other)
                times = round(first * step_s, 6), round(past * step_s, 6)
                yield BandViolation(name, trouble, mode, *times, worst)


def _change_within(plan: Plan, number: int, period_s: float, first: int, past: int) -> float:
    """Returns the largest change of a zone's setpoint in one sample period, in these steps."""
    steps = round(period_s / plan.step_s)
    if steps < 2:
        return 0.0
    demands = plan.demands[max(first - steps, 0) : past]
    setpoints = np.array([demand.setpoints[number] for demand in demands])
    steps = min(steps, len(setpoints) - 1)
    changes = setpoints[steps:] - setpoints[: len(setpoints) - steps]
    return float(np.fmax.reduce(np.abs(changes), initial=0.0))


def _between(plan: Plan, start: float, end: float) -> Floats:
    """Returns the powers from one place in the programme to another."""
    first = bisect_left(plan.demands, start, key=lambda demand: demand.place)
    past = bisect_right(plan.demands, end, key=lambda demand: demand.place)
    return plan.power[max(first - 1, 0) : past]


def _errors(plan: Plan, bench: Bench, number: int) -> list[tuple[Mode, float, Floats]]:
    """Returns each mode's tolerance and errors. Time at zero power counts, except free cooling."""
    name, zone = list(bench.zones.items())[number]
    demands, values = plan.demands[:-1], plan.values[:-1]
    setpoints = np.array([demand.setpoints[number] for demand in demands])

    def asked(mode: Mode) -> Floats:
        return np.where([d.modes[number] is mode for d in demands], setpoints, np.nan)

    columns = {
        Role.TEMPERATURE.of(name): values[:, bench.index_of(zone.sensor)],
        Role.SETPOINT.of(name): asked(Mode.TEMPERATURE),
        Role.POWER.of(name): 100 * plan.power[:, number],
        FREE_COOLING.name: np.array([demand.is_free_cooling for demand in demands], float),
    }
    if zone.flux_gauge is not None:
        columns[Role.FLUX.of(name)] = values[:, bench.index_of(zone.flux_gauge)] / 1e3
        columns[Role.FLUX_SETPOINT.of(name)] = asked(Mode.FLUX) / 1e3
    tracker = ZoneTracker(name, ZoneBand(zone.tolerance, zone.flux_tolerance))
    errors = tracker.add(Chunk(plan.step_s * np.arange(len(demands), dtype=float), columns))
    return [
        (Mode.TEMPERATURE, zone.tolerance, errors.deviation_k),
        (Mode.FLUX, zone.flux_tolerance, errors.flux_deviation),
    ]


def _limits_met(zone: Zone, power: Floats, step_s: float, is_below: bool) -> list[ViolationCause]:
    change = np.diff(power) if is_below else -np.diff(power)
    fastest = min(zone.slew, 1 / zone.soft_start) if is_below and zone.soft_start else zone.slew
    is_slewing = change >= _AT_THE_LIMIT * fastest * step_s
    is_met = {
        ViolationCause.TOO_WEAK: is_below and (power >= _AT_THE_LIMIT * zone.max_power).any(),
        ViolationCause.CANNOT_COOL: not is_below and (power <= _DARK_POWER).any(),
        ViolationCause.SLEW: is_slewing.sum() > _MUCH_SLEWING * len(change),
    }
    return [trouble for trouble, is_so in is_met.items() if is_so]


def _runs_of(flags: Bools, least_gap: float) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    runs: list[tuple[int, int]] = []
    for first, past in zip(edges[::2], edges[1::2], strict=True):
        is_same = runs and first - runs[-1][1] < least_gap
        runs.append((runs.pop()[0] if is_same else first, past))
    return runs
