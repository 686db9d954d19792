"""Arrhenius reactions from thermogravimetric analysis (TGA)."""

# mypy: implicit-reexport
from heatbench.analysis.kinetics.evaluation import fit_kinetics
from heatbench.analysis.kinetics.material_file import load_base, write_kinetics_material
from heatbench.analysis.kinetics.report import (
    kinetics_record,
    kinetics_summary,
    write_kinetics_report,
)
from heatbench.analysis.kinetics.results import FittedReaction, FittedRun, Kinetics
