"""The in-situ method: the resistance of a wall from a log of several days of weather."""

# mypy: implicit-reexport
from heatbench.analysis.walls.insitu.evaluation import InSitu, InSituColumns, evaluate_insitu
from heatbench.analysis.walls.insitu.resampling import HOUR
from heatbench.analysis.walls.insitu.thermogram import ResistanceMap, map_resistance
