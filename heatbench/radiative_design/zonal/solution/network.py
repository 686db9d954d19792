"""The thermal network of convection, conduction and flows. It is linear in temperature."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats, Indices, divide
from heatbench.radiative_design.zonal.enclosure import BOX, Enclosure, Flow, GasPart, SurfacePart
from heatbench.radiative_design.zonal.exchange import Factors


class LinearTemperature(NamedTuple):
    """A temperature in K that is linear in the zones': `weights @ kelvin[zones] + constant`."""

    zones: Indices
    weights: Floats
    constant: float = 0.0

    def at(self, kelvin: Floats) -> float:
        """Evaluates it for these zone temperatures."""
        return float(self.weights @ kelvin[self.zones] + self.constant)


def _fixed(celsius: float) -> LinearTemperature:
    return LinearTemperature(np.zeros(0, np.intp), np.zeros(0), celsius + ZERO_CELSIUS_K)


class HeatPaths:
    """Thermal conductances, each from some zones to a `LinearTemperature`."""

    def __init__(self, zone_count: int) -> None:
        self._paths: list[tuple[Indices, Floats, LinearTemperature]] = []
        self.conductances = np.zeros(zone_count)
        """Each zone's total conductance, in W/K."""

    def add(self, zones: Indices, conductances: Floats, fluid_k: LinearTemperature) -> None:
        """Connects each zone to the temperature by its conductance, in W/K."""
        self._paths.append((zones, conductances, fluid_k))
        self.conductances[zones] += conductances

    def gains(self, kelvin: Floats) -> Floats:
        """Returns the heat that each zone gains through these paths, in W."""
        gains = np.zeros(len(kelvin))
        for zones, conductances, fluid_k in self._paths:
            gains[zones] += conductances * (fluid_k.at(kelvin) - kelvin[zones])
        return gains

    def add_jacobian(self, jacobian: Floats) -> None:
        """Adds the derivatives of the gains by the zone temperatures, in W/K."""
        jacobian[np.diag_indices_from(jacobian)] -= self.conductances
        for zones, conductances, fluid_k in self._paths:
            jacobian[np.ix_(zones, fluid_k.zones)] += np.outer(conductances, fluid_k.weights)

    def anchored(self) -> Indices:
        """Returns the zones that are connected to a given temperature."""
        tied = [
            zones[conductances > 0]
            for zones, conductances, fluid_k in self._paths
            if fluid_k.weights.sum() < 1 - 1e-12
        ]
        return np.concatenate([np.zeros(0, np.intp), *tied])


@dataclass(frozen=True, eq=False)
class Network:
    """The heat sources of the zones, and all their heat paths other than radiation."""

    heat_w: Floats
    paths: dict[str, HeatPaths]
    """The paths by kind: convection, links, wall and flow."""
    coolants: dict[str, list[LinearTemperature]]
    """For each surface with a wall, the fluid temperature at the edges of its rows of cells."""
    outlets: list[LinearTemperature]
    """The outlet temperature of each flow."""

    def gains(self, kelvin: Floats) -> Floats:
        """Returns the heat that each zone gains from its source and all paths, in W."""
        return self.heat_w + sum(paths.gains(kelvin) for paths in self.paths.values())


def network_of(enclosure: Enclosure, factors: Factors) -> Network:
    """Builds the network, with the areas and volumes that the rays measured."""
    sizes, description = factors.sizes, enclosure.description
    paths = {
        kind: HeatPaths(enclosure.zone_count) for kind in ("convection", "links", "wall", "flow")
    }
    heat_w = np.zeros(enclosure.zone_count)
    for part in enclosure.parts.values():
        heat_w[part.zones] = (part.entry.heat or 0.0) * _weighted_mean(part.zones, sizes).weights
    coolants = {}
    for surface in enclosure.surfaces:
        heat_w[surface.zones] += (surface.entry.heat_flux or 0.0) * sizes[surface.zones]
        if surface.entry.wall:
            coolants[surface.name] = _add_wall(paths["wall"], surface, sizes)
    _add_convection(paths["convection"], enclosure, factors)
    for link in description.links:
        ends = [_weighted_mean(enclosure.parts[name].zones, sizes) for name in link.between]
        for near, far in (ends, ends[::-1]):
            paths["links"].add(near.zones, link.conductance * near.weights, far)
    outlets = [_add_flow(paths["flow"], enclosure, flow, sizes) for flow in description.flows]
    return Network(heat_w, paths, coolants, outlets)


