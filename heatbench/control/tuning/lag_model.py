"""Fits a second-order model with dead time (SOPDT) to a recorded input and output."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from heatbench.core import Bools, Floats
from heatbench.estimation import (
    COVERAGE_FACTOR,
    estimate_noise,
    long_run_variance,
    parameter_covariance,
)

_MOST_POINTS = 20_000
_SECOND_LAG_RESIDUAL = 0.9
"""A second lag is used only if it reduces the residual to this share."""


class InputRecord:
    """A logged input. It is zero before its first row, and constant between rows."""

    def __init__(self, time: Floats, given: Floats) -> None:
        self.time = time - time[0]
        steps = np.diff(self.time)
        self.period = float(np.median(steps[steps > 0]))
        self.dt = max(self.period, float(self.time[-1]) / _MOST_POINTS)
        self._grid = self.dt * np.arange(math.ceil(self.time[-1] / self.dt) + 2)
        # Resampled by its integral, so that uneven rows and short pulses keep their weight.
        ends = np.append(self.time, self._grid[-1] + self.dt)
        energy = np.concatenate([[0.0], np.cumsum(given * np.diff(ends))])
        self._input = np.diff(np.interp(self._grid, ends, energy)) / self.dt

    def through(
        self, lags: tuple[float, ...], dead_time: float, at: Floats | None = None
    ) -> Floats:
        """Returns the unit-gain response of these lags in series, at its own times or `at`."""
        output = self._input
        for number, lag in enumerate(lags):
            kept = math.exp(-self.dt / lag) if lag > 0 else 0.0
            # The first lag is fed steps, and the others something nearer to straight lines.
            mean_kept = (1 - kept) * lag / self.dt
            feed = [1 - mean_kept, mean_kept - kept] if number else [1 - kept]
            output = lfilter(feed, [1, -kept], output)
        time = self.time if at is None else at
        delayed: Floats = np.interp(time - dead_time, self._grid, np.append(0.0, output))
        return delayed

    def thinned(self, output: Floats) -> tuple[Floats, Floats]:
        """Returns the times and values of the valid rows.

        A long record is averaged over each step.
        """
        known = np.isfinite(output)
        time, values = self.time[known], output[known]
        if len(time) <= _MOST_POINTS:
            return time, values
        _, bins, counts = np.unique(time // self.dt, return_inverse=True, return_counts=True)
        return np.bincount(bins, time) / counts, np.bincount(bins, values) / counts


@dataclass(frozen=True, eq=False)
class LagModel:
    """output = rest + gain e^(−dead time s) / ((1 + lag₁ s)(1 + lag₂ s)) input"""

    gain: float
    lags_s: tuple[float, ...]
    dead_time_s: float
    rest: float
    explained: float
    """The share of the output's variance that the model explains (R²)."""
    residual_rms: float
    noise: float
    gain_uncertainty: float
    total_lag_uncertainty_s: float
    """Half-widths of 95 % confidence intervals. They allow for correlated residuals only."""
    fitted: Floats

    @property
    def total_lag_s(self) -> float:
        """The sum of the lags and the dead time."""
        return sum(self.lags_s) + self.dead_time_s


def fit_lag_model(time: Floats, given: Floats, output: Floats) -> LagModel:
    """Fits the model to the input `given`. A row whose output is NaN still counts as input."""
    record, known = InputRecord(time, given), np.isfinite(output)
    measured, length = output[known], float(record.time[-1])

    def solve(lags: tuple[float, ...], dead_time: float) -> tuple[Floats, Floats]:
        basis = np.column_stack([record.through(lags, dead_time), np.ones(len(time))])
        linear = np.linalg.lstsq(basis[known], measured)[0]
        return linear, basis @ linear

    def residuals(numbers: Floats) -> Floats:
        return solve(tuple(np.exp(numbers[1:])), numbers[0])[1][known] - measured

    fits = []
    for count in (1, 2):
        spread = np.log(np.geomspace(record.period, 3 * length, 9))
        delays = np.concatenate([[0.0], np.geomspace(record.period, length / 4, 5)])
        starts = [
            np.array([d, *lags]) for d in delays for lags in itertools.combinations(spread, count)
        ]
        starts.sort(key=lambda start: float(np.sum(residuals(start) ** 2)))
        low = [0, *[math.log(record.period / 20)] * count]
        bounds = low, [length / 2, *[math.log(100 * length)] * count]
        scale = [record.period, *[1.0] * count]
        tried = (
            least_squares(residuals, start, bounds=bounds, x_scale=scale) for start in starts[:3]
        )
        fits.append(min(tried, key=lambda fit: fit.cost))
    best = fits[1] if fits[1].cost < _SECOND_LAG_RESIDUAL**2 * fits[0].cost else fits[0]
    dead_time = round(float(best.x[0]), 9)
    lags = tuple(sorted(np.exp(best.x[1:]).tolist(), reverse=True))
    (gain, rest), fitted = solve(lags, dead_time)
    errors = fitted[known] - measured
    uncertainty = _uncertainty(record, known, errors, float(gain), lags, dead_time)
    return LagModel(
        gain=float(gain),
        lags_s=lags,
        dead_time_s=dead_time,
        rest=float(rest),
        explained=float(1 - errors.var() / measured.var()) if measured.var() else 0.0,
        residual_rms=float(errors.std()),
        noise=estimate_noise(errors, 1, "sample"),
        gain_uncertainty=uncertainty[0],
        total_lag_uncertainty_s=uncertainty[1],
        fitted=fitted,
    )


def _uncertainty(
    record: InputRecord,
    known: Bools,
    errors: Floats,
    gain: float,
    lags: tuple[float, ...],
    dead: float,
) -> tuple[float, float]:
    base, step = record.through(lags, dead), 1e-3 * (sum(lags) + dead)
    moved = [record.through(lags, dead + step)]
    moved += [
        record.through((*lags[:i], lag + step, *lags[i + 1 :]), dead) for i, lag in enumerate(lags)
    ]
    columns = [base, np.ones(len(base)), *(gain * (each - base) / step for each in moved)]
    jacobian = np.column_stack(columns)[known]
    covariance = long_run_variance(errors) * parameter_covariance(jacobian.T @ jacobian, 1e-14)
    of_gain, of_total_lag = covariance[0, 0], max(covariance[2:, 2:].sum(), 0)
    return COVERAGE_FACTOR * math.sqrt(of_gain), COVERAGE_FACTOR * math.sqrt(of_total_lag)
