"""The twin as a device, which delivers raw signals such as millivolts and ohms."""

import logging
import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from heatbench.bench import (
    DEFAULT_LINK_TIMEOUT_S,
    Bench,
    Mismatch,
    Regulators,
    SampleAndHold,
    Twin,
    specimen_of,
)
from heatbench.core import TIME_SLACK_S, Floats, Kind
from heatbench.daq.faults import Fault, FaultKind
from heatbench.daq.rig import Outputs, Sample, link_lost_cause
from heatbench.sensors import Quality

_DRIVE_COUNTS = 4095  # a 12-bit analog output
_DETACHED_LAG_S = 10.0
_SPIKE_SHARE_OF_RANGE = 0.2

_log = logging.getLogger(__name__)


class SimulatedRig:
    """A simulated `Rig`. Its time advances only when it is read, so it runs at any speed."""

    def __init__(
        self,
        bench: Bench,
        mismatch: float = 0.0,
        seed: int = 0,
        faults: Iterable[Fault] = (),
        noise_seed: int | None = None,
    ) -> None:
        """`seed` fixes the mismatch, and also the noise unless `noise_seed` is given."""
        self.twin = Twin(bench, Mismatch.draw(bench, mismatch, seed))
        auxiliaries = tuple(each.initially for each in bench.auxiliaries.values())
        self.outputs = Outputs(np.zeros(len(bench.zones)), False, auxiliaries)
        self.fault: str | None = None
        self.link_lost_at: float | None = None
        self._bench, self._bank = bench, bench.channel_bank()
        self._regulators = Regulators(bench.zones.values())
        channels = list(bench.channels.values())
        self._index_of = {name: index for index, name in enumerate(bench.channels)}
        self._noise = np.array([channel.noise for channel in channels])
        count = np.array([c.resolution / c.sensor.signal_unit.scale for c in channels])
        self._is_quantised, self._count = count > 0, np.where(count > 0, count, 1.0)
        self._converters = SampleAndHold(channel.sample_period for channel in channels)
        self._followers = [
            (index, list(bench.auxiliaries).index(channel.follows))
            for index, channel in enumerate(channels)
            if channel.follows is not None
        ]
        self._random = np.random.default_rng([seed if noise_seed is None else noise_seed, 2])
        self._time = 0.0
        self.coming_faults = deque(sorted(faults, key=lambda fault: fault.time))
        # Each fault has its channel's value and signal from when it began.
        self._faults: list[tuple[Fault, float, float]] = []
        status = np.zeros(len(channels), np.uint8)
        self._sample = Sample(self._bank.signals(self.twin.values), status)
        self._warn_of_gauges_without_zero()

    def _warn_of_gauges_without_zero(self) -> None:
        quality = self._bank.convert(*self._sample).quality
        for name in dict.fromkeys(zone.flux_gauge for zone in self._bench.zones.values()):
            if name is not None and quality[self._index_of[name]]:
                _log.warning(
                    "Note: %s reads %s, so with the lamps off it is out of range, as on the bench,"
                    " and a run that follows its flux cannot start. Let its calibration and its"
                    " range begin at zero flux.",
                    name,
                    self._bench.channels[name].range_text,
                )

    def open(self) -> None:
        """Starts with the heat off."""
        self.shut_off()

    def read(self, time: float) -> Sample:
        """Advances the twin to `time`, in s, and returns its signals with noise and faults."""
        if time > self._time:
            self.twin.switch(
                dict(zip(self._bench.auxiliaries, self.outputs.auxiliaries, strict=False))
            )
            self.twin.step(time - self._time, self._lamp_power())
            self._time = time
        while self.coming_faults and self.coming_faults[0].time <= time + TIME_SLACK_S:
            self.inject(self.coming_faults.popleft())
        if self.link_lost_at is None:
            self._sample = Sample(self._converters.read(time, self._signals()), self._sample.status)
        elif time >= self.link_lost_at + DEFAULT_LINK_TIMEOUT_S - TIME_SLACK_S:
            self.fault = link_lost_cause(list(self._bench.zones))
            self.outputs = self.outputs.without_heat()  # the device's own watchdog
            return Sample(self._sample.raw, np.full_like(self._sample.status, Quality.STALE))
        return self._sample

    def write(self, outputs: Outputs) -> None:
        """Sets the outputs, unless the link is lost."""
        if self.link_lost_at is None:
            self.outputs = outputs

    def shut_off(self) -> None:
        """Zeroes every zone and opens the contactor."""
        self.write(self.outputs.without_heat())

    def close(self) -> None:
        """Switches the heat off."""
        self.shut_off()

    def inject(self, fault: Fault) -> None:
        """Starts a fault now."""
        if fault.kind is FaultKind.LINK_LOST:
            self.link_lost_at = self._time
            return
        if fault.kind is FaultKind.DEAD_LAMPS:
            is_hit = np.array([name == fault.target for name in self._bench.zones])
            self.twin.heaters.working = self.twin.heaters.working * (1 - fault.share * is_hit)
        index = self._index_of.get(fault.target, 0)
        before = float(self.twin.values[index]), float(self._sample.raw[index])
        self._faults.append((fault._replace(time=self._time), *before))

    def _lamp_power(self) -> Floats:
        if not self.outputs.contactor:
            return np.zeros_like(self.outputs.drive)
        power = self._regulators.power(np.rint(self.outputs.drive * _DRIVE_COUNTS) / _DRIVE_COUNTS)
        for fault, _, _ in self._faults:
            if fault.kind is FaultKind.STUCK_ON:
                power[list(self._bench.zones).index(fault.target)] = fault.share
        return power

    def _signals(self) -> Floats:
        values = self.twin.values.copy()
        for channel, auxiliary in self._followers:
            values[channel] *= self.outputs.auxiliaries[auxiliary]
        for fault, value, _ in self._faults:
            self._apply_to_value(values, fault, value)
        raw = self._bank.signals(values + self._noise * self._random.standard_normal(len(values)))
        raw = np.where(self._is_quantised, np.rint(raw / self._count) * self._count, raw)
        if self._faults:
            for fault, _, signal in self._faults:
                self._apply_to_signal(raw, fault, signal)
            self._faults = [each for each in self._faults if each[0].kind is not FaultKind.SPIKE]
        return raw

    def _apply_to_value(self, values: Floats, fault: Fault, initial_value: float) -> None:
        if fault.kind is FaultKind.PERMISSIVE:
            permissive = self._bench.permissives[fault.target]
            channel = self._bench.channels[permissive.channel]
            band = permissive.band(channel.kind)
            tried = [*channel.valid_range, (band.low + band.high) / 2]
            failing = next((value for value in tried if not band.holds(value)), math.nan)
            values[self._index_of[permissive.channel]] = failing
        elif fault.kind is FaultKind.DETACHED_SENSOR:
            is_thermometer = self._bench.channels[fault.target].kind is Kind.TEMPERATURE
            rest = specimen_of(self._bench).front.ambient if is_thermometer else 0.0
            left = math.exp((fault.time - self._time) / _DETACHED_LAG_S)
            values[self._index_of[fault.target]] = rest + (initial_value - rest) * left
        elif fault.kind is FaultKind.SPIKE:
            low, high = self._bench.channels[fault.target].valid_range
            values[self._index_of[fault.target]] += _SPIKE_SHARE_OF_RANGE * (high - low)

    def _apply_to_signal(self, raw: Floats, fault: Fault, initial_signal: float) -> None:
        if fault.kind is FaultKind.OPEN_SENSOR:
            raw[self._index_of[fault.target]] = math.nan
        elif fault.kind is FaultKind.FROZEN_SENSOR:
            raw[self._index_of[fault.target]] = initial_signal
        elif fault.kind is FaultKind.REVERSED_SENSOR:
            raw[self._index_of[fault.target]] *= -1
