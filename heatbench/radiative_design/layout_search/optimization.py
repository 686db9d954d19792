"""Moves panels and mirrors to fit the wanted flux, on a surrogate that ray traces correct."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, InputError
from heatbench.parallel import Workers, report_progress, task_threads
from heatbench.radiative_design.layout_search.direct_flux import DirectFlux
from heatbench.radiative_design.layout_search.starts import starting_poses
from heatbench.radiative_design.layout_search.trust_region import Iterate, Model, TrustRegion
from heatbench.radiative_design.layout_search.variables import PoseVariables
from heatbench.radiative_design.scene import (
    ClearanceCheck,
    Mirror,
    Scene,
    panel_sources,
    round_poses,
    surface_sources,
)
from heatbench.radiative_design.sizing import (
    DEFAULT_RAYS,
    MINIMAX_ORDER,
    Goal,
    Sizing,
    allowed_errors,
    goals_of,
    lamp_counts,
    load_cases,
    rated_powers,
    size,
    spectra,
    split_by_goal,
    target_flux,
    wanted_fluxes,
    zone_membership,
)
from heatbench.radiative_design.tracing import (
    FluxEstimator,
    PackedScene,
    Sampling,
    check_rays,
    extent_of,
)

DEFAULT_ROUNDS = 12
_DIRECT_STEPS, _TRACED_STEPS = 8, 2
_DIRECT_DELTA, _TRACED_DELTA = 0.001, 0.08
_TRACED_RAYS = 1 << 16
_MAX_CASES = 5
_MAX_SURROGATE_ERROR = 0.3
"""Above this relative error of the direct flux, the derivatives come from ray traces."""


class _Stage(NamedTuple):
    """One stage of a search. The first is least squares, and later ones approach minimax."""

    until: float
    order: float
    rays_per_panel: int
    max_move: float
    """The initial limit on the move in one round, in scaled variables."""
    are_lamps_fixed: bool


_STAGES = (
    _Stage(0.25, 2, 1 << 18, 2.0, False),
    _Stage(0.5, 4, 1 << 19, 0.3, False),
    _Stage(0.75, 8, 1 << 20, 0.1, False),
    _Stage(1.0, MINIMAX_ORDER, 1 << 20, 0.04, True),
)


class SearchEnd(NamedTuple):
    """The end of one local search. All use common random numbers, so they compare precisely."""

    worst: float
    """The worst error, as a share of its tolerance."""
    is_clear: bool
    """Whether every clearance is kept."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The result of `optimize`: the sizing before and after the search."""

    before: Sizing
    after: Sizing
    """The sizing of the new scene, traced with a seed that the search did not use."""
    history: list[float]
    """The worst error after each round of the best search, as a share of its tolerance."""
    starts: tuple[SearchEnd, ...] = ()
    chosen: int | None = None
    """The index of the start that was kept, or None if the scene's own layout is the best."""


class _Start(NamedTuple):
    scene: Scene
    before: Sizing
    number: int
    rounds: int
    seed: int
    threads: int | None
    keep_lamps: bool


class _Found(NamedTuple):
    parts: Sequence[Mirror]
    history: list[float]
    end: SearchEnd