def _weighted_mean(zones: Indices, sizes: Floats) -> LinearTemperature:
    return LinearTemperature(zones, divide(sizes[zones], sizes[zones].sum()))


def _add_convection(paths: HeatPaths, enclosure: Enclosure, factors: Factors) -> None:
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
        paths.add(walls, each, LinearTemperature(own, np.ones(1)))
        paths.add(own, each.sum(keepdims=True), LinearTemperature(walls, each / each.sum()))


def _blend(inlet: LinearTemperature, row_mean: Floats, left: float) -> LinearTemperature:
    """Returns `left` times the inlet temperature, plus the rest times the row's mean."""
    weights = left * inlet.weights + (1 - left) * row_mean
    return LinearTemperature(inlet.zones, weights, left * inlet.constant)


def _add_wall(paths: HeatPaths, part: SurfacePart, sizes: Floats) -> list[LinearTemperature]:
    """Adds a wall's conductances. A coolant approaches each row's mean temperature as exp(−NTU)."""
    wall, rows = part.entry.wall, part.grid[0]
    assert wall is not None
    conductances = sizes[part.zones] / wall.resistances(part.entry.geometry).total
    inlet = _fixed(wall.temperature)
    if wall.flow is None:
        paths.add(part.zones, conductances, inlet)
        return [inlet] * (rows + 1)
    edges = [LinearTemperature(part.zones, np.zeros(len(part.zones)), inlet.constant)]
    for row in np.arange(len(part.zones)).reshape(rows, -1):
        total, row_mean = conductances[row].sum(), np.zeros(len(part.zones))
        row_mean[row] = divide(conductances[row], total)
        ntu = total / (wall.flow.mass_flow * wall.flow.specific_heat)
        left_at_end, left_in_mean = np.exp(-ntu), -np.expm1(-ntu) / ntu if ntu else 1.0
        mean, end = (_blend(edges[-1], row_mean, left) for left in (left_in_mean, left_at_end))
        paths.add(part.zones[row], conductances[row], mean)
        edges.append(end)
    return edges


def layers_of(gas: GasPart, direction: tuple[float, float, float] | None = None) -> Indices:
    """Returns [layer, zone], in the order in which a flow in this direction passes them."""
    axes = gas.region.axes / np.linalg.norm(gas.region.axes, axis=0)
    along = np.array([0.0, 0.0, 1.0]) if direction is None else np.array(direction) @ axes
    axis = int(abs(along).argmax()) if gas.region.form <= BOX else 2
    layers = np.moveaxis(gas.zones.reshape(gas.entry.cells), axis, 0)
    return layers.reshape(len(layers), -1)[:: -1 if along[axis] < 0 else 1]


def _add_flow(
    paths: HeatPaths, enclosure: Enclosure, flow: Flow, sizes: Floats
) -> LinearTemperature:
    """Feeds each layer of cells with the mixed outflow of the one before, and returns the last."""
    gases = {gas.name: gas for gas in enclosure.gases}
    layers = [layer for name in flow.through for layer in layers_of(gases[name], flow.direction)]
    stages = [_weighted_mean(layer, sizes) for layer in layers if sizes[layer].any()]
    if not stages:  # a tiny gas, which only the omitted replicate has reached
        return _fixed(np.nan)
    before = stages[-1] if flow.inlet is None else _fixed(flow.inlet)
    for stage in stages:
        paths.add(stage.zones, flow.mass_flow * flow.specific_heat * stage.weights, before)
        before = stage
    return before
