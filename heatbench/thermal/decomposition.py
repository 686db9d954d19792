"""The state of the charring layers of a body: its arrays for the solver, and what they show."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatbench.core import ROOM_C, Floats, Indices
from heatbench.thermal.boundary import Boundary
from heatbench.thermal.faces import Face, Side
from heatbench.thermal.grid import Grid
from heatbench.thermal.materials import Charring, Layer, values_at
from heatbench.thermal.network import NOW, Network, sheets_of

Records = NDArray[np.void]

PYROLYSIS_FRONT, CHAR_FRONT = 0.02, 0.98
"""The degrees of char that mark the two ends of the reaction zone, by the usual convention."""


def _dtype(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# `stride` is the distance between the sites of one node in two solids that follow one another.
_MATERIAL = _dtype(solids=int, reactions=int, stride=int, has_stated_heats=bool)
_REACTION = _dtype(
    log_factor=float, activation_k=float, order=float, density_loss=float, heat=float, after=int
)
# A node within one charring layer. `site` is that of the virgin solid.
_CELL = _dtype(material=int, site=int, volume=float)
# A place on the gas's way up a column. At the heated face, `site_above` is `site`.
_PLACE = _dtype(site=int, site_above=int, cell=int)
# By what share a solid on a face emits and absorbs more than the virgin one.
_SURFACE = _dtype(point=int, site=int, emitting=float, absorbing=float)


class Reactor(NamedTuple):
    """The arrays that describe the charring layers to the compiled solver."""

    materials: Records
    reactions: Records
    """Indexed [material, reaction]."""
    fraction_change: Floats
    """[material, solid, reaction]: the derivative of a solid's volume fraction by a progress."""
    mixing_density: Floats
    """[material, solid]: the density if the properties mix by mass, and otherwise 1."""
    cells: Records
    path: Records
    optics: Records
    full_shape: Floats
    """The shape factor of each link, before it is weighted by the amount of its solid."""
    link_sites: Indices
    site_weight: Floats
    progress: Floats
    """[time level, cell, reaction]: α, from 0 to 1."""
    progress_slope: Floats
    """[cell, reaction]: the derivative of the trial progress by the trial temperature."""
    flow: Floats
    """[time level, place]: the mass of gas per second that goes up from that place."""
    node_sink: Floats
    node_slope: Floats


class _LayerSites(NamedTuple):
    layer: Layer
    charring: Charring
    rows: Indices
    """The rows of the mesh that the layer covers."""
    solids: Indices
    """Indexed [solid, column, row of the layer]."""
    gas: Indices
    """Indexed [column, row of the mesh], down to the bottom of the layer."""
    cells: Indices
    """Indexed [column, row of the layer]."""