class _Search:
    def __init__(self, task: _Start, poses: PoseVariables, pool: ThreadPoolExecutor) -> None:
        start, seed, self._keep_lamps = task.before, task.seed, task.keep_lamps
        self._start, self._poses, self._seed, self._pool = start.scene, poses, seed, pool
        self._goals = goals_of(start.scene)
        self._allowed = allowed_errors(self._goals)[:, None]
        self._wanted = _distinct_cases(self._goals) / self._allowed[:, 0]
        self._panels = start.scene.description.panels
        self._extent = extent_of(start.scene.surfaces)
        self._direct = DirectFlux(self._goals, poses.parts(poses.start))
        self._random = np.random.default_rng(seed)
        shares = np.array([start.zones[panel.zone_name].share for panel in self._panels])
        self._watts = np.tile(shares * rated_powers(start.scene), (len(self._wanted), 1))

    def begin(self, stage: _Stage, x: Floats) -> Iterate:
        """Sets the lamp counts and spectra for a stage, and returns its first iterate."""
        most_watts, self._max_move = self._watts.max(axis=0), stage.max_move
        given = [panel.lamps for panel in self._panels]
        self.lamps = given if self._keep_lamps else lamp_counts(self._start, most_watts)
        scene = self._poses.scene(x, self.lamps)
        self._spectra = spectra(scene, most_watts / rated_powers(scene))
        if stage.are_lamps_fixed or self._keep_lamps:
            full_watts = rated_powers(scene)[:, None] * zone_membership(scene)
        else:
            full_watts = np.diag([each.rated_power(each.lamp_limit) for each in self._panels])
        most = scene.description.usable_share
        self._method = TrustRegion(self._poses, self._wanted, full_watts, most, stage.order)
        self._traced: Model = partial(self._trace, stage.rays_per_panel)
        shares = (self._watts @ np.linalg.pinv(full_watts).T).ravel()
        return self._method.evaluate(self._traced, x, shares)

    def round(self, current: Iterate) -> Iterate:
        """Takes some steps on the surrogate, and accepts them if a full trace confirms a gain."""
        method = self._method
        model, steps, delta = self._surrogate_model(current)
        method.restrict(current.x, self._max_move)
        predicted = current
        for _ in range(steps):
            signs = self._random.choice([-1, 1], len(current.x))
            predicted = method.step(model, predicted, delta * signs)
        if predicted is current:
            return current
        candidate = method.evaluate(self._traced, predicted.x, predicted.shares)
        if current.merit - candidate.merit < 0.25 * (current.merit - predicted.merit):
            self._max_move = min(self._max_move, abs(predicted.x - current.x).max()) / 2
        if candidate.merit >= current.merit:
            return current
        self._watts = method.watts(candidate.shares)
        return candidate

    def _surrogate_model(self, current: Iterate) -> tuple[Model, int, float]:
        """Returns a model that equals the trace at this iterate, its step count and its delta."""
        traced, direct = current.influence[:, :-1], self._direct_influence(current.x)
        # One fitted gain for each target covers its absorptivity and multiple reflections.
        pairs = zip(
            split_by_goal(self._goals, traced.T), split_by_goal(self._goals, direct.T), strict=True
        )
        gains = [np.full(a.shape[1], np.sum(a * b) / (np.sum(b * b) + 1e-300)) for a, b in pairs]
        gain = np.concatenate(gains)[:, None]
        misfit = np.linalg.norm(traced - gain * direct)
        is_accurate = misfit <= _MAX_SURROGATE_ERROR * np.linalg.norm(traced)

        def surrogate(x: Floats) -> Floats:
            return np.pad(gain * self._direct_influence(x), [(0, 0), (0, 1)])

        model = surrogate if is_accurate else partial(self._trace, _TRACED_RAYS)
        correction = current.influence - model(current.x)
        settings = (_DIRECT_STEPS, _DIRECT_DELTA) if is_accurate else (_TRACED_STEPS, _TRACED_DELTA)
        return lambda x: model(x) + correction, *settings

    def _direct_influence(self, x: Floats) -> Floats:
        radiated = self._spectra.sum(axis=1)
        return np.asarray(self._direct.fluxes(self._poses.parts(x)) * radiated / self._allowed)

    def _trace(self, rays: int, x: Floats) -> Floats:
        """Traces the poses x. Common random numbers keep the noise out of their differences."""
        scene = self._poses.scene(x, self.lamps)
        packed = PackedScene(scene.surfaces, self._extent)
        pairs = zip(self._panels, self._spectra, strict=True)
        lit = [panel_sources(panel, scene.surfaces, spectrum) for panel, spectrum in pairs]
        columns = np.zeros((len(self._allowed), len(lit) + 1))
        for number, sources in enumerate([*lit, surface_sources(scene.description, scene.plain)]):
            if sources:
                estimator = FluxEstimator(packed, sources, [self._seed, 0, number], replicates=4)
                estimator.add(rays, self._pool)
                flux = target_flux(estimator, packed, self._goals)
                columns[:, number] = flux.regions.mean(axis=0)
        return np.asarray(columns / self._allowed)


