"""A body on its grid as a network: nodes that store heat, and links that carry it.

Each property is integrated over temperature into a potential: ρc into the enthalpy, and each
component of K into its Kirchhoff potential. A node's heat is volume times enthalpy, and a link's
flow is its shape factor times the difference of one potential between its ends. So the heat
balance is linear in the potentials, and whatever leaves one node enters another.

The links are those of bilinear elements integrated at their corners: k_xx and k_zz act along the
cells' edges, and k_xz along their diagonals, with shape factors of +½ and −½. A face needs no
formula for its gradient, so the mixed derivative is in the boundary flux as well.

A site is a node as one layer sees it: a node between two layers has a site in each.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats, Indices
from heatbench.thermal.body import Layer
from heatbench.thermal.grid import CONTACT, Grid, shared_between_ends
from heatbench.thermal.properties import Property, knots_of, values_at

# Compiled code need not test an unsigned index for counting from the end.
Unsigned: TypeAlias = NDArray[np.uint32]

ENTHALPY, K_XX, K_ZZ, K_XZ = range(4)
POTENTIALS = 4


class Network(NamedTuple):
    """The arrays that describe the thermal network to the compiled solver."""

    site_node: Unsigned
    site_volume: Floats
    site_piece: Unsigned
    """A piece of the site's own layer. The solver moves it to the one that is in use."""
    link_ends: Unsigned
    """By link: its two nodes, then their two entries in the flat array of sites' potentials."""
    link_shape: Floats
    piece_range: Floats
    """By piece of a layer's temperature scale: its start, end, and the polynomials' origin."""
    piece_cubics: Floats
    """By piece, rising power and potential."""


class _Sheet(NamedTuple):
    """Rows of one material: a layer, or a contact as a massless layer of k_zz = 1, R thick."""

    nodes: Indices
    heights: Floats
    properties: tuple[Property, ...]
    massless: bool
    layer: int


