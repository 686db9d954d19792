"""The heat that zones gain otherwise than by radiation. All of it is linear in temperature."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats, Indices
from heatbench.radiative_design.zonal.division import ratio
from heatbench.radiative_design.zonal.enclosure import Enclosure, GasPart, SurfacePart
from heatbench.radiative_design.zonal.factors import Factors
from heatbench.radiative_design.zonal.gas_file import BOX, Flow


class Stream(NamedTuple):
    """A temperature that is linear in the zones': `weights @ kelvin[zones] + constant`."""

    zones: Indices
    weights: Floats
    constant: float = 0.0

    def at(self, kelvin: Floats) -> float:
        return float(self.weights @ kelvin[self.zones] + self.constant)


def _fixed(celsius: float) -> Stream:
    return Stream(np.zeros(0, np.intp), np.zeros(0), celsius + ZERO_CELSIUS_K)


class Paths:
    """Conductances, each from some zones to a stream."""

    def __init__(self, zone_count: int) -> None:
        self._paths: list[tuple[Indices, Floats, Stream]] = []
        self.conductances = np.zeros(zone_count)
        """Of each zone, in W/K."""

    def add(self, zones: Indices, conductances: Floats, stream: Stream) -> None:
        self._paths.append((zones, conductances, stream))
        self.conductances[zones] += conductances

    def gains(self, kelvin: Floats) -> Floats:
        gains = np.zeros(len(kelvin))
        for zones, conductances, stream in self._paths:
            gains[zones] += conductances * (stream.at(kelvin) - kelvin[zones])
        return gains

    def add_slopes(self, slopes: Floats) -> None:
        slopes[np.diag_indices_from(slopes)] -= self.conductances
        for zones, conductances, stream in self._paths:
            slopes[np.ix_(zones, stream.zones)] += np.outer(conductances, stream.weights)

    def anchored(self) -> Indices:
        """The zones that are tied to a given temperature."""
        tied = [
            zones[conductances > 0]
            for zones, conductances, stream in self._paths
            if stream.weights.sum() < 1 - 1e-12
        ]
        return np.concatenate([np.zeros(0, np.intp), *tied])


@dataclass(frozen=True, eq=False)
class Network:
    heat_w: Floats
    paths: dict[str, Paths]
    """By kind: convection, links, wall and flow."""
    coolants: dict[str, list[Stream]]
    """For each surface with a wall, the fluid at the edges of its rows of cells."""
    outlets: list[Stream]
    """Of the flows."""

    def gains(self, kelvin: Floats) -> Floats:
        return self.heat_w + sum(paths.gains(kelvin) for paths in self.paths.values())


def network_of(enclosure: Enclosure, factors: Factors) -> Network:
    sizes, description = factors.sizes, enclosure.description
    paths = {kind: Paths(enclosure.zone_count) for kind in ("convection", "links", "wall", "flow")}
    heat_w = np.zeros(enclosure.zone_count)
    for part in enclosure.parts.values():
        heat_w[part.zones] = (part.entry.heat or 0.0) * _mixed(part.zones, sizes).weights
    coolants = {}
    for surface in enclosure.surfaces:
        heat_w[surface.zones] += (surface.entry.heat_flux or 0.0) * sizes[surface.zones]
        if surface.entry.wall:
            coolants[surface.name] = _add_wall(paths["wall"], surface, sizes)
    _add_convection(paths["convection"], enclosure, factors)
    for link in description.links:
        ends = [_mixed(enclosure.parts[name].zones, sizes) for name in link.between]
        for near, far in (ends, ends[::-1]):
            paths["links"].add(near.zones, link.conductance * near.weights, far)
    outlets = [_add_flow(paths["flow"], enclosure, flow, sizes) for flow in description.flows]
    return Network(heat_w, paths, coolants, outlets)


def _mixed(zones: Indices, sizes: Floats) -> Stream:
    return Stream(zones, ratio(sizes[zones], sizes[zones].sum()))


def _add_convection(paths: Paths, enclosure: Enclosure, factors: Factors) -> None:
    first_gas = enclosure.gas_zones.start
    conductances = np.zeros((first_gas, enclosure.zone_count - first_gas))
    for part in enclosure.surfaces:
        if convection := part.entry.convection:
            for side in part.sides:
                if convection.temperature is None:
                    conductances[part.zones] += convection.film * factors.contact[side]
                else:
                    fluid = _fixed(convection.temperature)
                    paths.add(part.zones, convection.film * factors.sizes[side], fluid)
    for gas in np.flatnonzero(conductances.any(axis=0)):
        walls, own = np.flatnonzero(conductances[:, gas]), np.array([first_gas + gas])
        each = conductances[walls, gas]
        paths.add(walls, each, Stream(own, np.ones(1)))
        paths.add(own, each.sum(keepdims=True), Stream(walls, each / each.sum()))


def _add_wall(paths: Paths, part: SurfacePart, sizes: Floats) -> list[Stream]:
    """Along each row, a flowing fluid nears the row's mean temperature exponentially."""
    wall, rows = part.entry.wall, part.grid[0]
    assert wall is not None
    conductances = sizes[part.zones] / wall.resistances(part.entry.geometry).total
    inlet = _fixed(wall.temperature)
    if wall.flow is None:
        paths.add(part.zones, conductances, inlet)
        return [inlet] * (rows + 1)
    edges = [Stream(part.zones, np.zeros(len(part.zones)), inlet.constant)]
    for row in np.arange(len(part.zones)).reshape(rows, -1):
        total, row_mean = conductances[row].sum(), np.zeros(len(part.zones))
        row_mean[row] = ratio(conductances[row], total)
        units = total / (wall.flow.mass_flow * wall.flow.specific_heat)
        left_at_end, left_in_mean = np.exp(-units), -np.expm1(-units) / units if units else 1.0
        mean, end = (
            Stream(
                part.zones,
                left * edges[-1].weights + (1 - left) * row_mean,
                left * edges[-1].constant,
            )
            for left in (left_in_mean, left_at_end)
        )
        paths.add(part.zones[row], conductances[row], mean)
        edges.append(end)
    return edges


def layers_of(gas: GasPart, direction: tuple[float, float, float] | None = None) -> Indices:
    """[layer, zone], in the order in which a flow in this direction meets them."""
    axes = gas.region.axes / np.linalg.norm(gas.region.axes, axis=0)
    along = np.array([0.0, 0.0, 1.0]) if direction is None else np.array(direction) @ axes
    axis = int(abs(along).argmax()) if gas.region.form <= BOX else 2
    layers = np.moveaxis(gas.zones.reshape(gas.entry.cells), axis, 0)
    return layers.reshape(len(layers), -1)[:: -1 if along[axis] < 0 else 1]


def _add_flow(paths: Paths, enclosure: Enclosure, flow: Flow, sizes: Floats) -> Stream:
    """Each layer of cells is fed the mixed outflow of the one before. Gives the last outflow."""
    gases = {gas.name: gas for gas in enclosure.gases}
    layers = [layer for name in flow.through for layer in layers_of(gases[name], flow.direction)]
    stages = [_mixed(layer, sizes) for layer in layers if sizes[layer].any()]
    if not stages:  # a gas so small that only the replicate that is left out has met it
        return _fixed(np.nan)
    before = stages[-1] if flow.inlet is None else _fixed(flow.inlet)
    for stage in stages:
        paths.add(stage.zones, flow.mass_flow * flow.specific_heat * stage.weights, before)
        before = stage
    return before
