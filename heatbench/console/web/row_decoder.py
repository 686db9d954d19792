"""Decodes a row of a run, live or stored, into named values in display units."""

import math

from heatbench.bench import Bench
from heatbench.console.web.models import (
    ChannelValue,
    PermissiveStatus,
    RowValues,
    ZoneValues,
    rounded,
)
from heatbench.control import Programme, State
from heatbench.control.protection import PermissiveWatch
from heatbench.core import Flags, Floats, display_unit
from heatbench.runs import Header, Role

_ZONE_ROLES = (Role.SETPOINT, Role.TEMPERATURE, Role.POWER, Role.FLUX_SETPOINT, Role.FLUX)
_BEFORE_THE_END = (State.IDLE, State.ARMED, State.RUNNING, State.HELD)


class RowDecoder:
    """Decodes the rows of runs that have this header."""

    def __init__(self, header: Header, bench: Bench | None, programme: Programme | None) -> None:
        self._numeric = [series.name for series in header.numeric_series]
        self._coded = [(series.name, series.labels) for series in header.coded_series]
        self._channels = [
            (series.name, Role.QUALITY.of(series.name), Role.RAW.of(series.name))
            for series in header.series
            if series.role is Role.VALUE
        ]
        self._zones, self._bench = list(header.zones), bench
        self._planned_s = programme.planned_s if programme else math.nan
        channels = bench.channels.values() if bench else ()
        self._scales = [display_unit(channel.kind).scale for channel in channels]

    def read(self, numbers: Floats, codes: Flags) -> RowValues:
        """Decodes one row. The first of `numbers` is the time, in s."""
        values = dict(zip(self._numeric, rounded(numbers[1:]), strict=True))
        coded = zip(self._coded, codes.tolist(), strict=True)
        words = {name: labels[code] for (name, labels), code in coded}
        channels = {
            name: ChannelValue(
                values[name],
                words.get(quality) or ("missing" if math.isnan(values[name]) else "good"),
                values.get(raw),
            )
            for name, quality, raw in self._channels
        }
        zones = {
            zone: ZoneValues(
                words[Role.MODE.of(zone)], *(values.get(role.of(zone)) for role in _ZONE_ROLES)
            )
            for zone in self._zones
        }
        state, time, bench = words.get("state", "imported"), float(numbers[0]), self._bench
        if bench is None:
            return RowValues(time, state, None, None, None, False, {}, zones, channels, [])
        auxiliaries = {name: words[name] == "on" for name in bench.auxiliaries}
        readings = [values[name] * k for name, k in zip(bench.channels, self._scales, strict=True)]
        permissives = []
        for name in bench.permissives:
            watch = PermissiveWatch(name, bench)
            watch.is_lost(0.0, readings, auxiliaries)
            permissives.append(PermissiveStatus(name, watch.is_met, watch.explain()))
        reached = values["programme_time"]
        return RowValues(
            time=time,
            state=state,
            programme_time=reached,
            programme_place=values["programme_place"],
            time_left_s=max(self._planned_s - reached, 0.0) if state in _BEFORE_THE_END else None,
            contactor_is_closed=words["contactor"] == "closed",
            auxiliaries=auxiliaries,
            zones=zones,
            channels=channels,
            permissives=permissives,
        )
