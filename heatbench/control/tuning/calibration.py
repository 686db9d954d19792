"""Fits the twin's lamp gains and heat losses to a run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from heatbench.bench import Bench, Calibration, Specimen, Twin, reduced, specimen_of
from heatbench.core import Floats
from heatbench.estimation import COVERAGE_FACTOR, parameter_covariance
from heatbench.messages import as_message
from heatbench.runs import Log, Role

_MOST_STEPS = 1500
_SHORTEST_STEP_S = 0.5
_PRIOR = 0.5
"""The prior standard deviation of a factor's logarithm."""
_STEP_ERROR = 0.005
"""The error of any factor that comes from the coarse time step and the unfitted lags."""
_DERIVATIVE_STEP = 1e-3
_DETERMINED_WITHIN = 0.1
_INDEPENDENT_READINGS = 30
"""For each sensor. Model errors change slowly, so more readings add no information."""


@dataclass(frozen=True)
class Factor:
    """A factor on the bench's earlier calibration, with the half-width of its 95 % interval."""

    value: float
    uncertainty: float

    @property
    def is_determined(self) -> bool:
        """Whether the uncertainty is below 10 % of the value."""
        return self.uncertainty < _DETERMINED_WITHIN * self.value


@dataclass(frozen=True)
class TwinFit:
    """The fitted factors, and the twin's RMS error in K before and after they are applied."""

    gains: dict[str, Factor]
    losses: dict[str, Factor]
    rms_before_k: float
    rms_after_k: float
    calibration: Calibration
    """The bench's calibration, multiplied by each factor that the run determines."""


def calibrate_twin(log: Log, bench: Bench) -> TwinFit:
    """Fits a gain for each zone and a loss factor for each face, by least squares."""
    specimen = specimen_of(bench)
    has_losses = {
        "front_losses": specimen.front.has_losses,
        "back_losses": specimen.back.has_losses or specimen.edges.has_losses,
    }
    faces = [key for key, has in has_losses.items() if has]
    names = [name for name, channel in bench.channels.items() if channel.is_in_specimen]
    step_s, power, measured = _in_steps(log, bench, names)
    index = [bench.index_of(name) for name in names]
    controls = [names.index(zone.sensor) for zone in bench.zones.values()]
    start = np.nan_to_num(measured[0, controls], nan=specimen.initial_temperature)

    def calibrated(logarithms: Floats) -> Calibration:
        old, factors = specimen.calibration, np.exp(logarithms).tolist()
        gains = {z: old.gains.get(z, 1.0) * f for z, f in zip(bench.zones, factors, strict=False)}
        losses = {
            key: getattr(old, key) * f for key, f in zip(faces, factors[len(gains) :], strict=True)
        }
        return old.model_copy(update={"gains": gains, **losses})

    def errors(logarithms: Floats, model: Specimen = specimen) -> Floats:
        trial = model.model_copy(update={"calibration": calibrated(logarithms)})
        twin = Twin(bench.model_copy(update={"specimen": trial}), longest_step_s=step_s)
        twin.start_from(start)
        modelled = np.empty_like(measured[1:])
        for step, each in enumerate(power):
            twin.step(step_s, each)
            modelled[step] = twin.values[index]
        off = (modelled - measured[1:]).ravel()
        return off[np.isfinite(off)]

    none = np.zeros(len(bench.zones) + len(faces))
    before = errors(none)
    weight = math.sqrt(min(_INDEPENDENT_READINGS * len(names) / len(before), 1.0))
    # A weak regularisation towards 1 fixes the factors that the run cannot separate.
    regularisation = 0.05 / _PRIOR

    def residuals(logarithms: Floats, model: Specimen = specimen) -> Floats:
        return np.concatenate([weight * errors(logarithms, model), regularisation * logarithms])

    def coarse_jacobian(logarithms: Floats) -> Floats:
        """A coarse mesh is enough for the derivatives, since the residuals use the full one."""
        coarse = specimen_of(reduced(bench))
        return np.asarray(approx_fprime(logarithms, residuals, _DERIVATIVE_STEP, coarse))

    bounds = (-math.log(3), math.log(3))
    jac: Any = coarse_jacobian if specimen.body.is_shell else "2-point"
    fit = least_squares(residuals, none, jac, bounds=bounds, x_scale=1.0, ftol=1e-3, xtol=1e-3)
    after = fit.fun[: len(before)] / weight
    jacobian, scatter = np.asarray(fit.jac)[: len(before)], max(_rms(after), 1e-3)
    normal = jacobian.T @ jacobian / scatter**2 + np.eye(len(none)) / _PRIOR**2
    covariance = parameter_covariance(normal)
    values = np.exp(fit.x)
    half_widths = COVERAGE_FACTOR * values * np.sqrt(np.diag(covariance) + _STEP_ERROR**2)
    factors = list(map(Factor, values.tolist(), half_widths.tolist()))
    kept = fit.x * [factor.is_determined for factor in factors]
    return TwinFit(
        gains=dict(zip(bench.zones, factors, strict=False)),
        losses=dict(zip(faces, factors[len(bench.zones) :], strict=True)),
        rms_before_k=_rms(before),
        rms_after_k=_rms(errors(kept)),
        calibration=calibrated(kept),
    )


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _failed_thermometers(log: Log) -> set[str]:
    """Returns the thermometers that failed while their zone continued on its other one."""
    alarms = (it for it in log.events() if it.code in ("backup_takes_over", "backup_failed"))
    return {as_message(it.parameters["cause"]).parameters.get("channel", "") for it in alarms}


def _in_steps(log: Log, bench: Bench, names: list[str]) -> tuple[float, Floats, Floats]:
    """Returns the step in seconds, the mean power over each step, and the readings at its ends."""
    powers = [Role.POWER.of(zone) for zone in bench.zones]
    time, columns = log.read(*powers, *names)
    step_s = max(log.extent.duration / _MOST_STEPS, _SHORTEST_STEP_S, 1 / bench.rate)
    ends = time[0] + step_s * np.arange(int(log.extent.duration / step_s) + 1)
    energy = [np.append(0, np.cumsum(columns[name][:-1] / 100 * np.diff(time))) for name in powers]
    power = np.column_stack([np.diff(np.interp(ends, time, each)) / step_s for each in energy])
    failed = _failed_thermometers(log)
    readings = [
        np.interp(ends, time, columns[name]) + (np.nan if name in failed else 0) for name in names
    ]
    return step_s, power, np.column_stack(readings)
