"""Selects each zone's control reading from its sensor and its backup (redundant sensors)."""

from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench
from heatbench.core import Bools, Floats, Indices
from heatbench.messages import Message, message
from heatbench.sensors import Readings


class SensorFinding(NamedTuple):
    """A spike or a failure of one of a zone's thermometers."""

    zone: int
    channel: str
    cause: Message | None
    """None for a bad reading, whose quality code gives the cause."""
    is_failure: bool
    """False for a single spike."""


class Thermometers:
    """The sensor and the backup of every zone. Temperatures are in °C.

    While the sensor is suspect, the backup replaces it, corrected by their usual offset. The
    transfer is therefore bumpless, and the loop does not act on a fault before it is confirmed.
    """

    def __init__(self, bench: Bench, fastest_rate: Floats | None) -> None:
        """`fastest_rate` is each zone's highest possible heating rate in K/s, if known."""
        from heatbench.control.protection.sensor_checks import voting  # imports numba

        self._voting = voting
        zones, channels = list(bench.zones.values()), list(bench.channels)
        self._names = [(zone.sensor, zone.backup or zone.sensor) for zone in zones]
        self._zones = np.zeros(len(zones), voting.ZONE)
        self._zones["shift_share"] = 1.0
        self._means = np.zeros((len(zones), 3), voting.RUNNING_MEAN)
        self._means["offset"] = np.nan
        indices = np.array([[channels.index(name) for name in pair] for pair in self._names])
        self._sensors = sensors = voting.new_sensors(indices, bench.protection.spike)
        if fastest_rate is not None:
            sensors["fastest_rate"] = fastest_rate[:, None]
        self.has_failed: Bools = sensors["has_failed"]
        """Indexed [zone, 0] for the sensor and [zone, 1] for the backup. True if there is none."""
        self.has_failed[:, 1] = [zone.backup is None for zone in zones]
        self.reading: Floats = self._zones["reading"]
        """The accepted reading, or NaN. This array and the next two change in place."""
        self.for_loop: Floats = self._zones["for_loop"]
        """The accepted reading plus the offset that makes a transfer to the backup bumpless."""
        self.as_sensor: Floats = self._zones["as_sensor"]
        """What the zone's own sensor would read, also long after a transfer to the backup."""
        self._settings = bench.protection.divergence, bench.limits.sensor_loss
        # A call with no zones compiles the kernels now, and not during a tick.
        nothing, no_zones = np.empty(0), (self._zones[:0], sensors[:0], self._means[:0])
        voting.count_repeats(sensors[:0], 1.0, nothing)
        voting.vote(
            *no_zones, 1.0, nothing, nothing, nothing, nothing, nothing > 0, *self._settings
        )

    @property
    def has_backup(self) -> Bools:
        """Whether both of a zone's thermometers still work."""
        return ~(self.has_failed[:, 0] | self.has_failed[:, 1])

    @property
    def channels_in_use(self) -> Indices:
        """The channel number of the thermometer that each zone is controlled by."""
        channels = self._sensors["channel"]
        return np.where(self.has_failed[:, 0], channels[:, 1], channels[:, 0])

    def use_sample_periods(self, periods_s: Floats) -> None:
        """Takes the sample period of every channel, in seconds."""
        self._sensors["period_s"] = periods_s[self._sensors["channel"]]

    @property
    def is_still(self) -> Bools:
        """Whether each zone's signal has been repeating itself exactly."""
        repeats = self._sensors["repeats"]
        in_use = np.where(self.has_failed[:, 0], repeats[:, 1], repeats[:, 0])
        is_still: Bools = in_use >= self._voting.STILL_SAMPLES
        return is_still

    def name_in_use(self, zone: int) -> str:
        """Returns the channel name of the thermometer that the zone is controlled by."""
        return self._names[zone][int(self.has_failed[zone, 0] and not self.has_failed[zone, 1])]

    def are_below(self, temperature: float) -> bool:
        """Returns whether all zones have a valid reading below this temperature."""
        return bool((self.reading < temperature).all() and not self.has_failed.all(axis=1).any())

    def pass_through(self, readings: Readings, raw: Floats, dt: float) -> None:
        """Passes the readings on unchecked. This is used while the heat is off."""
        self._voting.count_repeats(self._sensors, dt, raw)
        pair = readings.values[self._sensors["channel"]]
        uses_backup = self.has_failed[:, 0] & ~self.has_failed[:, 1]
        self.reading[:] = self.for_loop[:] = np.where(uses_backup, pair[:, 1], pair[:, 0])
        shifted = np.where(uses_backup, self.reading + self._zones["shift"], np.nan)
        self.as_sensor[:] = np.where(self.has_failed[:, 0], shifted, self.reading)

    def vote(
        self,
        dt: float,
        readings: Readings,
        raw: Floats,
        expected: Floats,
        light: Floats,
        runs_hot: Bools,
    ) -> list[SensorFinding]:
        """Checks and compares the thermometers for one tick, and returns new spikes and failures.

        `expected` holds the twin's channels. `runs_hot` marks the zones that warm faster than the
        twin.
        """
        state = self._zones, self._sensors, self._means
        if not self._voting.vote(
            *state, dt, readings.values, raw, expected, light, runs_hot, *self._settings
        ):
            return []
        places = np.argwhere(self._sensors["fault_code"]).tolist()
        return [self._finding(zone, which, readings.values) for zone, which in places]

    def cross_check(self, zone: int, sign: int) -> SensorFinding | None:
        """Marks a zone's sensor as failed if its backup does not show the same symptom.

        `sign` is the symptom: 1 for too hot, −1 for too cold, and 0 for a frozen signal.
        """
        voting, means, pair = self._voting, self._means[zone], self._sensors[zone]
        drift = sign * (means["offset"][voting.SHORT] - means["offset"][voting.LONG])
        healthy = voting.SHARE_OF_MOVEMENT * means["movement"][voting.LONG]
        is_unconfirmed = drift > healthy + self._settings[0] / 4
        if sign == 0:
            is_unconfirmed = pair["repeats"][1] < voting.STILL_SAMPLES
        if self.has_failed[zone].any() or not is_unconfirmed:
            return None
        self.has_failed[zone, 0] = True
        pair["fault_code"][0] = voting.DIVERGED if sign else voting.FROZEN
        return self._finding(zone, 0, None)

    def _finding(self, zone: int, which: int, values: Floats | None) -> SensorFinding:
        voting, sensor = self._voting, self._sensors[zone, which]
        fault_code, sensor["fault_code"] = sensor["fault_code"], voting.NO_FAULT
        name, other, cause = self._names[zone][which], self._names[zone][1 - which], None
        if fault_code == voting.SPIKE:
            cause = message("wild_sample", channel=name)
        elif fault_code == voting.JUMPED and values is not None:
            now = values[sensor["channel"]]
            cause = message("sensor_jumped", channel=name, from_c=sensor["accepted"], to_c=now)
        elif fault_code == voting.FROZEN:
            cause = message("sensor_frozen_at", channel=name, reading_c=sensor["accepted"])
        elif fault_code == voting.DIVERGED:
            cause = message("sensor_diverged", channel=name, partner=other)
        return SensorFinding(zone, name, cause, is_failure=fault_code != voting.SPIKE)
