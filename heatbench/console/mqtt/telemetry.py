"""Publishes a bench's state, readings and events on a broker, for any number of runs."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Callable
from copy import copy
from itertools import count
from typing import Self

from heatbench.bench import Bench
from heatbench.console.mqtt.outbox import Outbox
from heatbench.console.mqtt.payloads import Payloads, PublishedRun
from heatbench.console.mqtt.remote import REMOTE_COMMANDS, remote_command
from heatbench.console.mqtt.topics import OFFLINE, ONLINE, Topics
from heatbench.control import FINAL, Programme, State, Tick
from heatbench.core import InputError
from heatbench.daq.mqtt import Broker, Link, Message, Send, parse_broker
from heatbench.messages import message, message_of
from heatbench.runs import Command, Event

LEAST_RATE, MOST_RATE = 0.01, 20.0

_EVENT_CAPACITY, _READINGS_CAPACITY = 1000, 10
_EVENTS_AT_ONCE, _READINGS_AT_ONCE = 12, 2
_POLL_INTERVAL_S = 0.05
_STATE_EVERY_S = 1.0
_LARGEST_COMMAND = 4096
_RATE_LIMIT_WINDOW_S, _MOST_PER_WINDOW = 1.0, 10


class Telemetry:
    """Publishes from a separate thread within a `with` block, so that no tick waits for the broker.

    Leaving the block waits up to `linger_s` for the last messages to be sent.
    """

    def __init__(
        self,
        broker: Broker | str,
        bench: Bench,
        commands: bool = False,
        rate: float = 1.0,
        name: str | None = None,
        linger_s: float = 1.0,
    ) -> None:
        """`rate` is in readings per second of real time. `name` replaces the bench's name."""
        if not LEAST_RATE <= rate <= MOST_RATE:
            raise InputError(f"the rate of readings must be {LEAST_RATE:g} to {MOST_RATE:g} Hz")
        self.broker = parse_broker(broker) if isinstance(broker, str) else broker
        self.topics = Topics.of(name or bench.name)
        self._warn: Callable[[str], None] = lambda _: None
        self._payloads = Payloads(bench, name or bench.name)
        self._takes_commands, self._period_s, self._linger_s = commands, 1 / rate, linger_s
        self._run = PublishedRun()
        self._events: Outbox[tuple[float, PublishedRun, int, Event]] = Outbox(_EVENT_CAPACITY)
        self._readings: Outbox[tuple[float, PublishedRun, Tick]] = Outbox(_READINGS_CAPACITY)
        self._event_numbers = count(1)
        self._readings_due_at = self._state_due_at = -math.inf
        self._has_reported_refusals = self._was_too_slow = False
        self._window, self._counts_in_window = 0.0, Counter[str]()
        self._link = Link(
            self.broker,
            [f"{self.topics.commands}/#"] if commands else [],
            self._handle_command,
            _LARGEST_COMMAND,
            talk=self._publish_loop,
            will=Message(self.topics.status, OFFLINE, True),
            keeps_retain_flag=True,
            on_change=self._report_link_state,
        )

    def __enter__(self) -> Self:
        self._link.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close(self._linger_s)
        self._was_too_slow = bool(self._events or self._readings)
        self._events.discard_all()
        self._readings.discard_all()

    @property
    def is_connected(self) -> bool:
        """Whether the broker is connected now."""
        return self._link.is_connected

    @property
    def problem(self) -> str | None:
        """The reason why the last connection failed or was lost, or None."""
        return self._link.problem

    @property
    def dropped(self) -> dict[str, int]:
        """The numbers of undelivered events and readings, and of messages that were refused."""
        return {
            "events": self._events.dropped,
            "readings": self._readings.dropped,
            "refused": self._link.refused_messages,
        }

    @property
    def warnings(self) -> list[str]:
        """The warnings about messages that have not reached the broker."""
        events, readings, refused = self.dropped.values()
        warnings: list[str] = []
        if events or readings:
            problem = self.problem or ("it did not answer in time" if self._was_too_slow else "")
            code = "mqtt_dropped_for_reason" if problem else "mqtt_dropped"
            counts = {"events": events, "readings": readings}
            warnings.append(message(code, **counts, broker=self.broker, reason=problem))
        if refused:
            warnings.append(message("mqtt_refused", broker=self.broker, count=refused))
        return warnings

    def report_to(self, warn: Callable[[str], None]) -> None:
        """Sets the function that is called, on any thread, for link changes and lost messages."""
        self._warn = warn
        if self.problem:
            self._report_link_state()

    def follow(
        self,
        source: str,
        title: str,
        programme: Programme | None = None,
        submit: Callable[[Command], None] | None = None,
    ) -> None:
        """Starts to publish a run, or without a programme the standby time between runs.

        `source` is a `Source`. `submit` receives the remote commands, on the link's thread.
        """
        before = self._run
        has_run = before.tick is not None and before.tick.state is not State.IDLE
        last_run = before.summary if has_run else before.last_run
        self._run = PublishedRun(str(source), title, programme, submit, last_run)
        self._readings_due_at = self._state_due_at = -math.inf

    def note(self, tick: Tick) -> None:
        """Queues a tick for the link's thread. Add this method to `Runner.observers`."""
        run, now = self._run, time.monotonic()
        is_in_new_state = run.tick is None or run.tick.state is not tick.state
        for event in tick.events:
            if run.first_cause is None and event.kind in ("trip", "abort"):
                run.first_cause = event
            self._add_event(run, event)
        run.tick = tick
        if now >= self._readings_due_at or (is_in_new_state and tick.state in FINAL):
            self._readings.put((time.time(), run, tick))
            # A fixed grid, so that jitter does not skip ticks that come at about this rate.
            is_on_time = 0 <= now - self._readings_due_at < self._period_s
            self._readings_due_at = (self._readings_due_at if is_on_time else now) + self._period_s
        if is_in_new_state or tick.events:
            self._state_due_at = -math.inf

    def _add_event(self, run: PublishedRun, event: Event) -> None:
        self._events.put((time.time(), run, next(self._event_numbers), event))

    async def _publish_loop(self, send: Send) -> None:
        self._state_due_at = -math.inf  # a broker that has restarted may have kept nothing
        while not self._link.is_closing or self._events or self._readings:
            await self._send_what_is_due(send)
            if not self._events and not self._readings:
                await asyncio.sleep(_POLL_INTERVAL_S)
        await send([self._state(), Message(self.topics.status, OFFLINE, True)])

    async def _send_what_is_due(self, send: Send) -> None:
        topics, payloads, messages = self.topics, self._payloads, []
        if (now := time.monotonic()) >= self._state_due_at:
            self._state_due_at = now + _STATE_EVERY_S
            messages += [self._state(), Message(topics.status, ONLINE, True)]
        for event in self._events.batch(_EVENTS_AT_ONCE):
            messages.append(Message(topics.events, payloads.event(*event)))
        for readings in self._readings.batch(_READINGS_AT_ONCE):
            messages.append(Message(topics.readings, payloads.readings(*readings)))
        if messages:
            await send(messages)
            self._events.confirm()
            self._readings.confirm()
        if self._link.refused_messages and not self._has_reported_refusals:
            self._has_reported_refusals = True
            self._warn(f"{self.broker} refuses messages: check write access to {topics.state}")

    def _state(self) -> Message:
        more = {
            "commands": REMOTE_COMMANDS if self._takes_commands else (),
            "readings_every_s": self._period_s,
            "dropped": self.dropped,
        }
        run = copy(self._run)  # all fields from the same tick
        return Message(self.topics.state, self._payloads.state(time.time(), run, more), True)

    def _report_link_state(self) -> None:
        if self.problem:
            self._warn(f"no telemetry to {self.broker}: {self.problem}; retrying")
        else:
            self._warn("; ".join([f"connected to {self.broker}", *self.warnings]))

    def _handle_command(self, received: Message) -> None:
        if not received.payload:  # an empty payload clears a retained message
            return
        run = self._run
        try:
            command = remote_command(received, self.topics.commands)
            if run.submit is None or (run.tick is not None and run.tick.state in FINAL):
                raise InputError(message("remote_no_run", sender=command.by, name=command.name))
            if not self._exceeds_rate_limit(command.name):
                run.submit(command)
        except InputError as error:
            if not self._exceeds_rate_limit("refused"):
                when = run.tick.time if run.tick else math.nan
                text = message_of(error).with_context(place="remote command")
                self._add_event(run, Event(when, "refused", text))

    def _exceeds_rate_limit(self, kind: str) -> bool:
        """Counts each kind separately, so that a flood of other messages cannot block an abort."""
        if (window := time.monotonic() // _RATE_LIMIT_WINDOW_S) != self._window:
            self._window, self._counts_in_window = window, Counter()
        self._counts_in_window[kind] += 1
        return self._counts_in_window[kind] > _MOST_PER_WINDOW
