"""Iterative learning control: moves what the PIDs added in a run into the next feed-forward."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from heatbench.bench import Bench, specimen_of, step_responses
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.feed_forward import (
    HOLDING,
    HORIZON,
    MODEL_STEPS,
    MOVES,
    POWER,
    FeedForward,
    MoveSolver,
    feed_forward_of,
    plan_programme,
    step_for,
)
from heatbench.control.recording import stored_bench, stored_feed_forward, stored_programme
from heatbench.core import TIME_SLACK_S, Floats, InputError, option
from heatbench.estimation import estimate_noise
from heatbench.runs import Log, Outcome, Role

if TYPE_CHECKING:
    from heatbench.control.tuning import TwinFit

_LEARNING_RATE = 0.75
"""It is below 1, so that one run's noise and disturbances are not copied in full."""
_WIDTHS_IN_STEPS = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_THRESHOLD_IN_SIGMAS = 3.5
_DARK_POWER = 0.005
_RIDGE = 0.005
"""A ridge term, so that a zone that was never heated gets no gain correction."""
_LEAST_COVERAGE = 0.05


@dataclass(frozen=True)
class LearningResult:
    """What one round of learning gives."""

    feed_forward: FeedForward
    """For the next run of the same cyclogram."""
    largest_change: dict[str, float]
    """The largest correction of each zone's feed-forward, as a share of full power."""
    fit: "TwinFit | None"
    """The twin's lamp gains and losses, fitted to the run. None if that was not asked for."""


def learn_from_run(log: Log, calibrate: bool = True, bench: Bench | None = None) -> LearningResult:
    """Corrects the feed-forward of a completed run by its control error, and calibrates the twin.

    If the calibration is meant for a `bench`, this checks first that it has the run's specimen.
    """
    from heatbench.control.tuning import calibrate_twin  # imports scipy

    ran, programme = stored_bench(log), stored_programme(log)
    if ran is None or programme is None:
        raise InputError("an imported log holds no bench and no cyclogram", log.place)
    specimen = specimen_of(ran)
    _check_is_undisturbed(log)
    if bench is not None:
        if not calibrate:
            raise InputError("without a calibration there is nothing to write", option("bench"))
        if specimen_of(bench).model_copy(update={"calibration": specimen.calibration}) != specimen:
            raise InputError("its specimen is not the one that was run", option("bench"))
    last = stored_feed_forward(log) or feed_forward_of(
        plan_programme(ran, programme), ran, programme
    )
    return LearningResult(
        *_corrected(log, ran, programme, last), calibrate_twin(log, ran) if calibrate else None
    )


def _check_is_undisturbed(log: Log) -> None:
    """Refuses a run whose disturbance would be copied into the feed-forward."""
    if log.ending.outcome is not Outcome.COMPLETED:
        cause = f"the run is {log.ending.outcome}, and learning needs a completed run"
        raise InputError(cause, log.place)
    for event in log.events():
        if event.kind in ("hold", "manual"):
            cause = f"the operator intervened at {event.time:g} s ({event.text})"
            raise InputError(cause, log.place, "Use a run with no hold and no manual power.")


def _corrected(
    log: Log, bench: Bench, programme: Programme, last: FeedForward
) -> tuple[FeedForward, dict[str, float]]:
    """Returns the feed-forward after `last`, and each zone's largest change.

    The correct power is the logged one, plus the power that cancels the error on the twin.
    """
    step_s, zones = step_for(bench, programme), list(bench.zones.values())
    places, feedback, error, coverage = _in_steps(log, bench, last, step_s)
    temperature = specimen_of(bench).initial_temperature
    index = bench.sensor_indices
    # A correction that assumes the stronger response, virgin or charred, cannot overshoot.
    responses = (
        step_responses(inert, temperature, step_s, MODEL_STEPS)[:, index]
        for inert in bench.inert_states(temperature)
    )
    response = max(responses, key=np.sum)
    wanted = feedback + _powers_that_give(response, error)
    is_new_place = np.diff(places, prepend=-1) > 0
    values = last.values.copy()
    for number, zone in enumerate(zones):
        # Most of the correction is a gain error, and one fitted factor has very little noise.
        planned, weight = last.values[:, POWER, number], coverage[:, number]
        given = np.interp(places, last.places, planned)
        share = (weight * given) @ wanted[:, number] / ((weight * given) @ given + _RIDGE)
        rest = _without_noise(wanted[:, number] - share * given, weight)
        correction = share * planned + np.interp(
            last.places, places[is_new_place], rest[is_new_place]
        )
        correction *= _LEARNING_RATE
        for column in (POWER, HOLDING):
            power = values[:, column, number] + correction
            values[:, column, number] = np.clip(power, 0, zone.max_power)
    changes = np.abs(values - last.values)[:, POWER].max(axis=0).tolist()
    corrected = replace(last, values=values, rounds=last.rounds + 1)
    return corrected, dict(zip(bench.zones, changes, strict=True))


