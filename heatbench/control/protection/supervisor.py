"""The supervisor: runs every check at each tick, and trips, raises alarms or blocks the start."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.protection.alarms import AlarmPanel, ChannelAlarms
from heatbench.control.protection.interlocks import Interlocks
from heatbench.control.protection.permissives import PermissiveWatch
from heatbench.control.protection.sensor_checks import (
    QualityEvents,
    SamplePeriods,
    SensorFinding,
    SignalFault,
    Thermometers,
    UnpairedChannels,
)
from heatbench.control.protection.thermal_runaway import RunawayCheck
from heatbench.control.states import HEATING, Lifecycle, State
from heatbench.core import Floats
from heatbench.messages import Message, message
from heatbench.sensors import Quality, Readings

_RATE_MARGIN = 2.5
"""The absorptivity of a surface may rise from 0.4 to 0.95 during a run."""


class Supervisor:
    """All the protection of one run. It reports trips and events to the run's lifecycle."""

    def __init__(self, bench: Bench, programme: Programme, run: Lifecycle) -> None:
        self.alarms = AlarmPanel(run)
        self._bench, self._run = bench, run
        self._zones, self._channels = list(bench.zones), list(bench.channels)
        self._interlocks = Interlocks(bench)
        self._quality = QualityEvents(self._channels)
        self._channel_alarms = ChannelAlarms(bench, self.alarms)
        self._permissives = [PermissiveWatch(name, bench) for name in bench.permissives]
        self._unpaired = UnpairedChannels(bench)
        self._control_gauges = [
            (number, zone.flux_gauge)
            for number, (name, zone) in enumerate(bench.zones.items())
            if zone.flux_gauge and Mode.FLUX in programme.modes_of(name)
        ]
        gauges = [zone.flux_gauge for zone in bench.zones.values()]
        self._gauge_index = np.array([self._channels.index(name) if name else 0 for name in gauges])
        self._nan_without_gauge = np.array([1.0 if name else math.nan for name in gauges])
        self._diagnosis, fastest_rate = None, None
        if bench.protection.response and bench.specimen is not None:
            from heatbench.control.protection.fault_detection import (
                Diagnosis,  # numba is slow to import
            )

            self._diagnosis = Diagnosis(bench, run, self.alarms)
            fastest_rate = _RATE_MARGIN * self._diagnosis.specimen.observer.fastest_rate
        self._runaway = RunawayCheck(bench)
        self.thermometers = Thermometers(bench, fastest_rate)
        self._nothing_expected = np.zeros(len(self._channels)), np.zeros(len(self._zones), bool)
        self._no_ceilings = [1.0] * len(self._zones)
        self.sample_periods = SamplePeriods(bench, control_channels(bench, programme))
        self._periods_in_use = np.empty(0)

    @property
    def nearest_to_trip(self) -> float:
        """The largest share of a fault-detection threshold that has been reached so far."""
        return self._diagnosis.nearest if self._diagnosis else 0.0

    @property
    def hazards(self) -> list[str]:
        """Messages about zones that may still be heated although the heat is off."""
        return self._diagnosis.hazards if self._diagnosis else []

    @property
    def power_ceilings(self) -> list[float]:
        """The highest power that each zone may get now, as a share of full power."""
        return self._diagnosis.hold.ceiling.tolist() if self._diagnosis else self._no_ceilings

    def is_cool(self, below: float) -> bool:
        """Returns whether all zones are below this temperature, in °C.

        It stays false until a welded contactor could have been detected.
        """
        is_suspect = self._diagnosis is not None and self._diagnosis.may_be_heated
        return self.thermometers.are_below(below) and not is_suspect

    def watch(
        self,
        dt: float,
        readings: Readings,
        raw: Floats,
        power: Floats,
        modes: Sequence[Mode],
        auxiliaries: Mapping[str, bool],
    ) -> None:
        """Runs all checks on one sample.

        `power`, `modes` and `auxiliaries` are what has been commanded since the last tick.
        """
        run, values = self._run, readings.values.tolist()
        for event in self._quality.changes(run.time, readings.quality):
            run.events.append(event)
            if event.kind == "recovered":
                self.alarms.clear(message("channel_lost_alarm", channel=event.owner))
        self._channel_alarms.update(dt, values)
        self._watch_permissives(dt, values, auxiliaries)
        for owner, cause in self._interlocks.tripped(dt, readings):
            if run.state is not State.IDLE:
                run.trip(cause, owner)
        raw = np.array(raw, float)  # exactly the type that the kernels were compiled for
        self._follow_sample_periods(raw)
        for name, fault in self._unpaired.faults(dt, readings.values, raw):
            self._act_on_fault(name, fault, readings, modes)
        diagnosis, thermometers = self._diagnosis, self.thermometers
        if run.state not in HEATING:
            thermometers.pass_through(readings, raw, dt)
            if diagnosis and run.state is State.COOLING:
                diagnosis.while_cooling(dt, self._valid_values(readings), thermometers, auxiliaries)
            return
        self._check_thermometers(dt, readings, raw, power)
        if diagnosis is None:
            temperatures = thermometers.reading.tolist()
            if tripped := self._runaway.tripped(dt, temperatures, power.tolist(), modes):
                run.trip(tripped[1], tripped[0])
        elif finding := diagnosis.while_heating(
            dt, power, self._valid_values(readings), thermometers, modes, auxiliaries
        ):
            self._act_on(finding, readings)

    def _follow_sample_periods(self, raw: Floats) -> None:
        self.sample_periods.update(self._run.time, raw)
        if (periods_s := self.sample_periods.at_most) is not self._periods_in_use:
            self._periods_in_use = periods_s
            self.thermometers.use_sample_periods(periods_s)
            self._unpaired.use_sample_periods(periods_s)
            if self._diagnosis:
                self._diagnosis.use_sample_periods(periods_s, self.thermometers)

    def _valid_values(self, readings: Readings) -> Floats:
        """Returns the values, with NaN for each frozen channel."""
        values = readings.values.copy()
        values[self._unpaired.frozen] = math.nan
        return values

    def _check_thermometers(
        self, dt: float, readings: Readings, raw: Floats, power: Floats
    ) -> None:
        expected, runs_hot = self._nothing_expected
        if self._diagnosis:
            specimen = self._diagnosis.specimen
            expected, runs_hot = specimen.observer.values, specimen.runs_hot
            power = self._diagnosis.light_at_sensors
        for finding in self.thermometers.vote(dt, readings, raw, expected, power, runs_hot):
            self._act_on(finding, readings)

    def fluxes(self, readings: Readings) -> list[float]:
        """Returns each zone's flux in W/m², or NaN if it has no gauge or no valid sample."""
        fluxes: list[float] = (
            readings.values[self._gauge_index] * self._nan_without_gauge
        ).tolist()
        for number, gauge in self._control_gauges:
            if self._unpaired.is_outlier(gauge):
                fluxes[number] = math.nan
        return fluxes

    def begin_heating(self, dt: float, readings: Readings, raw: Floats) -> None:
        """Starts the checks from the present readings, and logs any slow sampling."""
        for channel, period_s in self.sample_periods.measured.items():
            if period_s:
                text = message("slow_sampling", channel=channel, period_s=period_s)
                self._run.report("note", text, channel)
        if self._diagnosis:
            self._diagnosis.begin(self.thermometers.reading, readings.values)
        self._check_thermometers(dt, readings, np.array(raw, float), np.zeros(len(self._zones)))

    def obstacles(self, readings: Readings) -> list[str]:
        """Returns the reasons why the run may not be armed or started now."""
        obstacles = [each.explain() for each in self._permissives if not each.is_met]
        obstacles += self._interlocks.passed_now(readings)
        needed = [(number, zone.sensor) for number, zone in enumerate(self._bench.zones.values())]
        for number, name in (*needed, *self._control_gauges):
            if readings.quality[self._channels.index(name)]:
                cause, zone = self._why_bad(name, readings), self._zones[number]
                obstacles.append(message("control_sensor_bad", cause=cause, zone=zone))
        return obstacles

    def _watch_permissives(
        self, dt: float, values: Sequence[float], auxiliaries: Mapping[str, bool]
    ) -> None:
        state = self._run.state
        for permissive in self._permissives:
            if permissive.is_lost(dt, values, auxiliaries):
                if permissive.trips and (state in HEATING or state is State.ARMED):
                    self._run.trip(permissive.explain(), permissive.name)
                elif not permissive.trips and state is not State.IDLE:
                    self.alarms.sound(permissive.name, permissive.explain())
            elif not permissive.trips and permissive.is_restored:
                self.alarms.clear(permissive.name)

    def _why_bad(self, name: str, readings: Readings) -> Message:
        junction = self._bench.channels[name].sensor.cold_junction_channel
        if junction is not None and (quality := readings.quality[self._channels.index(junction)]):
            label = Quality(quality).label
            return message("cold_junction_bad", channel=name, junction=junction, quality=label)
        label = Quality(readings.quality[self._channels.index(name)]).label
        return message("channel_bad", channel=name, quality=label)

    def _act_on_fault(
        self, name: str, fault: SignalFault, readings: Readings, modes: Sequence[Mode]
    ) -> None:
        if fault is SignalFault.SPIKE:
            self._run.report("spike", message("wild_sample", channel=name), name)
            return
        is_frozen = fault is SignalFault.FROZEN
        why = message("sensor_frozen", channel=name) if is_frozen else self._why_bad(name, readings)
        for number, gauge in self._control_gauges:
            if gauge == name and modes[number] is Mode.FLUX:
                self._lose_control(number, why)
        if (
            fault is SignalFault.LOST
            and self._run.state in HEATING
            and self._bench.limit_of(name) is not None
        ):
            alarm = message("channel_lost_alarm", channel=name)
            self.alarms.sound(alarm, message("limit_unwatched", cause=why), name)

    def _lose_control(self, number: int, why: Message) -> None:
        zone = self._zones[number]
        self._run.trip(message("control_sensor_lost", zone=zone, cause=why), zone)

    def _act_on(self, finding: SensorFinding, readings: Readings) -> None:
        number, thermometers = finding.zone, self.thermometers
        zone, has_failed = self._zones[number], thermometers.has_failed[number]
        cause = finding.cause or self._why_bad(finding.channel, readings)
        if not finding.is_failure:
            self._run.report("spike", cause, zone)
        elif has_failed.all():
            self._lose_control(number, cause)
        else:
            text = message("backup_failed", cause=cause, zone=zone)
            if has_failed[0]:
                backup = thermometers.name_in_use(number)
                text = message("backup_takes_over", cause=cause, zone=zone, backup=backup)
                self._periods_in_use = np.empty(0)
                if self._diagnosis:
                    self._diagnosis.change_sensor(number)
            self.alarms.sound(message("sensor_failed_alarm", channel=finding.channel), text, zone)


def control_channels(bench: Bench, programme: Programme) -> list[str]:
    """Returns the control thermometers, and the gauges of zones under flux control."""
    return [zone.sensor for zone in bench.zones.values()] + [
        zone.flux_gauge
        for name, zone in bench.zones.items()
        if zone.flux_gauge and Mode.FLUX in programme.modes_of(name)
    ]
