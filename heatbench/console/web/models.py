"""The responses of the API. Values are in display units, and a missing value is null."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import to_json

from heatbench.control.protection import TRIP_ALARM, AlarmStatus
from heatbench.messages import coded
from heatbench.report import BodyDrawing
from heatbench.runs import Event

Number = float | None
Parameters = dict[str, Any]
"""The parameters of a message, in SI and °C."""


@dataclass
class MessageCode:
    """The code and parameters of the text at the same index in the matching list."""

    code: str
    parameters: Parameters

    @staticmethod
    def each(texts: Iterable[str]) -> "list[MessageCode]":
        """Returns the code of each text."""
        return [MessageCode(**coded(text)) for text in texts]


@dataclass
class About:
    """The console's version and capabilities, and the run that a replay opens."""

    version: str
    has_bench: bool
    can_choose_cyclogram: bool
    opens_run: str | None
    opens_at_speed: Number


@dataclass
class ZoneInfo:
    """The settings of a zone."""

    name: str
    tolerance_k: float
    flux_tolerance_kw_m2: float
    sensor: str | None = None
    backup: str | None = None
    flux_gauge: str | None = None
    max_power_percent: float = 100.0


@dataclass
class ChannelInfo:
    """The settings of a channel. `limit` is in `unit`."""

    name: str
    unit: str
    sensor: str = ""
    signal_unit: str = ""
    is_switch: bool = False
    limit: Number = None
    sensor_code: MessageCode | None = None


@dataclass
class ZoneArea:
    """A part of the heated face, and the zone that irradiates it most."""

    zone: str
    start: float
    end: float


@dataclass
class SensorMarker:
    """The position of a sensor on the specimen's map."""

    channel: str
    at: float
    depth: float
    """From 0 at the heated face to 1 at the back."""
    is_gauge: bool


@dataclass
class SpecimenMap:
    """The zones and sensors. Positions are in degrees on a ring, and otherwise from 0 to 1."""

    shape: str
    patches: list[ZoneArea]
    spots: list[SensorMarker]
    shell: BodyDrawing | None = None
    """A specimen in three dimensions. It has no patches and no spots."""


@dataclass
class Trend:
    """Decimated series against time in s. Extremes are preserved, and a gap is a null."""

    time: list[float]
    series: dict[str, list[Number]]


@dataclass
class Plan(Trend):
    """The cyclogram's setpoints. `place` holds the `programme_place` of each point."""

    place: list[float]
    is_open_ended: bool


@dataclass
class Description:
    """The description of a bench with a cyclogram, or of a stored run."""

    title: str
    source: str
    cyclogram: str
    notes: list[str]
    zones: list[ZoneInfo]
    channels: list[ChannelInfo]
    auxiliaries: list[str]
    map: SpecimenMap | None
    plan: Plan | None


@dataclass
class ZoneValues:
    """The mode, setpoints, readings and power of a zone in one row."""

    mode: str
    setpoint_c: Number
    temperature_c: Number
    power_percent: Number
    flux_setpoint_kw_m2: Number
    flux_kw_m2: Number


@dataclass
class ChannelValue:
    """The reading, quality and raw signal of a channel in one row."""

    value: Number
    quality: str
    signal: Number


@dataclass
class PermissiveStatus:
    """The state of a permissive in one row."""

    name: str
    is_met: bool
    text: str


@dataclass
class RowValues:
    """One row of a run. Times are seconds since its log began."""

    time: float
    state: str
    programme_time: Number
    programme_place: Number
    time_left_s: Number
    contactor_is_closed: bool
    auxiliaries: dict[str, bool]
    zones: dict[str, ZoneValues]
    channels: dict[str, ChannelValue]
    permissives: list[PermissiveStatus]


@dataclass
class EventRecord:
    """An event, with its time in s, its code and its parameters."""

    time: float
    kind: str
    text: str
    owner: str
    code: str
    parameters: Parameters

    @staticmethod
    def of(event: Event) -> "EventRecord":
        """Converts a run's event."""
        return EventRecord(**event.as_json())


@dataclass
class Alarm:
    """An alarm that is active or not yet acknowledged."""

    name: str
    text: str
    is_active: bool
    is_acknowledged: bool
    is_trip: bool
    code: str
    parameters: Parameters

    @staticmethod
    def of(alarm: AlarmStatus) -> "Alarm":
        """Converts the controller's alarm status."""
        return Alarm(**alarm._asdict(), is_trip=alarm.name == TRIP_ALARM, **coded(alarm.text))


@dataclass
class Operator:
    """The operator who has control, or who has signed in."""

    name: str
    mark: str
    """Distinguishes two operators with the same name."""


@dataclass
class Status:
    """The present status. `state` is `preparing`, a run's state, or the last run's outcome."""

    state: str
    source: str
    speed: Number
    subject: str
    """An identifier that changes with the description. The list of events then restarts."""
    run: str | None
    is_recording: bool
    moment: RowValues | None
    age_s: Number
    is_stale: bool
    first_cause: EventRecord | None
    needs_reset: bool
    alarms: list[Alarm]
    obstacles: list[str]
    """Why the bench cannot be armed or started."""
    obstacle_codes: list[MessageCode]
    warnings: list[str]
    warning_codes: list[MessageCode]
    hold_left_s: Number
    manual_left_s: dict[str, float]
    operator: Operator | None
    broker_is_connected: bool | None
    sent_at: float
    """Seconds since 1970, by the server's clock."""


@dataclass
class ForecastResult:
    """The twin's forecast for a cyclogram, as in `heatbench check`."""

    warnings: list[str]
    duration_s: float
    peak_load_kw: float
    peak_power_percent: float
    energy_kwh: float
    hottest_c: float
    power: Trend
    caveats: list[str]
    warning_codes: list[MessageCode]
    caveat_codes: list[MessageCode]


@dataclass
class RunEntry:
    """A run in the list of runs. Times are in s."""

    name: str
    title: str
    source: str
    started: str
    outcome: str
    cause: str | None
    first_time: float
    last_time: float
    cause_code: str | None
    cause_parameters: Parameters | None


@dataclass
class StoredRun(RunEntry):
    """A run with its description and events."""

    description: Description
    events: list[EventRecord]


@dataclass
class CommandResult:
    """A command that was executed, its sender, and the state after it."""

    command: str
    by: str
    state: str | None


def encoded(answer: object) -> bytes:
    """Encodes a response as JSON, with null for NaN and infinity."""
    return to_json(answer, inf_nan_mode="null")


def rounded(values: ArrayLike) -> list[Any]:
    """Rounds to seven significant digits, which halves the size of the JSON."""
    numbers = np.asarray(values, float)
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(numbers))), 0, 22)
        listed: list[Any] = (np.round(numbers * scale) / scale).tolist()
    return listed
