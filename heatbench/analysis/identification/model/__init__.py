"""The forward model of a study, its parameter vector and its derivatives."""

# mypy: implicit-reexport
from heatbench.analysis.identification.model.forward_model import (
    HeatingRun,
    Response,
    RunModel,
    Subdivision,
)
from heatbench.analysis.identification.model.inverse_problem import Problem
from heatbench.analysis.identification.model.layer_properties import body_at, tensor_at
from heatbench.analysis.identification.model.parameters import (
    OF_A_RUN,
    TENSOR,
    Block,
    Key,
    Knots,
    Parameters,
)
