"""Finds lamp counts and powers for the wanted flux, and the effect of one failed lamp."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.core import Floats
from heatbench.radiative_design.scene import (
    Clearance,
    ClearanceCheck,
    Panel,
    Scene,
    Source,
    filament_temperature_k,
    panel_sources,
    relative_voltage,
)
from heatbench.radiative_design.sizing.influence import (
    Influence,
    RandomStream,
    rated_powers,
    spectra,
    target_flux,
    trace_influence,
    zone_membership,
)
from heatbench.radiative_design.sizing.power_fit import bounded_fit, fit_zone_powers
from heatbench.radiative_design.sizing.target_errors import TargetResult, Violation, target_results
from heatbench.radiative_design.sizing.targets import (
    Goal,
    allowed_errors,
    goals_of,
    load_cases,
    wanted_fluxes,
)
from heatbench.radiative_design.tracing import FluxEstimator, PackedScene, Sampling, check_rays

DEFAULT_RAYS = 1 << 24
_COUNTING_ROUNDS = 3


@dataclass(frozen=True)
class ZoneLoad:
    """The lamps of one zone, with their electrical load and their filament temperature."""

    lamps: int
    rated_w: float
    power_w: float
    rated_current_a: float
    current_a: float
    filament_k: float

    @property
    def share(self) -> float:
        """The power as a share of the rated power."""
        return self.power_w / self.rated_w


@dataclass(frozen=True)
class FailedLamp:
    """The lamp of a panel, among all its copies, whose failure is hardest to compensate."""

    lamp: str
    worst_error_percent: float
    """The largest error with unchanged powers, whichever of the panel's lamps fails."""
    corrected_error_percent: float
    """The largest error after the powers are fitted again, using the reserve."""
    corrected_of_tolerance: float
    """The largest error after that fit, as a share of its region's tolerance."""

    @property
    def is_tolerable(self) -> bool:
        """Whether the new powers keep every region within its tolerance."""
        return self.corrected_of_tolerance <= 1


@dataclass(frozen=True, eq=False)
class Sizing:
    """The result of `size`: each zone's lamps and power, and the error on each target."""

    scene: Scene
    """The scene with the lamp counts that were found."""
    zones: dict[str, ZoneLoad]
    targets: dict[str, TargetResult]
    failed_lamps: dict[str, FailedLamp]
    too_close: list[Clearance]
    rays: int
    seed: int

    @property
    def misses(self) -> list[Violation]:
        """The worst violation on each target that is outside its tolerance."""
        return [match.miss for match in self.targets.values() if match.miss]

    @property
    def is_reached(self) -> bool:
        """Whether every target is within its tolerance."""
        return not self.misses

    @property
    def zones_at_limit(self) -> list[str]:
        """The zones that run at the highest power that the reserve allows."""
        most = self.scene.description.usable_share
        return [name for name, zone in self.zones.items() if zone.share > most - 1e-6]


