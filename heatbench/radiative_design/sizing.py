"""Powers and whole lamps for the wanted load, and what one failed lamp does to it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.core import Floats
from heatbench.radiative_design.clearances import Clearance, Spacing
from heatbench.radiative_design.fitting import bounded_fit, fit_shares
from heatbench.radiative_design.goals import all_allowed, all_wanted, goals_of
from heatbench.radiative_design.influence import (
    Influence,
    Stream,
    light_of,
    rated_powers,
    spectra,
    trace_influence,
    zone_membership,
)
from heatbench.radiative_design.layout import Source, panel_sources
from heatbench.radiative_design.matches import Match, Miss, matches_of
from heatbench.radiative_design.packing import Packed
from heatbench.radiative_design.panel_file import Panel
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.spectrum import filament_temperature_k, voltage_share
from heatbench.radiative_design.tracer import Exposure, Sampling, check_rays, extent_of

USUAL_RAYS = 1 << 24
_COUNTING_ROUNDS = 3


@dataclass(frozen=True)
class ZoneLoad:
    lamps: int
    rated_w: float
    power_w: float
    rated_current_a: float
    current_a: float
    filament_k: float

    @property
    def share(self) -> float:
        return self.power_w / self.rated_w


@dataclass(frozen=True)
class FailedLamp:
    """The lamp of a panel, among all its copies, whose loss is hardest to make up for."""

    lamp: str
    worst_error_percent: float
    """With the powers as they were, whichever of the panel's lamps is lost."""
    corrected_error_percent: float
    """With the powers fitted anew, using the reserve."""
    corrected_of_tolerance: float
    """The worst place's error then, as a share of that place's tolerance."""

    @property
    def is_tolerable(self) -> bool:
        return self.corrected_of_tolerance <= 1


@dataclass(frozen=True, eq=False)
class Sizing:
    scene: Scene
    """With the lamps that it needs."""
    zones: dict[str, ZoneLoad]
    targets: dict[str, Match]
    failed_lamps: dict[str, FailedLamp]
    too_close: list[Clearance]
    rays: int
    seed: int

    @property
    def misses(self) -> list[Miss]:
        return [match.miss for match in self.targets.values() if match.miss]

    @property
    def is_reached(self) -> bool:
        return not self.misses

    @property
    def zones_at_limit(self) -> list[str]:
        most = self.scene.description.usable_share
        return [name for name, zone in self.zones.items() if zone.share > most - 1e-6]


def size(
    scene: Scene,
    rays: int = USUAL_RAYS,
    *,
    keep_lamps: bool = False,
    sampling: Sampling | None = None,
) -> Sizing:
    """Finds the fewest lamps that give the load with the scene's reserve, and their powers."""
    check_rays(rays)
    sampling, goals = sampling or Sampling(), goals_of(scene)
    for number in range(0 if keep_lamps else _COUNTING_ROUNDS):
        # The tubes' places follow from their number, so the count is tried out.
        draft = trace_influence(
            scene, goals, rays // 8, sampling, Stream.COUNTING, "Counting lamps"
        )
        counts = whole_lamps(scene, _free_powers(draft))
        before = [panel.lamps for panel in scene.description.panels]
        counts = np.maximum(counts, before).tolist() if number else counts
        if counts == before:
            break
        scene = scene.with_lamps(counts)
    influence = trace_influence(scene, goals, rays, sampling, Stream.FINAL, "Tracing the panels")
    shares = zone_membership(scene) @ fit_shares(influence, all_wanted(goals), all_allowed(goals))
    failed_lamps = dict(_failed_lamps(influence, shares, sampling))
    return replace(sizing_at(influence, shares, sampling.seed), failed_lamps=failed_lamps)


def sizing_at(
    influence: Influence, shares: Floats, seed: int, levels: Floats | None = None
) -> Sizing:
    """At these shares of each panel's power, against `levels` times each target's load."""
    scene, goals = influence.scene, influence.goals
    if levels is not None:  # a target that is to be dark has no relative error, so keep a floor
        pairs = zip(goals, np.maximum(levels, 0.01 * levels.max()), strict=True)
        goals = [replace(goal, cell_wanted=level * goal.cell_wanted) for goal, level in pairs]
    return Sizing(
        scene,
        {zone: _zone_load(scene, zone, shares) for zone in scene.description.zone_names},
        matches_of(goals, influence.light(shares)),
        {},
        Spacing(scene).too_close(scene.description.parts),
        influence.rays,
        seed,
    )


