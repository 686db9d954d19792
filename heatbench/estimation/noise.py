"""The standard deviation of the white noise on a series of readings."""

import math
from typing import Literal

import numpy as np

from heatbench.core import Floats

# Properties of the standard normal distribution.
_MEDIAN_ABSOLUTE_VALUE = 0.6745
_RMS_OF_SMALLEST_80_PERCENT = 0.662


def estimate_noise(
    values: Floats,
    order: int,
    estimator: Literal["sample", "median", "trimmed", "clipped"],
    floor: float = 0.0,
) -> float:
    """Returns the standard deviation of one reading, in the unit of `values`, and at least `floor`.

    The estimate comes from the differences of the given `order`, which remove a polynomial trend
    of a lower degree. Use order 0 for residuals, which have no trend. The estimators are:

    - `sample`: the sample standard deviation, which is not robust against outliers.
    - `median`: the median absolute value, scaled for a normal distribution.
    - `trimmed`: the RMS without the largest 20 %, scaled for a normal distribution.
    - `clipped`: the RMS without the values beyond five times the `median` estimate, of which at
      most 5 % are removed. Unlike the median, it is not zero for coarsely quantised readings.
    """
    differences = np.diff(values, order) / math.sqrt(math.comb(2 * order, order))
    sizes = abs(differences)
    if estimator == "sample":
        noise = differences.std()
    elif estimator == "median":
        noise = np.median(sizes) / _MEDIAN_ABSOLUTE_VALUE
    elif estimator == "trimmed":
        kept = np.sort(sizes)[: math.ceil(0.8 * len(sizes))]
        noise = np.sqrt(np.mean(kept**2)) / _RMS_OF_SMALLEST_80_PERCENT
    else:
        limit = max(5 * estimate_noise(values, order, "median", floor), np.quantile(sizes, 0.95))
        noise = np.sqrt(np.mean(sizes[sizes <= limit] ** 2))
    return max(float(noise), floor)
