"""What each command does to a run, and in which states it is taken."""

import math
from collections.abc import Callable, Sequence

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode
from heatbench.control.protection import AlarmPanel, SamplePeriods
from heatbench.control.states import FINAL, HEATING, Lifecycle, State
from heatbench.control.zone import ZoneControl
from heatbench.files import TIME_SLACK_S, Kind, format_quantity
from heatbench.messages import message
from heatbench.runs import Command

_UNFINISHED = frozenset(State) - FINAL
_TAKEN_IN = {
    "arm": {State.IDLE},
    "start": {State.ARMED},
    "launch": {State.IDLE},
    "hold": {State.RUNNING},
    "resume": {State.HELD},
    "manual": HEATING,
    "auto": HEATING,
    "switch": _UNFINISHED,
    "ack": frozenset(State),
    "note": frozenset(State),
    "abort": _UNFINISHED - {State.COOLING},
    "stop": _UNFINISHED,
    "trip": frozenset(State),
    "sample_period": {State.IDLE},
}


class _RefusedError(Exception):
    pass


class CommandDesk:
    """A command that cannot be taken changes nothing, and leaves an event that says why."""

    def __init__(
        self,
        life: Lifecycle,
        zones: Sequence[ZoneControl],
        bench: Bench,
        alarms: AlarmPanel,
        sample_periods: SamplePeriods,
    ) -> None:
        self._sample_periods, self._has_told_of_measuring = sample_periods, False
        self.held_temperatures: list[float] = []
        self.auxiliaries = {name: each.initially for name, each in bench.auxiliaries.items()}
        self._life, self._limits, self._alarms = life, bench.limits, alarms
        self._zones = {zone.name: zone for zone in zones}
        self._launched: tuple[float, Command] | None = None

    def obey(self, commands: Sequence[Command], obstacles: Callable[[], list[str]]) -> None:
        """`obstacles` says why the run may not start now."""
        for command in commands:
            try:
                self._check(command, obstacles)
                getattr(self, f"_{command.name}")(command)
            except _RefusedError as refusal:
                self._life.report("refused", f"cannot {command.name}: {refusal}", command.target)
        if self._launched is not None and self._life.state is State.IDLE:
            self._try_to_start(*self._launched, obstacles())

    def _check(self, command: Command, obstacles: Callable[[], list[str]]) -> None:
        if command.name not in _TAKEN_IN:
            raise _RefusedError("there is no such command")
        if self._life.state not in _TAKEN_IN[command.name]:
            raise _RefusedError(f"the run is {self._life.state}")
        if command.name in ("arm", "start") and (found := obstacles()):
            raise _RefusedError("; ".join(found))

    def _try_to_start(self, launched_at: float, command: Command, obstacles: list[str]) -> None:
        if not obstacles:
            if self._is_measuring(self._life.time - launched_at, command.value):
                return
            self._arm(command._replace(name="arm"))
            self._start(command._replace(name="start"))
        elif self._life.time >= launched_at + self._limits.start - TIME_SLACK_S:
            self._life.abort(f"not started: {'; '.join(obstacles)}")
        elif self._life.time == launched_at:
            text = f"waiting up to {self._limits.start:g} s to start: {'; '.join(obstacles)}"
            self._life.report("wait", text)

    def _is_measuring(self, waited_s: float, longest_s: float | None) -> bool:
        """A launch waits until the sample periods are known, or as long as its value says."""
        channels = self._sample_periods.unmeasured
        if not channels or (longest_s is not None and waited_s >= longest_s - TIME_SLACK_S):
            return False
        if waited_s > 1 and not self._has_told_of_measuring:
            self._has_told_of_measuring = True
            self._life.report("wait", message("measuring_sample_period", channels=channels))
        return True

    def switch(self, auxiliary: str, is_on: bool, by: str) -> None:
        if self.auxiliaries[auxiliary] != is_on:
            self.auxiliaries[auxiliary] = is_on
            self._done(
                Command("switch", auxiliary, by=by), f"{auxiliary} {'on' if is_on else 'off'}"
            )

    def expire_manual_power(self) -> None:
        """To zero, not to automatic: whoever took the zone over may have had a reason."""
        for zone in self._zones.values():
            if zone.manual_power and self._life.time >= zone.manual_until - TIME_SLACK_S:
                zone.manual_power = 0.0
                text = f"manual power was not renewed: {zone.name} is off until 'auto' or 'manual'"
                self._alarms.sound(_expiry_alarm(zone), text, zone.name)

    def _done(self, command: Command, text: str) -> None:
        self._life.report(command.name, signed(text, command), command.target)

    def _arm(self, command: Command) -> None:
        self._life.enter(State.ARMED)
        self._done(command, "armed")

    def _start(self, command: Command) -> None:
        self._life.enter(State.RUNNING)
        self._done(command, "the programme starts")

    def _launch(self, command: Command) -> None:
        """Arms and starts as soon as that is permitted, or gives up."""
        self._launched = self._life.time, command

    def _hold(self, command: Command) -> None:
        zones = self._zones.values()
        self.held_temperatures = [zone.present_value(Mode.TEMPERATURE) for zone in zones]
        self._life.enter(State.HELD)
        self._done(
            command, f"holding the temperatures reached, for {self._limits.hold:g} s at most"
        )

    def _resume(self, command: Command) -> None:
        self._life.enter(State.RUNNING)
        for zone in self._zones.values():
            zone.hand_back()
        self._done(command, "the programme goes on")

    def _manual(self, command: Command) -> None:
        zone = self._zone(command)
        power = zone.power if zone.manual_power is None else zone.manual_power
        power = power if command.value is None else command.value
        if not (math.isfinite(power) and 0 <= power <= zone.described.max_power):
            most = format_quantity(zone.described.max_power, Kind.FRACTION)
            raise _RefusedError(f"the power of {zone.name} must be from 0 to {most}")
        self._alarms.clear(_expiry_alarm(zone))
        if power != zone.manual_power:
            self._done(command, f"{zone.name} at {format_quantity(power, Kind.FRACTION)} by hand")
        zone.manual_power, zone.manual_until = power, self._life.time + self._limits.manual

    def _auto(self, command: Command) -> None:
        zone = self._zone(command)
        zone.manual_power = None
        zone.hand_back()
        self._alarms.clear(_expiry_alarm(zone))
        self._done(command, f"{zone.name} follows the programme again")

    def _switch(self, command: Command) -> None:
        if command.target not in self.auxiliaries:
            raise _RefusedError(f"there is no auxiliary {command.target!r}")
        self.switch(command.target, bool(command.value), command.by)

    def _ack(self, command: Command) -> None:
        acknowledged = self._alarms.acknowledge(command.target)
        if not acknowledged:
            raise _RefusedError("no such alarm is waiting for it")
        self._done(command, f"acknowledged: {', '.join(acknowledged)}")

    def _note(self, command: Command) -> None:
        self._done(command, command.text)

    def _abort(self, command: Command) -> None:
        self._life.abort(command.text or f"aborted by {command.by or 'the operator'}")

    def _stop(self, command: Command) -> None:
        """An abort that does not stay for the cooling."""
        self._life.abort(command.text or f"stopped by {command.by or 'the operator'}")
        self._life.finish()

    def _trip(self, command: Command) -> None:
        """For faults that only the software round the step can see, such as a full disk.

        The controller acts on it before anything else in the tick, so nothing is left to do.
        """

    def _sample_period(self, command: Command) -> None:
        """A channel's period, as it was measured before the first tick."""
        self._sample_periods.state(command.target, command.value or 0.0)

    def _zone(self, command: Command) -> ZoneControl:
        if command.target not in self._zones:
            raise _RefusedError(f"there is no zone {command.target!r}")
        return self._zones[command.target]


def signed(text: str, command: Command) -> str:
    return f"{text} (by {command.by})" if command.by else text


def _expiry_alarm(zone: ZoneControl) -> str:
    return f"manual power of {zone.name} expired"
