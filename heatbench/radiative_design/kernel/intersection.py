"""Finds each ray's nearest hit. The outer loop is over shapes, and the inner has no branches."""

import numpy as np

from heatbench.core.compiling import inner, widen_vectors
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel import vectors as v
from heatbench.radiative_design.kernel.mesh_intersection import hit_mesh
from heatbench.radiative_design.kernel.tables import FAR, HALF, ONE, ZERO, Single, Singles, Vector

f32 = np.float32


@inner
def _record_hit(rays: Singles, i: int, is_hit: bool, distance: Single, shape: Single) -> None:
    nearest, hit = rays[t.DISTANCE + i], rays[t.HIT + i]
    is_nearer = is_hit & (distance > ZERO) & (distance < nearest)
    rays[t.DISTANCE + i] = distance if is_nearer else nearest
    rays[t.HIT + i] = shape if is_nearer else hit


@inner
def _hit_rectangle(shapes: Singles, shape: int, rays: Singles, count: int) -> None:
    origin, number = v.vector_at(shapes, shape, t.ORIGIN), f32(shape)
    along, across, normal = v.matrix_at(shapes, shape, t.TO_LOCAL)
    reach_along = HALF + shapes[shape, t.MARGIN] * np.sqrt(v.dot(along, along))
    reach_across = HALF + shapes[shape, t.MARGIN] * np.sqrt(v.dot(across, across))
    widen_vectors()
    for i in range(count):
        start, direction = v.subtract(v.get(rays, t.X + i), origin), v.get(rays, t.DX + i)
        distance = -v.dot(start, normal) / v.dot(direction, normal)
        point = v.advance(start, direction, distance)
        is_along = abs(v.dot(point, along) - HALF) <= reach_along
        is_across = abs(v.dot(point, across) - HALF) <= reach_across
        _record_hit(rays, i, is_along & is_across, distance, number)


@inner
def _in_sector(x: Single, radius_squared: Single, cosine: Single) -> bool:
    """Tests x ≥ radius · cosine without a square root."""
    return x * abs(x) >= cosine * abs(cosine) * radius_squared  # type: ignore[no-any-return]


@inner
def _hit_disc(shapes: Singles, shape: int, rays: Singles, count: int) -> None:
    origin, number = v.vector_at(shapes, shape, t.ORIGIN), f32(shape)
    middle, _, normal = v.matrix_at(shapes, shape, t.TO_LOCAL)
    low = v.maximum(shapes[shape, t.LOW] - shapes[shape, t.MARGIN], ZERO)
    high = shapes[shape, t.HIGH] + shapes[shape, t.MARGIN]
    cosine = shapes[shape, t.SECTOR_COSINE]
    widen_vectors()
    for i in range(count):
        start, direction = v.subtract(v.get(rays, t.X + i), origin), v.get(rays, t.DX + i)
        distance = -v.dot(start, normal) / v.dot(direction, normal)
        point = v.advance(start, direction, distance)
        square = v.dot(point, point)
        is_hit = (square >= low * low) & (square <= high * high)
        is_hit &= _in_sector(v.dot(point, middle), square, cosine)
        _record_hit(rays, i, is_hit, distance, number)


@inner
def _within(point: Vector, low: Single, high: Single, half_width: Single, cosine: Single) -> bool:
    x, y, z = point
    is_between: bool = (z >= low) & (z <= high) & (abs(y) <= half_width)
    return is_between & _in_sector(x, x * x + y * y, cosine)


@inner
def _hit_curved(shapes: Singles, shape: int, rays: Singles, count: int) -> None:
    origin, number = v.vector_at(shapes, shape, t.ORIGIN), f32(shape)
    to_local = v.matrix_at(shapes, shape, t.TO_LOCAL)
    square_x, square_z = shapes[shape, t.SQUARE_X], shapes[shape, t.SQUARE_Z]
    linear_x, linear_z = shapes[shape, t.LINEAR_X], shapes[shape, t.LINEAR_Z]
    constant, cosine = shapes[shape, t.CONSTANT], shapes[shape, t.SECTOR_COSINE]
    low = shapes[shape, t.LOW] - shapes[shape, t.MARGIN]
    high = shapes[shape, t.HIGH] + shapes[shape, t.MARGIN]
    half_width = shapes[shape, t.HALF_WIDTH] + shapes[shape, t.MARGIN]
    widen_vectors()
    for i in range(count):
        start = v.transform(to_local, v.subtract(v.get(rays, t.X + i), origin))
        direction = v.transform(to_local, v.get(rays, t.DX + i))
        # Solving from the nearest approach keeps the precision for a distant, thin tube.
        ahead = -v.dot(start, direction)
        x, y, z = near = v.advance(start, direction, ahead)
        dx, dy, dz = direction
        a = square_x * dx * dx + dy * dy + square_z * dz * dz
        b = (square_x * x + HALF * linear_x) * direction[0] + y * direction[1]
        b += (square_z * z + HALF * linear_z) * direction[2]
        c = (square_x * x + linear_x) * x + y * y + (square_z * z + linear_z) * z + constant
        root = np.sqrt(b * b - a * c)  # NaN for a miss, which then fails every comparison
        q = -b - root if b > ZERO else root - b
        one, other = q / a, c / q
        # On the shape that a ray has just left, the root nearer to its start is that start.
        is_new = rays[t.LAST_HIT + i] != number
        is_one_further = abs(one + ahead) > abs(other + ahead)
        hits_one = _within(v.advance(near, direction, one), low, high, half_width, cosine)
        hits_other = _within(v.advance(near, direction, other), low, high, half_width, cosine)
        hits_one &= (is_new | is_one_further) & (one + ahead > ZERO)
        hits_other &= (is_new | (not is_one_further)) & (other + ahead > ZERO)
        first = v.minimum(one if hits_one else FAR, other if hits_other else FAR)
        _record_hit(rays, i, hits_one | hits_other, first + ahead, number)


