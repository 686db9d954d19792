"""Inverse heat conduction: properties, or the surface flux, from logged temperatures."""

# mypy: implicit-reexport
from heatbench.analysis.identification.results import (
    Estimate,
    Identification,
    Iteration,
    Plan,
    Prediction,
)
