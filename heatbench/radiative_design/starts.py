"""The layouts from which searches set out."""

from enum import StrEnum

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.poses import Poses

_SHAKE = 0.5
"""The standard deviation of a move, in the freedoms' units."""
_TRIES = 30


class Origin(StrEnum):
    OWN = "the scene's layout"
    SHAKEN = "that layout, shaken"
    DRAWN = "anywhere within the bounds"


def origin_of(number: int) -> Origin:
    return Origin.OWN if not number else Origin.SHAKEN if number % 2 else Origin.DRAWN


def starting_poses(poses: Poses, seed: int, number: int) -> Floats:
    """Parts are moved one at a time, and only to where they lose no clearance."""
    x, origin = poses.start, origin_of(number)
    if origin is Origin.OWN:
        return x
    random = np.random.default_rng([seed, number])
    part_of = np.array([freedom.part for freedom in poses.freedoms])
    for part in random.permutation(np.unique(part_of)):
        intrusion = poses.intrusion(x)
        for _ in range(_TRIES):
            if origin is Origin.SHAKEN:
                drawn = np.clip(random.normal(x, _SHAKE), poses.low, poses.high)
            else:
                drawn = random.uniform(poses.low, poses.high, len(x))
            moved = np.where(part_of == part, drawn, x)
            if poses.intrusion(moved) <= intrusion:
                x = moved
                break
    return x
