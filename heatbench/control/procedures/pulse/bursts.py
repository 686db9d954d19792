"""The bursts of a wiring pulse. Each is sized from the thermometers' response to the one before.

An insulating tile warms by tens of kelvins before a lagging sensor or a slow input module shows it.
The first burst is therefore too weak to warm anything, and each waits for the last one's response.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np

from heatbench.bench import LONGEST_SAMPLE_PERIOD_S, Bench
from heatbench.control.cyclogram import Mode, Programme, Pulse, Sequencer, ZoneView
from heatbench.control.procedures.pulse.rise_meter import WINDOW_S, RiseMeter, watched_thermometers
from heatbench.core import TIME_SLACK_S, Floats

_BASELINE_S, _LONGEST_BASELINE_S = 4.0, 20.0
_BASELINE_READINGS = 6
_FIRST_POWER_SHARE = 1 / 16
SHORTEST_BURST_S = 0.2
SLOWEST_GROWTH = 1.4
_PROGRESS, _GROWTH = (0.1, 0.3, 0.6), (3.0, 2.0, SLOWEST_GROWTH)
"""The next burst's energy over the last one's, by the share of the rise that has been reached.

It is small near the end, since the light of a cold filament grows much faster than its energy.
"""
_WITHOUT_RESPONSE = 2.0
"""Other thermometers may move by this many times the rise while the zone's own do not."""
_CUT_AT = 4.0
"""A burst is cut at this many times the rise, which is above the mains hum of a thermocouple."""
_AFTERGLOW_S = 1.0
_LONGEST_SETTLING_S = 20.0


def longest_duration(bench: Bench, pulse: Pulse) -> float:
    """Returns the longest time of the whole test in seconds, for the slowest input modules."""
    zone, tick_s = bench.zones[pulse.zone], 1 / bench.rate
    first_s = SHORTEST_BURST_S * _FIRST_POWER_SHARE
    bursts = 2 + max(math.log(pulse.seconds / first_s, SLOWEST_GROWTH), 0)
    pause_s = settling_time(bench, pulse.zone) + LONGEST_SAMPLE_PERIOD_S + WINDOW_S
    pause_s += pulse.power / zone.slew + 5 * tick_s
    lit_s = pulse.seconds * (1 + SLOWEST_GROWTH / (SLOWEST_GROWTH - 1))
    return math.ceil(_LONGEST_BASELINE_S + bursts * pause_s + lit_s)


def settling_time(bench: Bench, name: str) -> float:
    """Returns the seconds from the end of a burst until its heat reaches the zone's sensors."""
    zone, specimen = bench.zones[name], bench.specimen
    lag_s = max(
        channel.lag
        + (specimen.crossing_time(name, specimen.depth_of(channel)) / 2 if specimen else 0.0)
        for channel in map(bench.channels.__getitem__, zone.thermometers)
    )
    return zone.regulator.likely_dead_time + _AFTERGLOW_S + min(lag_s, _LONGEST_SETTLING_S)


class PulseSequencer(Sequencer):
    """Runs a programme with a `pulse`. Its only segment is as long as the pulse may take."""

    def __init__(
        self, programme: Programme, pulse: Pulse, zones: Sequence[ZoneView], bench: Bench
    ) -> None:
        super().__init__(programme, zones, list(bench.channels))
        self._pulse, self._number = pulse, programme.zones.index(pulse.zone)
        names = watched_thermometers(bench)
        self._indices = [bench.index_of(name) for name in names]
        self._is_control = np.array([name in bench.zone_thermometers for name in names])
        self._is_own = np.isin(names, bench.zones[pulse.zone].thermometers)
        periods = (bench.channels[name].sample_period for name in names)
        self._longest_age_s = np.array([each or LONGEST_SAMPLE_PERIOD_S for each in periods])
        self._settling_s = settling_time(bench, pulse.zone)
        self._shortest_s = max(SHORTEST_BURST_S, 1 / bench.rate)
        self._meter, self._time = RiseMeter(len(names)), 0.0
        self._powers = self._bursts()

    def advance(self, dt: float, values: Floats) -> list[tuple[str, bool]]:
        """Takes this tick's readings, and sets the power of the pulsed zone."""
        super().advance(dt, values)
        self._time += dt
        self._meter.add(self._time, values[self._indices], self._present_power)
        power = next(self._powers, None)
        self.setpoints[self._number] = power or 0.0
        self.is_finished |= power is None
        return []

    @property
    def _present_power(self) -> float:
        return self._zones[self._number].present_value(Mode.POWER)

    def _bursts(self) -> Generator[float, None, None]:
        """Yields the zone's power at each tick."""
        pulse, meter = self._pulse, self._meter
        yield from self._rest(_BASELINE_S)
        while (
            self._time < _LONGEST_BASELINE_S
            and (meter.renewals[self._is_control] < _BASELINE_READINGS).any()
        ):
            yield 0.0
        # The power grows first, through any dead band of the regulator, and then the length.
        dose_s = _FIRST_POWER_SHARE * SHORTEST_BURST_S
        while True:
            seconds = min(max(dose_s, self._shortest_s), pulse.seconds)
            was_cut = yield from self._burst(pulse.power * min(dose_s / seconds, 1.0), seconds)
            yield from self._pause()
            progress = self._progress(was_cut)
            if progress >= 1 or dose_s >= pulse.seconds:
                return
            dose_s *= float(np.interp(progress, _PROGRESS, _GROWTH))

    def _progress(self, was_cut: bool) -> float:
        """Returns the largest rise as a share of the required one, which grows with the noise."""
        rises, least = self._meter.rises()
        sizes, rise = np.abs(rises), self._pulse.rise
        enough = np.clip(least, rise, _CUT_AT * rise)
        if was_cut:  # a longer burst would be cut as well
            enough = least
        elif not (sizes > least)[self._is_own].all():
            enough = np.minimum(_WITHOUT_RESPONSE * enough, _CUT_AT * rise)
        return float(np.fmax.reduce(sizes / enough, initial=0.0))

    def _burst(self, power: float, seconds: float) -> Generator[float, None, bool]:
        """Yields one burst, and returns whether a thermometer cut it short."""
        self._meter.begin_burst()
        end = self._time + seconds - TIME_SLACK_S
        while self._time < end:
            yield power
            if (np.abs(self._meter.latest_rises()) > _CUT_AT * self._pulse.rise).any():
                return True
        return False

    def _pause(self) -> Generator[float, None, None]:
        """Yields zero power until enough readings have been taken after the heat has arrived."""
        while self._present_power > 0:
            yield 0.0
        yield from self._rest(self._settling_s)
        settled_at = self._time
        while (
            self._is_control
            & (self._meter.latest.time < settled_at)
            & (self._time < settled_at + self._longest_age_s)
        ).any():
            yield 0.0
        yield from self._rest(WINDOW_S)

    def _rest(self, seconds: float) -> Generator[float, None, None]:
        end = self._time + seconds - TIME_SLACK_S
        while self._time < end:
            yield 0.0
