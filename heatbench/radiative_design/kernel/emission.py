"""Samples the origins and directions of a packet of rays, uniformly over an emitter's area."""

from typing import Any

import numpy as np

from heatbench.core.compiling import inner, widen_vectors
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel import vectors as v
from heatbench.radiative_design.kernel.sampling import cosine_and_sine, fill_sobol
from heatbench.radiative_design.kernel.tables import HALF, ONE, TWO, ZERO, Single, Singles, Vector

f32 = np.float32


def _axial_series() -> tuple[Single, ...]:
    """Fits a polynomial to the inverse distribution of a tube's cos² emission along its axis.

    The sine of the angle is a smooth function of the tail probability to the power 2/3.
    """
    angle = np.linspace(0, np.pi / 2, 400)
    beyond = np.maximum(1 - (2 * angle + np.sin(2 * angle)) / np.pi, 0)
    return tuple(np.polyfit(beyond ** (2 / 3), np.sin(angle), 9).astype(f32))


_AXIAL_SERIES = _axial_series()


@inner
def _radius_squared(shapes: Singles, shape: int, z: Single) -> Single:
    rest = (shapes[shape, t.SQUARE_Z] * z + shapes[shape, t.LINEAR_Z]) * z
    return max(-rest - shapes[shape, t.CONSTANT], ZERO)


@inner
def _parabola_arc(slope: Single) -> Single:
    return slope * np.sqrt(ONE + slope * slope) + np.arcsinh(slope)


@inner
def _trough_point(shapes: Singles, shape: int, z: Single, across: Single) -> Vector:
    twice_focus = -HALF * shapes[shape, t.LINEAR_X]
    edge = shapes[shape, t.HALF_WIDTH] / twice_focus
    slope = edge * (TWO * across - ONE)
    arc = _parabola_arc(edge) * (TWO * across - ONE)
    for _ in range(8):  # Newton's method
        slope -= (_parabola_arc(slope) - arc) / (TWO * np.sqrt(ONE + slope * slope))
    return HALF * twice_focus * slope * slope, twice_focus * slope, z


@inner
def _local_point(shapes: Singles, shape: int, along: Single, across: Single) -> Vector:
    form, low, high = shapes[shape, t.FORM], shapes[shape, t.LOW], shapes[shape, t.HIGH]
    if form == t.RECTANGLE:
        return along, across, ZERO
    if form == t.TRIANGLE:
        reach = np.sqrt(along)
        return reach * (ONE - across), reach * across, ZERO
    if form == t.TROUGH:
        return _trough_point(shapes, shape, low + along * (high - low), across)
    cosine, sine = cosine_and_sine(shapes[shape, t.SPAN] * (across - HALF))
    if form == t.DISC:
        radius = np.sqrt(low * low + along * (high * high - low * low))
        return radius * cosine, radius * sine, ZERO
    if shapes[shape, t.SQUARE_Z] < ZERO:  # a cone has more area where it is wide
        first, last = _radius_squared(shapes, shape, low), _radius_squared(shapes, shape, high)
        here = np.sqrt(first + along * (last - first))
        along *= (np.sqrt(first) + np.sqrt(last)) / (np.sqrt(first) + here)
    z = low + along * (high - low)
    radius = np.sqrt(_radius_squared(shapes, shape, z))
    return radius * cosine, radius * sine, z


@inner
def _place_on_rectangle(shapes: Singles, rays: Singles, count: int) -> None:
    origin, to_world = v.vector_at(shapes, 0, t.ORIGIN), v.matrix_at(shapes, 0, t.TO_WORLD)
    normal, own = v.vector_at(shapes, 0, t.TO_LOCAL + 6), shapes[0, t.SHAPE_ID]
    lift = shapes[0, t.OFFSET]
    widen_vectors()
    for i in range(count):
        offset = v.transform(to_world, (rays[t.U + i], rays[t.V + i], ZERO))
        v.put(rays, t.X + i, v.advance(origin, offset, ONE))
        v.put(rays, t.NX + i, normal)
        rays[t.LAST_HIT + i], rays[t.SPARE + i] = own, lift


@inner
def _place_anywhere(emitter: t.Emitter, rays: Singles, count: int) -> None:
    shapes, below = emitter.shapes, emitter.area_cdf
    for i in range(count):
        # One random number picks the shape, and its remainder gives the coordinate across it.
        pick = rays[t.V + i]
        shape = min(int(pick * len(shapes)), len(shapes) - 1)
        if not below[shape] <= pick < below[shape + 1]:  # their areas differ
            shape, above = 0, len(shapes)
            while above - shape > 1:
                middle = (shape + above) >> 1
                shape, above = (middle, above) if below[middle] <= pick else (shape, middle)
        across = f32(pick - below[shape]) / f32(below[shape + 1] - below[shape])
        local = _local_point(shapes, shape, rays[t.U + i], across)
        offset = v.transform(v.matrix_at(shapes, shape, t.TO_WORLD), local)
        if shapes[shape, t.FORM] == t.REVOLVED or shapes[shape, t.FORM] == t.TROUGH:
            normal = v.scaled(v.curved_normal(shapes, shape, local), shapes[shape, t.FRONT])
        else:
            normal = v.vector_at(shapes, shape, t.TO_LOCAL + 6)
        v.put(rays, t.X + i, v.advance(v.vector_at(shapes, shape, t.ORIGIN), offset, ONE))
        v.put(rays, t.NX + i, normal)
        rays[t.LAST_HIT + i], rays[t.SPARE + i] = shapes[shape, t.SHAPE_ID], shapes[shape, t.OFFSET]


