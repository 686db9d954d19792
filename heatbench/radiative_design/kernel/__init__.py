"""The compiled tracer. Rays travel in packets, and each stage is a loop over a whole packet."""

from heatbench.radiative_design.kernel.emission import emit
from heatbench.radiative_design.kernel.hits import find_hits
from heatbench.radiative_design.kernel.sampling import fill_random, mixed, sobol_table
from heatbench.radiative_design.kernel.tables import (
    ABSORBED,
    DISC,
    HALF,
    INCIDENT,
    ONE,
    PACKET,
    RECTANGLE,
    REVOLVED,
    TROUGH,
    TWO,
    ZERO,
    Singles,
)
from heatbench.radiative_design.kernel.transport import MOST_BOUNCES, SOURCES, arrive, follow

__all__ = [
    "ABSORBED",
    "DISC",
    "HALF",
    "INCIDENT",
    "MOST_BOUNCES",
    "ONE",
    "PACKET",
    "RECTANGLE",
    "REVOLVED",
    "SOURCES",
    "TROUGH",
    "TWO",
    "ZERO",
    "Singles",
    "arrive",
    "emit",
    "fill_random",
    "find_hits",
    "follow",
    "mixed",
    "sobol_table",
]
