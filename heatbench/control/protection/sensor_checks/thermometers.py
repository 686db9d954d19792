"""Which of a zone's two thermometers to believe, tick by tick."""

from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench
from heatbench.core import Bools, Floats, Indices
from heatbench.messages import Message, message
from heatbench.sensors import Readings


class Finding(NamedTuple):
    zone: int
    channel: str
    cause: Message | None
    """None for a bad reading, whose quality says it."""
    is_failure: bool
    """If not, it was one wild sample."""


class Thermometers:
    """While the sensor is in doubt its backup stands in, shifted by their usual difference.

    So the loop feels no bump, and it has not acted on the fault by the time that it is certain.
    """

    def __init__(self, bench: Bench, fastest_rate: Floats | None) -> None:
        """`fastest_rate` is the most that a zone's true reading changes in a second, if known."""
        from heatbench.control.protection.sensor_checks import voting  # imports numba

        self._voting = voting
        zones, channels = list(bench.zones.values()), list(bench.channels)
        self._names = [(zone.sensor, zone.backup or zone.sensor) for zone in zones]
        self._zones = np.zeros(len(zones), voting.ZONE)
        self._zones["shift_share"] = 1.0
        self._memories = np.zeros((len(zones), 3), voting.MEMORY)
        self._memories["gap"] = np.nan
        indices = np.array([[channels.index(name) for name in pair] for pair in self._names])
        self._sensors = sensors = voting.new_sensors(indices, bench.protection.spike)
        if fastest_rate is not None:
            sensors["fastest_rate"] = fastest_rate[:, None]
        self.has_failed: Bools = sensors["has_failed"]
        """Indexed [zone, 0] for the sensor and [zone, 1] for the backup, or the lack of one."""
        self.has_failed[:, 1] = [zone.backup is None for zone in zones]
        self.reading: Floats = self._zones["reading"]
        """The reading that is believed, or NaN. These arrays change in place."""
        self.for_loop: Floats = self._zones["for_loop"]
        """That reading with the stand-in's shift."""
        self.as_sensor: Floats = self._zones["as_sensor"]
        """What the zone's own sensor would read, also long after the backup has taken over."""
        self._settings = bench.protection.divergence, bench.limits.sensor_loss
        # Over no zones, so that it is compiled now and not in a tick.
        nothing, no_zones = np.empty(0), (self._zones[:0], sensors[:0], self._memories[:0])
        voting.count_repeats(sensors[:0], 1.0, nothing)
        voting.vote(
            *no_zones, 1.0, nothing, nothing, nothing, nothing, nothing > 0, *self._settings
        )

    @property
    def has_backup(self) -> Bools:
        """Whether both of a zone's thermometers are still sound."""
        return ~(self.has_failed[:, 0] | self.has_failed[:, 1])

    @property
    def channels_in_use(self) -> Indices:
        channels = self._sensors["channel"]
        return np.where(self.has_failed[:, 0], channels[:, 1], channels[:, 0])

    def use_sample_periods(self, periods_s: Floats) -> None:
        """`periods_s` is by channel."""
        self._sensors["period_s"] = periods_s[self._sensors["channel"]]

    @property
    def is_still(self) -> Bools:
        """Whether each zone's signal has been repeating itself exactly."""
        repeats = self._sensors["repeats"]
        in_use = np.where(self.has_failed[:, 0], repeats[:, 1], repeats[:, 0])
        is_still: Bools = in_use >= self._voting.STILL_SAMPLES
        return is_still

    def name_in_use(self, zone: int) -> str:
        return self._names[zone][int(self.has_failed[zone, 0] and not self.has_failed[zone, 1])]

    def are_below(self, temperature: float) -> bool:
        """A zone with no reading to believe may be at any temperature."""
        return bool((self.reading < temperature).all() and not self.has_failed.all(axis=1).any())

    def look(self, readings: Readings, raw: Floats, dt: float) -> None:
        """For when the heat is off: the readings as they are, with nothing judged."""
        self._voting.count_repeats(self._sensors, dt, raw)
        pair = readings.values[self._sensors["channel"]]
        uses_backup = self.has_failed[:, 0] & ~self.has_failed[:, 1]
        self.reading[:] = self.for_loop[:] = np.where(uses_backup, pair[:, 1], pair[:, 0])
        shifted = np.where(uses_backup, self.reading + self._zones["shift"], np.nan)
        self.as_sensor[:] = np.where(self.has_failed[:, 0], shifted, self.reading)

    def judge(
        self,
        dt: float,
        readings: Readings,
        raw: Floats,
        expected: Floats,
        light: Floats,
        runs_hot: Bools,
    ) -> list[Finding]:
        """`expected` is the twin's channels; `runs_hot` says where a zone outruns the twin."""
        state = self._zones, self._sensors, self._memories
        if not self._voting.vote(
            *state, dt, readings.values, raw, expected, light, runs_hot, *self._settings
        ):
            return []
        places = np.argwhere(self._sensors["news"]).tolist()
        return [self._finding(zone, which, readings.values) for zone, which in places]

    def dispute(self, zone: int, sign: int) -> Finding | None:
        """Fails a zone's sensor if its backup does not agree that it is too hot (1) or cold (−1).

        With 0 the sensor stands still, and fails if its backup does not.
        """
        voting, memories, pair = self._voting, self._memories[zone], self._sensors[zone]
        crept = sign * (memories["gap"][voting.SHORT] - memories["gap"][voting.LONG])
        healthy = voting.SHARE_OF_MOVEMENT * memories["movement"][voting.LONG]
        is_alone = crept > healthy + self._settings[0] / 4
        if sign == 0:
            is_alone = pair["repeats"][1] < voting.STILL_SAMPLES
        if self.has_failed[zone].any() or not is_alone:
            return None
        self.has_failed[zone, 0] = True
        pair["news"][0] = voting.PARTED if sign else voting.FROZEN
        return self._finding(zone, 0, None)

    def _finding(self, zone: int, which: int, values: Floats | None) -> Finding:
        voting, sensor = self._voting, self._sensors[zone, which]
        news, sensor["news"] = sensor["news"], voting.NO_NEWS
        name, other, cause = self._names[zone][which], self._names[zone][1 - which], None
        if news == voting.SPIKE:
            cause = message("wild_sample", channel=name)
        elif news == voting.JUMPED and values is not None:
            now = values[sensor["channel"]]
            cause = message("sensor_jumped", channel=name, from_c=sensor["accepted"], to_c=now)
        elif news == voting.FROZEN:
            cause = message("sensor_frozen_at", channel=name, reading_c=sensor["accepted"])
        elif news == voting.PARTED:
            cause = message("sensor_diverged", channel=name, partner=other)
        return Finding(zone, name, cause, is_failure=news != voting.SPIKE)
