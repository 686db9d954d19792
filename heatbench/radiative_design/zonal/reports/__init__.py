"""A heat balance as a summary, a JSON record, a CSV file and an HTML page."""

# mypy: implicit-reexport
from heatbench.radiative_design.zonal.reports.page import write_report
from heatbench.radiative_design.zonal.reports.records import balance_record, write_cells
