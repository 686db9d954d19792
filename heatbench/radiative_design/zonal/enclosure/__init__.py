"""The enclosure file, and its division into surface zones and gas zones."""

# mypy: implicit-reexport
from heatbench.radiative_design.zonal.enclosure.enclosure_file import EnclosureDescription
from heatbench.radiative_design.zonal.enclosure.gas_file import BOX, CYLINDER, FILL, Flow
from heatbench.radiative_design.zonal.enclosure.quantities import MAX_TEMPERATURE_C
from heatbench.radiative_design.zonal.enclosure.zones import (
    Enclosure,
    GasPart,
    SurfacePart,
    load_enclosure,
)