def whole_lamps(scene: Scene, powers: Floats) -> list[int]:
    usable = scene.description.usable_share
    return [
        int(
            np.clip(
                np.ceil(watts / (usable * p.rated_power(1)) - 1e-6), p.least_lamps, p.lamp_limit
            )
        )
        for p, watts in zip(scene.description.panels, powers, strict=True)
    ]


def _free_powers(influence: Influence) -> Floats:
    """As if each panel had a regulator of its own, and just the lamps to keep the reserve."""
    description, allowed = influence.scene.description, all_allowed(influence.goals)
    full = np.array([panel.rated_power(panel.lamp_limit) for panel in description.panels])
    most = description.usable_share
    matrix = influence.per_watt(np.full(len(full), most)) * full
    offset = influence.background.places.mean(axis=0) - all_wanted(influence.goals)
    return np.asarray(full * bounded_fit(matrix / allowed[:, None], offset / allowed, most))


def _zone_load(scene: Scene, zone: str, shares: Floats) -> ZoneLoad:
    numbers = [n for n, panel in enumerate(scene.description.panels) if panel.zone_name == zone]
    panels = [scene.description.panels[n] for n in numbers]
    share, rated = float(shares[numbers[0]]), rated_powers(scene)[numbers]
    rated_current = float((rated / [panel.lamp.voltage for panel in panels]).sum())
    return ZoneLoad(
        lamps=sum(panel.lamps * len(panel.copies()) for panel in panels),
        rated_w=float(rated.sum()),
        power_w=share * float(rated.sum()),
        rated_current_a=rated_current,
        current_a=rated_current * share / voltage_share(share) if share else 0.0,
        filament_k=float(filament_temperature_k(scene.description.hottest_filament(zone), share)),
    )


def _single_lamps(scene: Scene, panel: Panel, spectrum: Floats) -> Iterator[tuple[str, Source]]:
    """Each for an electrical watt. A flat panel's lamps are all alike."""
    for copy in panel_sources(panel, scene.surfaces, spectrum):
        assert isinstance(copy.geometry, tuple)
        for number, shape in enumerate(copy.geometry, 1):
            owner = copy.surface.removesuffix(".lamps")
            name = f"lamp {number} of {owner}" if panel.model == "tubes" else f"a lamp of {owner}"
            yield name, replace(copy, geometry=(shape,), band_powers=spectrum)


def _failed_lamps(
    influence: Influence, shares: Floats, sampling: Sampling
) -> Iterator[tuple[str, FailedLamp]]:
    scene, goals = influence.scene, influence.goals
    packed, zones = Packed(scene.surfaces, extent_of(scene.surfaces)), zone_membership(scene)
    wanted, allowed = all_wanted(goals), all_allowed(goals)
    lacking = wanted - influence.background.places.mean(axis=0)
    at_full = influence.per_watt(shares) * rated_powers(scene)
    panels = scene.description.panels
    rays = influence.rays // (2 * sum(panel.lamps * len(panel.copies()) for panel in panels)) + 1

    def cast(number: int, source: Source) -> Floats:
        exposure = Exposure(
            packed, [source], [sampling.seed, Stream.FAILED_LAMP, number], replicates=1
        )
        exposure.add(rays)
        return np.asarray(light_of(exposure, packed, goals, has_images=False).places[0])

    def without(number: int, name: str, lost: Floats) -> FailedLamp:
        before = np.abs(at_full @ shares - shares[number] * lost - lacking)
        matrix = at_full @ zones - np.outer(lost, zones[number])
        corrected = bounded_fit(matrix / allowed[:, None], -lacking / allowed, 1.0)
        after = np.abs(matrix @ corrected - lacking)
        worst, left = (100 * float((each / wanted).max()) for each in (before, after))
        return FailedLamp(name, worst, left, float((after / allowed).max()))

    for number, (panel, spectrum) in enumerate(zip(panels, spectra(scene, shares), strict=True)):
        names, sources = zip(*_single_lamps(scene, panel, spectrum), strict=True)
        with sampling.pool() as pool:
            lost = panel.lamp.power * np.array(list(pool.map(cast, range(len(names)), sources)))
        with threadpool_limits(1, "blas"):
            failures = [without(number, *each) for each in zip(names, lost, strict=True)]
        sampling.progress("Failing one lamp at a time", (number + 1) / len(panels))
        hardest = max(failures, key=lambda each: each.corrected_of_tolerance)
        at_first = max(each.worst_error_percent for each in failures)
        yield panel.name, replace(hardest, worst_error_percent=at_first)
