"""Fits a model of the step response to both meters, to estimate the remaining transient error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatbench.analysis.walls.layer_fit import (
    WEAK_PRIOR,
    LayerFit,
    fit_layers,
    unknown_layers,
    with_another_layer,
)
from heatbench.analysis.walls.logs import Channel
from heatbench.analysis.walls.two_flux.hold import Hold
from heatbench.core import Floats
from heatbench.thermal import SlabModes

_SKIPPED_FRACTION = 0.15
"""The first fraction of the hold, which the meters' lag and the step's shape still affect."""
_MOST_POINTS = 120
_LEAST_ERROR = 1e-3
_TRIAL_FOURIERS = np.geomspace(0.01, 30, 18)
_MOST_LAYERS = 3
_LEAST_IMPROVEMENT = 2.0
"""A further layer must divide the sum of squares by this."""


@dataclass(frozen=True, eq=False)
class BinnedFlux:
    """The readings of one meter in the later part of the hold, as bin means in W/m²."""

    time: Floats
    values: Floats
    noise: float

    @classmethod
    def of(cls, channel: Channel, hold: Hold) -> "BinnedFlux":
        """Bins the readings of a channel, and estimates the noise of one bin."""
        rows = (channel.time > hold.start + _SKIPPED_FRACTION * hold.length) & (
            channel.time <= hold.time[-1] + hold.dt / 2
        )
        time, values = channel.time[rows], channel.values[rows]
        size = max(math.ceil(len(time) / _MOST_POINTS), 1)
        noise = Channel("", time, values).noise / math.sqrt(size) if len(time) > 8 else 0.0
        time, values = (each[len(each) % size :].reshape(-1, size) for each in (time, values))
        return cls(time.mean(axis=1), values.mean(axis=1), noise)


class StepProblem:
    """Fits a layered slab that is driven by the logged surface temperatures.

    There are three `extra` parameters: the logarithm of the ratio of the meters' gains, the time of
    the step, and the uniform temperature before it. The last matters only if the log begins after
    the step.
    """

    def __init__(
        self, hold: Hold, points: Sequence[BinnedFlux], row_step: float, ratio_sigma: float
    ) -> None:
        self.hold, self.points, self._row_step = hold, points, row_step
        self._ratio_sigma = ratio_sigma
        self.size = max(math.sqrt(np.mean(each.values**2)) for each in points) or 1.0
        self._sigmas = [math.hypot(each.noise, _LEAST_ERROR * self.size) for each in points]
        self._difference = float(hold.surfaces[-1, 0] - hold.surfaces[-1, 1])
        self.count = sum(len(each.time) for each in points)

    def step_time(self, extra: Floats) -> float:
        """Returns the time of the step in s, on the log's clock."""
        hold = self.hold
        if hold.has_step:
            return hold.start + float(extra[1]) * self._row_step
        return hold.start - hold.length * math.exp(extra[1])

    def fluxes(self, modes: SlabModes, extra: Floats, times: Floats) -> Floats:
        """Returns the fluxes [time, side] in W/m². After the hold, the surfaces stay constant."""
        hold = self.hold
        grid, surfaces = hold.time, hold.surfaces
        if times[-1] > grid[-1] + hold.length / 10:
            grid = np.linspace(grid[0], times[-1], 4 * len(grid))
            surfaces = np.column_stack([np.interp(grid, hold.time, each) for each in surfaces.T])
        followed = modes.fluxes(grid[1] - grid[0], surfaces)
        late = self.step_time(extra) - hold.start
        shifted = times - late if hold.has_step else times
        flux = np.column_stack([np.interp(shifted, grid, each) for each in followed.T])
        if not hold.has_step:
            rise = surfaces[0] - surfaces[0].mean() + extra[2] * self._difference
            flux += modes.transient(times - hold.start, np.array([-late]))[:, 0] @ rise
        return flux

    def residuals(self, modes: SlabModes, extra: Floats) -> list[Floats]:
        """Returns measured minus modelled flux for each meter, in W/m²."""
        return [
            points.values - modelled
            for points, modelled in zip(self.points, self._readings(modes, extra), strict=True)
        ]

    def uniform(self, evaluations: int = 40) -> LayerFit:
        """Fits one layer, starting from a grid search over the Fourier number and the step time."""
        hold, measured = self.hold, self._weighted([each.values for each in self.points])
        ages = [0.0] if hold.has_step else np.log([self._row_step / hold.length, 0.2, 1.5])
        tried = []
        for fourier in _TRIAL_FOURIERS:
            modes = SlabModes(np.ones(1), np.array([hold.length / fourier]))
            for age in ages:
                plain = self._weighted(self._readings(modes, np.array([0, age, 0])))
                warmer = plain
                if not hold.has_step:
                    warmer = self._weighted(self._readings(modes, np.array([0, age, 1])))
                columns = np.column_stack([plain, warmer - plain])
                normal = columns.T @ columns + np.diag([0, 1e-6 * plain @ plain])
                conductance, rise = np.linalg.solve(normal, columns.T @ measured)
                conductance = max(conductance, 1e-3 * self.size / abs(self._difference))
                cost = np.sum((measured - columns @ [conductance, rise]) ** 2)
                tried.append((cost, fourier, age, conductance, np.clip(rise / conductance, -8, 8)))
        # Among equally good starts, take the shortest diffusion time: a constant log has settled.
        least = min(each[0] for each in tried)
        _, fourier, age, conductance, rise = [each for each in tried if each[0] < least + 1][-1]
        trial = unknown_layers([1 / conductance], [conductance * hold.length / fourier])
        sigmas = [self._ratio_sigma, 0.5 if hold.has_step else WEAK_PRIOR, WEAK_PRIOR]
        return fit_layers(trial.with_extra([0.0, age, rise], sigmas), self._misfit, evaluations)

    def search(self) -> LayerFit:
        """Fits a uniform slab, and adds layers only if they fit the log much better."""
        fit = self.uniform()
        finest = fit
        while finest.trial.layers < _MOST_LAYERS and fit.cost > 2 * self.count > 40:
            extra, sigmas = fit.point[-3:], fit.trial.sigma[-3:]
            trials = [each.with_extra(extra, sigmas) for each in with_another_layer(finest)]
            best = min((fit_layers(t, self._misfit, 12) for t in trials), key=lambda f: f.cost)
            finest = fit_layers(best.trial.starting_at(best.point), self._misfit)
            if _LEAST_IMPROVEMENT * finest.cost < fit.cost:
                fit = finest
        return fit

    def _readings(self, modes: SlabModes, extra: Floats) -> list[Floats]:
        times = np.concatenate([each.time for each in self.points])
        flux, count = self.fluxes(modes, extra, times), len(self.points[0].time)
        gain = math.exp(extra[0] / 2)
        return [flux[:count, 0] * gain, flux[count:, 1] / gain]

    def _weighted(self, by_side: Sequence[Floats]) -> Floats:
        return np.concatenate([v / s for v, s in zip(by_side, self._sigmas, strict=True)])

    def _misfit(self, modes: SlabModes, extra: Floats) -> Floats:
        return self._weighted(self.residuals(modes, extra))
