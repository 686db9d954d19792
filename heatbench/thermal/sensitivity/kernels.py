"""The compiled steps of the sensitivity problem and of the adjoint problem.

They use the factors and slopes from `thermal.kernels.factorise`. The column is the last index of
every array, so that the innermost loops can be vectorised.
"""

from heatbench.core import Floats
from heatbench.core.compiling import entry
from heatbench.thermal.network import ENTHALPY, Network


@entry
def vary_potentials(
    network: Network, temperature: Floats, cubics: Floats, potentials: Floats
) -> None:
    """How the sites' potentials change at fixed temperatures, as their cubics change."""
    for site in range(len(network.site_node)):
        piece = network.site_piece[site]
        rise = temperature[network.site_node[site]] - network.piece_range[piece, 2]
        for kind in range(network.piece_cubics.shape[2]):
            for column in range(cubics.shape[3]):
                upper = cubics[piece, 2, kind, column] + rise * cubics[piece, 3, kind, column]
                mean = cubics[piece, 1, kind, column] + rise * upper
                value = cubics[piece, 0, kind, column] + rise * mean
                potentials[site * network.piece_cubics.shape[2] + kind, column] = value


@entry
def spread_potentials(network: Network, potentials: Floats, heat: Floats, inflow: Floats) -> None:
    """Adds the heat and the inflow that these potentials give each node."""
    for site in range(len(network.site_node)):
        node, volume = network.site_node[site], network.site_volume[site]
        for column in range(potentials.shape[1]):
            heat[node, column] += (
                volume * potentials[site * network.piece_cubics.shape[2] + ENTHALPY, column]
            )
    ends = network.link_ends
    for link in range(len(ends)):
        first, second, shape = ends[link, 0], ends[link, 1], network.link_shape[link]
        upper, lower = ends[link, 2], ends[link, 3]
        for column in range(potentials.shape[1]):
            flow = shape * (potentials[upper, column] - potentials[lower, column])
            inflow[first, column] -= flow
            inflow[second, column] += flow


@entry
def solve_columns(band: Floats, values: Floats) -> None:
    """Solves for every column in place."""
    count, half, columns = len(band), band.shape[1] // 2, values.shape[1]
    for row in range(count):
        for other in range(max(0, row - half), row):
            factor = band[row, half + other - row]
            for column in range(columns):
                values[row, column] -= factor * values[other, column]
    for row in range(count - 1, -1, -1):
        inverse = band[row, half]
        for column in range(columns):
            values[row, column] *= inverse
        for other in range(row + 1, min(count, row + half + 1)):
            factor = band[row, half + other - row]
            for column in range(columns):
                values[row, column] -= factor * values[other, column]


@entry
def solve_transposed(band: Floats, values: Floats) -> None:
    """Solves with the transposed Jacobian, in place."""
    count, half = len(band), band.shape[1] // 2
    for row in range(count):
        for other in range(row + 1, min(count, row + half + 1)):
            values[other] -= band[row, half + other - row] * values[row]
        values[row] *= band[row, half]
    for row in range(count - 1, -1, -1):
        for other in range(max(0, row - half), row):
            values[other] -= band[row, half + other - row] * values[row]


@entry
def couple_columns(
    network: Network, slopes: Floats, transposed: bool, given: Floats, result: Floats
) -> None:
    """Adds the Jacobian's entries between the columns of a shell, times `given`, to `result`."""
    ends = network.link_ends
    for link in range(len(ends)):
        first, second, shape = ends[link, 0], ends[link, 1], network.link_shape[link]
        if first > second + 1 or second > first + 1:
            by_first, by_second = shape * slopes[ends[link, 2]], shape * slopes[ends[link, 3]]
            if transposed:
                by_first, by_second = by_second, by_first
            for column in range(given.shape[1]):
                result[first, column] -= by_second * given[second, column]
            for column in range(given.shape[1]):
                result[second, column] -= by_first * given[first, column]


@entry
def gather_cubics(
    network: Network, temperature: Floats, by_heat: Floats, by_inflow: Floats, by_cubics: Floats
) -> None:
    """Adds to a gradient by the cubics: the transpose of varying and spreading the potentials."""
    ends, sites = network.link_ends, len(network.site_node)
    for index in range(sites + 2 * len(ends)):
        if index < sites:
            place = index * network.piece_cubics.shape[2] + ENTHALPY
            weight = network.site_volume[index] * by_heat[network.site_node[index]]
        else:
            link, end = (index - sites) // 2, (index - sites) % 2
            place = int(ends[link, 2 + end])
            rise = by_inflow[ends[link, 1 - end]] - by_inflow[ends[link, end]]
            weight = network.link_shape[link] * rise
        site, kind = place // network.piece_cubics.shape[2], place % network.piece_cubics.shape[2]
        piece = network.site_piece[site]
        rise = temperature[network.site_node[site]] - network.piece_range[piece, 2]
        for power in range(4):
            by_cubics[piece, power, kind] += weight
            weight *= rise
