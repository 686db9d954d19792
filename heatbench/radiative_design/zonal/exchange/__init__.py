"""Computes the direct exchange factors between zones, and to single points, by ray tracing."""

# mypy: implicit-reexport
from heatbench.radiative_design.zonal.exchange.factors import (
    Factors,
    check_present,
    factors_of,
    thick_gases,
)
from heatbench.radiative_design.zonal.exchange.point_flux import PointTracer, ReceivedFlux, Receiver
from heatbench.radiative_design.zonal.exchange.tracing import (
    REPLICATES,
    FactorTracer,
    TracedFactors,
    trace_factors,
)
