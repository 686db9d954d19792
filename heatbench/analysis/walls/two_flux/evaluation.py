"""Conductivity from the mean of two face fluxes, which settles long before either of them.

After a step, the slowest mode of a uniform slab adds to one face's flux what it takes from the
other's. The mean is left with the next mode, which fades four times as fast.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from heatbench.analysis.walls.layer_fit import Fit
from heatbench.analysis.walls.logs import WallLog, read_log
from heatbench.analysis.walls.meter_signs import Meters, Signs, settle_directions
from heatbench.analysis.walls.two_flux.hold import Hold, find_hold
from heatbench.analysis.walls.two_flux.step_fit import Points, StepProblem
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances
from heatbench.core import Floats, InputError
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.files.tables import TableOptions
from heatbench.report import format_duration

RULE_OF_THUMB_S_M2 = 4e5
"""Times the thickness squared: Fo = 0.1 at the diffusivity of masonry, 2.5e-7 m²/s."""

_SETTLED = 2 * math.exp(-0.4 * math.pi**2)
"""What an ideal step leaves at Fo = 0.1."""
_MOST_ERROR = 0.05
_FEWEST_POINTS = 3
_INDEPENDENT_POINTS = 18
"""A wrong model's residuals are smooth, so more points than this are no more evidence."""
_UNDETERMINED = 0.4
_FACES_APART = 0.35
"""While the error is above this, no heat has crossed, and the log cannot show when it will."""
_GRID_ERROR = 0.02
"""Of the transient error."""
_MEDIAN_OF = 121
_POOR_FIT = 0.1
_SILENT = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoFlux:
    log: WallLog
    hold: Hold
    signs: Signs
    thickness: float
    resistance: Estimate
    """By the two-flux formula, at the end of the hold."""
    corrected: Estimate
    """The same without the transient error."""
    transient_error: float
    """The share by which the formula's conductivity is still too high."""
    transient_half_width: float
    step_time: float
    crossing_time: float
    """h² / a, or NaN if the log does not show it."""
    waiting_time: float
    """From the step until the transient error stays below what Fo = 0.1 leaves."""
    is_early: bool
    fitted_layers: int
    model_time: Floats
    model_fluxes: Floats
    """[time, side], on to the waiting time if that lies ahead."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def conductivity(self) -> float:
        return self.thickness / self.resistance.value

    @property
    def elapsed(self) -> float:
        return float(self.hold.time[-1] - self.step_time)

    @property
    def fourier(self) -> float:
        return self.elapsed / self.crossing_time

    @property
    def rule_of_thumb(self) -> float:
        return RULE_OF_THUMB_S_M2 * self.thickness**2


def evaluate_two_flux(
    path: Path | str,
    thickness: float,
    *,
    inner: str,
    outer: str,
    flux_inner: str,
    flux_outer: str,
    meters: Meters | None = None,
    tolerances: Tolerances | None = None,
    between: tuple[float, float] = (-math.inf, math.inf),
    table_options: TableOptions | None = None,
) -> TwoFlux:
    """The log may begin before the step or after it, and may go on after the faces are let go."""
    tolerances = tolerances or Tolerances()
    if not 0 < thickness < math.inf:
        raise InputError("it must be above zero", "--thickness")
    columns = {"inner": inner, "outer": outer, "flux-inner": flux_inner, "flux-outer": flux_outer}
    log = read_log(path, columns, table_options, between, heated_only=True)
    hold = find_hold(log)
    difference = float(hold.surfaces[-1, 0] - hold.surfaces[-1, 1])
    tolerances.check_difference(difference, _difference_noise(log, hold), log.place)
    channels = [log.channels["flux-inner"], log.channels["flux-outer"]]
    logged = [Points.of(channel, hold) for channel in channels]
    for channel, points in zip(channels, logged, strict=True):
        if len(points.time) < _FEWEST_POINTS or points.time[-1] < hold.start + 0.8 * hold.length:
            cause = f"the log is too short: {channel.name} has too few readings late in the hold"
            raise InputError(cause, log.place, "Log for longer, or end earlier with --until.")
    if not any(points.values.any() for points in logged):
        raise InputError("both flux meters read zero throughout", log.place)

    def problem_for(signs: Signs) -> StepProblem:
        turned = [replace(p, values=sign * p.values) for p, sign in zip(logged, signs, strict=True)]
        return StepProblem(hold, turned, log.surfaces[0].step, tolerances.gain_ratio_spread)

    def badness(signs: Signs) -> float:
        problem = problem_for(signs)
        cost = max(problem.uniform(evaluations=10).cost, 0.5 * problem.count)
        return _INDEPENDENT_POINTS * math.log(cost)

    with threadpool_limits(1):
        names, means = [c.name for c in channels], [float(p.values.mean()) for p in logged]
        directions = settle_directions(names, means, badness, meters, log.place, may_guess=True)
        problem = problem_for(directions.signs)
        result = _evaluated(log, problem, problem.search(), thickness, directions.signs, tolerances)
    return replace(
        result,
        notes=(*directions.notes, *result.notes),
        warnings=(*_silent_meters(names, logged), *directions.warnings, *result.warnings),
    )


def _silent_meters(names: Sequence[str], logged: Sequence[Points]) -> list[str]:
    """Such a log looks just like one that ends before any heat has crossed."""
    sizes = [abs(float(points.values.mean())) for points in logged]
    return [
        f"{name} reads under {100 * _SILENT:g} % of the other meter. Unless no heat has crossed the"
        " wall yet, it is dead or in another unit."
        for name, size in zip(names, sizes, strict=True)
        if size < _SILENT * max(sizes)
    ]


def _difference_noise(log: WallLog, hold: Hold) -> float:
    return math.hypot(*(c.noise * math.sqrt(c.step / hold.length) for c in log.surfaces))


def _evaluated(
    log: WallLog,
    problem: StepProblem,
    fit: Fit,
    thickness: float,
    signs: Signs,
    tolerances: Tolerances,
) -> TwoFlux:
    hold, modes, extra = problem.hold, fit.modes, fit.point[-3:]
    difference = float(hold.surfaces[-1, 0] - hold.surfaces[-1, 1])
    residuals = problem.residuals(modes, extra)
    final, noise = _final_fluxes(problem, fit, residuals)
    mean = float(final.mean())
    if not mean * difference > 0:
        raise InputError(
            f"the mean of the two fluxes, {mean:.3g} W/m², does not run from the warm face to the"
            f" cold one: they read {final[0]:.3g} and {final[1]:.3g} W/m², with opposite signs",
            log.place,
            "Check the columns, and how the meters count (--meters).",
        )

    def excess(point: Floats) -> float:
        trial = fit.trial.modes(point)
        flux = _at_end(problem.fluxes(trial, point[-3:], _last_times(hold)))
        return float(flux.mean() * trial.resistance / difference - 1)

    def crossing(point: Floats) -> float:
        return math.log(math.pi**2 * fit.trial.modes(point).time_constant)

    # Misfit beyond the noise is smooth, so it counts as a few errors and not as many.
    unexplained = max(fit.cost / problem.count - 1, 0.0)
    widening = math.sqrt(1 + unexplained * max(problem.count / _INDEPENDENT_POINTS, 1.0))
    error, error_spread = excess(fit.point), widening * fit.spread_of(excess)
    error_spread = math.hypot(error_spread, _GRID_ERROR * error)
    crossing_spread = widening * fit.spread_of(crossing)
    if error > _FACES_APART and (fit.trial.layers > 1 or hold.length < modes.time_constant / 2):
        error_spread = crossing_spread = math.inf
    step_time = problem.step_time(extra)
    elapsed = float(hold.time[-1] - step_time)
    waiting, model_time, model_fluxes = _look_ahead(problem, fit, step_time)
    slack = float(np.clip(crossing_spread, 0.02, 0.07))
    is_early = abs(error) > _MOST_ERROR or elapsed < (1 - slack) * waiting
    is_determined = crossing_spread < _UNDETERMINED
    if not is_determined:
        rule = RULE_OF_THUMB_S_M2 * thickness**2
        waiting = max(rule, waiting) if is_early else min(rule, elapsed)
    instruments = {
        "flux meters": tolerances.flux * max(math.hypot(*final) / abs(final.sum()), 1.0),
        "thermometers": (tolerances.temperature_k + COVERAGE_FACTOR * _difference_noise(log, hold))
        / abs(difference),
    }
    unsure = COVERAGE_FACTOR * math.hypot(error_spread, noise / abs(mean))
    resistance = difference / mean
    result = TwoFlux(
        log=log,
        hold=hold,
        signs=signs,
        thickness=thickness,
        resistance=Estimate(
            resistance, {"transient and noise": abs(error) + unsure, **instruments}
        ),
        corrected=Estimate(
            resistance * (1 + error), {"fit": unsure / abs(1 + error), **instruments}
        ),
        transient_error=error,
        transient_half_width=COVERAGE_FACTOR * error_spread,
        step_time=step_time,
        crossing_time=math.exp(crossing(fit.point)) if is_determined else math.nan,
        waiting_time=waiting,
        is_early=is_early,
        fitted_layers=fit.trial.layers,
        model_time=model_time,
        model_fluxes=model_fluxes,
        notes=(),
        warnings=(),
    )
    missed = max(
        np.sqrt(np.mean(r**2)) - 2 * p.noise for r, p in zip(residuals, problem.points, strict=True)
    )
    return replace(result, notes=_notes(result), warnings=_warnings(result, missed / abs(mean)))


def _last_times(hold: Hold) -> Floats:
    end = float(hold.time[-1])
    return np.linspace(end - hold.length / 10, end, 30)


def _at_end(fluxes: Floats) -> Floats:
    """Where a parabola through the last fluxes ends, which leaves out a controller's jitter."""
    return np.asarray(np.polyfit(np.linspace(-1, 0, len(fluxes)), fluxes, 2)[-1])


