"""Alarms: things for the operator to know, which never stop a run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from heatbench.bench import Bench
from heatbench.control.protection.persistence import Persistence
from heatbench.control.states import Lifecycle
from heatbench.messages import as_message, message

TRIP_ALARM = message("trip_alarm")
"""A trip stands on the panel too, so that it has to be acknowledged."""


class AlarmStatus(NamedTuple):
    name: str
    """Its name in the bench file, or a short message. `ack` takes it."""
    text: str
    is_active: bool = True
    is_acknowledged: bool = False


class AlarmPanel:
    """An alarm stays on the panel until it has both cleared and been acknowledged."""

    def __init__(self, life: Lifecycle) -> None:
        self._life = life
        self._standing: dict[str, AlarmStatus] = {}

    @property
    def standing(self) -> tuple[AlarmStatus, ...]:
        return tuple(self._standing.values())

    def is_active(self, name: str) -> bool:
        return name in self._standing and self._standing[name].is_active

    def sound(self, name: str, text: str, owner: str = "", again: bool = False) -> None:
        """With `again`, one that is active already gets the new text, and is acknowledged anew."""
        if again or not self.is_active(name):
            self._standing[name] = AlarmStatus(name, text)
            self._life.report("alarm", text, owner or name)

    def post(self, alarm: AlarmStatus) -> None:
        """Puts up what has had its event already."""
        self._update(alarm)

    def clear(self, name: str, title: str = "") -> None:
        """The event calls the alarm by `title`, or else by its name."""
        if self.is_active(name):
            alarm = self._standing[name]
            self._update(alarm._replace(is_active=False))
            code = as_message(alarm.text).code
            text = message("alarm_cleared", alarm=title or alarm.name, alarm_code=code)
            self._life.report("cleared", text, name)

    def acknowledge(self, name: str = "") -> list[str]:
        """One alarm, or with no name all of them. Says which were waiting for it."""
        waiting = [a for a in self.standing if name in ("", a.name) and not a.is_acknowledged]
        for alarm in waiting:
            self._update(alarm._replace(is_acknowledged=True))
        return [alarm.name for alarm in waiting]

    def _update(self, alarm: AlarmStatus) -> None:
        self._standing[alarm.name] = alarm
        if alarm.is_acknowledged and not alarm.is_active:
            del self._standing[alarm.name]


class ChannelAlarms:
    """The alarms of the bench file. A bad reading neither raises nor clears one."""

    def __init__(self, bench: Bench, panel: AlarmPanel) -> None:
        self._panel = panel
        self._alarms = []
        for name, alarm in bench.alarms.items():
            kind = bench.channels[alarm.channel].kind
            index = bench.index_of(alarm.channel)
            watched = alarm.channel, index, kind, alarm.band(kind), alarm.margin(kind)
            self._alarms.append((name, *watched, Persistence(alarm.delay)))

    def update(self, dt: float, values: Sequence[float]) -> None:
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
