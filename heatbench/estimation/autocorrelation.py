"""The effect of autocorrelated errors on the variance of a mean."""

from typing import Literal

import numpy as np

from heatbench.core import Floats


def long_run_variance(
    errors: Floats,
    *,
    subtract_mean: bool = True,
    truncation: Literal["first_zero_crossing", "initial_monotone"] = "first_zero_crossing",
) -> float:
    """Returns the variance of the white noise whose mean is as uncertain as that of `errors`.

    This is the sum of the autocovariances over all lags. Without `subtract_mean`, a constant
    offset counts as a fully correlated error.

    Long lags add only noise, so the sum is truncated. `first_zero_crossing` stops before the first
    autocovariance that is not positive. `initial_monotone` adds pairs of lags while their sums
    are positive, and lets no pair exceed the one before (Geyer, Practical Markov Chain Monte
    Carlo, 1992).
    """
    count = len(errors)
    spectrum = abs(np.fft.rfft(errors - errors.mean() if subtract_mean else errors, 2 * count)) ** 2
    terms = autocovariances = np.fft.irfft(spectrum)[:count] / count
    if truncation == "initial_monotone":
        pairs = autocovariances[: count - count % 2].reshape(-1, 2).sum(axis=1)
        terms = np.minimum.accumulate(pairs)
    positive = np.argmax(np.append(terms, 0) <= 0)
    return float(2 * terms[:positive].sum() - autocovariances[0]) if positive else 0.0
