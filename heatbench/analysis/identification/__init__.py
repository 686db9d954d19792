"""Inverse heat conduction: properties, or the surface flux, from logged temperatures."""

from heatbench.analysis.identification.results import Estimate, Identification, Iteration, Plan

__all__ = ["Estimate", "Identification", "Iteration", "Plan"]
