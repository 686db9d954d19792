"""Materials, bodies and the one conduction solver.

Importing this is cheap: the compiled code is loaded when the first `Conduction` is made.
"""

from heatbench.thermal.body import ROUNDING, Body, Layer
from heatbench.thermal.boundary import check_edges
from heatbench.thermal.conduction import Conduction, ConvergenceError
from heatbench.thermal.faces import (
    SIDES,
    STANDARD_PRESSURE,
    STEFAN_BOLTZMANN,
    Face,
    NaturalConvection,
    Side,
)
from heatbench.thermal.losses import FaceLosses
from heatbench.thermal.materials import ConductivityTensor, Material, find_material
from heatbench.thermal.modes import SlabModes
from heatbench.thermal.network import LayerChange
from heatbench.thermal.properties import (
    AxialConductivity,
    Density,
    Property,
    SpecificHeat,
    parse_pairs,
    values_at,
)

__all__ = [
    "ROUNDING",
    "SIDES",
    "STANDARD_PRESSURE",
    "STEFAN_BOLTZMANN",
    "AxialConductivity",
    "Body",
    "Conduction",
    "ConductivityTensor",
    "ConvergenceError",
    "Density",
    "Face",
    "FaceLosses",
    "Layer",
    "LayerChange",
    "Material",
    "NaturalConvection",
    "Property",
    "Side",
    "SlabModes",
    "SpecificHeat",
    "check_edges",
    "find_material",
    "parse_pairs",
    "values_at",
]
