"""What the residuals say: of each sensor, of the inputs, and of the model as a whole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatbench.analysis.identification.model import Problem, interpolation
from heatbench.analysis.identification.results import Adjustment, SensorFit
from heatbench.core import Floats

FAR_IN_DEVIATIONS = 4.0
_ODD_RESIDUAL = 2.0  # times the others', or the noise
_POOR_IN_NOISES, _FAILED_IN_NOISES = 2.0, 5.0
_FAILED_SHARE_OF_RISE = 0.03
_SENSOR_ERRORS = {
    "sensor_offset": ("offset", "K", 1.0),
    "sensor_x": ("position", "mm", 1e3),
    "sensor_depth": ("depth", "mm", 1e3),
    "sensor_lag": ("lag", "%", 100.0),
}
_OTHER_ERRORS = {
    "held_offset": ("temperature", "K", 1.0),
    "initial_temperature": ("initial temperature", "K", 1.0),
    "each_gauge": ("gauge", "%", 100.0),
    "between_gauges": ("flux", "%", 100.0),
}


def adjustments(problem: Problem, vector: Floats) -> dict[tuple[str, str | int], Adjustment]:
    found, body = {}, problem.study.body
    for key, block in problem.parameters.blocks.items():
        if block.source:
            kind, owner = key
            usual = (kind.replace("_", " "), "%", 100.0)
            what, unit, factor = (_SENSOR_ERRORS | _OTHER_ERRORS).get(kind, usual)
            if isinstance(owner, int):
                owner = f"run {owner + 1}" if kind == "initial_temperature" else body.label(owner)
            error = problem.parameters.error(vector, *key)
            # A bulge between gauges is added to the flux. Other shares are factors, in logarithms.
            is_factor = unit == "%" and kind != "between_gauges"
            error = factor * (float(np.expm1(error)) if is_factor else error)
            deviations = float(vector[block.columns[0]])
            found[key] = Adjustment(f"{owner} {what}".strip(), error, unit, deviations)
    return found


def sensor_fits(problem: Problem, vector: Floats, inflation: Floats) -> tuple[SensorFit, ...]:
    felt = [
        (run, model.steps, values)
        for run, (model, response) in enumerate(
            zip(problem.models, problem.responses(vector), strict=True)
        )
        for values in response.felt
    ]
    fits = []
    for index, (track, (run, steps, values)) in enumerate(zip(problem.tracks, felt, strict=True)):
        correction = problem.correction[problem.rows[index]]
        computed = interpolation(steps, track.time) @ values
        computed += np.interp(track.time, track.averaging @ track.time, correction)
        series = (track.time, track.values, computed)
        fits.append(SensorFit(track.name, run, *series, track.noise, float(inflation[index]), ""))
    errors = adjustments(problem, vector)
    return tuple(replace(fit, disagreement="; ".join(_oddities(fit, fits, errors))) for fit in fits)


def _oddities(
    fit: SensorFit, fits: Sequence[SensorFit], errors: dict[tuple[str, str | int], Adjustment]
) -> Iterator[str]:
    others = [each.residual_rms_k / each.noise_k for each in fits if each is not fit]
    usual = fit.noise_k * max(float(np.median(others)), 1.0) if others else np.inf
    if fit.residual_rms_k > _ODD_RESIDUAL * usual:
        yield f"it is {fit.residual_rms_k:.3g} K RMS off the model, where {usual:.2g} K is usual"
    for kind, (what, _, _) in _SENSOR_ERRORS.items():
        error = errors.get((kind, fit.name))
        if error and abs(error.deviations) > FAR_IN_DEVIATIONS:
            yield f"its {what} seems to be {error.error:+.2g} {error.unit} off"


def doubted_inputs(problem: Problem, vector: Floats) -> Iterator[str]:
    for (kind, _), error in adjustments(problem, vector).items():
        if kind not in _SENSOR_ERRORS and abs(error.deviations) > FAR_IN_DEVIATIONS:
            yield (
                f"The log puts the {error.name} {error.error:+.2g} {error.unit} off, far beyond"
                " its stated uncertainty. Check it: the intervals assume that it is not."
            )


def judge_misfit(fits: Sequence[SensorFit]) -> tuple[str, str]:
    """A failure and a warning, either of which may be empty. One odd sensor causes neither."""
    sound = [fit for fit in fits if not fit.disagreement]
    judged = sound if 2 * len(sound) > len(fits) else fits
    residual = float(np.sqrt(np.mean([fit.residual_rms_k**2 for fit in judged])))
    noise = float(np.sqrt(np.mean([fit.noise_k**2 for fit in judged])))
    rise = max(np.ptp(fit.measured) for fit in judged)
    whose = "the sensors" if len(judged) == len(fits) else "the sensors that agree"
    said = f"{whose} are {residual:.3g} K RMS off the model, against a noise of {noise:.2g} K"
    mend = "Check the flux and its unit, the sensors' places, the layers and the losses."
    if residual > max(_FAILED_IN_NOISES * noise, _FAILED_SHARE_OF_RISE * rise):
        return f"The model does not explain the log: {said}. {mend}", ""
    if 2 * len(sound) <= len(fits) and residual > _POOR_IN_NOISES * noise:
        return f"The model does not explain most sensors: {said}. {mend}", ""
    if residual > _POOR_IN_NOISES * noise:
        return "", f"The fit is poor: {said}. The intervals are widened for it. {mend}"
    return "", ""
