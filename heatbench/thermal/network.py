"""A body on its grid as a network: nodes that store heat, and links that carry it.

Each property is integrated over temperature into a potential: ρc into the enthalpy, and each
component of K into its Kirchhoff potential. A node's heat is volume times enthalpy, and a link's
flow is its shape factor times the difference of one potential between its ends. So the heat
balance is linear in the potentials, and whatever leaves one node enters another.

On a plate or a ring, the links are those of bilinear elements integrated at their corners: k_xx and
k_zz act along the cells' edges, and k_xz along their diagonals, with shape factors of +½ and −½. A
face needs no formula for its gradient, so the mixed derivative is in the boundary flux as well.
`shell.elements` gives the same for a face with two coordinates.

A site is a node within one solid: a node between two layers has a site in each. A charring layer
has a set of sites and links for each of its solids, on the same nodes, and `decomposition` weights
them by the amount of that solid. Its gas has sites without volume, which give its enthalpy.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats, Indices, InputError
from heatbench.thermal.faces import STANDARD_PRESSURE
from heatbench.thermal.grid import CONTACT, Grid, shared_between_ends
from heatbench.thermal.materials import (
    FORMATION_C,
    Component,
    ConductivityTensor,
    Layer,
    Phase,
    PressureDependence,
    Property,
    component_at,
    has_y_components,
    knots_of,
    six_components_of,
    values_at,
)
from heatbench.thermal.shell import Elements, X, Y

# Compiled code need not test an unsigned index for counting from the end.
Unsigned: TypeAlias = NDArray[np.uint32]

ENTHALPY, K_XX, K_ZZ, K_XZ, K_YY, K_XY, K_YZ = range(7)
POTENTIALS = 4
"""Every network has these first potentials. Only a shell with a full tensor has all seven."""

# The rows of the solver's arrays that have a history. STORING is heat per second.
TRIAL, NOW, BEFORE, STORING = range(4)

_NO_LINK = 1e-9
"""As a share of a cell's height. Shape factors that cancel leave such rounding errors."""
_CONTACT = Phase(0.0, 0.0, ConductivityTensor.model_construct(k_xx=0.0, k_zz=1.0), None)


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


class Sheet(NamedTuple):
    """Rows of one solid or gas. A contact resistance R is a massless solid of k_zz = 1, R thick."""

    role: Literal["solid", "contact", "gas"]
    layer: int
    nodes: Indices
    heights: Floats
    top: int
    """The row of the mesh at which it starts."""
    phase: Phase
    component_count: int
    enthalpies: tuple[tuple[float, float], ...] | None = None
    """The enthalpy table of a gas, which replaces its specific heat."""

    @property
    def rows(self) -> slice:
        """The rows of the mesh that it covers."""
        return slice(self.top, self.top + self.nodes.shape[1])

    @property
    def components(self) -> tuple[Component, ...]:
        """The components of the conductivity, for the potentials from K_XX on."""
        return six_components_of(self.phase.conductivity)[: self.component_count]

    @property
    def properties(self) -> tuple[Property, ...]:
        """ρ, c and the components, at 1 atm."""
        return *self.phase[:2], *(component_at(each, STANDARD_PRESSURE) for each in self.components)