def _final_fluxes(problem: StepProblem, fit: Fit, residuals: list[Floats]) -> tuple[Floats, float]:
    """Each meter at the end of the hold, and the standard error of their mean.

    It is the mean of its last readings, carried to the end along the model's slope.
    """
    extra = fit.point[-3:]
    final = _at_end(problem.fluxes(fit.modes, extra, _last_times(problem.hold)))
    last = [each[-math.ceil(len(each) / 4) :] for each in residuals]
    noise = math.hypot(
        *(np.std(r) / math.sqrt(len(s)) for r, s in zip(residuals, last, strict=True))
    )
    return final * np.exp([extra[0] / 2, -extra[0] / 2]) + [each.mean() for each in last], noise / 2


def _look_ahead(problem: StepProblem, fit: Fit, step_time: float) -> tuple[float, Floats, Floats]:
    """The waiting time, and the model's course until then or until the end of the hold."""
    hold, modes = problem.hold, fit.modes
    horizon = max(hold.time[-1], step_time + 5 * modes.time_constant + hold.length / 2)
    times = hold.start + (horizon - hold.start) * np.geomspace(1e-3, 1, 2500)
    flux = problem.fluxes(modes, fit.point[-3:], times)
    steady = np.interp(times, hold.time, hold.surfaces[:, 0] - hold.surfaces[:, 1]) / fit.resistance
    # A running median keeps a course that fades, and takes out a controller's jitter.
    padded = np.pad(flux.mean(axis=1) - steady, _MEDIAN_OF // 2, mode="edge")
    excess = np.median(sliding_window_view(padded, _MEDIAN_OF), axis=1)
    unsettled = np.flatnonzero(abs(excess) > _SETTLED * abs(steady))
    until = times[unsettled[-1]] if len(unsettled) else hold.start
    shown = times <= max(hold.time[-1], 1.1 * until - 0.1 * hold.start)
    shown &= times >= hold.start + 0.03 * hold.length
    return float(until - step_time), times[shown][::4], flux[shown][::4]


def _notes(result: TwoFlux) -> tuple[str, ...]:
    notes = []
    if result.hold.is_released:
        end = format_duration(float(result.hold.time[-1]))
        notes.append(f"The faces leave their temperatures at {end}, so the rest is not used.")
    if result.fitted_layers > 1:
        notes.append(
            "The fluxes are not those of one uniform layer. Their mean then settles later than at"
            " Fo = 0.1, so the transient error and the waiting time come from a layered model."
        )
    if math.isnan(result.crossing_time):
        notes.append(
            "The log does not show the diffusivity, so the waiting time leans on the rule of thumb,"
            " which is too short for wood or plastics."
        )
    if result.thickness > 2:
        notes.append(f"The thickness is {result.thickness:g} m: a bare number is in metres.")
    return tuple(notes)


def _warnings(result: TwoFlux, missed: float) -> tuple[str, ...]:
    warnings = []
    if result.is_early:
        size = f"{100 * abs(result.transient_error):.0f} % too"
        size += " high" if result.transient_error > 0 else " low"
        if math.isnan(result.fourier):
            state = f"the conductivity is {size} or worse"
        else:
            state = f"Fo is {result.fourier:.2g}, and the conductivity is about {size}"
        warnings.append(
            f"The log is too short, and the result too early: {format_duration(result.elapsed)}"
            f" after the step {state}. Wait until {format_duration(result.waiting_time)} after the"
            " step."
        )
    if missed > _POOR_FIT:
        warnings.append(
            f"No wall explains these fluxes: the best misses them by {100 * missed:.0f} % of their"
            " mean, so the transient error is in doubt. Check the columns, and that the faces were"
            " stepped once and then held. For a log in changing weather, use `wall insitu`."
        )
    return tuple(warnings)
