"""Conductivity from the mean of the two surface fluxes, which settles much sooner than either.

After a temperature step, the slowest mode of a uniform slab has opposite signs in the two fluxes,
so it cancels in their mean. The next mode decays four times as fast.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from threadpoolctl import threadpool_limits

from heatbench.analysis.walls.layer_fit import LayerFit
from heatbench.analysis.walls.logs import WallLog, read_log
from heatbench.analysis.walls.meter_signs import Meters, Signs, find_meter_signs
from heatbench.analysis.walls.two_flux.hold import Hold, find_hold
from heatbench.analysis.walls.two_flux.step_fit import BinnedFlux, StepProblem
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances
from heatbench.core import Floats, InputError, option
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.files.tables import TableOptions
from heatbench.report import format_duration

RULE_OF_THUMB_S_M2 = 4e5
"""The waiting time per thickness squared: Fo = 0.1 at the diffusivity of masonry, 2.5e-7 m²/s."""

_SETTLED_ERROR = 2 * math.exp(-0.4 * math.pi**2)
"""The relative transient error after an ideal step, at Fo = 0.1."""
_MOST_ERROR = 0.05
_FEWEST_POINTS = 3
_INDEPENDENT_POINTS = 18
"""The effective number of points. The residuals of a wrong model are strongly correlated."""
_UNDETERMINED = 0.4
_SEMI_INFINITE_ERROR = 0.35
"""Above this transient error, no heat has crossed the wall, so the diffusivity is unknown."""
_GRID_ERROR = 0.02
"""The discretisation error, as a fraction of the transient error."""
_MEDIAN_WINDOW = 121
_POOR_FIT = 0.1
_LEAST_FLUX_RATIO = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoFlux:
    """The result of the two-flux method. Times are in s, and the thickness is in m."""

    log: WallLog
    hold: Hold
    signs: Signs
    thickness: float
    resistance: Estimate
    """The resistance in m²K/W by the two-flux formula, at the end of the hold."""
    corrected: Estimate
    """The resistance in m²K/W after correction for the transient error."""
    transient_error: float
    """The fraction by which the conductivity from the formula is still too high."""
    transient_half_width: float
    step_time: float
    crossing_time: float
    """The diffusion time h² / a, or NaN if the log does not determine it."""
    waiting_time: float
    """The time from the step until the transient error stays below that at Fo = 0.1."""
    is_early: bool
    fitted_layers: int
    model_time: Floats
    model_fluxes: Floats
    """The modelled fluxes [time, side] in W/m², continued to the waiting time if that is later."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def conductivity(self) -> float:
        """The conductivity by the two-flux formula, in W/(m K)."""
        return self.thickness / self.resistance.value

    @property
    def elapsed(self) -> float:
        """The time from the step to the end of the hold, in s."""
        return float(self.hold.time[-1] - self.step_time)

    @property
    def fourier(self) -> float:
        """The Fourier number at the end of the hold, or NaN if it is undetermined."""
        return self.elapsed / self.crossing_time

    @property
    def rule_of_thumb(self) -> float:
        """The waiting time for masonry of this thickness, in s."""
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
    """Finds the conductivity of a slab, `thickness` m thick, from a log of a temperature step.

    `inner`, `outer`, `flux_inner` and `flux_outer` name the columns, and `between` limits the
    times, in s. The log may begin before or after the step, and may continue after the hold.
    """
    tolerances = tolerances or Tolerances()
    if not 0 < thickness < math.inf:
        raise InputError("it must be above zero", option("thickness"))
    columns = {"inner": inner, "outer": outer, "flux-inner": flux_inner, "flux-outer": flux_outer}
    log = read_log(path, columns, table_options, between, heated_only=True)
    hold = find_hold(log)
    difference = float(hold.surfaces[-1, 0] - hold.surfaces[-1, 1])
    tolerances.check_difference(difference, _difference_noise(log, hold), log.place)
    channels = [log.channels["flux-inner"], log.channels["flux-outer"]]
    logged = [BinnedFlux.of(channel, hold) for channel in channels]
    for channel, points in zip(channels, logged, strict=True):
        if len(points.time) < _FEWEST_POINTS or points.time[-1] < hold.start + 0.8 * hold.length:
            cause = f"the log is too short: {channel.name} has too few readings late in the hold"
            raise InputError(
                cause,
                log.place,
                f"Log for longer, or choose an earlier end with {option('between')}.",
            )
    if not any(points.values.any() for points in logged):
        raise InputError("both flux meters read zero throughout", log.place)

    def problem_for(signs: Signs) -> StepProblem:
        turned = [replace(p, values=sign * p.values) for p, sign in zip(logged, signs, strict=True)]
        return StepProblem(hold, turned, log.surfaces[0].step, tolerances.gain_ratio_spread)

    def deviance(signs: Signs) -> float:
        problem = problem_for(signs)
        cost = max(problem.uniform(evaluations=10).cost, 0.5 * problem.count)
        return _INDEPENDENT_POINTS * math.log(cost)

    with threadpool_limits(1):
        names, means = [c.name for c in channels], [float(p.values.mean()) for p in logged]
        directions = find_meter_signs(names, means, deviance, meters, log.place, may_assume=True)
        problem = problem_for(directions.signs)
        result = _result_of(log, problem, problem.search(), thickness, directions.signs, tolerances)
    return replace(
        result,
        notes=(*directions.notes, *result.notes),
        warnings=(*_dead_meter_warnings(names, logged), *directions.warnings, *result.warnings),
    )


