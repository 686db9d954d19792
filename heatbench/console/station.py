"""A bench that stays up between runs: it reads, purges, takes a cyclogram, and is armed."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from heatbench.bench import Bench, Twin
from heatbench.console.attendance import Attendance, Reply
from heatbench.console.desk import Desk
from heatbench.console.messages import (
    CYCLOGRAM_SUFFIXES,
    MOST_CYCLOGRAM_BYTES,
    PREPARING,
    Order,
    Sighting,
    Subject,
)
from heatbench.control import (
    FINAL,
    Controller,
    Cyclogram,
    Execution,
    Hardware,
    Runner,
    Simulation,
    State,
    Tick,
    TripLatch,
    header_for,
    load_cyclogram,
    note_of,
    stopped_by_signals,
)
from heatbench.control.cyclogram import unheated_programme
from heatbench.core import InputError
from heatbench.daq import SimulatedRig, StandingRig
from heatbench.files import Document, fresh_name
from heatbench.messages import message, message_of
from heatbench.runs import Attachment, Command, Event, Header, Row, Source

_NOT_STANDING_BY = message("not_standing_by")
_NOT_RESET = message("trip_not_reset")
_LOOK_EVERY_S = 0.05
_RECONNECT_AFTER_S = 2.0
_ON_THE_SECOND_TICK_S = 1e-4
"""By then the permissives have been judged with the auxiliaries that were handed over."""


def cyclograms_beside(bench: Document[Bench]) -> dict[str, Cyclogram]:
    """The files in the bench file's folder that this bench can follow."""
    found = {}
    for path in sorted(Path(bench.tree.name).parent.iterdir()):
        with suppress(InputError, OSError):
            is_likely = path.suffix.lower() in CYCLOGRAM_SUFFIXES
            if is_likely and path.stat().st_size <= MOST_CYCLOGRAM_BYTES:
                found[path.name] = load_cyclogram(path, bench.model)
    return found


class _Unrecorded:
    failure: str | None = None
    backlog = 0

    def add(self, row: Row) -> None:
        """Between runs nothing is kept."""

    def hurry(self) -> None:
        """Nothing waits."""


