"""The cyclogram of a step test, and the fit of the coupled plant to its log."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from heatbench.bench import Bench
from heatbench.control.cyclogram import Cyclogram, Mode, Profile, Programme
from heatbench.control.tuning.from_log import LEAST_EXPLAINED
from heatbench.control.tuning.lag_model import InputRecord
from heatbench.control.tuning.plant import Plant, frequencies_for
from heatbench.core import Floats, InputError, option
from heatbench.runs import Log, Role

MOST_STEP_POWER = 0.3

_BASELINE_S = 10.0
_MODES = 8
_RIDGE = 1e-11
_LAGS_TRIED = 9
_LEAST_RISE_IN_SIGMAS = 8.0


class PoorFitError(Exception):
    """The test was run, but its log is not good enough for a design."""


def _poor_fit(cause: str) -> PoorFitError:
    more = f"{option('power')} or {option('seconds')}"
    return PoorFitError(f"{cause}: increase {more}, and start from a steady temperature")


def capped(bench: Bench, cap: float) -> Bench:
    """Returns the bench with the specimen's thermometers tripping at `cap` °C or lower."""
    channels = dict(bench.channels)
    controls = bench.zone_thermometers
    for name, channel in channels.items():
        if channel.is_in_specimen or name in controls:
            limit = min(cap, bench.limit_of(name) or math.inf, channel.valid_range[1])
            if limit <= channel.valid_range[0]:
                cause = f"the cap is below the range of {name}, {channel.range_text}"
                raise InputError(cause, option("cap"))
            channels[name] = channel.model_copy(update={"limit": limit})
    cooling = bench.cooling.model_copy(update={"at_least": 0.0, "at_most": 0.0})
    return bench.model_copy(update={"channels": channels, "cooling": cooling})


def step_cyclogram(bench: Bench, power: float, seconds: float) -> Cyclogram:
    """Returns a cyclogram that heats each zone in turn for `seconds`, with an equal pause."""
    most = min(MOST_STEP_POWER, *(zone.max_power for zone in bench.zones.values()))
    if not 0 < power <= most:
        raise InputError(f"the power must be above 0 and at most {100 * most:g} %", option("power"))
    if not 20 / bench.rate <= seconds <= 7200:
        raise InputError(f"a step must last from {20 / bench.rate:g} s to 2 h", option("seconds"))
    programme = zone_by_zone(bench, [(power, seconds)], seconds)
    return Cyclogram("step test", f"each zone at {100 * power:g} % for {seconds:g} s\n", programme)


def zone_by_zone(bench: Bench, steps: Sequence[tuple[float, float]], pause_s: float) -> Programme:
    """Returns a programme that takes each zone alone through the steps, and then pauses.

    A step is a share of full power and a time in s. The programme begins with 10 s of no heat.
    """
    off = (0.0,) * len(bench.zones)
    times, rows = [0.0, _BASELINE_S], [off, off]
    for zone in bench.zones:
        for power, seconds in (*steps, (0.0, pause_s)):
            times += [times[-1], times[-1] + seconds]
            rows += [tuple(power * (name == zone) for name in bench.zones)] * 2
    profile = Profile(modes=(Mode.POWER,) * len(off), times=tuple(times), rows=tuple(rows))
    return Programme.of_profile(bench, profile)


def plant_from_step_test(log: Log, bench: Bench, seconds: float) -> Plant:
    """Fits the response of each sensor to each zone as a sum of decaying modes.

    The sensor's lag and a dead time are in series with the modes, and are found by a grid search.
    """
    zones = list(bench.zones)
    time, columns = log.read(
        *(role.of(z) for role in (Role.POWER, Role.TEMPERATURE) for z in zones)
    )
    records = [InputRecord(time, columns[Role.POWER.of(zone)] / 100) for zone in zones]
    period = 1 / bench.rate
    frequencies = frequencies_for(period, float(time[-1]))
    step_time = np.linspace(0, seconds, 200)
    unit = InputRecord(step_time, np.ones(len(step_time)))
    response = np.empty((len(frequencies), len(zones), len(zones)), complex)
    step, noise = np.empty((len(step_time), len(zones), len(zones))), np.empty(len(zones))
    for row, zone in enumerate(zones):
        measured = columns[Role.TEMPERATURE.of(zone)]
        lag, dead_time, modes, weights, noise[row] = _fit_sensor(zone, records, measured, seconds)
        s = 1j * frequencies[:, None]
        shapes = np.exp(-s * (dead_time + period / 2)) / ((1 + lag * s) * (1 + modes * s))
        response[:, row] = shapes @ weights.T
        step[:, row] = (
            np.column_stack([unit.through((mode, lag), dead_time) for mode in modes]) @ weights.T
        )
        peak_power = columns[Role.POWER.of(zone)].max() / 100
        if step[-1, row, row] * peak_power < _LEAST_RISE_IN_SIGMAS * noise[row]:
            raise _poor_fit(
                f"the rise of the sensor of {zone} is too small compared with its noise"
            )
    return Plant(period, frequencies, response, step_time, step, noise, is_fitted=True)


def _fit_sensor(
    zone: str, records: list[InputRecord], measured: Floats, seconds: float
) -> tuple[float, float, Floats, Floats, float]:
    """Returns the lag, the dead time, the modes' time constants, their weights, and the noise."""
    known = np.isfinite(measured)
    time, period = records[0].time, records[0].period
    # A specimen that was not at rest drifts, one way or the other.
    drift = np.column_stack([np.ones(len(time)), time / time[-1]])
    drift = np.hstack([drift, -drift])

    def fit(lag: float, dead_time: float) -> tuple[float, Floats, Floats, Floats]:
        modes = np.geomspace(max(lag / 4, period), 30 * seconds, _MODES)
        columns = [record.through((mode, lag), dead_time) for record in records for mode in modes]
        basis = np.column_stack([*columns, drift])[known]
        # Not by BLAS, whose threads cost far more than they save at this size.
        gram = np.einsum("ij,ik->jk", basis, basis)
        lower = np.linalg.cholesky(gram + _RIDGE * np.diag(np.diag(gram) + _RIDGE))
        projected = solve_triangular(lower, np.einsum("i,ij", measured[known], basis), lower=True)
        weights = nnls(lower.T, projected, maxiter=200 * len(gram))[0]
        errors = np.einsum("ij,j", basis, weights) - measured[known]
        by_zone = weights[: len(columns)].reshape(len(records), -1)
        return float(errors @ errors), modes, by_zone, errors

    lags = np.geomspace(period, seconds / 3, _LAGS_TRIED)
    lag = min(lags, key=lambda each: fit(each, 0.0)[0])
    spacing = lags[1] / lags[0]
    nearby = itertools.product(
        lag * spacing ** np.array([-1, -0.66, -0.33, 0, 0.33]), lag * np.array([0, 0.1, 0.2, 0.35])
    )
    lag, dead_time = min(nearby, key=lambda pair: fit(*pair)[0])
    _, modes, weights, errors = fit(lag, dead_time)
    explained = 1 - errors.var() / measured[known].var() if measured[known].var() else 0.0
    if explained < LEAST_EXPLAINED:
        share = f"{100 * max(explained, 0):.0f} %"
        raise _poor_fit(f"the steps explain only {share} of the reading of {zone}")
    return float(lag), float(dead_time), modes, weights, float(errors.std())
