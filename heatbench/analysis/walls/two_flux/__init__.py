"""Conductivity from two flux meters, soon after a step."""

from heatbench.analysis.walls.two_flux.evaluation import TwoFlux, evaluate_two_flux

__all__ = [
    "TwoFlux",
    "evaluate_two_flux",
]
