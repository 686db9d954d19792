"""The steady heat balance of surface and gas zones, and the flux at single points."""

from heatbench.radiative_design.zonal.balance import Balance, PartResult, solve_balance
from heatbench.radiative_design.zonal.enclosure import Enclosure, load_enclosure
from heatbench.radiative_design.zonal.enclosure_file import EnclosureDescription
from heatbench.radiative_design.zonal.estimates import Estimate
from heatbench.radiative_design.zonal.local_values import ProfileResult
from heatbench.radiative_design.zonal.reports import balance_record, write_cells, write_report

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
