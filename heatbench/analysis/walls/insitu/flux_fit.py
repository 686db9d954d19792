"""Fits a layered wall to its surface temperatures and to one or two heat flux meters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatbench.analysis.walls.insitu.resampling import HOUR, Bins, ResampledLog
from heatbench.analysis.walls.insitu.results import Comparison
from heatbench.analysis.walls.layer_fit import (
    LayerFit,
    LayerModel,
    fit_layers,
    unknown_layers,
    with_another_layer,
)
from heatbench.analysis.walls.uncertainty import Window
from heatbench.core import Bools, Floats
from heatbench.thermal import SlabModes

MOST_LAYERS = 4

_FEWEST_LAYERS_TRIED = 3
_BIN = HOUR
_MOST_BINS = 400
_SCREENING_EVALUATIONS = 7
_MOST_CORRELATION = 0.95
_LEAST_ERROR = 2e-3
"""The error of the grid and the sampling as a fraction of the flux, even without any noise."""
_OUTLIER_LIMIT = 4.0
# Typical walls, from the inside out: fractions of the resistance, and capacities in J/m²K.
_TYPICAL = (
    ((0.1, 0.9), (3e5, 1e4)),
    ((0.9, 0.1), (1e4, 3e5)),
    ((0.05, 0.9, 0.05), (2e5, 5e3, 2e5)),
    ((0.03, 0.9, 0.07), (1.5e4, 1e4, 2e4)),
)
_TRIAL_TIMES = HOUR * np.geomspace(0.3, 1000, 12)


class _Meter:
    """The binned readings of one meter, whose errors are a first-order autoregression."""

    def __init__(self, record: ResampledLog, side: int, values: Floats, known: Bools) -> None:
        spacing = max(_BIN, (record.time[-1] - record.time[0]) / _MOST_BINS)
        self.side = side
        self.bins = Bins(record, spacing, known)
        self.measured = self.bins.of(values)
        self.size = math.sqrt(np.mean(self.measured**2)) or 1.0
        self._follows = np.diff(self.bins.time, prepend=-math.inf) < 1.5 * self.bins.spacing
        self.correlation, self.variance = 0.0, (0.3 * self.size) ** 2

    def innovations(self, binned: Floats) -> Floats:
        rho = self.correlation
        carried = np.where(self._follows, rho, 1 - math.sqrt(1 - rho**2))
        before = np.arange(len(binned)) - self._follows
        return np.asarray(binned - (carried * binned[before].T).T)

    def propagated_variance(self, pulse: Floats, surface_noise: Floats) -> float:
        """Returns the variance of the innovations that the noise of the thermometers causes."""
        smooth = self.bins.smoothed(pulse[: 12 * self.bins.stride, self.side])
        smooth[self.bins.stride :] -= self.correlation * smooth[: -self.bins.stride]
        return float(np.sum((smooth * surface_noise) ** 2))

    def fit_error_model(self, residuals: Floats, pulse: Floats, surface_noise: Floats) -> float:
        """Fits the error model to these residuals, and returns their −2 log likelihood."""
        pairs = (residuals * np.roll(residuals, 1))[self._follows]
        floor = (_LEAST_ERROR * self.size) ** 2
        found = pairs.sum() / (residuals @ residuals + 1e-6 * floor)
        self.correlation = float(np.clip(found + 4 / len(residuals), 0, _MOST_CORRELATION))
        total = max(float(np.mean(self.innovations(residuals) ** 2)), floor * 0.1)
        self.variance = max(total - self.propagated_variance(pulse, surface_noise), 0.1 * total)
        return len(residuals) * math.log(total)


@dataclass(frozen=True, eq=False)
class FluxFit:
    """A fitted wall, with its score and its fluxes."""

    fit: LayerFit
    model_share: float
    """The relative difference from the resistance of the model with one layer fewer."""
    score: float
    """The Bayesian information criterion (Schwarz, Estimating the Dimension of a Model, 1978)."""
    curves: Mapping[int, Comparison]
    """For each side, the measured and the modelled flux of the bins, in W/m²."""


class FluxProblem:
    """Fits walls to fluxes that are positive outwards. Two meters also get a fitted gain ratio."""

    def __init__(
        self, record: ResampledLog, fluxes: Mapping[int, tuple[Floats, Bools]], ratio_sigma: float
    ) -> None:
        self._record = record
        self._meters = [_Meter(record, side, *flux) for side, flux in fluxes.items()]
        self._ratio_sigma = ratio_sigma

    def search(self, most_layers: int = MOST_LAYERS) -> FluxFit:
        """Adds layers while the score improves, and one more to estimate the model error."""
        fit, score = self._fit_alternately(self._uniform())
        simpler, earlier = fit, score
        while fit.trial.layers < most_layers:
            starts = [*with_another_layer(fit), *self._typical(fit.trial.layers + 1)]
            trials = [self._with_ratio(each) for each in starts]
            tried = [fit_layers(each, self._misfit, _SCREENING_EVALUATIONS) for each in trials]
            best = min(tried, key=lambda each: each.cost)
            simpler, earlier = fit, score
            fit, score = self._fit_alternately(best.trial.starting_at(best.point))
            if score > earlier and fit.trial.layers >= _FEWEST_LAYERS_TRIED:
                break
        return self._result(fit, min(score, earlier), abs(simpler.resistance / fit.resistance - 1))

    def of_layers(self, trial: LayerModel) -> FluxFit:
        """Fits a wall with these layers and priors."""
        return self._result(*self._fit_alternately(self._with_ratio(trial)), 0.0)

    def assessed(self, windows: Sequence[Window], result: FluxFit) -> list[Window]:
        """Returns the windows with their residuals, and drops the outliers of each side."""
        assessed = []
        for meter in self._meters:
            _, measured, modelled = result.curves[meter.side]
            own = [window for window in windows if window.side == meter.side]
            for number, window in enumerate(own):
                off = (measured - modelled)[meter.bins.within(window.start, window.end)]
                if len(off) and not window.dropped:
                    own[number] = replace(window, misfit=math.sqrt(np.mean(off**2)))
            misfits = [w.misfit for w in own if not w.dropped and math.isfinite(w.misfit)]
            usual = max(float(np.median(misfits or [0.0])), 5 * _LEAST_ERROR * meter.size)
            for window in own:
                times = window.misfit / usual
                why = f"the meter's residual is {times:.0f} times the usual one"
                is_bad = times > _OUTLIER_LIMIT and not window.dropped
                assessed.append(replace(window, dropped=why) if is_bad else window)
        return assessed

    def _uniform(self) -> LayerModel:
        """Returns the best uniform wall of a coarse grid search."""
        measured = np.concatenate([meter.measured / meter.size for meter in self._meters])
        trials = []
        for crossing in _TRIAL_TIMES:
            modes = SlabModes(np.ones(1), np.array([crossing]))
            flux = modes.fluxes(self._record.dt, self._record.surfaces)
            unit = np.concatenate([m.bins.of(flux[:, m.side]) / m.size for m in self._meters])
            conductance = max(float(unit @ measured / (unit @ unit)), 0.01)
            trial = unknown_layers([1 / conductance], [crossing * conductance])
            trials.append((np.sum((measured - conductance * unit) ** 2), trial))
        return self._with_ratio(min(trials, key=lambda each: each[0])[1])

    def _typical(self, layers: int) -> list[LayerModel]:
        """Returns further starts. A fit from a uniform wall may miss insulation between masonry."""
        meter = self._meters[0]
        difference = meter.bins.of(self._record.difference)
        heat = max(float(difference @ meter.measured), 1e-9)
        rough = float(np.clip(difference @ difference / heat, 0.05, 10))
        return [
            unknown_layers([rough * share for share in shares], capacities)
            for shares, capacities in _TYPICAL
            if len(shares) == layers
        ]

    def _with_ratio(self, trial: LayerModel) -> LayerModel:
        return trial.with_extra([0.0], [self._ratio_sigma]) if len(self._meters) == 2 else trial

    def _fit_alternately(self, trial: LayerModel) -> tuple[LayerFit, float]:
        """Fits the wall and the error model in turn, and returns the fit and its score."""
        for _ in range(3):
            fit = fit_layers(trial, self._misfit, 15)
            trial, modes = trial.starting_at(fit.point), fit.modes
            _, history, residuals, pulse = self._solve(modes, fit.point[2 * trial.layers :])
            noise = self._record.surface_noise
            score = sum(
                meter.fit_error_model(own, pulse, noise)
                for meter, own in zip(self._meters, residuals, strict=True)
            )
        fit = fit_layers(trial, self._misfit)
        count = sum(len(meter.bins) for meter in self._meters)
        priors = np.sum(((fit.point - trial.centre) / trial.sigma) ** 2) + history @ history
        free = np.sum(1 - np.diag(fit.covariance) / trial.sigma**2)
        return fit, float(score + priors + free * math.log(count))

    def _misfit(self, modes: SlabModes, extra: Floats) -> Floats:
        return np.concatenate(self._solve(modes, extra)[:2])

    def _solve(
        self, modes: SlabModes, extra: Floats
    ) -> tuple[Floats, Floats, list[Floats], Floats]:
        """Returns the weighted residuals, the fitted history, the raw residuals and the pulse
        response.

        The weights depend on the trial wall. Otherwise the fit would favour a wall only because it
        damps the noise of the thermometers.
        """
        record = self._record
        pulse = modes.pulse(record.dt, len(record.time))
        flux, history = modes.follow(pulse, record.surfaces), record.unknown_past(modes)
        plain, weighted = [], []
        for meter in self._meters:
            gain = math.exp(extra.sum() * (0.5 - meter.side))
            model = meter.bins.of(np.column_stack([flux[:, meter.side], history[:, meter.side]]))
            model[:, 0] = meter.measured / gain - model[:, 0]
            sigma = math.sqrt(
                meter.variance + meter.propagated_variance(pulse, record.surface_noise)
            )
            plain.append(model)
            weighted.append(gain * meter.innovations(model) / sigma)
        system = np.vstack(weighted)
        normal = system[:, 1:].T @ system
        sizes = np.linalg.solve(normal[:, 1:] + np.eye(len(normal)), normal[:, 0]).astype(float)
        mix = np.append(1.0, -sizes)
        return system @ mix, sizes, [each @ mix for each in plain], pulse

    def _result(self, fit: LayerFit, score: float, model_share: float) -> FluxFit:
        residuals = self._solve(fit.modes, fit.point[2 * fit.trial.layers :])[2]
        curves = {
            meter.side: Comparison(meter.bins.time, meter.measured, meter.measured - own)
            for meter, own in zip(self._meters, residuals, strict=True)
        }
        return FluxFit(fit, model_share, score, curves)
