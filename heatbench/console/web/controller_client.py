"""The web server's connection to the controller, for its status, events and commands."""

import asyncio
import itertools
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import Connection

from heatbench.bench import Bench
from heatbench.console.protocol import CommandReply, CommandRequest, DisplaySubject, StatusReport
from heatbench.console.web.description import describe
from heatbench.console.web.models import (
    Alarm,
    EventRecord,
    ForecastResult,
    MessageCode,
    Status,
    encoded,
)
from heatbench.console.web.operators import OperatorControl
from heatbench.console.web.row_decoder import RowDecoder
from heatbench.control import Cyclogram, Programme
from heatbench.messages import message
from heatbench.runs import Command

_STALE_AFTER_S = 1.0
_REPEAT_AFTER_S = 0.3
_REPLY_TIMEOUT_S = 3.0
_ARM_TIMEOUT_S = 300.0
_ENDED = message("console_ended")


class DisplayState:
    """The bench and the cyclogram that are shown, with their events and cached results."""

    def __init__(self, subject: DisplaySubject) -> None:
        self.name, self.header, self.speed = secrets.token_hex(4), subject.header, subject.speed
        stored = subject.header.attachments
        self.bench = Bench.model_validate_json(stored["resolved_bench"].text)
        self.programme = Programme.model_validate_json(stored["programme"].text)
        self.decoder = RowDecoder(self.header, self.bench, self.programme)
        self.events: list[EventRecord] = []
        self.check: asyncio.Future[ForecastResult] | None = None

    @cached_property
    def description(self) -> bytes:
        """The description for the page, as JSON."""
        return encoded(describe(self.header, self.bench, self.programme))

    @property
    def tick_s(self) -> float:
        """The period of a control tick in real time, in s."""
        return 1 / self.bench.rate / min(self.speed or 1.0, 1.0)


class ControllerClient:
    """Receives the controller's reports, and sends it commands."""

    def __init__(self, pipe: Connection) -> None:
        self.control = OperatorControl()
        self.display: DisplayState | None = None
        self.state: str | None = None
        self.status = b""
        self.has_status, self.is_over = asyncio.Event(), asyncio.Event()
        self._changed = asyncio.Event()
        self._repeat: asyncio.TimerHandle | None = None
        self._pipe, self._sender = pipe, ThreadPoolExecutor(1, "commands")
        self._numbers = itertools.count(time.monotonic_ns())  # unique across server restarts
        self._pending: dict[int, asyncio.Future[str | None]] = {}

    def listen(self, on_loop: Callable[..., object]) -> None:
        """Receives on a thread, until the controller ends or the pipe closes."""
        with suppress(EOFError, OSError, RuntimeError):
            while (received := self._pipe.recv()) is not None:
                on_loop(self._receive, received)
        with suppress(RuntimeError):
            on_loop(self._end)

    async def wait_for_change(self) -> None:
        """Waits for the next status, or for the end of the controller."""
        await self._changed.wait()

    async def send(self, command: Command, cyclogram: Cyclogram | None = None) -> str | None:
        """Returns the reason for a refusal, or None. Raises TimeoutError if no reply comes."""
        lifetime_s = _REPLY_TIMEOUT_S + 4 * (self.display.tick_s if self.display else 0.0)
        expires_at = time.monotonic() + lifetime_s
        request = CommandRequest(next(self._numbers), command, expires_at, cyclogram)
        answer: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._pending[request.number] = answer
        self._sender.submit(self._pipe.send, request)
        try:
            timeout_s = _ARM_TIMEOUT_S if command.name == "arm" else lifetime_s
            return await asyncio.wait_for(answer, timeout_s)
        finally:
            del self._pending[request.number]

    def _receive(self, received: DisplaySubject | StatusReport | CommandReply) -> None:
        if isinstance(received, DisplaySubject):
            self.display, self.status = DisplayState(received), b""
            self.has_status.clear()
        elif isinstance(received, CommandReply):
            if (answer := self._pending.get(received.number)) is not None and not answer.done():
                answer.set_result(received.refusal)
        elif self.display is not None:
            self.display.events += map(EventRecord.of, received.new_events)
            self._publish(self.display, received)

    def _publish(self, display: DisplayState, report: StatusReport) -> None:
        """Repeats a report until the next one, so that a frozen status becomes stale."""
        if display is not self.display:
            return
        self.state, self.status = report.state, encoded(self._status(display, report))
        self.has_status.set()
        self._wake()
        if self._repeat is not None:
            self._repeat.cancel()
        loop = asyncio.get_running_loop()
        self._repeat = loop.call_later(_REPEAT_AFTER_S, self._publish, display, report)

    def _end(self) -> None:
        self.is_over.set()
        for answer in self._pending.values():
            if not answer.done():
                answer.set_result(_ENDED)
        self._wake()

    def _wake(self) -> None:
        changed, self._changed = self._changed, asyncio.Event()
        changed.set()

    def _status(self, display: DisplayState, report: StatusReport) -> Status:
        snapshot = report.snapshot
        moment = display.decoder.read(snapshot.numbers, snapshot.codes) if snapshot else None
        now = moment.time if moment else 0.0
        age_s = round(time.monotonic() - snapshot.taken_at, 3) if snapshot else None
        manual_ends_at = snapshot.manual_ends_at if snapshot else {}
        return Status(
            state=report.state,
            source=display.header.source,
            speed=display.speed,
            subject=display.name,
            run=report.run,
            is_recording=report.is_recording,
            moment=moment,
            age_s=age_s,
            is_stale=age_s is None or age_s > _STALE_AFTER_S + display.tick_s,
            first_cause=report.first_cause and EventRecord.of(report.first_cause),
            needs_reset=report.needs_reset,
            alarms=[Alarm.of(alarm) for alarm in snapshot.alarms] if snapshot else [],
            obstacles=list(report.obstacles),
            obstacle_codes=MessageCode.each(report.obstacles),
            warnings=list(report.warnings),
            warning_codes=MessageCode.each(report.warnings),
            hold_left_s=snapshot.hold_ends_at - now if snapshot and snapshot.hold_ends_at else None,
            manual_left_s={zone: ends_at - now for zone, ends_at in manual_ends_at.items()},
            operator=self.control.operator,
            broker_is_connected=report.broker_is_connected,
            sent_at=time.time(),
        )
