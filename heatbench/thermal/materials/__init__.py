"""Materials: their properties, charring, conductivity that depends on pressure, and built-ins."""

# mypy: implicit-reexport
from heatbench.thermal.materials.charring import (
    FORMATION_C,
    GAS_CONSTANT,
    Charring,
    Enthalpy,
    PyrolysisGas,
    Reaction,
    Solid,
    parse_enthalpy,
)
from heatbench.thermal.materials.conductivity import (
    COMPONENTS,
    Component,
    ConductivityTensor,
    component_at,
    components_of,
    has_y_components,
    six_components_of,
)
from heatbench.thermal.materials.layer import Layer
from heatbench.thermal.materials.material import (
    LEAST_CHAR_YIELD,
    Material,
    Phase,
    charring_alone,
    find_material,
    is_built_in,
    is_material_file,
    load_material,
)
from heatbench.thermal.materials.porous import PorousLaw, PressureDependence
from heatbench.thermal.materials.properties import (
    AxialConductivity,
    Density,
    Property,
    SpecificHeat,
    knots_of,
    parse_pairs,
    values_at,
)
