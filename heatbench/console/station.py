"""Keeps a bench on standby between runs, with live readings and a choice of cyclogram."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from heatbench.bench import Bench, Twin
from heatbench.console.backend import ConsoleBackend, Reply, RunMonitor
from heatbench.console.protocol import (
    CYCLOGRAM_SUFFIXES,
    MOST_CYCLOGRAM_BYTES,
    PREPARING,
    CommandRequest,
    DisplaySubject,
    StatusSnapshot,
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
from heatbench.daq import PersistentRig, SimulatedRig
from heatbench.files import Document, fresh_name
from heatbench.messages import message, message_of
from heatbench.runs import Attachment, Command, Event, Header, Row, Source

_NOT_STANDING_BY = message("not_standing_by")
_NOT_RESET = message("trip_not_reset")
_POLL_INTERVAL_S = 0.05
_RECONNECT_AFTER_S = 2.0
_ON_THE_SECOND_TICK_S = 1e-4
"""By the second tick, the permissives reflect the auxiliaries that were handed over."""


def cyclograms_beside(bench: Document[Bench]) -> dict[str, Cyclogram]:
    """Loads the files in the bench file's folder that are valid cyclograms for this bench."""
    found = {}
    for path in sorted(Path(bench.tree.name).parent.iterdir()):
        with suppress(InputError, OSError):
            is_likely = path.suffix.lower() in CYCLOGRAM_SUFFIXES
            if is_likely and path.stat().st_size <= MOST_CYCLOGRAM_BYTES:
                found[path.name] = load_cyclogram(path, bench.model)
    return found


class _NullRecorder:
    failure: str | None = None
    backlog = 0

    def add(self, row: Row) -> None:
        """Discards the row, since nothing is recorded between runs."""

    def hurry(self) -> None:
        """Does nothing, since no rows are queued."""


