"""Replaying a log: through a controller, through the twin, or as it is."""

from heatbench.control.replay.against_twin import ChannelComparison, compare_with_twin
from heatbench.control.replay.report import (
    power_table,
    replay_summary,
    twin_table,
    write_replay_report,
)
from heatbench.control.replay.rerun import Replay, Rerun, play_back

__all__ = [
    "ChannelComparison",
    "Replay",
    "Rerun",
    "compare_with_twin",
    "play_back",
    "power_table",
    "replay_summary",
    "twin_table",
    "write_replay_report",
]
