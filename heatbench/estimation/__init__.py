"""Statistics that all fits share: covariance, confidence intervals, noise and outliers."""

from heatbench.estimation.normal import COVERAGE, MEDIAN_SIZE

__all__ = [
    "COVERAGE",
    "MEDIAN_SIZE",
]
