"""The influence matrix: the flux on the targets for each watt that a panel radiates."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import (
    Scene,
    Source,
    lamp_spectrum,
    panel_sources,
    surface_sources,
)
from heatbench.radiative_design.sizing.targets import Goal
from heatbench.radiative_design.tracing import REPLICATES, FluxEstimator, PackedScene, Sampling

_MIN_BAND_WEIGHT = 0.1


class RandomStream(IntEnum):
    """Identifies a stream of random numbers, so that traces with one seed are independent."""

    FINAL = 1
    FAILED_LAMP = 2
    COUNTING = 3


class TargetFlux(NamedTuple):
    """The flux from some sources on all targets, in W/m². More axes may precede those given."""

    regions: Floats
    """[replicate, region]: incident or absorbed flux, as each target specifies."""
    cells: Floats
    """[cell]: incident or absorbed flux, as each target specifies."""
    incident: Floats
    """[cell]: incident flux."""


def target_flux(
    estimator: FluxEstimator, packed: PackedScene, goals: Sequence[Goal], is_symmetric: bool = True
) -> TargetFlux:
    """Returns the traced flux on the targets.

    If the sources are symmetric too, each ray counts on both halves of a mirror-symmetric scene.
    """
    regions, cells, incident = [], [], []
    for goal in goals:
        flux = estimator.powers(packed.cells[goal.surface.name]) / goal.surface.areas[:, None]
        if is_symmetric and goal.mirror_cells is not None:
            flux = (flux + flux[:, goal.mirror_cells]) / 2
        measured = flux[..., t.INCIDENT if goal.target.measure == "incident" else t.ABSORBED]
        regions.append(goal.means(measured))
        cells.append(measured.mean(axis=0))
        incident.append(flux[..., t.INCIDENT].mean(axis=0))
    return TargetFlux(np.hstack(regions), np.hstack(cells), np.hstack(incident))


def rated_powers(scene: Scene) -> Floats:
    """Returns each panel's rated power in W, with all its copies."""
    return np.array([panel.rated_power(panel.lamps) for panel in scene.description.panels])


def zone_membership(scene: Scene) -> Floats:
    """Returns [panel, zone]: 1 where the panel is in the zone, and otherwise 0."""
    zones = scene.description.zone_names
    return np.eye(len(zones))[[zones.index(each.zone_name) for each in scene.description.panels]]


def spectra(scene: Scene, shares: Floats) -> Floats:
    """Returns […, panel, band]: the radiated share of the power, at these shares of full power."""
    description = scene.description
    each = [lamp_spectrum(description, p, shares[..., n]) for n, p in enumerate(description.panels)]
    return np.stack(each, axis=-2)


@dataclass(frozen=True, eq=False)
class Influence:
    """The traced influence matrix of a scene, from which the flux at any powers follows."""

    scene: Scene
    goals: list[Goal]
    lamps: TargetFlux
    """The flux per radiated watt, by panel and band."""
    background: TargetFlux
    """The flux from the fixed surfaces that emit, which no regulator controls."""
    rays: int

    @cached_property
    def _region_means(self) -> Floats:
        return np.asarray(self.lamps.regions.mean(axis=2))

    def per_watt(self, shares: Floats) -> Floats:
        """Returns [region, panel]: W/m² per electrical watt, at these shares of full power."""
        return np.asarray(np.einsum("pbn,pb->np", self._region_means, spectra(self.scene, shares)))

    def total_flux(self, shares: Floats) -> TargetFlux:
        """Returns the flux from the lamps at these shares of full power, plus the background."""
        watts = (shares * rated_powers(self.scene))[:, None] * spectra(self.scene, shares)
        from_lamps = (np.tensordot(watts, each, 2) for each in self.lamps)
        return TargetFlux(*map(np.add, from_lamps, self.background))


def trace_influence(
    scene: Scene, goals: list[Goal], rays: int, sampling: Sampling, stream: int = RandomStream.FINAL
) -> Influence:
    """Traces each panel and band separately, so the result holds at any filament temperature."""
    description = scene.description
    packed = PackedScene(scene.surfaces)
    weights = spectra(scene, np.full(len(description.panels), 0.5)) + _MIN_BAND_WEIGHT
    jobs = [
        (panel_sources(panel, scene.surfaces, band), weight / weights.sum())
        for panel, row in zip(description.panels, weights, strict=True)
        for band, weight in zip(np.eye(description.band_count), row, strict=True)
    ]
    emitters: list[Source] = surface_sources(description, scene.plain)
    jobs += [(emitters, 1 / len(description.panels))] * bool(emitters)
    fluxes, traced = [], 0
    what = "Counting lamps" if stream == RandomStream.COUNTING else "Tracing the panels"
    with sampling.pool() as pool:
        for number, (sources, weight) in enumerate(jobs):
            estimator = FluxEstimator(packed, sources, [sampling.seed, stream, number], REPLICATES)
            estimator.add(max(round(rays * weight), 1), pool)
            fluxes.append(target_flux(estimator, packed, goals))
            traced += estimator.rays
            sampling.progress(what, (number + 1) / len(jobs))
    background = fluxes.pop() if emitters else TargetFlux(*map(np.zeros_like, fluxes[0]))
    stacked = (
        np.reshape(each, weights.shape + each[0].shape) for each in zip(*fluxes, strict=True)
    )
    return Influence(scene, goals, TargetFlux(*stacked), background, traced)
