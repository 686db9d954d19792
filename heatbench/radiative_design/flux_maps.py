"""Traces a scene as it is lit: flux maps with their errors, and the energy account."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatbench.core import Floats, InputError, suggest
from heatbench.radiative_design.kernel import ABSORBED, PACKET
from heatbench.radiative_design.layout import (
    Source,
    Surface,
    lamp_spectrum,
    panel_sources,
    surface_sources,
)
from heatbench.radiative_design.packing import Packed
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.tracer import (
    REPLICATES,
    Exposure,
    Sampling,
    check_rays,
    extent_of,
    mean_and_error,
)

USUAL_RAYS = 1 << 22
_USUAL_MOST_RAYS = 2_000_000_000
_USUAL_MOST_RAYS_FOR_UNLIT = 1 << 25
"""A target that all these miss is in full shadow, or too dim for the usual most rays to map."""
_DIM = 0.1
"""A cell below this share of its surface's peak has its error judged against that share."""
_LEAST_JUDGED_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class FluxMap:
    """Both sides of a surface together. Maps are W/m² by cell, and errors are standard errors."""

    surface: Surface
    emitted_w: float
    incident_w: float
    absorbed_w: float
    standard_error_w: float
    absorbed_standard_error_w: float
    incident: Floats
    absorbed: Floats
    incident_error: Floats
    absorbed_error: Floats

    @property
    def relative_error(self) -> float:
        """That of the least certain cell. With no hit it is 1, as it is with a single one."""
        if not self.incident_w:
            return 1.0
        floor = _DIM * self.incident.max()
        return float((self.incident_error / np.maximum(self.incident, floor)).max())


@dataclass(frozen=True, eq=False)
class Trace:
    scene: Scene
    surfaces: dict[str, FluxMap]
    emitted_w: float
    escaped_w: float
    escaped_standard_error_w: float
    rays: int
    seed: int
    wanted_error: float | None

    @property
    def absorbed_w(self) -> float:
        return sum(each.absorbed_w for each in self.surfaces.values())

    @property
    def imbalance_w(self) -> float:
        return self.emitted_w - self.absorbed_w - self.escaped_w

    @property
    def judged(self) -> dict[str, FluxMap]:
        """The targets, or else the surfaces that get much of the light."""
        if targets := self.scene.description.targets:
            return {name: self.surfaces[name] for name in targets}
        least = _LEAST_JUDGED_SHARE * max(each.incident_w for each in self.surfaces.values())
        return {name: each for name, each in self.surfaces.items() if each.incident_w >= least}

    @property
    def unlit(self) -> list[str]:
        """The judged surfaces that no ray has reached."""
        return [name for name, each in self.judged.items() if not each.incident_w]

    @property
    def map_error(self) -> float:
        """The worst cell's on the judged surfaces."""
        return max(each.relative_error for each in self.judged.values())

    @property
    def lit_error(self) -> float:
        """The same on those that a ray has reached."""
        lit = [each for each in self.judged.values() if each.incident_w]
        return max((each.relative_error for each in lit), default=0.0)

    @property
    def is_converged(self) -> bool:
        return self.wanted_error is None or self.map_error <= self.wanted_error


def lit_sources(scene: Scene, powers: Mapping[str, float]) -> list[Source]:
    description = scene.description
    for zone, share in powers.items():
        if zone not in description.zone_names:
            raise InputError(
                f"there is no zone {zone!r}", mend=suggest(zone, description.zone_names)
            )
        if not 0 <= share <= 1:
            raise InputError(f"the power of {zone} must be within 0 and 100 %")
    shares = {name: zone.power for name, zone in description.zones.items()} | dict(powers)
    sources = surface_sources(description, scene.surfaces)
    for panel in description.panels:
        if share := shares.get(panel.zone_name, 1.0):
            watts = share * panel.rated_power(panel.lamps)
            spectrum = lamp_spectrum(description, panel, share)
            sources += panel_sources(panel, scene.surfaces, watts * spectrum)
    if not sources:
        mend = "Give a surface 'emits' or a 'temperature', or light a panel."
        raise InputError("nothing in the scene gives light", str(scene.path), mend)
    return sources


def trace(
    scene: Scene,
    rays: int | None = None,
    *,
    error: float | None = None,
    powers: Mapping[str, float] | None = None,
    sampling: Sampling | None = None,
) -> Trace:
    """Traces `rays`, or until the map's relative `error` is reached with at most that many.

    `powers` are shares of the zones' rated power, in place of the scene's.
    """
    sampling = sampling or Sampling()
    rays_for_unlit = rays or _USUAL_MOST_RAYS_FOR_UNLIT
    if rays is None:
        rays = USUAL_RAYS if error is None else _USUAL_MOST_RAYS
    check_rays(rays)
    if error is not None and not 0 < error < 1:
        raise InputError("the wanted error must be between 0 and 100 %", mend="Write it as 1%.")
    sources = lit_sources(scene, powers or {})
    packed = Packed(scene.surfaces, extent_of(scene.surfaces))
    exposure = Exposure(packed, sources, [sampling.seed])
    pilot = min(rays, 2 * PACKET * REPLICATES * max(len(sources), 4))
    more = rays if error is None else pilot

    def report(share: float) -> None:
        sampling.progress("Tracing", (exposure.rays + share * more) / (exposure.rays + more))

    with sampling.pool() as pool:
        while True:
            exposure.add(more, pool, report)
            result = _summary(scene, packed, sources, exposure, sampling.seed, error)
            if error is None or result.is_converged:
                return result
            is_lit_sure = result.lit_error <= error
            most = rays_for_unlit if is_lit_sure else rays
            if exposure.rays + pilot > most:
                return result
            # Evenly spread rays do better than the square-root law, so aim a little short.
            growth = 8 if is_lit_sure else min(max((result.lit_error / error) ** 1.7, 1.15), 8)
            more = min(math.ceil((growth - 1) * exposure.rays), most - exposure.rays - pilot // 2)


def _summary(
    scene: Scene,
    packed: Packed,
    sources: list[Source],
    exposure: Exposure,
    seed: int,
    wanted_error: float | None,
) -> Trace:
    emitted = {source.surface: source.power for source in sources}
    maps = {}
    for surface in scene.surfaces:
        cells = packed.cells[surface.name]
        totals, means, errors = np.zeros((REPLICATES, 2)), [], []
        for first in range(cells.start, cells.stop, 10_000):  # in pieces, to spare memory
            piece = exposure.powers(slice(first, min(first + 10_000, cells.stop)))
            totals += piece.sum(axis=1)
            mean, error = mean_and_error(piece)
            means.append(mean)
            errors.append(error)
        total, total_error = mean_and_error(totals)
        flux, flux_error = (np.vstack(each).T / surface.areas for each in (means, errors))
        maps[surface.name] = FluxMap(
            surface=surface,
            emitted_w=emitted.get(surface.name, 0.0),
            incident_w=float(total[0]),
            absorbed_w=float(total[1]),
            standard_error_w=float(total_error[0]),
            absorbed_standard_error_w=float(total_error[1]),
            incident=flux[0],
            absorbed=flux[1],
            incident_error=flux_error[0],
            absorbed_error=flux_error[1],
        )
    escaped, spread = map(float, mean_and_error(exposure.powers(slice(-1, None))[:, 0, ABSORBED]))
    rays = exposure.rays
    return Trace(scene, maps, sum(emitted.values()), escaped, spread, rays, seed, wanted_error)