@inner
def _axial_sine(share: Single) -> Single:
    beyond = TWO * (HALF - abs(share - HALF))
    fourth_root = np.sqrt(np.sqrt(beyond))
    root = fourth_root * np.sqrt(np.sqrt(fourth_root))
    for _ in range(2):  # Halley's method, to the cube root
        cube = root * root * root
        root *= (cube + TWO * beyond) / (TWO * cube + beyond)
    s, c = root * root, _AXIAL_SERIES
    sine = (((c[0] * s + c[1]) * s + c[2]) * s + c[3]) * s + c[4]
    sine = ((((sine * s + c[5]) * s + c[6]) * s + c[7]) * s + c[8]) * s + c[9]
    return sine if share > HALF else -sine


@inner
def _emit_from_tubes(shapes: Singles, rays: Singles, count: int) -> None:
    """Samples the direction first, and then a point on the tube's outline seen from there.

    The hit point is then a smooth function of the random numbers, so Sobol points converge faster.
    """
    first, tubes = v.vector_at(shapes, 0, t.ORIGIN), f32(len(shapes))
    last = v.vector_at(shapes, len(shapes) - 1, t.ORIGIN)
    pitch = v.scaled(v.subtract(last, first), ONE / max(tubes - ONE, ONE))
    to_world, own = v.matrix_at(shapes, 0, t.TO_WORLD), shapes[0, t.SHAPE_ID]
    radius, length = np.sqrt(-shapes[0, t.CONSTANT]) + shapes[0, t.OFFSET], shapes[0, t.HIGH]
    own_step = ZERO if own == t.NO_SHAPE else ONE
    widen_vectors()
    for i in range(count):
        cosine, sine = cosine_and_sine(f32(2 * np.pi) * (rays[t.AZIMUTH + i] - HALF))
        axial = _axial_sine(rays[t.POLAR + i])
        radial = np.sqrt(ONE - axial * axial)
        pick = rays[t.V + i] * tubes * f32(1 - 2.0**-23)
        tube = np.floor(pick)
        aside = TWO * (pick - tube) - ONE
        ahead = np.sqrt(ONE - aside * aside)
        x, y = radius * (ahead * cosine - aside * sine), radius * (ahead * sine + aside * cosine)
        offset = v.transform(to_world, (x, y, length * rays[t.U + i]))
        v.put(rays, t.X + i, v.advance(v.advance(first, pitch, tube), offset, ONE))
        v.put(rays, t.DX + i, v.transform(to_world, (radial * cosine, radial * sine, axial)))
        rays[t.LAST_HIT + i] = own + own_step * tube


@inner
def _emit_diffusely(rays: Singles, count: int) -> None:
    widen_vectors()
    for i in range(count):
        normal = v.get(rays, t.NX + i)
        v.put(rays, t.DX + i, v.diffuse_direction(normal, rays[t.AZIMUTH + i], rays[t.POLAR + i]))
        v.put(rays, t.X + i, v.advance(v.get(rays, t.X + i), normal, rays[t.SPARE + i]))


@inner
def emit(
    emitter: t.Emitter, rays: Singles, count: int, sobol: t.Words, packet: int, key: Any
) -> None:
    """Fills `rays` with `count` new rays. `packet` and `key` select their Sobol points."""
    # The direction matters most, so it takes the two best dimensions.
    for dimension, row in enumerate((t.AZIMUTH, t.POLAR, t.U, t.V)):
        fill_sobol(rays, row, count, sobol, dimension, packet, key)
    if emitter.is_tube_row:
        _emit_from_tubes(emitter.shapes, rays, count)
    elif len(emitter.shapes) == 1 and emitter.shapes[0, t.FORM] == t.RECTANGLE:
        _place_on_rectangle(emitter.shapes, rays, count)
        _emit_diffusely(rays, count)
    else:
        _place_anywhere(emitter, rays, count)
        _emit_diffusely(rays, count)
    for i in range(count):
        rays[t.WEIGHT + i], rays[t.BAND + i], rays[t.LANE + i] = ONE, ZERO, f32(np.int32(i))
    if len(emitter.band_cdf):
        fill_sobol(rays, t.SPARE, count, sobol, 7, packet, key)
    for edge in emitter.band_cdf:
        for i in range(count):
            rays[t.BAND + i] += ONE if rays[t.SPARE + i] >= edge else ZERO
