"""Smooths the traced exchange factors so that they satisfy reciprocity and the summation rule."""

from dataclasses import dataclass

import numpy as np

from heatbench.core import Floats, divide, option
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.exchange import transport
from heatbench.radiative_design.zonal.exchange.tracing import MeanTallies, TracedFactors

_MAX_SCALINGS, _TOLERANCE = 60, 1e-9
_MAX_SELF_ABSORPTION = 0.6
"""The limit for a gas cell. A cube reaches it at an optical thickness of about 2.5."""


@dataclass(frozen=True, eq=False)
class Factors:
    """The direct exchange factors of an enclosure, and the sizes of its nodes."""

    sizes: Floats
    """Each node's uncovered area in m², or for a gas its volume in m³."""
    exchange_sizes: Floats
    """The area, or four times the volume. Times the node's optical property, it is in m²."""
    direct: list[Floats]
    """For each band, [from node, to node]: the share first absorbed or scattered there."""
    contact: Floats
    """[node, gas zone]: the area where they touch, in m²."""


def factors_of(traced_factors: TracedFactors, counts: MeanTallies) -> Factors:
    """Converts the mean tallies of some replicates to smoothed factors."""
    enclosure = traced_factors.tracer.enclosure
    gas = enclosure.gas_zones
    # A cell's area is known, though the number of rays that happen to start in it varies.
    area_scale = divide(enclosure.node_areas, counts.sums[:, transport.LAUNCHED], otherwise=1.0)
    sizes = counts.sums[:, transport.OPEN] * area_scale
    exchange_sizes = sizes.copy()
    exchange_sizes[gas] *= 4
    by_medium = []
    for medium, traced in enumerate(counts.exchanges):
        extinction = enclosure.optics.extinction[traced_factors.tracer.band_media.index(medium)]
        capacities, row_scales = extinction * exchange_sizes, extinction * area_scale
        row_scales[gas] = 1
        areas = _enforce_reciprocity(traced * row_scales[:, None], traced_factors.ray_density)
        direct = divide(_enforce_closure(areas, capacities), capacities[:, None])
        # A perfect mirror exchanges no heat, but its incident flux is still reported.
        of_mirrors = traced[capacities == 0]
        direct[capacities == 0] = divide(of_mirrors, of_mirrors.sum(axis=1, keepdims=True))
        by_medium.append(direct)
    by_band = [by_medium[medium] for medium in traced_factors.tracer.band_media]
    return Factors(sizes, exchange_sizes, by_band, counts.contact * area_scale[:, None])


def _enforce_reciprocity(areas: Floats, ray_density: Floats) -> Floats:
    """Returns the mean of each pair's two exchange areas, weighted by their ray densities."""
    areas *= ray_density[:, None]
    return np.asarray((areas + areas.T) / np.add.outer(ray_density, ray_density))


def _enforce_closure(areas: Floats, capacities: Floats) -> Floats:
    """Scales rows and columns symmetrically until each sums to its capacity. Zeros stay zero.

    The remainder is added to each node's exchange with itself, which transfers no heat.
    """
    scales = (capacities > 0).astype(float)
    for _ in range(_MAX_SCALINGS):
        before, scales = scales, np.sqrt(scales * divide(capacities, areas @ scales))
        if abs(scales - before).max() < _TOLERANCE:
            break
    areas *= scales
    areas *= scales[:, None]
    areas[np.diag_indices_from(areas)] += capacities - areas.sum(axis=1)
    return areas


def thick_gases(enclosure: Enclosure, factors: Factors) -> list[str]:
    """Returns the gases whose cells are optically too thick for the zone method.

    A gas at a given temperature that does not scatter is exact at any thickness.
    """
    kept = np.max([direct.diagonal() for direct in factors.direct], axis=0)
    return [
        gas.name
        for gas in enclosure.gases
        if (gas.entry.temperature is None or any(gas.entry.scattering))
        and np.average(kept[gas.zones], weights=factors.sizes[gas.zones]) > _MAX_SELF_ABSORPTION
    ]


def check_present(enclosure: Enclosure, factors: Factors) -> None:
    """Raises `InputError` for a part that no ray reaches, or convection that no gas touches."""
    sizes = enclosure.by_part(enclosure.by_zone(factors.sizes))
    for part, size in zip(enclosure.parts.values(), sizes, strict=True):
        if size == 0 and part in enclosure.gases:
            cause = f"no ray meets the gas {part.name!r}"
            mend = f"Check that it is inside and not covered, or increase {option('rays')}."
            raise enclosure.error(part.keys, cause, mend)
        if size == 0:
            cause = f"{part.name!r} is shut in behind surfaces that have one side"
            raise enclosure.error(part.keys, cause, "Reverse those, or make them two_sided.")
    for surface in enclosure.surfaces:
        convection = surface.entry.convection
        is_touched = any(factors.contact[side].any() for side in surface.sides)
        if convection and convection.temperature is None and not is_touched:
            mend = "Let a gas reach it, or give the convection a 'temperature'."
            cause = f"no gas touches {surface.name!r}"
            raise enclosure.error((*surface.keys, "convection"), cause, mend)
