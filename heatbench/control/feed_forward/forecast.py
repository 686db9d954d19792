"""The forecast of a run on the twin: its load, its hazards, and where it cannot be followed.

Times are in seconds from the start of the run, and include its waits and holdback.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from heatbench.bench import Bench, specimen_of
from heatbench.control.cyclogram import Programme
from heatbench.control.feed_forward.band_violations import (
    BandViolation,
    band_violations_of,
    comes_near_a_band,
    warnings_of,
)
from heatbench.control.feed_forward.closed_loop import simulate_closed_loop
from heatbench.control.feed_forward.plan import Char, Plan
from heatbench.control.feed_forward.soak_back import SoakBack
from heatbench.control.loop import zones_lacking_gains
from heatbench.control.protection import control_channels
from heatbench.core import Floats, Kind, format_quantity
from heatbench.messages import message
from heatbench.thermal import Body
from heatbench.thermal.shell import Patch

_JOULES_IN_A_KWH = 3.6e6
_NEAR_A_LIMIT = 0.03
"""A share of the distance from a channel's starting value to its limit."""


@dataclass(frozen=True)
class HottestPoint:
    """The highest temperature in the specimen, with its time and its place."""

    temperature_c: float
    at_s: float
    position: str
    depth_m: float
    above_readings_k: float
    """Its excess over the highest reading of any thermometer in the specimen."""
    point_m: tuple[float, ...] | None = None
    """On a shell, the point (x, y, z) of the heated face above it."""


@dataclass(frozen=True)
class Forecast:
    """What the twin predicts for one programme. The field names are keys of the JSON output."""

    stretches: tuple[BandViolation, ...]
    hazards: tuple[str, ...]
    """Limits that would be exceeded, also in the soak-back, and waits or holdback that time out."""
    duration_s: float
    holdback_s: float
    peak_load_w: float
    peak_load_at_s: float
    energy_kwh: float
    peak_power: dict[str, float]
    hottest: HottestPoint
    permissives: tuple[str, ...] = ()
    """The permissives that would block the start or trip the run."""
    waits_s: float = 0.0
    unknown_waits: tuple[str, ...] = ()
    """The waits whose end the twin cannot predict. All times after them are too early."""
    is_rough: bool = False
    """A closed-loop simulation was needed, but the programme is too long for one."""
    soak_back: tuple[SoakBack, ...] = ()
    char: Char | None = None
    """The mass loss and the char depth, if the specimen chars."""

    @property
    def warnings(self) -> list[str]:
        """The permissives, the hazards and the band violations, as messages."""
        return [*self.permissives, *self.hazards, *warnings_of(self.stretches)]

    @property
    def caveats(self) -> list[str]:
        """Messages about the figures that are not reliable."""
        waits = [message("wait_not_predictable", condition=each) for each in self.unknown_waits]
        return [*waits, message("forecast_is_rough")] if self.is_rough else [*waits]


def forecast_of(plan: Plan, bench: Bench, programme: Programme) -> Forecast:
    """Returns the forecast: from the plan if that has wide margins, or else from a closed loop."""
    forecast = _summarise(plan, plan, bench, programme)
    has_delays = plan.delays.waited_s or plan.delays.held_back_s
    has_findings = forecast.stretches or forecast.hazards or plan.permissives.tripping
    is_slow = any(
        (bench.channels[name].sample_period or 0.0) * bench.rate > 1
        for name in (*control_channels(bench, programme), *programme.awaited_channels)
    )
    is_close = _comes_near_a_limit(plan) or comes_near_a_band(plan, bench)
    needs_closed_loop = has_delays or has_findings or is_slow or is_close
    if not needs_closed_loop or zones_lacking_gains(bench, programme):
        return forecast
    closed_loop = simulate_closed_loop(plan, bench, programme)
    if closed_loop is None:
        return replace(forecast, is_rough=True)
    return _summarise(closed_loop, plan, bench, programme)


def _comes_near_a_limit(plan: Plan) -> bool:
    start, peaks = plan.values[0], plan.peaks
    return bool((peaks.values - start > (1 - _NEAR_A_LIMIT) * (peaks.limits - start)).any())