def size(
    scene: Scene,
    rays: int = DEFAULT_RAYS,
    *,
    keep_lamps: bool = False,
    sampling: Sampling | None = None,
) -> Sizing:
    """Finds the fewest lamps that give the load with the scene's reserve, and their powers.

    If the load changes its shape in time, each zone has its highest power of all times, and each
    target the errors of its worst time.
    """
    check_rays(rays)
    sampling, goals = sampling or Sampling(), goals_of(scene)
    cases = load_cases(goals)
    for number in range(0 if keep_lamps else _COUNTING_ROUNDS):
        # The positions of the tubes depend on their number, so the count is iterated.
        coarse = trace_influence(scene, goals, rays // 8, sampling, RandomStream.COUNTING)
        powers = [_independent_powers(coarse, case) for case in cases]
        counts = lamp_counts(scene, np.max(powers, axis=0))
        before = [panel.lamps for panel in scene.description.panels]
        counts = np.maximum(counts, before).tolist() if number else counts
        if counts == before:
            break
        scene = scene.with_lamps(counts)
    influence = trace_influence(scene, goals, rays, sampling)
    fits = [fit_zone_powers(influence, wanted_fluxes(case), allowed_errors(case)) for case in cases]
    shares = np.array(fits) @ zone_membership(scene).T
    worst: dict[str, TargetResult] = {}
    for case, own in zip(cases, shares, strict=True):
        for name, result in target_results(case, influence.total_flux(own)).items():
            worst[name] = max(worst.get(name, result), result, key=lambda it: it.worst_of_tolerance)
    peak = int((shares @ rated_powers(scene)).argmax())
    failed_lamps = dict(_failed_lamps(influence, cases[peak], shares[peak], sampling))
    sizing = sizing_at(influence, goals, shares.max(axis=0), sampling.seed)
    return replace(sizing, targets=worst, failed_lamps=failed_lamps)


def sizing_at(influence: Influence, goals: list[Goal], shares: Floats, seed: int) -> Sizing:
    """Evaluates these shares of each panel's power against the wanted flux of `goals`."""
    scene = influence.scene
    return Sizing(
        scene,
        {zone: _zone_load(scene, zone, shares) for zone in scene.description.zone_names},
        target_results(goals, influence.total_flux(shares)),
        {},
        ClearanceCheck(scene).too_close(scene.description.parts),
        influence.rays,
        seed,
    )


def lamp_counts(scene: Scene, powers: Floats) -> list[int]:
    """Returns the fewest lamps that give each panel's power in W and keep the reserve."""
    usable = scene.description.usable_share
    counts = []
    for panel, watts in zip(scene.description.panels, powers, strict=True):
        needed = np.ceil(watts / (usable * panel.rated_power(1)) - 1e-6)
        counts.append(int(np.clip(needed, panel.least_lamps, panel.lamp_limit)))
    return counts


def _independent_powers(influence: Influence, goals: list[Goal]) -> Floats:
    """Returns each panel's best power in W, if each had its own regulator and its most lamps."""
    description, allowed = influence.scene.description, allowed_errors(goals)
    full = np.array([panel.rated_power(panel.lamp_limit) for panel in description.panels])
    most = description.usable_share
    matrix = influence.per_watt(np.full(len(full), most)) * full
    offset = influence.background.regions.mean(axis=0) - wanted_fluxes(goals)
    return np.asarray(full * bounded_fit(matrix / allowed[:, None], offset / allowed, most))


def _zone_load(scene: Scene, zone: str, shares: Floats) -> ZoneLoad:
    numbers = [n for n, panel in enumerate(scene.description.panels) if panel.zone_name == zone]
    panels = [scene.description.panels[n] for n in numbers]
    share, rated = float(shares[numbers[0]]), rated_powers(scene)[numbers]
    rated_current = float((rated / [panel.lamp.voltage for panel in panels]).sum())
    return ZoneLoad(
        lamps=scene.description.lamp_count(zone),
        rated_w=float(rated.sum()),
        power_w=share * float(rated.sum()),
        rated_current_a=rated_current,
        current_a=rated_current * share / relative_voltage(share) if share else 0.0,
        filament_k=float(filament_temperature_k(scene.description.hottest_filament(zone), share)),
    )


def _single_lamps(scene: Scene, panel: Panel, spectrum: Floats) -> Iterator[tuple[str, Source]]:
    """Yields each lamp as a source of one electrical watt. A flat panel's lamps are all alike."""
    for copy in panel_sources(panel, scene.surfaces, spectrum):
        assert isinstance(copy.geometry, tuple)
        for number, shape in enumerate(copy.geometry, 1):
            owner = copy.surface.removesuffix(".lamps")
            name = f"lamp {number} of {owner}" if panel.model == "tubes" else f"a lamp of {owner}"
            yield name, replace(copy, geometry=(shape,), band_powers=spectrum)


def _failed_lamps(
    influence: Influence, goals: list[Goal], shares: Floats, sampling: Sampling
) -> Iterator[tuple[str, FailedLamp]]:
    scene, scale = influence.scene, np.concatenate([goal.scale for goal in goals])
    packed, zones = PackedScene(scene.surfaces), zone_membership(scene)
    wanted, allowed = wanted_fluxes(goals), allowed_errors(goals)
    needed = wanted - influence.background.regions.mean(axis=0)
    at_full = influence.per_watt(shares) * rated_powers(scene)
    panels = scene.description.panels
    rays = influence.rays // (2 * sum(panel.lamps * len(panel.copies()) for panel in panels)) + 1

    def lamp_flux(number: int, source: Source) -> Floats:
        seed = [sampling.seed, RandomStream.FAILED_LAMP, number]
        estimator = FluxEstimator(packed, [source], seed, replicates=1)
        estimator.add(rays)
        return np.asarray(target_flux(estimator, packed, goals, is_symmetric=False).regions[0])

    def without(number: int, name: str, lost: Floats) -> FailedLamp:
        before = np.abs(at_full @ shares - shares[number] * lost - needed)
        matrix = at_full @ zones - np.outer(lost, zones[number])
        corrected = bounded_fit(matrix / allowed[:, None], -needed / allowed, 1.0)
        after = np.abs(matrix @ corrected - needed)
        worst, left = (100 * float((each / scale).max()) for each in (before, after))
        return FailedLamp(name, worst, left, float((after / allowed).max()))

    for number, (panel, spectrum) in enumerate(zip(panels, spectra(scene, shares), strict=True)):
        names, sources = zip(*_single_lamps(scene, panel, spectrum), strict=True)
        with sampling.pool() as pool:
            per_watt = list(pool.map(lamp_flux, range(len(names)), sources))
            lost = panel.lamp.power * np.array(per_watt)
        with threadpool_limits(1, "blas"):
            failures = [without(number, *each) for each in zip(names, lost, strict=True)]
        sampling.progress("Simulating lamp failures", (number + 1) / len(panels))
        critical = max(failures, key=lambda each: each.corrected_of_tolerance)
        uncorrected = max(each.worst_error_percent for each in failures)
        yield panel.name, replace(critical, worst_error_percent=uncorrected)
