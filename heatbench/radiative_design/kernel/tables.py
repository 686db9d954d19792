"""The memory layout of a scene and of a packet of rays."""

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
NO_SHAPE = np.float32(-1)
# The scene is scaled into the unit cube, where float32 resolves about 1e-7.
DEFAULT_OFFSET = np.float32(1e-6)
"""A ray starts this far from its surface, so that it does not hit that surface again."""
DEFAULT_MARGIN = np.float32(5e-7)
"""Edges are extended by this much, so that no ray leaks through a joint."""

# A packet is one flat array. Fixed offsets show the compiler that its rows never overlap, which
# lets it use vector instructions; the padding keeps the rows in different cache sets.
PACKET_BITS = 9
PACKET = 1 << PACKET_BITS
_ROW = PACKET + 16
PACKET_SIZE = 23 * _ROW
X, Y, Z, DX, DY, DZ, DISTANCE, HIT, LAST_HIT, WEIGHT, BAND, LANE = range(0, 12 * _ROW, _ROW)
NX, NY, NZ, EVENT, U, V, AZIMUTH, POLAR, CHOICE, SPARE, INDEX = range(12 * _ROW, PACKET_SIZE, _ROW)
DIFFUSE, SPECULAR, TRANSMITTED = ZERO, ONE, TWO

# The columns of a shape. A curved one is SQUARE_X x² + y² + SQUARE_Z z² + LINEAR_X x +
# LINEAR_Z z + CONSTANT = 0 in its own frame. LOW and HIGH bound z, or a disc's radius.
ORIGIN, TO_LOCAL, TO_WORLD = 0, 3, 12
SQUARE_X, SQUARE_Z, LINEAR_X, LINEAR_Z, CONSTANT, LOW, HIGH, SPAN, HALF_WIDTH = range(21, 30)
FRONT, FORM, SECTOR_COSINE, FIRST_CELL, ROWS, COLUMNS, SHAPE_ID = range(30, 37)
OFFSET, MARGIN = 37, 38
"""A shape's own offset and margin. They are smaller near the origin, where rounding is finer."""
SHAPE_SIZE = 39
RECTANGLE, DISC, REVOLVED, TROUGH, TRIANGLE = range(5)

# The columns of a cluster: shapes or a mesh that only the rays through its box are tested against.
FIRST, LAST, FIRST_NODE, DEPTH = range(4)
NO_TREE = -1
FAN_BITS = 4
FAN = 1 << FAN_BITS
"""The number of boxes that a ray is tested against at once."""
# The columns of an optics table: the absorbed share, then cumulative shares of the rest.
ABSORPTIVITY, TRANSMITS, TRANSMITS_OR_MIRRORS = range(3)
INCIDENT, ABSORBED = range(2)


class World(NamedTuple):
    """The geometry and the optical properties of a scene, as flat tables."""

    shapes: Singles
    unclustered: int
    """The number of shapes, at the start of the table, that are in no cluster."""
    clusters: Integers
    cluster_boxes: Singles
    """Each cluster's centre, and the matrix that maps its box to ±1."""
    nodes: Singles
    """[low corner then high, box]. A mesh's root is its node 1, and node i has 2i and 2i + 1."""
    triangles: Singles
    """Each triangle's first corner and two edges."""
    triangle_cells: Integers
    cell_optics: Integers
    optics: Singles


class Emitter(NamedTuple):
    """The shapes and the spectrum of a source, and the power of each ray in W."""

    shapes: Singles
    area_cdf: Floats
    """The cumulative share of the area over the shapes, from 0 to 1."""
    band_cdf: Singles
    ray_power: float
    is_tube_row: bool
    """Whether the shapes are equal, evenly spaced, consecutive cylinders that emit outwards."""


class Scratch(NamedTuple):
    """The working memory of one thread."""

    rays: Singles
    chosen: Singles
    """The rays that enter one cluster."""
    stack: Integers
    stack_distance: Singles


def new_scratch() -> Scratch:
    """Allocates the working memory of one thread."""
    rays, chosen = np.zeros((2, PACKET_SIZE), np.float32)
    return Scratch(rays, chosen, np.zeros(8 * FAN, np.int32), np.zeros(8 * FAN, np.float32))
