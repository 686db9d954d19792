"""Meshes that have nodes at the sensors and are refined around them."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.thermal.body import ROUNDING, Body
from heatbench.thermal.grid import CONTACT, Grid
from heatbench.thermal.materials import Layer, knots_of, values_at
from heatbench.thermal.shell import Patch, Rectangle, Surface

_FEWEST_CELLS_ALONG = 12
_CELLS_PER_DIFFUSION_LENGTH = 5
_SHORTEST_CELL_ALONG = 1 / 400  # of the face
_GROWTH_ALONG = 0.5
_CELLS_PER_STRETCH = 2.5
_RESPONSE_SHARE = 0.01  # of the duration
_NEAREST_NODES, _NEAREST_SHELL_NODES = 0.1, 0.5  # of a cell
_MOST_COARSE_NODES = 800  # on the face of a shell
_NUDGE = 1e-6
_SAMPLES = 200
_WORST_CONDITION = 300.0


def focused_grid(
    body: Body, duration: float, sensors: Floats, kinks: Floats, splits: tuple[int, int]
) -> Grid:
    """A coarse grid, each cell of which is split so many times along and through.

    `sensors` holds x and depth in its columns, and `kinks` the x at which the load bends.
    On a shell a position is a point, so `sensors` has four columns. `kinks` is not used there.
    """
    z, cell_layer = _rows(body, duration, sensors[:, -1], splits[1])
    if body.is_shell:
        surface = _focused_surface(body, duration, sensors[:, :3], splits[0])
        return Grid(surface.points, z, surface.size, False, cell_layer, surface)
    x = np.zeros(1)
    if body.extent:
        finest = _finest_cell(body, body.extent, duration)
        cell_size = _around(sensors[:, 0], body.extent, finest, body.periodic)
        x = _graded(0.0, body.extent, [*sensors[:, 0], *kinks], cell_size, splits[0])
    return Grid(x[:-1] if body.periodic else x, z, body.extent, body.periodic, cell_layer)


class Stencils:
    """Quadratic interpolation to each sensor, from three nodes each way in the sensor's layer."""

    def __init__(self, grid: Grid, points: Floats) -> None:
        columns, along = zip(*(_three_columns(grid, x) for x in points[:, 0]), strict=True)
        rows = np.array([_three_rows(grid, depth) for depth in points[:, 1]])
        nodes = grid.nodes[np.array(columns)[:, :, None], rows[:, None, :]]
        self.nodes: Indices = nodes.reshape(len(points), -1)
        self._offsets = np.array(along) - points[:, :1], grid.z[rows] - points[:, 1:]

    def weights(self, shifts: Floats) -> tuple[Floats, Floats, Floats]:
        """For the points moved by `shifts`: the reading's weights, and its slopes' in x and z."""
        along, by_x = _lagrange(self._offsets[0], shifts[:, 0])
        down, by_z = _lagrange(self._offsets[1], shifts[:, 1])

        def product(first: Floats, second: Floats) -> Floats:
            return (first[:, :, None] * second[:, None, :]).reshape(self.nodes.shape)

        return product(along, down), product(by_x, down), product(along, by_z)


