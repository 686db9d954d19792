"""The plant for loop design: the frequency responses from the zones' powers to their readings."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from heatbench.bench import Bench, Mismatch, step_responses
from heatbench.core import Floats

_FREQUENCIES = 240
_DECADES = 4.0
_RESPONSE_IN_DELAYS = 50
_MOST_STEPS = 3000
_SUBSTEPS = 3


def frequencies_for(period: float, slowest_s: float = 0.0) -> Floats:
    """Returns frequencies in rad/s, up to the Nyquist frequency of a loop with this period."""
    top = np.pi / period
    bottom = min(top / 10**_DECADES, 0.05 / slowest_s if slowest_s else np.inf)
    return np.geomspace(bottom, top, _FREQUENCIES)


@dataclass(frozen=True, eq=False)
class Plant:
    """A linear model of all zones, in K per share of full power. Times are in seconds."""

    period: float
    """The period of the control loop."""
    frequencies: Floats
    response: NDArray[np.complex128]
    """Indexed [frequency, sensor's zone, heating zone]."""
    step_time: Floats
    step: Floats
    """The rises after a step of full power, indexed like `response` but by `step_time`."""
    noise: Floats
    """The standard deviation of each zone's reading."""
    is_fitted: bool = False
    """A fitted plant gets no derivative action, because its shortest lags are uncertain."""
    sample_period: float = 0.0
    """The sample period of the readings, if it is longer than the loop's period."""

    @property
    def coupling(self) -> Floats:
        """Each sensor's final rise over that of the heated zone's, indexed like `step[-1]`."""
        coupling: Floats = self.step[-1] / np.diag(self.step[-1])
        return coupling

    @classmethod
    def of_twin(cls, bench: Bench, temperature: float, mismatch: Mismatch | None = None) -> Self:
        """Linearises the twin at a uniform temperature in °C, with the lamps' lag at full power."""
        period, specimen = 1 / bench.rate, bench.specimen
        sensors = [bench.channels[zone.sensor] for zone in bench.zones.values()]
        delay = max(
            sensor.lag
            + zone.lamps.filament_lag
            + zone.regulator.dead_time
            + (specimen.crossing_time(name, specimen.depth_of(sensor)) / 4 if specimen else 0)
            for sensor, (name, zone) in zip(sensors, bench.zones.items(), strict=True)
        )
        length = _RESPONSE_IN_DELAYS * (delay + period)
        dt = max(period, length / _MOST_STEPS)
        responses = step_responses(bench, temperature, dt, round(length / dt), _SUBSTEPS, mismatch)
        step = responses[:, bench.sensor_indices]
        time = np.linspace(dt, dt * len(step), len(step))
        frequencies = frequencies_for(dt, length)
        noise = np.array([sensor.noise for sensor in sensors])
        return cls(period, frequencies, _transform(time, step, frequencies), time, step, noise)

    @classmethod
    def of_one_fit(
        cls, period: float, frequencies: Floats, response: NDArray[np.complex128], noise: float
    ) -> Self:
        """Returns the plant of one fitted zone, without a step response."""
        no_step = np.empty(0), np.empty((0, 1, 1))
        return cls(period, frequencies, response[:, None, None], *no_step, np.array([noise]), True)


def _transform(time: Floats, step: Floats, frequencies: Floats) -> NDArray[np.complex128]:
    """Returns the frequency response of a step response, extended by an exponential tail."""
    rises = np.diff(step, axis=0, prepend=0)
    span = len(step) // 5
    last, before = rises[-1], rises[-1 - span]
    is_slowing = (last > 0) & (before > last)
    ratio = np.where(is_slowing, last / np.where(is_slowing, before, 1), 1.0) ** (1 / span)
    delays = np.exp(-1j * np.outer(frequencies, time))
    fading = ratio * delays[:, :1, None]
    tail = delays[:, -1:, None] * last * fading / (1 - fading)
    response: NDArray[np.complex128] = np.tensordot(delays, rises, axes=1) + tail
    return response
