"""All the watching in one place: what trips a run, what raises an alarm, what bars a start."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.protection.alarms import AlarmPanel, ChannelAlarms
from heatbench.control.protection.interlocks import Interlocks
from heatbench.control.protection.lamps import LampWatch
from heatbench.control.protection.other_channels import OtherChannels, Sign
from heatbench.control.protection.permissives import PermissiveWatch
from heatbench.control.protection.quality_watch import QualityWatch
from heatbench.control.protection.runaway import RunawayWatch
from heatbench.control.protection.thermometers import Finding, Thermometers
from heatbench.control.states import HEATING, Lifecycle, State
from heatbench.files import Floats
from heatbench.sensors import Quality, Readings

_RATE_MARGIN = 1.5


class Supervisor:
    def __init__(self, bench: Bench, programme: Programme, life: Lifecycle) -> None:
        self.alarms = AlarmPanel(life)
        self._bench, self._life = bench, life
        self._zones, self._channels = list(bench.zones), list(bench.channels)
        self._interlocks = Interlocks(bench)
        self._quality = QualityWatch(self._channels)
        self._channel_alarms = ChannelAlarms(bench, self.alarms)
        self._permissives = [PermissiveWatch(name, bench) for name in bench.permissives]
        self._others = OtherChannels(bench)
        self._control_gauges = [
            (number, zone.flux_gauge)
            for number, (name, zone) in enumerate(bench.zones.items())
            if zone.flux_gauge and Mode.FLUX in programme.modes_of(name)
        ]
        gauges = [zone.flux_gauge for zone in bench.zones.values()]
        self._gauge_index = np.array([self._channels.index(name) if name else 0 for name in gauges])
        self._if_gauged = np.array([1.0 if name else math.nan for name in gauges])
        has_model = bench.protection.response and bench.specimen is not None
        self._lamps = LampWatch(bench, life, self.alarms) if has_model else None
        self._runaway = RunawayWatch(bench)
        observer = self._lamps.response.observer if self._lamps else None
        self.thermometers = Thermometers(
            bench, _RATE_MARGIN * observer.fastest_rate if observer else None
        )
        self._nothing_expected = np.zeros(len(self._channels)), np.zeros(len(self._zones), bool)

    @property
    def nearest_to_trip(self) -> float:
        return self._lamps.response.nearest if self._lamps else 0.0

    @property
    def hazards(self) -> list[str]:
        return self._lamps.hazards if self._lamps else []

    def is_cool(self, below: float) -> bool:
        """Not before a welded contactor has had the time to show."""
        is_suspect = self._lamps is not None and self._lamps.may_be_heated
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
        """`power`, `modes` and `auxiliaries` are what has been commanded since the last tick."""
        life, values = self._life, readings.values.tolist()
        for event in self._quality.changes(life.time, readings.quality):
            life.events.append(event)
            if event.kind == "recovered":
                self.alarms.clear(f"{event.owner} is lost")
        self._channel_alarms.update(dt, values)
        self._watch_permissives(dt, values, auxiliaries)
        for owner, cause in self._interlocks.tripped(dt, readings):
            if life.state is not State.IDLE:
                life.trip(cause, owner)
        raw = np.array(raw, float)  # of the very type that the kernels were compiled for
        for name, sign in self._others.signs(dt, readings.values, raw):
            self._act_on_sign(name, sign, readings, modes)
        lamps, thermometers = self._lamps, self.thermometers
        is_watched = lamps is not None and (life.state in HEATING or life.state is State.COOLING)
        stepped_s = lamps.response.observer.advance(dt, power) if lamps and is_watched else 0.0
        if life.state not in HEATING:
            thermometers.look(readings)
            if lamps and stepped_s:
                lamps.watch_cooling(stepped_s, thermometers)
            return
        self._judge_thermometers(dt, readings, raw)
        if lamps is None:
            if tripped := self._runaway.tripped(
                dt, thermometers.reading.tolist(), power.tolist(), modes
            ):
                life.trip(tripped[1], tripped[0])
        elif stepped_s and (finding := lamps.judge(stepped_s, readings, modes, thermometers)):
            self._act_on(finding, readings)

    def _judge_thermometers(self, dt: float, readings: Readings, raw: Floats) -> None:
        lamps = self._lamps
        expected = (lamps.expected, lamps.response.runs_hot) if lamps else self._nothing_expected
        for finding in self.thermometers.judge(dt, readings, raw, *expected):
            self._act_on(finding, readings)

    def fluxes(self, readings: Readings) -> list[float]:
        """Each zone's flux for its loop: NaN where there is no gauge, or no sample to believe."""
        fluxes: list[float] = (readings.values[self._gauge_index] * self._if_gauged).tolist()
        for number, gauge in self._control_gauges:
            if self._others.is_wild(gauge):
                fluxes[number] = math.nan
        return fluxes

    def begin_heating(self, dt: float, readings: Readings, raw: Floats) -> None:
        if self._lamps:
            self._lamps.begin(self.thermometers.reading, readings)
        self._judge_thermometers(dt, readings, np.array(raw, float))

    def obstacles(self, readings: Readings) -> list[str]:
        """Why the run may not be armed or started now."""
        obstacles = [each.explain() for each in self._permissives if not each.is_met]
        obstacles += self._interlocks.passed_now(readings)
        needed = [(number, zone.sensor) for number, zone in enumerate(self._bench.zones.values())]
        for number, name in (*needed, *self._control_gauges):
            if readings.quality[self._channels.index(name)]:
                why = self._why_bad(name, readings)
                obstacles.append(f"{name}, which controls {self._zones[number]}, {why}")
        return obstacles

    def _watch_permissives(
        self, dt: float, values: Sequence[float], auxiliaries: Mapping[str, bool]
    ) -> None:
        state = self._life.state
        for permissive in self._permissives:
            if permissive.is_lost(dt, values, auxiliaries):
                if permissive.trips and (state in HEATING or state is State.ARMED):
                    self._life.trip(permissive.explain(), permissive.name)
                elif not permissive.trips and state is not State.IDLE:
                    self.alarms.sound(permissive.name, permissive.explain())
            elif not permissive.trips and permissive.is_restored:
                self.alarms.clear(permissive.name)

    def _why_bad(self, name: str, readings: Readings) -> str:
        label = Quality(readings.quality[self._channels.index(name)]).label
        junction = self._bench.channels[name].sensor.cold_junction_channel
        if junction is not None and (quality := readings.quality[self._channels.index(junction)]):
            return f"has no cold junction, as {junction} is {Quality(quality).label}"
        return f"is {label}"

    def _act_on_sign(
        self, name: str, sign: Sign, readings: Readings, modes: Sequence[Mode]
    ) -> None:
        if sign is Sign.SPIKE:
            self._life.report("spike", f"{name} gave a wild sample, which was ignored", name)
            return
        why = f"{name} {'is frozen' if sign is Sign.FROZEN else self._why_bad(name, readings)}"
        for number, gauge in self._control_gauges:
            if gauge == name and modes[number] is Mode.FLUX:
                self._lose_control(number, why)
        if (
            sign is Sign.LOST
            and self._life.state in HEATING
            and self._bench.limit_of(name) is not None
        ):
            self.alarms.sound(f"{name} is lost", f"{why}, so its limit is not watched", name)

    def _lose_control(self, number: int, why: str) -> None:
        zone = self._zones[number]
        self._life.trip(f"control sensor lost in {zone}: {why}", zone)

    def _act_on(self, finding: Finding, readings: Readings) -> None:
        zone, has_failed = self._zones[finding.zone], self.thermometers.has_failed[finding.zone]
        text = f"{finding.channel} {finding.text or self._why_bad(finding.channel, readings)}"
        if not finding.is_failure:
            self._life.report("spike", text, zone)
        elif has_failed.all():
            self._lose_control(finding.zone, text)
        else:
            now = "has no backup now"
            if has_failed[0]:
                now = f"now follows its backup, {self.thermometers.name_in_use(finding.zone)}"
                if self._lamps:
                    self._lamps.response.forget(finding.zone)
            self.alarms.sound(f"{finding.channel} failed", f"{text}: {zone} {now}", zone)
