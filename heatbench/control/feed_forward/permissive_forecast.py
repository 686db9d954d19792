"""Checks the permissives on the twin: which would block the start, and which would trip the run."""

from collections.abc import Mapping

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Programme
from heatbench.control.protection import PermissiveWatch
from heatbench.core import Floats, Kind
from heatbench.messages import message


class PermissiveForecast:
    """Reports each permissive once. One that blocks the start is then assumed to be corrected."""

    def __init__(self, bench: Bench, programme: Programme, values: Floats) -> None:
        """`values` are the twin's before the start."""
        self.blocking: list[str] = []
        self.tripping: list[str] = []
        self._bench, self._bank = bench, bench.channel_bank()
        self._initial = {name: each.initially for name, each in bench.auxiliaries.items()}
        channels = enumerate(bench.channels.values())
        self._followers = [(index, it.follows) for index, it in channels if it.follows is not None]
        watches = [PermissiveWatch(name, bench) for name in bench.permissives]
        self._watches = [
            watch
            for watch in watches
            if self._lets_start(watch, values)
            and watch.trips
            and self._may_change(watch, programme)
        ]

    def watch(self, time: float, dt: float, values: Floats, switched: Mapping[str, bool]) -> None:
        """Checks one step of the twin. `switched` holds the auxiliaries switched so far."""
        if not self._watches:
            return
        auxiliaries = {**self._initial, **switched}
        readings = self._readings(values, auxiliaries)
        for watch in [each for each in self._watches if each.is_lost(dt, readings, auxiliaries)]:
            self._watches.remove(watch)
            trip, auxiliary = {"time_s": time, "cause": watch.explain()}, self._followed_by(watch)
            if auxiliary is not None and auxiliary in switched:
                state = "on" if switched[auxiliary] else "off"
                warning = message("switching_would_trip", **trip, auxiliary=auxiliary, state=state)
            else:
                warning = message("permissive_would_trip", **trip)
            self.tripping.append(warning)

    def _lets_start(self, watch: PermissiveWatch, values: Floats) -> bool:
        """Returns whether a permissive is met, if necessary after an auxiliary is switched."""
        if self._is_met(watch, values, self._initial):
            return True
        cause, auxiliary = watch.explain(), self._followed_by(watch)
        if auxiliary is not None:
            corrected = self._initial | {auxiliary: not self._initial[auxiliary]}
            if self._is_met(watch, values, corrected):
                self._initial, state = corrected, "on" if corrected[auxiliary] else "off"
                self.blocking.append(
                    message(
                        "permissive_needs_auxiliary", auxiliary=auxiliary, state=state, cause=cause
                    )
                )
                return True
        self.blocking.append(message("permissive_would_bar_start", cause=cause))
        return False

    def _is_met(self, watch: PermissiveWatch, values: Floats, states: Mapping[str, bool]) -> bool:
        watch.is_lost(0.0, self._readings(values, states), states)
        return watch.is_met

    def _may_change(self, watch: PermissiveWatch, programme: Programme) -> bool:
        permissive = self._bench.permissives[watch.name]
        channel = self._bench.channels[permissive.channel]
        is_heated = channel.is_in_specimen or channel.kind is Kind.FLUX or bool(channel.expansion)
        depends_on = {channel.follows, permissive.with_auxiliary}
        return is_heated or not depends_on.isdisjoint(programme.switched_auxiliaries)

    def _followed_by(self, watch: PermissiveWatch) -> str | None:
        return self._bench.channels[self._bench.permissives[watch.name].channel].follows

    def _readings(self, values: Floats, auxiliaries: Mapping[str, bool]) -> list[float]:
        """Returns the values, with NaN where one is outside its channel's range, as in a run."""
        values = values.copy()
        for index, auxiliary in self._followers:
            values[index] *= auxiliaries[auxiliary]
        quality = self._bank.convert(self._bank.signals(values), np.zeros(len(values), np.uint8))[1]
        readings: list[float] = np.where(quality, np.nan, values).tolist()
        return readings
