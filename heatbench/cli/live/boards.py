"""The content of the live view. The control loop only stores data here; another thread draws it."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Protocol

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from heatbench.bench import Bench
from heatbench.cli.common import code_suffix, printable
from heatbench.control import Programme, Tick, ZoneStatus
from heatbench.control.protection import TRIP_ALARM
from heatbench.core import pretty_symbol
from heatbench.runs import Event, Log

_MOST_ROWS = 16
_MOST_UNSHOWN_EVENTS = 1000
_BAR_CELLS = 30
ABNORMAL = "bold red"
BADGES = {"hardware": "LIVE", "simulation": "SIMULATION", "replay": "REPLAY"}
"""The badge for each source of a run."""


class Board(Protocol):
    """The content of a live view."""

    events: deque[Event]
    """The events that have not been printed yet."""

    def headline(self) -> str:
        """Returns the state in one line, for output that is not a terminal."""

    def render(self) -> RenderableType:
        """Returns the whole view, for a terminal."""


def clock(seconds: float) -> str:
    """Formats seconds as H:MM:SS."""
    minutes, second = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _bar(share: float) -> Text:
    share = min(max(share, 0.0), 1.0)
    filled = round(share * _BAR_CELLS)
    return Text(f"[{'#' * filled}{'.' * (_BAR_CELLS - filled)}] {100 * share:3.0f} %")


def plain_table(*headings: str) -> Table:
    """Returns an empty table without borders."""
    table = Table(box=None, header_style="dim", pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left", no_wrap=True)
    return table


class RunBoard:
    """Shows the state, alarms and zones of a run or a replay."""

    def __init__(self, badge: str, title: str, bench: Bench, programme: Programme) -> None:
        self.events: deque[Event] = deque(maxlen=_MOST_UNSHOWN_EVENTS)
        self._badge, self._title = badge, printable(title)
        self._bench, self._programme = bench, programme
        self._tick: Tick | None = None
        self._first_cause = ""

    @property
    def time(self) -> float:
        """The time of the latest tick, in s."""
        return self._tick.time if self._tick else 0.0

    def note(self, tick: Tick) -> None:
        """Stores a tick and its events. It is called on the control loop."""
        self._tick = tick
        for event in tick.events:
            self.events.append(event)
            if event.kind in ("trip", "abort") and not self._first_cause:
                cause = event.text + code_suffix(event.text)
                self._first_cause = f"{event.kind.upper()} at {event.time:g} s: {cause}"

    def headline(self) -> str:
        """Returns the state, the elapsed time and the time left."""
        if (tick := self._tick) is None:
            return f"{self._badge}  starting"
        text = f"{self._badge}  {tick.state}  {clock(tick.time)}"
        if tick.outputs.contactor:
            left = clock(self._programme.planned_s - tick.programme_time)
            text += f"  {'at least ' if self._programme.is_open_ended else ''}{left} left"
        return text

    def render(self) -> RenderableType:
        """Returns the whole view, for a terminal."""
        lines: list[RenderableType] = [Text(self._title), Text(self.headline(), "bold")]
        if (tick := self._tick) is None:
            return Group(*lines)
        lines.append(_bar(tick.programme_time / (self._programme.planned_s or math.inf)))
        if self._first_cause:
            lines.append(Text(printable(self._first_cause), ABNORMAL))
        for alarm in (each for each in tick.alarms if each.name != TRIP_ALARM):
            marks = ("ALARM" if alarm.is_active else "cleared") + (
                "" if alarm.is_acknowledged else ", not acknowledged"
            )
            style = "" if alarm.is_acknowledged else ABNORMAL
            lines.append(Text(printable(f"{marks}: {alarm.text}"), style))
        switches = zip(self._bench.auxiliaries, tick.outputs.auxiliaries, strict=True)
        states = [f"{name} {'on' if is_on else 'off'}" for name, is_on in switches]
        contactor = f"contactor {'closed' if tick.outputs.contactor else 'open'}"
        lines.append(Text(", ".join([contactor, *states]), "dim"))
        table = plain_table("zone", "follows", "setpoint", "reading", "error", "flux", "power")
        zones = list(zip(self._bench.zones, tick.zones, strict=True))
        if len(zones) > _MOST_ROWS:
            table.caption = f"the {_MOST_ROWS} of {len(zones)} zones with the largest error"
            zones = sorted(zones, key=lambda pair: -_error_size(pair[1]))[:_MOST_ROWS]
        for name, zone in zones:
            table.add_row(*self._cells(name, zone))
        return Group(*lines, table)

    def _cells(self, name: str, zone: ZoneStatus) -> list[Text]:
        def shown(value: float, pattern: str) -> Text:
            return Text("" if math.isnan(value) else pattern.format(value))

        error = zone.temperature - zone.setpoint
        is_off = abs(error) > self._bench.zones[name].tolerance
        return [
            Text(name),
            Text(zone.mode),
            shown(zone.setpoint, "{:.1f} °C") or shown(zone.flux_setpoint / 1e3, "{:.1f} kW/m²"),
            shown(zone.temperature, "{:.1f} °C") or Text("BAD", ABNORMAL),
            Text(f"! {error:+.1f} K", ABNORMAL) if is_off else shown(error, "{:+.1f} K"),
            shown(zone.flux / 1e3, "{:.1f} kW/m²"),
            shown(100 * zone.power, "{:5.1f} %"),
        ]


def _error_size(zone: ZoneStatus) -> float:
    if math.isnan(zone.temperature):
        return math.inf
    return 0.0 if math.isnan(zone.setpoint) else abs(zone.temperature - zone.setpoint)


class LogBoard:
    """Shows the values of a log that is played back."""

    def __init__(self, log: Log) -> None:
        self.events: deque[Event] = deque()
        self._header, self._extent = log.header, log.extent
        self._row: tuple[float, Mapping[str, float]] = (log.extent.first_time, {})

    def note(self, time: float, values: Mapping[str, float]) -> None:
        """Stores the latest row."""
        self._row = time, values

    def headline(self) -> str:
        """Returns the elapsed time and the time left."""
        time = self._row[0]
        elapsed, left = time - self._extent.first_time, self._extent.last_time - time
        return f"REPLAY  {clock(elapsed)}  {clock(left)} left"

    def render(self) -> RenderableType:
        """Returns the whole view, for a terminal."""
        time, values = self._row
        table = plain_table("column", "value", "")
        for series in self._header.series[:_MOST_ROWS]:
            value = values.get(series.name, math.nan)
            shown = "" if math.isnan(value) else f"{value:.6g}"
            cells = series.name, shown, pretty_symbol(series.unit)
            table.add_row(*(Text(printable(cell)) for cell in cells))
        share = (time - self._extent.first_time) / (self._extent.duration or math.inf)
        title = Text(printable(self._header.title))
        return Group(title, Text(self.headline(), "bold"), _bar(share), table)
