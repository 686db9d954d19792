"""Vector algebra on tuples of three single-precision numbers."""

import numpy as np

from heatbench.core.compiling import inner
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel.sampling import cosine_and_sine
from heatbench.radiative_design.kernel.tables import HALF, ONE, TWO, ZERO, Single, Singles, Vector

Matrix = tuple[Vector, Vector, Vector]

_ROW = t.Y - t.X
_FULL_TURN = np.float32(2 * np.pi)


@inner
def minimum(a: Single, b: Single) -> Single:
    """Returns the smaller number, in a form that vectorises."""
    return a if a < b else b


@inner
def maximum(a: Single, b: Single) -> Single:
    """Returns the larger number, in a form that vectorises."""
    return a if a > b else b


@inner
def dot(a: Vector, b: Vector) -> Single:
    """Returns the scalar product a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vector, b: Vector) -> Vector:
    """Returns the vector product a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def subtract(a: Vector, b: Vector) -> Vector:
    """Returns a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scaled(a: Vector, factor: Single) -> Vector:
    """Returns the vector times a number."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner
def advance(start: Vector, direction: Vector, distance: Single) -> Vector:
    """Returns start + distance · direction."""
    x, y, z = direction
    return start[0] + distance * x, start[1] + distance * y, start[2] + distance * z


@inner
def unit(a: Vector) -> Vector:
    """Returns the vector scaled to length 1. A zero vector stays zero."""
    return scaled(a, ONE / np.sqrt(dot(a, a) + np.float32(1e-36)))


@inner
def transform(matrix: Matrix, a: Vector) -> Vector:
    """Returns the product of a matrix, given by rows, and a vector."""
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@inner
def vector_at(table: Singles, row: int, column: int) -> Vector:
    """Reads three consecutive columns of a table's row."""
    at = np.uintp(row)  # an unsigned index is not checked for counting from the end
    return table[at, column], table[at, column + 1], table[at, column + 2]


@inner
def matrix_at(table: Singles, row: int, column: int) -> Matrix:
    """Reads nine consecutive columns of a table's row, as three matrix rows."""
    return (
        vector_at(table, row, column),
        vector_at(table, row, column + 3),
        vector_at(table, row, column + 6),
    )


@inner
def get(rays: Singles, at: int) -> Vector:
    """Reads one ray's values from three consecutive rows of a packet."""
    return rays[np.uintp(at)], rays[np.uintp(at + _ROW)], rays[np.uintp(at + 2 * _ROW)]


@inner
def put(rays: Singles, at: int, a: Vector) -> None:
    """Writes one ray's values to three consecutive rows of a packet."""
    rays[np.uintp(at)], rays[np.uintp(at + _ROW)], rays[np.uintp(at + 2 * _ROW)] = a


@inner
def curved_normal(shapes: Singles, shape: int, local: Vector) -> Vector:
    """Returns a quadric's outward unit normal at a local point, in the scene's frame."""
    gradient = (
        TWO * shapes[shape, t.SQUARE_X] * local[0] + shapes[shape, t.LINEAR_X],
        TWO * local[1],
        TWO * shapes[shape, t.SQUARE_Z] * local[2] + shapes[shape, t.LINEAR_Z],
    )
    return unit(transform(matrix_at(shapes, shape, t.TO_WORLD), gradient))


@inner
def diffuse_direction(normal: Vector, azimuth: Single, polar: Single) -> Vector:
    """Maps two uniform random numbers to a direction, by Lambert's cosine law."""
    cosine, sine = cosine_and_sine(_FULL_TURN * (azimuth - HALF))
    aside = np.sqrt(ONE - polar)
    # Two tangents with no branch and no pole, as in Duff and others (2017).
    x, y, z = normal
    sign = ONE if z >= ZERO else -ONE
    shrink = -ONE / (sign + z)
    first = (ONE + sign * x * x * shrink, sign * x * y * shrink, -sign * x)
    second = (x * y * shrink, sign + y * y * shrink, -y)
    up = scaled(normal, np.sqrt(polar))
    return advance(advance(up, first, aside * cosine), second, aside * sine)


@inner
def box_entry(low: Vector, high: Vector, start: Vector, inverse: Vector) -> Single:
    """Returns the distance at which a ray enters a box, or FAR. `inverse` is 1 / direction."""
    ax, ay, az = subtract(low, start)
    bx, by, bz = subtract(high, start)
    ax, ay, az = ax * inverse[0], ay * inverse[1], az * inverse[2]
    bx, by, bz = bx * inverse[0], by * inverse[1], bz * inverse[2]
    enters = maximum(maximum(minimum(ax, bx), minimum(ay, by)), maximum(minimum(az, bz), ZERO))
    leaves = minimum(minimum(maximum(ax, bx), maximum(ay, by)), maximum(az, bz))
    return enters if enters <= leaves else t.FAR
