"""The mesh of a body, and interpolation between its nodes."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from heatbench.core import Floats, Indices, InputError, Kind, format_quantity
from heatbench.thermal.body import ROUNDING, Body
from heatbench.thermal.materials import Layer
from heatbench.thermal.shell import Elements, Surface

CONTACT = -1

_FEWEST_COARSE_CELLS = 6
_FARTHEST_OFF = 0.15
"""As a share of a shell's size: how far a coarse mesh may lie from the curved face."""
_CELLS_ALONG = 36
_WIDEST_CELL_RAD = math.radians(5)
_SURFACE_RESPONSE_S = 1.5
_CELLS_PER_STRETCH = 5
_SLAB_CELLS_PER_STRETCH = 15
_CHARRING_CELLS_PER_STRETCH = 15
"""A reaction front is thin, so a charring layer gets the fine mesh in every shape."""


@dataclass(frozen=True)
class Grid:
    """Columns of nodes at `x`, rows at `z`. A contact resistance has a row on each side of it."""

    x: Floats
    """The position of each column in m: one number, or on a shell a point (x, y, z)."""
    z: Floats
    extent: float
    periodic: bool
    cell_layer: Indices
    """The layer between each row and the next, or CONTACT."""
    surface: Surface | None = None
    """The mesh of the heated face, if the body is a shell."""

    @cached_property
    def elements(self) -> Elements | None:
        """The finite elements of a shell."""
        return None if self.surface is None else Elements(self.surface, self.z)

    @cached_property
    def node_areas(self) -> Floats:
        """The cross-section of each column at each row, in the unit of `column_widths`."""
        if self.elements is not None:
            return self.elements.node_areas
        return np.broadcast_to(self.column_widths[:, None], self.nodes.shape)

    @cached_property
    def nodes(self) -> Indices:
        """The number of each node, by column and row. Neighbours get close numbers."""
        count = len(self.x)
        order = np.arange(count)
        if self.periodic:  # both ways round at once, so that the ends meet within a narrow band
            order = np.minimum(2 * order, 2 * (count - order) - 1)
        return order[:, None] * len(self.z) + np.arange(len(self.z))

    @property
    def cell_widths(self) -> Floats:
        """The distances between neighbouring columns, in m."""
        return np.diff(self._edges)

    @property
    def column_widths(self) -> Floats:
        """The face that belongs to each column: m² on a shell, m on a plate or ring, or 1."""
        if self.surface is not None:
            return self.surface.areas
        if len(self.x) == 1:
            return np.ones(1)
        if self.periodic:
            return (self.cell_widths + np.roll(self.cell_widths, 1)) / 2
        return shared_between_ends(self.cell_widths)

    def interpolation(self, x: Floats, depth: Floats) -> tuple[Indices, Floats]:
        """Returns the nodes around each point (in m), and their linear interpolation weights."""
        _check_within(depth, self.z[-1], "the depth")
        row, down = _locate(self.z, depth)
        if self.surface is not None:
            feet = [self.surface.nearest(point) for point in x]
            for point, foot in zip(x, feet, strict=True):
                if not foot.distance <= _FARTHEST_OFF * self.extent:
                    raise InputError(f"the point {point.tolist()} is not on the heated face")
            upper = self.nodes[np.array([each.nodes for each in feet]), row[:, None]]
            along = np.array([each.weights for each in feet])
            shares = np.hstack([along * (1 - down[:, None]), along * down[:, None]])
            return np.hstack([upper, upper + 1]), shares
        if len(self.x) == 1:
            column, across = np.zeros_like(row), np.zeros_like(down)
        else:
            _check_within(x, self.extent, "x =")
            column, across = _locate(self._edges, x)
        corners = [(i, j) for i in (0, 1) for j in (0, 1)]
        nodes = [self.nodes[(column + i) % len(self.x), row + j] for i, j in corners]
        weights = [(across if i else 1 - across) * (down if j else 1 - down) for i, j in corners]
        return np.stack(nodes, axis=-1), np.stack(weights, axis=-1)

    @property
    def _edges(self) -> Floats:
        return np.append(self.x, self.extent) if self.periodic else self.x


def shared_between_ends(cell_sizes: Floats) -> Floats:
    """Returns each node's control volume: half of each cell that touches the node."""
    return np.convolve(cell_sizes, np.full(2, 0.5)).astype(float)


