"""From the windows' minima to one resistance, and its interval."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatbench.analysis.walls.insitu.temperature_fit import Profile, SideFit
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances, Window
from heatbench.estimation import COVERAGE_FACTOR, student_coverage_factor

_OUTLYING = 4.0
_DISAGREEING = 1.5
"""Times the 95 % half-width of the two sides' difference."""
_PRIOR_FREEDOM = 8


class Average(NamedTuple):
    resistance: Estimate | None
    windows: tuple[Window, ...]
    notes: tuple[str, ...] = ()


class _Mean(NamedTuple):
    """Of one side's windows."""

    value: float
    half_width: float
    profile: Profile
    weight: float
    """What its windows' curvatures are multiplied by, for their scatter."""


def average_windows(sides: Sequence[SideFit], tolerances: Tolerances) -> Average:
    windows, means, notes = [], {}, []
    for side in sides:
        windows += (own := _without_outliers(side))
        if mean := _mean([side.profiles[window.start] for window in _kept(own)]):
            means[side.side] = mean
    if len(means) == 2:
        inner, outer = means.values()
        apart = abs(inner.value - outer.value)
        if apart > _DISAGREEING * math.hypot(inner.half_width, outer.half_width):
            notes.append(
                f"The outer side gives {outer.value:.3g} m²K/W and the inner {inner.value:.3g}."
                " Sky, wind and rain disturb the outer film, so the inner side is believed."
            )
            del means[1]
    if not means:
        return Average(None, tuple(windows))
    value, spread = _sum([mean.profile for mean in means.values()]).minimum()
    if math.isnan(value):
        return Average(None, tuple(windows))
    parts = {"fit": COVERAGE_FACTOR * spread / value, "layers": tolerances.layers}
    if len(means) == 2:
        # Nothing bounds the sky's effect on the outer side, so the inner side has to vouch for it.
        parts["outer side"] = abs(value - means[0].value) / value
    elif 0 not in means:
        notes.append(
            "The result rests on the outer side alone. A clear night sky cools that surface below"
            " what the air would, and makes the resistance seem higher. The interval omits that."
        )
    # The resistance is inversely as the drop across the film, so an offset there counts in full.
    drop = next(side.drop for side in sides if side.side in means)
    parts["thermometers"] = tolerances.temperature_k / max(abs(float(drop.mean())), 1e-3)
    return Average(Estimate(value, parts), _weighed(windows, means), tuple(notes))


def _kept(windows: Sequence[Window]) -> list[Window]:
    return [window for window in windows if not window.dropped]


def _weighed(windows: Sequence[Window], means: dict[int, _Mean]) -> tuple[Window, ...]:
    why = "it disagrees with the other side"
    windows = [w if w.side in means else replace(w, dropped=w.dropped or why) for w in windows]

    def curvature(window: Window) -> float:
        return means[window.side].weight / window.half_width**2

    total = sum(map(curvature, _kept(windows)))
    return tuple(w if w.dropped else replace(w, weight=curvature(w) / total) for w in windows)


def _without_outliers(side: SideFit) -> list[Window]:
    """Judged by the others' scatter as well as by its own width."""
    kept = _kept(side.windows)
    if len(kept) < 4:
        return list(side.windows)
    middle = float(np.median([w.resistance for w in kept]))
    off = {w.start: math.sqrt(side.profiles[w.start].at(middle)) for w in kept}
    limit = _OUTLYING * max(1.5 * float(np.median(list(off.values()))), 1.0)
    return [
        replace(w, dropped="far from the other windows") if off.get(w.start, 0.0) > limit else w
        for w in side.windows
    ]


def _sum(profiles: Sequence[Profile]) -> Profile:
    """For parabolas, its minimum is the mean of theirs weighted by curvature.

    A real profile is flatter towards high resistances, so that mean itself would be too low.
    """
    return Profile(profiles[0].resistances, np.sum([each.misfit for each in profiles], axis=0))


def _mean(profiles: Sequence[Profile]) -> _Mean | None:
    """Widened if the windows scatter by more than their own widths allow."""
    if not profiles:
        return None
    total, freedom = _sum(profiles), len(profiles) - 1
    value, spread = total.minimum()
    if math.isnan(value):
        return None
    scatter = max(float(total.misfit.min()) / max(freedom, 1), 1.0)
    widening = math.sqrt(scatter) * student_coverage_factor(freedom + _PRIOR_FREEDOM / scatter)
    weight = (COVERAGE_FACTOR / widening) ** 2
    return _Mean(value, widening * spread, replace(total, misfit=weight * total.misfit), weight)
