"""Evaluation of logs: the properties of a specimen or a wall, with their uncertainty."""

from heatbench.analysis.identification import Estimate, Identification, Iteration, Plan, Prediction
from heatbench.analysis.identification.report import (
    prediction_record,
    summarise,
    write_identification_report,
    write_material,
    write_prediction_report,
    write_prediction_table,
)
from heatbench.analysis.identification.solvers import identify, identify_each, plan_study, predict
from heatbench.analysis.kinetics import (
    FittedReaction,
    FittedRun,
    Kinetics,
    fit_kinetics,
    kinetics_record,
    write_kinetics_material,
    write_kinetics_report,
)
from heatbench.analysis.walls import (
    Steady,
    Tolerances,
    load_insitu_wall,
    load_steady_wall,
    solve_steady,
)
from heatbench.analysis.walls.insitu import (
    InSitu,
    InSituColumns,
    ResistanceMap,
    evaluate_insitu,
    map_resistance,
)
from heatbench.analysis.walls.reports import (
    insitu_record,
    steady_record,
    two_flux_record,
    write_insitu_report,
    write_steady_report,
    write_two_flux_report,
)
from heatbench.analysis.walls.two_flux import TwoFlux, evaluate_two_flux

__all__ = [
    "Estimate",
    "FittedReaction",
    "FittedRun",
    "Identification",
    "InSitu",
    "InSituColumns",
    "Iteration",
    "Kinetics",
    "Plan",
    "Prediction",
    "ResistanceMap",
    "Steady",
    "Tolerances",
    "TwoFlux",
    "evaluate_insitu",
    "evaluate_two_flux",
    "fit_kinetics",
    "identify",
    "identify_each",
    "insitu_record",
    "kinetics_record",
    "load_insitu_wall",
    "load_steady_wall",
    "map_resistance",
    "plan_study",
    "predict",
    "prediction_record",
    "solve_steady",
    "steady_record",
    "summarise",
    "two_flux_record",
    "write_identification_report",
    "write_insitu_report",
    "write_kinetics_material",
    "write_kinetics_report",
    "write_material",
    "write_prediction_report",
    "write_prediction_table",
    "write_steady_report",
    "write_two_flux_report",
]
