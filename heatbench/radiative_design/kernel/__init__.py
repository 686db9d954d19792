"""The compiled ray tracer. Each stage is a vectorised loop over a packet of rays."""

# mypy: implicit-reexport
from heatbench.radiative_design.kernel.emission import emit
from heatbench.radiative_design.kernel.intersection import find_hits
from heatbench.radiative_design.kernel.sampling import fill_random, hash_key, sobol_table
from heatbench.radiative_design.kernel.tables import DISC, RECTANGLE, REVOLVED, TROUGH
from heatbench.radiative_design.kernel.transport import (
    MAX_BOUNCES,
    SOURCES,
    surface_point,
    trace_rays,
)
