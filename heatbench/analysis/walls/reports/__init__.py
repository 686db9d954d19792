"""The result of each wall method as JSON, as text and as an HTML page."""

# mypy: implicit-reexport
from heatbench.analysis.walls.reports.pages import (
    write_insitu_report,
    write_steady_report,
    write_two_flux_report,
)
from heatbench.analysis.walls.reports.records import insitu_record, steady_record, two_flux_record
from heatbench.analysis.walls.reports.summaries import (
    insitu_summary,
    steady_summary,
    two_flux_summary,
)
