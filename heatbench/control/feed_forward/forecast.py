"""What a plan says of a cycle before it is run: where it cannot be followed, and what it takes."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from heatbench.bench import Bench, specimen_of
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.feed_forward.plan import Plan
from heatbench.files import Bools, Floats, Kind, format_quantity
from heatbench.runs import FLUX_SETTLING_S

_JOULES_IN_A_KWH = 3.6e6


class Trouble(StrEnum):
    TOO_WEAK = "lamps too weak"
    CANNOT_COOL = "cannot cool fast enough"


@dataclass(frozen=True)
class Stretch:
    """Times are the cyclogram's. The error is in K or W/m², as the zone `follows`."""

    zone: str
    trouble: Trouble
    follows: Mode
    from_s: float
    to_s: float
    worst_error: float

    def __str__(self) -> str:
        is_flux = self.follows is Mode.FLUX
        kind = Kind.FLUX if is_flux else Kind.TEMPERATURE_DIFFERENCE
        size = format_quantity(round(abs(self.worst_error), -2 if is_flux else 1), kind)
        what = "spill or afterglow too strong" if is_flux and self.worst_error > 0 else self.trouble
        side = "above" if self.worst_error > 0 else "below"
        when = f"from {self.from_s:.0f} to {math.ceil(self.to_s)} s"
        return f"{self.zone}: {what} {when}, up to {size} {side} the setpoint"


@dataclass(frozen=True)
class HottestPoint:
    temperature_c: float
    at_s: float
    position: str
    depth_m: float
    above_readings_k: float
    """Above the highest that any thermometer in the specimen reads at any time."""


@dataclass(frozen=True)
class Forecast:
    stretches: tuple[Stretch, ...]
    hazards: tuple[str, ...]
    """Limits that would be passed, and waits that would not end."""
    duration_s: float
    holdback_s: float
    peak_load_w: float
    peak_load_at_s: float
    energy_kwh: float
    peak_power: dict[str, float]
    hottest: HottestPoint

    @property
    def warnings(self) -> list[str]:
        return [*self.hazards, *map(str, self.stretches)]


def forecast_of(plan: Plan, bench: Bench, programme: Programme) -> Forecast:
    times = np.array([demand.programme_time for demand in plan.demands])
    load = plan.power @ [zone.lamps.rated_power for zone in bench.zones.values()]
    hottest = _hottest_point(plan, bench, times)
    hazards = _passed_limits(plan, bench)
    if hottest.temperature_c > bench.limits.temperature and not hazards:
        where = f" at {hottest.position}" if hottest.position else ""
        hazards.append(
            f"the specimen reaches {hottest.temperature_c:.0f} °C{where} at {hottest.at_s:.0f} s,"
            f" above the limit of {bench.limits.temperature:g} °C, where no sensor would see it"
        )
    hazards += [
        f"the wait for {text} would reach its limit" for text in dict.fromkeys(plan.vain_waits)
    ]
    stretches = [
        stretch
        for number, zone in enumerate(bench.zones)
        for mode in sorted(programme.modes_of(zone) - {Mode.POWER})
        for stretch in _stretches(plan, bench, times, number, mode)
    ]
    is_exact = not programme.is_open_ended and not plan.held_back_s
    return Forecast(
        stretches=tuple(sorted(stretches, key=lambda stretch: stretch.from_s)),
        hazards=tuple(hazards),
        duration_s=sum(programme.planned) if is_exact else len(load) * plan.step_s,
        holdback_s=plan.held_back_s,
        peak_load_w=plan.peaks.load_w,
        peak_load_at_s=plan.peaks.load_at_s,
        energy_kwh=float(load.sum() * plan.step_s / _JOULES_IN_A_KWH),
        peak_power=dict(zip(bench.zones, plan.peaks.power.tolist(), strict=True)),
        hottest=hottest,
    )


def _stretches(plan: Plan, bench: Bench, times: Floats, number: int, mode: Mode) -> list[Stretch]:
    name, zone = list(bench.zones.items())[number]
    is_flux = mode is Mode.FLUX
    channel = bench.index_of((is_flux and zone.flux_gauge) or zone.sensor)
    tolerance = zone.flux_tolerance if is_flux else zone.tolerance
    applies = np.array([d.modes[number] is mode and not d.is_over for d in plan.demands])
    setpoints = np.array([demand.setpoints[number] for demand in plan.demands])
    error = (plan.values[:, channel] - setpoints) * applies
    found = []
    for trouble, is_off in (
        (Trouble.TOO_WEAK, error < -tolerance),
        (Trouble.CANNOT_COOL, error > tolerance),
    ):
        for first, past in _runs_of(is_off):
            if is_flux and (past - first) * plan.step_s <= FLUX_SETTLING_S:
                continue
            worst = error[first + np.abs(error[first:past]).argmax()]
            last = min(past, len(times) - 1)
            found.append(
                Stretch(name, trouble, mode, float(times[first]), float(times[last]), float(worst))
            )
    return found


def _runs_of(flags: Bools) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _passed_limits(plan: Plan, bench: Bench) -> list[str]:
    if plan.peaks.first_over_limit is None:
        return []
    number, time = plan.peaks.first_over_limit
    name, channel = list(bench.channels.items())[number]
    limit = format_quantity(bench.limit_of(name) or 0.0, channel.kind)
    return [f"{name} would pass its limit of {limit} at {time:.0f} s, and trip the run"]


def _hottest_point(plan: Plan, bench: Bench, times: Floats) -> HottestPoint:
    body, step = specimen_of(bench).body, int(plan.hottest[:, 0].argmax())
    temperature, x, depth = plan.hottest[step].tolist()
    position = format_quantity(x / (body.radius or 1), body.position_kind) if body.extent else ""
    inside = [channel.is_in_specimen for channel in bench.channels.values()]
    above = temperature - float(plan.peaks.values[inside].max())
    return HottestPoint(temperature, float(times[step + 1]), position, depth, above)
