"""How a scene and a packet of rays lie in memory."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats

Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.int32]
Words: TypeAlias = NDArray[np.uint32]
Single: TypeAlias = Any
"""A float32. One Python float in an expression would double its width and halve its speed."""
Vector: TypeAlias = tuple[Single, Single, Single]

ZERO, HALF, ONE, TWO = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2)
FAR = np.float32(1e30)
NOTHING = np.float32(-1)
# The scene is scaled into the unit cube, where float32 resolves about 1e-7.
LIFT = np.float32(1e-6)
"""A ray starts this far off its surface."""
OVERLAP = np.float32(5e-7)
"""Edges reach this much further, so that joints do not leak."""

# A packet is one flat array. Fixed offsets show the compiler that its rows never overlap, which
# lets it use vector instructions; the padding keeps the rows in different cache sets.
PACKET_BITS = 9
PACKET = 1 << PACKET_BITS
_ROW = PACKET + 16
PACKET_SIZE = 23 * _ROW
X, Y, Z, DX, DY, DZ, DISTANCE, HIT, LEFT, WEIGHT, BAND, LANE = range(0, 12 * _ROW, _ROW)
NX, NY, NZ, FATE, PLACE_1, PLACE_2, TURN, RISE, CHOICE, SPARE, INDEX = range(
    12 * _ROW, PACKET_SIZE, _ROW
)
DIFFUSED, MIRRORED, PASSED = ZERO, ONE, TWO

# The columns of a shape. A curved one is SQUARE_X x² + y² + SQUARE_Z z² + LINEAR_X x +
# LINEAR_Z z + CONSTANT = 0 in its own frame. LOW and HIGH bound z, or a disc's radius.
ORIGIN, TO_LOCAL, TO_WORLD = 0, 3, 12
SQUARE_X, SQUARE_Z, LINEAR_X, LINEAR_Z, CONSTANT, LOW, HIGH, SPAN, HALF_WIDTH = range(21, 30)
FRONT, FORM, SECTOR_COSINE, FIRST_CELL, ROWS, COLUMNS, OWN = range(30, 37)
OWN_LIFT, OWN_OVERLAP = 37, 38
"""Smaller near the middle of the scene, where rounding is finer."""
SHAPE_SIZE = 39
RECTANGLE, DISC, REVOLVED, TROUGH, TRIANGLE = range(5)

# The columns of a cluster: shapes or a mesh that only the rays through its box are tested against.
FIRST, LAST, FIRST_NODE, DEPTH = range(4)
NO_TREE = -1
FAN_BITS = 4
FAN = 1 << FAN_BITS
"""The boxes that a ray is tested against at once."""
# The columns of an optics table: the absorbed share, then running shares of what is left.
ABSORBS, PASSES, PASSES_OR_MIRRORS = range(3)
INCIDENT, ABSORBED = range(2)


class World(NamedTuple):
    shapes: Singles
    loose: int
    """The shapes before this one are in no cluster."""
    clusters: Integers
    cluster_boxes: Singles
    """Each as a shape's origin and TO_LOCAL, which map the box on ±1."""
    nodes: Singles
    """[low corner then high, box]. A mesh's root is its node 1, and node i has 2i and 2i + 1."""
    triangles: Singles
    """A corner and two edges."""
    triangle_cells: Integers
    cell_optics: Integers
    optics: Singles


class Emitter(NamedTuple):
    shapes: Singles
    area_below: Floats
    """The running share of the area, from 0 to 1."""
    band_below: Singles
    ray_power: float
    is_tube_row: bool
    """Like cylinders that shine outwards, evenly spaced and numbered in turn."""


class Scratch(NamedTuple):
    rays: Singles
    chosen: Singles
    """The rays that enter one cluster."""
    stack: Integers
    stack_distance: Singles


def new_scratch() -> Scratch:
    rays, chosen = np.zeros((2, PACKET_SIZE), np.float32)
    return Scratch(rays, chosen, np.zeros(8 * FAN, np.int32), np.zeros(8 * FAN, np.float32))
