"""The live terminal view of a run or a replay, on stderr."""

import asyncio
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from heatbench.cli.common import tell
from heatbench.cli.live.boards import BADGES, LogBoard, RunBoard
from heatbench.cli.live.keyboard import CommandLine
from heatbench.cli.live.screen import showing
from heatbench.control import Execution, parse_command
from heatbench.control.replay import Replay, Rerun, play_back
from heatbench.daq import HardwareRig, RunSession
from heatbench.runs import Ending, Event, Log

if TYPE_CHECKING:
    from heatbench.console import ConsoleBackend
    from heatbench.console.mqtt import Telemetry


def run_in_view(
    execution: Execution,
    telemetry: "Telemetry | None" = None,
    backend: "ConsoleBackend | None" = None,
) -> Ending:
    """Runs an execution with the live view. The caller opens the telemetry and the console."""
    controller, header = execution.controller, execution.header
    board = RunBoard(BADGES[header.source], header.title, controller.bench, controller.programme)
    execution.runner.observers.append(board.note)
    execution.listeners.append(board.events.append)
    if telemetry is not None:
        telemetry.follow(header.source, header.title, controller.programme, execution.runner.submit)
        execution.runner.observers.append(telemetry.note)
        telemetry.report_to(lambda text: board.events.append(Event(board.time, "mqtt", text)))
        if backend is not None:
            backend.broker_is_connected = lambda: telemetry.is_connected
    parse = partial(parse_command, bench=controller.bench, by="the terminal")
    monitoring = backend.monitoring(execution) if backend else nullcontext()
    with showing(board, CommandLine(parse, execution.runner.submit)), monitoring:
        ending = execution.run()
    remarks = execution.rig.remarks if isinstance(execution.rig, HardwareRig | RunSession) else []
    for warning in (*execution.warnings, *remarks):
        tell(f"WARNING: {warning}")
    return ending


def replay_in_view(rerun: Rerun, title: str, speed: float | None) -> Replay:
    """Replays a log through the controller, with the live view."""
    board = RunBoard(BADGES["replay"], title, rerun.bench, rerun.programme)
    with showing(board):
        return asyncio.run(rerun.run(speed, [board.note]))


def play_in_view(log: Log, speed: float | None) -> int:
    """Plays back a log with the live view, and returns the number of rows."""
    board = LogBoard(log)
    with showing(board):
        return asyncio.run(play_back(log, speed, board.note))
