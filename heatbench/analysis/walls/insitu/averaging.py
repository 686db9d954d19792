"""Combines the χ² profiles of the time windows into one resistance with a confidence interval."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatbench.analysis.walls.insitu.temperature_fit import ChiSquareProfile, SideFit
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances, Window
from heatbench.estimation import COVERAGE_FACTOR, student_coverage_factor

_OUTLIER_LIMIT = 4.0
_DISAGREEMENT_LIMIT = 1.5
"""The sides disagree if they differ by this many 95 % half-widths of their difference."""
_PRIOR_FREEDOM = 8


class Average(NamedTuple):
    """The combined resistance in m²K/W, or None, and the windows with their weights."""

    resistance: Estimate | None
    windows: tuple[Window, ...]
    notes: tuple[str, ...] = ()


class _Mean(NamedTuple):
    """The combined resistance of the windows of one side."""

    value: float
    half_width: float
    profile: ChiSquareProfile
    weight: float
    """The factor on the windows' χ² that allows for their scatter."""


def average_windows(sides: Sequence[SideFit], tolerances: Tolerances) -> Average:
    """Combines the windows of both sides. If the sides disagree, only the inner one is used."""
    windows, means, notes = [], {}, []
    for side in sides:
        windows += (own := _without_outliers(side))
        if mean := _mean([side.profiles[window.start] for window in _kept(own)]):
            means[side.side] = mean
    if len(means) == 2:
        inner, outer = means.values()
        apart = abs(inner.value - outer.value)
        if apart > _DISAGREEMENT_LIMIT * math.hypot(inner.half_width, outer.half_width):
            notes.append(
                f"The outer side gives {outer.value:.3g} m²K/W and the inner {inner.value:.3g}."
                " Sky, wind and rain disturb the outer film, so only the inner side is used."
            )
            del means[1]
    if not means:
        return Average(None, tuple(windows))
    value, sigma = _sum([mean.profile for mean in means.values()]).minimum()
    if math.isnan(value):
        return Average(None, tuple(windows))
    parts = {"fit": COVERAGE_FACTOR * sigma / value, "layers": tolerances.layers}
    if len(means) == 2:
        # The effect of sky radiation is unknown, so the distance from the inner result counts.
        parts["outer side"] = abs(value - means[0].value) / value
    elif 0 not in means:
        notes.append(
            "Only the outer side could be used. A clear night sky cools that surface, and makes"
            " the resistance seem higher. The confidence interval does not include this error."
        )
    # The resistance is inversely proportional to the drop across the film, offset included.
    drop = next(side.drop for side in sides if side.side in means)
    parts["thermometers"] = tolerances.temperature_k / max(abs(float(drop.mean())), 1e-3)
    return Average(Estimate(value, parts), _weighted(windows, means), tuple(notes))


def _kept(windows: Sequence[Window]) -> list[Window]:
    return [window for window in windows if not window.dropped]


def _weighted(windows: Sequence[Window], means: dict[int, _Mean]) -> tuple[Window, ...]:
    why = "it disagrees with the other side"
    windows = [w if w.side in means else replace(w, dropped=w.dropped or why) for w in windows]

    def curvature(window: Window) -> float:
        return means[window.side].weight / window.half_width**2

    total = sum(map(curvature, _kept(windows)))
    return tuple(w if w.dropped else replace(w, weight=curvature(w) / total) for w in windows)


def _without_outliers(side: SideFit) -> list[Window]:
    """Drops the windows that are far from the median, given their own width and the scatter."""
    kept = _kept(side.windows)
    if len(kept) < 4:
        return list(side.windows)
    middle = float(np.median([w.resistance for w in kept]))
    off = {w.start: math.sqrt(side.profiles[w.start].at(middle)) for w in kept}
    limit = _OUTLIER_LIMIT * max(1.5 * float(np.median(list(off.values()))), 1.0)
    return [
        replace(w, dropped="far from the other windows") if off.get(w.start, 0.0) > limit else w
        for w in side.windows
    ]


def _sum(profiles: Sequence[ChiSquareProfile]) -> ChiSquareProfile:
    """Adds χ² profiles. For parabolas, the minimum is then the inverse-variance weighted mean.

    A real profile is flatter towards high resistances, so that mean itself would be too low.
    """
    return ChiSquareProfile(
        profiles[0].resistances, np.sum([each.misfit for each in profiles], axis=0)
    )


def _mean(profiles: Sequence[ChiSquareProfile]) -> _Mean | None:
    """Combines the profiles, and widens the interval by the Birge ratio of their scatter."""
    if not profiles:
        return None
    total, freedom = _sum(profiles), len(profiles) - 1
    value, sigma = total.minimum()
    if math.isnan(value):
        return None
    scatter = max(float(total.misfit.min()) / max(freedom, 1), 1.0)
    widening = math.sqrt(scatter) * student_coverage_factor(freedom + _PRIOR_FREEDOM / scatter)
    weight = (COVERAGE_FACTOR / widening) ** 2
    return _Mean(value, widening * sigma, replace(total, misfit=weight * total.misfit), weight)
