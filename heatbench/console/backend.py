"""The controller's side of the console for one run: it reports the status and executes commands."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from heatbench.console.protocol import (
    PREPARING,
    CommandRequest,
    DisplaySubject,
    StatusReport,
    StatusSnapshot,
)
from heatbench.control import Controller, Execution, Runner, State, Tick, TripLatch, note_of, signed
from heatbench.core import InputError
from heatbench.messages import message, message_of
from heatbench.runs import Command, Event, Outcome, append_event, is_listed

_ARMED_TIMEOUT_S = 300.0

Reply = Callable[[str | None], None]
"""Receives the reason for a refusal, or None for a command that was executed."""


class RunMonitor:
    """Observes one runner. `_on_tick` runs on the control loop, so nothing here waits or locks."""

    def __init__(self, controller: Controller, runner: Runner) -> None:
        self.tick: Tick | None = None
        self.snapshot: StatusSnapshot | None = None
        self._controller, self._runner = controller, runner
        self._pending: deque[tuple[Command, Reply]] = deque()
        runner.observers.append(self._on_tick)

    def submit(self, command: Command, reply: Reply | None = None) -> None:
        """Passes a command to the runner. `reply` is called after the tick that processes it."""
        if reply is not None:
            self.expect_reply(command, reply)
        self._runner.submit(command)

    def expect_reply(self, command: Command, reply: Reply) -> None:
        """Registers `reply` for a command that reaches the runner in another way."""
        self._pending.append((command, reply))

    def refuse_pending(self, why: str) -> None:
        """Refuses the commands that still wait when the runner has ended."""
        while self._pending:
            self._pending.popleft()[1](why)

    def _on_tick(self, tick: Tick) -> None:
        row, controller = self._runner.row, self._controller
        assert row is not None
        may_start = tick.state in (State.IDLE, State.ARMED)
        self.tick = tick
        self.snapshot = StatusSnapshot(
            row.numbers,
            row.codes,
            time.monotonic(),
            tick.state,
            tuple(tick.alarms),
            tuple(controller.obstacles(tick.readings)) if may_start else (),
            controller.hold_ends_at,
            controller.manual_ends_at,
        )
        # If a tick has two equal commands, the later one is the one that was refused.
        refusals = [event for event in tick.events if event.kind == "refused"]
        for command in reversed(row.commands):
            key = command.target, command.name
            own = (event for event in refusals if (event.owner, event.parameters["command"]) == key)
            if (refusal := next(own, None)) is not None:
                refusals.remove(refusal)
            for pending in tuple(self._pending):
                if pending[0] is command:
                    self._pending.remove(pending)
                    pending[1](refusal and refusal.text)


class ConsoleBackend:
    """Connects a run to the console.

    Commands arrive on the console's thread. Ticks arrive on the control loop, which takes no lock.
    """

    def __init__(self) -> None:
        self.broker_is_connected: Callable[[], bool | None] = lambda: None
        self._lock = threading.RLock()
        self._subject: DisplaySubject | None = None
        self._events: list[Event] = []
        self._monitor: RunMonitor | None = None
        self._snapshot: StatusSnapshot | None = None
        self._is_in_run = False
        self._run: Path | None = None
        self._outcome: str | None = None
        self._first_cause: Event | None = None
        self._latch: TripLatch | None = None
        self._needs_reset = False
        self._warnings: tuple[str, ...] = ()
        self._armed_since: float | None = None

    @contextmanager
    def monitoring(self, execution: Execution) -> Iterator[RunMonitor]:
        """Shows the execution on the console. Run it inside this context."""
        monitor = RunMonitor(execution.controller, execution.runner)
        execution.runner.observers.append(self._on_tick)
        # The forecast from the measured temperatures may warn although the page's check did not.
        execution.listeners.append(lambda event: self._events.append(event))
        with self._lock:
            self._show(DisplaySubject(execution.header, execution.runner.pace.speed))
            self._monitor, self._is_in_run, self._latch = monitor, True, execution.latch
            self._run, self._armed_since = execution.out, None
        try:
            yield monitor
        except InputError as error:
            monitor.refuse_pending(message_of(error))
            raise
        finally:
            with self._lock:
                self._close(execution, monitor)

    attending = monitoring  # its name in 0.1

    def _show(self, subject: DisplaySubject) -> None:
        self._subject, self._events = subject, []
        self._run = self._outcome = self._first_cause = None
        self._warnings = ()

    def _close(self, execution: Execution, monitor: RunMonitor) -> None:
        monitor.refuse_pending(message("run_is_over"))
        self._snapshot = monitor.snapshot or self._snapshot
        self._monitor, self._is_in_run = None, False
        if monitor.tick is None:
            self._run = None
            return
        outcome = execution.ending.outcome
        self._outcome, self._warnings = outcome, tuple(execution.warnings)
        is_latched = self._latch is not None and self._latch.cause is not None
        self._needs_reset = outcome is Outcome.TRIPPED or is_latched

    def _on_tick(self, tick: Tick) -> None:
        for event in tick.events:
            if is_listed(event, len(self._events)):
                self._events.append(event)
            if event.kind in ("trip", "abort") and self._first_cause is None:
                self._first_cause = event
        if tick.state is State.ARMED and self._monitor is not None:
            # Otherwise a forgotten bench would start at one click, with an outdated plan.
            self._armed_since = self._armed_since or time.monotonic()
            if time.monotonic() - self._armed_since > _ARMED_TIMEOUT_S:
                cause = message("arming_timed_out", limit_s=_ARMED_TIMEOUT_S)
                self._monitor.submit(Command("abort", text=cause, by="the console"))

    def report(
        self, known: DisplaySubject | None, known_events: int
    ) -> tuple[DisplaySubject | None, StatusReport]:
        """Returns the subject and its status.

        If the subject is `known`, skips `known_events` events.
        """
        with self._lock:
            fresh = self._monitor.snapshot if self._monitor else None
            snapshot = fresh or self._snapshot
            has_begun = self._is_in_run and fresh is not None
            return self._subject, StatusReport(
                state=self._state(fresh),
                snapshot=snapshot,
                run=self._run.name if self._run and (has_begun or not self._is_in_run) else None,
                is_recording=has_begun,
                first_cause=self._first_cause,
                needs_reset=self._needs_reset,
                obstacles=self._obstacles(fresh),
                warnings=self._warnings,
                broker_is_connected=self.broker_is_connected(),
                new_events=tuple(self._events[known_events if known is self._subject else 0 :]),
            )

    def _state(self, fresh: StatusSnapshot | None) -> str:
        if self._is_in_run and fresh is not None:
            return fresh.state
        return self._outcome or PREPARING

    def _obstacles(self, fresh: StatusSnapshot | None) -> tuple[str, ...]:
        return fresh.obstacles if fresh else ()

    def take(self, order: CommandRequest, reply: Reply) -> None:
        """Executes or refuses a command, and calls `reply` with the result."""
        command = order.command
        if command.name != "abort" and time.monotonic() > order.expires_at:
            return
        with self._lock:
            try:
                if self._is_in_run and self._monitor is not None:
                    self._handle_in_run(self._monitor, command, reply)
                else:
                    self._handle_outside_run(order, reply)
            except InputError as error:
                reply(message_of(error).with_context(command=command.name))

    def _handle_in_run(self, monitor: RunMonitor, command: Command, reply: Reply) -> None:
        state = self._state(monitor.snapshot)
        if state == PREPARING and command.name == "abort":
            monitor.submit(command)
            reply(None)
        elif state == PREPARING or command.name in ("load", "reset"):
            raise InputError(message("wrong_state", state=state))
        else:
            monitor.submit(command, reply)

    def _handle_outside_run(self, order: CommandRequest, reply: Reply) -> None:
        command = order.command
        if command.name == "note" and self._run is not None:
            self._events.append(append_event(self._run, "note", note_of(command)))
        elif command.name == "reset" and self._needs_reset:
            self._reset(command)
        elif command.name == "ack":
            self._acknowledge(command)
        else:
            raise InputError(message("wrong_state", state=self._state(None)))
        reply(None)

    def _reset(self, command: Command) -> None:
        if self._latch is not None:
            self._latch.reset()
        self._needs_reset, self._warnings = False, ()
        self._record(command, message("trip_reset"))

    def _acknowledge(self, command: Command) -> None:
        """Acknowledges alarms when no controller runs: after the run, or while a device is lost."""
        alarms = self._snapshot.alarms if self._snapshot else ()
        names = [a.name for a in alarms if command.target in ("", a.name) and not a.is_acknowledged]
        if self._snapshot is None or not names:
            raise InputError(message("nothing_to_acknowledge"))
        rest = tuple(alarm for alarm in alarms if alarm.name not in names)
        self._snapshot = replace(self._snapshot, alarms=rest)
        self._record(command, message("acknowledged", alarms=names))

    def _record(self, done: Command, text: str) -> None:
        """Logs a command that was executed. A missing run file or a full disk must not undo it."""
        if self._run is not None:
            with suppress(InputError):
                self._events.append(append_event(self._run, done.name, signed(text, done)))
