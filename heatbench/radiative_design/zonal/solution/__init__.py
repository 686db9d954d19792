"""Solves the heat balance of the zones, and estimates its standard errors."""

# mypy: implicit-reexport
from heatbench.radiative_design.zonal.solution.balance import Balance, PartResult, solve_balance
from heatbench.radiative_design.zonal.solution.jackknife import Estimate, Results
from heatbench.radiative_design.zonal.solution.local_values import ProfileResult
