"""The control step: time, a sample and commands in; outputs and events out.

It has no clock and does no I/O, so hardware, simulation and replay all run this same code, and
the same inputs give the same outputs bit for bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, Regulators
from heatbench.control.commands import CommandHandler
from heatbench.control.cyclogram import Mode, Programme, Sequencer
from heatbench.control.feed_forward import FeedForward, FeedForwardPlayer
from heatbench.control.loop import HoldbackClock, ZoneControl, require_gains
from heatbench.control.protection import TRIP_ALARM, AlarmStatus, DeviationAlarms, Supervisor
from heatbench.control.states import HEATING, Lifecycle, State
from heatbench.core import TIME_SLACK_S, Floats
from heatbench.daq import Outputs, Sample
from heatbench.messages import message
from heatbench.runs import Command, Ending, Event, Outcome
from heatbench.sensors import Readings

_ZONES_RETUNED_PER_S = 300
"""New gains take about a millisecond a zone, so a large bench gets them over several ticks."""
_NO_READING_TIMEOUT_S = 10.0
"""The cooling ends after this long with no good reading, as after a lost link."""


class ZoneStatus(NamedTuple):
    """One zone at one tick, in °C, W/m² and shares of full power. A missing value is NaN."""

    setpoint: float
    temperature: float
    power: float
    feed_forward: float
    flux_setpoint: float
    flux: float
    mode: Mode


class Tick(NamedTuple):
    """The readings and the results of one control step. Times are in seconds."""

    time: float
    state: State
    outputs: Outputs
    events: Sequence[Event]
    readings: Readings
    zones: Sequence[ZoneStatus]
    programme_time: float
    """The time in the cyclogram. It stops during a hold, a holdback or a wait."""
    programme_place: float
    """The segment's number, plus the progress in it from 0 to 1."""
    alarms: Sequence[AlarmStatus]
    is_free_cooling: bool = False
    """Whether the cyclogram allows a zone to be above its setpoint now."""


