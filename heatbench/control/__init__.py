"""Cyclograms, zone loops, interlocks, run states, and the runner round the pure control step.

Replays are in `heatbench.control.replay`.
"""

from heatbench.control.command_text import USAGE, parse_command, parse_timed_command
from heatbench.control.controller import Controller, Tick, ZoneStatus
from heatbench.control.cyclogram import Cyclogram, Mode, Programme, load_cyclogram, resumed_at
from heatbench.control.execution import Execution, Hardware, OwnPlant, Simulation
from heatbench.control.latch import TripLatch
from heatbench.control.pulse import PulseResult, Wiring, judge_pulse, pulse_cyclogram
from heatbench.control.recording import stored_bench, stored_feed_forward, stored_programme
from heatbench.control.runner import Runner
from heatbench.control.states import State

__all__ = [
    "USAGE",
    "Controller",
    "Cyclogram",
    "Execution",
    "Hardware",
    "Mode",
    "OwnPlant",
    "Programme",
    "PulseResult",
    "Runner",
    "Simulation",
    "State",
    "Tick",
    "TripLatch",
    "Wiring",
    "ZoneStatus",
    "judge_pulse",
    "load_cyclogram",
    "parse_command",
    "parse_timed_command",
    "pulse_cyclogram",
    "resumed_at",
    "stored_bench",
    "stored_feed_forward",
    "stored_programme",
]
