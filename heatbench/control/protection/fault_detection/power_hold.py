"""Limits a zone's power while its reading falls unexpectedly, since the reading may be false."""

from collections import deque

import numpy as np

from heatbench.bench import Bench, SpecimenState, Twin, specimen_of
from heatbench.control.loop import low_pass
from heatbench.control.protection.fault_detection.specimen_check import SpecimenCheck
from heatbench.core import Bools, Floats

_LEAST_FALL_K = 3.0
_HEADROOM_K = 50.0
_HEADROOM_FOR_S = 6.0
_STAYS_HELD_BELOW = 0.4
"""A hold that limits the power continues below this share of the expected heat."""
_TEST_POWER, _TEST_AFTER_S = 0.16, 2.0
"""A lower test power could not separate failed lamps from a dead band or a purge."""
_MEMORY_S = 1.5
_LOOK_BACK_S = 4.0
_LOOK_AHEAD_S = 2.0
_AGREES_WITHIN_K = 10.0
_ESTIMATE_ERROR = 0.02
_JOINED_ON_A_SHELL = 4
"""The look-back is simulated within one tick, so a shell takes this many steps as one."""


class PowerHold:
    """A power ceiling for a zone whose reading falls more than its power explains.

    The cause may be smoke, a purge or a loose sensor. The loop may then add only the power that
    would warm the specimen by 50 K. If the reading falls faster than the surface could cool with
    the lamps off, the loop may add nothing.
    """

    def __init__(self, check: SpecimenCheck) -> None:
        self._check = check
        zeros = np.zeros(len(check.observer.index))
        self._conductance = 1 / check.observer.rise_after(zeros + _HEADROOM_FOR_S)
        self._recent, self._power_before = zeros + np.nan, zeros
        self.is_holding: Bools = zeros > 0
        self.is_falling: Bools = zeros > 0
        self.too_fast_s: Floats = zeros
        """The time in the present hold for which the reading has fallen impossibly fast."""
        self.ceiling: Floats = zeros + 1
        self.limited_s: Floats = zeros
        """The time for which the present hold has kept the power below the loop's demand."""

    def step(self, dt: float, readings: Floats, power: Floats, follows_reading: Bools) -> None:
        """Updates each zone's `ceiling`. Only zones marked in `follows_reading` can be held."""
        test = self._check.test
        memory_s = _MEMORY_S + test["sample_period_s"]
        # The highest recent reading, so that a fall shows at once after a rise.
        self._recent = np.fmax(readings, low_pass(self._recent, readings, dt, memory_s))
        self.is_falling = self._recent - readings > _LEAST_FALL_K
        is_short = test["sudden_deficit"] > np.where(self.is_holding, 0.5, 1.0)
        is_failing = self.is_holding & (
            (np.maximum(test["deficit"], test["quick_deficit"]) > 1)
            | (test["measured"] < _STAYS_HELD_BELOW * test["expected"]) & (self.limited_s > 0)
        )
        was_holding = self.is_holding
        self.is_holding = follows_reading & (self.is_falling & is_short | is_failing)
        lagged = low_pass(self._power_before, power, dt, _LOOK_BACK_S)
        self._power_before = np.where(self.is_holding, self._power_before, lagged)
        if not (self.is_holding.any() or was_holding.any()):
            return
        conductance = self._conductance + self._check.observer.loss_slope
        headroom = _HEADROOM_K * conductance / test["gain"]
        is_too_fast = test["cooling"] > 1
        self.too_fast_s = (self.too_fast_s + dt * is_too_fast) * (self.limited_s > 0)
        ceiling = np.where(is_too_fast, self._power_before, self._power_before + headroom)
        is_due = (self.limited_s > _TEST_AFTER_S) & ~is_too_fast
        ceiling = np.maximum(ceiling, _TEST_POWER * is_due)
        is_limited = (power >= self.ceiling) & (self.ceiling < 1)
        self.limited_s = (self.limited_s + dt * is_limited) * self.is_holding
        self.ceiling = np.where(self.is_holding, ceiling, 1.0)


class TemperatureEstimate:
    """Estimates the temperature from the delivered heat, where a sensor is suspect.

    It starts from the state of the observer's twin a few seconds before the sensor became suspect.
    """

    def __init__(self, bench: Bench, check: SpecimenCheck) -> None:
        self._check, self._twin = check, Twin(check.observer.bench, darkens=False)
        self._joined = _JOINED_ON_A_SHELL if specimen_of(bench).body.is_shell else 1
        limits = [bench.limit_of(zone.sensor) for zone in bench.zones.values()]
        self.limits = np.array([np.inf if limit is None else limit for limit in limits])
        self._past: deque[tuple[SpecimenState, float, Floats, Floats]] = deque(
            maxlen=max(round(_LOOK_BACK_S / check.observer.period_s), 2)
        )
        self._dark = np.zeros(len(limits))
        self._gain = self._dark + 1
        self.is_suspect: Bools = self._dark > 0
        self.temperature: Floats = self._dark + np.nan
        self.nears_limit: Bools = self._dark > 0

    def step(self, dt: float, delivered: Floats, readings: Floats, suspects: Bools) -> None:
        """Advances the estimate. `delivered` is each zone's light, as a share of full power."""
        observer = self._check.observer
        self._past.append((observer.twin.state, dt, delivered, observer.light))
        is_new = suspects & ~self.is_suspect
        if not (is_new.any() or self.is_suspect.any()):
            return
        steps = [self._past[-1]]
        if not self.is_suspect.any():
            first, *steps = self._past
            self._twin.state = first[0]
        self._gain = np.where(is_new, self._check.test["gain"], self._gain)
        self.is_suspect = self.is_suspect | suspects
        before = self.temperature
        for start in range(0, len(steps), self._joined):
            _, steps_s, light, observed = zip(*steps[start : start + self._joined], strict=True)
            mean_light = np.mean(light, axis=0)
            expected = self._gain * observer.inputs.of_light(mean_light)
            heat = np.where(self.is_suspect, expected, np.maximum(observed, 0.0).mean(axis=0))
            observer.inputs.drive(self._twin, sum(steps_s), heat, mean_light)
        self.temperature = self._twin.true_values()[observer.index]
        self.is_suspect &= suspects | ~(readings > self.temperature - _AGREES_WITHIN_K)
        rising = np.where(is_new, 0.0, np.fmax(self.temperature - before, 0.0)) / dt
        error = _ESTIMATE_ERROR * np.abs(self.temperature)
        self.nears_limit = self.is_suspect & (
            self.temperature + error + _LOOK_AHEAD_S * rising > self.limits
        )

    def clear(self, zone: int) -> None:
        """Ends the estimate of a zone that has a working sensor again."""
        self.is_suspect[zone] = self.nears_limit[zone] = False
