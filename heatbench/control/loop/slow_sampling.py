"""Adapts a loop to an input module whose sample rate is lower than the loop's rate."""

import math
from typing import TypeVar

import numpy as np

from heatbench.bench import Bench, Gains, lag_response, specimen_response
from heatbench.core import TIME_SLACK_S, Floats

GainsT = TypeVar("GainsT", bound=Gains)

_FREQUENCIES = np.geomspace(1e-3, 1e3, 600)
SLOW_IN_TICKS = 1.5
"""A channel is slow if its sample period is longer than this many ticks."""


class SetpointAtSample:
    """Holds the setpoint from the moment at which the reading was taken.

    Compared with the present setpoint, an old reading would show an error that does not exist.
    """

    def __init__(self) -> None:
        self._reading = self._setpoint = math.nan
        self._age_s = 0.0

    def step(self, dt: float, period_s: float, reading: float, setpoint: float) -> float:
        """Returns the setpoint that belongs to `reading`, which is renewed every `period_s`."""
        self._age_s += dt
        if reading != self._reading or self._age_s > period_s + dt - TIME_SLACK_S:
            self._reading, self._setpoint, self._age_s = reading, setpoint, 0.0
        return self._setpoint

    def reset(self) -> None:
        """Makes the next step take the present setpoint."""
        self._reading = math.nan


def slow_period(bench: Bench, channel: str, found_s: float = 0.0) -> float:
    """Returns the longer of the stated and the measured sample period, or 0 if it is not slow."""
    stated_s = bench.channels[channel].sample_period or 0.0
    period_s = found_s if found_s > stated_s else stated_s
    return period_s if period_s * bench.rate > SLOW_IN_TICKS else 0.0


def sampling_delay(period_s: float, loop_period_s: float) -> float:
    """Returns the mean delay that sampling adds to a loop, in seconds.

    It is half a period for the hold, and a quarter more for a slow converter's own delay.
    """
    return loop_period_s / 2 + 0.75 * max(period_s - loop_period_s, 0.0)


def detuned(
    gains: GainsT, bench: Bench, zone: str, channel: str, period_s: float, at: tuple[float, ...]
) -> GainsT:
    """Scales gains from the channel's stated sample period to the longer `period_s`.

    kp follows the loop's ultimate gain, and ti its ultimate period (Ziegler and Nichols, Optimum
    Settings for Automatic Controllers, 1942). The most cautious result over the temperatures `at`,
    in °C, is used. For a flux loop `at` is empty.
    """
    sensor, described, loop_s = bench.channels[channel], bench.zones[zone], 1 / bench.rate
    lamps, s = described.lamps, 1j * _FREQUENCIES
    lags = lag_response(sensor.lag, _FREQUENCIES) * lag_response(lamps.filament_lag, _FREQUENCIES)
    lags *= 1 + gains.td * s / (1 + gains.td / gains.derivative_filter * s)
    responses = [lags]
    if at and bench.specimen:
        responses = [
            lags * specimen_response(inert, zone, each, _FREQUENCIES)
            for each in at
            for inert in bench.inert_states(each)
        ]
    elif at:  # a thin plate is the worst case
        responses = [lags / s]
    dead_time_s, weaker, slower = described.regulator.likely_dead_time, 1.0, 1.0
    for response in responses:
        (stated_size, stated_frequency), (size, frequency) = (
            _ultimate(np.abs(response), np.unwrap(np.angle(response)) - _FREQUENCIES * delay_s)
            for delay_s in (
                dead_time_s + sampling_delay(each, loop_s)
                for each in (sensor.sample_period or loop_s, period_s)
            )
        )
        weaker, slower = max(weaker, size / stated_size), max(slower, stated_frequency / frequency)
    kp, ti, low_power = gains.kp / weaker, gains.ti * slower, gains.low_power / slower
    return gains.model_copy(update={"kp": kp, "ti": ti, "low_power": low_power})


def _ultimate(size: Floats, phase: Floats) -> tuple[float, float]:
    """Returns the magnitude of a response where its phase reaches −180°, and that frequency."""
    index = int(np.argmax(phase <= -np.pi)) or -1
    return float(size[index]), float(_FREQUENCIES[index])
