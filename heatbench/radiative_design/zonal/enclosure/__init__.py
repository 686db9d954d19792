"""The enclosure file, and its division into surface zones and gas zones."""

from heatbench.radiative_design.zonal.enclosure.enclosure_file import EnclosureDescription
from heatbench.radiative_design.zonal.enclosure.gas_file import BOX, CYLINDER, FILL, Flow
from heatbench.radiative_design.zonal.enclosure.quantities import MAX_TEMPERATURE_C
from heatbench.radiative_design.zonal.enclosure.zones import (
    Enclosure,
    GasPart,
    SurfacePart,
    load_enclosure,
)

__all__ = [
    "BOX",
    "CYLINDER",
    "FILL",
    "MAX_TEMPERATURE_C",
    "Enclosure",
    "EnclosureDescription",
    "Flow",
    "GasPart",
    "SurfacePart",
    "load_enclosure",
]
