"""Control: cyclograms, zone loops, protection, run states, and the runner of the control step.

Replays are in `heatbench.control.replay`, tuning is in `heatbench.control.tuning`, and the step
test, the wiring pulse and learning are in `heatbench.control.procedures`.
"""

from heatbench.control.command_text import USAGE, parse_command, parse_timed_command
from heatbench.control.commands import note_of, signed
from heatbench.control.controller import Controller, Tick, ZoneStatus
from heatbench.control.cyclogram import Cyclogram, Mode, Programme, load_cyclogram, resumed_at
from heatbench.control.execution import Execution, Hardware, OwnPlant, Simulation
from heatbench.control.pre_run_check import Preflight, hardware_obstacles, preflight
from heatbench.control.procedures.pulse import PulseResult, Wiring, judge_pulse, pulse_cyclogram
from heatbench.control.recording import (
    header_for,
    stored_bench,
    stored_feed_forward,
    stored_programme,
)
from heatbench.control.runner import Runner
from heatbench.control.signals import stopped_by_signals
from heatbench.control.states import FINAL, State
from heatbench.control.trip_latch import TripLatch

__all__ = [
    "FINAL",
    "USAGE",
    "Controller",
    "Cyclogram",
    "Execution",
    "Hardware",
    "Mode",
    "OwnPlant",
    "Preflight",
    "Programme",
    "PulseResult",
    "Runner",
    "Simulation",
    "State",
    "Tick",
    "TripLatch",
    "Wiring",
    "ZoneStatus",
    "hardware_obstacles",
    "header_for",
    "judge_pulse",
    "load_cyclogram",
    "note_of",
    "parse_command",
    "parse_timed_command",
    "preflight",
    "pulse_cyclogram",
    "resumed_at",
    "signed",
    "stopped_by_signals",
    "stored_bench",
    "stored_feed_forward",
    "stored_programme",
]
