"""Converts surfaces and sources to the tables that the compiled kernel reads."""

import math
from collections.abc import Sequence

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import FULL_TURN, Box, Mesh, Shape, Source, Surface

_BOX_SLACK = 2e-6


def extent_of(surfaces: Sequence[Surface]) -> Floats:
    """Returns the low and the high corner of the box around all the surfaces, in metres."""
    corners = np.vstack([surface.extent for surface in surfaces])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


class PackedScene:
    """The surfaces as kernel tables, scaled to about ±1 for the best use of single precision.

    `extent` holds the corners of the box that is scaled so. By default it is the surfaces' own.
    """

    def __init__(self, surfaces: Sequence[Surface], extent: Floats | None = None) -> None:
        extent = extent_of(surfaces) if extent is None else extent
        self.centre, self.size = extent.mean(axis=0), float(np.ptp(extent, axis=0).max()) / 2
        ends = np.cumsum([0, *(surface.cell_count for surface in surfaces)]).tolist()
        self.cells = {each.name: slice(*ends[n : n + 2]) for n, each in enumerate(surfaces)}
        self.cell_count: int = ends[-1]
        shapes: list[Shape] = []
        grids: list[tuple[int, int, int]] = []
        clusters, boxes, unclustered = [], [], 0
        for surface in sorted(surfaces, key=lambda each: each.box is not None):
            if isinstance(surface.geometry, Mesh):
                continue
            first = len(shapes)
            shapes += surface.geometry
            cells = self.cells[surface.name]
            starts = range(cells.start, cells.stop, math.prod(surface.grid))
            grids += [(start, *surface.grid) for start in starts]
            if surface.box is None:
                unclustered = len(shapes)
            else:
                clusters.append((first, len(shapes), 0, t.NO_TREE))
                boxes.append(self._box_row(surface.box))
        nodes, triangles, triangle_cells = [np.empty((0, 6))], [np.empty((0, 9))], [np.empty(0)]
        for surface in surfaces:
            if isinstance(mesh := surface.geometry, Mesh):
                tree, first = mesh.tree, sum(map(len, triangles))
                clusters.append((first, first + len(tree.order), sum(map(len, nodes)), tree.depth))
                low, high = surface.extent
                boxes.append(self._box_row(Box((low + high) / 2, np.eye(3), (high - low) / 2)))
                slack = [[-_BOX_SLACK], [_BOX_SLACK]]
                nodes.append(np.zeros((1, 6)))
                nodes.append((self.scaled(tree.boxes.reshape(-1, 2, 3)) + slack).reshape(-1, 6))
                triangles.append(self._corner_and_edges(mesh)[tree.order].reshape(-1, 9))
                triangle_cells.append(self.cells[surface.name].start + tree.order)
        self._number_of = {shape: number for number, shape in enumerate(shapes)}
        self._rows = self._shape_rows(shapes)
        self._rows[:, t.FIRST_CELL : t.COLUMNS + 1] = np.reshape(grids, (-1, 3))
        self._rows[:, t.SHAPE_ID] = np.arange(len(shapes))
        self.world = t.World(
            self._rows,
            unclustered,
            np.array(clusters, np.int32).reshape(-1, 4),
            np.array(boxes, np.float32).reshape(-1, 12),
            np.ascontiguousarray(np.vstack([*nodes, np.zeros((t.FAN, 6))]).T, np.float32),
            np.vstack(triangles).astype(np.float32),
            np.concatenate(triangle_cells).astype(np.int32),
            *_optics_tables(surfaces),
        )

    def emitter(self, source: Source) -> t.Emitter:
        """Returns the kernel's form of a source. `ray_power` is the source's whole power, in W."""
        if isinstance(source.geometry, Mesh):
            rows, areas = self._triangle_rows(source.geometry), source.geometry.areas
        else:
            own = [self._number_of.get(shape, -1) for shape in source.geometry]
            rows = self._shape_rows(source.geometry) if -1 in own else self._rows[own]
            are_alike = len({_size_of(shape) for shape in source.geometry}) == 1
            areas = np.array([1 if are_alike else s.cell_areas(1, 1)[0] for s in source.geometry])
        area_cdf = np.append(0, np.cumsum(areas)) / np.cumsum(areas)[-1]
        band_cdf = np.cumsum(source.band_powers)[:-1] / source.power
        bands = band_cdf.astype(np.float32)
        return t.Emitter(rows, area_cdf, bands, source.power, _is_tube_row(rows))

    def scaled(self, points: Floats) -> Floats:
        """Transforms points from metres to the kernel's coordinates."""
        return np.asarray((points - self.centre) / self.size)

    def _box_row(self, box: Box) -> Floats:
        to_local = box.axes.T / (box.half[:, None] / self.size + _BOX_SLACK)
        return np.append(self.scaled(box.centre), to_local)

    def _corner_and_edges(self, mesh: Mesh) -> Floats:
        corners = self.scaled(mesh.corners)
        corners[:, 1:] -= corners[:, :1]
        return corners

    def _triangle_rows(self, mesh: Mesh) -> t.Singles:
        rows = np.zeros((len(mesh.corners), t.SHAPE_SIZE), np.float32)
        corner, first, second = np.moveaxis(self._corner_and_edges(mesh), 1, 0)
        normal = mesh.area_vectors / mesh.areas[:, None]
        rows[:, : t.TO_LOCAL], rows[:, t.TO_LOCAL + 6 : t.TO_WORLD] = corner, normal
        rows[:, t.TO_WORLD : t.SQUARE_X] = np.stack([first, second, normal], -1).reshape(-1, 9)
        rows[:, t.FORM], rows[:, t.SHAPE_ID] = t.TRIANGLE, t.NO_SHAPE
        rows[:, t.OFFSET] = t.DEFAULT_OFFSET
        return rows

    def _shape_rows(self, shapes: Sequence[Shape]) -> t.Singles:
        rows = np.zeros((len(shapes), t.SHAPE_SIZE))
        numbers = [
            (*each.quadric, each.low, each.high, each.span, each.half_width, each.front, each.form)
            for each in shapes
        ]
        length_powers = np.array([0, 0, 1, 1, 2, 1, 1, 0, 1, 0, 0])
        rows[:, t.SQUARE_X : t.FORM + 1] = np.reshape(numbers, (-1, 11)) / self.size**length_powers
        axes = np.array([each.axes for each in shapes], dtype=float).reshape(-1, 3, 3)
        axes[rows[:, t.FORM] == t.RECTANGLE, :, :2] /= self.size
        rows[:, : t.TO_LOCAL] = self.scaled(np.reshape([each.origin for each in shapes], (-1, 3)))
        rows[:, t.TO_LOCAL : t.TO_WORLD] = np.linalg.inv(axes).reshape(-1, 9)
        rows[:, t.TO_WORLD : t.SQUARE_X] = axes.reshape(-1, 9)
        span = rows[:, t.SPAN]
        rows[:, t.SECTOR_COSINE] = np.where(span < FULL_TURN, np.cos(span / 2), -2)
        rows[:, t.SHAPE_ID] = t.NO_SHAPE
        rows[:, t.OFFSET], rows[:, t.MARGIN] = _margins(rows, axes)
        return rows.astype(np.float32)


