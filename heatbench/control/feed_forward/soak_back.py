"""Soak-back: after the lamps are off, the heat in the face continues to warm the inner layers."""

from dataclasses import dataclass

import numpy as np

from heatbench.bench import Bench, Twin, specimen_of
from heatbench.core import Floats, Kind
from heatbench.messages import Message, message

_FIRST_STEP_S = 0.05
_STEP_IN_ELAPSED_TIME = 0.025
_LEAST_HORIZON_S = 86_400.0
_HORIZON_IN_DIFFUSION_TIMES = 3.0
_NOTABLE_RISE = 0.01
"""A share of a channel's rise after the end. A slow peak is timed within this share."""
_NOTABLE_K = 1.0


@dataclass(frozen=True)
class SoakBack:
    """A channel that rises after the programme. Times are from the start of the run."""

    channel: str
    quantity: Kind
    at_end: float
    peak: float
    peak_at_s: float
    limit: float | None
    over_limit_at_s: float | None
    """None unless it passes its limit, and had not done so by the end."""

    @property
    def warning(self) -> Message:
        """The message that the channel would exceed its limit."""
        return message(
            "soak_back_over_limit",
            channel=self.channel,
            limit=self.limit,
            time_s=self.over_limit_at_s,
            peak=self.peak,
            peak_at_s=self.peak_at_s,
            quantity=self.quantity,
        )


def soak_back_of(twin: Twin, bench: Bench, end_s: float) -> tuple[SoakBack, ...]:
    """Simulates the cooling of the twin from the programme's end at `end_s`.

    Returns the thermometers that rise by 1 K or more, and every channel that exceeds its limit.
    """
    times, history = _simulate_cooling(twin, bench)
    found = []
    for (name, channel), values in zip(bench.channels.items(), history.T, strict=True):
        limit, peak, over_at_s = bench.limit_of(name), float(values.max()), None
        if limit is not None and values[0] <= limit < peak:
            over_at_s = end_s + _first_time_at(limit, times, values)
        rise = peak - float(values[0])
        if over_at_s is not None or (channel.is_in_specimen and rise >= _NOTABLE_K):
            # An insulated body approaches its peak asymptotically.
            is_creeping = peak - values[-1] < _NOTABLE_RISE * rise
            level = peak - _NOTABLE_RISE * rise * is_creeping
            at_s = max(end_s + _first_time_at(level, times, values), over_at_s or 0.0)
            found.append(
                SoakBack(name, channel.kind, float(values[0]), peak, at_s, limit, over_at_s)
            )
    return tuple(found)


def _simulate_cooling(twin: Twin, bench: Bench) -> tuple[Floats, Floats]:
    """Returns the times since the end, and the channels at each. The time steps grow."""
    diffusion_s = specimen_of(bench).body_at_pressure.diffusion_time
    horizon_s = max(_LEAST_HORIZON_S, _HORIZON_IN_DIFFUSION_TIMES * diffusion_s)
    lags_s = [channel.lag for channel in bench.channels.values()]
    lags_s += [it.lamps.glow_lag + it.regulator.dead_time for it in bench.zones.values()]
    inside = [channel.is_in_specimen for channel in bench.channels.values()]
    times, history, dark = [0.0], [twin.values], np.zeros(len(bench.zones))
    peaks, twin.longest_step_s = twin.values[inside], horizon_s
    while times[-1] < horizon_s:
        dt = max(_FIRST_STEP_S, _STEP_IN_ELAPSED_TIME * times[-1])
        twin.step(dt, dark)
        times.append(times[-1] + dt)
        history.append(twin.values)
        peaks = np.maximum(peaks, twin.values[inside])
        # No point can become hotter than the hottest one is now.
        if times[-1] > diffusion_s + max(lags_s) and twin.conduction.temperature.max() < min(peaks):
            break
    return np.array(times), np.array(history)


def _first_time_at(level: float, times: Floats, values: Floats) -> float:
    first = int(np.argmax(values >= level))
    around = slice(max(first - 1, 0), first + 1)
    return float(np.interp(level, values[around], times[around]))
