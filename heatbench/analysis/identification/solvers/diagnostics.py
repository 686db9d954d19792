"""Checks the residuals of a fit for faulty sensors, wrong inputs and a wrong model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatbench.analysis.identification.model import OF_A_RUN, Problem
from heatbench.analysis.identification.results import Adjustment, MassFit, SensorFit
from heatbench.core import Floats

_OUTLYING_DEVIATIONS = 4.0
_OUTLYING_RESIDUAL = 2.0  # times that of the other sensors, or times the noise
_POOR_RESIDUAL_RATIO, _FAILED_RESIDUAL_RATIO = 2.0, 5.0
_FAILED_SHARE_OF_RISE, _FAILED_SHARE_OF_LOSS = 0.03, 0.1
_SENSOR_ERRORS = {
    "sensor_offset": ("offset", "K", 1.0),
    "sensor_x": ("position", "mm", 1e3),
    "sensor_y": ("position in y", "mm", 1e3),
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
    """Returns the fitted error of each uncertain input, in K, mm or %."""
    found, body = {}, problem.study.body
    for key, block in problem.parameters.blocks.items():
        if block.source:
            kind, owner = key
            usual = (kind.replace("_", " "), "%", 100.0)
            what, unit, factor = (_SENSOR_ERRORS | _OTHER_ERRORS).get(kind, usual)
            if isinstance(owner, int):
                owner = f"run {owner + 1}" if kind in OF_A_RUN else body.label(owner)
            error = problem.parameters.error(vector, *key)
            # These two errors are additive. Other relative errors are logarithms of factors.
            is_factor = unit == "%" and kind not in ("between_gauges", "mass_offset")
            error = factor * (float(np.expm1(error)) if is_factor else error)
            deviations = float(vector[block.columns[0]])
            found[key] = Adjustment(f"{owner} {what}".strip(), error, unit, deviations)
    return found


def sensor_fits(
    problem: Problem, vector: Floats, inflation: Floats, mesh_errors: Floats
) -> tuple[tuple[SensorFit, ...], tuple[MassFit, ...]]:
    """Returns the fit of each sensor, with a mark on those that disagree, and of each balance."""
    runs = [heating.number for heating in problem.heatings for _ in heating.record.series]
    fits, masses = [], []
    for each, run, computed, factor, error in zip(
        problem.sensors,
        runs,
        problem.computed(vector),
        inflation.tolist(),
        mesh_errors.tolist(),
        strict=True,
    ):
        if each.quantity == "temperature":
            series = (each.time, each.values, computed)
            fits.append(
                SensorFit(each.name, run, *series, each.noise, factor, "", each.placed, error)
            )
        else:
            series = (each.time, each.values / 100, computed / 100)
            masses.append(MassFit(each.name, run, *series, each.noise / 100, factor))
    errors = adjustments(problem, vector)
    marked = (replace(it, disagreement="; ".join(_disagreements(it, fits, errors))) for it in fits)
    return tuple(marked), tuple(masses)


def _disagreements(
    fit: SensorFit, fits: Sequence[SensorFit], errors: dict[tuple[str, str | int], Adjustment]
) -> Iterator[str]:
    others = [each.residual_rms_k / each.expected_residual_k for each in fits if each is not fit]
    usual = fit.expected_residual_k * max(float(np.median(others)), 1.0) if others else np.inf
    if fit.residual_rms_k > _OUTLYING_RESIDUAL * usual:
        yield f"its residual is {fit.residual_rms_k:.3g} K RMS, and {usual:.2g} K is typical"
    for kind, (what, _, _) in _SENSOR_ERRORS.items():
        error = errors.get((kind, fit.name))
        if error and abs(error.deviations) > _OUTLYING_DEVIATIONS:
            yield f"its {what} has an estimated error of {error.error:+.2g} {error.unit}"


def input_warnings(problem: Problem, vector: Floats) -> Iterator[str]:
    """Yields a warning for each input whose fitted error is far beyond its stated uncertainty."""
    for (kind, _), error in adjustments(problem, vector).items():
        if kind not in _SENSOR_ERRORS and abs(error.deviations) > _OUTLYING_DEVIATIONS:
            yield (
                f"The fit changes the {error.name} by {error.error:+.2g} {error.unit}, far beyond"
                " its stated uncertainty. Check this input: the intervals are too narrow"
                " otherwise."
            )


def check_residuals(fits: Sequence[SensorFit]) -> tuple[str, str]:
    """Returns a failure and a warning, each empty if it does not apply.

    One bad sensor is ignored.
    """
    agreeing = [fit for fit in fits if not fit.disagreement]
    checked = agreeing if 2 * len(agreeing) > len(fits) else fits
    residual = float(np.sqrt(np.mean([fit.residual_rms_k**2 for fit in checked])))
    noise = float(np.sqrt(np.mean([fit.expected_residual_k**2 for fit in checked])))
    rise = max(np.ptp(fit.measured) for fit in checked)
    whose = "the sensors" if len(checked) == len(fits) else "the sensors that agree"
    what = "noise" + " or mesh error" * any(fit.mesh_error_k > fit.noise_k for fit in checked)
    detail = f"{whose} differ from it by {residual:.3g} K RMS, and the {what} is {noise:.2g} K"
    mend = "Check the flux and its unit, the sensor positions, the layers and the heat losses."
    if residual > max(_FAILED_RESIDUAL_RATIO * noise, _FAILED_SHARE_OF_RISE * rise):
        return f"The model does not explain the log: {detail}. {mend}", ""
    if 2 * len(agreeing) <= len(fits) and residual > _POOR_RESIDUAL_RATIO * noise:
        return f"The model does not explain most sensors: {detail}. {mend}", ""
    if residual > _POOR_RESIDUAL_RATIO * noise:
        return "", f"The model fits poorly: {detail}. The intervals are widened for this. {mend}"
    return "", ""


def check_masses(fits: Sequence[MassFit]) -> tuple[str, str]:
    """Returns a failure and a warning on the fit to the mass, each empty if it does not apply."""
    if not fits:
        return "", ""
    worst = max(fits, key=lambda fit: fit.residual_rms / fit.noise)
    detail = (
        f"{worst.name} differs from it by {100 * worst.residual_rms:.2g} % of the initial mass"
        f" (RMS), and the noise is {100 * worst.noise:.2g} %"
    )
    mend = "Check the reactions, and the 'initial' mass. Drying counts as a loss of mass too."
    loss = np.ptp(worst.measured)
    if worst.residual_rms > max(_FAILED_RESIDUAL_RATIO * worst.noise, _FAILED_SHARE_OF_LOSS * loss):
        return f"The model does not explain the mass: {detail}. {mend}", ""
    if worst.residual_rms > _POOR_RESIDUAL_RATIO * worst.noise:
        widened = "The intervals are widened for this."
        return "", f"The model fits the mass poorly: {detail}. {widened} {mend}"
    return "", ""
