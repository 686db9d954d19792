"""Finds the lamp counts and zone powers that give the wanted flux, at its peak and in time."""

# mypy: implicit-reexport
from heatbench.radiative_design.sizing.body_face import (
    BodyChoice,
    Written,
    body_face,
    written_along,
)
from heatbench.radiative_design.sizing.cyclograms import PowerCyclogram, cyclogram
from heatbench.radiative_design.sizing.flux_matrix import TracedMatrix, traced_matrix
from heatbench.radiative_design.sizing.gauges import Gauge, gauge_weights, gauges_of
from heatbench.radiative_design.sizing.influence import (
    rated_powers,
    spectra,
    target_flux,
    trace_influence,
    zone_membership,
)
from heatbench.radiative_design.sizing.lamp_counts import DEFAULT_RAYS, Sizing, lamp_counts, size
from heatbench.radiative_design.sizing.power_fit import MINIMAX_ORDER, minimize_p_norm, p_norm
from heatbench.radiative_design.sizing.surface_temperature import specimen_under, surface_optics
from heatbench.radiative_design.sizing.target_errors import Violation
from heatbench.radiative_design.sizing.targets import (
    Goal,
    allowed_errors,
    goals_of,
    load_cases,
    split_by_goal,
    wanted_fluxes,
)
