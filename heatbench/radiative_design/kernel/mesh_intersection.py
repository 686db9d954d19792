"""Finds each ray's nearest triangle. It descends a mesh's hierarchy four levels at a time."""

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
def _triangle_distance(
    triangles: Singles, triangle: int, start: Vector, direction: Vector
) -> Single:
    """Returns the distance to a triangle, or FAR, by the method of Möller and Trumbore (1997)."""
    corner, first, second = v.matrix_at(triangles, triangle, 0)
    offset, normal_to_second = v.subtract(start, corner), v.cross(direction, second)
    scale, normal_to_first = ONE / v.dot(first, normal_to_second), v.cross(offset, first)
    along = v.dot(offset, normal_to_second) * scale
    across = v.dot(direction, normal_to_first) * scale
    distance = v.dot(second, normal_to_first) * scale
    is_inside = v.minimum(v.minimum(along, across), ONE - along - across) >= -_TRIANGLE_OVERLAP
    return distance if is_inside & (distance > ZERO) else FAR


@inner
def _enter_nodes(nodes: Singles, first: int, start: Vector, inverse: Vector, out: Singles) -> int:
    """Writes the entry distances of consecutive boxes, and returns a bit for each that is hit."""
    widen_vectors()
    met = np.int32(0)
    for i in range(t.FAN):
        at = index(first + i)
        low = nodes[0, at], nodes[1, at], nodes[2, at]
        entry = v.box_entry(low, (nodes[3, at], nodes[4, at], nodes[5, at]), start, inverse)
        out[i] = entry
        met = np.int32(met | np.int32(np.int32(entry < FAR) << np.int32(i)))
    return met  # type: ignore[return-value]


@inner
def hit_mesh(world: t.World, cluster: int, scratch: t.Scratch, count: int) -> None:
    """Intersects the chosen rays with one mesh. The nearest box is always on top of the stack."""
    rays, stack, distances = scratch.chosen, scratch.stack, scratch.stack_distance
    nodes, triangles, entries = world.nodes, world.triangles, scratch.chosen[t.SPARE :]
    first, offset = world.clusters[cluster, t.FIRST], world.clusters[cluster, t.FIRST_NODE]
    size, depth = world.clusters[cluster, t.LAST] - first, world.clusters[cluster, t.DEPTH]
    first_leaf, first_fan = 1 << depth, 1 << (depth % t.FAN_BITS)
    for i in range(count):
        start, direction = v.get(rays, t.X + i), v.get(rays, t.DX + i)
        inverse = (ONE / direction[0], ONE / direction[1], ONE / direction[2])
        nearest, stack_size = rays[t.DISTANCE + i], 1
        stack[0], distances[0] = 0, ZERO
        while stack_size:
            stack_size -= 1
            node = stack[index(stack_size)]
            if distances[index(stack_size)] >= nearest:
                continue
            if node >= first_leaf:
                leaf = node - first_leaf
                for each in range(leaf * size >> depth, (leaf + 1) * size >> depth):
                    distance = _triangle_distance(triangles, first + each, start, direction)
                    if distance < nearest:
                        nearest, rays[t.HIT + i] = distance, len(world.shapes) + first + each
                continue
            below, fan = (node * t.FAN, t.FAN) if node else (first_fan, first_fan)
            met = _enter_nodes(nodes, offset + below, start, inverse, entries) & ((1 << fan) - 1)
            bottom = stack_size
            while met:
                child = trailing_zeros(met)
                met &= met - 1
                entry, place = entries[index(child)], stack_size
                while place > bottom and distances[index(place - 1)] < entry:
                    stack[index(place)] = stack[index(place - 1)]
                    distances[index(place)] = distances[index(place - 1)]
                    place -= 1
                stack[index(place)], distances[index(place)] = below + child, entry
                stack_size += 1
        rays[t.DISTANCE + i] = nearest
