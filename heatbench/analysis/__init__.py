"""What logs say of a specimen or a wall: its properties, with their uncertainty."""

from heatbench.analysis.identification.batch import identify_each
from heatbench.analysis.identification.material import write_material
from heatbench.analysis.identification.planning import plan_study
from heatbench.analysis.identification.procedure import identify
from heatbench.analysis.identification.report import write_identification_report
from heatbench.analysis.identification.results import Estimate, Identification, Iteration, Plan
from heatbench.analysis.identification.summary import summarise
from heatbench.analysis.walls.insitu.evaluation import InSitu, InSituColumns, evaluate_insitu
from heatbench.analysis.walls.insitu.thermogram import ResistanceMap, map_resistance
from heatbench.analysis.walls.reports.pages import (
    write_insitu_report,
    write_steady_report,
    write_two_flux_report,
)
from heatbench.analysis.walls.reports.records import insitu_record, steady_record, two_flux_record
from heatbench.analysis.walls.results import Tolerances
from heatbench.analysis.walls.steady import Steady, solve_steady
from heatbench.analysis.walls.two_flux.evaluation import TwoFlux, evaluate_two_flux
from heatbench.analysis.walls.wall_file import load_insitu_wall, load_steady_wall

__all__ = [
    "Estimate",
    "Identification",
    "InSitu",
    "InSituColumns",
    "Iteration",
    "Plan",
    "ResistanceMap",
    "Steady",
    "Tolerances",
    "TwoFlux",
    "evaluate_insitu",
    "evaluate_two_flux",
    "identify",
    "identify_each",
    "insitu_record",
    "load_insitu_wall",
    "load_steady_wall",
    "map_resistance",
    "plan_study",
    "solve_steady",
    "steady_record",
    "summarise",
    "two_flux_record",
    "write_identification_report",
    "write_insitu_report",
    "write_material",
    "write_steady_report",
    "write_two_flux_report",
]
