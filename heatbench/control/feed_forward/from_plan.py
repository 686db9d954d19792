"""Converts the powers of a plan to a feed-forward table."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heatbench.bench import Bench, Filaments
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.feed_forward.move_solver import MOVES
from heatbench.control.feed_forward.plan import Plan
from heatbench.control.feed_forward.table import HOLDING, POWER, SLOPE, FeedForward, fingerprint_of
from heatbench.core import Floats

_BEHIND_K = 0.5
_JUST_BEFORE = 1e-9


def feed_forward_of(plan: Plan, bench: Bench, programme: Programme) -> FeedForward:
    """Returns the feed-forward that gives a run the powers of this plan."""
    index = bench.sensor_indices
    readings = plan.values[:, index]
    slope = np.diff(readings, axis=0) / plan.step_s
    most = np.array([zone.max_power for zone in bench.zones.values()])
    filaments = Filaments([zone.lamps for zone in bench.zones.values()])
    at_ends = np.vstack([filaments.light, filaments.predict(plan.step_s, plan.power)])
    light = (at_ends[:-1] + at_ends[1:]) / 2  # unlike the power, without what warms the filament
    holding = np.clip(light - slope * plan.power_per_slope, 0, most)
    power, slope = _without_catching_up(plan, readings, holding, slope)
    values = np.stack([np.clip(power, 0, most), holding, slope], axis=1)
    # A knot lies in the middle of its step, or at its start where that ends in another segment.
    ends = np.array([demand.place for demand in plan.demands])
    is_one_segment = np.floor(ends[:-1]) == np.floor(ends[1:])
    places = np.where(is_one_segment, (ends[:-1] + ends[1:]) / 2, ends[:-1])
    places, values = _with_open_waits(plan, places, values)
    is_kept = np.append(np.diff(places) > 0, True)
    return FeedForward(
        tuple(bench.zones), fingerprint_of(programme), places[is_kept], values[is_kept]
    )


def _without_catching_up(
    plan: Plan, readings: Floats, holding: Floats, slope: Floats
) -> tuple[Floats, Floats]:
    """Returns the power and slope without the extra that the twin used to catch up.

    Catching up is left to the PID, which measures how far behind the real specimen is. A bench that
    is stronger than its twin would overshoot with the twin's extra power.
    """
    setpoints = np.array([demand.setpoints for demand in plan.demands])
    is_temperature = np.array([[m is Mode.TEMPERATURE for m in d.modes] for d in plan.demands])
    behind = ((setpoints - readings) * is_temperature)[:-1]
    lately = _windows(behind, MOVES, 0).max(axis=-1)
    changes = np.diff(setpoints, axis=0) * (is_temperature[:-1] & is_temperature[1:])
    pace = np.median(_windows(changes, 1, 1), axis=-1) / plan.step_s  # without its jumps
    slack_k = np.maximum(_BEHIND_K, np.abs(pace) * plan.step_s)
    share = np.clip(lately / slack_k - 1, 0, 1) * is_temperature[:-1]
    power = plan.power + share * (holding + pace * plan.power_per_slope - plan.power)
    return power, slope + share * (pace - slope)


def _windows(values: Floats, before: int, after: int) -> Floats:
    padded = np.pad(values, ((before, after), (0, 0)), mode="edge")
    return sliding_window_view(padded, before + 1 + after, axis=0)


def _with_open_waits(plan: Plan, places: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Adds knots that hold the temperature to the end of each wait, whose length is unknown."""
    is_waiting = np.array([demand.is_waiting for demand in plan.demands[:-1]])
    segments = np.floor(places)
    lasts = np.flatnonzero(is_waiting & (np.diff(segments, append=np.inf) > 0))
    for last in lasts:
        holds = np.array([mode is Mode.TEMPERATURE for mode in plan.demands[last].modes])
        values[last, POWER, holds] = values[last, HOLDING, holds]
        values[last, SLOPE] = 0
    ends = segments[lasts] + 1 - _JUST_BEFORE
    return np.insert(places, lasts + 1, ends), np.insert(values, lasts + 1, values[lasts], axis=0)
