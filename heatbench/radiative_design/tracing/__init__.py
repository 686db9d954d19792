"""Monte Carlo ray tracing of a scene, with standard errors."""

# mypy: implicit-reexport
from heatbench.radiative_design.tracing.flux_maps import FluxMap, Trace, trace
from heatbench.radiative_design.tracing.monte_carlo import (
    MAX_RAYS,
    REPLICATES,
    FluxEstimator,
    Sampling,
    check_rays,
    mean_and_error,
)
from heatbench.radiative_design.tracing.packing import PackedScene, extent_of
