"""What the API answers. Values are in the units that people read; a missing one is null."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import to_json

from heatbench.control.protection import TRIP_ALARM, AlarmStatus
from heatbench.messages import coded
from heatbench.runs import Event

Number = float | None
Parameters = dict[str, Any]
"""Those of a message are in SI and °C."""


@dataclass
class Coded:
    """What the text at the same place in its list says, for programs."""

    code: str
    parameters: Parameters

    @staticmethod
    def each(texts: Iterable[str]) -> "list[Coded]":
        return [Coded(**coded(text)) for text in texts]


@dataclass
class About:
    version: str
    has_bench: bool
    can_choose_cyclogram: bool
    opens_run: str | None
    opens_at_speed: Number


@dataclass
class ZoneFacts:
    name: str
    tolerance_k: float
    flux_tolerance_kw_m2: float
    sensor: str | None = None
    backup: str | None = None
    flux_gauge: str | None = None
    max_power_percent: float = 100.0


@dataclass
class ChannelFacts:
    name: str
    unit: str
    sensor: str = ""
    signal_unit: str = ""
    is_switch: bool = False
    limit: Number = None
    sensor_code: Coded | None = None


@dataclass
class Patch:
    """A stretch of the face, and the zone that lights it most."""

    zone: str
    start: float
    end: float


@dataclass
class Spot:
    channel: str
    at: float
    depth: float
    """From 0 at the heated face to 1 at the back."""
    is_gauge: bool


@dataclass
class SpecimenMap:
    """Places are in degrees on a ring, and else run from 0 to 1 along the face."""

    shape: str
    patches: list[Patch]
    spots: list[Spot]


@dataclass
class Trend:
    """Extremes are kept where rows are left out, and a gap is a null."""

    time: list[float]
    series: dict[str, list[Number]]


@dataclass
class Plan(Trend):
    """The cyclogram's setpoints. `place` finds a moment's `programme_place` among them."""

    place: list[float]
    is_open_ended: bool


@dataclass
class Description:
    """A bench with a cyclogram, or a stored run."""

    title: str
    source: str
    cyclogram: str
    notes: list[str]
    zones: list[ZoneFacts]
    channels: list[ChannelFacts]
    auxiliaries: list[str]
    map: SpecimenMap | None
    plan: Plan | None


@dataclass
class ZoneNow:
    mode: str
    setpoint_c: Number
    temperature_c: Number
    power_percent: Number
    flux_setpoint_kw_m2: Number
    flux_kw_m2: Number


@dataclass
class ChannelNow:
    value: Number
    quality: str
    signal: Number


@dataclass
class PermissiveNow:
    name: str
    is_met: bool
    text: str


@dataclass
class Moment:
    """One row of a run. Times are seconds since its log began."""

    time: float
    state: str
    programme_time: Number
    programme_place: Number
    time_left_s: Number
    contactor_is_closed: bool
    auxiliaries: dict[str, bool]
    zones: dict[str, ZoneNow]
    channels: dict[str, ChannelNow]
    permissives: list[PermissiveNow]


@dataclass
class Happening:
    time: float
    kind: str
    text: str
    owner: str
    code: str
    parameters: Parameters

    @staticmethod
    def of(event: Event) -> "Happening":
        return Happening(**event.as_json())


@dataclass
class Alarm:
    name: str
    text: str
    is_active: bool
    is_acknowledged: bool
    is_trip: bool
    code: str
    parameters: Parameters

    @staticmethod
    def of(alarm: AlarmStatus) -> "Alarm":
        return Alarm(**alarm._asdict(), is_trip=alarm.name == TRIP_ALARM, **coded(alarm.text))


@dataclass
class Operator:
    name: str
    mark: str
    """Tells two operators of one name apart."""


@dataclass
class Status:
    """The bench now. `state` is `preparing`, a run's state, or the last run's outcome."""

    state: str
    source: str
    speed: Number
    subject: str
    """Changes when the description does, and the events start afresh."""
    run: str | None
    is_recording: bool
    moment: Moment | None
    age_s: Number
    is_stale: bool
    first_cause: Happening | None
    needs_reset: bool
    alarms: list[Alarm]
    obstacles: list[str]
    """Why the bench cannot be armed or started."""
    obstacle_codes: list[Coded]
    warnings: list[str]
    warning_codes: list[Coded]
    hold_left_s: Number
    manual_left_s: dict[str, float]
    operator: Operator | None
    broker_is_connected: bool | None
    sent_at: float
    """Seconds since 1970, by the server's clock."""


@dataclass
class Check:
    """What the twin foresees, as `heatbench check` does."""

    warnings: list[str]
    duration_s: float
    peak_load_kw: float
    peak_power_percent: float
    energy_kwh: float
    hottest_c: float
    power: Trend
    caveats: list[str]
    warning_codes: list[Coded]
    caveat_codes: list[Coded]


@dataclass
class RunEntry:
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
    description: Description
    events: list[Happening]


@dataclass
class Done:
    command: str
    by: str
    state: str | None


def encoded(answer: object) -> bytes:
    return to_json(answer, inf_nan_mode="null")


def rounded(values: ArrayLike) -> list[Any]:
    """To seven digits, which is more than a screen shows, and half the text."""
    numbers = np.asarray(values, float)
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(numbers))), 0, 22)
        listed: list[Any] = (np.round(numbers * scale) / scale).tolist()
    return listed
