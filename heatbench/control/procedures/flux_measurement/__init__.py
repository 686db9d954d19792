"""Measures each zone's flux on a dummy with flux gauges, and corrects the traced flux matrix."""

# mypy: implicit-reexport
from heatbench.control.procedures.flux_measurement.correction import (
    FluxCorrection,
    ZoneCorrection,
    check_measurement,
    correct_flux_matrix,
)
from heatbench.control.procedures.flux_measurement.results import (
    correction_summary,
    write_flux_matrix,
)
from heatbench.control.procedures.flux_measurement.steps import run_flux_measurement
