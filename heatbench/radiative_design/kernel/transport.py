"""Traces rays from an emitter until they are absorbed or leave the scene."""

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
from heatbench.radiative_design.kernel.intersection import find_hits
from heatbench.radiative_design.kernel.sampling import fill_random, fill_sobol, hash_key
from heatbench.radiative_design.kernel.tables import HALF, ONE, TWO, ZERO, Single, Singles, Vector

f32, index = np.float32, np.uintp

MAX_BOUNCES = 100_000
_ROULETTE_WEIGHT = f32(0.1)


@inner
def _atan2(y: Single, x: Single) -> Single:
    """Computes atan2 within 2e-7 rad, by formula 4.4.49 of Abramowitz and Stegun (1964)."""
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
            across = HALF + _atan2(y, x) / shapes[shape, t.SPAN]
    row = int(min(max(along * rows, ZERO), rows - ONE))
    column = int(min(max(across * columns, ZERO), columns - ONE))
    return int(shapes[shape, t.FIRST_CELL]) + row * int(columns) + column


@inner
def surface_point(world: t.World, hit: int, point: Vector) -> tuple[int, Vector, Vector]:
    """Returns a hit's cell, its normal, and its point projected back onto the surface."""
    shapes = world.shapes
    if hit >= len(shapes):
        corner, first, second = v.matrix_at(world.triangles, hit - len(shapes), 0)
        normal = v.unit(v.cross(first, second))
        point = v.advance(point, normal, -v.dot(v.subtract(point, corner), normal))
        return world.triangle_cells[hit - len(shapes)] + 0, normal, point
    shape: Any = index(hit)
    to_local = v.matrix_at(shapes, shape, t.TO_LOCAL)
    local = v.transform(to_local, v.subtract(point, v.vector_at(shapes, shape, t.ORIGIN)))
    cell = _cell_on_shape(shapes, shape, local)
    if shapes[shape, t.FORM] <= t.DISC:
        return cell, to_local[2], v.advance(point, to_local[2], -local[2])
    return cell, v.curved_normal(shapes, shape, local), point


@inner
def _deposit(world: t.World, rays: Singles, count: int, tally: Floats, ray_power: float) -> int:
    """Tallies each hit, moves the surviving rays to the front, and returns their number."""
    escaped, hit_count = 0.0, 0
    places = rays[t.INDEX : t.INDEX + t.PACKET + 1].view(np.int32)
    for i in range(count):
        has_hit = rays[t.HIT + i] >= ZERO
        escaped += 0.0 if has_hit else float(rays[t.WEIGHT + i])
        places[index(hit_count)] = i
        hit_count += int(has_hit)
    tally[-1, t.ABSORBED] += escaped * ray_power
    kept = 0
    for k in range(hit_count):
        i = places[k]
        direction, hit = v.get(rays, t.DX + i), rays[index(t.HIT + i)]
        point = v.advance(v.get(rays, t.X + i), direction, rays[index(t.DISTANCE + i)])
        cell, normal, point = surface_point(world, int(hit), point)
        weight, band, lane = v.get(rays, t.WEIGHT + i)
        azimuth, polar, choice = v.get(rays, t.AZIMUTH + i)
        optics = world.cell_optics[index(cell)] + int(band)
        absorbs, transmits, not_diffuse = v.vector_at(world.optics, optics, t.ABSORPTIVITY)
        # Russian roulette: a weak ray is absorbed whole or not at all, which conserves energy.
        left = weight * (ONE - absorbs)
        plays_roulette = left < _ROULETTE_WEIGHT
        stake = absorbs if plays_roulette else ZERO
        left = (ZERO if choice < absorbs else weight) if plays_roulette else left
        tally[index(cell), t.INCIDENT] += weight * ray_power
        tally[index(cell), t.ABSORBED] += (np.float64(weight) - left) * ray_power
        choice, spread = choice - stake, ONE - stake
        event = f32(choice < transmits * spread) + f32(choice < not_diffuse * spread)
        v.put(rays, t.X + kept, point)
        v.put(rays, t.DX + kept, direction)
        v.put(rays, t.NX + kept, normal)
        v.put(rays, t.WEIGHT + kept, (left, band, lane))
        rays[index(t.LAST_HIT + kept)], rays[index(t.EVENT + kept)] = hit, event
        rays[index(t.AZIMUTH + kept)], rays[index(t.POLAR + kept)] = azimuth, polar
        is_shape = hit < len(world.shapes)
        offset = world.shapes[index(hit), t.OFFSET] if is_shape else t.DEFAULT_OFFSET
        rays[index(t.SPARE + kept)] = offset
        kept += int(left > ZERO)
    return kept


@inner
def _scatter(rays: Singles, count: int) -> None:
    widen_vectors()
    for i in range(count):
        direction, normal, event = v.get(rays, t.DX + i), v.get(rays, t.NX + i), rays[t.EVENT + i]
        cosine = v.dot(direction, normal)
        is_transmitted, is_diffuse = event == t.TRANSMITTED, event == t.DIFFUSE
        onward = v.scaled(normal, ONE if (cosine > ZERO) == is_transmitted else -ONE)
        x, y, z = v.advance(direction, normal, ZERO if is_transmitted else -TWO * cosine)
        other = v.diffuse_direction(onward, rays[t.AZIMUTH + i], rays[t.POLAR + i])
        x = other[0] if is_diffuse else x
        y = other[1] if is_diffuse else y
        z = other[2] if is_diffuse else z
        # One Newton step on the length, or rounding would grow with each reflection.
        v.put(rays, t.DX + i, v.scaled((x, y, z), f32(1.5) - HALF * (x * x + y * y + z * z)))
        v.put(rays, t.X + i, v.advance(v.get(rays, t.X + i), onward, rays[t.SPARE + i]))


def _compile(sources_digest: str) -> Callable[..., bool]:
    # numba's cache watches only this file, but it also keys on what a closure holds.
    @threaded_entry
    def trace_rays(
        world: t.World,
        emitter: t.Emitter,
        scratch: t.Scratch,
        sobol: t.Words,
        key: Any,
        first_ray: int,
        last_ray: int,
        tally: Floats,
    ) -> bool:
        """Adds the rays' power to `tally`, whose last row is what escapes.

        `first_ray` must start a packet. Returns False if a ray survives `MAX_BOUNCES` bounces.
        """
        _ = sources_digest
        rays = scratch.rays
        for first in range(first_ray, last_ray, t.PACKET):
            packet, count = first >> t.PACKET_BITS, min(t.PACKET, last_ray - first)
            emit(emitter, rays, count, sobol, packet, key)
            for bounce in range(MAX_BOUNCES):
                for dimension, row in enumerate((t.AZIMUTH, t.POLAR, t.CHOICE)):
                    if bounce == 0:
                        fill_sobol(rays, row, count, sobol, 4 + dimension, packet, key)
                    else:
                        fill_random(rays, row, count, hash_key(hash_key(key, 8 + packet), bounce))
                find_hits(world, scratch, count)
                count = _deposit(world, rays, count, tally, emitter.ray_power)
                if count == 0:
                    break
                _scatter(rays, count)
            if count:
                return False
        return True

    return trace_rays


SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
trace_rays = _compile(hashlib.sha256(SOURCES).hexdigest())