def _margins(rows: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Returns each shape's ray offset and edge margin, in proportion to its own rounding error."""
    is_flat, is_rectangle = rows[:, t.FORM] <= t.DISC, rows[:, t.FORM] == t.RECTANGLE
    size = abs(rows[:, [t.LOW, t.HIGH]]).max(axis=1) + np.sqrt(abs(rows[:, t.CONSTANT]))
    edges = abs(axes[..., :2]).sum(axis=2) * np.where(is_rectangle, 1, size)[:, None]
    reach = abs(rows[:, : t.TO_LOCAL]) + np.where(is_flat[:, None], edges, size[:, None])
    # Only rounding along a flat shape's normal can put a ray on its wrong side.
    across = np.where(is_flat, (reach * abs(axes[..., 2])).sum(axis=1), reach.max(axis=1))
    offset, overlap = np.clip([10 * across, 10 * reach.max(axis=1)], 1e-3, 1)
    return t.DEFAULT_OFFSET * offset, t.DEFAULT_MARGIN * overlap


def _is_tube_row(rows: t.Singles) -> bool:
    first = rows[0]
    is_whole = first[t.FORM] == t.REVOLVED and first[t.SECTOR_COSINE] < -1
    if not (is_whole and first[t.SQUARE_Z] == 0 and first[t.FRONT] > 0):
        return False
    are_alike = (rows[:, t.TO_LOCAL : t.FIRST_CELL] == first[t.TO_LOCAL : t.FIRST_CELL]).all()
    are_consecutive = first[t.SHAPE_ID] == t.NO_SHAPE or (np.diff(rows[:, t.SHAPE_ID]) == 1).all()
    unevenness = abs(np.diff(rows[:, : t.TO_LOCAL], 2, axis=0)).max(initial=0)
    return bool(are_alike and are_consecutive and unevenness < 3e-7)


def _size_of(shape: Shape) -> object:
    """Returns a key that is equal only for shapes of equal area, such as the tubes of a panel."""
    if shape.form == t.RECTANGLE:
        return shape
    return shape.form, shape.low, shape.high, shape.quadric, shape.span, shape.half_width


def _optics_tables(surfaces: Sequence[Surface]) -> tuple[t.Integers, t.Singles]:
    """Returns each cell's first row in the optics table, and that table, with a row per band."""
    first_rows, finishes = [], 0
    for surface in surfaces:
        finish = np.zeros(surface.cell_count) if surface.finish is None else surface.finish
        first_rows.append((finishes + finish) * surface.optics.shape[1])
        finishes += len(surface.optics)
    absorbs, transmits, specular = np.vstack([s.optics for s in surfaces]).reshape(-1, 3).T
    passes = np.minimum(transmits / np.maximum(1 - absorbs, 1e-12), 1)
    table = np.column_stack([absorbs, passes, passes + (1 - passes) * specular])
    return np.concatenate(first_rows).astype(np.int32), np.ascontiguousarray(table, np.float32)
