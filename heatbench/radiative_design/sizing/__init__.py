"""Finds the lamp counts and zone powers that give the wanted flux, at its peak and in time."""

# mypy: implicit-reexport
from heatbench.radiative_design.sizing.cyclograms import PowerCyclogram, cyclogram
from heatbench.radiative_design.sizing.influence import (
    rated_powers,
    spectra,
    target_flux,
    zone_membership,
)
from heatbench.radiative_design.sizing.lamp_counts import DEFAULT_RAYS, Sizing, lamp_counts, size
from heatbench.radiative_design.sizing.power_fit import MINIMAX_ORDER, minimize_p_norm, p_norm
from heatbench.radiative_design.sizing.target_errors import Violation
from heatbench.radiative_design.sizing.targets import (
    Goal,
    allowed_errors,
    goals_of,
    split_by_goal,
    wanted_fluxes,
)