class Decomposition:
    """How far the charring layers have decomposed. It always shows the solver's present state."""

    def __init__(
        self,
        network: Network,
        grid: Grid,
        layers: Sequence[Layer],
        boundary: Boundary,
        faces: Mapping[Side, Face],
    ) -> None:
        self._grid, self._points = grid, boundary.points
        self._layers = own = _layer_sites(grid, layers)
        cells = np.zeros(sum(each.cells.size for each in own), _CELL)
        for number, each in enumerate(own):
            cells["material"][each.cells], cells["site"][each.cells] = number, each.solids[0]
        cells["volume"] = network.site_volume[cells["site"]]
        materials, reactions, fraction_change, mixing_density = _material_tables(own)
        path = np.concatenate([_gas_path(each) for each in own])
        self.reactor = Reactor(
            materials,
            reactions,
            fraction_change,
            mixing_density,
            cells,
            path,
            _optics(own, len(grid.z), boundary, faces),
            full_shape=network.link_shape.copy(),
            link_sites=network.link_ends[:, 2:].astype(np.intp) // network.piece_cubics.shape[2],
            site_weight=np.ones(len(network.site_node)),
            progress=np.zeros((3, len(cells), reactions.shape[1])),
            progress_slope=np.zeros((len(cells), reactions.shape[1])),
            flow=np.zeros((2, len(path))),
            node_sink=np.zeros(grid.nodes.size),
            node_slope=np.zeros(grid.nodes.size),
        )
        self._losses = reactions["density_loss"][cells["material"]]
        densities = [values_at(each.layer.density, np.array([ROOM_C]))[0] for each in own]
        self._virgin_mass = float(cells["volume"] @ np.array(densities)[cells["material"]])

    @property
    def mass_loss(self) -> float:
        """The mass that has left as gas, in kg/m², as a mean over the heated face."""
        return float(self.reactor.cells["volume"] @ self._lost / self._grid.column_widths.sum())

    @property
    def mass_fraction(self) -> float:
        """The mass of the charring layers over their virgin mass. Inert layers are left out."""
        return 1 - float(self.reactor.cells["volume"] @ self._lost) / self._virgin_mass

    @property
    def gas_flux(self) -> Floats:
        """The gas that leaves the heated face at each x, in kg/(m² s)."""
        path = self.reactor.path
        at_face = self.reactor.flow[NOW, path["site"] == path["site_above"]]
        by_column: Floats = at_face.reshape(len(self._layers), -1).sum(axis=0)
        return np.maximum(by_column, 0.0) / self._grid.column_widths

    @property
    def degree_of_char(self) -> Floats:
        """The lost share of the mass that can be lost, indexed [x, z]. It is 0 in inert layers.

        A node between two charring layers has the value of the upper layer.
        """
        field, by_cell = np.zeros(self._grid.nodes.shape), self._lost / self._losses.sum(axis=1)
        for each in reversed(self._layers):
            field[:, each.rows] = by_cell[each.cells]
        return field

    @property
    def surface_absorption(self) -> Floats:
        """The present absorptivity of the heated face over the virgin one, at each x."""
        return np.array(self._points["absorbing"][: len(self._grid.x)])

    def front_depth(self, degree_of_char: float = CHAR_FRONT) -> Floats:
        """Returns the greatest depth in m that has reached a degree of char, at each x, or 0."""
        depths, by_cell = np.zeros(len(self._grid.x)), self._lost / self._losses.sum(axis=1)
        for each in self._layers:
            z = self._grid.z[each.rows]
            for column, degrees in enumerate(by_cell[each.cells]):
                if (reached := np.flatnonzero(degrees >= degree_of_char)).size:
                    around = slice(reached[-1], reached[-1] + 2)
                    depths[column] = np.interp(-degree_of_char, -degrees[around], z[around])
        return depths

    @property
    def progress(self) -> Floats:
        """A copy of the progress of all reactions. If you assign it, assign a temperature next."""
        return np.array(self.reactor.progress[NOW])

    @progress.setter
    def progress(self, given: Floats) -> None:
        self.reactor.progress[:] = given

    def progress_after(
        self, temperature: Floats, seconds: float, char_depth: float = 0.0
    ) -> Floats:
        """Returns the `progress` after a time at these temperatures in °C, indexed [x, z].

        Down to `char_depth` in m, all reactions are complete.
        """
        progress: Floats = np.zeros_like(self.reactor.progress[NOW])
        for each in self._layers:
            reached = each.charring.progress_after(temperature[:, each.rows], seconds)
            # The share of each node's part of the layer that lies above the depth.
            z = self._grid.z[each.rows]
            edges = np.concatenate([z[:1], (z[:-1] + z[1:]) / 2, z[-1:]])
            charred = np.clip((char_depth - edges[:-1]) / np.diff(edges), 0.0, 1.0)[:, None]
            progress[each.cells, : reached.shape[-1]] = reached + charred * (1 - reached)
        return np.asarray(progress)

    def restart(self, virgin: bool = False) -> None:
        """Forgets the last step. With `virgin`, the layers go back to their virgin state."""
        reactor = self.reactor
        reactor.progress[:] = 0.0 if virgin else reactor.progress[NOW]
        reactor.flow[:] = 0.0

    @property
    def _lost(self) -> Floats:
        lost: Floats = np.vecdot(self._losses, self.reactor.progress[NOW])
        return lost


