"""Finds each ray's nearest triangle, going down a mesh's tree four levels at a time."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numba.cpython.unsafe import numbers

from heatbench.core.compiling import inner, widen_vectors
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel import vectors as v
from heatbench.radiative_design.kernel.tables import FAR, ONE, ZERO, Single, Singles, Vector

index = np.uintp
trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)
_TRIANGLE_OVERLAP = np.float32(2e-5)


@inner
def _triangle_distance(triangles: Singles, triangle: int, start: Vector, way: Vector) -> Single:
    """By Möller and Trumbore's method; FAR for a miss."""
    corner, first, second = v.matrix_at(triangles, triangle, 0)
    offset, normal_to_second = v.minus(start, corner), v.cross(way, second)
    scale, normal_to_first = ONE / v.dot(first, normal_to_second), v.cross(offset, first)
    along, across = v.dot(offset, normal_to_second) * scale, v.dot(way, normal_to_first) * scale
    distance = v.dot(second, normal_to_first) * scale
    is_inside = v.least(v.least(along, across), ONE - along - across) >= -_TRIANGLE_OVERLAP
    return distance if is_inside & (distance > ZERO) else FAR


@inner
def _enter_nodes(nodes: Singles, first: int, start: Vector, slowness: Vector, out: Singles) -> int:
    """The distances to a run of boxes, which are tested at once. Gives a bit for each one met."""
    widen_vectors()
    met = np.int32(0)
    for i in range(t.FAN):
        at = index(first + i)
        low = nodes[0, at], nodes[1, at], nodes[2, at]
        entry = v.box_entry(low, (nodes[3, at], nodes[4, at], nodes[5, at]), start, slowness)
        out[i] = entry
        met = np.int32(met | np.int32(np.int32(entry < FAR) << np.int32(i)))
    return met  # type: ignore[return-value]


@inner
def hit_mesh(world: t.World, cluster: int, scratch: t.Scratch, count: int) -> None:
    """For the chosen rays. The nearest box waits on top of the stack."""
    rays, stack, distances = scratch.chosen, scratch.stack, scratch.stack_distance
    nodes, triangles, entries = world.nodes, world.triangles, scratch.chosen[t.SPARE :]
    first, offset = world.clusters[cluster, t.FIRST], world.clusters[cluster, t.FIRST_NODE]
    size, depth = world.clusters[cluster, t.LAST] - first, world.clusters[cluster, t.DEPTH]
    first_leaf, first_fan = 1 << depth, 1 << (depth % t.FAN_BITS)
    for i in range(count):
        start, way = v.get(rays, t.X + i), v.get(rays, t.DX + i)
        slowness = (ONE / way[0], ONE / way[1], ONE / way[2])
        nearest, waiting = rays[t.DISTANCE + i], 1
        stack[0], distances[0] = 0, ZERO
        while waiting:
            waiting -= 1
            node = stack[index(waiting)]
            if distances[index(waiting)] >= nearest:
                continue
            if node >= first_leaf:
                leaf = node - first_leaf
                for each in range(leaf * size >> depth, (leaf + 1) * size >> depth):
                    distance = _triangle_distance(triangles, first + each, start, way)
                    if distance < nearest:
                        nearest, rays[t.HIT + i] = distance, len(world.shapes) + first + each
                continue
            below, fan = (node * t.FAN, t.FAN) if node else (first_fan, first_fan)
            met = _enter_nodes(nodes, offset + below, start, slowness, entries) & ((1 << fan) - 1)
            bottom = waiting
            while met:
                child = trailing_zeros(met)
                met &= met - 1
                entry, place = entries[index(child)], waiting
                while place > bottom and distances[index(place - 1)] < entry:
                    stack[index(place)] = stack[index(place - 1)]
                    distances[index(place)] = distances[index(place - 1)]
                    place -= 1
                stack[index(place)], distances[index(place)] = below + child, entry
                waiting += 1
        rays[t.DISTANCE + i] = nearest