class ShellStencils:
    """The same on a shell: along the face, a quadratic is fitted round the nearest node."""

    def __init__(self, grid: Grid, points: Floats) -> None:
        """`points` holds x, y and z of the point on the face, and the depth."""
        assert grid.surface is not None
        fits = [_quadratic_fit(grid.surface, point) for point in points[:, :3]]
        width = max(len(columns) for columns, _, _ in fits)
        columns = np.array([np.pad(each, (0, width - len(each)), "edge") for each, _, _ in fits])
        self._fits = np.array([np.pad(it, [(0, 0), (0, width - it.shape[1])]) for _, it, _ in fits])
        rows = np.array([_three_rows(grid, depth) for depth in points[:, 3]])
        self.nodes: Indices = grid.nodes[columns[:, :, None], rows[:, None]].reshape(len(rows), -1)
        self._places, self._depths = np.array([at for *_, at in fits]), grid.z[rows] - points[:, 3:]

    def weights(self, shifts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Returns the weights of the reading, and of its slopes in the tensor's x, y and z.

        `shifts` moves each point by so many metres in those three directions.
        """
        x, y = (self._places + shifts[:, :2]).T
        zero, one = 0 * x, 1 + 0 * x
        terms = [
            [one, x, y, x * x, x * y, y * y],
            [zero, one, zero, 2 * x, y, zero],
            [zero, zero, one, zero, x, 2 * y],
        ]
        along, by_x, by_y = np.einsum("ktp,ptn->kpn", terms, self._fits)
        down, by_z = _lagrange(self._depths, shifts[:, 2])
        reading, *slopes = (
            (first[:, :, None] * second[:, None, :]).reshape(self.nodes.shape)
            for first, second in ((along, down), (by_x, down), (by_y, down), (along, by_z))
        )
        return reading, slopes[0], slopes[1], slopes[2]


def _quadratic_fit(surface: Surface, point: Floats) -> tuple[Indices, Floats, Floats]:
    """Nodes, the matrix from their values to a quadratic's terms, and the point's own x and y."""
    centre, cells = surface.nearest(point).nodes[0], surface.cells
    axes = np.vstack(surface.axes(surface.normals[[centre]])).T
    around = np.array([centre])
    for _ in range(3):  # on the rim, the nearest neighbours do not determine a quadratic
        around = np.setdiff1d(cells[np.isin(cells, [centre, *around]).any(axis=1)], [centre])
        x, y = ((surface.points[around] - surface.points[centre]) @ axes).T
        terms = np.column_stack([x, y, x * x, x * y, y * y])
        sizes = np.linalg.norm(np.column_stack([x, y]), axis=0)
        scale = np.array([*sizes, sizes[0] ** 2, sizes.prod(), sizes[1] ** 2])
        weights = 1 / np.hypot(x / sizes[0], y / sizes[1]).clip(min=1e-3) ** 3
        design = terms / scale * weights[:, None]
        if len(around) > 5 and np.linalg.cond(design) < _WORST_CONDITION:
            break
    fit = np.linalg.pinv(design, rcond=1 / _WORST_CONDITION) * weights / scale[:, None]
    matrix = np.block([[np.ones(1), np.zeros(len(around))], [-fit.sum(axis=1, keepdims=True), fit]])
    return np.append(centre, around), matrix, (point - surface.points[centre]) @ axes


def _focused_surface(body: Body, duration: float, sensors: Floats, split: int) -> Surface:
    geometry, fibre = body.geometry, body.surface.fibre
    if not isinstance(geometry, Patch):
        # Subdividing the coarse triangles would keep their error in the shape of the face.
        return geometry.mesh((geometry.usual_cells[0] // 2 * split**2,), fibre)
    places = np.array([geometry.coordinates_of(point) for point in sensors])
    ends = np.array([each.end for each in geometry.coordinates])
    # The length in m of a unit of each coordinate at each sensor. An angle has none on the axis.
    here, nudges = geometry.place(*places.T)[0], np.diag(_NUDGE * ends)
    moved = [geometry.place(*(places + nudge).T)[0] - here for nudge in nudges]
    lengths = np.linalg.norm(moved, axis=-1).T / (_NUDGE * ends)
    is_closed = not isinstance(geometry, Rectangle) and math.isclose(ends[1], math.tau)

    def lines(finest: float, parts: int) -> list[Floats]:
        found = []
        for axis, (end, own) in enumerate(zip(ends, lengths.T, strict=True)):
            foci = places[own * end > finest, axis] if axis else places[:, axis]
            size = finest / max(own.max(), finest / end)
            cell_size = _around(foci, end, size, periodic=is_closed and axis == 1)
            found.append(_graded(0.0, end, foci, cell_size, parts, _NEAREST_SHELL_NODES))
        return found

    finest = _finest_cell(body, body.extent, duration)
    while math.prod(map(len, lines(finest, 1))) > _MOST_COARSE_NODES and finest < body.extent:
        finest *= 1.2
    first, second = lines(finest, split)
    return geometry.mesh_through(first, second, fibre)


def _lagrange(nodes: Floats, at: Floats) -> tuple[Floats, Floats]:
    if nodes.shape[1] == 1:
        return np.ones_like(nodes), np.zeros_like(nodes)
    second, third = np.roll(nodes, 1, axis=1), np.roll(nodes, 2, axis=1)
    scale = (nodes - second) * (nodes - third)
    from_second, from_third = at[:, None] - second, at[:, None] - third
    return from_second * from_third / scale, (from_second + from_third) / scale


def _three_columns(grid: Grid, x: float) -> tuple[Indices, Floats]:
    count = len(grid.x)
    if count == 1:
        return np.zeros(1, np.intp), np.zeros(1)
    if not grid.periodic:
        columns = _nearest_three(grid.x, x)
        return columns, grid.x[columns]
    unrolled = np.concatenate([grid.x + turn * grid.extent for turn in (-1, 0, 1)])
    columns = _nearest_three(unrolled, x)
    return columns % count, unrolled[columns]


def _three_rows(grid: Grid, depth: float) -> Indices:
    cell = max(int(np.searchsorted(grid.z, depth - ROUNDING * grid.z[-1])) - 1, 0)
    cells = np.flatnonzero(grid.cell_layer == grid.cell_layer[cell])
    rows: Indices = cells[0] + _nearest_three(grid.z[cells[0] : cells[-1] + 2], depth)
    return rows


def _nearest_three(nodes: Floats, at: float) -> Indices:
    middle = min(max(int(np.argmin(abs(nodes - at))), 1), len(nodes) - 2)
    return np.arange(middle - 1, middle + 2)


def _diffusivity(layer: Layer, component: int) -> float:
    properties = (layer.density, layer.specific_heat, layer.tensor[component])
    density, heat, conductivity = (values_at(each, knots_of(properties)) for each in properties)
    return float(np.median(conductivity / (density * heat)))


def _finest_cell(body: Body, extent: float, duration: float) -> float:
    reach = math.sqrt(max(_diffusivity(layer, 0) for layer in body.layers) * duration)
    return max(reach / _CELLS_PER_DIFFUSION_LENGTH, extent * _SHORTEST_CELL_ALONG)


def _around(
    foci: Floats, extent: float, finest: float, periodic: bool
) -> Callable[[Floats], Floats]:
    """Returns the cell size as a function of the position. It grows away from the foci."""
    if periodic:
        foci = np.concatenate([foci + turn * extent for turn in (-1, 0, 1)])

    def cell_size(x: Floats) -> Floats:
        size: Floats = finest + _GROWTH_ALONG * abs(x[:, None] - foci).min(axis=1, initial=extent)
        return np.minimum(size, extent / _FEWEST_CELLS_ALONG)

    return cell_size


def _rows(body: Body, duration: float, depths: Floats, split: int) -> tuple[Floats, Indices]:
    """As in the default grid, cells grow with the depth counted in diffusion lengths."""
    lengths = [
        math.sqrt(_diffusivity(each, 1) * duration * _RESPONSE_SHARE) for each in body.layers
    ]
    tops = body.layer_edges
    counted = np.concatenate([[0.0], np.cumsum(np.diff(tops) / lengths)])
    z, cell_layer = [0.0], []
    for index, layer in enumerate(body.layers):

        def cell_size(depth: Floats, length: float = lengths[index]) -> Floats:
            stretch = 1 / (1 + np.interp(depth, tops, counted)) + 1 / counted[-1]
            return np.asarray(length / (_CELLS_PER_STRETCH * stretch))

        if layer.contact_resistance:
            z.append(z[-1])
            cell_layer.append(CONTACT)
        rows = _graded(tops[index], tops[index + 1], depths, cell_size, split)[1:]
        z.extend(rows)
        cell_layer.extend([index] * len(rows))
    return np.array(z), np.array(cell_layer)


def _graded(
    start: float,
    end: float,
    wanted: Iterable[float],
    cell_size: Callable[[Floats], Floats],
    split: int,
    nearest: float = _NEAREST_NODES,
) -> Floats:
    """Nodes from start to end, and at each wanted place that is not next to an earlier one."""
    fixed = [start, end]
    for place in wanted:
        room = nearest * min(cell_size(np.array([place]))[0], end - start)
        if start < place < end and min(abs(place - other) for other in fixed) > room:
            fixed.append(place)
    nodes = [np.array([start])]
    for left, right in pairwise(sorted(fixed)):
        samples = np.linspace(left, right, _SAMPLES + 1)
        sizes = cell_size((samples[1:] + samples[:-1]) / 2)
        cells = np.concatenate([[0.0], np.cumsum(np.diff(samples) / sizes)])
        count = max(round(cells[-1]), 2 if len(fixed) == 2 else 1) * split
        nodes.append(np.interp(np.linspace(0, cells[-1], count + 1)[1:], cells, samples))
    return np.concatenate(nodes)