class Controller:
    """Controls one run of one programme.

    It starts idle, and waits for `arm` and `start`, or for `launch`. After it has stopped it never
    heats again: another run needs another controller.
    """

    def __init__(self, bench: Bench, programme: Programme) -> None:
        require_gains(bench, programme)
        self.bench, self.programme = bench, programme
        channels = list(bench.channels)
        self._bank = bench.channel_bank()
        self._regulators = Regulators(bench.zones.values())
        self._zones = [ZoneControl(name, bench) for name in bench.zones]
        self._sequencer = Sequencer(programme, self._zones, channels)
        if programme.pulse is not None:
            from heatbench.control.procedures.pulse import PulseSequencer  # it imports this module

            self._sequencer = PulseSequencer(programme, programme.pulse, self._zones, bench)
        self._holdback = HoldbackClock(programme.holdback) if programme.holdback else None
        self._run = Lifecycle()
        self._supervisor = Supervisor(bench, programme, self._run)
        alarms, periods = self._supervisor.alarms, self._supervisor.sample_periods
        self._commands = CommandHandler(self._run, self._zones, bench, alarms, periods)
        self._known_periods_s = periods.known
        self._zones_to_retune: list[ZoneControl] = []
        self._most_retuned = math.ceil(_ZONES_RETUNED_PER_S / max(bench.rate, 10))
        self._deviations = DeviationAlarms(bench.deviation_alarm, self._zones, alarms)
        self._power = np.zeros(len(self._zones))
        self._last_time: float | None = None
        self._last_read_at = -math.inf
        self._is_held_back = False
        self._feed_forward: FeedForwardPlayer | None = None

    @property
    def ending(self) -> Ending:
        """How the run ended. Before the end, the outcome is `interrupted`."""
        return self._run.ending(self._holdback.total_s if self._holdback else 0.0)

    @property
    def coming_outcome(self) -> Outcome | None:
        """The outcome that the run will have after the cooling, or None before the heat is off."""
        return self._run.coming_outcome

    @property
    def nearest_to_trip(self) -> float:
        """The largest share of a fault-detection threshold that has been reached so far."""
        return self._supervisor.nearest_to_trip

    @property
    def hazards(self) -> list[str]:
        """Messages about zones that may still be heated although the heat is off."""
        return self._supervisor.hazards

    @property
    def hold_ends_at(self) -> float | None:
        """The time in seconds at which the present hold times out, or None."""
        is_held = self._run.state is State.HELD
        return self._run.since + self.bench.limits.hold if is_held else None

    @property
    def manual_ends_at(self) -> dict[str, float]:
        """The time in seconds at which each zone's manual power times out to zero."""
        return {zone.name: zone.manual_until for zone in self._zones if zone.manual_power}

    def obstacles(self, readings: Readings) -> list[str]:
        """Returns the reasons why the run may not be armed or started, on the last readings."""
        return self._supervisor.obstacles(readings)

    def take_over(self, alarms: Sequence[AlarmStatus]) -> None:
        """Adds the unacknowledged alarms of an earlier run to the alarm list."""
        for alarm in alarms:
            if not alarm.is_acknowledged:
                self._supervisor.alarms.post(alarm._replace(is_active=False))

    def use_feed_forward(self, feed_forward: FeedForward) -> None:
        """Sets the feed-forward. This is possible only before the first step."""
        if self._last_time is not None:
            raise ValueError("the run has begun")
        self._feed_forward = FeedForwardPlayer(feed_forward)
        for zone in self._zones:
            zone.expect_feed_forward()

    def step(
        self,
        time: float,
        sample: Sample,
        commands: Sequence[Command] = (),
        applied: Floats | None = None,
    ) -> Tick:
        """Performs one control step at `time`, in seconds, which must rise from step to step.

        `applied` is for a what-if replay. It holds the powers that really caused the readings.
        """
        if applied is not None:
            self._power = applied
        dt = 1 / self.bench.rate if self._last_time is None else time - self._last_time
        if not dt > 0:
            raise ValueError(f"time must rise, but went from {self._last_time} to {time}")
        run, supervisor = self._run, self._supervisor
        run.time = self._last_time = time
        run.events, state_before = [], run.state
        readings = self._bank.convert(sample.raw, sample.status)
        # A lost link also spoils the readings, so it is handled first and named as the cause.
        for command in commands:
            if command.name == "trip":
                run.trip(command.text, command.target)
        self._observe(dt, readings, sample)
        self._commands.execute(commands, lambda: supervisor.obstacles(readings))
        self._follow_sample_periods()
        if run.state in HEATING and state_before not in HEATING:
            supervisor.begin_heating(dt, readings, sample.raw)
        if state_before is State.HELD:
            run.held_s += dt
        if run.state is State.RUNNING:
            self._advance(dt if state_before is State.RUNNING else 0.0, readings)
        self._apply_timeouts(readings)
        outputs = self._drive(dt)
        zones = list(map(_status, self._zones, supervisor.thermometers.reading.tolist()))
        is_free_cooling = run.state in HEATING and self._sequencer.is_free_cooling
        self._deviations.update(dt, is_free_cooling)
        where = self._sequencer.planned_time, self._sequencer.place
        for event in run.events:
            if event.kind == "trip":
                supervisor.alarms.post(AlarmStatus(TRIP_ALARM, event.text))
        alarms = supervisor.alarms.standing
        return Tick(
            time, run.state, outputs, run.events, readings, zones, *where, alarms, is_free_cooling
        )

    def _observe(self, dt: float, readings: Readings, sample: Sample) -> None:
        modes, auxiliaries = [zone.mode for zone in self._zones], self._commands.auxiliaries
        self._supervisor.watch(dt, readings, sample.raw, self._power, modes, auxiliaries)
        temperatures = self._supervisor.thermometers.for_loop.tolist()
        fluxes = self._supervisor.fluxes(readings)
        ceilings = self._supervisor.power_ceilings
        for zone, *seen, ceiling in zip(self._zones, temperatures, fluxes, ceilings, strict=True):
            zone.observe(dt, *seen)
            zone.power_ceiling = ceiling

    def _follow_sample_periods(self) -> None:
        if (periods_s := self._supervisor.sample_periods.known) is not self._known_periods_s:
            self._known_periods_s, self._zones_to_retune = periods_s, list(self._zones)
        retuned = 0
        while self._zones_to_retune and retuned < self._most_retuned:
            zone = self._zones_to_retune.pop(0)
            sensor, gauge = zone.described.sensor, zone.described.flux_gauge
            gauge_s = periods_s[self.bench.index_of(gauge)] if gauge else 0.0
            sensor_s = periods_s[self.bench.index_of(sensor)]
            retuned += zone.use_sample_periods(float(sensor_s), float(gauge_s))

    def _advance(self, dt: float, readings: Readings) -> None:
        sequencer, run = self._sequencer, self._run
        self._is_held_back = dt > 0 and sequencer.wait is None and self._holds_back(dt)
        if self._is_held_back:
            return
        position, wait = sequencer.position, sequencer.wait
        for name, is_on in sequencer.advance(dt, readings.values):
            self._commands.switch(name, is_on, "the cyclogram")
        if wait is not None and (sequencer.position != position or sequencer.is_finished):
            run.report("wait", message("wait_ended", condition=wait.condition(self.bench)))
        if sequencer.is_finished:
            run.end_programme()
        elif (wait := sequencer.wait) is not None:
            if sequencer.position != position:
                run.report("wait", message("wait_began", condition=wait.condition(self.bench)))
            if sequencer.has_waited_too_long:
                condition = wait.condition(self.bench)
                run.abort(message("wait_timed_out", limit_s=wait.limit, condition=condition))

    def _holds_back(self, dt: float) -> bool:
        clock, run = self._holdback, self._run
        zone = clock.zone_out_of_band(self._zones) if clock else None
        if clock is None or zone is None:
            return False
        side = "below" if zone.temperature < zone.setpoint else "above"
        why = {"zone": zone.name, "band_k": clock.holdback.band, "side": side}
        if clock.count(run.time, dt, self._sequencer.position):
            run.report("holdback", message("holdback_began", **why), zone.name)
        if clock.has_timed_out:
            limit = clock.holdback.limit
            run.abort(message("holdback_timed_out", limit_s=limit, **why), zone.name)
        return True

    def _apply_timeouts(self, readings: Readings) -> None:
        run, cooling = self._run, self.bench.cooling
        lasted = run.time - run.since + TIME_SLACK_S
        if run.state is State.HELD and lasted >= self.bench.limits.hold:
            run.abort(message("hold_timed_out", limit_s=self.bench.limits.hold))
        elif run.state is State.COOLING:
            is_cool = self._supervisor.is_cool(cooling.below)
            if not readings.quality.all():
                self._last_read_at = run.time
            has_no_readings = run.time - max(self._last_read_at, run.since) >= _NO_READING_TIMEOUT_S
            if (
                lasted >= cooling.at_most
                or has_no_readings
                or (is_cool and lasted >= cooling.at_least)
            ):
                run.finish()
        if run.state in HEATING:
            self._commands.expire_manual_power()

    def _drive(self, dt: float) -> Outputs:
        state, modes, setpoints = self._run.state, self._sequencer.modes, self._sequencer.setpoints
        if state in HEATING:
            is_held = state is State.HELD
            planned: Sequence[list[float]] = ()
            if is_held:
                modes, setpoints = [Mode.TEMPERATURE] * len(modes), self._commands.held_temperatures
            if self._feed_forward is not None:
                place = self._sequencer.place
                planned = self._feed_forward.at(dt, place, is_held, self._is_held_back)
            for zone, *demand in zip(self._zones, modes, setpoints, *planned, strict=True):
                zone.drive(dt, *demand)
        else:
            for zone in self._zones:
                zone.switch_off()
        self._power = np.array([zone.power for zone in self._zones])
        auxiliaries = tuple(self._commands.auxiliaries.values())
        return Outputs(self._regulators.drive(self._power), state in HEATING, auxiliaries)


def _status(zone: ZoneControl, reading: float) -> ZoneStatus:
    return ZoneStatus(
        zone.setpoint if zone.mode is Mode.TEMPERATURE else math.nan,
        reading,
        zone.power,
        zone.feed_forward,
        zone.setpoint if zone.mode is Mode.FLUX else math.nan,
        zone.flux,
        zone.mode if zone.manual_power is None else Mode.MANUAL,
    )
