"""Maps the columns of a log to the channels and the zone powers of a bench."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, Channel
from heatbench.core import (
    Flags,
    Floats,
    InputError,
    Kind,
    find_unit,
    match_names,
    option,
    suggest,
    units_of,
)
from heatbench.runs import Chunk, Log, Role, Series
from heatbench.sensors import Quality, parse_sensor


class Rows(NamedTuple):
    """Consecutive samples, each array indexed [row, channel] or [row, zone]."""

    time: Floats
    raw: Floats
    status: Flags
    power: Floats
    """The logged power as a share of full power, or NaN where the log has none."""
    chunk: Chunk


def how_to_map(name: str) -> str:
    """Returns the advice for a channel or zone that has no column in the log."""
    return f"Name one with {option('replay.columns', {name: 'COLUMN'})}."


class LogInputs:
    """A log as a bench's inputs. Raw signals pass through its calibrations, and values do not.

    `columns` maps a channel, or a zone for its power, to a column with another name.
    """

    def __init__(self, log: Log, bench: Bench, columns: Mapping[str, str] | None = None) -> None:
        self._log, self._mapped = log, dict(columns or {})
        self._by_name = {series.name: series for series in log.header.series}
        for name in self._mapped:
            if name not in bench.channels and name not in bench.zones:
                mend = suggest(name, [*bench.channels, *bench.zones])
                cause = f"the bench has no channel or zone {name!r}"
                raise InputError(cause, option("replay.columns"), mend)
        own = [*bench.channels, *map(Role.POWER.of, bench.zones)]
        self._matched = match_names(own, self._by_name)
        self._sources = {name: self._source(name, it) for name, it in bench.channels.items()}
        self._powers = {zone: self._column(zone, Role.POWER) for zone in bench.zones}
        self.missing = [name for name, series in self._sources.items() if series is None]
        self.zones_without_power = [z for z, series in self._powers.items() if series is None]
        channels = {name: self._as_logged(name, it) for name, it in bench.channels.items()}
        permissives = {
            n: it for n, it in bench.permissives.items() if it.channel not in self.missing
        }
        self.bench = bench.model_copy(update={"channels": channels, "permissives": permissives})
        """The bench with channels that accept these columns, and without the unlogged permissives.
        """

    def require(self, channel: str, why: str) -> None:
        """Raises `InputError` if the log has no column for this channel.

        `why` says what it is for.
        """
        if channel in self.missing:
            names = [s.name for s in self._log.header.series if s.role is Role.VALUE]
            mend = f"{how_to_map(channel)} {suggest(channel, names)}"
            raise InputError(f"there is no column for {channel}, {why}", self._log.place, mend)

    def _column(self, owner: str, role: Role) -> Series | None:
        if owner in self._mapped:
            return self._log.series(self._mapped[owner])
        return self._by_name.get(self._matched.get(role.of(owner), ""))

    def _source(self, name: str, channel: Channel) -> Series | None:
        series = self._column(name, Role.VALUE)
        raw = self._by_name.get(Role.RAW.of(series.name)) if series else None
        if raw and raw.role is Role.RAW and raw.unit == channel.sensor.signal_unit.symbol:
            return raw
        return series

    def _as_logged(self, name: str, channel: Channel) -> Channel:
        series = self._sources[name]
        if series is not None:
            if series.role is Role.RAW or self._is_in_signal_unit(series, channel):
                return channel
            self._check_unit(series, name, channel.kind)
        direct = parse_sensor({"type": "direct", "unit": units_of(channel.kind)[0].symbol})
        return channel.model_copy(update={"sensor": direct, "range": channel.valid_range})

    def _check_unit(self, series: Series, name: str, kind: Kind) -> None:
        if not series.unit and kind not in (Kind.TEMPERATURE, Kind.SWITCH):
            cause = f"the column {series.name!r} has no unit, and {name} needs a unit of {kind}"
            mend = "Put the unit in its heading, as in 'q1 [kW/m2]'."
            raise InputError(cause, self._log.place, mend)
        if series.unit and not find_unit(series.unit, kind):
            cause = f"the column {series.name!r} is in {series.unit}, but {name} needs {kind}"
            raise InputError(cause, self._log.place)

    @staticmethod
    def _is_in_signal_unit(series: Series, channel: Channel) -> bool:
        kind = channel.sensor.signal_unit.kind
        return kind is not channel.kind and find_unit(series.unit, kind) is not None

    def rows(self) -> Iterator[Rows]:
        """Yields the log in chunks.

        Of rows with the same time it keeps the first, since time must rise.
        """
        last_time = -np.inf
        for chunk in self._log.chunks():
            kept = np.diff(chunk.time, prepend=last_time) > 0
            last_time = chunk.time[-1]
            if not kept.any():
                continue
            chunk = Chunk(chunk.time[kept], {k: v[kept] for k, v in chunk.columns.items()})
            raw, status = zip(*(self._signal(name, chunk) for name in self._sources), strict=True)
            power = [self._power(zone, chunk) for zone in self._powers]
            stack = np.column_stack
            yield Rows(chunk.time, stack(raw), stack(status), stack(power), chunk)

    def _signal(self, name: str, chunk: Chunk) -> tuple[Floats, Flags]:
        series = self._sources[name]
        if series is not None and series.role is Role.RAW:
            status = self._by_name.get(Role.STATUS.of(series.owner))
            if status is None:
                raise InputError(f"{series.name} is logged without its status", self._log.place)
            return chunk.columns[series.name], chunk.columns[status.name]
        raw = np.full(len(chunk.time), np.nan)
        if series is not None:
            unit = self.bench.channels[name].sensor.signal_unit
            raw = unit.from_base(series.in_base_unit(chunk.columns[series.name], unit.kind))
        return raw, np.where(np.isnan(raw), Quality.STALE, Quality.GOOD).astype(np.uint8)

    def _power(self, zone: str, chunk: Chunk) -> Floats:
        series = self._powers[zone]
        if series is None:
            return np.full(len(chunk.time), np.nan)
        values = chunk.columns[series.name]
        if find_unit(series.unit, Kind.POWER):
            rated_w = self.bench.zones[zone].lamps.rated_power
            return series.in_base_unit(values, Kind.POWER) / rated_w
        self._check_unit(series, f"the power of {zone}", Kind.FRACTION)
        return series.in_base_unit(values, Kind.FRACTION)
