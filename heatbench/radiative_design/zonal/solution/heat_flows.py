"""Sums the heat flows of a solved state for each zone, each part and the whole enclosure."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from heatbench.core import ZERO_CELSIUS_K, Bools, Floats, divide
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.exchange import Factors
from heatbench.radiative_design.zonal.solution.newton import State
from heatbench.radiative_design.zonal.solution.radiosity import lamp_flux

Columns = dict[str, Floats]


class HeatFlows(NamedTuple):
    """Temperatures, fluxes and heat flows under their JSON keys, at three levels of detail."""

    zones: Columns
    parts: Columns
    whole: Columns


def heat_flows(enclosure: Enclosure, state: State, is_isolated: Bools) -> HeatFlows:
    """Computes the results of one state. An isolated zone's temperature is NaN."""
    sizes = state.factors.sizes[: enclosure.zone_count]
    gains = _gains(enclosure, state)
    celsius = np.where(is_isolated, np.nan, state.kelvin - ZERO_CELSIUS_K)
    incident = np.where(state.factors.sizes > 0, state.incident.sum(axis=0), np.nan)
    behind = np.full(enclosure.zone_count, np.nan)
    behind[enclosure.node_zone[enclosure.zone_count :]] = incident[enclosure.zone_count :]
    zones = {
        "size": sizes,
        "temperature_c": celsius,
        "incident_w_m2": incident[: enclosure.zone_count],
        "back_incident_w_m2": behind,
        "net_radiation_w_m2": divide(gains["net_radiation_w"], sizes, np.nan),
        "net_radiation_w": gains["net_radiation_w"],
    }
    parts = {key: enclosure.by_part(each) for key, each in gains.items()}
    weights, starts = sizes * ~is_isolated, [part.zones[0] for part in enclosure.parts.values()]
    mean = divide(enclosure.by_part(weights * state.kelvin), enclosure.by_part(weights), np.nan)
    coolants = state.network.coolants
    outlets = [
        coolants[name][-1].at(state.kelvin) if name in coolants else np.nan
        for name in enclosure.parts
    ]
    parts |= {
        "size": enclosure.by_part(sizes),
        "temperature_c": mean - ZERO_CELSIUS_K,
        "min_temperature_c": np.fmin.reduceat(celsius, starts),
        "max_temperature_c": np.fmax.reduceat(celsius, starts),
        "outlet_c": np.array(outlets) - ZERO_CELSIUS_K,
    }
    flows = np.array([outlet.at(state.kelvin) for outlet in state.network.outlets])
    whole = {"outlet_c": flows - ZERO_CELSIUS_K}
    return HeatFlows(zones, parts, whole | _energy(parts))


def _gains(enclosure: Enclosure, state: State) -> Columns:
    """Returns each zone's heat gains by kind, in W."""

    def power(flux: Floats) -> Floats:
        return enclosure.by_zone(flux.sum(axis=0) * state.factors.exchange_sizes)

    absorption, lamps = enclosure.optics.absorption, power(lamp_flux(enclosure, state.factors))
    absorbed = power(absorption * state.incident)
    emitted = power(absorption * state.blackbody) + lamps
    gains = {"net_radiation_w": absorbed - emitted, "source_w": state.network.heat_w + lamps}
    gains |= {f"{kind}_w": it.gains(state.kelvin) for kind, it in state.network.paths.items()}
    surplus = np.sum(list(gains.values()), axis=0)
    gains["holding_w"] = np.where(np.isnan(enclosure.held_k), 0.0, -surplus)
    for part in enclosure.surfaces:
        if part.entry.body:  # the surplus is conducted to the rest of its body
            gains["links_w"][part.zones] -= surplus[part.zones]
    incident = power(state.incident)
    return gains | {"incident_w": incident, "absorbed_w": absorbed, "emitted_w": emitted}


def _energy(parts: Columns) -> Columns:
    """Returns the enclosure's energy balance in W. Heat that enters is positive."""
    holding = parts["holding_w"]
    balance = {
        "sources_w": parts["source_w"].sum(),
        "heating_w": holding[holding > 0].sum(),
        "cooling_w": holding[holding < 0].sum(),
        "walls_w": parts["wall_w"].sum(),
        "convection_w": parts["convection_w"].sum(),
        "flows_w": parts["flow_w"].sum(),
    }
    return balance | {"imbalance_w": np.sum(list(balance.values()))}


def part_factors(enclosure: Enclosure, factors: Factors) -> Floats:
    """Returns the direct factors [band, from part, to part], with both sides together."""
    nodes = np.arange(enclosure.node_count)
    gather = csr_array((np.ones(len(nodes)), (enclosure.zone_part[enclosure.node_zone], nodes)))
    weighted = gather * factors.exchange_sizes
    areas = np.array([weighted @ each @ gather.T for each in factors.direct])
    return divide(areas, areas.sum(axis=2, keepdims=True), np.nan)
