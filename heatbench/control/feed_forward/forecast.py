"""What the twin says of a cycle before it is run: where it cannot be followed, and what it takes.

Times are from the start of the run, with its waits and holdback.
"""

from dataclasses import dataclass, replace

from heatbench.bench import Bench, specimen_of
from heatbench.control.cyclogram import Programme
from heatbench.control.feed_forward.band_violations import (
    Stretch,
    comes_near_a_band,
    stretches_of,
    warnings_of,
)
from heatbench.control.feed_forward.closed_loop import rehearse
from heatbench.control.feed_forward.plan import Plan
from heatbench.control.feed_forward.soak_back import SoakBack
from heatbench.control.loop import zones_lacking_gains
from heatbench.control.protection import control_channels
from heatbench.core import format_quantity
from heatbench.messages import message

_JOULES_IN_A_KWH = 3.6e6
_NEAR_A_LIMIT = 0.03
"""As a share of a channel's way from the start to its limit."""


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
    """Limits that would be passed, in the soak-back too, and waits or holdback without end."""
    duration_s: float
    holdback_s: float
    peak_load_w: float
    peak_load_at_s: float
    energy_kwh: float
    peak_power: dict[str, float]
    hottest: HottestPoint
    permissives: tuple[str, ...] = ()
    """Those that would bar the start or trip the run."""
    waits_s: float = 0.0
    unknown_waits: tuple[str, ...] = ()
    """Those whose end the twin cannot tell. Every time after one is too early."""
    is_rough: bool = False
    """The plan left doubts, but is too long to be rehearsed."""
    soak_back: tuple[SoakBack, ...] = ()

    @property
    def warnings(self) -> list[str]:
        return [*self.permissives, *self.hazards, *warnings_of(self.stretches)]

    @property
    def caveats(self) -> list[str]:
        """Where its figures cannot be trusted."""
        waits = [message("wait_not_predictable", condition=each) for each in self.unknown_waits]
        return [*waits, message("forecast_is_rough")] if self.is_rough else [*waits]


def forecast_of(plan: Plan, bench: Bench, programme: Programme) -> Forecast:
    """From the plan where that is plainly followed, and otherwise from its rehearsal."""
    forecast = _read_off(plan, plan, bench, programme)
    has_delays = plan.delays.waited_s or plan.delays.held_back_s
    has_findings = forecast.stretches or forecast.hazards or plan.permits.tripping
    is_slow = any(
        (bench.channels[name].sample_period or 0.0) * bench.rate > 1
        for name in (*control_channels(bench, programme), *programme.awaited_channels)
    )
    is_close = _comes_near_a_limit(plan) or comes_near_a_band(plan, bench)
    has_doubts = has_delays or has_findings or is_slow or is_close
    if not has_doubts or zones_lacking_gains(bench, programme):
        return forecast
    rehearsed = rehearse(plan, bench, programme)
    if rehearsed is None:
        return replace(forecast, is_rough=True)
    return _read_off(rehearsed, plan, bench, programme)


def _comes_near_a_limit(plan: Plan) -> bool:
    start, peaks = plan.values[0], plan.peaks
    return bool((peaks.values - start > (1 - _NEAR_A_LIMIT) * (peaks.limits - start)).any())


def _read_off(played: Plan, plan: Plan, bench: Bench, programme: Programme) -> Forecast:
    load = played.power @ [zone.lamps.rated_power for zone in bench.zones.values()]
    hottest, delays = _hottest_point(played, bench), played.delays
    is_exact = not programme.is_open_ended and not delays.held_back_s
    return Forecast(
        stretches=stretches_of(played, plan, bench),
        hazards=(
            *_passed_limits(played, bench, hottest),
            *(each.warning for each in played.soak_back if each.over_limit_at_s is not None),
            *_endless_delays(played, programme),
        ),
        duration_s=sum(programme.planned) if is_exact else played.duration_s,
        holdback_s=delays.held_back_s,
        peak_load_w=played.peaks.load_w,
        peak_load_at_s=played.peaks.load_at_s,
        energy_kwh=float(load.sum() * played.step_s / _JOULES_IN_A_KWH),
        peak_power=dict(zip(bench.zones, played.peaks.power.tolist(), strict=True)),
        hottest=hottest,
        permissives=(*played.permits.barring, *played.permits.tripping),
        waits_s=round(delays.waited_s, 6),
        unknown_waits=tuple(dict.fromkeys(delays.unknown_waits)),
        soak_back=played.soak_back,
    )


def _passed_limits(plan: Plan, bench: Bench, hottest: HottestPoint) -> list[str]:
    if plan.peaks.first_over_limit is not None:
        number, time = plan.peaks.first_over_limit
        name, channel = list(bench.channels.items())[number]
        limit, kind = bench.limit_of(name) or 0.0, channel.kind
        return [message("limit_would_trip", channel=name, limit=limit, quantity=kind, time_s=time)]
    if hottest.temperature_c <= bench.limits.temperature:
        return []
    peak = {
        "temperature_c": hottest.temperature_c,
        "time_s": hottest.at_s,
        "limit_c": bench.limits.temperature,
    }
    body = specimen_of(bench).body
    if not body.extent:
        return [message("unseen_overheating", **peak)]
    position = plan.hottest[plan.hottest[:, 0].argmax(), 1] / (body.radius or 1)
    return [
        message("unseen_overheating_at", **peak, position=position, quantity=body.position_kind)
    ]


def _endless_delays(plan: Plan, programme: Programme) -> list[str]:
    waits = dict.fromkeys(plan.delays.vain_waits)
    found: list[str] = [message("wait_would_time_out", condition=each) for each in waits]
    if programme.holdback and (time := plan.delays.holdback_spent_at_s) is not None:
        limit = programme.holdback.limit
        found.append(message("holdback_would_time_out", limit_s=limit, time_s=time))
    return found


def _hottest_point(plan: Plan, bench: Bench) -> HottestPoint:
    body, step = specimen_of(bench).body, int(plan.hottest[:, 0].argmax())
    temperature, x, depth = plan.hottest[step].tolist()
    position = format_quantity(x / (body.radius or 1), body.position_kind) if body.extent else ""
    inside = [channel.is_in_specimen for channel in bench.channels.values()]
    above = temperature - float(plan.peaks.values[inside].max())
    at_s = min(round((step + 1) * plan.step_s, 6), plan.duration_s)
    return HottestPoint(temperature, at_s, position, depth, above)
