"""Monitors every bench on a broker. Anybody can publish there, so all payloads are validated."""

import time
from datetime import UTC, datetime
from typing import Annotated, NamedTuple, Self
from urllib.parse import unquote

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, ValidationError

from heatbench.console.mqtt.topics import OFFLINE, ONLINE, ROOT
from heatbench.core import InputError
from heatbench.daq.mqtt import Broker, Link, Message, parse_broker

MOST_BENCHES = 200

_LARGEST_PAYLOAD = 2**19
_MOST_LETTERS = 300
_CONNECT_WITHIN_S = 12.0
_SILENT_AFTER_S = 10.0


def _sanitised(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:_MOST_LETTERS])


_Text = Annotated[str, AfterValidator(_sanitised)]


class _Payload(BaseModel):
    """A received payload. Unknown keys are ignored, since a newer version may send more."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Alarm(_Payload):
    """An alarm in a received state."""

    text: _Text = ""
    code: _Text | None = None
    active: bool = True
    acknowledged: bool = False


class RunState(_Payload):
    """A received payload of the topic `state`."""

    state: _Text
    at: AwareDatetime | None = None
    source: _Text | None = None
    title: _Text | None = None
    cause: _Text | None = None
    cause_code: _Text | None = None
    time_s: float | None = None
    left_s: float | None = None
    open_ended: bool = False
    alarms: tuple[Alarm, ...] = ()
    readings_every_s: float = 1.0


class Zone(_Payload):
    """A zone in the received readings."""

    mode: _Text | None = None
    setpoint_c: float | None = None
    temperature_c: float | None = None
    power_percent: float | None = None
    flux_setpoint_kw_m2: float | None = None
    flux_kw_m2: float | None = None


class Channel(_Payload):
    """A channel in the received readings."""

    value: float | None = None
    unit: _Text = ""
    quality: _Text = ""


class Readings(_Payload):
    """A received payload of the topic `readings`."""

    zones: dict[_Text, Zone] = {}
    channels: dict[_Text, Channel] = {}


class SeenBench(NamedTuple):
    """The latest known status of one bench on the broker."""

    name: str
    status: str
    """One of online, offline, silent (reported online, but no recent message) and unknown."""
    age_s: float | None
    """The age of `state`."""
    state: RunState | None
    readings: Readings | None
    """None if the last readings are stale."""
    is_unreadable: bool


class _Record(NamedTuple):
    status: bytes = b""
    state: RunState | None = None
    state_at: float | None = None
    readings: Readings | None = None
    readings_at: float = 0.0
    is_unreadable: bool = False


class Watch:
    """Subscribes within a `with` block. Entering raises InputError if the broker is unreachable."""

    def __init__(self, broker: Broker | str) -> None:
        self.broker = parse_broker(broker) if isinstance(broker, str) else broker
        self.is_overfull = False
        self._records: dict[str, _Record] = {}
        topics = [f"{ROOT}/+/{leaf}" for leaf in ("status", "state", "readings")]
        self._link = Link(self.broker, topics, self._receive, _LARGEST_PAYLOAD)

    def __enter__(self) -> Self:
        self._link.start()
        self._link.has_tried.wait(_CONNECT_WITHIN_S)
        if not self._link.is_connected:
            self._link.close()
            raise InputError(self.problem or "it does not answer", str(self.broker))
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    @property
    def problem(self) -> str | None:
        """The reason why the broker is not connected, or None."""
        return self._link.problem

    def benches(self) -> list[SeenBench]:
        """Returns the benches, sorted by name. Any thread may call it."""
        return [self._status_of(name, it) for name, it in sorted(self._records.copy().items())]

    def _status_of(self, name: str, record: _Record) -> SeenBench:
        now, state = time.monotonic(), record.state
        age_s = None if record.state_at is None else now - record.state_at
        status = "unknown"
        if self.problem is None and record.status in (ONLINE, OFFLINE):
            status = record.status.decode()
        if status == "online" and (age_s is None or age_s > _SILENT_AFTER_S):
            status = "silent"
        timeout_s = _SILENT_AFTER_S + (state.readings_every_s if state else 0.0)
        is_fresh = status == "online" and now - record.readings_at <= timeout_s
        readings = record.readings if is_fresh else None
        return SeenBench(_sanitised(name), status, age_s, state, readings, record.is_unreadable)

    def _receive(self, message: Message) -> None:
        level, _, leaf = message.topic.removeprefix(f"{ROOT}/").partition("/")
        name = unquote(level)[:_MOST_LETTERS]
        if name not in self._records and len(self._records) >= MOST_BENCHES:
            self.is_overfull = True
            return
        record = self._records.get(name, _Record())
        try:
            record = _updated(record, leaf, message)
        except ValidationError:
            forgotten = {"readings": None} | ({"state": None} if leaf == "state" else {})
            record = record._replace(is_unreadable=True, **forgotten)  # type: ignore[arg-type]
        if record.status or record.state or record.is_unreadable:
            self._records[name] = record
        else:
            self._records.pop(name, None)


def _updated(record: _Record, leaf: str, message: Message) -> _Record:
    now = time.monotonic()
    if leaf == "status":
        return record._replace(status=message.payload[:_MOST_LETTERS])
    if leaf == "readings":
        if message.is_retained:
            return record
        readings = Readings.model_validate_json(message.payload)
        return record._replace(readings=readings, readings_at=now)
    if not message.payload:  # that is how a retained message is cleared
        return _Record(record.status)
    state = RunState.model_validate_json(message.payload)
    # The bench's clock may differ from ours, so it is used only for a retained message.
    state_at = None if message.is_retained else now
    if message.is_retained and state.at is not None:
        state_at = now - max((datetime.now(UTC) - state.at).total_seconds(), 0.0)
    return record._replace(state=state, state_at=state_at, is_unreadable=False)
