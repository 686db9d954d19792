"""Follows rays from an emitter until they are absorbed or have left the scene."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from heatbench.core import Floats
from heatbench.core.compiling import inner, threaded_entry, widen_vectors
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel import vectors as v
from heatbench.radiative_design.kernel.emission import emit
from heatbench.radiative_design.kernel.hits import find_hits
from heatbench.radiative_design.kernel.sampling import fill_random, fill_sobol, mixed
from heatbench.radiative_design.kernel.tables import HALF, ONE, TWO, ZERO, Single, Singles, Vector

f32, index = np.float32, np.uintp

MOST_BOUNCES = 100_000
_WEAK = f32(0.1)


@inner
def _angle(y: Single, x: Single) -> Single:
    """atan2 within 2e-7, by Abramowitz and Stegun's 4.4.49, at a third of the library's cost."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), f32(1e-30))
    square = ratio * ratio
    series = f32(0.0429096138) + square * (square * f32(0.0028662257) - f32(0.0161657367))
    series = f32(0.1065626393) + square * (square * series - f32(0.0752896400))
    series = f32(0.1999355085) + square * (square * series - f32(0.1420889944))
    angle = ratio * (ONE + square * (square * series - f32(0.3333314528)))
    angle = f32(np.pi / 2) - angle if abs(y) > abs(x) else angle
    return np.copysign(f32(np.pi) - angle if x < ZERO else angle, y)


@inner
def _cell_on_shape(shapes: Singles, shape: Any, local: Vector) -> int:
    rows, columns, form = shapes[shape, t.ROWS], shapes[shape, t.COLUMNS], shapes[shape, t.FORM]
    along, across, z = local
    if form != t.RECTANGLE and rows * columns > ONE:
        x, y, low = along, across, shapes[shape, t.LOW]
        along = np.sqrt(x * x + y * y) if form == t.DISC else z
        along = (along - low) / (shapes[shape, t.HIGH] - low)
        if form == t.TROUGH:
            across = HALF + HALF * y / shapes[shape, t.HALF_WIDTH]
        else:
            across = HALF + _angle(y, x) / shapes[shape, t.SPAN]
    row = int(min(max(along * rows, ZERO), rows - ONE))
    column = int(min(max(across * columns, ZERO), columns - ONE))
    return int(shapes[shape, t.FIRST_CELL]) + row * int(columns) + column


@inner
def arrive(world: t.World, hit: int, point: Vector) -> tuple[int, Vector, Vector]:
    """The cell, the normal, and the point put back on the surface."""
    shapes = world.shapes
    if hit >= len(shapes):
        corner, first, second = v.matrix_at(world.triangles, hit - len(shapes), 0)
        normal = v.unit(v.cross(first, second))
        point = v.moved(point, normal, -v.dot(v.minus(point, corner), normal))
        return world.triangle_cells[hit - len(shapes)] + 0, normal, point
    shape: Any = index(hit)
    to_local = v.matrix_at(shapes, shape, t.TO_LOCAL)
    local = v.times(to_local, v.minus(point, v.vector_at(shapes, shape, t.ORIGIN)))
    cell = _cell_on_shape(shapes, shape, local)
    if shapes[shape, t.FORM] <= t.DISC:
        return cell, to_local[2], v.moved(point, to_local[2], -local[2])
    return cell, v.curved_normal(shapes, shape, local), point


