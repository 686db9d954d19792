"""The wiring pulse: bursts on one zone that grow until a thermometer has warmed a little."""

from heatbench.control.pulse.bursts import PulseSequencer
from heatbench.control.pulse.judging import PulseResult, Wiring, judge_pulse
from heatbench.control.pulse.planning import LONGEST_PULSE_S, MOST_PULSE_POWER, pulse_cyclogram

__all__ = [
    "LONGEST_PULSE_S",
    "MOST_PULSE_POWER",
    "PulseResult",
    "PulseSequencer",
    "Wiring",
    "judge_pulse",
    "pulse_cyclogram",
]
