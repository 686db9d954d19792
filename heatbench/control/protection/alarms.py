"""Alarms: conditions that the operator must know about. An alarm never stops a run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from heatbench.bench import Bench
from heatbench.control.protection.persistence import Persistence
from heatbench.control.states import Lifecycle
from heatbench.messages import as_message, message

TRIP_ALARM = message("trip_alarm")
"""A trip is listed as an alarm too, so that the operator has to acknowledge it."""


class AlarmStatus(NamedTuple):
    """One entry of the alarm list."""

    name: str
    """The name in the bench file, or a short message. The `ack` command takes it."""
    text: str
    is_active: bool = True
    is_acknowledged: bool = False


class AlarmPanel:
    """The alarm list. An alarm stays until it has both cleared and been acknowledged."""

    def __init__(self, run: Lifecycle) -> None:
        self._run = run
        self._standing: dict[str, AlarmStatus] = {}

    @property
    def standing(self) -> tuple[AlarmStatus, ...]:
        """The alarms that are active or not yet acknowledged."""
        return tuple(self._standing.values())

    def is_active(self, name: str) -> bool:
        """Returns whether the condition of this alarm is present now."""
        return name in self._standing and self._standing[name].is_active

    def sound(self, name: str, text: str, owner: str = "", again: bool = False) -> None:
        """Raises an alarm and logs an event, unless the alarm is active already.

        With `again`, an active alarm gets the new text and must be acknowledged again.
        """
        if again or not self.is_active(name):
            self._standing[name] = AlarmStatus(name, text)
            self._run.report("alarm", text, owner or name)

    def post(self, alarm: AlarmStatus) -> None:
        """Stores an alarm's status without an event. A cleared, acknowledged one is removed."""
        self._standing[alarm.name] = alarm
        if alarm.is_acknowledged and not alarm.is_active:
            del self._standing[alarm.name]

    def clear(self, name: str, title: str = "") -> None:
        """Marks an alarm as inactive. The event names it by `title`, or else by its name."""
        if self.is_active(name):
            alarm = self._standing[name]
            self.post(alarm._replace(is_active=False))
            code = as_message(alarm.text).code
            text = message("alarm_cleared", alarm=title or alarm.name, alarm_code=code)
            self._run.report("cleared", text, name)

    def acknowledge(self, name: str = "") -> list[str]:
        """Acknowledges one alarm, or all if no name is given, and returns their names."""
        waiting = [a for a in self.standing if name in ("", a.name) and not a.is_acknowledged]
        for alarm in waiting:
            self.post(alarm._replace(is_acknowledged=True))
        return [alarm.name for alarm in waiting]


class ChannelAlarms:
    """The alarms of the bench file. A bad reading neither raises nor clears an alarm."""

    def __init__(self, bench: Bench, panel: AlarmPanel) -> None:
        self._panel = panel
        self._alarms = []
        for name, alarm in bench.alarms.items():
            kind = bench.channels[alarm.channel].kind
            index = bench.index_of(alarm.channel)
            watched = alarm.channel, index, kind, alarm.band(kind), alarm.margin(kind)
            self._alarms.append((name, *watched, Persistence(alarm.delay)))

    def update(self, dt: float, values: Sequence[float]) -> None:
        """Raises or clears each alarm from the channels' values, after `dt` seconds."""
        for name, channel, index, kind, band, deadband, persistence in self._alarms:
            value = values[index]
            if math.isnan(value):
                continue
            if self._panel.is_active(name):
                if not band.holds(value, deadband):
                    self._panel.clear(name)
                    persistence.clear()
            elif persistence.update(dt, band.holds(value)):
                text = message(
                    "channel_alarm",
                    alarm=name,
                    channel=channel,
                    reading=value,
                    quantity=kind,
                    condition=band.text,
                )
                self._panel.sound(name, text)
