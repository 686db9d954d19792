"""Confidence intervals at the 95 % level, and standard errors from replicates."""

import math

import numpy as np

from heatbench.core import Floats

COVERAGE_FACTOR = 1.96
"""The half-width of a 95 % confidence interval in standard deviations, for a normal error."""


def student_coverage_factor(degrees_of_freedom: float) -> float:
    """Returns the 95 % coverage factor for a standard deviation that is itself an estimate.

    This is the quantile of Student's t distribution (JCGM 100:2008, the GUM, annex G).
    """
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 0.975))


def standard_error(replicates: Floats, *, jackknife: bool = False) -> Floats:
    """Returns the standard error of the mean of the rows, which are independent replicates.

    With `jackknife`, each row is instead an estimate from all replicates but one, and the result
    is the standard error of the estimate from all of them (Efron and Tibshirani, An Introduction
    to the Bootstrap, 1993, chapter 11).
    """
    if jackknife:
        return np.asarray(replicates.std(axis=0) * math.sqrt(len(replicates) - 1))
    return np.asarray(replicates.std(axis=0, ddof=1) / math.sqrt(len(replicates)))
