"""One PID loop: simple-pid's core, with the anti-windup and derivative filter that it lacks."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import cast

from simple_pid import PID

from heatbench.bench import LEAST_POWER_FOR_LAG, Gains, Lamps, ScheduledGains

_WARMING_BOOST, _WITH_FEED_FORWARD = 3.0, 1.5
"""A cold filament gives next to no light for seconds. So the part of the proportional term that
exceeds the present light is added this many times more. A feed-forward does part of that work."""
_NOISE_BAND = 3.0
"""In standard deviations. An error within it gets no such boost."""
_CALMING_S = 0.7
_LARGE_PUSH = 0.2
_REST_IN_TI = 1.5


def terms_of(gains: Gains, least_filter_s: float = 0.0) -> tuple[float, ...]:
    """kp, ki, kd, the derivative's lag, and the low power: what a schedule interpolates."""
    ki = gains.kp / gains.ti if gains.ti else 0.0
    filter_s = max(gains.td / gains.derivative_filter, least_filter_s)
    return gains.kp, ki, gains.kp * gains.td, filter_s, gains.low_power


class Pid:
    """Never step it on NaN: simple-pid would return NaN from then on."""

    def __init__(
        self,
        gains: Gains,
        schedule: Sequence[ScheduledGains] = (),
        lamps: Lamps | None = None,
        noise: float = 0.0,
    ) -> None:
        """Without `lamps`, the gains' `low_power` has no effect. `noise` is the reading's."""
        self._noise_band = _NOISE_BAND * noise
        # No limits, since simple-pid would clamp the integral to them and let it wind up that far.
        self._core = PID(0.0, 0.0, 0.0, sample_time=None, time_fn=lambda: 0.0)
        self._lamps = lamps if lamps is not None and lamps.lag_varies else None
        self.use_gains(gains, schedule)
        self._last_reading = math.nan
        self._slope = self._rest_s = self._calm_error = 0.0
        self.has_feed_forward = False
        """With one, the integral rests after saturation, since it would only overshoot."""
        self.light = 0.0
        """How bright the filaments are, as a share of full power."""

    def use_gains(
        self, gains: Gains, schedule: Sequence[ScheduledGains] = (), least_filter_s: float = 0.0
    ) -> None:
        """`least_filter_s` smooths the derivative of a reading that moves in stairs."""
        self._exponents = gains.SLOWDOWN_EXPONENTS
        self._terms = terms_of(gains, least_filter_s)
        self._kp, self._ki, self._kd, self._filter_s, _ = self._terms
        self._core.Kp = self._kp_when_dark = self._kp
        self._temperatures = [each.at for each in schedule]
        self._scheduled = [terms_of(each, least_filter_s) for each in schedule]
        self._has_derivative = any(each.td for each in (gains, *schedule))
        self._gains_vary = bool(schedule) or self._lamps is not None

    def _adapt_gains(self, setpoint: float, error: float) -> None:
        """The integral is kept as a power, so new gains make no bump."""
        terms = self._scheduled_at(setpoint) if self._scheduled else self._terms
        kp, ki, self._kd, self._filter_s, low_power = terms
        kp_when_dark = 0.0
        if self._lamps is not None:
            boost = _WITH_FEED_FORWARD if self.has_feed_forward else _WARMING_BOOST
            push = kp * error
            # A plan's push to warm a cold filament must not light a zone that is still too hot.
            if self.has_feed_forward and self.light < LEAST_POWER_FOR_LAG:
                kp_when_dark = kp * (1 + boost)
            # A zone far below its setpoint gets a large power, which makes its filament quick.
            if (power := self.light + max(push, 0.0)) < low_power:
                slowdown = self._lamps.lag_at(power) / self._lamps.lag_at(low_power)
                kp, ki = kp / slowdown ** self._exponents[0], ki / slowdown ** self._exponents[1]
            if (lacking := push - self._noise_band * kp - self.light) > 0:
                kp *= 1 + boost * lacking / push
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
        """Keeps the slope up to date, also while the loop is not in charge. NaN is a gap."""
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
        """Carries on from `power`, without a bump.

        With `follows_step`, the error acts at once as far as that power does not cover it.
        """
        if self._gains_vary:
            self._adapt_gains(setpoint, setpoint - reading)
        offset = power - self._kp * (setpoint - reading) + self._kd * (self._slope - slope)
        if follows_step:
            offset = min(max(offset, min(power, 0.0)), power)
        self._core.set_auto_mode(False)
        # Without integral action, nothing would ever wear such an offset off again.
        self._core.set_auto_mode(True, last_output=offset if self._ki else 0.0)
        self._calm_error, self._rest_s = setpoint - reading, 0.0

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
        """The power, within `low` and `high`. Call `observe` first.

        `slope` is how fast the reading is meant to change, which the derivative must not resist.
        Lamps that are dark stay so until more than one noisy sample calls for heat: such flickers
        can only add heat, and would hold an idle specimen above its setpoint.
        """
        if self._gains_vary:
            self._adapt_gains(setpoint, setpoint - reading)
        core, error = self._core, setpoint - reading
        integral = core.components[1]
        derivative = self._kd * (slope - self._slope)
        wanted = self._kp * error + integral + derivative
        # Upwards, the integral stops where the power meets its limit. Downwards it also drains to
        # zero, so that a specimen which is too hot is not heated again before it has cooled.
        room = high - wanted if error > 0 else max(wanted - low, integral)
        if self.has_feed_forward and error > 0 and self._ki:
            is_saturated = room < 0 and self._kp * error > _LARGE_PUSH
            self._rest_s = _REST_IN_TI * self._kp / self._ki if is_saturated else self._rest_s - dt
            if self._rest_s > 0:  # what is left of a take-over still has to wear off
                room = min(room, max(-_LARGE_PUSH - integral, 0.0))
        self._calm_error += (error - self._calm_error) * dt / (_CALMING_S + dt)
        calm_power = self._kp_when_dark * self._calm_error + integral
        if is_dark and calm_power <= low and wanted < low + _LARGE_PUSH:
            is_flicker = error > 0 >= self._calm_error
            room, high = (0.0 if is_flicker else room), low
        area = abs(error) * dt
        core.Ki = self._ki if self._ki * area <= room else room / area if room > 0 else 0.0
        core.setpoint = setpoint
        power = derivative + cast(float, core(reading, dt))  # it gives None only when switched off
        return low if power < low else high if power > high else power
