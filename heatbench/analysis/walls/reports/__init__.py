"""Each method's result as JSON, as text and as a page."""

from heatbench.analysis.walls.reports.pages import (
    write_insitu_report,
    write_steady_report,
    write_two_flux_report,
)
from heatbench.analysis.walls.reports.records import insitu_record, steady_record, two_flux_record
from heatbench.analysis.walls.reports.wording import (
    Account,
    insitu_account,
    steady_account,
    two_flux_account,
)

__all__ = [
    "Account",
    "insitu_account",
    "insitu_record",
    "steady_account",
    "steady_record",
    "two_flux_account",
    "two_flux_record",
    "write_insitu_report",
    "write_steady_report",
    "write_two_flux_report",
]
