"""A wall's resistance from days of weather, with flux meters or without."""

from heatbench.analysis.walls.insitu.evaluation import InSitu, InSituColumns, evaluate_insitu
from heatbench.analysis.walls.insitu.resampling import HOUR
from heatbench.analysis.walls.insitu.thermogram import ResistanceMap, map_resistance

__all__ = ["HOUR", "InSitu", "InSituColumns", "ResistanceMap", "evaluate_insitu", "map_resistance"]
