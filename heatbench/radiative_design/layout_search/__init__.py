"""Optimises the positions and orientations of panels and mirrors."""

from heatbench.radiative_design.layout_search.optimization import Optimum, optimize
from heatbench.radiative_design.layout_search.starts import origin_of

__all__ = ["Optimum", "optimize", "origin_of"]