class Station(ConsoleBackend):
    """A bench on standby. An idle controller reads it between runs, and each `arm` opens a run."""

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
        self._no_cyclogram = Cyclogram("", "", unheated_programme(bench.model, 0.0))
        self._rig: PersistentRig | None = None
        self._used_twin: Twin | None = None
        """The last run's twin.

        It keeps cooling while that run is shown. The next run gets a new one.
        """
        self._last_tick: Tick | None = None
        self._notes: list[Command] = []
        self._arming: tuple[Command, Reply] | None = None
        self._device_fault: str | None = None
        self._is_ending = False
        self._show_cyclogram()
        if isinstance(on, Hardware):
            self._latch = TripLatch.of(bench)
            self._read_latch()

    def __enter__(self) -> Self:
        self._idle_controller()  # compile now, and not while the page waits for readings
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
        """Alternates between standby and runs, until a signal arrives or `end` is called.

        `run` is called with each execution, and `on_standby` at the start of each standby period.
        """
        while not self._is_ending:
            asyncio.run(self._stand_by(on_standby))
            if self._arming is not None and not self._is_ending:
                self._execute(run)
            if self._rig is not None and self._rig.fault is not None:
                self._reconnect(self._rig)

    def end(self, _cause: str = "") -> None:
        """Makes `serve` return, after the present run if there is one."""
        self._is_ending = True

    def _connect(self) -> None:
        if isinstance(self._on, Hardware):
            self._rig = PersistentRig(self._bench.model)
            self._rig.open()
        else:
            self._simulated()

    def _reconnect(self, lost: PersistentRig) -> None:
        self._device_fault = lost.fault
        lost.close()
        while not self._is_ending:
            time.sleep(_RECONNECT_AFTER_S)
            try:
                self._connect()
            except InputError as error:
                self._device_fault = message_of(InputError(error.cause, error.place))
            else:
                self._device_fault = None
                return

    def _idle_controller(self) -> Controller:
        return Controller(self._bench.model, self._no_cyclogram.programme)

    def _simulated(self) -> SimulatedRig:
        rig = SimulatedRig(self._bench.model)
        rig.twin = self._used_twin or rig.twin
        return rig

    async def _stand_by(self, on_standby: Callable[[Header, Runner], None]) -> None:
        controller, twin = self._idle_controller(), self._used_twin
        runner = Runner(controller, self._rig or self._simulated(), 1.0, (), self._rig is not None)
        monitor = RunMonitor(controller, runner)
        on_standby(self._header(self._no_cyclogram), runner)
        with self._lock:
            self._hand_over(controller, monitor)
            self._monitor = monitor
        with stopped_by_signals(self.end):
            reading = asyncio.create_task(runner.run(_NullRecorder()))
            while twin is self._used_twin and not (
                reading.done() or self._arming or self._is_ending
            ):
                await asyncio.wait([reading], timeout=_POLL_INTERVAL_S)
            reading.cancel()
            with suppress(asyncio.CancelledError):
                await reading
        with self._lock:
            monitor.refuse_pending(_NOT_STANDING_BY)
            self._monitor = None
            self._snapshot = monitor.snapshot or self._snapshot
            self._last_tick = monitor.tick or self._last_tick

    def _hand_over(self, controller: Controller, monitor: RunMonitor) -> None:
        """Gives a new controller the states of the auxiliaries, and the unacknowledged alarms."""
        controller.take_over(self._snapshot.alarms if self._snapshot else ())
        if (tick := self._last_tick) is not None:
            switches = zip(self._bench.model.auxiliaries, tick.outputs.auxiliaries, strict=True)
            for name, is_on in switches:
                monitor.submit(Command("switch", name, float(is_on), by="the console"))

    def _execute(self, run: Callable[[Execution], object]) -> None:
        arming, cyclogram = self._arming, self._cyclogram
        if arming is None or cyclogram is None:
            return
        command, reply = arming
        path = self._folder / f"{datetime.now():%Y-%m-%d_%H%M%S}_{Path(cyclogram.name).stem}.run"
        on = self._on if self._rig is None else Hardware(self._rig)
        script = [(_ON_THE_SECOND_TICK_S, command)]
        monitor = None
        try:
            execution = Execution(
                self._bench, cyclogram, fresh_name(path), on, script, self._feed_forward, False
            )
            with self.monitoring(execution) as monitor:
                self._begin(execution, monitor, command, reply)
                run(execution)
                if isinstance(execution.rig, SimulatedRig):
                    self._used_twin = execution.rig.twin
            self._is_ending |= execution.runner.was_stopped
        except InputError as error:
            reply(message_of(error).with_context(command="arm"))
        with self._lock:
            self._arming = None
            if monitor is not None and monitor.tick is not None:
                self._last_tick, self._notes = monitor.tick, []
            else:
                self._show_cyclogram()
            self._read_latch()

    def _begin(self, execution: Execution, monitor: RunMonitor, arm: Command, reply: Reply) -> None:
        def answer(refusal: str | None) -> None:
            if refusal is not None:
                monitor.submit(Command("abort", text=refusal, by="the console"))
            reply(refusal)

        self._hand_over(execution.controller, monitor)
        for note in self._notes:
            monitor.submit(note)
        with self._lock:
            if self._arming is None:
                monitor.submit(Command("abort", text=message("arming_cancelled")))
            self._arming = None
        monitor.expect_reply(arm, answer)

    def _header(self, cyclogram: Cyclogram) -> Header:
        source = Source.HARDWARE if isinstance(self._on, Hardware) else Source.SIMULATION
        bench_file = Attachment(Path(self._bench.tree.name).name, self._bench.text)
        return header_for(self._bench.model, bench_file, cyclogram, source, {})

    def _show_cyclogram(self) -> None:
        self._used_twin = None
        self._show(DisplaySubject(self._header(self._cyclogram or self._no_cyclogram)))
        self._events += [Event(0.0, "note", note_of(note)) for note in self._notes]

    def _read_latch(self) -> None:
        """Reads the trip latch, which another program or an earlier run may have set."""
        if self._latch is not None and (cause := self._latch.cause) is not None:
            self._needs_reset, self._outcome = True, self._outcome or State.TRIPPED
            self._first_cause = self._first_cause or Event(0.0, "trip", cause)

    def _state(self, fresh: StatusSnapshot | None) -> str:
        if not self._is_in_run:
            return PREPARING if self._arming else self._outcome or State.IDLE
        return PREPARING if fresh is None or fresh.state == State.IDLE else fresh.state

    def _obstacles(self, fresh: StatusSnapshot | None) -> tuple[str, ...]:
        if self._is_in_run:
            is_closing = fresh is not None and fresh.state in FINAL
            return (_NOT_STANDING_BY,) if is_closing else super()._obstacles(fresh)
        found = fresh.obstacles if fresh else (self._device_fault or _NOT_STANDING_BY,)
        if self._needs_reset:
            found = (_NOT_RESET, *found)
        return found if self._cyclogram else (message("no_cyclogram"), *found)

    def _handle_outside_run(self, order: CommandRequest, reply: Reply) -> None:
        command, monitor = order.command, self._monitor
        if self._arming is not None:
            if command.name != "abort":
                raise InputError(message("wrong_state", state=PREPARING))
            self._arming[1](message("aborted", by=command.by).with_context(command="arm"))
            self._arming = None
        elif command.name == "arm":
            if obstacles := self._obstacles(monitor.snapshot if monitor else None):
                raise InputError(message("start_barred", obstacles=obstacles))
            self._arming = command, reply
            return
        elif command.name in ("switch", "ack") and monitor is not None:
            monitor.submit(command, reply)
            return
        elif command.name == "switch":
            raise InputError(self._device_fault or _NOT_STANDING_BY)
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
            super()._handle_outside_run(order, reply)
            return
        reply(None)