def network_of(grid: Grid, layers: Sequence[Layer]) -> Network:
    """Builds the thermal network of these layers on this mesh."""
    parts = []
    sites_before = pieces_before = 0
    for sheet in _sheets(grid, layers):
        part = _sheet_network(grid, sheet, sites_before, pieces_before)
        sites_before += len(part.site_node)
        pieces_before += len(part.piece_range)
        parts.append(part)
    return Network(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class LayerChange(NamedTuple):
    """An addition to a layer's properties. Its knots must be among the layer's own knots."""

    layer: int
    specific_heat: Property = 0.0
    tensor: tuple[Property, Property, Property] = (0.0, 0.0, 0.0)
    log_contact_resistance: float = 0.0


def cubics_change(grid: Grid, layers: Sequence[Layer], change: LayerChange) -> Floats:
    """Returns the derivative of `piece_cubics` in the direction of a change."""
    parts = []
    for sheet in _sheets(grid, layers):
        added: tuple[Property, ...] = (0, 0, 0, 0, 0)
        if sheet.layer == change.layer and sheet.massless:
            added = (0, 0, 0, -change.log_contact_resistance, 0)
        elif sheet.layer == change.layer:
            added = (sheet.properties[0], change.specific_heat, *change.tensor)
        parts.append(_pieces(added, knots_of(sheet.properties))[1])
    return np.concatenate(parts)


def bandwidth(network: Network) -> int:
    """Returns the Jacobian's half-bandwidth: the largest difference of linked node numbers."""
    return int(np.ptp(network.link_ends[:, :2], axis=1).max())


def sideways_rate(grid: Grid, layers: Sequence[Layer]) -> float:
    """Returns an upper bound in 1/s on the rate of diffusion between neighbouring columns."""
    if len(grid.x) == 1:
        return 0.0
    width, heights = grid.cell_widths.min(), np.diff(grid.z)
    rates = []
    for index, layer in enumerate(layers):
        properties = (layer.density, layer.specific_heat, *layer.tensor)
        density, heat, k_xx, _, k_xz = (values_at(p, knots_of(properties)) for p in properties)
        height = heights[grid.cell_layer == index].min()
        rates.append(np.max(4 * (k_xx / width + abs(k_xz) / height) / (width * density * heat)))
    return float(max(rates))


def _sheets(grid: Grid, layers: Sequence[Layer]) -> Iterator[_Sheet]:
    for index, layer in enumerate(layers):
        cells = np.flatnonzero(grid.cell_layer == index)
        top, end = cells[0], cells[-1] + 2
        if top and grid.cell_layer[top - 1] == CONTACT:
            resistance = np.array([layer.contact_resistance])
            yield _Sheet(grid.nodes[:, top - 1 : top + 1], resistance, (0, 0, 0, 1, 0), True, index)
        properties = (layer.density, layer.specific_heat, *layer.tensor)
        yield _Sheet(grid.nodes[:, top:end], np.diff(grid.z[top:end]), properties, False, index)


def _sheet_network(grid: Grid, sheet: _Sheet, sites_before: int, pieces_before: int) -> Network:
    site_node = sheet.nodes.ravel()
    ends, shapes = [], []
    for first, second, potential, shape in _links(grid, sheet):
        sites = np.column_stack([first.ravel(), second.ravel()])
        ends.append(np.hstack([site_node[sites], (sites_before + sites) * POTENTIALS + potential]))
        shapes.append(np.broadcast_to(shape, first.shape).ravel())
    return Network(
        site_node.astype(np.uint32),
        np.outer(grid.column_widths, shared_between_ends(sheet.heights)).ravel(),
        np.full(site_node.size, pieces_before, dtype=np.uint32),
        np.concatenate(ends).astype(np.uint32),
        np.concatenate(shapes),
        *_pieces(sheet.properties, knots_of(sheet.properties)),
    )


def _links(grid: Grid, sheet: _Sheet) -> Iterator[tuple[Indices, Indices, int, Floats | float]]:
    """Families of links: the sites at either end, the potential, and the shape factor."""
    sites = np.arange(sheet.nodes.size).reshape(sheet.nodes.shape)
    yield sites[:, :-1], sites[:, 1:], K_ZZ, np.outer(grid.column_widths, 1 / sheet.heights)
    if sheet.massless:
        return
    count = len(grid.cell_widths)
    left, right = sites[:count], np.roll(sites, -1, axis=0)[:count]
    yield left, right, K_XX, np.outer(1 / grid.cell_widths, shared_between_ends(sheet.heights))
    if sheet.properties[-1] != 0:
        yield left[:, :-1], right[:, 1:], K_XZ, 0.5
        yield right[:, :-1], left[:, 1:], K_XZ, -0.5


def _pieces(properties: Sequence[Property], knots: Floats) -> tuple[Floats, Floats]:
    """The potentials of ρ, c, k_xx, k_zz and k_xz, as cubics between the knots; zero at 0 °C."""
    knots = np.union1d(knots, [0.0])
    origins = np.append(knots[0], knots)
    values = np.array([values_at(each, origins) for each in properties])
    slopes = np.pad(np.diff(values[:, 1:]) / np.diff(knots), [(0, 0), (1, 1)])
    cubics = np.zeros((len(origins), 4, POTENTIALS))
    cubics[:, 1, ENTHALPY] = values[0] * values[1]
    cubics[:, 2, ENTHALPY] = (values[0] * slopes[1] + slopes[0] * values[1]) / 2
    cubics[:, 3, ENTHALPY] = slopes[0] * slopes[1] / 3
    cubics[:, 1, K_XX:] = values[2:].T
    cubics[:, 2, K_XX:] = slopes[2:].T / 2
    powers = np.diff(origins)[:, None] ** np.arange(4)
    cubics[1:, 0] = np.cumsum(np.einsum("ip,ipk->ik", powers, cubics[:-1]), axis=0)
    cubics[:, 0] -= cubics[np.searchsorted(origins, 0.0), 0].copy()
    ranges = np.column_stack([np.append(-np.inf, knots), np.append(knots, np.inf), origins])
    return ranges, cubics
