"""PID tuning from the twin, a step test or any log, and calibration of the twin against a run."""

from heatbench.control.tuning.bench_revision import (
    gain_changes,
    gains_with_units,
    write_calibration,
    write_gains,
)
from heatbench.control.tuning.calibration import TwinFit, calibrate_twin
from heatbench.control.tuning.from_log import LogTuning, tune_from_log
from heatbench.control.tuning.from_twin import (
    PROPOSED,
    BenchTuning,
    TwinTuning,
    lag_models_of,
    tune_range,
    tune_twin,
    tuned_bench,
)
from heatbench.control.tuning.lag_model import LagModel, fit_lag_model
from heatbench.control.tuning.pid_design import (
    USUAL_RANGE_SENSITIVITY,
    USUAL_RIPPLE,
    USUAL_SENSITIVITY,
    Design,
    LoopGains,
    check_design_limits,
    design_loops,
    peak_sensitivity,
)
from heatbench.control.tuning.plant import Plant
from heatbench.control.tuning.stability import Oscillation, find_oscillations
from heatbench.control.tuning.step_test import (
    PoorFitError,
    capped,
    plant_from_step_test,
    step_cyclogram,
    zone_by_zone,
)
from heatbench.control.tuning.sweep import (
    UPSET,
    USUAL_MISMATCH,
    Candidate,
    Robustness,
    Trial,
    sweep_gains,
)

__all__ = [
    "PROPOSED",
    "UPSET",
    "USUAL_MISMATCH",
    "USUAL_RANGE_SENSITIVITY",
    "USUAL_RIPPLE",
    "USUAL_SENSITIVITY",
    "BenchTuning",
    "Candidate",
    "Design",
    "LagModel",
    "LogTuning",
    "LoopGains",
    "Oscillation",
    "Plant",
    "PoorFitError",
    "Robustness",
    "Trial",
    "TwinFit",
    "TwinTuning",
    "calibrate_twin",
    "capped",
    "check_design_limits",
    "design_loops",
    "find_oscillations",
    "fit_lag_model",
    "gain_changes",
    "gains_with_units",
    "lag_models_of",
    "peak_sensitivity",
    "plant_from_step_test",
    "step_cyclogram",
    "sweep_gains",
    "tune_from_log",
    "tune_range",
    "tune_twin",
    "tuned_bench",
    "write_calibration",
    "write_gains",
    "zone_by_zone",
]
