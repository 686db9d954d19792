"""Figures of the normal distribution, in standard deviations."""

COVERAGE = 1.96
"""A 95 % half-width."""
MEDIAN_SIZE = 0.6745
"""The median of the absolute values."""