class Station(Desk):
    """Between runs an idle controller reads the bench. Each `arm` makes a run of its own."""

    def __init__(
        self,
        bench: Document[Bench],
        on: Simulation | Hardware,
        folder: Path,
        chosen: Cyclogram | None = None,
        feed_forward: bool = True,
    ) -> None:
        super().__init__()
        self._bench, self._on, self._folder = bench, on, folder
        self._feed_forward, self._cyclogram = feed_forward, chosen
        self._nothing = Cyclogram("", "", unheated_programme(bench.model, 0.0))
        self._rig: StandingRig | None = None
        self._used_twin: Twin | None = None
        """It goes on cooling while its run is on show. The next run gets a fresh specimen."""
        self._last_tick: Tick | None = None
        self._notes: list[Command] = []
        self._arming: tuple[Command, Reply] | None = None
        self._trouble: str | None = None
        self._is_ending = False
        self._show_cyclogram()
        if isinstance(on, Hardware):
            self._latch = TripLatch.of(bench)
            self._look_at_latch()

    def __enter__(self) -> Self:
        self._idle_controller()  # compiles now, and not while the page waits for readings
        self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        if self._rig is not None:
            self._rig.close()

    def serve(
        self,
        run: Callable[[Execution], object] = Execution.run,
        on_standby: Callable[[Header, Runner], None] = lambda *_: None,
    ) -> None:
        """Until a signal or `end`. `run` runs each execution; `on_standby` meets each idle loop."""
        while not self._is_ending:
            asyncio.run(self._stand_by(on_standby))
            if self._arming is not None and not self._is_ending:
                self._execute(run)
            if self._rig is not None and self._rig.fault is not None:
                self._reconnect(self._rig)

    def end(self, _cause: str = "") -> None:
        """Once the present run is over, if there is one."""
        self._is_ending = True

    def _connect(self) -> None:
        if isinstance(self._on, Hardware):
            self._rig = StandingRig(self._bench.model)
            self._rig.open()
        else:
            self._simulated()

    def _reconnect(self, lost: StandingRig) -> None:
        self._trouble = lost.fault
        lost.close()
        while not self._is_ending:
            time.sleep(_RECONNECT_AFTER_S)
            try:
                self._connect()
            except InputError as error:
                self._trouble = message_of(InputError(error.cause, error.place))
            else:
                self._trouble = None
                return

    def _idle_controller(self) -> Controller:
        return Controller(self._bench.model, self._nothing.programme)

    def _simulated(self) -> SimulatedRig:
        rig = SimulatedRig(self._bench.model)
        rig.twin = self._used_twin or rig.twin
        return rig

    async def _stand_by(self, tell: Callable[[Header, Runner], None]) -> None:
        controller, twin = self._idle_controller(), self._used_twin
        runner = Runner(controller, self._rig or self._simulated(), 1.0, (), self._rig is not None)
        attendance = Attendance(controller, runner)
        tell(self._header(self._nothing), runner)
        with self._lock:
            self._hand_over(controller, attendance)
            self._attendance = attendance
        with stopped_by_signals(self.end):
            reading = asyncio.create_task(runner.run(_Unrecorded()))
            while twin is self._used_twin and not (
                reading.done() or self._arming or self._is_ending
            ):
                await asyncio.wait([reading], timeout=_LOOK_EVERY_S)
            reading.cancel()
            with suppress(asyncio.CancelledError):
                await reading
        with self._lock:
            attendance.refuse_the_rest(_NOT_STANDING_BY)
            self._attendance = None
            self._sighting = attendance.sighting or self._sighting
            self._last_tick = attendance.tick or self._last_tick

    def _hand_over(self, controller: Controller, attendance: Attendance) -> None:
        """Auxiliaries stay as they were, and alarms stand until they are acknowledged."""
        controller.take_over(self._sighting.alarms if self._sighting else ())
        if (tick := self._last_tick) is not None:
            switches = zip(self._bench.model.auxiliaries, tick.outputs.auxiliaries, strict=True)
            for name, is_on in switches:
                attendance.submit(Command("switch", name, float(is_on), by="the console"))

    def _execute(self, run: Callable[[Execution], object]) -> None:
        arming, cyclogram = self._arming, self._cyclogram
        if arming is None or cyclogram is None:
            return
        command, reply = arming
        path = self._folder / f"{datetime.now():%Y-%m-%d_%H%M%S}_{Path(cyclogram.name).stem}.run"
        on = self._on if self._rig is None else Hardware(self._rig)
        script = [(_ON_THE_SECOND_TICK_S, command)]
        attendance = None
        try:
            execution = Execution(
                self._bench, cyclogram, fresh_name(path), on, script, self._feed_forward, False
            )
            with self.attending(execution) as attendance:
                self._begin(execution, attendance, command, reply)
                run(execution)
                if isinstance(execution.rig, SimulatedRig):
                    self._used_twin = execution.rig.twin
            self._is_ending |= execution.runner.was_stopped
        except InputError as error:
            reply(message_of(error).with_context(command="arm"))
        with self._lock:
            self._arming = None
            if attendance is not None and attendance.tick is not None:
                self._last_tick, self._notes = attendance.tick, []
            else:
                self._show_cyclogram()
            self._look_at_latch()

    def _begin(
        self, execution: Execution, attendance: Attendance, arm: Command, reply: Reply
    ) -> None:
        def answer(refusal: str | None) -> None:
            if refusal is not None:
                attendance.submit(Command("abort", text=refusal, by="the console"))
            reply(refusal)

        self._hand_over(execution.controller, attendance)
        for note in self._notes:
            attendance.submit(note)
        with self._lock:
            if self._arming is None:
                attendance.submit(Command("abort", text=message("arming_cancelled")))
            self._arming = None
        attendance.await_answer(arm, answer)

    def _header(self, cyclogram: Cyclogram) -> Header:
        source = Source.HARDWARE if isinstance(self._on, Hardware) else Source.SIMULATION
        bench_file = Attachment(Path(self._bench.tree.name).name, self._bench.text)
        return header_for(self._bench.model, bench_file, cyclogram, source, {})

    def _show_cyclogram(self) -> None:
        self._used_twin = None
        self._show(Subject(self._header(self._cyclogram or self._nothing)))
        self._events += [Event(0.0, "note", note_of(note)) for note in self._notes]

    def _look_at_latch(self) -> None:
        """It may have been set by another program, or before this one was started."""
        if self._latch is not None and (cause := self._latch.cause) is not None:
            self._needs_reset, self._outcome = True, self._outcome or State.TRIPPED
            self._first_cause = self._first_cause or Event(0.0, "trip", cause)

    def _state(self, fresh: Sighting | None) -> str:
        if not self._is_in_run:
            return PREPARING if self._arming else self._outcome or State.IDLE
        return PREPARING if fresh is None or fresh.state == State.IDLE else fresh.state

    def _obstacles(self, fresh: Sighting | None) -> tuple[str, ...]:
        if self._is_in_run:
            is_closing = fresh is not None and fresh.state in FINAL
            return (_NOT_STANDING_BY,) if is_closing else super()._obstacles(fresh)
        found = fresh.obstacles if fresh else (self._trouble or _NOT_STANDING_BY,)
        if self._needs_reset:
            found = (_NOT_RESET, *found)
        return found if self._cyclogram else (message("no_cyclogram"), *found)

    def _take_outside_run(self, order: Order, reply: Reply) -> None:
        command, attendance = order.command, self._attendance
        if self._arming is not None:
            if command.name != "abort":
                raise InputError(message("wrong_state", state=PREPARING))
            self._arming[1](message("aborted", by=command.by).with_context(command="arm"))
            self._arming = None
        elif command.name == "arm":
            if obstacles := self._obstacles(attendance.sighting if attendance else None):
                raise InputError(message("start_barred", obstacles=obstacles))
            self._arming = command, reply
            return
        elif command.name in ("switch", "ack") and attendance is not None:
            attendance.submit(command, reply)
            return
        elif command.name == "switch":
            raise InputError(self._trouble or _NOT_STANDING_BY)
        elif command.name == "load":
            if self._needs_reset:
                raise InputError(_NOT_RESET)
            self._cyclogram = order.cyclogram
            self._show_cyclogram()
        elif command.name == "reset" and self._outcome is not None:
            if self._needs_reset:
                self._reset(command)
            self._show_cyclogram()
        elif command.name == "note" and self._run is None:
            self._notes.append(command)
            self._events.append(Event(0.0, "note", note_of(command)))
        else:
            super()._take_outside_run(order, reply)
            return
        reply(None)
