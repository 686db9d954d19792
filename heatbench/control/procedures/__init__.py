"""Procedures that prepare a bench: wiring pulse, flux measurement, step test and learning."""

from heatbench.control.procedures.flux_measurement import (
    FluxCorrection,
    ZoneCorrection,
    check_measurement,
    correct_flux_matrix,
    correction_summary,
    run_flux_measurement,
    write_flux_matrix,
)
from heatbench.control.procedures.learning import LearningResult, learn_from_run
from heatbench.control.procedures.pulse import run_wiring_pulse
from heatbench.control.procedures.step_test import StepTestResult, run_step_test

__all__ = [
    "FluxCorrection",
    "LearningResult",
    "StepTestResult",
    "ZoneCorrection",
    "check_measurement",
    "correct_flux_matrix",
    "correction_summary",
    "learn_from_run",
    "run_flux_measurement",
    "run_step_test",
    "run_wiring_pulse",
    "write_flux_matrix",
]
