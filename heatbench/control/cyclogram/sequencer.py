"""Steps through a programme, and gives each zone's present mode and setpoint."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from heatbench.control.cyclogram.programme import Mode, Profile, Programme, Ramp, Switching, Wait
from heatbench.core import TIME_SLACK_S, Floats

_WAIT_HALF_TIME_S = 1000.0
"""A wait has no known end. Its progress is 0.5 after this time, and never reaches 1."""


class ZoneView(Protocol):
    """The part of a zone that the sequencer uses."""

    temperature: float
    """The control reading, NaN while it is bad."""

    def present_value(self, mode: Mode) -> float:
        """Returns the value at which a ramp starts when the zone changes to `mode`."""


class _Path:
    """Setpoints of some zones, linear between rows."""

    def __init__(self, zones: Sequence[int], times: Sequence[float], rows: Floats) -> None:
        self.zones, self.duration = zones, times[-1]
        self._times, self._rows = times, rows
        steps = np.diff(times)[:, None]
        self._slopes = np.diff(rows, axis=0) / np.where(steps > 0, steps, 1.0)

    def at(self, elapsed: float) -> list[float]:
        """Returns the setpoints `elapsed` seconds after the start."""
        row = bisect_right(self._times, elapsed + TIME_SLACK_S) - 1
        values = self._rows[row]
        if row < len(self._slopes):
            values = values + self._slopes[row] * max(elapsed - self._times[row], 0.0)
        setpoints: list[float] = values.tolist()
        return setpoints


class Sequencer:
    """The position in a programme. A zone is at zero power until a segment commands it."""

    def __init__(
        self, programme: Programme, zones: Sequence[ZoneView], channels: Sequence[str]
    ) -> None:
        self.modes = [Mode.POWER] * len(zones)
        self.setpoints = [0.0] * len(zones)
        self.position = -1
        self.is_finished = False
        self.wait: Wait | None = None
        self._programme, self._zones = programme, zones
        self._channel_index = {name: index for index, name in enumerate(channels)}
        every_zone = range(len(zones))
        self._profiles = {
            index: _Path(every_zone, stage.times, np.array(stage.rows))
            for index, stage in enumerate(programme.stages)
            if isinstance(stage, Profile)
        }
        self._path = _Path((), (0.0,), np.empty((1, 0)))
        self._elapsed = 0.0
        self._true_since: float | None = None
        self._planned_before = programme.starts_at
        self._switchings: deque[Switching] = deque()

    @property
    def planned_time(self) -> float:
        """The time so far in seconds, without the part that could not be planned."""
        if self.position < 0:
            return self._planned_before
        return self._planned_before + min(self._elapsed, self._programme.planned[self.position])

    @property
    def place(self) -> float:
        """The segment's number, plus the progress in it from 0 to 1. It never decreases."""
        if self.position < 0 or self.is_finished:
            return float(self.position + 1)
        whole = self._elapsed + _WAIT_HALF_TIME_S if self.wait else self._path.duration
        return self.position + self._elapsed / whole

    @property
    def is_free_cooling(self) -> bool:
        """Whether the cyclogram allows a zone to be above its setpoint now."""
        if self.position < 0 or self.is_finished:
            return False
        stage = self._programme.stages[self._programme.order[self.position]]
        if isinstance(stage, Profile):
            return bisect_right(stage.free_cooling, self._elapsed + TIME_SLACK_S) % 2 == 1
        return stage.free_cooling

    @property
    def has_waited_too_long(self) -> bool:
        """Whether the present wait has reached its limit."""
        return self.wait is not None and self._elapsed >= self.wait.limit - TIME_SLACK_S

    def advance(self, dt: float, values: Floats) -> list[tuple[str, bool]]:
        """Advances by `dt` seconds, and returns the auxiliaries to switch. Waits test `values`."""
        switched = []
        self._elapsed += dt
        while not self.is_finished:
            if self.wait is not None:
                if not self._wait_is_over(self.wait, values):
                    break
                self._elapsed = 0.0
            else:
                for zone, value in zip(self._path.zones, self._path.at(self._elapsed), strict=True):
                    self.setpoints[zone] = value
                while self._switchings and self._switchings[0].time <= self._elapsed + TIME_SLACK_S:
                    switched.append(self._switchings.popleft()[1:])
                if self._elapsed < self._path.duration - TIME_SLACK_S:
                    break
                self._elapsed = max(self._elapsed - self._path.duration, 0.0)
            self._enter_next()
        return switched

    def skip_wait(self, values: Floats) -> None:
        """Continues as if the wait were over. Only a plan uses this."""
        self._elapsed = 0.0
        self._enter_next()
        self.advance(0.0, values)

    def _enter_next(self) -> None:
        self.wait, self._true_since = None, None
        if self.position + 1 == len(self._programme.order):
            self.is_finished, self._elapsed = True, math.inf
            return
        if self.position >= 0:
            self._planned_before += self._programme.planned[self.position]
        self.position += 1
        index = self._programme.order[self.position]
        stage = self._programme.stages[index]
        if isinstance(stage, Wait):
            self.wait = stage
            return
        self._switchings = deque(stage.switchings)
        if isinstance(stage, Profile):
            self._path, self.modes = self._profiles[index], list(stage.modes)
        else:
            self._path = self._ramp_path(stage)

    def _ramp_path(self, ramp: Ramp) -> _Path:
        zones = [self._programme.zones.index(name) for name in ramp.targets]
        starts = []
        for zone, target in zip(zones, ramp.targets.values(), strict=True):
            is_same, view = self.modes[zone] is target.mode, self._zones[zone]
            starts.append(self.setpoints[zone] if is_same else view.present_value(target.mode))
            self.modes[zone] = target.mode
        rows = np.array([starts, [target.value for target in ramp.targets.values()]])
        duration = ramp.duration
        if ramp.rate is not None:
            duration = float(np.abs(rows[1] - rows[0]).max()) / ramp.rate
        return _Path(zones, (0.0, duration), rows)

    def _wait_is_over(self, wait: Wait, values: Floats) -> bool:
        if not self._is_true(wait, values):
            self._true_since = None
            return False
        if self._true_since is None:
            self._true_since = self._elapsed
        return self._elapsed - self._true_since >= wait.lasting - TIME_SLACK_S

    def _is_true(self, wait: Wait, values: Floats) -> bool:
        """Returns whether the wait's condition is met. A bad reading is NaN, and never meets it."""
        readings = [float(values[self._channel_index[name]]) for name in wait.channels]
        readings = readings or [zone.temperature for zone in self._zones]
        above = -math.inf if wait.above is None else wait.above
        below = math.inf if wait.below is None else wait.below
        if not all(above < reading < below for reading in readings):
            return False
        return wait.within is None or all(
            abs(zone.temperature - setpoint) <= wait.within
            for zone, mode, setpoint in zip(self._zones, self.modes, self.setpoints, strict=True)
            if mode is Mode.TEMPERATURE
        )
