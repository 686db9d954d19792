"""Fits a log by a sum of modes, and finds the longest dead time that agrees with the log.

Gains depend on the start of a response, which a fit of two lags sacrifices to match the long rest.
Here two lags and a dead time are in series with a sum of decaying modes, as in heat conduction.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, nnls

from heatbench.control.tuning.lag_model import InputRecord, LagModel
from heatbench.control.tuning.plant import Plant, frequencies_for
from heatbench.core import Floats
from heatbench.estimation import long_run_variance

_MODES_A_DECADE = 2.5
_SLOWEST_IN_LENGTHS = 10
_PLAUSIBLE_IN_VARIANCES = 6.0
"""The allowed rise of the squared errors: a one-sided 99 % confidence bound."""
_MOST_AR1 = 0.98
_MOST_EVALUATIONS = 15
_BISECTIONS = 3
_ALIASES = 60


@dataclass(frozen=True, eq=False)
class PlausiblePlants:
    """The best-fitting plant and the worst-case plant. The gains must suit both."""

    closest: Plant
    latest: Plant
    """The plant with the longest dead time that the log does not rule out."""
    longest_dead_time_s: float
    residual_rms: float
    """The residual of the best fit."""


class _Fit(NamedTuple):
    dead_time: float
    lags: Floats
    weights: Floats
    errors: Floats
    whitened: Floats

    @property
    def cost(self) -> float:
        """The sum of the squared prewhitened residuals."""
        return float(np.sum(self.whitened**2))


def plausible_plants(
    time: Floats, given: Floats, output: Floats, model: LagModel
) -> PlausiblePlants:
    """Fits both plants, starting from `model`. A row with a NaN output still counts as input."""
    search = _Search(InputRecord(time, given), output)
    dt = search.record.dt
    slow, quick = (*model.lags_s, dt / 4)[:2]
    starts = [(model.dead_time_s, np.array([slow, quick]))]
    scales = np.geomspace(dt, max(model.total_lag_s, dt), 8)
    spread = [(share * each, each * np.array([1, 0.3])) for each in scales for share in (0.1, 0.5)]
    starts += sorted(spread, key=lambda start: search.solve(*start).cost)[:2]
    fits = [search.fit(*start) for start in starts]
    search.whiten(min(fits, key=lambda fit: fit.cost).errors)
    closest = min((search.fit(fit.dead_time, fit.lags) for fit in fits), key=lambda fit: fit.cost)
    latest = search.latest(closest)
    return PlausiblePlants(
        search.plant(closest, model.noise),
        search.plant(latest, model.noise),
        round(latest.dead_time, 9),
        float(closest.errors.std()),
    )


class _Search:
    def __init__(self, record: InputRecord, output: Floats) -> None:
        self.record, self._length = record, float(record.time[-1])
        self._time, self._measured = record.thinned(output)
        slowest = _SLOWEST_IN_LENGTHS * self._length
        count = math.ceil(_MODES_A_DECADE * math.log10(slowest / record.dt))
        self._modes = np.append(0.0, np.geomspace(record.dt, slowest, count))
        self._ar1 = 0.0

    def whiten(self, errors: Floats) -> None:
        """Sets an AR(1) prewhitening filter, so that slow residuals do not bias the fit."""
        if power := float(np.sum(errors**2)):
            self._ar1 = min(max(np.sum(errors[1:] * errors[:-1]) / power, 0.0), _MOST_AR1)

    def solve(self, dead_time: float, lags: Floats) -> _Fit:
        """Fits the modes' weights, which are not negative, and a free offset."""
        columns = [
            self.record.through(tuple(sorted((mode, *lags), reverse=True)), dead_time, self._time)
            for mode in self._modes
        ]
        plain = np.column_stack([*columns, self._measured])
        white = plain[1:] - self._ar1 * plain[:-1]
        white -= white.mean(axis=0)
        sizes = np.linalg.norm(white[:, :-1], axis=0)
        sizes[sizes == 0] = 1.0
        weights = nnls(white[:, :-1] / sizes, white[:, -1], maxiter=200 * len(sizes))[0] / sizes
        errors, whitened = (np.einsum("ij,j", it, np.append(weights, -1)) for it in (plain, white))
        return _Fit(dead_time, lags, weights, errors - errors.mean(), whitened)

    def fit(self, dead_time: float, lags: Floats, holds_dead_time: bool = False) -> _Fit:
        """Fits the two lags, and the dead time unless it is held, from these starting values."""
        dt, free = self.record.dt, slice(int(holds_dead_time), None)
        # In steps of the record and from 1, since a search that starts at 0 takes tiny steps.
        low = np.array([1.0, *[math.log(1 / 20)] * 2])
        high = np.array([1 + self._length / dt / 2, *[math.log(100 * self._length / dt)] * 2])
        numbers = np.clip([1 + dead_time / dt, *np.log(lags / dt)], low, high)
        unit = float(np.ptp(self._measured)) or 1.0

        def solved(tried: Floats) -> _Fit:
            numbers[free] = tried
            return self.solve(float(numbers[0] - 1) * dt, np.exp(numbers[1:]) * dt)

        def residuals(tried: Floats) -> Floats:
            return solved(tried).whitened / unit

        found = least_squares(
            residuals,
            numbers[free].copy(),
            bounds=(low[free], high[free]),
            x_scale=np.array([numbers[0], 1.0, 1.0])[free],
            ftol=1e-4,
            gtol=1e-14,
            max_nfev=_MOST_EVALUATIONS,
        )
        return solved(found.x)

    def latest(self, closest: _Fit) -> _Fit:
        """Returns the fit at the upper bound of the dead time's profile likelihood."""
        variance = max(long_run_variance(closest.whitened), float(closest.whitened.var()))
        limit = closest.cost + _PLAUSIBLE_IN_VARIANCES * variance
        latest, step, halvings = closest, max(self.record.dt, closest.dead_time) / 4, 0
        while halvings <= _BISECTIONS and latest.dead_time + step < self._length / 2:
            tried = self.fit(latest.dead_time + step, latest.lags, holds_dead_time=True)
            if tried.cost <= limit:
                latest = tried
            halvings += bool(halvings or tried.cost > limit)
            step *= 0.5 if halvings else 2.0
        return latest

    def plant(self, fit: _Fit, noise: float) -> Plant:
        """Returns the fit as a sampled plant: with a zero-order hold, and with its aliases."""
        period = self.record.dt
        frequencies = frequencies_for(period, self._length)
        s = 1j * (frequencies[:, None] + math.tau / period * np.arange(-_ALIASES, _ALIASES + 1))
        response = np.sum(fit.weights / (1 + s[..., None] * self._modes), axis=2)
        response *= np.exp(-s * fit.dead_time) / np.prod(1 + s[..., None] * fit.lags, axis=2)
        held = np.sum(response * (1 - np.exp(-s * period)) / (s * period), axis=1)
        return Plant.of_one_fit(period, frequencies, held, noise)
