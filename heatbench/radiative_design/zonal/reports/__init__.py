"""A balance as JSON, as text and as a page."""

from heatbench.radiative_design.zonal.reports.page import write_report
from heatbench.radiative_design.zonal.reports.records import balance_record, write_cells

__all__ = ["balance_record", "write_cells", "write_report"]
