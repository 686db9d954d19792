"""One PID loop: simple-pid's core, plus anti-windup, bumpless transfer and a derivative filter."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import cast

from simple_pid import PID

from heatbench.bench import LEAST_POWER_FOR_LAG, Gains, Lamps, ScheduledGains
from heatbench.core import Values

_WARMING_BOOST, _WITH_FEED_FORWARD = 3.0, 1.5
"""Extra gain on the part of the proportional term that exceeds the present light.

A cold filament gives almost no light for seconds. A feed-forward does part of this work.
"""
_NOISE_BAND = 3.0
"""An error within this many standard deviations of the noise gets no such boost."""
_ERROR_FILTER_S = 0.7
_LARGE_P_TERM = 0.2
_PAUSE_IN_TI = 1.5


def low_pass(value: Values, target: Values, dt: float, lag_s: Values | float) -> Values:
    """Returns the output of a first-order lag after `dt` seconds, by the backward Euler method."""
    return value + (target - value) * dt / (lag_s + dt)


def terms_of(gains: Gains, least_filter_s: float = 0.0) -> tuple[float, ...]:
    """Returns what a gain schedule interpolates: kp, ki, kd, the derivative's lag and low power."""
    ki = gains.kp / gains.ti if gains.ti else 0.0
    filter_s = max(gains.td / gains.derivative_filter, least_filter_s)
    return gains.kp, ki, gains.kp * gains.td, filter_s, gains.low_power


