"""Detection of spikes: outliers of one or two readings in a series."""

from typing import Literal

import numpy as np

from heatbench.core import Bools, Floats

_LIMIT_IN_DEVIATIONS = 10
_FRACTION_OF_RANGE, _FRACTION_OF_LEVEL = 0.5, 1e-3


def find_spikes(
    values: Floats,
    noise: float,
    *,
    threshold: Literal["local", "global"],
    padding: Literal["mirror", "nearest"],
) -> Bools:
    """Marks the readings that are far from the running median of five. Steps and ramps are kept.

    `noise` is the standard deviation of one reading. The limit is ten times the noise, plus an
    allowance for real changes of the signal:

    - A `local` threshold adds ten times the typical change between neighbouring readings. It suits
      a smooth signal, such as the temperature of a heated specimen.
    - A `global` threshold adds half the range of the signal, and is at least 0.1 % of its level.
      It suits a signal with real short fluctuations, such as a heat flux outdoors.

    `padding` extends the series at its ends. With `nearest`, the first and the last reading are
    never spikes.
    """
    from scipy.ndimage import median_filter

    smooth = median_filter(values, 5, mode=padding)
    if threshold == "local":
        change = median_filter(abs(np.gradient(smooth)), 9, mode=padding)
        return np.asarray(abs(values - smooth) > _LIMIT_IN_DEVIATIONS * (noise + change))
    signal_range = np.ptp(np.quantile(smooth, [0.02, 0.98]))
    limit = _LIMIT_IN_DEVIATIONS * noise + _FRACTION_OF_RANGE * signal_range
    floor = _FRACTION_OF_LEVEL * abs(np.median(values))
    return np.asarray(abs(values - smooth) > np.maximum(limit, floor))
