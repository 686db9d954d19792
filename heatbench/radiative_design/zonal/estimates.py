"""Results with their standard errors, by the jackknife."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from heatbench.core import Floats

_ROUNDING = 1e-11


class Estimate(NamedTuple):
    """Numbers, or arrays of one shape. NaN stands for what is undetermined."""

    value: Any
    error: Any

    def at(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.error[index])


Results: TypeAlias = dict[str, Estimate]
"""By the keys of the JSON record."""


def estimate(variants: Floats) -> Estimate:
    """The first row is from all replicates, and each other one from all but one."""
    value, others = variants[0], variants[1:]
    if not len(others):
        return Estimate(value, value * np.nan)
    others = np.where(np.isnan(others), value, others)
    error = np.sqrt(len(others) - 1) * (others - value).std(axis=0)
    return Estimate(value, error * ~(error < _ROUNDING * abs(value)))


def estimates(variants: Sequence[Mapping[str, Floats]]) -> Results:
    return {key: estimate(np.array([each[key] for each in variants])) for key in variants[0]}


def taken(results: Results, index: Any, keys: Sequence[str] | None = None) -> Results:
    return {key: results[key].at(index) for key in keys or results}
