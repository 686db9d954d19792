"""Wild, frozen and lost signals on the gauges, and on the thermometers that control no zone."""

from enum import Enum, auto

import numpy as np

from heatbench.bench import Bench
from heatbench.core import Floats, Kind

_WILD_SHARE_OF_RANGE = 0.05
_DARK_SHARE_OF_RANGE = 0.02


class Sign(Enum):
    SPIKE = auto()
    LOST = auto()
    FROZEN = auto()


class OtherChannels:
    """Nothing says how fast these may change, so one wild sample is doubted and a second is not."""

    def __init__(self, bench: Bench) -> None:
        from heatbench.control.protection.sensor_checks import voting  # imports numba

        self._voting, self._bench = voting, bench
        controls = bench.zone_thermometers
        self._names, indices, spikes = [], [], []
        for index, (name, channel) in enumerate(bench.channels.items()):
            is_watched = channel.kind in (Kind.TEMPERATURE, Kind.FLUX) or channel.limit is not None
            if is_watched and name not in controls:
                low, high = channel.valid_range
                is_thermometer = channel.kind is Kind.TEMPERATURE
                self._names.append(name)
                indices.append(index)
                spikes.append(
                    bench.protection.spike
                    if is_thermometer
                    else _WILD_SHARE_OF_RANGE * (high - low)
                )
        self._sensors = voting.new_sensors(np.array(indices, np.intp), np.array(spikes))
        self._wild_s: Floats = self._sensors["wild_s"]
        self._number_of = {name: number for number, name in enumerate(self._names)}
        self.frozen: list[int] = []
        """The channels that are frozen now."""
        self._patience = bench.limits.sensor_loss
        voting.take_each(self._sensors[:0], 1.0, np.empty(0), np.empty(0), self._patience)

    def use_sample_periods(self, periods_s: Floats) -> None:
        """`periods_s` is by channel."""
        self._sensors["period_s"] = periods_s[self._sensors["channel"]]

    def is_wild(self, name: str) -> bool:
        return bool(self._wild_s[self._number_of[name]])

    def signs(self, dt: float, values: Floats, raw: Floats) -> list[tuple[str, Sign]]:
        """A loss or a freeze is told again at every tick for as long as it lasts."""
        voting, sensors, self.frozen = self._voting, self._sensors, []
        if not voting.take_each(sensors, dt, values, raw, self._patience):
            return []
        signs = []
        for number in np.flatnonzero(sensors["news"]).tolist():
            name, sensor = self._names[number], sensors[number]
            sign = {voting.SPIKE: Sign.SPIKE, voting.BAD: Sign.LOST}.get(
                sensor["news"], Sign.FROZEN
            )
            low, high = self._bench.channels[name].valid_range
            # An input module may clamp a dark gauge at zero.
            if sign is not Sign.FROZEN or sensor["accepted"] > low + _DARK_SHARE_OF_RANGE * (
                high - low
            ):
                signs.append((name, sign))
                if sign is Sign.FROZEN:
                    self.frozen.append(int(sensor["channel"]))
        sensors["news"], sensors["has_failed"] = voting.NO_NEWS, False
        return signs
