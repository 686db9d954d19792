"""Three numbers at a time."""

import numpy as np

from heatbench.core.compiling import inner
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel.sampling import cosine_and_sine
from heatbench.radiative_design.kernel.tables import HALF, ONE, TWO, ZERO, Single, Singles, Vector

Matrix = tuple[Vector, Vector, Vector]

_ROW = t.Y - t.X
_FULL_TURN = np.float32(2 * np.pi)


@inner
def least(a: Single, b: Single) -> Single:
    return a if a < b else b


@inner
def most(a: Single, b: Single) -> Single:
    return a if a > b else b


@inner
def dot(a: Vector, b: Vector) -> Single:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scaled(a: Vector, factor: Single) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner
def moved(start: Vector, way: Vector, distance: Single) -> Vector:
    return start[0] + distance * way[0], start[1] + distance * way[1], start[2] + distance * way[2]


@inner
def unit(a: Vector) -> Vector:
    return scaled(a, ONE / np.sqrt(dot(a, a) + np.float32(1e-36)))


@inner
def times(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@inner
def vector_at(table: Singles, row: int, column: int) -> Vector:
    at = np.uintp(row)  # an unsigned index is not checked for counting from the end
    return table[at, column], table[at, column + 1], table[at, column + 2]


@inner
def matrix_at(table: Singles, row: int, column: int) -> Matrix:
    return (
        vector_at(table, row, column),
        vector_at(table, row, column + 3),
        vector_at(table, row, column + 6),
    )


@inner
def get(rays: Singles, at: int) -> Vector:
    return rays[np.uintp(at)], rays[np.uintp(at + _ROW)], rays[np.uintp(at + 2 * _ROW)]


@inner
def put(rays: Singles, at: int, a: Vector) -> None:
    rays[np.uintp(at)], rays[np.uintp(at + _ROW)], rays[np.uintp(at + 2 * _ROW)] = a


@inner
def curved_normal(shapes: Singles, shape: int, local: Vector) -> Vector:
    """Outwards, in the scene's frame."""
    gradient = (
        TWO * shapes[shape, t.SQUARE_X] * local[0] + shapes[shape, t.LINEAR_X],
        TWO * local[1],
        TWO * shapes[shape, t.SQUARE_Z] * local[2] + shapes[shape, t.LINEAR_Z],
    )
    return unit(times(matrix_at(shapes, shape, t.TO_WORLD), gradient))


@inner
def diffuse_direction(normal: Vector, turn: Single, rise: Single) -> Vector:
    """Lambert's law: the cosine to the normal is the root of a uniform number."""
    cosine, sine = cosine_and_sine(_FULL_TURN * (turn - HALF))
    aside = np.sqrt(ONE - rise)
    # Two tangents with no branch and no pole, by the construction of Duff and others.
    x, y, z = normal
    sign = ONE if z >= ZERO else -ONE
    shrink = -ONE / (sign + z)
    first = (ONE + sign * x * x * shrink, sign * x * y * shrink, -sign * x)
    second = (x * y * shrink, sign + y * y * shrink, -y)
    up = scaled(normal, np.sqrt(rise))
    return moved(moved(up, first, aside * cosine), second, aside * sine)


@inner
def box_entry(low: Vector, high: Vector, start: Vector, slowness: Vector) -> Single:
    """The distance at which a ray enters a box, or FAR."""
    ax, ay, az = minus(low, start)
    bx, by, bz = minus(high, start)
    ax, ay, az = ax * slowness[0], ay * slowness[1], az * slowness[2]
    bx, by, bz = bx * slowness[0], by * slowness[1], bz * slowness[2]
    enters = most(most(least(ax, bx), least(ay, by)), most(least(az, bz), ZERO))
    leaves = least(least(most(ax, bx), most(ay, by)), most(az, bz))
    return enters if enters <= leaves else t.FAR
