"""The steady heat balance of an enclosure by the zone method, and the flux at single points.

See Hottel and Sarofim, "Radiative Transfer" (1967).
"""

from heatbench.radiative_design.zonal.enclosure import (
    Enclosure,
    EnclosureDescription,
    load_enclosure,
)
from heatbench.radiative_design.zonal.reports import balance_record, write_cells, write_report
from heatbench.radiative_design.zonal.solution import (
    Balance,
    Estimate,
    PartResult,
    ProfileResult,
    solve_balance,
)

__all__ = [
    "Balance",
    "Enclosure",
    "EnclosureDescription",
    "Estimate",
    "PartResult",
    "ProfileResult",
    "balance_record",
    "load_enclosure",
    "solve_balance",
    "write_cells",
    "write_report",
]
