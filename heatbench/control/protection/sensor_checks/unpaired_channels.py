"""Detects spikes, frozen values and signal loss on the channels that have no backup.

These are the gauges, the channels with a limit, and the thermometers that control no zone.
"""

from enum import Enum, auto

import numpy as np

from heatbench.bench import Bench
from heatbench.core import Floats, Kind

_SPIKE_SHARE_OF_RANGE = 0.05
_DARK_SHARE_OF_RANGE = 0.02


class SignalFault(Enum):
    """What is wrong with a channel's signal."""

    SPIKE = auto()
    LOST = auto()
    FROZEN = auto()


class UnpairedChannels:
    """Checks each channel by its own samples alone.

    Their highest rate of change is not known, so a step that lasts for two samples is accepted.
    """

    def __init__(self, bench: Bench) -> None:
        from heatbench.control.protection.sensor_checks import voting  # imports numba

        self._voting, self._bench = voting, bench
        controls = bench.zone_thermometers
        self._names, indices, spikes = [], [], []
        for index, (name, channel) in enumerate(bench.channels.items()):
            is_watched = channel.kind in (Kind.TEMPERATURE, Kind.FLUX) or channel.limit is not None
            if is_watched and name not in controls:
                low, high = channel.valid_range
                spike = _SPIKE_SHARE_OF_RANGE * (high - low)
                self._names.append(name)
                indices.append(index)
                spikes.append(bench.protection.spike if channel.kind is Kind.TEMPERATURE else spike)
        self._sensors = voting.new_sensors(np.array(indices, np.intp), np.array(spikes))
        self._outlier_s: Floats = self._sensors["outlier_s"]
        self._number_of = {name: number for number, name in enumerate(self._names)}
        self.frozen: list[int] = []
        """The numbers of the channels that are frozen now."""
        self._timeout_s = bench.limits.sensor_loss
        voting.check_each(self._sensors[:0], 1.0, np.empty(0), np.empty(0), self._timeout_s)

    def use_sample_periods(self, periods_s: Floats) -> None:
        """Takes the sample period of every channel, in seconds."""
        self._sensors["period_s"] = periods_s[self._sensors["channel"]]

    def is_outlier(self, name: str) -> bool:
        """Returns whether the channel's last sample was rejected as an outlier."""
        return bool(self._outlier_s[self._number_of[name]])

    def faults(self, dt: float, values: Floats, raw: Floats) -> list[tuple[str, SignalFault]]:
        """Returns this tick's faults by channel name.

        A loss or a freeze is repeated while it lasts.
        """
        voting, sensors, self.frozen = self._voting, self._sensors, []
        if not voting.check_each(sensors, dt, values, raw, self._timeout_s):
            return []
        faults, by_code = [], {voting.SPIKE: SignalFault.SPIKE, voting.BAD: SignalFault.LOST}
        for number in np.flatnonzero(sensors["fault_code"]).tolist():
            name, sensor = self._names[number], sensors[number]
            fault = by_code.get(sensor["fault_code"], SignalFault.FROZEN)
            low, high = self._bench.channels[name].valid_range
            # An input module may clamp a dark gauge at zero.
            is_lit = sensor["accepted"] > low + _DARK_SHARE_OF_RANGE * (high - low)
            if fault is not SignalFault.FROZEN or is_lit:
                faults.append((name, fault))
                if fault is SignalFault.FROZEN:
                    self.frozen.append(int(sensor["channel"]))
        sensors["fault_code"], sensors["has_failed"] = voting.NO_FAULT, False
        return faults
