"""Makes the traced factors reciprocal and closed."""

from dataclasses import dataclass

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.zonal import lines
from heatbench.radiative_design.zonal.division import ratio
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.survey import Counts, Survey

_MOST_SCALINGS, _CLOSE_ENOUGH = 60, 1e-9
_MOST_KEPT = 0.6
"""Of a gas cell's own light. A cube keeps that much at an optical thickness of about 2.5."""


@dataclass(frozen=True, eq=False)
class Factors:
    sizes: Floats
    """Of each node: the area that nothing stands on, or the gas's volume."""
    apertures: Floats
    """The same, but four times a volume: times a node's optics, it is an area."""
    direct: list[Floats]
    """For each band, [from node, to node]: the share that is absorbed or diffused there first."""
    contact: Floats
    """[node, gas zone]: the area where they touch."""


def factors_of(survey: Survey, counts: Counts) -> Factors:
    enclosure = survey.tracer.enclosure
    gas = enclosure.gas_zones
    # A cell's area is known, though the number of rays that happen to start in it varies.
    evening = ratio(enclosure.node_areas, counts.sums[:, lines.LAUNCHED], otherwise=1.0)
    sizes = counts.sums[:, lines.OPEN] * evening
    apertures = sizes.copy()
    apertures[gas] *= 4
    by_room = []
    for room, traced in enumerate(counts.exchanges):
        stops = enclosure.optics.stops[survey.tracer.band_rooms.index(room)]
        capacities, row_scales = stops * apertures, stops * evening
        row_scales[gas] = 1
        areas = _reciprocal(traced * row_scales[:, None], survey.ray_density)
        direct = ratio(_closed(areas, capacities), capacities[:, None])
        # A perfect mirror takes no part, but what falls on it is still of interest.
        idle = traced[capacities == 0]
        direct[capacities == 0] = ratio(idle, idle.sum(axis=1, keepdims=True))
        by_room.append(direct)
    by_band = [by_room[room] for room in survey.tracer.band_rooms]
    return Factors(sizes, apertures, by_band, counts.contact * evening[:, None])


def _reciprocal(areas: Floats, ray_density: Floats) -> Floats:
    """The mean of each pair's two exchange areas, weighted by the rays that each rests on."""
    areas *= ray_density[:, None]
    return np.asarray((areas + areas.T) / np.add.outer(ray_density, ray_density))


def _closed(areas: Floats, capacities: Floats) -> Floats:
    """Scales rows and columns alike until each sums to its capacity, which keeps zeros zero.

    What is then still missing goes to a node's exchange with itself, which moves no heat.
    """
    scales = (capacities > 0).astype(float)
    for _ in range(_MOST_SCALINGS):
        before, scales = scales, np.sqrt(scales * ratio(capacities, areas @ scales))
        if abs(scales - before).max() < _CLOSE_ENOUGH:
            break
    areas *= scales
    areas *= scales[:, None]
    areas[np.diag_indices_from(areas)] += capacities - areas.sum(axis=1)
    return areas


def thick_gases(enclosure: Enclosure, factors: Factors) -> list[str]:
    """A gas at a given temperature that does not scatter is exact at any thickness."""
    kept = np.max([direct.diagonal() for direct in factors.direct], axis=0)
    return [
        gas.name
        for gas in enclosure.gases
        if (gas.entry.temperature is None or any(gas.entry.scattering))
        and np.average(kept[gas.zones], weights=factors.sizes[gas.zones]) > _MOST_KEPT
    ]


def check_present(enclosure: Enclosure, factors: Factors) -> None:
    """Refuses a part that has no share in the enclosure."""
    sizes = enclosure.by_part(enclosure.by_zone(factors.sizes))
    for part, size in zip(enclosure.parts.values(), sizes, strict=True):
        if size == 0 and part in enclosure.gases:
            cause = f"no ray meets the gas {part.name!r}"
            mend = "It lies outside the enclosure or within a later gas, or it needs more --rays."
            raise enclosure.error(part.keys, cause, mend)
        if size == 0:
            cause = f"{part.name!r} is shut in behind surfaces that have one side"
            raise enclosure.error(part.keys, cause, "Turn those round, or make them two_sided.")
    for surface in enclosure.surfaces:
        convection = surface.entry.convection
        is_touched = any(factors.contact[side].any() for side in surface.sides)
        if convection and convection.temperature is None and not is_touched:
            mend = "Let a gas reach it, or give the convection a 'temperature'."
            cause = f"no gas touches {surface.name!r}"
            raise enclosure.error((*surface.keys, "convection"), cause, mend)
