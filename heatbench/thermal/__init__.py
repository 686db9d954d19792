"""Materials, bodies and the one conduction solver.

Importing this is cheap: the compiled code is loaded when the first `Conduction` is made.
"""

from heatbench.thermal.body import ROUNDING, Body, Place
from heatbench.thermal.boundary import check_edges
from heatbench.thermal.conduction import Conduction, ConvergenceError
from heatbench.thermal.decomposition import CHAR_FRONT, PYROLYSIS_FRONT, Decomposition
from heatbench.thermal.faces import (
    SIDES,
    STANDARD_PRESSURE,
    STEFAN_BOLTZMANN,
    Face,
    NaturalConvection,
    Side,
)
from heatbench.thermal.grid import coarsened
from heatbench.thermal.losses import FaceLosses
from heatbench.thermal.materials import (
    COMPONENTS,
    GAS_CONSTANT,
    LEAST_CHAR_YIELD,
    AxialConductivity,
    Charring,
    ConductivityTensor,
    Density,
    Layer,
    Material,
    PorousLaw,
    PressureDependence,
    Property,
    PyrolysisGas,
    Reaction,
    Solid,
    SpecificHeat,
    find_material,
    load_material,
    parse_pairs,
    values_at,
)
from heatbench.thermal.modes import SlabModes
from heatbench.thermal.network import LayerChange
from heatbench.thermal.shell import Surface

__all__ = [
    "CHAR_FRONT",
    "COMPONENTS",
    "GAS_CONSTANT",
    "LEAST_CHAR_YIELD",
    "PYROLYSIS_FRONT",
    "ROUNDING",
    "SIDES",
    "STANDARD_PRESSURE",
    "STEFAN_BOLTZMANN",
    "AxialConductivity",
    "Body",
    "Charring",
    "Conduction",
    "ConductivityTensor",
    "ConvergenceError",
    "Decomposition",
    "Density",
    "Face",
    "FaceLosses",
    "Layer",
    "LayerChange",
    "Material",
    "NaturalConvection",
    "Place",
    "PorousLaw",
    "PressureDependence",
    "Property",
    "PyrolysisGas",
    "Reaction",
    "Side",
    "SlabModes",
    "Solid",
    "SpecificHeat",
    "Surface",
    "check_edges",
    "coarsened",
    "find_material",
    "load_material",
    "parse_pairs",
    "values_at",
]
