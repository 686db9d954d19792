"""The compiled terms that charring adds to the heat balance.

The model is that of CMA (Moyer and Rindal, NASA CR-1061, 1968), without surface recession:

    ∂(ρh)/∂t = div(K grad T) + ∂(m h_gas)/∂z − Q,   m(z) = ∫ −∂ρ/∂t dz from z to the back.

Q is zero with formation enthalpies. With a heat for each reaction, Q replaces the heat that the
enthalpies of the solids and the gas would imply by the stated one.

The gas source uses the same BDF2 formula as the stored enthalpy. Mass and energy are therefore
conserved exactly, and the result does not depend on the zero of the enthalpies.
"""

import math
from typing import Any

from heatbench.core import ZERO_CELSIUS_K, Floats
from heatbench.core.compiling import inner
from heatbench.thermal.decomposition import Reactor
from heatbench.thermal.network import BEFORE, ENTHALPY, NOW, STORING, TRIAL, Network

_NEGLIGIBLE_LOG_RATE = -32.0
"""A reaction with a lower ln(rate × 1 s) converts less than 1e-7 of its mass in a month."""


@inner
def _decay(left: float, exposure: float, order: float) -> tuple[float, float]:
    """Solves du/dK = −u^n exactly from u = `left` over K = `exposure`. Returns u and u^n."""
    if left <= 0:
        return 0.0, 0.0
    if order == 1:
        left *= math.exp(-exposure)
        return left, left
    power = left * left if order == 3 else left ** (order - 1)
    base = 1 + (order - 1) * exposure * power
    if base <= 0:  # a reaction of an order below 1 ends in a finite time
        return 0.0, 0.0
    left *= 1 / math.sqrt(base) if order == 3 else base ** (1 / (1 - order))
    return left, left * power / base


@inner
def _convert(reactor: Reactor, index: int, kelvin: float, dt: float) -> None:
    """Advances the reactions of one cell at the step's middle temperature, to second order."""
    material, progress = reactor.cells[index].material, reactor.progress
    for number in range(reactor.materials[material].reactions):
        reaction = reactor.reactions[material, number]
        before, fed_before, fed = progress[NOW, index, number], 1.0, 1.0
        if reaction.after >= 0:
            fed_before = progress[NOW, index, reaction.after]
            fed = progress[TRIAL, index, reaction.after]
        log_rate = reaction.log_factor - reaction.activation_k / kelvin
        converted = slope = 0.0
        if log_rate > _NEGLIGIBLE_LOG_RATE and dt > 0:
            exposure = dt * math.exp(log_rate)
            # Half of what an earlier reaction supplies in this step is there to react (Strang).
            available = (fed_before + fed) / 2 - before
            left, power = _decay(available, exposure, reaction.order)
            converted = max(available - left, 0.0)
            slope = power * exposure * reaction.activation_k / (2 * kelvin * kelvin)
        progress[TRIAL, index, number] = before + converted
        reactor.progress_slope[index, number] = slope


@inner
def _mix(reactor: Reactor, network: Network, index: int) -> None:
    """Sets the volume of each solid in one cell, and its weight in the conductivity."""
    cell = reactor.cells[index]
    material, total = reactor.materials[cell.material], 0.0
    for solid in range(material.solids):
        fraction, site = 1.0 if solid == 0 else 0.0, cell.site + solid * material.stride
        for number in range(material.reactions):
            change = reactor.fraction_change[cell.material, solid, number]
            fraction += change * reactor.progress[TRIAL, index, number]
        network.site_volume[site] = cell.volume * fraction
        reactor.site_weight[site] = fraction * reactor.mixing_density[cell.material, solid]
        total += reactor.site_weight[site]
    for solid in range(material.solids):
        reactor.site_weight[cell.site + solid * material.stride] /= total