def _in_steps(
    log: Log, bench: Bench, last: FeedForward, step_s: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Returns the log's means over each step. All except the first are by zone.

    They are the place, the power above the feed-forward, the control error, and the share of the
    step that is usable for learning.
    """
    time, columns = log.read("programme_place")
    place = columns["programme_place"]
    steps = ((time - time[0]) / step_s + TIME_SLACK_S).astype(int)
    counts = np.maximum(np.bincount(steps), 1)
    by_zone = []
    for number, (name, zone) in enumerate(bench.zones.items()):
        roles = Role.POWER, Role.MODE, Role.TEMPERATURE, Role.SETPOINT
        percent, codes, reading, setpoint = log.read(*(r.of(name) for r in roles)).columns.values()
        modes = np.array(log.series(Role.MODE.of(name)).labels)[codes]
        error = np.nan_to_num(setpoint - reading)
        # With a large error the PID was catching up, which must not be learned.
        is_usable = np.isin(modes, [Mode.TEMPERATURE, Mode.FLUX])
        is_usable &= np.abs(error) <= 2 * zone.tolerance
        feedback = percent / 100 - np.interp(place, last.places, last.values[:, POWER, number])
        by_zone.append(
            [
                np.bincount(steps, x * is_usable) / counts
                for x in (feedback, error, 1.0, percent / 100)
            ]
        )
    feedback, error, coverage, power = np.array(by_zone).transpose(1, 2, 0)
    # With the lamps almost off, the power cannot correct a zone's error.
    coverage *= np.maximum(power, power - feedback) > _DARK_POWER
    return np.maximum.accumulate(np.bincount(steps, place) / counts), feedback, error, coverage


def _powers_that_give(response: Floats, rises: Floats) -> Floats:
    """Returns the unbounded powers that give these mean rises on the linear model."""
    steps, zones = rises.shape
    ends = np.pad((rises[:-1] + rises[1:]) / 2, ((0, HORIZON + 1), (0, 0)), mode="edge")
    solver, followed = MoveSolver(response), np.arange(zones)
    unbounded = np.full((MOVES, zones), np.inf)
    free, moves = np.zeros((len(response), zones)), np.empty((steps, zones))
    for step in range(steps):
        error = ends[step : step + HORIZON] - free[:HORIZON]
        moves[step] = solver.solve(followed, error, -unbounded, unbounded)[0]
        free += response @ moves[step]
        free[:-1], free[-1] = free[1:].copy(), 2 * free[-1] - free[-2]
    return moves.cumsum(axis=0)


def _without_noise(values: Floats, coverage: Floats) -> Floats:
    """Keeps the slow part, and of each faster band only what exceeds that band's noise.

    A corner of the programme is therefore learned sharply, and the noise of a long soak is not.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to import, and a run does not need it

    def smooth(series: Floats, width: float) -> Floats:
        weight = np.maximum(gaussian_filter1d(coverage, width), _LEAST_COVERAGE)
        return np.asarray(gaussian_filter1d(series * coverage, width) / weight)

    if not (coverage > 0.5).any():
        return np.zeros_like(values)
    levels = [smooth(values, width) for width in _WIDTHS_IN_STEPS]
    kept = levels[-1]
    for finer, coarser, width in zip(levels, levels[1:], _WIDTHS_IN_STEPS, strict=False):
        band = finer - coarser
        noise = estimate_noise(band[coverage > 0.5], 0, "median")
        energy = np.maximum(smooth(band**2, 2 * width), 1e-30)
        kept = kept + band * np.maximum(1 - (_THRESHOLD_IN_SIGMAS * noise) ** 2 / energy, 0)
    return kept
