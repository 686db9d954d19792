"""Fits the flux that each zone puts on each gauge at full power to the log of one run.

A gauge reads its offset, a linear drift, and the sum of each zone's light times that flux. These
enter linearly and are eliminated, so that only the lamps' parameters are searched for (variable
projection: Kaufman, BIT, 1975).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench
from heatbench.control.procedures.flux_measurement.light_model import (
    PARAMETERS,
    STEP_S,
    LightModel,
)
from heatbench.control.procedures.flux_measurement.steps import unsettled_time
from heatbench.core import Bools, Floats, InputError, Kind
from heatbench.estimation import long_run_variance
from heatbench.runs import Log, Role

_STEPS_IN_A_MEAN = 10
_STEADY_POWER_CHANGE = 0.002
"""The largest change of the power in one step that still counts as steady."""
_LEAST_MEANS_LIT = 3
_LEAST_VALID_SHARE = 0.8
_MODEL_ERROR = 0.002
"""The least error of a mean reading, as a share of the gauge's range in this run."""
_ERROR_PER_DOUBLING = 0.015
"""An allowance for the form of the steady law above the highest step, which no reading shows."""
_LEAST_ERROR_W_M2 = 1.0
_MAX_ITERATIONS = 20
_TOLERANCE = 0.02
_DIFFERENCE = 1e-3
_LONGEST_RUN_S = 86400.0


class GaugeFit(NamedTuple):
    """The result of one run. Arrays are [gauge, zone] and in W/m², and errors are standard ones."""

    gauges: list[str]
    zones: list[str]
    """Those that were on alone."""
    flux: Floats
    own_error: Floats
    """From the gauge's noise and from the residuals of the fit."""
    common_error: Floats
    """For each zone, the relative error of the extrapolation to steady light at full power."""
    misfits: Floats
    """Each gauge's RMS residual, as a share of the range of its readings."""
    lowest_power: Floats
    """For each zone, the lowest steady power of the run."""
    light_at_lowest_power: Floats
    failed: list[str]
    """The gauges that were left out, because too many of their readings were invalid."""


class _Projection(NamedTuple):
    """The linear fit for one gauge."""

    coefficients: Floats
    inverse: Floats
    """The pseudo-inverse of the design matrix."""
    design: Floats
    residuals: Floats


