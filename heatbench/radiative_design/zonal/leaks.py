"""Says where an enclosure is open, and which surface is seen from behind."""

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.packing import Packed
from heatbench.radiative_design.scene import place_text
from heatbench.radiative_design.zonal import lines
from heatbench.radiative_design.zonal.enclosure import Enclosure

MOST_LEAK = 1e-3
"""Of a surface's rays. Less is put down to rounded joints, and closed with the factors."""
_LEAST_RAYS_BEHIND = 8
"""A ray through a joint may stand for more area than a small surface has."""
_TURN_IT = "Turn it round, or give it 'two_sided: true'"


def check_closed(enclosure: Enclosure, packed: Packed, sums: Floats, strays: Floats) -> float:
    """Gives the greatest share of a surface's rays that escape, if that can be borne."""
    by_part = np.array([enclosure.by_part(enclosure.by_zone(column)) for column in sums.T])
    by_surface = by_part[:, : len(enclosure.surfaces)]
    launched = by_surface[lines.LAUNCHED]
    escaped = by_surface[lines.ESCAPED] / launched
    is_seen = by_surface[lines.BEHIND_RAYS] >= _LEAST_RAYS_BEHIND
    behind = by_surface[lines.BEHIND] / launched * is_seen
    worst = enclosure.surfaces[escaped.argmax()]
    if escaped.max() > 1 - MOST_LEAK:
        cause = f"the enclosure leaks: the front of {worst.name!r} faces nothing"
        mend = "Turn it round: a rectangle's front is u × v, and a shell takes 'facing: inward'."
        raise enclosure.error(worst.keys, cause, mend)
    if escaped.max() > MOST_LEAK:
        cause = (
            f"the enclosure leaks: {100 * escaped.max():.2g} % of the rays from {worst.name!r}"
            f" escape. The escaping rays pass closest to {place_text(_focus(packed, strays))}"
        )
        mend = "Close it. An opening is a black surface at the temperature of what lies beyond."
        raise enclosure.error(worst.keys, cause, mend)
    if behind.max() > MOST_LEAK:
        seen = enclosure.surfaces[behind.argmax()]
        cause = f"{seen.name!r} has one side, but it is seen from behind"
        raise enclosure.error(
            seen.keys, cause, f"{_TURN_IT}, or close the body that it is part of."
        )
    return float(escaped.max())


def _focus(packed: Packed, strays: Floats) -> Floats:
    """The point that is nearest to all of these rays, by least squares."""
    starts, ways = np.hsplit(strays[strays.any(axis=1)], 2)
    aside = np.eye(3) - ways[:, :, None] * ways[:, None, :]
    point = np.linalg.lstsq(aside.sum(axis=0), np.einsum("rij,rj->i", aside, starts))[0]
    return np.asarray(packed.centre + packed.size * point.round(2))
