"""Measures how far each thermometer has moved over the last bursts, corrected for drift."""

from collections import deque
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench
from heatbench.core import TIME_SLACK_S, Floats, Kind
from heatbench.estimation import estimate_noise

WINDOW_S = 1.0
"""A level is the median of the readings over this time."""

_EARLY_ENERGY = 1 / 16
"""Up to this share of the energy so far, a change of a reading is taken as drift."""
_LEAST_RISE_K = 0.3
_SIGMAS = 4.0
_TICKS_FOR_NOISE = 400
_DRIFT_ERROR = 1 / 3


class _Level(NamedTuple):
    time: Floats
    value: Floats


class _Baseline(NamedTuple):
    """The state just before a burst."""

    energy: float
    level: _Level
    noise: Floats


def watched_thermometers(bench: Bench) -> list[str]:
    """Returns all thermometers in the specimen, since crossed wiring may warm any of them."""
    controls = bench.zone_thermometers
    return [
        name
        for name, channel in bench.channels.items()
        if name in controls or (channel.kind is Kind.TEMPERATURE and channel.is_in_specimen)
    ]


class RiseMeter:
    """Takes the readings tick by tick, in a run or from its log. It skips bad readings."""

    def __init__(self, count: int) -> None:
        self.renewals = np.zeros(count, int)
        self.latest = _Level(np.zeros(count), np.full(count, np.nan))
        """Each reading, and the time at which it changed.

        A slow input module repeats its last value.
        """
        self._window: deque[tuple[float, _Level]] = deque()
        self._history: deque[Floats] = deque(maxlen=_TICKS_FOR_NOISE)
        self._origin: _Level | None = None
        self._before_bursts: list[_Baseline] = []
        self._energy = 0.0

    def add(self, time: float, values: Floats, power: float) -> None:
        """Takes one tick's readings.

        `power` is the zone's power since the last tick, in any unit.
        """
        self._energy += power
        is_new = np.isfinite(values) & (values != self.latest.value)
        self.renewals += is_new
        self.latest = _Level(
            np.where(is_new, time, self.latest.time), np.where(is_new, values, self.latest.value)
        )
        while self._window and self._window[0][0] < time - WINDOW_S + TIME_SLACK_S:
            self._origin = self._origin or self._level()
            self._window.popleft()
        self._window.append((time, self.latest))
        self._history.append(self.latest.value)

    def begin_burst(self) -> None:
        """Stores the levels and the noise before a burst."""
        noise = np.array([self._noise_of(each) for each in np.array(self._history).T])
        self._before_bursts.append(_Baseline(self._energy, self._level(), noise))

    def latest_rises(self) -> Floats:
        """Returns the rises in K from single readings, with their noise and any mains hum."""
        return self._rises_to(self.latest)[0]

    def rises(self) -> tuple[Floats, Floats]:
        """Returns each rise in K, and the smallest rise that is significant against noise and
        drift.
        """
        return self._rises_to(self._level())

    def _rises_to(self, now: _Level) -> tuple[Floats, Floats]:
        early = _EARLY_ENERGY * self._energy
        _, before, noise = [each for each in self._before_bursts if each.energy <= early][-1]
        origin = self._origin or before
        reach = (now.time - before.time) / np.maximum(before.time - origin.time, WINDOW_S)
        drift = reach * np.nan_to_num(before.value - origin.value)
        noise = noise * np.sqrt(1 + reach + reach**2)  # of three levels, with their weights
        least = np.maximum(np.hypot(_SIGMAS * noise, _DRIFT_ERROR * drift), _LEAST_RISE_K)
        return now.value - before.value - drift, least

    def _level(self) -> _Level:
        return _Level(*np.median([level for _, level in self._window], axis=0))

    def _noise_of(self, readings: Floats) -> float:
        """Returns the standard deviation of the difference between two levels."""
        steps = np.diff(readings[np.isfinite(readings)])
        steps = steps[steps != 0]
        if not len(steps):
            return 0.0
        sigma = estimate_noise(steps - steps.mean(), 0, "median") / np.sqrt(2)
        samples = len(self._window) * len(steps) / len(readings)
        # A median of n samples has a variance of π/2n, and one sample has 1.
        return float(sigma * np.sqrt(2 * min(np.pi / (2 * samples), 1.0)))