class Pid:
    """A PID controller with a gain schedule. Its output is a share of full power.

    Never step it on NaN, because simple-pid would return NaN from then on.
    """

    def __init__(
        self,
        gains: Gains,
        schedule: Sequence[ScheduledGains] = (),
        lamps: Lamps | None = None,
        noise: float = 0.0,
    ) -> None:
        """`noise` is the reading's standard deviation.

        `low_power` has no effect without `lamps`.
        """
        self._noise_band = _NOISE_BAND * noise
        # No limits, since simple-pid would clamp the integral to them and let it wind up that far.
        self._core = PID(0.0, 0.0, 0.0, sample_time=None, time_fn=lambda: 0.0)
        self._lamps = lamps if lamps is not None and lamps.lag_varies else None
        self.use_gains(gains, schedule)
        self._last_reading = math.nan
        self._slope = self._pause_s = self._filtered_error = 0.0
        self.has_feed_forward = False
        """If true, the integral pauses after saturation, since it would cause an overshoot."""
        self.light = 0.0
        """How bright the filaments are, as a share of full power."""

    def use_gains(
        self, gains: Gains, schedule: Sequence[ScheduledGains] = (), least_filter_s: float = 0.0
    ) -> None:
        """Sets new gains. `least_filter_s` smooths the derivative of a slowly sampled reading."""
        self._exponents = gains.SLOWDOWN_EXPONENTS
        self._terms = terms_of(gains, least_filter_s)
        self._kp, self._ki, self._kd, self._filter_s, _ = self._terms
        self._core.Kp = self._kp_when_dark = self._kp
        self._temperatures = [each.at for each in schedule]
        self._scheduled = [terms_of(each, least_filter_s) for each in schedule]
        self._has_derivative = any(each.td for each in (gains, *schedule))
        self._gains_vary = bool(schedule) or self._lamps is not None

    def _adapt_gains(self, setpoint: float, error: float) -> None:
        """Applies the schedule and the filament's lag.

        The integral is a power, so it is bumpless.
        """
        terms = self._scheduled_at(setpoint) if self._scheduled else self._terms
        kp, ki, self._kd, self._filter_s, low_power = terms
        kp_when_dark = 0.0
        if self._lamps is not None:
            boost = _WITH_FEED_FORWARD if self.has_feed_forward else _WARMING_BOOST
            p_term = kp * error
            # The feed-forward's preheating of a filament must not light a zone that is too hot.
            if self.has_feed_forward and self.light < LEAST_POWER_FOR_LAG:
                kp_when_dark = kp * (1 + boost)
            # A zone far below its setpoint gets a large power, which makes its filament quick.
            if (power := self.light + max(p_term, 0.0)) < low_power:
                slowdown = self._lamps.lag_at(power) / self._lamps.lag_at(low_power)
                kp, ki = kp / slowdown ** self._exponents[0], ki / slowdown ** self._exponents[1]
            if (shortfall := p_term - self._noise_band * kp - self.light) > 0:
                kp *= 1 + boost * shortfall / p_term
        self._core.Kp = self._kp = kp
        self._ki, self._kp_when_dark = ki, kp_when_dark or kp

    def _scheduled_at(self, setpoint: float) -> tuple[float, ...]:
        past = bisect_right(self._temperatures, setpoint)
        below, above = max(past - 1, 0), min(past, len(self._temperatures) - 1)
        span = self._temperatures[above] - self._temperatures[below]
        share = (setpoint - self._temperatures[below]) / span if span else 0.0
        pairs = zip(self._scheduled[below], self._scheduled[above], strict=True)
        return tuple(a + share * (b - a) for a, b in pairs)

    def observe(self, dt: float, reading: float) -> None:
        """Updates the reading's slope, also while the loop is not in control. NaN is skipped."""
        if self._has_derivative:
            change = reading - self._last_reading
            if not math.isnan(change):
                self._slope += (change - self._slope * dt) / (self._filter_s + dt)
            self._last_reading = reading

    def take_over(
        self,
        power: float,
        setpoint: float,
        reading: float,
        slope: float = 0.0,
        follows_step: bool = False,
    ) -> None:
        """Makes a bumpless transfer: sets the integral so that the output continues from `power`.

        With `follows_step`, the error acts at once as far as that power does not cover it.
        """
        if self._gains_vary:
            self._adapt_gains(setpoint, setpoint - reading)
        offset = power - self._kp * (setpoint - reading) + self._kd * (self._slope - slope)
        if follows_step:
            offset = min(max(offset, min(power, 0.0)), power)
        self._core.set_auto_mode(False)
        # Without integral action, such an offset would never decay.
        self._core.set_auto_mode(True, last_output=offset if self._ki else 0.0)
        self._filtered_error, self._pause_s = setpoint - reading, 0.0

    def step(
        self,
        dt: float,
        setpoint: float,
        reading: float,
        low: float,
        high: float,
        slope: float = 0.0,
        is_dark: bool = False,
    ) -> float:
        """Returns the power, between `low` and `high`. Call `observe` first.

        `slope` is the planned rate of the reading, which the derivative must not oppose. If the
        lamps are off (`is_dark`), one noisy sample does not switch them on. Such flicker can only
        add heat, and would keep an idle specimen above its setpoint.
        """
        if self._gains_vary:
            self._adapt_gains(setpoint, setpoint - reading)
        core, error = self._core, setpoint - reading
        integral = core.components[1]
        derivative = self._kd * (slope - self._slope)
        output = self._kp * error + integral + derivative
        # Anti-windup. Upwards, the integral stops when the power saturates. Downwards it may fall
        # to zero, so that a specimen which is too hot is not heated again before it has cooled.
        headroom = high - output if error > 0 else max(output - low, integral)
        if self.has_feed_forward and error > 0 and self._ki:
            is_saturated = headroom < 0 and self._kp * error > _LARGE_P_TERM
            self._pause_s = (
                _PAUSE_IN_TI * self._kp / self._ki if is_saturated else self._pause_s - dt
            )
            if self._pause_s > 0:  # the offset from a bumpless transfer must still decay
                headroom = min(headroom, max(-_LARGE_P_TERM - integral, 0.0))
        self._filtered_error = low_pass(self._filtered_error, error, dt, _ERROR_FILTER_S)
        filtered_power = self._kp_when_dark * self._filtered_error + integral
        if is_dark and filtered_power <= low and output < low + _LARGE_P_TERM:
            is_flicker = error > 0 >= self._filtered_error
            headroom, high = (0.0 if is_flicker else headroom), low
        area = abs(error) * dt
        core.Ki = (
            self._ki if self._ki * area <= headroom else headroom / area if headroom > 0 else 0.0
        )
        core.setpoint = setpoint
        power = derivative + cast(float, core(reading, dt))  # it gives None only when switched off
        return low if power < low else high if power > high else power
