"""Reads the columns of a log for a wall method, in SI units and °C, without invalid readings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from heatbench.analysis.log_cleaning import FEWEST_READINGS, remove_readings, valid_readings
from heatbench.core import Bools, Floats, InputError, Kind, errors_at, option
from heatbench.estimation import estimate_noise, find_spikes
from heatbench.files.tables import TableOptions, fault_codes, split_label
from heatbench.runs import Log, Role, Series, Source, open_log


@dataclass(frozen=True, eq=False)
class Channel:
    """The valid readings of one column, at increasing times in s."""

    name: str
    time: Floats
    values: Floats

    @cached_property
    def step(self) -> float:
        """The median sample period, in s."""
        return float(np.median(np.diff(self.time)))

    @cached_property
    def noise(self) -> float:
        """The standard deviation of one reading, estimated from fourth differences."""
        return estimate_noise(self.values, 4, "trimmed")

    def turned(self, sign: float) -> Self:
        """Returns the channel with its values multiplied by `sign`."""
        return replace(self, values=sign * self.values)

    def on(self, grid: Floats, bridged: float = 0.0, smooth: bool = True) -> tuple[Floats, Bools]:
        """Resamples to an even grid, and marks the valid points. Gaps up to `bridged` s are valid.

        Frequent readings are averaged, which reduces their noise. With `smooth`, sparse readings
        are joined by a spline, because the corners of straight lines would cause pulses of flux.
        """
        dt, time, values = grid[1] - grid[0], self.time, self.values
        after = np.clip(np.searchsorted(time, grid), 1, len(time) - 1)
        gap = time[after] - time[after - 1]
        nearest = np.minimum(abs(time[after] - grid), abs(grid - time[after - 1]))
        inside = (grid >= time[0]) & (grid <= time[-1])
        known = (inside & (gap <= max(bridged, 2.5 * self.step))) | (nearest <= dt / 2)
        result = np.asarray(np.interp(grid, time, values))
        if self.step < 0.75 * dt:
            areas = np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2)
            low, high = (np.clip(grid + half, time[0], time[-1]) for half in (-dt / 2, dt / 2))
            below, above = np.interp([low, high], time, np.append(0.0, areas))
            np.divide(above - below, high - low, out=result, where=high - low > dt / 4)
        elif smooth and self.step > 1.5 * dt:
            close = inside & (gap <= 1.5 * self.step)
            result[close] = CubicSpline(time, values)(grid[close])
        return result, known


@dataclass(frozen=True, eq=False)
class WallLog:
    """The cleaned channels of a log. `place` names the file in messages."""

    place: str
    channels: Mapping[str, Channel]
    """The channels by their role, such as `inner` or `flux-outer`."""
    notes: tuple[str, ...]
    is_simulated: bool

    def pair(self, prefix: str = "") -> tuple[Channel | None, Channel | None]:
        """Returns the inner and the outer channel with a prefix such as `air-`, or None."""
        return self.channels.get(f"{prefix}inner"), self.channels.get(f"{prefix}outer")

    @property
    def surfaces(self) -> tuple[Channel, Channel]:
        """The temperatures of the inner and the outer surface."""
        return self.channels["inner"], self.channels["outer"]

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time, in s, at which both surfaces were measured."""
        inner, outer = self.surfaces
        return max(inner.time[0], outer.time[0]), min(inner.time[-1], outer.time[-1])


def read_log(
    path: Path | str,
    columns: Mapping[str, str | None],
    options: TableOptions | None,
    between: tuple[float, float],
    heated_only: bool = False,
) -> WallLog:
    """Reads the columns, which are given by role. `heated_only` omits the cooling after a run."""
    named = {role: name for role, name in columns.items() if name is not None}
    with open_log(path, options) as log:
        series = {role: _find(log, name, role) for role, name in named.items()}
        _refuse_twice(series, log.place)
        present = {each.name: each for each in log.header.series}
        extra = [Role.QUALITY.of(each.name) for each in series.values()]
        extra += ["state"] if "state" in present and present["state"].labels else []
        names = [*(each.name for each in series.values()), *filter(present.__contains__, extra)]
        time, data = log.read(*names)
        rows = (time >= between[0]) & (time <= between[1])
        if heated_only and "state" in extra and "cooling" in present["state"].labels:
            rows &= np.cumsum(data["state"] == present["state"].labels.index("cooling")) == 0
        if len(np.unique(time[rows])) < FEWEST_READINGS:
            cause = f"the log is too short: it has only {rows.sum()} rows"
            within = "" if rows.all() else " in the time that is evaluated"
            raise InputError(cause + within, log.place)
        notes = list(log.reading_notes)
        channels = {}
        for role, each in series.items():
            flagged = data.get(Role.QUALITY.of(each.name), np.zeros(len(time)))[rows] != 0
            values = np.where(flagged, np.nan, data[each.name][rows].astype(float))
            with errors_at(log.place):
                channels[role] = _channel(each, role, time[rows], values, notes)
        return WallLog(log.place, channels, tuple(notes), log.header.source is Source.SIMULATION)


def _option(role: str) -> str:
    return option(role.replace("-", "_"))


def _find(log: Log, name: str, role: str) -> Series:
    """Finds a column by its name, which may be followed by its unit as in the heading."""
    for wanted in (name, split_label(name).name):
        for series in log.header.series:
            if series.name == wanted:
                return series
    try:
        return log.series(name)
    except InputError as error:
        raise InputError(f"{error.cause} for {_option(role)}", error.place, error.mend) from None


def _refuse_twice(series: Mapping[str, Series], place: str) -> None:
    roles: dict[str, str] = {}
    for role, each in series.items():
        if (other := roles.setdefault(each.name, role)) != role:
            raise InputError(f"{_option(other)} and {_option(role)} both name {each.name!r}", place)


def _channel(series: Series, role: str, time: Floats, raw: Floats, notes: list[str]) -> Channel:
    name = series.name
    kind = Kind.FLUX if role.startswith(("flux", "sun")) else Kind.TEMPERATURE
    if not series.unit and kind is Kind.FLUX:
        notes.append(f"{name} has no unit, and is taken to be in W/m².")
    values = series.in_base_unit(raw, kind)
    time, values = valid_readings(name, time, values, fault_codes(raw), kind, notes)
    # Rows with the same time mark a step, and the last of them holds from then on.
    last_of_time = np.diff(time, append=math.inf) > 0
    channel = Channel(name, time[last_of_time], values[last_of_time])
    if len(channel.time) < FEWEST_READINGS:
        raise InputError(f"{name!r} has only {len(channel.time)} good readings")
    if len(channel.time) < 4 * FEWEST_READINGS:  # too few to tell a spike from the signal
        return channel
    spikes = find_spikes(channel.values, channel.noise, threshold="global", padding="nearest")
    return Channel(
        name, *remove_readings(name, channel.time, channel.values, spikes, "spikes", notes)
    )
