"""Generates the starting layouts of a multi-start search."""

from enum import StrEnum

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.layout_search.variables import PoseVariables

_PERTURBATION = 0.5
"""The standard deviation of a random move, in scaled variables."""
_TRIES = 30


class Origin(StrEnum):
    """How a starting layout is chosen."""

    SHAPE_ID = "the scene's layout"
    PERTURBED = "that layout, randomly perturbed"
    RANDOM = "a random layout within the bounds"


def origin_of(number: int) -> Origin:
    """Returns the kind of the start with this index. After the first, two kinds alternate."""
    return Origin.SHAPE_ID if not number else Origin.PERTURBED if number % 2 else Origin.RANDOM


def starting_poses(poses: PoseVariables, seed: int, number: int) -> Floats:
    """Returns the poses of one start. No part is moved to where it adds a clearance violation."""
    x, origin = poses.start, origin_of(number)
    if origin is Origin.SHAPE_ID:
        return x
    random = np.random.default_rng([seed, number])
    part_of = np.array([variable.part for variable in poses.variables])
    for part in random.permutation(np.unique(part_of)):
        violation = poses.violation(x)
        for _ in range(_TRIES):
            if origin is Origin.PERTURBED:
                drawn = np.clip(random.normal(x, _PERTURBATION), poses.low, poses.high)
            else:
                drawn = random.uniform(poses.low, poses.high, len(x))
            moved = np.where(part_of == part, drawn, x)
            if poses.violation(moved) <= violation:
                x = moved
                break
    return x
