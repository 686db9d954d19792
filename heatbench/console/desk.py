"""The controller's side of the console for one run: what is on show, and who takes an order."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from heatbench.console.attendance import Attendance, Reply
from heatbench.console.messages import PREPARING, Order, Report, Sighting, Subject
from heatbench.control import Execution, State, Tick, TripLatch, note_of, signed
from heatbench.core import InputError
from heatbench.messages import message, message_of
from heatbench.runs import Command, Event, Outcome, add_afterword, is_listed

_ARMED_AT_MOST_S = 300.0


class Desk:
    """Orders come on the link's thread, and ticks on the control loop, which takes no lock."""

    def __init__(self) -> None:
        self.broker_is_connected: Callable[[], bool | None] = lambda: None
        self._lock = threading.RLock()
        self._subject: Subject | None = None
        self._events: list[Event] = []
        self._attendance: Attendance | None = None
        self._sighting: Sighting | None = None
        self._is_in_run = False
        self._run: Path | None = None
        self._outcome: str | None = None
        self._first_cause: Event | None = None
        self._latch: TripLatch | None = None
        self._needs_reset = False
        self._warnings: tuple[str, ...] = ()
        self._armed_since: float | None = None

    @contextmanager
    def attending(self, execution: Execution) -> Iterator[Attendance]:
        """Run the execution inside this."""
        attendance = Attendance(execution.controller, execution.runner)
        execution.runner.observers.append(self._note)
        # The plan from the temperatures read now may fail where the page's check did not.
        execution.listeners.append(lambda event: self._events.append(event))
        with self._lock:
            self._show(Subject(execution.header, execution.runner.pace.speed))
            self._attendance, self._is_in_run, self._latch = attendance, True, execution.latch
            self._run, self._armed_since = execution.out, None
        try:
            yield attendance
        except InputError as error:
            attendance.refuse_the_rest(message_of(error))
            raise
        finally:
            with self._lock:
                self._close(execution, attendance)

    def _show(self, subject: Subject) -> None:
        self._subject, self._events = subject, []
        self._run = self._outcome = self._first_cause = None
        self._warnings = ()

    def _close(self, execution: Execution, attendance: Attendance) -> None:
        attendance.refuse_the_rest(message("run_is_over"))
        self._sighting = attendance.sighting or self._sighting
        self._attendance, self._is_in_run = None, False
        if attendance.tick is None:
            self._run = None
            return
        outcome = execution.ending.outcome
        self._outcome, self._warnings = outcome, tuple(execution.warnings)
        is_latched = self._latch is not None and self._latch.cause is not None
        self._needs_reset = outcome is Outcome.TRIPPED or is_latched

    def _note(self, tick: Tick) -> None:
        for event in tick.events:
            if is_listed(event, len(self._events)):
                self._events.append(event)
            if event.kind in ("trip", "abort") and self._first_cause is None:
                self._first_cause = event
        if tick.state is State.ARMED and self._attendance is not None:
            # Or a forgotten bench would start at one touch, on a plan from old temperatures.
            self._armed_since = self._armed_since or time.monotonic()
            if time.monotonic() - self._armed_since > _ARMED_AT_MOST_S:
                cause = message("arming_timed_out", limit_s=_ARMED_AT_MOST_S)
                self._attendance.submit(Command("abort", text=cause, by="the console"))

    def report(self, known: Subject | None, known_events: int) -> tuple[Subject | None, Report]:
        """With the events that one who has had so many of that subject still lacks."""
        with self._lock:
            fresh = self._attendance.sighting if self._attendance else None
            sighting = fresh or self._sighting
            has_begun = self._is_in_run and fresh is not None
            return self._subject, Report(
                state=self._state(fresh),
                sighting=sighting,
                run=self._run.name if self._run and (has_begun or not self._is_in_run) else None,
                is_recording=has_begun,
                first_cause=self._first_cause,
                needs_reset=self._needs_reset,
                obstacles=self._obstacles(fresh),
                warnings=self._warnings,
                broker_is_connected=self.broker_is_connected(),
                new_events=tuple(self._events[known_events if known is self._subject else 0 :]),
            )

    def _state(self, fresh: Sighting | None) -> str:
        if self._is_in_run and fresh is not None:
            return fresh.state
        return self._outcome or PREPARING

    def _obstacles(self, fresh: Sighting | None) -> tuple[str, ...]:
        return fresh.obstacles if fresh else ()

    def take(self, order: Order, reply: Reply) -> None:
        command = order.command
        if command.name != "abort" and time.monotonic() > order.expires_at:
            return
        with self._lock:
            try:
                if self._is_in_run and self._attendance is not None:
                    self._take_in_run(self._attendance, command, reply)
                else:
                    self._take_outside_run(order, reply)
            except InputError as error:
                reply(message_of(error).with_context(command=command.name))

    def _take_in_run(self, attendance: Attendance, command: Command, reply: Reply) -> None:
        state = self._state(attendance.sighting)
        if state == PREPARING and command.name == "abort":
            attendance.submit(command)
            reply(None)
        elif state == PREPARING or command.name in ("load", "reset"):
            raise InputError(message("wrong_state", state=state))
        else:
            attendance.submit(command, reply)

    def _take_outside_run(self, order: Order, reply: Reply) -> None:
        command = order.command
        if command.name == "note" and self._run is not None:
            self._events.append(add_afterword(self._run, "note", note_of(command)))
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
        """With no controller to do it, as when the one run is over or a device is lost."""
        alarms = self._sighting.alarms if self._sighting else ()
        names = [a.name for a in alarms if command.target in ("", a.name) and not a.is_acknowledged]
        if self._sighting is None or not names:
            raise InputError(message("nothing_to_acknowledge"))
        rest = tuple(alarm for alarm in alarms if alarm.name not in names)
        self._sighting = replace(self._sighting, alarms=rest)
        self._record(command, message("acknowledged", alarms=names))

    def _record(self, done: Command, text: str) -> None:
        """It has been done, so a run file that is gone or on a full disk cannot refuse it."""
        if self._run is not None:
            with suppress(InputError):
                self._events.append(add_afterword(self._run, done.name, signed(text, done)))
