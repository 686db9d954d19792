"""Reads any interval of a run, decimated for a plot, in a time that does not grow with the run."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from heatbench.core import Floats, InputError
from heatbench.runs.model import Chunk
from heatbench.runs.overview import SPANS, Groups
from heatbench.runs.run_file import Run

_BUCKETS = 700
_LEAST_GROUPS = 350
_MOST_REFINED_GROUPS = 30
_MOST_NUMBERS_READ = 2_000_000
"""Rows are stored whole, so a run with many columns is read from its overview sooner."""
_PAUSE_IN_STEPS = 10
_LEAST_ROWS_FOR_PAUSES = 50


def read_trend(
    run: Run, names: Sequence[str], start: float = -math.inf, end: float = math.inf
) -> Chunk:
    """Returns the named series from `start` to `end`, in s, decimated to about 1400 points.

    Spikes and gaps are preserved. The result extends slightly beyond both ends.
    """
    numeric = [series.name for series in run.header.numeric_series]
    for name in names:
        if run.series(name).labels:
            raise InputError(f"{name!r} holds labels, not numbers", run.place)
    if not run.extent.rows:
        return Chunk(np.empty(0), {name: np.empty(0) for name in names})
    columns = [numeric.index(run.series(name).name) for name in names]
    first = run.row_at(start)
    past = min(max(run.row_at(end), first) + 2, run.extent.rows)
    spans = [span for span in SPANS if span * _LEAST_GROUPS <= past - first]
    if not spans and (past - first) * len(numeric) > _MOST_NUMBERS_READ:
        spans = [SPANS[0]]
    parts = list(_gather(run, columns, first, past, spans))
    rows_each = np.concatenate([np.full(len(part.lows), float(span)) for part, span in parts])
    groups = _with_pauses(Groups.joined(*(part for part, _ in parts)), rows_each)
    if rows_each.max() == 1 and len(rows_each) <= 2 * _BUCKETS:
        time, values = groups.first_time, groups.lows
    else:
        time, values = _envelope(groups)
    return Chunk(time, dict(zip(names, values.T.astype(float), strict=True)))


def _gather(
    run: Run, columns: list[int], first: int, past: int, spans: list[int]
) -> Iterator[tuple[Groups, int]]:
    """Yields the coarsest groups, and finer ones for the last rows and where the logger paused."""
    if not spans:
        numbers, _ = run.rows(first, past)
        yield Groups.of_rows(numbers[:, [0, *(1 + column for column in columns)]]), 1
        return
    *finer, span = spans
    first -= first % span
    groups = run.overview(span, first, past, columns)
    durations, done = groups.last_time - groups.first_time, 0
    if len(durations):
        for index in np.flatnonzero(durations > 2 * np.median(durations))[
            :_MOST_REFINED_GROUPS
        ].tolist():
            yield groups.part(slice(done, index)), span
            done = index + 1
            yield from _gather(run, columns, first + index * span, first + done * span, finer)
    yield groups.part(slice(done, None)), span
    yield from _gather(run, columns, first + len(durations) * span, past, finer)


def _with_pauses(groups: Groups, rows_each: Floats) -> Groups:
    """Inserts an empty group at each pause in logging.

    A short table holds breakpoints, and gets none.
    """
    if rows_each.sum() < _LEAST_ROWS_FOR_PAUSES:
        return groups
    steps = np.diff(groups.first_time)
    usual = float(np.median(steps / rows_each[:-1]))
    expected = usual * rows_each[:-1]
    paused = np.flatnonzero(steps - expected > np.maximum(_PAUSE_IN_STEPS * usual, expected))
    if usual <= 0 or not len(paused):
        return groups
    ends = groups.last_time.copy()
    ends[paused] = np.minimum(ends[paused], groups.first_time[paused] + expected[paused])
    fillers: tuple[Floats | float, ...] = ends[paused], ends[paused], np.nan, np.nan, True
    fields = zip(groups._replace(last_time=ends), fillers, strict=True)
    return Groups(*(np.insert(field, paused + 1, filler, axis=0) for field, filler in fields))


def _envelope(groups: Groups) -> tuple[Floats, Floats]:
    """Returns each bucket's two extremes in the direction of the trend, then a NaN for a gap."""
    began, width = groups.first_time[0], np.ptp(groups.first_time) / _BUCKETS or 1.0
    buckets = groups.merged(np.unique((groups.first_time - began) // width, return_index=True)[1])
    middles = np.pad(buckets.lows / 2 + buckets.highs / 2, [(1, 1), (0, 0)], mode="edge")
    falls = (middles[2:] < middles[1:-1]) | (middles[1:-1] < middles[:-2])
    firsts = np.where(falls, buckets.highs, buckets.lows)
    lasts = np.where(falls, buckets.lows, buckets.highs)
    values = np.stack([firsts, lasts, np.where(buckets.has_gap, np.nan, lasts)], axis=1)
    time = np.stack([buckets.first_time, buckets.last_time, buckets.last_time], axis=1)
    kept = np.ones(time.shape, bool)
    kept[:, 2] = (buckets.has_gap & ~np.isnan(lasts)).any(axis=1)
    return time[kept], values[kept]