def _summarise(simulated: Plan, plan: Plan, bench: Bench, programme: Programme) -> Forecast:
    load = simulated.power @ [zone.lamps.rated_power for zone in bench.zones.values()]
    hottest, delays = _hottest_point(simulated, bench), simulated.delays
    is_exact = not programme.is_open_ended and not delays.held_back_s
    return Forecast(
        stretches=band_violations_of(simulated, plan, bench),
        hazards=(
            *_passed_limits(simulated, bench, hottest),
            *(each.warning for each in simulated.soak_back if each.over_limit_at_s is not None),
            *_timeouts(simulated, programme),
        ),
        duration_s=sum(programme.planned) if is_exact else simulated.duration_s,
        holdback_s=delays.held_back_s,
        peak_load_w=simulated.peaks.load_w,
        peak_load_at_s=simulated.peaks.load_at_s,
        energy_kwh=float(load.sum() * simulated.step_s / _JOULES_IN_A_KWH),
        peak_power=dict(zip(bench.zones, simulated.peaks.power.tolist(), strict=True)),
        hottest=hottest,
        permissives=(*simulated.permissives.blocking, *simulated.permissives.tripping),
        waits_s=round(delays.waited_s, 6),
        unknown_waits=tuple(dict.fromkeys(delays.unknown_waits)),
        soak_back=simulated.soak_back,
        char=simulated.char,
    )


def _passed_limits(plan: Plan, bench: Bench, hottest: HottestPoint) -> list[str]:
    if plan.peaks.first_over_limit is not None:
        number, time = plan.peaks.first_over_limit
        name, channel = list(bench.channels.items())[number]
        limit, kind = bench.limit_of(name) or 0.0, channel.kind
        return [message("limit_would_trip", channel=name, limit=limit, quantity=kind, time_s=time)]
    if hottest.temperature_c <= (limit_c := bench.limits.temperature):
        return []
    peak = {"temperature_c": hottest.temperature_c, "time_s": hottest.at_s, "limit_c": limit_c}
    body = specimen_of(bench).body
    if not body.extent:
        return [message("unseen_overheating", **peak)]
    if body.is_shell:
        return [message("unseen_overheating_at_point", **peak, place=hottest.position)]
    position = plan.hottest[plan.hottest[:, 0].argmax(), 1] / (body.radius or 1)
    return [
        message("unseen_overheating_at", **peak, position=position, quantity=body.position_kind)
    ]


def _timeouts(plan: Plan, programme: Programme) -> list[str]:
    waits = dict.fromkeys(plan.delays.timed_out_waits)
    found: list[str] = [message("wait_would_time_out", condition=each) for each in waits]
    if programme.holdback and (time := plan.delays.holdback_timeout_at_s) is not None:
        limit = programme.holdback.limit
        found.append(message("holdback_would_time_out", limit_s=limit, time_s=time))
    return found


def _hottest_point(plan: Plan, bench: Bench) -> HottestPoint:
    body, step = specimen_of(bench).body, int(plan.hottest[:, 0].argmax())
    temperature, x, depth = plan.hottest[step].tolist()
    point, position = None, ""
    if body.is_shell:
        point = tuple(body.surface.points[int(x)].tolist())
        position = _as_in_a_file(body, np.array(point))
    elif body.extent:
        position = format_quantity(x / (body.radius or 1), body.position_kind)
    inside = [channel.is_in_specimen for channel in bench.channels.values()]
    above = temperature - float(plan.peaks.values[inside].max())
    at_s = min(round((step + 1) * plan.step_s, 6), plan.duration_s)
    return HottestPoint(temperature, at_s, position, depth, above, point)


def _as_in_a_file(body: Body, point: Floats) -> str:
    """Returns a point on a shell as face coordinates, or as [x, y, z] if the shape has none."""
    geometry, kinds = body.geometry, [Kind.LENGTH] * 3
    if isinstance(geometry, Patch):
        point, kinds = geometry.coordinates_of(point), [each.kind for each in geometry.coordinates]
    texts = (
        f"{math.degrees(value):.1f} deg" if kind is Kind.ANGLE else f"{1e3 * value:.1f} mm"
        for value, kind in zip(point.round(9) + 0.0, kinds, strict=True)
    )
    return f"[{', '.join(texts)}]"
