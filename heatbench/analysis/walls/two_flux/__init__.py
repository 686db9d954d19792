"""The two-flux method: conductivity from two heat flux meters, soon after a temperature step."""

# mypy: implicit-reexport
from heatbench.analysis.walls.two_flux.evaluation import TwoFlux, evaluate_two_flux
