"""A scene traced with Mitsuba 3, as its particle tracers do: one fused kernel, Embree beneath.

It takes the laid-out geometry from heatbench, and nothing else: the intersections, random numbers,
sampling and cell look-up are Mitsuba's or are written here. Ray weights follow the same rule.
"""

import math
import os
from pathlib import Path

import numpy as np

from heatbench.radiative_design.kernel.tables import DISC, RECTANGLE, REVOLVED
from heatbench.radiative_design.scene.triangle_mesh import Mesh

for _library in Path("/usr/lib").glob("*/libLLVM.so.19*"):  # LLVM 14 and 15 fail on AVX-512
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(_library))

import drjit as dr  # noqa: E402
import mitsuba as mi  # noqa: E402

mi.set_variant("llvm_ad_mono")

WEAK = 0.1


def _is_tube(shape):
    return shape.form == REVOLVED and shape.quadric[1] == 0


def _facets(surface):
    """Corners and cells. Mitsuba has no ring or cap, and triangles are what Embree does best."""
    if isinstance(surface.geometry, Mesh):
        return surface.geometry.corners, np.arange(surface.cell_count)
    (shape,), (rows, columns) = surface.geometry, surface.grid
    finer = 1 if shape.form in (RECTANGLE, DISC) else math.ceil(48 / rows)
    rounder = 1 if shape.form == RECTANGLE else math.ceil(360 / columns)
    grid = shape.grid(rows * finer, columns * rounder)
    a, b, c, d = (
        each.reshape(-1, 3) for each in (grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:])
    )
    cells = np.arange(rows * columns).reshape(rows, columns).repeat(finer, 0).repeat(rounder, 1)
    return np.vstack([np.stack([a, b, c], 1), np.stack([a, c, d], 1)]), np.tile(cells.ravel(), 2)


def _prisms(surface, sides=8):
    """Tubes as prisms of the same perimeter, which emit and shade as much."""
    corners, cells = [], []
    for number, shape in enumerate(surface.geometry):
        grid = shape.grid(1, sides)
        axis = grid[:, :-1].mean(axis=1, keepdims=True)
        grid = axis + (grid - axis) * math.pi / (sides * math.sin(math.pi / sides))
        a, b, c, d = grid[0, :-1], grid[1, :-1], grid[1, 1:], grid[0, 1:]
        corners += [np.stack([a, b, c], 1), np.stack([a, c, d], 1)]
        cells += [number] * 2 * sides
    return np.vstack(corners), np.array(cells)


