"""The forward model of a study, its parameter vector and its derivatives."""

# mypy: implicit-reexport
from heatbench.analysis.identification.model.face_points import spread_out
from heatbench.analysis.identification.model.forward_model import (
    HeatingRun,
    Response,
    RunModel,
    Subdivision,
)
from heatbench.analysis.identification.model.inverse_problem import Problem
from heatbench.analysis.identification.model.layer_properties import body_at
from heatbench.analysis.identification.model.parameters import (
    OF_A_RUN,
    Block,
    Key,
    Knots,
    Parameters,
)
from heatbench.analysis.identification.model.tensor import (
    DIAGONAL,
    OFF_DIAGONAL,
    as_matrix,
    tensor_sizes,
    tensor_slopes,
    tensor_values,
)