def _dead_meter_warnings(names: Sequence[str], logged: Sequence[BinnedFlux]) -> list[str]:
    """Warns of a meter near zero. A failed meter looks like a wall that no heat has crossed."""
    sizes = [abs(float(points.values.mean())) for points in logged]
    return [
        f"{name} reads under {100 * _LEAST_FLUX_RATIO:g} % of the other meter. Either no heat has"
        " crossed the wall yet, or this meter has failed or has another unit."
        for name, size in zip(names, sizes, strict=True)
        if size < _LEAST_FLUX_RATIO * max(sizes)
    ]


def _difference_noise(log: WallLog, hold: Hold) -> float:
    return math.hypot(*(c.noise * math.sqrt(c.step / hold.length) for c in log.surfaces))


def _result_of(
    log: WallLog,
    problem: StepProblem,
    fit: LayerFit,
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
            f"Check the columns, and the signs of the meters ({option('meters')}).",
        )

    def excess(point: Floats) -> float:
        trial = fit.trial.modes(point)
        flux = _at_end(problem.fluxes(trial, point[-3:], _last_times(hold)))
        return float(flux.mean() * trial.resistance / difference - 1)

    def crossing(point: Floats) -> float:
        return math.log(math.pi**2 * fit.trial.modes(point).time_constant)

    # Residuals above the noise are correlated, so they count as few independent errors.
    unexplained = max(fit.cost / problem.count - 1, 0.0)
    widening = math.sqrt(1 + unexplained * max(problem.count / _INDEPENDENT_POINTS, 1.0))
    error, error_sigma = excess(fit.point), widening * fit.deviation_of(excess)
    error_sigma = math.hypot(error_sigma, _GRID_ERROR * error)
    crossing_sigma = widening * fit.deviation_of(crossing)
    if error > _SEMI_INFINITE_ERROR and (
        fit.trial.layers > 1 or hold.length < modes.time_constant / 2
    ):
        error_sigma = crossing_sigma = math.inf
    step_time = problem.step_time(extra)
    elapsed = float(hold.time[-1] - step_time)
    waiting, model_time, model_fluxes = _predict_settling(problem, fit, step_time)
    slack = float(np.clip(crossing_sigma, 0.02, 0.07))
    is_early = abs(error) > _MOST_ERROR or elapsed < (1 - slack) * waiting
    is_determined = crossing_sigma < _UNDETERMINED
    if not is_determined:
        rule = RULE_OF_THUMB_S_M2 * thickness**2
        waiting = max(rule, waiting) if is_early else min(rule, elapsed)
    instruments = {
        "flux meters": tolerances.flux * max(math.hypot(*final) / abs(final.sum()), 1.0),
        "thermometers": (tolerances.temperature_k + COVERAGE_FACTOR * _difference_noise(log, hold))
        / abs(difference),
    }
    fit_error = COVERAGE_FACTOR * math.hypot(error_sigma, noise / abs(mean))
    resistance = difference / mean
    result = TwoFlux(
        log=log,
        hold=hold,
        signs=signs,
        thickness=thickness,
        resistance=Estimate(
            resistance, {"transient and noise": abs(error) + fit_error, **instruments}
        ),
        corrected=Estimate(
            resistance * (1 + error), {"fit": fit_error / abs(1 + error), **instruments}
        ),
        transient_error=error,
        transient_half_width=COVERAGE_FACTOR * error_sigma,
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
    """Returns the end value of a parabola through the fluxes, which removes controller jitter."""
    return np.asarray(np.polyfit(np.linspace(-1, 0, len(fluxes)), fluxes, 2)[-1])


def _final_fluxes(
    problem: StepProblem, fit: LayerFit, residuals: list[Floats]
) -> tuple[Floats, float]:
    """Returns both fluxes at the end of the hold, and the standard error of their mean.

    Each is the mean of the meter's last readings, extrapolated to the end along the model.
    """
    extra = fit.point[-3:]
    final = _at_end(problem.fluxes(fit.modes, extra, _last_times(problem.hold)))
    last = [each[-math.ceil(len(each) / 4) :] for each in residuals]
    noise = math.hypot(
        *(np.std(r) / math.sqrt(len(s)) for r, s in zip(residuals, last, strict=True))
    )
    return final * np.exp([extra[0] / 2, -extra[0] / 2]) + [each.mean() for each in last], noise / 2


def _predict_settling(
    problem: StepProblem, fit: LayerFit, step_time: float
) -> tuple[float, Floats, Floats]:
    """Returns the waiting time, and the modelled times and fluxes up to it or to the hold's end."""
    hold, modes = problem.hold, fit.modes
    horizon = max(hold.time[-1], step_time + 5 * modes.time_constant + hold.length / 2)
    times = hold.start + (horizon - hold.start) * np.geomspace(1e-3, 1, 2500)
    flux = problem.fluxes(modes, fit.point[-3:], times)
    steady = np.interp(times, hold.time, hold.surfaces[:, 0] - hold.surfaces[:, 1]) / fit.resistance
    # A running median keeps a monotonic decay, and removes controller jitter.
    excess = median_filter(flux.mean(axis=1) - steady, _MEDIAN_WINDOW, mode="nearest")
    unsettled = np.flatnonzero(abs(excess) > _SETTLED_ERROR * abs(steady))
    until = times[unsettled[-1]] if len(unsettled) else hold.start
    shown = times <= max(hold.time[-1], 1.1 * until - 0.1 * hold.start)
    shown &= times >= hold.start + 0.03 * hold.length
    return float(until - step_time), times[shown][::4], flux[shown][::4]


def _notes(result: TwoFlux) -> tuple[str, ...]:
    notes = []
    if result.hold.is_released:
        end = format_duration(float(result.hold.time[-1]))
        notes.append(f"The surface temperatures are held only until {end}. The rest is not used.")
    if result.fitted_layers > 1:
        notes.append(
            "The fluxes are not those of one uniform layer. Their mean then settles later than at"
            " Fo = 0.1, so the transient error and the waiting time come from a layered model."
        )
    if math.isnan(result.crossing_time):
        notes.append(
            "The log does not determine the diffusivity, so the waiting time uses the rule for"
            " masonry, which is too short for wood or plastics."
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
            f"No wall model fits these fluxes: the residual is {100 * missed:.0f} % of their mean,"
            " so the transient error is unreliable. Check the columns, and that the surfaces were"
            " stepped once and then held. For a log in changing weather, use the in-situ method."
        )
    return tuple(warnings)