class Peer:
    """`tubes` is "cylinders" or "prisms": the benchmark takes whichever is quicker."""

    def __init__(self, surfaces, sources, tubes="prisms"):
        corners, cells, shapes, tube_cells, optics, self.cells = [], [], {}, [], [], {}
        for surface in surfaces:
            first = sum(map(len, optics))
            self.cells[surface.name] = slice(first, first + surface.cell_count)
            optics.append(np.repeat(surface.optics[:1], surface.cell_count, axis=0))
            is_tubes = surface.box is not None
            if is_tubes and tubes == "cylinders":
                for number, shape in enumerate(surface.geometry):
                    shapes[f"tube{len(shapes)}"] = {
                        "type": "cylinder",
                        "p0": shape.origin.tolist(),
                        "p1": (shape.origin + shape.high * shape.axes[:, 2]).tolist(),
                        "radius": math.sqrt(-shape.quadric[4]),
                    }
                    tube_cells.append(first + number)
            else:
                facets, own = _prisms(surface) if is_tubes else _facets(surface)
                corners.append(facets)
                cells.append(first + own)
        corners, optics = np.vstack(corners), np.vstack(optics)
        assert not optics[..., 1].any(), "nothing in these scenes transmits"
        mesh = mi.Mesh("all", 3 * len(corners), len(corners))
        parameters = mi.traverse(mesh)
        parameters["vertex_positions"] = mi.Float(corners.astype(np.float32).ravel())
        parameters["faces"] = mi.UInt32(np.arange(3 * len(corners), dtype=np.uint32))
        parameters.update()
        self._scene = mi.load_dict({"type": "scene", "mesh": mesh, **shapes})
        self._mesh, self._has_cylinders = mesh, bool(shapes)
        self._cell_of = mi.UInt32(np.concatenate(cells).astype(np.uint32))
        normals = Mesh(corners).area_vectors / np.maximum(Mesh(corners).areas, 1e-30)[:, None]
        self._normals = mi.Float(normals.astype(np.float32).ravel())
        self._tube_cell = tube_cells[0] if tube_cells else 0
        self.cell_count, self._bands = optics.shape[:2]
        self._absorbs, self._mirrors = (mi.Float(optics[..., n].ravel()) for n in (0, 2))
        self._prepare(sources)

    def _prepare(self, sources):
        """A row for each shape and band that emits: a corner, then three vectors."""
        rows, powers, bands = [], [], []
        self._are_tubes = _is_tube(sources[0].geometry[0])
        for source in sources:
            for shape in source.geometry:
                assert _is_tube(shape) if self._are_tubes else shape.form == RECTANGLE
                radius = math.sqrt(-shape.quadric[4]) * 1.03  # just outside a prism's edges
                axes = shape.axes * ([radius, radius, shape.high] if self._are_tubes else 1)
                for band, power in enumerate(source.band_powers):
                    rows.append(np.append(shape.origin, axes.T))
                    powers.append(power / len(source.geometry))
                    bands.append(band)
        self.power = sum(powers)
        self._rows = mi.Float(np.ravel(rows).astype(np.float32))
        self._band_of = mi.UInt32(np.array(bands, np.uint32))
        self._choice = mi.DiscreteDistribution(np.array(powers, np.float32))

    def _emit(self, sampler):
        row = self._choice.sample(sampler.next_1d())
        corner, u, v, w = (dr.gather(mi.Vector3f, self._rows, 4 * row + n) for n in range(4))
        place = sampler.next_2d()
        if self._are_tubes:
            sine, cosine = dr.sincos(2 * math.pi * place.x)
            outwards = u * cosine + v * sine
            point, normal = corner + outwards + w * place.y, dr.normalize(outwards)
        else:
            point, normal = corner + u * place.x + v * place.y + 1e-5 * w, w
        way = mi.Frame3f(normal).to_world(mi.warp.square_to_cosine_hemisphere(sampler.next_2d()))
        return mi.Point3f(point), way, dr.gather(mi.UInt32, self._band_of, row)

    def batch(self, seed, rays):
        """Each cell's incident power."""
        sampler = mi.load_dict({"type": "independent"})
        sampler.seed(seed, rays)
        tally = dr.zeros(mi.Float, self.cell_count)
        point, way, band = self._emit(sampler)

        def bounce(sampler, point, way, weight):
            ray = mi.Ray3f(point, way)
            hit = self._scene.ray_intersect_preliminary(ray)
            landed = hit.is_valid()
            on_mesh = (
                landed & (hit.shape == mi.ShapePtr(self._mesh)) if self._has_cylinders else landed
            )
            cell = dr.gather(mi.UInt32, self._cell_of, hit.prim_index, on_mesh)
            cell = dr.select(on_mesh, cell, self._tube_cell)  # black, so no normal is needed
            normal = dr.gather(mi.Vector3f, self._normals, hit.prim_index, on_mesh)
            dr.scatter_add(tally, weight, cell, landed)
            absorbs, mirrors = (
                dr.gather(mi.Float, each, cell * self._bands + band)
                for each in (self._absorbs, self._mirrors)
            )
            left = weight * (1 - absorbs)
            left = dr.select(left < WEAK, dr.select(sampler.next_1d() < absorbs, 0, weight), left)
            normal = dr.mulsign(normal, -dr.dot(way, normal))
            diffuse = mi.warp.square_to_cosine_hemisphere(sampler.next_2d())
            onward = dr.select(
                sampler.next_1d() < mirrors,
                way - 2 * dr.dot(way, normal) * normal,
                mi.Frame3f(normal).to_world(diffuse),
            )
            return (
                sampler,
                mi.Point3f(ray(hit.t) + 1e-5 * normal),
                onward,
                dr.select(landed, left, 0),
            )

        state = (sampler, point, way, dr.ones(mi.Float, rays))
        dr.while_loop(state, lambda *state: state[3] > 0, bounce)
        return tally.numpy().astype(float) * self.power / rays
