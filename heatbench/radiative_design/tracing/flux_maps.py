"""Computes a scene's flux maps, their standard errors and its energy balance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatbench.core import Floats, InputError, suggest
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import (
    Scene,
    Source,
    Surface,
    lamp_spectrum,
    panel_sources,
    surface_sources,
)
from heatbench.radiative_design.tracing.monte_carlo import (
    REPLICATES,
    FluxEstimator,
    Sampling,
    check_rays,
    mean_and_error,
)
from heatbench.radiative_design.tracing.packing import PackedScene

DEFAULT_RAYS = 1 << 22
_DEFAULT_MAX_RAYS = 2_000_000_000
_DEFAULT_MAX_RAYS_FOR_UNLIT = 1 << 25
"""A target that none of this many rays reach is in full shadow, or too dim to map."""
_RELATIVE_ERROR_FLOOR = 0.1
"""A cell's error is relative to at least this share of its surface's peak flux."""
_MIN_JUDGED_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class FluxMap:
    """The radiation on both sides of one surface together.

    The arrays hold each cell's flux in W/m². All errors are standard errors.
    """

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
        """The largest relative standard error of a cell. It is 1 if no ray hit the surface."""
        if not self.incident_w:
            return 1.0
        floor = _RELATIVE_ERROR_FLOOR * self.incident.max()
        return float((self.incident_error / np.maximum(self.incident, floor)).max())


@dataclass(frozen=True, eq=False)
class Trace:
    """The result of `trace`: a flux map for each surface, and the energy balance in W."""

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
        """The power that all surfaces absorb, in W."""
        return sum(each.absorbed_w for each in self.surfaces.values())

    @property
    def imbalance_w(self) -> float:
        """The emitted power minus the absorbed and the escaped power, in W."""
        return self.emitted_w - self.absorbed_w - self.escaped_w

    @property
    def judged(self) -> dict[str, FluxMap]:
        """The maps that must converge: the targets, or else all with 1 % of the highest power."""
        if targets := self.scene.description.targets:
            return {name: self.surfaces[name] for name in targets}
        least = _MIN_JUDGED_SHARE * max(each.incident_w for each in self.surfaces.values())
        return {name: each for name, each in self.surfaces.items() if each.incident_w >= least}

    @property
    def unlit(self) -> list[str]:
        """The judged surfaces that no ray has reached."""
        return [name for name, each in self.judged.items() if not each.incident_w]

    @property
    def map_error(self) -> float:
        """The largest relative standard error of a cell on the judged surfaces."""
        return max(each.relative_error for each in self.judged.values())

    @property
    def lit_error(self) -> float:
        """The same as `map_error`, but only on the surfaces that a ray has reached."""
        lit = [each for each in self.judged.values() if each.incident_w]
        return max((each.relative_error for each in lit), default=0.0)

    @property
    def is_converged(self) -> bool:
        """Whether the wanted error was reached, or none was asked for."""
        return self.wanted_error is None or self.map_error <= self.wanted_error


def active_sources(scene: Scene, powers: Mapping[str, float]) -> list[Source]:
    """Returns all sources that emit. `powers` replaces zones' shares of their rated power."""
    description = scene.description
    for zone, share in powers.items():
        if zone not in description.zone_names:
            mend = suggest(zone, description.zone_names)
            raise InputError(f"there is no zone {zone!r}", mend=mend)
        if not 0 <= share <= 1:
            raise InputError(f"the power of {zone} must be from 0 to 100 %")
    shares = {name: zone.power for name, zone in description.zones.items()} | dict(powers)
    sources = surface_sources(description, scene.surfaces)
    for panel in description.panels:
        if share := shares.get(panel.zone_name, 1.0):
            watts = share * panel.rated_power(panel.lamps)
            spectrum = lamp_spectrum(description, panel, share)
            sources += panel_sources(panel, scene.surfaces, watts * spectrum)
    if not sources:
        mend = "Give a surface 'emits' or a 'temperature', or give a panel some power."
        raise InputError("nothing in the scene emits radiation", str(scene.path), mend)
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
    rays_for_unlit = rays or _DEFAULT_MAX_RAYS_FOR_UNLIT
    if rays is None:
        rays = DEFAULT_RAYS if error is None else _DEFAULT_MAX_RAYS
    check_rays(rays)
    if error is not None and not 0 < error < 1:
        raise InputError("the wanted error must be between 0 and 100 %", mend="Write it as 1%.")
    sources = active_sources(scene, powers or {})
    packed = PackedScene(scene.surfaces)
    estimator = FluxEstimator(packed, sources, [sampling.seed])
    pilot = min(rays, 2 * t.PACKET * REPLICATES * max(len(sources), 4))
    batch = rays if error is None else pilot

    def report(share: float) -> None:
        sampling.progress("Tracing", (estimator.rays + share * batch) / (estimator.rays + batch))

    with sampling.pool() as pool:
        while True:
            estimator.add(batch, pool, report)
            result = _trace_result(scene, packed, sources, estimator, sampling.seed, error)
            if error is None or result.is_converged:
                return result
            is_precise = result.lit_error <= error
            most = rays_for_unlit if is_precise else rays
            if estimator.rays + pilot > most:
                return result
            # Sobol points converge faster than 1/√N, so the exponent is less than 2.
            growth = 8 if is_precise else min(max((result.lit_error / error) ** 1.7, 1.15), 8)
            remaining = most - estimator.rays - pilot // 2
            batch = min(math.ceil((growth - 1) * estimator.rays), remaining)


def _trace_result(
    scene: Scene,
    packed: PackedScene,
    sources: list[Source],
    estimator: FluxEstimator,
    seed: int,
    wanted_error: float | None,
) -> Trace:
    emitted = {source.surface: source.power for source in sources}
    maps = {}
    for surface in scene.surfaces:
        cells = packed.cells[surface.name]
        totals, means, errors = np.zeros((REPLICATES, 2)), [], []
        for first in range(cells.start, cells.stop, 10_000):  # in pieces, to spare memory
            piece = estimator.powers(slice(first, min(first + 10_000, cells.stop)))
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
    escaping = estimator.powers(slice(-1, None))[:, 0, t.ABSORBED]
    escaped, spread = map(float, mean_and_error(escaping))
    rays = estimator.rays
    return Trace(scene, maps, sum(emitted.values()), escaped, spread, rays, seed, wanted_error)
