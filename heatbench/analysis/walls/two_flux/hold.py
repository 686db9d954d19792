"""Finds the temperature step and the hold in a log, and smooths the surface temperatures."""

import math
from dataclasses import dataclass

import numpy as np

from heatbench.analysis.walls.logs import Channel, WallLog
from heatbench.core import Floats, InputError

_GRID_POINTS = 1500
_STEP_SHARE = 0.2
"""A surface has a step if it changes by more than this fraction of the temperature difference."""
_RELEASE_SHARE = 0.02
_SIGNIFICANT = 4.5
_MOST_KNOTS = 60


@dataclass(frozen=True, eq=False)
class Hold:
    """The period in which the surface temperatures are stepped and held. Times are in s."""

    time: Floats
    """An even grid that ends where the hold does."""
    surfaces: Floats
    """The smoothed surface temperatures [sample, side], in °C."""
    start: float
    """The time at which the step begins, or the start of the log if the step came before it."""
    has_step: bool
    """Whether the log begins at rest, before the step."""
    is_released: bool
    """Whether the log continues after the end of the hold."""

    @property
    def dt(self) -> float:
        """The step of the time grid, in s."""
        return float(self.time[1] - self.time[0])

    @property
    def length(self) -> float:
        """The time from `start` to the end of the hold, in s."""
        return float(self.time[-1] - self.start)


def find_hold(log: WallLog) -> Hold:
    """Detects the step and the end of the hold from the two surface temperatures."""
    first, last = log.span
    if not last > first:
        raise InputError("the two surfaces were never read at the same time", log.place)
    time, surfaces, noise = _sampled(log.surfaces, first, last)
    difference = abs(surfaces[:, 0] - surfaces[:, 1])
    held = difference >= np.quantile(difference, 0.98) / 2
    level, size = np.median(surfaces[held], axis=0), float(np.median(difference[held]))
    end = _last_held(surfaces, level, np.maximum(_RELEASE_SHARE * size, 5 * noise), noise)
    moved = abs(surfaces[: end + 1] - surfaces[0])
    start, has_step = 0, False
    if moved.max() > max(_STEP_SHARE * size, 10 * noise.max()):
        at_rest = (moved <= np.maximum(2e-3 * size, _SIGNIFICANT * noise)).all(axis=1)
        start = int(np.flatnonzero(at_rest[: np.argmax(moved.max(axis=1) > moved.max() / 10)])[-1])
        rows_at_rest = (time[start] - first) / max(each.step for each in log.surfaces)
        has_step = rows_at_rest >= 2 or difference[0] < _STEP_SHARE * size
    lead = 0.1 * (time[end] - time[start]) + 2 * log.surfaces[0].step if has_step else 0.0
    begin = time[np.searchsorted(time, time[start] - lead)] if has_step else first
    grid, surfaces, noise = _sampled(log.surfaces, begin, time[end])
    smooth = np.column_stack(
        [_denoised(surfaces[:, side], max(noise[side], 1e-5 * size)) for side in (0, 1)]
    )
    fine = np.linspace(grid[0], grid[-1], (len(grid) - 1) * max(_GRID_POINTS // len(grid), 1) + 1)
    smooth = np.column_stack([np.interp(fine, grid, each) for each in smooth.T])
    began = float(time[start]) if has_step else first
    return Hold(fine, smooth, began, has_step, end < len(time) - 1)


def _sampled(
    channels: tuple[Channel, Channel], first: float, last: float
) -> tuple[Floats, Floats, Floats]:
    """Returns at most _GRID_POINTS even times, the temperatures there, and each side's noise."""
    step = max(each.step for each in channels)
    time = np.linspace(first, last, min(max(round((last - first) / step), 2), _GRID_POINTS) + 1)
    values = np.column_stack([each.on(time, smooth=False)[0] for each in channels])
    dt = time[1] - time[0]
    averaged = [each.noise * math.sqrt(min(each.step / (0.75 * dt), 1.0)) for each in channels]
    return time, values, np.array(averaged)


def _last_held(surfaces: Floats, level: Floats, band: Floats, noise: Floats) -> int:
    """Returns the last held sample, after which a surface changes faster than it drifted before."""
    rows = np.flatnonzero((abs(surfaces - level) <= band).all(axis=1))
    last = len(surfaces) - 1
    if len(rows) < 5:
        return last
    length = rows[-1] - rows[0]
    margin = max(length // 10, 1)
    steady = np.arange(rows[-1] - max(length // 3, 4), rows[-1] - margin + 1)
    slope, offset = np.polyfit(steady, surfaces[steady], 1)
    off = abs(surfaces - offset - np.outer(np.arange(last + 1), slope))
    scatter = np.maximum(np.sqrt(np.mean(off[steady] ** 2, axis=0)), noise)
    drift = abs(slope) * (last - steady[-1])
    if not (off[rows[-1] :].max(axis=0) > np.maximum(2 * drift + 8 * scatter, band / 4)).any():
        return last
    close = (off[: rows[-1] + 1] <= 2 * scatter + 1e-3 * band).all(axis=1)
    # The fluxes respond before the temperatures do, so a little more is cut off.
    return int(max(np.flatnonzero(close)[-1] - length // 50, steady[-1]))


def _denoised(values: Floats, noise: float) -> Floats:
    """Fits the fewest straight pieces that the noise allows, because a flux amplifies noise."""
    count = len(values)
    samples, knots = np.arange(count), [0, count - 1]
    widths = [width for width in (1, 3, 9, 27, 81, 243) if width <= count // 2]
    for _ in range(min(_MOST_KNOTS, count - 2)):
        hats = np.array([np.interp(samples, knots, own) for own in np.eye(len(knots))])
        fitted: Floats = np.linalg.solve(hats @ hats.T, hats @ values) @ hats
        off = [np.convolve(values - fitted, np.ones(w) / math.sqrt(w), "same") for w in widths]
        worst = np.abs(off).max(axis=0)
        if worst.max() < _SIGNIFICANT * noise:
            return fitted
        worst[knots] = -1.0
        knots = sorted([*knots, int(worst.argmax())])
    return values