class _Problem:
    """The gauges' mean readings over each second in which the power was steady."""

    def __init__(self, log: Log, bench: Bench, gauges: Sequence[str]) -> None:
        if log.extent.duration > _LONGEST_RUN_S:
            raise InputError("a flux measurement cannot be longer than a day", log.place)
        time, columns = log.read(*gauges, *map(Role.POWER.of, bench.zones))
        edges = np.arange(time[0], time[-1], STEP_S)
        edges = edges[: (len(edges) - 1) // _STEPS_IN_A_MEAN * _STEPS_IN_A_MEAN + 1]
        powers = np.array(
            [_held_means(time, columns[Role.POWER.of(z)] / 100, edges) for z in bench.zones]
        )
        # Rounding in the means leaves traces of power where there was none.
        powers[powers < 1e-6] = 0.0
        self._is_used = _steady_means(powers, max(unsettled_time(bench, g) for g in gauges))
        levels = np.array([self._means(power) for power in powers])
        is_alone = (levels > 0) & ((levels > 0).sum(axis=0) == 1)
        self.is_measured: Bools = (is_alone.sum(axis=1) >= _LEAST_MEANS_LIT)[powers.any(axis=1)]
        lit = np.flatnonzero(powers.any(axis=1))
        self.zones = [list(bench.zones)[number] for number in lit]
        if not self.is_measured.any():
            mend = "Use a run of the flux measurement, or a cyclogram of power steps like it."
            raise InputError("no zone was on alone at a steady power", log.place, mend)
        self.lowest_power = np.where(is_alone, levels, 1.0).min(axis=1)[lit]
        self.highest_power = powers.max(axis=1)[lit]
        self.models = [
            LightModel(bench.zones[z], p) for z, p in zip(self.zones, powers[lit], strict=True)
        ]
        self._time_share = self._means(np.linspace(0, 1, len(edges) - 1))
        self.readings: dict[str, Floats] = {}
        for name in gauges:
            values = log.series(name).in_base_unit(columns[name].astype(float), Kind.FLUX)
            values = _without_lag(time, values, edges, bench.channels[name].lag)
            if np.isfinite(means := self._means(values)).mean() >= _LEAST_VALID_SHARE:
                self.readings[name] = means

    def _means(self, values: Floats) -> Floats:
        return np.asarray(values.reshape(-1, _STEPS_IN_A_MEAN).mean(axis=1)[self._is_used])

    def light(self, zone: int, parameters: Floats) -> Floats:
        """Returns the mean light of a zone, by its number, in each second that is used."""
        return self._means(self.models[zone].history(parameters))

    def project(self, parameters: Floats) -> list[_Projection]:
        """Fits each gauge's fluxes, offset and drift. `parameters` are [zone, parameter]."""
        lights = [self.light(zone, each) for zone, each in enumerate(parameters)]
        whole = np.column_stack([*lights, np.ones(len(self._time_share)), self._time_share])
        fits, inverses = [], {}
        for readings in self.readings.values():
            is_valid = np.isfinite(readings)
            design, readings = whole * is_valid[:, None], np.nan_to_num(readings)
            if (key := is_valid.tobytes()) not in inverses:
                inverses[key] = np.linalg.pinv(design)
            coefficients = inverses[key] @ readings
            residuals = readings - design @ coefficients
            fits.append(_Projection(coefficients, inverses[key], design, residuals))
        return fits

    def derivatives(self, parameters: Floats) -> Floats:
        """Returns the derivative of each zone's light by its own parameters, as columns."""
        columns = []
        for zone, own in enumerate(parameters):
            light = self.light(zone, own)
            columns += [self.light(zone, own + d) - light for d in _DIFFERENCE * np.eye(PARAMETERS)]
        return np.column_stack(columns) / _DIFFERENCE


def fit_gauges(log: Log, bench: Bench, gauges: Sequence[str]) -> GaugeFit:
    """Fits these gauges' readings. `bench` is the one that the run used."""
    problem = _Problem(log, bench, gauges)
    if not problem.readings:
        raise InputError("no flux gauge gave enough valid readings", log.place)
    ranges = np.array([np.nanmax(it) - np.nanmin(it) for it in problem.readings.values()])
    least_errors = np.hypot(_MODEL_ERROR * ranges, _LEAST_ERROR_W_M2)
    count = len(problem.zones)
    parameters = np.zeros((count, PARAMETERS))
    fits = problem.project(parameters)
    for _ in range(_MAX_ITERATIONS):
        errors = np.hypot([math.sqrt(_variance(fit)) for fit in fits], least_errors)
        derivatives = problem.derivatives(parameters)
        curvature, gradient = np.eye(parameters.size), -parameters.ravel()
        for fit, error in zip(fits, errors, strict=True):
            columns = _response(fit, derivatives) / error
            columns -= fit.design @ (fit.inverse @ columns)
            curvature += columns.T @ columns
            gradient = gradient + columns.T @ fit.residuals / error
        step = np.linalg.solve(curvature, gradient).reshape(parameters.shape)
        step /= max(np.abs(step).max(), 1.0)
        cost = _cost(fits, errors, parameters)
        while np.abs(step).max() > _TOLERANCE:
            if _cost(trial := problem.project(parameters + step), errors, parameters + step) < cost:
                break
            step /= 2
        else:
            break
        parameters, fits = parameters + step, trial
    flux = np.array([fit.coefficients[:count] for fit in fits])
    own = np.array([np.linalg.norm(fit.inverse[:count], axis=1) for fit in fits]) * errors[:, None]
    common, covariance = np.zeros(count), np.linalg.inv(curvature)
    for zone, gauge in enumerate(np.abs(flux / own.clip(1e-300)).argmax(axis=0)):
        slopes = fits[gauge].inverse[zone] @ _response(fits[gauge], derivatives)
        common[zone] = math.sqrt(slopes @ covariance @ slopes) / (abs(flux[gauge, zone]) or 1.0)
    # Parameters far from their priors show that the model does not suit these lamps (Birge ratio).
    common *= np.maximum(np.sqrt((parameters**2).mean(axis=1)), 1.0)
    common = np.hypot(common, _ERROR_PER_DOUBLING * np.log2(problem.highest_power))
    lowest = zip(problem.models, parameters, problem.lowest_power, strict=True)
    kept = problem.is_measured
    return GaugeFit(
        gauges=list(problem.readings),
        zones=[zone for zone, is_kept in zip(problem.zones, kept, strict=True) if is_kept],
        flux=flux[:, kept],
        own_error=np.where(own > 0, own, np.inf)[:, kept],
        common_error=common[kept],
        misfits=np.array([fit.residuals.std() for fit in fits]) / ranges.clip(_LEAST_ERROR_W_M2),
        lowest_power=problem.lowest_power[kept],
        light_at_lowest_power=np.array([it.steady(own, at[None])[0] for it, own, at in lowest])[
            kept
        ],
        failed=[name for name in gauges if name not in problem.readings],
    )


def _response(fit: _Projection, derivatives: Floats) -> Floats:
    """The derivatives of one gauge's valid readings by all the lamps' parameters."""
    is_valid = fit.design[:, -2, None]  # the column of the offset
    return np.asarray(derivatives * np.repeat(fit.coefficients[:-2], PARAMETERS) * is_valid)


def _variance(fit: _Projection) -> float:
    """The variance of a mean reading. Residuals that are correlated in time count for more."""
    valid = int(np.count_nonzero(fit.design[:, -2]))
    widening = len(fit.residuals) / max(valid - len(fit.coefficients), 1)
    return max(long_run_variance(fit.residuals), float(fit.residuals.var())) * float(widening)


def _cost(fits: Sequence[_Projection], errors: Floats, parameters: Floats) -> float:
    squares = np.array([fit.residuals @ fit.residuals for fit in fits])
    return float((squares / errors**2).sum() + (parameters**2).sum())


def _held_means(time: Floats, values: Floats, edges: Floats) -> Floats:
    """The mean between the edges, of values that each hold until the next."""
    integral = np.concatenate([[0.0], np.cumsum(np.nan_to_num(values[:-1]) * np.diff(time))])
    return np.asarray(np.diff(np.interp(edges, time, integral)) / STEP_S)


def _without_lag(time: Floats, values: Floats, edges: Floats, lag_s: float) -> Floats:
    """The mean flux between the edges, from a lagging gauge. It is NaN near invalid readings."""
    is_valid = np.isfinite(values)
    if not is_valid.any():
        return np.full(len(edges) - 1, np.nan)
    values = np.interp(time, time[is_valid], values[is_valid])
    means = _held_means(time, (values + np.append(values[1:], 0)) / 2, edges)
    means += lag_s * np.diff(np.interp(edges, time, values)) / STEP_S
    return np.where(_held_means(time, 1.0 * ~is_valid, edges) > 1e-6, np.nan, means)


def _steady_means(powers: Floats, unsettled_s: float) -> Bools:
    """Returns which means hold no step of power, and none in the time before them."""
    has_changed = (np.abs(np.diff(powers, prepend=0.0)) > _STEADY_POWER_CHANGE).any(axis=0)
    recent = np.convolve(has_changed, np.ones(math.ceil(unsettled_s / STEP_S)))[: powers.shape[1]]
    is_usable = (recent == 0) & ((powers > 0).sum(axis=0) <= 1)
    return np.asarray(is_usable.reshape(-1, _STEPS_IN_A_MEAN).all(axis=1))
