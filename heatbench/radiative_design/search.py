"""Moves panels and mirrors to fit the load, on a draft of the light that traces keep honest."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, InputError
from heatbench.parallel import Workers, report_progress, task_threads
from heatbench.radiative_design.clearances import Spacing
from heatbench.radiative_design.descent import Descent, Model, Point
from heatbench.radiative_design.direct_light import DirectLight
from heatbench.radiative_design.fitting import NEARLY_WORST
from heatbench.radiative_design.goals import all_allowed, all_wanted, by_goal, goals_of
from heatbench.radiative_design.influence import light_of, rated_powers, spectra, zone_membership
from heatbench.radiative_design.layout import panel_sources, surface_sources
from heatbench.radiative_design.packing import Packed
from heatbench.radiative_design.panel_file import Mirror
from heatbench.radiative_design.poses import Poses
from heatbench.radiative_design.rewriting import rounded
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.sizing import USUAL_RAYS, Sizing, size, whole_lamps
from heatbench.radiative_design.starts import starting_poses
from heatbench.radiative_design.tracer import Exposure, Sampling, check_rays, extent_of

USUAL_ROUNDS = 12
_DRAFT_STEPS, _TRACED_STEPS = 8, 2
_DRAFT_PROBE, _TRACED_PROBE = 0.001, 0.08
_TRACED_RAYS = 1 << 16
_MOST_UNEXPLAINED = 0.3
"""If the draft misses more of the traced light than this, slopes come from traces too."""


class _Stage(NamedTuple):
    """Least squares finds the valley, and norms of higher order then level the worst places."""

    until: float
    order: float
    rays_a_panel: int
    leash: float
    """How far a round may move, to begin with."""
    are_lamps_fixed: bool


_STAGES = (
    _Stage(0.25, 2, 1 << 18, 2.0, False),
    _Stage(0.5, 4, 1 << 19, 0.3, False),
    _Stage(0.75, 8, 1 << 20, 0.1, False),
    _Stage(1.0, NEARLY_WORST, 1 << 20, 0.04, True),
)


class SearchEnd(NamedTuple):
    """Where a search ended. All are traced with the same random numbers, so they compare finely."""

    worst: float
    """The worst error, as a share of its tolerance."""
    is_clear: bool
    """Whether every clearance is kept."""


@dataclass(frozen=True, eq=False)
class Optimum:
    before: Sizing
    after: Sizing
    """Of the new scene, from a trace whose seed the search has not seen."""
    history: list[float]
    """The worst error after each round of the best search, as a share of its tolerance."""
    starts: tuple[SearchEnd, ...] = ()
    chosen: int | None = None
    """The number, from 0, of the start that was kept; None if none beat the scene's own layout."""


class _Start(NamedTuple):
    scene: Scene
    before: Sizing
    number: int
    rounds: int
    seed: int
    threads: int | None


class _Found(NamedTuple):
    parts: Sequence[Mirror]
    history: list[float]
    end: SearchEnd