@inner
def _deposit(world: t.World, rays: Singles, count: int, tally: Floats, ray_power: float) -> int:
    """Tallies each hit, and moves the rays that go on to the front. Gives their number."""
    escaped, landed = 0.0, 0
    places = rays[t.INDEX : t.INDEX + t.PACKET + 1].view(np.int32)
    for i in range(count):
        has_hit = rays[t.HIT + i] >= ZERO
        escaped += 0.0 if has_hit else float(rays[t.WEIGHT + i])
        places[index(landed)] = i
        landed += int(has_hit)
    tally[-1, t.ABSORBED] += escaped * ray_power
    kept = 0
    for k in range(landed):
        i = places[k]
        way, hit = v.get(rays, t.DX + i), rays[index(t.HIT + i)]
        point = v.moved(v.get(rays, t.X + i), way, rays[index(t.DISTANCE + i)])
        cell, normal, point = arrive(world, int(hit), point)
        weight, band, lane = v.get(rays, t.WEIGHT + i)
        turn, rise, choice = v.get(rays, t.TURN + i)
        optics = world.cell_optics[index(cell)] + int(band)
        absorbs, passes, passes_or_mirrors = v.vector_at(world.optics, optics, t.ABSORBS)
        # Roulette: a weak ray is absorbed whole or not at all, which loses and invents nothing.
        left = weight * (ONE - absorbs)
        is_weak = left < _WEAK
        stake = absorbs if is_weak else ZERO
        left = (ZERO if choice < absorbs else weight) if is_weak else left
        tally[index(cell), t.INCIDENT] += weight * ray_power
        tally[index(cell), t.ABSORBED] += (np.float64(weight) - left) * ray_power
        choice, spread = choice - stake, ONE - stake
        fate = f32(choice < passes * spread) + f32(choice < passes_or_mirrors * spread)
        v.put(rays, t.X + kept, point)
        v.put(rays, t.DX + kept, way)
        v.put(rays, t.NX + kept, normal)
        v.put(rays, t.WEIGHT + kept, (left, band, lane))
        rays[index(t.LEFT + kept)], rays[index(t.FATE + kept)] = hit, fate
        rays[index(t.TURN + kept)], rays[index(t.RISE + kept)] = turn, rise
        is_shape = hit < len(world.shapes)
        rays[index(t.SPARE + kept)] = world.shapes[index(hit), t.OWN_LIFT] if is_shape else t.LIFT
        kept += int(left > ZERO)
    return kept


@inner
def _scatter(rays: Singles, count: int) -> None:
    widen_vectors()
    for i in range(count):
        way, normal, fate = v.get(rays, t.DX + i), v.get(rays, t.NX + i), rays[t.FATE + i]
        approach = v.dot(way, normal)
        is_passed, is_diffused = fate == t.PASSED, fate == t.DIFFUSED
        onward = v.scaled(normal, ONE if (approach > ZERO) == is_passed else -ONE)
        x, y, z = v.moved(way, normal, ZERO if is_passed else -TWO * approach)
        other = v.diffuse_direction(onward, rays[t.TURN + i], rays[t.RISE + i])
        x = other[0] if is_diffused else x
        y = other[1] if is_diffused else y
        z = other[2] if is_diffused else z
        # One Newton step on the length, or rounding would grow with each mirroring.
        v.put(rays, t.DX + i, v.scaled((x, y, z), f32(1.5) - HALF * (x * x + y * y + z * z)))
        v.put(rays, t.X + i, v.moved(v.get(rays, t.X + i), onward, rays[t.SPARE + i]))


def _compile(sources_digest: str) -> Callable[..., bool]:
    # numba's cache watches only this file, but it also keys on what a closure holds.
    @threaded_entry
    def follow(
        world: t.World,
        emitter: t.Emitter,
        scratch: t.Scratch,
        sobol: t.Words,
        key: Any,
        first_ray: int,
        last_ray: int,
        tally: Floats,
    ) -> bool:
        """Adds to `tally`, whose last row is what escapes. `first_ray` starts a packet.

        Gives False if a ray is still going after `MOST_BOUNCES`.
        """
        _ = sources_digest
        rays = scratch.rays
        for first in range(first_ray, last_ray, t.PACKET):
            packet, count = first >> t.PACKET_BITS, min(t.PACKET, last_ray - first)
            emit(emitter, rays, count, sobol, packet, key)
            for bounce in range(MOST_BOUNCES):
                for dimension, row in enumerate((t.TURN, t.RISE, t.CHOICE)):
                    if bounce == 0:
                        fill_sobol(rays, row, count, sobol, 4 + dimension, packet, key)
                    else:
                        fill_random(rays, row, count, mixed(mixed(key, 8 + packet), bounce))
                find_hits(world, scratch, count)
                count = _deposit(world, rays, count, tally, emitter.ray_power)
                if count == 0:
                    break
                _scatter(rays, count)
            if count:
                return False
        return True

    return follow


SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
follow = _compile(hashlib.sha256(SOURCES).hexdigest())
