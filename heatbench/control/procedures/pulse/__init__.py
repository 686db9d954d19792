"""The wiring pulse: short bursts of heat on one zone, which show that its sensors are its own."""

# mypy: implicit-reexport
from heatbench.control.procedures.pulse.bursts import PulseSequencer
from heatbench.control.procedures.pulse.evaluation import PulseResult, Wiring, judge_pulse
from heatbench.control.procedures.pulse.planning import pulse_cyclogram, run_wiring_pulse
