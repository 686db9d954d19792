"""Encodes ticks and events as JSON, in display units."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from heatbench import __version__
from heatbench.bench import Bench
from heatbench.control import Programme, Tick
from heatbench.core import display_unit
from heatbench.messages import coded
from heatbench.runs import Command, Event
from heatbench.sensors import Quality

_QUALITIES = [quality.label for quality in Quality]


@dataclass
class PublishedRun:
    """The run whose telemetry is published, and its latest tick."""

    source: str | None = None
    title: str | None = None
    programme: Programme | None = None
    submit: Callable[[Command], None] | None = None
    last_run: Mapping[str, object] | None = None
    tick: Tick | None = None
    first_cause: Event | None = None

    @property
    def summary(self) -> dict[str, object]:
        """The run's source, title, state and first cause, as JSON keys."""
        cause = self.first_cause
        return {
            "source": self.source,
            "title": self.title,
            "state": self.tick.state if self.tick else "starting",
            "cause": cause.text if cause else None,
            **coded(cause.text if cause else None, "cause_"),
            "tripped_at_s": _seconds(cause.time) if cause and cause.kind == "trip" else None,
        }


class Payloads:
    """Encodes the messages of one bench. In each method, `at` is the Unix time in s."""

    def __init__(self, bench: Bench, name: str) -> None:
        self._bench, self._name = bench, name
        units = [display_unit(channel.kind) for channel in bench.channels.values()]
        self._scales = np.array([unit.scale for unit in units])
        self._channels = [
            f'{_json(name)}:{{"unit":{_json(unit.symbol)},"value":'
            for name, unit in zip(bench.channels, units, strict=True)
        ]
        self._zones = list(map(_json, bench.zones))

    def state(self, at: float, run: PublishedRun, more: Mapping[str, object]) -> bytes:
        """Returns the payload of the topic `state`."""
        tick, programme = run.tick, run.programme
        is_heating = bool(tick and tick.outputs.contactor)
        left_s = None
        if tick and programme and is_heating:
            left_s = _seconds(max(programme.planned_s - tick.programme_time, 0.0))
        switches = map(bool, tick.outputs.auxiliaries) if tick else ()
        alarms = [
            {"name": name, "text": text, "active": is_active, "acknowledged": is_acknowledged}
            | coded(text)
            for name, text, is_active, is_acknowledged in (tick.alarms if tick else ())
        ]
        content = {
            **self._head(at, run, tick.time if tick else math.nan),
            **run.summary,
            "planned_s": _seconds(programme.planned_s) if programme else None,
            "left_s": left_s,
            "open_ended": bool(programme and programme.is_open_ended),
            "contactor": is_heating,
            "auxiliaries": dict(zip(self._bench.auxiliaries, switches, strict=False)),
            "alarms": alarms,
            "last_run": run.last_run,
            **more,
            "software": f"heatbench {__version__}",
        }
        return _encoded(_json(content))

    def event(self, at: float, run: PublishedRun, number: int, event: Event) -> bytes:
        """Returns the payload of the topic `events`."""
        fields = {"number": number, "kind": event.kind, "text": event.text, "owner": event.owner}
        return _encoded(_json(self._head(at, run, event.time) | fields | coded(event.text)))

    def readings(self, at: float, run: PublishedRun, tick: Tick) -> bytes:
        """Returns the payload of `readings`.

        It is built in pieces, since json.dumps holds the GIL.
        """
        head = self._head(at, run, tick.time)
        head |= {"state": tick.state, "programme_time_s": _seconds(tick.programme_time)}
        values = (tick.readings.values / self._scales).tolist()
        channels = [
            f'{start}{_number(value)},"quality":"{_QUALITIES[quality]}"}}'
            for start, value, quality in zip(
                self._channels, values, tick.readings.quality.tolist(), strict=True
            )
        ]
        zones = [
            f'{name}:{{"mode":"{it.mode}","setpoint_c":{_number(it.setpoint)},'
            f'"temperature_c":{_number(it.temperature)},"power_percent":{_number(100 * it.power)},'
            f'"flux_setpoint_kw_m2":{_number(it.flux_setpoint / 1e3)},'
            f'"flux_kw_m2":{_number(it.flux / 1e3)}}}'
            for name, it in zip(self._zones, tick.zones, strict=True)
        ]
        body = f'"zones":{{{",".join(zones)}}},"channels":{{{",".join(channels)}}}'
        return _encoded(f"{_json(head)[:-1]},{body}}}")

    def _head(self, at: float, run: PublishedRun, time: float) -> dict[str, object]:
        return {
            "bench": self._name,
            "source": run.source,
            "at": datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds"),
            "time_s": _seconds(time),
        }


def _seconds(time: float) -> float | None:
    return round(time, 6) if math.isfinite(time) else None


def _number(value: float) -> str:
    return f"{value:.7g}" if math.isfinite(value) else "null"


def _json(content: object) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # a file's name may hold what is not Unicode