@inner
def _hit_tube(shapes: Singles, shape: int, rays: Singles, count: int) -> None:
    """Intersects a whole cylinder, at half the cost of a general quadric."""
    origin, number = v.vector_at(shapes, shape, t.ORIGIN), f32(shape)
    to_local, radius_squared = v.matrix_at(shapes, shape, t.TO_LOCAL), -shapes[shape, t.CONSTANT]
    reach = HALF * shapes[shape, t.HIGH] + shapes[shape, t.MARGIN]
    origin = v.advance(origin, to_local[2], HALF * shapes[shape, t.HIGH])
    widen_vectors()
    for i in range(count):
        x, y, z = v.transform(to_local, v.subtract(v.get(rays, t.X + i), origin))
        dx, dy, dz = v.transform(to_local, v.get(rays, t.DX + i))
        inverse, aside = ONE / (dx * dx + dy * dy), x * dy - y * dx
        middle = -(x * dx + y * dy) * inverse
        half = np.sqrt((radius_squared - aside * aside * inverse) * inverse)
        near, far, is_new = middle - half, middle + half, rays[t.LAST_HIT + i] != number
        hits_near = is_new & (near > ZERO) & (abs(z + near * dz) <= reach)
        hits_far = (is_new | (middle > ZERO)) & (abs(z + far * dz) <= reach)
        _record_hit(rays, i, hits_near | hits_far, near if hits_near else far, number)


@inner
def _is_tube(shapes: Singles, shape: int) -> bool:
    is_straight = shapes[shape, t.FORM] == t.REVOLVED and shapes[shape, t.SQUARE_Z] == ZERO
    return bool(is_straight and shapes[shape, t.SECTOR_COSINE] < -ONE)


@inner
def _hit_shapes(shapes: Singles, first: int, last: int, rays: Singles, count: int) -> None:
    count = (count + 15) & ~15  # whole vectors are quicker than a remainder
    for shape in range(first, last):
        if shapes[shape, t.FORM] == t.RECTANGLE:
            _hit_rectangle(shapes, shape, rays, count)
        elif shapes[shape, t.FORM] == t.DISC:
            _hit_disc(shapes, shape, rays, count)
        elif _is_tube(shapes, shape):
            _hit_tube(shapes, shape, rays, count)
        else:
            _hit_curved(shapes, shape, rays, count)


@inner
def _select_entering(boxes: Singles, cluster: int, scratch: t.Scratch, count: int) -> int:
    """Copies the rays that enter a cluster's box before they hit anything else."""
    rays, chosen = scratch.rays, scratch.chosen
    centre, to_local = v.vector_at(boxes, cluster, t.ORIGIN), v.matrix_at(boxes, cluster, 3)
    widen_vectors()
    for i in range((count + 15) & ~15):
        start = v.transform(to_local, v.subtract(v.get(rays, t.X + i), centre))
        x, y, z = v.transform(to_local, v.get(rays, t.DX + i))
        entry = v.box_entry((-ONE, -ONE, -ONE), (ONE, ONE, ONE), start, (ONE / x, ONE / y, ONE / z))
        rays[t.SPARE + i] = ONE if entry < rays[t.DISTANCE + i] else ZERO
    marks, total = rays[t.SPARE : t.SPARE + t.PACKET].view(np.int32), 0
    places = chosen[t.INDEX : t.INDEX + t.PACKET + 1].view(np.int32)
    for block in range(0, count, 16):
        any_marked = 0
        for i in range(16):
            any_marked |= marks[np.uintp(block + i)]
        if any_marked:
            for i in range(block, min(block + 16, count)):
                places[np.uintp(total)] = i
                total += int(marks[np.uintp(i)] != 0)
    for k in range(total):
        source = places[k]
        v.put(chosen, t.X + k, v.get(rays, t.X + source))
        v.put(chosen, t.DX + k, v.get(rays, t.DX + source))
        v.put(chosen, t.DISTANCE + k, v.get(rays, t.DISTANCE + source))  # with HIT and LAST_HIT
    return total


@inner
def find_hits(world: t.World, scratch: t.Scratch, count: int) -> None:
    """Sets each ray's DISTANCE and HIT to its nearest intersection, or to FAR and NO_SHAPE."""
    rays, chosen = scratch.rays, scratch.chosen
    for i in range(count):
        rays[t.DISTANCE + i], rays[t.HIT + i] = FAR, t.NO_SHAPE
    _hit_shapes(world.shapes, np.intp(0), world.unclustered, rays, count)  # type: ignore[arg-type]
    places = chosen[t.INDEX : t.INDEX + t.PACKET].view(np.int32)
    for cluster in range(len(world.clusters)):
        total = _select_entering(world.cluster_boxes, cluster, scratch, count)
        if world.clusters[cluster, t.DEPTH] != t.NO_TREE:
            hit_mesh(world, cluster, scratch, total)
        elif total:
            first, last = world.clusters[cluster, t.FIRST], world.clusters[cluster, t.LAST]
            _hit_shapes(world.shapes, int(first) + 0, int(last) + 0, chosen, total)
        for k in range(total):
            rays[np.uintp(t.DISTANCE + places[k])] = chosen[t.DISTANCE + k]
            rays[np.uintp(t.HIT + places[k])] = chosen[t.HIT + k]
