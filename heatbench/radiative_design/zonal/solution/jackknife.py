"""Estimates standard errors by the delete-one jackknife.

See Efron and Tibshirani, "An Introduction to the Bootstrap" (1993), chapter 11.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from heatbench.core import Floats
from heatbench.estimation import standard_error

_ROUNDING = 1e-11


class Estimate(NamedTuple):
    """A value and its standard error, as numbers or arrays. NaN means undetermined."""

    value: Any
    error: Any

    def at(self, index: Any) -> "Estimate":
        """Returns the estimate at an index of the arrays."""
        return Estimate(self.value[index], self.error[index])


Results: TypeAlias = dict[str, Estimate]
"""Estimates under the keys of the JSON record."""


def jackknife(samples: Floats) -> Estimate:
    """Returns the first row with its standard error. Each other row leaves out one replicate."""
    value, others = samples[0], samples[1:]
    if not len(others):
        return Estimate(value, value * np.nan)
    others = np.where(np.isnan(others), value, others)
    error = standard_error(others - value, jackknife=True)
    return Estimate(value, error * ~(error < _ROUNDING * abs(value)))


def jackknife_all(samples: Sequence[Mapping[str, Floats]]) -> Results:
    """Applies `jackknife` to each key of the samples."""
    return {key: jackknife(np.array([each[key] for each in samples])) for key in samples[0]}


def select(results: Results, index: Any, keys: Sequence[str]) -> Results:
    """Returns the estimates under these keys, at one index of their arrays."""
    return {key: results[key].at(index) for key in keys}
