"""Layered walls: the steady state, two flux meters after a step, and logs taken in situ."""

# mypy: implicit-reexport
from heatbench.analysis.walls.steady import Steady, solve_steady
from heatbench.analysis.walls.uncertainty import Tolerances
from heatbench.analysis.walls.wall_file import load_insitu_wall, load_steady_wall