class _Search:
    def __init__(self, start: Sizing, poses: Poses, seed: int, pool: ThreadPoolExecutor) -> None:
        self._start, self._poses, self._seed, self._pool = start.scene, poses, seed, pool
        self._goals = goals_of(start.scene)
        self._allowed = all_allowed(self._goals)[:, None]
        self._panels = start.scene.description.panels
        self._extent = extent_of(start.scene.surfaces)
        self._draft = DirectLight(self._goals, poses.parts(poses.start))
        self._random = np.random.default_rng(seed)
        shares = np.array([start.zones[panel.zone_name].share for panel in self._panels])
        self._watts = shares * rated_powers(start.scene)

    def begin(self, stage: _Stage, x: Floats) -> Point:
        """Settles the lamps and their spectra for a stage."""
        self.lamps, self._leash = whole_lamps(self._start, self._watts), stage.leash
        scene = self._poses.scene(x, self.lamps)
        self._spectra = spectra(scene, self._watts / rated_powers(scene))
        if stage.are_lamps_fixed:
            full_watts = rated_powers(scene)[:, None] * zone_membership(scene)
        else:
            full_watts = np.diag([each.rated_power(each.lamp_limit) for each in self._panels])
        wanted, most = all_wanted(self._goals) / self._allowed[:, 0], scene.description.usable_share
        self._descent = Descent(self._poses, wanted, full_watts, most, stage.order)
        self._traced: Model = partial(self._trace, stage.rays_a_panel)
        return self._descent.point(self._traced, x, np.linalg.pinv(full_watts) @ self._watts)

    def round(self, here: Point) -> Point:
        """Some steps on a cheap model, kept as far as a full trace bears them out."""
        descent = self._descent
        model, steps, probe = self._cheap_model(here)
        descent.tether(here.x, self._leash)
        ahead = here
        for _ in range(steps):
            ahead = descent.step(model, ahead, probe * self._random.choice([-1, 1], len(here.x)))
        if ahead is here:
            return here
        there = descent.point(self._traced, ahead.x, ahead.shares)
        if here.merit - there.merit < 0.25 * (here.merit - ahead.merit):
            self._leash = min(self._leash, abs(ahead.x - here.x).max()) / 2
        if there.merit >= here.merit:
            return here
        self._watts = descent.full_watts @ there.shares
        return there

    def _cheap_model(self, here: Point) -> tuple[Model, int, float]:
        """One that agrees with the trace here, with the steps and the probe that suit it."""
        traced, draft = here.casts[:, :-1], self._draft_casts(here.x)
        # A target's gain stands for its absorptivity and for light that goes to and fro.
        pairs = zip(by_goal(self._goals, traced.T), by_goal(self._goals, draft.T), strict=True)
        gains = [np.full(a.shape[1], np.sum(a * b) / (np.sum(b * b) + 1e-300)) for a, b in pairs]
        gain = np.concatenate(gains)[:, None]
        is_apt = np.linalg.norm(traced - gain * draft) <= _MOST_UNEXPLAINED * np.linalg.norm(traced)

        def drafted(x: Floats) -> Floats:
            return np.pad(gain * self._draft_casts(x), [(0, 0), (0, 1)])

        model = drafted if is_apt else partial(self._trace, _TRACED_RAYS)
        correction = here.casts - model(here.x)
        pace = (_DRAFT_STEPS, _DRAFT_PROBE) if is_apt else (_TRACED_STEPS, _TRACED_PROBE)
        return lambda x: model(x) + correction, *pace

    def _draft_casts(self, x: Floats) -> Floats:
        radiated = self._spectra.sum(axis=1)
        return np.asarray(self._draft.cast(self._poses.parts(x)) * radiated / self._allowed)

    def _trace(self, rays: int, x: Floats) -> Floats:
        """The same random numbers serve every pose, so that two can be told apart finely."""
        scene = self._poses.scene(x, self.lamps)
        packed = Packed(scene.surfaces, self._extent)
        pairs = zip(self._panels, self._spectra, strict=True)
        lit = [panel_sources(panel, scene.surfaces, spectrum) for panel, spectrum in pairs]
        columns = np.zeros((len(self._allowed), len(lit) + 1))
        for number, sources in enumerate([*lit, surface_sources(scene.description, scene.plain)]):
            if sources:
                exposure = Exposure(packed, sources, [self._seed, 0, number], replicates=4)
                exposure.add(rays, self._pool)
                columns[:, number] = light_of(exposure, packed, self._goals).places.mean(axis=0)
        return np.asarray(columns / self._allowed)


def optimize(
    scene: Scene,
    rounds: int = USUAL_ROUNDS,
    rays: int = USUAL_RAYS,
    *,
    sampling: Sampling | None = None,
    starts: int = 1,
    workers: Workers | None = None,
) -> Optimum:
    """The best of `starts` local searches, of which the first is from the scene's own layout.

    `rays` are for the final figures. Without `workers`, the searches take turns in this process.
    """
    if rounds < 1 or starts < 1:
        raise InputError("one round and one start at least are needed")
    check_rays(rays)
    sampling = sampling or Sampling()
    goals_of(scene)
    Poses(scene)
    before = size(scene, max(rays // 8, 1), sampling=sampling)
    tasks = [
        _Start(scene, before, n, rounds, sampling.seed, sampling.threads) for n in range(starts)
    ]
    progress = partial(sampling.progress, "Moving panels and mirrors")
    found = (workers or Workers()).map(_search_from, tasks, progress)
    ends = [each.end for each in found]
    best = min(range(starts), key=lambda number: (not ends[number].is_clear, ends[number].worst))
    is_better = bool(before.too_close) or (
        ends[best].is_clear and ends[best].worst < _worst(before)
    )
    moved = scene.with_parts(found[best].parts) if is_better else before.scene
    moved.check_crossings()
    after = size(moved, rays, keep_lamps=True, sampling=replace(sampling, seed=sampling.seed + 1))
    return Optimum(before, after, found[best].history, tuple(ends), best if is_better else None)


def _search_from(start: _Start) -> _Found:
    poses, history = Poses(start.scene), list[float]()
    x = starting_poses(poses, start.seed, start.number)
    with Sampling(threads=task_threads() or start.threads).pool() as pool:
        search = _Search(start.before, poses, start.seed, pool)
        for stage in _STAGES:
            here = search.begin(stage, x)
            while len(history) < round(stage.until * start.rounds):
                here = search.round(here)
                history.append(float(np.abs(here.residuals).max()))
                report_progress(len(history) / start.rounds)
            x = here.x
    parts = rounded(poses.scene(x, search.lamps)).description.parts
    is_clear = not Spacing(start.scene).too_close(parts)
    return _Found(parts, history, SearchEnd(float(np.abs(here.residuals).max()), is_clear))


def _worst(sizing: Sizing) -> float:
    return max(float((abs(m.errors) / m.goal.tolerances).max()) for m in sizing.targets.values())