@inner
def react(reactor: Reactor, network: Network, points: Any, temperature: Floats, dt: float) -> None:
    """Finds the progress at the trial temperatures, and the properties that follow from it."""
    for index in range(len(reactor.cells)):
        node = network.site_node[reactor.cells[index].site]
        middle = (temperature[TRIAL, node] + temperature[NOW, node]) / 2
        _convert(reactor, index, max(middle + ZERO_CELSIUS_K, 1.0), dt)
        _mix(reactor, network, index)
    weight, ends = reactor.site_weight, reactor.link_sites
    for link in range(len(ends)):
        mean = (weight[ends[link, 0]] + weight[ends[link, 1]]) / 2
        network.link_shape[link] = reactor.full_shape[link] * mean
    for index in range(len(reactor.optics)):
        point = points[reactor.optics[index].point]
        point.emitting = point.absorbing = 1.0
    for index in range(len(reactor.optics)):
        surface = reactor.optics[index]
        points[surface.point].emitting += weight[surface.site] * surface.emitting
        points[surface.point].absorbing += weight[surface.site] * surface.absorbing


@inner
def release_gas(
    reactor: Reactor, network: Network, potentials: Floats, rate: float, memory: float
) -> None:
    """Follows the gas up each column, and finds the heat that it and the reactions take."""
    for node in range(len(reactor.node_sink)):
        reactor.node_sink[node] = reactor.node_slope[node] = 0.0
    progress, per_site, flow, carried = reactor.progress, network.piece_cubics.shape[2], 0.0, 0.0
    for index in range(len(reactor.path)):
        place = reactor.path[index]
        node, own = network.site_node[place.site], potentials[place.site * per_site + ENTHALPY]
        leaving = (own + potentials[place.site_above * per_site + ENTHALPY]) / 2
        if place.cell >= 0:
            cell = reactor.cells[place.cell]
            material = reactor.materials[cell.material]
            for number in range(material.reactions):
                trial, now = progress[TRIAL, place.cell, number], progress[NOW, place.cell, number]
                speed = rate * (trial - now) - memory * (now - progress[BEFORE, place.cell, number])
                reaction = reactor.reactions[cell.material, number]
                absorbed = reaction.density_loss * own
                for solid in range(material.solids):
                    enthalpy = potentials[(cell.site + solid * material.stride) * per_site]
                    absorbed += reactor.fraction_change[cell.material, solid, number] * enthalpy
                if material.has_stated_heats:
                    stated = reaction.density_loss * reaction.heat
                    reactor.node_sink[node] += cell.volume * speed * (stated - absorbed)
                    absorbed = stated
                flow += cell.volume * speed * reaction.density_loss
                absorbed += reaction.density_loss * (leaving - own)
                slope = rate * reactor.progress_slope[place.cell, number]
                reactor.node_slope[node] += cell.volume * slope * absorbed
        reactor.node_sink[node] += flow * leaving - carried
        reactor.flow[TRIAL, index], carried = flow, flow * leaving
        if place.site_above == place.site:
            flow = carried = 0.0


@inner
def linearise(reactor: Reactor, network: Network, slopes: Floats, band: Floats) -> None:
    """Adds the strong terms to the Jacobian: the reactions' heat, and the gas at a fixed flow."""
    half, per_site = band.shape[1] // 2, network.piece_cubics.shape[2]
    for node in range(len(band)):  # an exothermic reaction must not make the matrix singular
        band[node, half] += max(reactor.node_slope[node], -0.1 * band[node, half])
    for index in range(len(reactor.path)):
        place, flow = reactor.path[index], max(reactor.flow[TRIAL, index], 0.0)
        node = network.site_node[place.site]
        by_own = flow * slopes[place.site * per_site + ENTHALPY] / 2
        by_above = flow * slopes[place.site_above * per_site + ENTHALPY] / 2
        if place.site_above == place.site:
            band[node, half] += 2 * by_own
        else:  # the node above has the previous number
            band[node, half] += by_own
            band[node, half - 1] += by_above
            band[node - 1, half + 1] -= by_own
            band[node - 1, half] -= by_above


@inner
def accept(reactor: Reactor, heat: Floats) -> None:
    """Stores the trial progress and gas flow as the present ones."""
    progress = reactor.progress
    for index in range(progress.shape[1]):
        for number in range(progress.shape[2]):
            progress[BEFORE, index, number] = progress[NOW, index, number]
            progress[NOW, index, number] = progress[TRIAL, index, number]
    for index in range(len(reactor.path)):
        reactor.flow[NOW, index] = reactor.flow[TRIAL, index]
    for node in range(len(reactor.node_sink)):  # for the flux through a face that is held
        heat[STORING, node] += reactor.node_sink[node]
