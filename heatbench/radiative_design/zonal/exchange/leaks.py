"""Finds gaps in an enclosure, and one-sided surfaces that rays hit from behind."""

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.scene import format_point
from heatbench.radiative_design.tracing import PackedScene
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.exchange import transport

MAX_LEAK = 1e-3
"""The share of a surface's rays that may escape through rounded joints."""
_MIN_RAYS_BEHIND = 8
"""A single ray through a joint can represent more area than a small surface has."""
_REVERSE_IT = "Reverse it, give it 'two_sided: true', or close the body that it belongs to."


def check_closed(enclosure: Enclosure, packed: PackedScene, sums: Floats, escapes: Floats) -> float:
    """Returns the largest share of a surface's rays that escape, or raises `InputError`."""
    by_part = np.array([enclosure.by_part(enclosure.by_zone(column)) for column in sums.T])
    by_surface = by_part[:, : len(enclosure.surfaces)]
    launched = by_surface[transport.LAUNCHED]
    escaped = by_surface[transport.ESCAPED] / launched
    is_seen = by_surface[transport.BEHIND_RAYS] >= _MIN_RAYS_BEHIND
    behind = by_surface[transport.BEHIND] / launched * is_seen
    worst = enclosure.surfaces[escaped.argmax()]
    if escaped.max() > 1 - MAX_LEAK:
        cause = f"the enclosure leaks: the front of {worst.name!r} faces nothing"
        mend = "Reverse it: a rectangle's front is u × v, and a shell takes 'facing: inward'."
        raise enclosure.error(worst.keys, cause, mend)
    if escaped.max() > MAX_LEAK:
        cause = (
            f"the enclosure leaks: {100 * escaped.max():.2g} % of the rays from {worst.name!r}"
            f" escape. They pass closest to {format_point(_closest_point(packed, escapes))}"
        )
        mend = "Close the gap. Model an opening as a black surface at the outside temperature."
        raise enclosure.error(worst.keys, cause, mend)
    if behind.max() > MAX_LEAK:
        worst_back = enclosure.surfaces[behind.argmax()]
        cause = f"{worst_back.name!r} has one side, but it is seen from behind"
        raise enclosure.error(worst_back.keys, cause, _REVERSE_IT)
    return float(escaped.max())


def _closest_point(packed: PackedScene, escapes: Floats) -> Floats:
    """Returns the point nearest to all the escaping rays, by least squares."""
    starts, directions = np.hsplit(escapes[escapes.any(axis=1)], 2)
    aside = np.eye(3) - directions[:, :, None] * directions[:, None, :]
    point = np.linalg.lstsq(aside.sum(axis=0), np.einsum("rij,rj->i", aside, starts))[0]
    return np.asarray(packed.centre + packed.size * point.round(2))