def optimize(
    scene: Scene,
    rounds: int = DEFAULT_ROUNDS,
    rays: int = DEFAULT_RAYS,
    *,
    sampling: Sampling | None = None,
    starts: int = 1,
    workers: Workers | None = None,
    keep_lamps: bool = False,
) -> Optimum:
    """Returns the best of `starts` local searches. The first starts from the scene's layout.

    `rays` is for the final result. Without `workers`, the searches run one after another in this
    process. With `keep_lamps`, only the poses and the powers change.
    """
    if rounds < 1 or starts < 1:
        raise InputError("the numbers of rounds and of starts must be 1 or more")
    check_rays(rays)
    sampling = sampling or Sampling()
    goals_of(scene)
    PoseVariables(scene)
    before = size(scene, max(rays // 8, 1), keep_lamps=keep_lamps, sampling=sampling)
    tasks = [
        _Start(scene, before, n, rounds, sampling.seed, sampling.threads, keep_lamps)
        for n in range(starts)
    ]
    progress = partial(sampling.progress, "Moving panels and mirrors")
    found = (workers or Workers()).map(_search_from, tasks, progress)
    ends = [each.end for each in found]
    best = min(range(starts), key=lambda number: (not ends[number].is_clear, ends[number].worst))
    is_better = ends[best].is_clear and ends[best].worst < _worst(before)
    is_better |= bool(before.too_close)
    moved = scene.with_parts(found[best].parts) if is_better else before.scene
    moved.check_crossings()
    after = size(moved, rays, keep_lamps=True, sampling=replace(sampling, seed=sampling.seed + 1))
    return Optimum(before, after, found[best].history, tuple(ends), best if is_better else None)


def _search_from(start: _Start) -> _Found:
    poses, history = PoseVariables(start.scene), list[float]()
    x = starting_poses(poses, start.seed, start.number)
    with Sampling(threads=task_threads() or start.threads).pool() as pool:
        search = _Search(start, poses, pool)
        for stage in _STAGES:
            current = search.begin(stage, x)
            while len(history) < round(stage.until * start.rounds):
                current = search.round(current)
                history.append(float(np.abs(current.residuals).max()))
                report_progress(len(history) / start.rounds)
            x = current.x
    parts = round_poses(poses.scene(x, search.lamps)).description.parts
    is_clear = not ClearanceCheck(start.scene).too_close(parts)
    return _Found(parts, history, SearchEnd(float(np.abs(current.residuals).max()), is_clear))


def _worst(sizing: Sizing) -> float:
    return max(each.worst_of_tolerance for each in sizing.targets.values())


def _distinct_cases(goals: list[Goal]) -> Floats:
    """Returns the wanted flux [case, region] of the highest load, and of the most unlike ones."""
    wanted = np.array([wanted_fluxes(case) for case in load_cases(goals)])
    scaled = wanted / allowed_errors(goals)
    chosen = [int(scaled.sum(axis=1).argmax())]
    while len(chosen) < _MAX_CASES:
        # A load that is a smaller multiple of a chosen one adds nothing.
        basis = scaled[chosen]
        factors = (scaled @ basis.T / (basis**2).sum(axis=1)).clip(0, 1)
        unlike = abs(scaled[:, None] - factors[..., None] * basis).max(axis=2).min(axis=1)
        if unlike.max() < 0.1:
            break
        chosen.append(int(unlike.argmax()))
    return wanted[chosen]
