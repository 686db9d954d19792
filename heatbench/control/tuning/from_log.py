"""Fits a model to any recorded input and output, and designs gains for it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatbench.control.tuning.lag_model import LagModel, fit_lag_model
from heatbench.control.tuning.modal_fit import PlausiblePlants, plausible_plants
from heatbench.control.tuning.pid_design import USUAL_SENSITIVITY, Design, design_loops
from heatbench.core import Floats, InputError, option
from heatbench.runs import Log

LEAST_EXPLAINED = 0.9

_LEAST_ROWS = 12
_RIPPLE_OF_INPUT = 0.05
"""A share of the largest input in the log, since its full scale is not known."""
_POOR_IN_NOISES, _POOR_SHARE_OF_RISE = 3.0, 0.01
_MUCH_CLOSER, _SLIGHT_SHARE_OF_RISE = 3.0, 0.001
_CAUTIOUS_SHARE = 1 / 3
"""Gains are called cautious below this share of the kp that the best fit would allow."""


@dataclass(frozen=True, eq=False)
class LogTuning:
    """The log's time, input (`given`) and output, with the fitted model and the gains."""

    time: Floats
    given: Floats
    output: Floats
    model: LagModel
    design: Design | None
    """None if the fit is too poor for a design. `doubts` then gives the reason."""
    doubts: tuple[str, ...]
    plants: PlausiblePlants | None = None
    """The plants that the gains were designed for."""


def tune_from_log(
    log: Log, input_name: str, output_name: str, sensitivity: float = USUAL_SENSITIVITY
) -> LogTuning:
    """Fits the column `output_name` to `input_name`, and designs gains for that plant.

    The gain is in the output's unit per the input's unit. The input is zero before the first row.
    """
    if log.series(input_name) == log.series(output_name):
        raise InputError("the input and the output are the same column", option("output_name"))
    time, columns = log.read(input_name, output_name)
    given, output = columns[input_name].astype(float), columns[output_name].astype(float)
    last_known = np.maximum.accumulate(np.where(np.isfinite(given), np.arange(len(given)), 0))
    given = np.nan_to_num(given[last_known])
    if np.count_nonzero(np.isfinite(output)) < _LEAST_ROWS or time[-1] <= time[0]:
        raise InputError(f"a fit needs at least {_LEAST_ROWS} readings of {output_name}", log.place)
    if not given[:-2].any():
        cause = f"{input_name} is zero throughout, so the log has no excitation"
        raise InputError(cause, log.place, "Record a step of the input, or choose another column.")
    model = fit_lag_model(time, given, output)
    doubts = []
    if model.explained < LEAST_EXPLAINED:
        doubts.append(
            f"{input_name} explains only {100 * max(model.explained, 0):.0f} % of {output_name},"
            f" where {100 * LEAST_EXPLAINED:.0f} % is needed: the excitation is too weak,"
            " or another input affects the output"
        )
    elif model.gain <= 0:
        doubts.append(f"{output_name} falls as {input_name} rises, so the input is not a heater")
    if doubts:
        return LogTuning(time, given, output, model, None, tuple(doubts))
    if model.lags_s[0] > time[-1] - time[0]:
        doubts.append("the log is shorter than its lag, so only the ratio of gain to lag is known")
    plants = plausible_plants(time, given, output, model)
    limits = sensitivity, _RIPPLE_OF_INPUT * np.abs(given).max()
    design = design_loops(plants.closest, *limits, others=[plants.latest])
    doubts += _fit_warnings(model, plants, float(np.nanmax(output) - np.nanmin(output)))
    if design.gains[0].kp < _CAUTIOUS_SHARE * design_loops(plants.closest, *limits).gains[0].kp:
        doubts.append(
            f"the log does not rule out a dead time of {plants.longest_dead_time_s:.2g} s, so the"
            " gains are cautious: a larger and sharper step would show more"
        )
    return LogTuning(time, given, output, model, design, tuple(doubts), plants)


def _fit_warnings(model: LagModel, plants: PlausiblePlants, rise: float) -> Iterator[str]:
    unavoidable = max(plants.residual_rms, model.noise, _SLIGHT_SHARE_OF_RISE * rise)
    if model.residual_rms > _MUCH_CLOSER * unavoidable:
        yield (
            "two lags do not describe this plant, as is usual for a thick specimen: the gain and"
            " the lags describe only its slow part, and the PID comes from a closer fit"
        )
    if plants.residual_rms > max(_POOR_IN_NOISES * model.noise, _POOR_SHARE_OF_RISE * rise):
        yield (
            f"even the closest fit leaves {plants.residual_rms:.2g} RMS, against a noise of"
            f" {model.noise:.2g}: the plant is not linear, or another input affects it, so the"
            " stability margin is uncertain"
        )