def _layer_sites(grid: Grid, layers: Sequence[Layer]) -> list[_LayerSites]:
    found, solids, sites_before, cells_before = [], [], 0, 0
    for sheet in sheets_of(grid, layers):
        sites = sites_before + np.arange(sheet.nodes.size).reshape(sheet.nodes.shape)
        sites_before += sites.size
        layer = layers[sheet.layer]
        if layer.charring and sheet.role == "solid":
            solids.append(sites)
        elif layer.charring and sheet.role == "gas":
            rows = np.arange(len(sites[0]))[-len(solids[0][0]) :]
            cells = cells_before + np.arange(solids[0].size).reshape(solids[0].shape)
            found.append(_LayerSites(layer, layer.charring, rows, np.array(solids), sites, cells))
            solids, cells_before = [], cells_before + cells.size
    return found


def _material_tables(own: Sequence[_LayerSites]) -> tuple[Records, Records, Floats, Floats]:
    most_reactions = max(len(each.charring.reactions) for each in own)
    most_solids = max(len(each.solids) for each in own)
    materials = np.zeros(len(own), _MATERIAL)
    reactions = np.zeros((len(own), most_reactions), _REACTION)
    change = np.zeros((len(own), most_solids, most_reactions))
    mixing_density = np.ones((len(own), most_solids))
    for number, (layer, charring, _, solids, _, cells) in enumerate(own):
        losses, count = np.array(layer.density_losses), len(charring.reactions)
        materials[number] = len(solids), count, cells.size, charring.formation_enthalpy is None
        reactions[number, :count] = [
            (
                math.log(it.rate_factor),
                it.activation_k,
                it.order,
                loss,
                it.heat,
                (it.after or 0) - 1,
            )
            for it, loss in zip(charring.reactions, losses, strict=True)
        ]
        if len(solids) == 2:  # all reactions turn virgin material into char
            change[number, :2, :count] = np.outer([-1, 1], losses / losses.sum())
        else:  # each reaction turns one solid into the next
            change[number, : count + 1, :count] = np.diff(np.eye(count + 1), axis=0).T
        if charring.mixing == "mass":
            mixing_density[number, : len(solids)] = [phase.density for phase in layer.phases]
    return materials, reactions, change, mixing_density


def _gas_path(own: _LayerSites) -> Records:
    """Column after column, from the bottom of the layer up to the heated face."""
    path = np.zeros(own.gas.shape, _PLACE)
    path["site"], path["cell"] = own.gas, -1
    path["site_above"] = np.maximum(own.gas - 1, own.gas[:, :1])
    path["cell"][:, own.rows] = own.cells
    return path[:, ::-1].ravel()


def _optics(
    own: Sequence[_LayerSites], rows: int, boundary: Boundary, faces: Mapping[Side, Face]
) -> Records:
    def more_than(virgin: float | None, charred: float | None) -> float:
        return charred / virgin - 1 if virgin and charred is not None else 0.0

    found = []
    ends: list[tuple[Side, _LayerSites, int]] = [("front", own[0], 0), ("back", own[-1], -1)]
    for side, each, end in ends:
        if each.rows[end] != end % rows:
            continue
        face, points = faces[side], range(len(boundary.points))[boundary.sides[side]]
        for solid, sites in zip(each.charring.solids, each.solids[1:, :, end], strict=True):
            emitting = more_than(face.emissivity / face.emissivity_factor, solid.emissivity)
            absorbing = more_than(face.absorptivity, solid.absorptivity)
            found += [(*pair, emitting, absorbing) for pair in zip(points, sites, strict=True)]
    return np.array(found, _SURFACE)