def grid_of(body: Body) -> Grid:
    """Returns the default mesh: equal cells along the face, and cells that grow with depth."""
    z, cell_layer = [0.0], []
    for index, (layer, shares) in enumerate(zip(body.layers, _row_shares(body), strict=True)):
        top = z[-1]
        if layer.contact_resistance:
            z.append(top)
            cell_layer.append(CONTACT)
        z.extend(top + layer.thickness * shares)
        cell_layer.extend([index] * len(shares))
    if body.is_shell:
        surface = body.surface
        return Grid(surface.points, np.array(z), surface.size, False, np.array(cell_layer), surface)
    by_angle = round((body.span or 0.0) / _WIDEST_CELL_RAD)
    along = body.cells[0] if body.cells else max(_CELLS_ALONG, by_angle)
    x = np.linspace(0, body.extent, along + 1) if body.extent else np.zeros(1)
    columns = x[:-1] if body.periodic else x
    return Grid(columns, np.array(z), body.extent, body.periodic, np.array(cell_layer))


def coarsened(body: Body, face_nodes: int, most_through: int) -> Body:
    """Returns a shell with about this many nodes on its face, unless it has fewer already."""
    on_face = body.cells[:-1] if body.cells else body.geometry.usual_cells
    if (share := face_nodes / len(body.surface.points)) < 1:
        scale = share ** (1 / len(on_face))
        on_face = tuple(min(max(round(scale * it), _FEWEST_COARSE_CELLS), it) for it in on_face)
    through = min(sum(map(len, _row_shares(body))), max(most_through, 3 * len(body.layers)))
    return body.model_copy(update={"cells": (*on_face, through)})


def _row_shares(body: Body) -> list[Floats]:
    """For each layer, the depths of its rows below its top, as shares of its thickness.

    Depth is counted in the distance that heat diffuses in the surface's response time, so that
    metal and insulation are resolved alike. The rows are evenly spaced in a stretched depth,
    whose logarithm crowds them at the heated face and whose linear term bounds the last cells.
    """
    tops = np.cumsum([0.0, *(layer.thickness / _diffusion_length(layer) for layer in body.layers)])

    def stretched(depth: Floats) -> Floats:
        return np.asarray(np.log1p(depth) + depth / tops[-1])

    spans = np.diff(stretched(tops))
    shares = []
    for (top, bottom), count in zip(pairwise(tops), _cell_counts(body, spans), strict=True):
        samples = np.expm1(np.linspace(np.log1p(top), np.log1p(bottom), 64 * count))
        sampled = stretched(samples)
        inner = np.interp(np.linspace(sampled[0], sampled[-1], count + 1)[1:-1], sampled, samples)
        shares.append(np.append((inner - top) / (bottom - top), 1.0))
    return shares


def _cell_counts(body: Body, spans: Floats) -> list[int]:
    if body.cells is None:
        density = _SLAB_CELLS_PER_STRETCH if body.shape == "slab" else _CELLS_PER_STRETCH
        return [
            max(2, math.ceil(span * (_CHARRING_CELLS_PER_STRETCH if layer.charring else density)))
            for span, layer in zip(spans, body.layers, strict=True)
        ]
    counts = [1] * len(spans)
    for _ in range(body.cells[-1] - len(spans)):
        counts[np.argmax(spans / counts)] += 1
    return counts


def _diffusion_length(layer: Layer) -> float:
    return math.sqrt(layer.diffusivity * _SURFACE_RESPONSE_S)


def _locate(edges: Floats, points: Floats) -> tuple[Indices, Floats]:
    """Each point's cell and its share of the way across. On an edge, the earlier cell has it."""
    nudged = points - ROUNDING * edges[-1]
    cell = np.clip(np.searchsorted(edges, nudged) - 1, 0, len(edges) - 2)
    return cell, np.clip((points - edges[cell]) / (edges[cell + 1] - edges[cell]), 0, 1)


def _check_within(points: Floats, end: float, what: str) -> None:
    outside = points[~((points >= -ROUNDING * end) & (points <= (1 + ROUNDING) * end))]
    if outside.size:
        given, last = (format_quantity(each, Kind.LENGTH) for each in (outside[0], end))
        raise InputError(f"{what} {given} is outside the body, which spans 0 to {last}")
