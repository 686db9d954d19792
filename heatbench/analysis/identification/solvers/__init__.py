"""The fit of a study, its confidence intervals, and the planning of a test."""

# mypy: implicit-reexport
from heatbench.analysis.identification.solvers.batch import identify_each
from heatbench.analysis.identification.solvers.planning import plan_study
from heatbench.analysis.identification.solvers.prediction import predict
from heatbench.analysis.identification.solvers.procedure import identify
