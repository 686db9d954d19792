"""The results of the design commands as summaries, JSON records, CSV files and HTML pages."""

# mypy: implicit-reexport
from heatbench.radiative_design.reports.flux_figures import has_flat_map, map_figure
from heatbench.radiative_design.reports.layout_figure import (
    HEAT_COLOURS,
    rounded_list,
    scene_axes,
    triangulate,
)
from heatbench.radiative_design.reports.pages import write_report
from heatbench.radiative_design.reports.records import write_maps
