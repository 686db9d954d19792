"""Inverse heat conduction: properties, or the surface flux, from logged temperatures."""

from heatbench.analysis.identification.report import (
    summarise,
    write_identification_report,
    write_material,
)
from heatbench.analysis.identification.results import Estimate, Identification, Iteration, Plan
from heatbench.analysis.identification.solvers import identify, identify_each, plan_study

__all__ = [
    "Estimate",
    "Identification",
    "Iteration",
    "Plan",
    "identify",
    "identify_each",
    "plan_study",
    "summarise",
    "write_identification_report",
    "write_material",
]
