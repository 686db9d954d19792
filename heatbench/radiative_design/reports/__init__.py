"""What the design commands tell: tables for the terminal and the page, JSON, and HTML reports."""

from heatbench.radiative_design.reports.flux_figures import has_flat_map, map_figure
from heatbench.radiative_design.reports.layout_figure import HEAT, listed, triangulated, view_of
from heatbench.radiative_design.reports.pages import write_report
from heatbench.radiative_design.reports.records import write_maps

__all__ = [
    "HEAT",
    "has_flat_map",
    "listed",
    "map_figure",
    "triangulated",
    "view_of",
    "write_maps",
    "write_report",
]
