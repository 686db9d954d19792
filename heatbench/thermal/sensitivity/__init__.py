"""Temperature histories on a fixed grid, with exact derivatives. Importing this loads numba."""

# mypy: implicit-reexport
from heatbench.thermal.grid import Grid
from heatbench.thermal.sensitivity.derivatives import (
    Change,
    Derivatives,
    LoadChange,
    LossChange,
    Probes,
    StartChange,
)
from heatbench.thermal.sensitivity.history import Drive, History, Setup, Steps
from heatbench.thermal.sensitivity.sensor_grid import ShellStencils, Stencils, focused_grid
