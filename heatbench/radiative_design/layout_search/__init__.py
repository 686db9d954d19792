"""Optimises the positions and orientations of panels and mirrors."""

# mypy: implicit-reexport
from heatbench.radiative_design.layout_search.optimization import Optimum, optimize
from heatbench.radiative_design.layout_search.starts import origin_of
