"""The bench as the web server knows it: the last report, the events, and orders under way."""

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
from heatbench.console.messages import Answer, Order, Report, Subject
from heatbench.console.web.description import describe
from heatbench.console.web.models import Alarm, Check, Coded, Happening, Status, encoded
from heatbench.console.web.moments import MomentReader
from heatbench.console.web.operators import Control
from heatbench.control import Cyclogram, Programme
from heatbench.messages import message
from heatbench.runs import Command

_STALE_AFTER_S = 1.0
_REPEAT_AFTER_S = 0.3
_ANSWER_WITHIN_S = 3.0
_ARMED_WITHIN_S = 300.0
_ENDED = message("console_ended")


class OnShow:
    """One subject, and what has been worked out from it."""

    def __init__(self, subject: Subject) -> None:
        self.name, self.header, self.speed = secrets.token_hex(4), subject.header, subject.speed
        stored = subject.header.attachments
        self.bench = Bench.model_validate_json(stored["resolved_bench"].text)
        self.programme = Programme.model_validate_json(stored["programme"].text)
        self.reader = MomentReader(self.header, self.bench, self.programme)
        self.events: list[Happening] = []
        self.check: asyncio.Future[Check] | None = None

    @cached_property
    def description(self) -> bytes:
        return encoded(describe(self.header, self.bench, self.programme))

    @property
    def tick_s(self) -> float:
        """By the wall's clock."""
        return 1 / self.bench.rate / min(self.speed or 1.0, 1.0)


class Hub:
    def __init__(self, pipe: Connection) -> None:
        self.control = Control()
        self.on_show: OnShow | None = None
        self.state: str | None = None
        self.status = b""
        self.has_status, self.is_over = asyncio.Event(), asyncio.Event()
        self._changed = asyncio.Event()
        self._repeat: asyncio.TimerHandle | None = None
        self._pipe, self._sender = pipe, ThreadPoolExecutor(1, "orders")
        self._numbers = itertools.count(time.monotonic_ns())  # not those of a server that died
        self._awaited: dict[int, asyncio.Future[str | None]] = {}

    def listen(self, on_loop: Callable[..., object]) -> None:
        """On a thread, until the controller says goodbye or is gone."""
        with suppress(EOFError, OSError, RuntimeError):
            while (received := self._pipe.recv()) is not None:
                on_loop(self._take, received)
        with suppress(RuntimeError):
            on_loop(self._end)

    async def change(self) -> None:
        await self._changed.wait()

    async def order(self, command: Command, cyclogram: Cyclogram | None = None) -> str | None:
        """The reason if it is refused. Raises TimeoutError if the controller does not answer."""
        patience_s = _ANSWER_WITHIN_S + 4 * (self.on_show.tick_s if self.on_show else 0.0)
        order = Order(next(self._numbers), command, time.monotonic() + patience_s, cyclogram)
        self._awaited[order.number] = asyncio.get_running_loop().create_future()
        answer = self._awaited[order.number]
        self._sender.submit(self._pipe.send, order)
        try:
            return await asyncio.wait_for(
                answer, _ARMED_WITHIN_S if command.name == "arm" else patience_s
            )
        finally:
            del self._awaited[order.number]

    def _take(self, received: Subject | Report | Answer) -> None:
        if isinstance(received, Subject):
            self.on_show, self.status = OnShow(received), b""
            self.has_status.clear()
        elif isinstance(received, Answer):
            if (answer := self._awaited.get(received.number)) is not None and not answer.done():
                answer.set_result(received.refusal)
        elif self.on_show is not None:
            self.on_show.events += map(Happening.of, received.new_events)
            self._publish(self.on_show, received)

    def _publish(self, on_show: OnShow, report: Report) -> None:
        """Again and again if no other comes, or a frozen controller's last would stay fresh."""
        if on_show is not self.on_show:
            return
        self.state, self.status = report.state, encoded(self._status(on_show, report))
        self.has_status.set()
        self._wake()
        if self._repeat is not None:
            self._repeat.cancel()
        loop = asyncio.get_running_loop()
        self._repeat = loop.call_later(_REPEAT_AFTER_S, self._publish, on_show, report)

    def _end(self) -> None:
        self.is_over.set()
        for answer in self._awaited.values():
            if not answer.done():
                answer.set_result(_ENDED)
        self._wake()

    def _wake(self) -> None:
        changed, self._changed = self._changed, asyncio.Event()
        changed.set()

    def _status(self, on_show: OnShow, report: Report) -> Status:
        seen = report.sighting
        moment = on_show.reader.read(seen.numbers, seen.codes) if seen else None
        now = moment.time if moment else 0.0
        age_s = round(time.monotonic() - seen.seen_at, 3) if seen else None
        manual_ends_at = seen.manual_ends_at if seen else {}
        return Status(
            state=report.state,
            source=on_show.header.source,
            speed=on_show.speed,
            subject=on_show.name,
            run=report.run,
            is_recording=report.is_recording,
            moment=moment,
            age_s=age_s,
            is_stale=age_s is None or age_s > _STALE_AFTER_S + on_show.tick_s,
            first_cause=report.first_cause and Happening.of(report.first_cause),
            needs_reset=report.needs_reset,
            alarms=[Alarm.of(alarm) for alarm in seen.alarms] if seen else [],
            obstacles=list(report.obstacles),
            obstacle_codes=Coded.each(report.obstacles),
            warnings=list(report.warnings),
            warning_codes=Coded.each(report.warnings),
            hold_left_s=seen.hold_ends_at - now if seen and seen.hold_ends_at else None,
            manual_left_s={zone: ends_at - now for zone, ends_at in manual_ends_at.items()},
            operator=self.control.operator,
            broker_is_connected=report.broker_is_connected,
            sent_at=time.time(),
        )
