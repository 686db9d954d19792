"""The heat load from a CFD table of scattered points, and its transfer to a surface."""

# mypy: implicit-reexport
from heatbench.radiative_design.scene.cfd.flux_table import FluxTable
from heatbench.radiative_design.scene.cfd.surface_load import Coverage, SurfaceLoad, load_on_surface
