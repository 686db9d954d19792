"""The wiring pulse: bursts on one zone that grow until a thermometer has warmed a little."""

from heatbench.control.procedures.pulse.bursts import PulseSequencer
from heatbench.control.procedures.pulse.evaluation import PulseResult, Wiring, judge_pulse
from heatbench.control.procedures.pulse.planning import (
    LONGEST_PULSE_S,
    MOST_PULSE_POWER,
    pulse_cyclogram,
)

__all__ = [
    "LONGEST_PULSE_S",
    "MOST_PULSE_POWER",
    "PulseResult",
    "PulseSequencer",
    "Wiring",
    "judge_pulse",
    "pulse_cyclogram",
]
