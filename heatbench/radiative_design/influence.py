"""The influence matrix: the flux that each panel casts on the targets for a watt of light."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.goals import Goal
from heatbench.radiative_design.kernel import ABSORBED, INCIDENT
from heatbench.radiative_design.layout import Source, lamp_spectrum, panel_sources, surface_sources
from heatbench.radiative_design.packing import Packed
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.tracer import REPLICATES, Exposure, Sampling, extent_of

_LEAST_BAND_WEIGHT = 0.1


class Stream(IntEnum):
    """Of random numbers, so that traces from one seed are independent."""

    FINAL = 1
    FAILED_LAMP = 2
    COUNTING = 3


class Light(NamedTuple):
    """What some sources cast on the goals, in W/m². Further axes may stand in front of these."""

    places: Floats
    """[replicate, place], as each target measures it."""
    cells: Floats
    """[cell], likewise."""
    incident: Floats
    """[cell]"""


def light_of(
    exposure: Exposure, packed: Packed, goals: Sequence[Goal], has_images: bool = True
) -> Light:
    """If each source `has_images` among them, a ray counts on both halves of a symmetric scene."""
    places, cells, incident = [], [], []
    for goal in goals:
        flux = exposure.powers(packed.cells[goal.surface.name]) / goal.surface.areas[:, None]
        if has_images and goal.mirror_cells is not None:
            flux = (flux + flux[:, goal.mirror_cells]) / 2
        measured = flux[..., INCIDENT if goal.target.measure == "incident" else ABSORBED]
        places.append(goal.means(measured))
        cells.append(measured.mean(axis=0))
        incident.append(flux[..., INCIDENT].mean(axis=0))
    return Light(np.hstack(places), np.hstack(cells), np.hstack(incident))


def rated_powers(scene: Scene) -> Floats:
    return np.array([panel.rated_power(panel.lamps) for panel in scene.description.panels])


def zone_membership(scene: Scene) -> Floats:
    """[panel, zone]: 1 where the panel is in the zone."""
    zones = scene.description.zone_names
    return np.eye(len(zones))[[zones.index(each.zone_name) for each in scene.description.panels]]


def spectra(scene: Scene, shares: Floats) -> Floats:
    """[…, panel, band]: what an electrical watt radiates, at each panel's share of full power."""
    description = scene.description
    each = [lamp_spectrum(description, p, shares[..., n]) for n, p in enumerate(description.panels)]
    return np.stack(each, axis=-2)


@dataclass(frozen=True, eq=False)
class Influence:
    scene: Scene
    goals: list[Goal]
    lamps: Light
    """By panel and band, for a radiated watt."""
    background: Light
    """From the plain surfaces that emit, which no regulator dims."""
    rays: int

    @cached_property
    def _mean_places(self) -> Floats:
        return np.asarray(self.lamps.places.mean(axis=2))

    def per_watt(self, shares: Floats) -> Floats:
        """[place, panel], for an electrical watt at these shares of each panel's full power."""
        return np.asarray(np.einsum("pbn,pb->np", self._mean_places, spectra(self.scene, shares)))

    def from_lamps(self, shares: Floats) -> Light:
        watts = (shares * rated_powers(self.scene))[:, None] * spectra(self.scene, shares)
        return Light(*(np.tensordot(watts, each, 2) for each in self.lamps))

    def light(self, shares: Floats) -> Light:
        return Light(*map(np.add, self.from_lamps(shares), self.background))


def trace_influence(
    scene: Scene, goals: list[Goal], rays: int, sampling: Sampling, stream: int, what: str
) -> Influence:
    """Each band is traced by itself, so that the result serves every filament temperature."""
    description = scene.description
    packed = Packed(scene.surfaces, extent_of(scene.surfaces))
    weights = spectra(scene, np.full(len(description.panels), 0.5)) + _LEAST_BAND_WEIGHT
    jobs = [
        (panel_sources(panel, scene.surfaces, band), weight / weights.sum())
        for panel, row in zip(description.panels, weights, strict=True)
        for band, weight in zip(np.eye(description.band_count), row, strict=True)
    ]
    glowing: list[Source] = surface_sources(description, scene.plain)
    jobs += [(glowing, 1 / len(description.panels))] * bool(glowing)
    lights, traced = [], 0
    with sampling.pool() as pool:
        for number, (sources, weight) in enumerate(jobs):
            exposure = Exposure(packed, sources, [sampling.seed, stream, number], REPLICATES)
            exposure.add(max(round(rays * weight), 1), pool)
            lights.append(light_of(exposure, packed, goals))
            traced += exposure.rays
            sampling.progress(what, (number + 1) / len(jobs))
    background = lights.pop() if glowing else Light(*map(np.zeros_like, lights[0]))
    stacked = (
        np.reshape(each, weights.shape + each[0].shape) for each in zip(*lights, strict=True)
    )
    return Influence(scene, goals, Light(*stacked), background, traced)