def network_of(grid: Grid, layers: Sequence[Layer]) -> Network:
    """Builds the thermal network of these layers on this mesh, at 1 atm."""
    parts = []
    sites_before = pieces_before = 0
    for sheet in sheets_of(grid, layers):
        part = _sheet_network(grid, sheet, sites_before, pieces_before)
        sites_before += len(part.site_node)
        pieces_before += len(part.piece_range)
        parts.append(part)
    return Network(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class GasPressure:
    """Keeps the Kirchhoff potentials of a network in step with the pressure of the gas."""

    def __init__(self, network: Network, grid: Grid, layers: Sequence[Layer]) -> None:
        self._pressure = STANDARD_PRESSURE
        self._parts: list[tuple[PressureDependence, Floats, Floats, list[int]]] = []
        if not any(layer.depends_on_pressure for layer in layers):
            return
        pieces = (_by_sheet(network, each) for each in (network.piece_range, network.piece_cubics))
        for sheet, ranges, cubics in zip(sheets_of(grid, layers), *pieces, strict=True):
            kinds: dict[PressureDependence, list[int]] = {}
            for kind, law in enumerate(sheet.components, K_XX):
                if isinstance(law, PressureDependence):
                    kinds.setdefault(law, []).append(kind)
            self._parts += [(law, ranges[:, 2], cubics, own) for law, own in kinds.items()]

    def set(self, pressure: float) -> None:
        """Changes the network to this pressure in Pa."""
        if not 0 <= pressure < math.inf:
            raise InputError(f"the pressure must be a finite number from 0 up, not {pressure}")
        if pressure != self._pressure:
            self._pressure = pressure
            for law, origins, cubics, kinds in self._parts:
                values = law.values(origins, pressure)
                terms = np.zeros((len(origins), 4, 1))
                terms[:, 1, 0], terms[:, 2, 0] = values, _slopes(origins, values) / 2
                cubics[:, :, kinds] = _joined(origins, terms)


class LayerChange(NamedTuple):
    """An addition to a layer's properties. Its knots must be among the layer's own knots."""

    layer: int
    specific_heat: Property = 0.0
    tensor: tuple[Property, ...] = (0.0, 0.0, 0.0)
    """Three or six components, in the order of `COMPONENTS`. With three, k_yy follows k_xx."""
    log_contact_resistance: float = 0.0


def cubics_change(grid: Grid, layers: Sequence[Layer], change: LayerChange) -> Floats:
    """Returns the derivative of `piece_cubics` in the direction of a change."""
    parts = []
    for sheet in sheets_of(grid, layers):
        added: tuple[Property, ...] = (0, 0, 0, 0, 0)
        if sheet.layer == change.layer and sheet.role == "contact":
            added = (0, 0, 0, -change.log_contact_resistance, 0)
        elif sheet.layer == change.layer:
            added = (sheet.properties[0], change.specific_heat, *change.tensor)
        added = (*added, added[2], 0, 0)[: len(sheet.properties)]
        parts.append(_pieces(added, knots_of(sheet.properties))[1])
    return np.concatenate(parts)


def bandwidth(network: Network) -> int:
    """Returns the Jacobian's half-bandwidth: the largest difference of linked node numbers."""
    return int(np.ptp(network.link_ends[:, :2], axis=1).max())


def sideways_rate(network: Network, grid: Grid, layers: Sequence[Layer]) -> float:
    """Returns an upper bound in 1/s on the rate of diffusion between neighbouring columns."""
    if len(grid.x) == 1:
        return 0.0
    if grid.surface is not None:
        # A shell's cells differ in size, so its own links are added up, at their best conductivity.
        slopes, (first, second, entry, _) = network.piece_cubics[:, 1], network.link_ends.T
        own = _by_sheet(network, slopes)
        sites = [sheet.nodes.size for sheet in sheets_of(grid, layers)]
        best = np.repeat([np.abs(each).max(axis=0) for each in own], sites, axis=0).ravel()
        least = np.repeat([each[:, ENTHALPY].min() for each in own], sites)
        sideways = np.abs(network.link_shape) * best[entry] * (entry % slopes.shape[1] != K_ZZ)
        total = sum(np.bincount(each, sideways, grid.nodes.size) for each in (first, second))
        return float(
            np.max(2 * total / np.bincount(network.site_node, network.site_volume * least))
        )
    width, rates = grid.cell_widths.min(), []
    for sheet in sheets_of(grid, layers):
        if sheet.role == "solid":
            properties, height = sheet.properties, sheet.heights.min()
            density, heat, k_xx, _, k_xz = (values_at(p, knots_of(properties)) for p in properties)
            rates.append(np.max(4 * (k_xx / width + abs(k_xz) / height) / (width * density * heat)))
    return float(max(rates))


def sheets_of(grid: Grid, layers: Sequence[Layer]) -> Iterator[Sheet]:
    """Yields the sheets in the order in which their sites and pieces stand in the network."""
    is_full = grid.surface is not None and any(
        has_y_components(phase.conductivity) for layer in layers for phase in layer.phases
    )
    count = 6 if is_full else 3
    for index, layer in enumerate(layers):
        cells = np.flatnonzero(grid.cell_layer == index)
        top, end = cells[0], cells[-1] + 2
        if top and grid.cell_layer[top - 1] == CONTACT:
            resistance = np.array([layer.contact_resistance])
            yield Sheet(
                "contact",
                index,
                grid.nodes[:, top - 1 : top + 1],
                resistance,
                top - 1,
                _CONTACT,
                count,
            )
        for phase in layer.phases:
            yield Sheet(
                "solid", index, grid.nodes[:, top:end], np.diff(grid.z[top:end]), top, phase, count
            )
        if layer.charring:
            gas = layer.charring.gas
            phase = Phase(1.0, gas.specific_heat, 0.0, None)
            yield Sheet(
                "gas", index, grid.nodes[:, :end], np.zeros(end - 1), 0, phase, count, gas.enthalpy
            )


def _by_sheet(network: Network, by_piece: Floats) -> list[Floats]:
    """Splits an array over all pieces into views, one a sheet. A sheet starts at minus infinity."""
    return np.split(by_piece, np.flatnonzero(np.isinf(network.piece_range[:, 0]))[1:])


def _sheet_network(grid: Grid, sheet: Sheet, sites_before: int, pieces_before: int) -> Network:
    site_node = sheet.nodes.ravel()
    potentials = 1 + sheet.component_count
    ends, shapes = [np.zeros((0, 4), int)], [np.zeros(0)]
    for first, second, potential, shape in _links(grid, sheet):
        sites = np.column_stack([first.ravel(), second.ravel()])
        ends.append(np.hstack([site_node[sites], (sites_before + sites) * potentials + potential]))
        shapes.append(np.broadcast_to(shape, first.shape).ravel())
    return Network(
        site_node.astype(np.uint32),
        (grid.node_areas[:, sheet.rows] * shared_between_ends(sheet.heights)).ravel(),
        np.full(site_node.size, pieces_before, dtype=np.uint32),
        np.concatenate(ends).astype(np.uint32),
        np.concatenate(shapes),
        *_sheet_pieces(sheet),
    )


def _sheet_pieces(sheet: Sheet) -> tuple[Floats, Floats]:
    properties = sheet.properties
    if table := sheet.enthalpies:  # linear between its points, and continued with its end slopes
        ranges, cubics = _pieces((0,) * len(properties), knots_of([table]))
        (knots, values), origins = np.transpose(table), ranges[:, 2]
        segment = np.searchsorted(knots, ranges[:, 0], side="right").clip(1, len(knots) - 1) - 1
        cubics[:, 1, ENTHALPY] = slopes = (np.diff(values) / np.diff(knots))[segment]
        cubics[:, 0, ENTHALPY] = values[segment] + slopes * (origins - knots[segment])
        return ranges, cubics
    if (formation := sheet.phase.formation_enthalpy) is None:
        return _pieces(properties, knots_of(properties))
    ranges, cubics = _pieces(properties, np.append(knots_of(properties), FORMATION_C))
    at_formation = cubics[np.searchsorted(ranges[:, 2], FORMATION_C), 0, ENTHALPY]
    cubics[:, 0, ENTHALPY] += values_at(properties[0], ranges[:, 2]) * formation - at_formation
    return ranges, cubics


def _links(grid: Grid, sheet: Sheet) -> Iterator[tuple[Indices, Indices, int, Floats | float]]:
    """Families of links: the sites at either end, the potential, and the shape factor."""
    if sheet.role == "gas":
        return
    sites = np.arange(sheet.nodes.size).reshape(sheet.nodes.shape)
    areas = grid.node_areas[:, sheet.rows]
    between = (areas[:, :-1] + areas[:, 1:]) / 2
    yield sites[:, :-1], sites[:, 1:], K_ZZ, between * (1 / sheet.heights)
    if sheet.role == "contact":
        return
    if grid.elements is not None:
        for first, second, potential, shapes in _shell_links(grid.elements, sheet, sites):
            is_link = np.abs(shapes) > _NO_LINK * np.abs(sheet.heights).min()
            yield first[is_link], second[is_link], potential, shapes[is_link]
        return
    count = len(grid.cell_widths)
    left, right = sites[:count], np.roll(sites, -1, axis=0)[:count]
    yield left, right, K_XX, np.outer(1 / grid.cell_widths, shared_between_ends(sheet.heights))
    if sheet.components[K_XZ - K_XX] != 0:
        yield left[:, :-1], right[:, 1:], K_XZ, 0.5
        yield right[:, :-1], left[:, 1:], K_XZ, -0.5


def _shell_links(
    elements: Elements, sheet: Sheet, sites: Indices
) -> Iterator[tuple[Indices, Indices, int, Floats]]:
    first, second = sites[elements.edges.T]
    given = {kind for kind, each in enumerate(sheet.components, K_XX) if each != 0}
    in_face = {K_XX: [(X, X), (Y, Y)]}
    if has_y_components(sheet.phase.conductivity):
        in_face = {K_XX: [(X, X)], K_YY: [(Y, Y)], K_XY: [(X, Y), (Y, X)]}
    for kind in sorted(given & in_face.keys()):
        shapes = elements.along(*in_face[kind])[:, sheet.rows]
        yield first, second, kind, shapes * shared_between_ends(sheet.heights)
    for kind, axis in ((K_XZ, X), (K_YZ, Y)):
        for own, other, shapes in elements.across(axis, sheet.rows) if kind in given else ():
            yield first[:, own], second[:, other], kind, shapes


def _pieces(properties: Sequence[Property], knots: Floats) -> tuple[Floats, Floats]:
    """The potentials of ρ, c and the components of K, as cubics between the knots; zero at 0 °C."""
    knots = np.union1d(knots, [0.0])
    origins = np.append(knots[0], knots)
    values = np.array([values_at(each, origins) for each in properties])
    slopes = _slopes(origins, values)
    cubics = np.zeros((len(origins), 4, len(properties) - 1))
    cubics[:, 1, ENTHALPY] = values[0] * values[1]
    cubics[:, 2, ENTHALPY] = (values[0] * slopes[1] + slopes[0] * values[1]) / 2
    cubics[:, 3, ENTHALPY] = slopes[0] * slopes[1] / 3
    cubics[:, 1, K_XX:] = values[2:].T
    cubics[:, 2, K_XX:] = slopes[2:].T / 2
    ranges = np.column_stack([np.append(-np.inf, knots), np.append(knots, np.inf), origins])
    return ranges, _joined(origins, cubics)


def _slopes(origins: Floats, values: Floats) -> Floats:
    """The slope of the values in each piece. It is zero in the two pieces outside the knots."""
    slopes = np.zeros_like(values)
    slopes[..., 1:-1] = np.diff(values[..., 1:]) / np.diff(origins[1:])
    return slopes


def _joined(origins: Floats, cubics: Floats) -> Floats:
    """Sets the constant terms so that the cubics are continuous, and zero at 0 °C."""
    powers = np.diff(origins)[:, None] ** np.arange(4)
    cubics[1:, 0] = np.cumsum(np.einsum("ip,ipk->ik", powers, cubics[:-1]), axis=0)
    cubics[:, 0] -= cubics[np.searchsorted(origins, 0.0), 0].copy()
    return cubics
