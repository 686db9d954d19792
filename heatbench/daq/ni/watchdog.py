"""A board's hardware watchdog, and one that an earlier run left behind."""

import time
from contextlib import closing
from typing import Any

from nidaqmx.constants import Level, WatchdogAOExpirState
from nidaqmx.errors import DaqError
from nidaqmx.types import AOExpirationState, DOExpirationState

from heatbench.core import Kind
from heatbench.daq.ni.errors import NiError, translating_errors
from heatbench.daq.ni.link import Link
from heatbench.daq.ni.outputs import Output

_ANY_TIMEOUT_S = 1.0
_POLL_S = 0.02
_EXPIRY_SLACK_S = 0.2
_ANALOG_STATES = {
    Kind.VOLTAGE: WatchdogAOExpirState.VOLTAGE,
    Kind.CURRENT: WatchdogAOExpirState.CURRENT,
}


class Watchdog:
    """The watchdog task that switches the guarded outputs off after `timeout` seconds."""

    def __init__(self, link: Link, board: str, timeout: float, guarded: list[Output]) -> None:
        self.board, self.timeout = board, timeout
        self.is_in_chassis = any(each.pin.board != board for each in guarded)
        self._link, self._guarded = link, guarded
        self._task: Any = None

    def start(self) -> None:
        """Sets the expiry states and starts the timer."""
        self.stop()
        lines = [
            DOExpirationState(each.pin.name, Level.LOW)
            for each in self._guarded
            if each.kind is Kind.SWITCH
        ]
        signals = [
            AOExpirationState(each.pin.name, each.off, _ANALOG_STATES[each.kind])
            for each in self._guarded
            if each.kind is not Kind.SWITCH
        ]
        with translating_errors(f"start the watchdog of {self.board}"):
            self._task = self._link.watchdog_task(self.board, self.timeout)
            if lines:
                self._task.cfg_watchdog_do_expir_states(lines)
            if signals:
                self._task.cfg_watchdog_ao_expir_states(signals)
            self._task.start()

    def feed(self) -> None:
        """Resets the timer."""
        with translating_errors(f"feed the watchdog of {self.board}"):
            self._task.reset_timer()

    def unlock(self) -> None:
        """Clears an expiry, so that the board accepts writes again."""
        if self._task is None:
            unlock(self._link, self.board)
            return
        with translating_errors(f"clear the expired watchdog of {self.board}"):
            self._task.clear_expiration()

    def stop(self) -> None:
        """Stops the timer and deletes the task."""
        task, self._task = self._task, None
        if task is not None:
            with translating_errors(f"stop the watchdog of {self.board}"):
                task.close()

    def leave_running(self) -> None:
        """Leaves the timer running. A server's task is found later by its name."""
        if self._link.server is not None:
            self._task = None


def unlock(link: Link, board: str) -> None:
    """Clears a board's expiry, which outlasts the task and the process that caused it."""
    with (
        translating_errors(f"clear the expired watchdog of {board}"),
        closing(link.watchdog_task(board, _ANY_TIMEOUT_S)) as task,
    ):
        task.clear_expiration()


def check_abandoned(link: Link, board: str) -> None:
    """Raises NiError if another process is still feeding the board's watchdog."""
    with translating_errors(f"see whether {board} is in use"):
        if (task := link.leftover_watchdog(board)) is None:
            return
        try:
            due = time.monotonic() + task.timeout + _EXPIRY_SLACK_S
            while True:
                is_overdue = time.monotonic() > due
                if task.expired:
                    return
                if is_overdue:
                    raise NiError(f"another heatbench is running {board}: it feeds the watchdog")
                time.sleep(_POLL_S)
        except DaqError:  # only a running task answers, and a stopped one guards no run
            return
