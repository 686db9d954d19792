"""Procedures that prepare a bench: the wiring pulse, the step test (autotune) and learning."""

from heatbench.control.procedures.learning import LearningResult, learn_from_run
from heatbench.control.procedures.pulse import run_wiring_pulse
from heatbench.control.procedures.step_test import StepTestResult, run_step_test

__all__ = [
    "LearningResult",
    "StepTestResult",
    "learn_from_run",
    "run_step_test",
    "run_wiring_pulse",
]
