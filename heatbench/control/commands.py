"""Executes the operator's commands, and defines the states in which each is accepted."""

import math
from collections.abc import Callable, Sequence

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode
from heatbench.control.loop import ZoneControl
from heatbench.control.protection import AlarmPanel, SamplePeriods
from heatbench.control.states import FINAL, HEATING, Lifecycle, State
from heatbench.core import TIME_SLACK_S
from heatbench.messages import Message, as_message, message
from heatbench.runs import Command

_UNFINISHED = frozenset(State) - FINAL
_ACCEPTED_IN = {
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
    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


class CommandHandler:
    """Executes commands. A refused command changes nothing, and logs an event with the reason."""

    def __init__(
        self,
        run: Lifecycle,
        zones: Sequence[ZoneControl],
        bench: Bench,
        alarms: AlarmPanel,
        sample_periods: SamplePeriods,
    ) -> None:
        self._sample_periods, self._has_reported_wait = sample_periods, False
        self.held_temperatures: list[float] = []
        self.auxiliaries = {name: each.initially for name, each in bench.auxiliaries.items()}
        self._run, self._limits, self._alarms = run, bench.limits, alarms
        self._zones = {zone.name: zone for zone in zones}
        self._launched: tuple[float, Command] | None = None

    def execute(self, commands: Sequence[Command], obstacles: Callable[[], list[str]]) -> None:
        """Executes these commands in order.

        `obstacles` gives the reasons why the run may not start.
        """
        for command in commands:
            try:
                self._check(command, obstacles)
                getattr(self, f"_{command.name}")(command)
            except _RefusedError as refusal:
                text = refusal.reason.with_context(command=command.name)
                self._run.report("refused", text, command.target)
        if self._launched is not None and self._run.state is State.IDLE:
            self._try_to_start(*self._launched, obstacles())

    def _check(self, command: Command, obstacles: Callable[[], list[str]]) -> None:
        if command.name not in _ACCEPTED_IN:
            raise _RefusedError(message("unknown_command"))
        if self._run.state not in _ACCEPTED_IN[command.name]:
            raise _RefusedError(message("wrong_state", state=self._run.state))
        if command.name in ("arm", "start") and (found := obstacles()):
            raise _RefusedError(message("start_barred", obstacles=found))

    def _try_to_start(self, launched_at: float, command: Command, obstacles: list[str]) -> None:
        if not obstacles:
            if self._is_measuring(self._run.time - launched_at, command.value):
                return
            self._arm(command._replace(name="arm"))
            self._start(command._replace(name="start"))
        elif self._run.time >= launched_at + self._limits.start - TIME_SLACK_S:
            self._run.abort(message("start_timed_out", obstacles=obstacles))
        elif self._run.time == launched_at:
            text = message("start_delayed", limit_s=self._limits.start, obstacles=obstacles)
            self._run.report("wait", text)

    def _is_measuring(self, waited_s: float, longest_s: float | None) -> bool:
        """Returns whether a launch must still wait for the sample periods, up to `longest_s`."""
        channels = self._sample_periods.unmeasured
        if not channels or (longest_s is not None and waited_s >= longest_s - TIME_SLACK_S):
            return False
        if waited_s > 1 and not self._has_reported_wait:
            self._has_reported_wait = True
            self._run.report("wait", message("measuring_sample_period", channels=channels))
        return True

    def switch(self, auxiliary: str, is_on: bool, by: str) -> None:
        """Switches an auxiliary, and logs the change with its sender `by`."""
        if self.auxiliaries[auxiliary] != is_on:
            self.auxiliaries[auxiliary] = is_on
            state = "on" if is_on else "off"
            text = message("auxiliary_switched", auxiliary=auxiliary, state=state)
            self._confirm(Command("switch", auxiliary, by=by), text)

    def expire_manual_power(self) -> None:
        """Sets a manual power that has timed out to zero, and raises an alarm.

        The zone stays in manual mode, because the operator may have had a reason to leave automatic
        mode.
        """
        for zone in self._zones.values():
            if zone.manual_power and self._run.time >= zone.manual_until - TIME_SLACK_S:
                zone.manual_power = 0.0
                text = message("manual_timed_out", zone=zone.name)
                self._alarms.sound(_expiry_alarm(zone), text, zone.name)

    def _confirm(self, command: Command, text: str) -> None:
        self._run.report(command.name, signed(text, command), command.target)

    def _arm(self, command: Command) -> None:
        self._run.enter(State.ARMED)
        self._confirm(command, message("armed"))

    def _start(self, command: Command) -> None:
        self._run.enter(State.RUNNING)
        self._confirm(command, message("programme_started"))

    def _launch(self, command: Command) -> None:
        """Arms and starts as soon as that is permitted, or aborts after the start limit."""
        self._launched = self._run.time, command

    def _hold(self, command: Command) -> None:
        zones = self._zones.values()
        self.held_temperatures = [zone.present_value(Mode.TEMPERATURE) for zone in zones]
        self._run.enter(State.HELD)
        self._confirm(command, message("held", limit_s=self._limits.hold))

    def _resume(self, command: Command) -> None:
        self._run.enter(State.RUNNING)
        for zone in self._zones.values():
            zone.return_to_auto()
        self._confirm(command, message("resumed"))

    def _manual(self, command: Command) -> None:
        zone = self._zone(command)
        power = zone.power if zone.manual_power is None else zone.manual_power
        power = power if command.value is None else command.value
        if not (math.isfinite(power) and 0 <= power <= zone.described.max_power):
            most = zone.described.max_power
            raise _RefusedError(message("power_out_of_range", zone=zone.name, max_power=most))
        self._clear_expiry(zone)
        if power != zone.manual_power:
            self._confirm(command, message("manual_power_set", zone=zone.name, power=power))
        zone.manual_power, zone.manual_until = power, self._run.time + self._limits.manual

    def _auto(self, command: Command) -> None:
        zone = self._zone(command)
        zone.manual_power = None
        zone.return_to_auto()
        self._clear_expiry(zone)
        self._confirm(command, message("automatic_again", zone=zone.name))

    def _clear_expiry(self, zone: ZoneControl) -> None:
        self._alarms.clear(_expiry_alarm(zone), message("manual_alarm_title", zone=zone.name))

    def _switch(self, command: Command) -> None:
        if command.target not in self.auxiliaries:
            raise _RefusedError(message("unknown_auxiliary", auxiliary=command.target))
        self.switch(command.target, bool(command.value), command.by)

    def _ack(self, command: Command) -> None:
        acknowledged = self._alarms.acknowledge(command.target)
        if not acknowledged:
            raise _RefusedError(message("nothing_to_acknowledge"))
        self._confirm(command, message("acknowledged", alarms=acknowledged))

    def _note(self, command: Command) -> None:
        self._run.report("note", note_of(command), command.target)

    def _abort(self, command: Command) -> None:
        self._run.abort(command.text or message("aborted", by=command.by or "the operator"))

    def _stop(self, command: Command) -> None:
        """Aborts the run without logging the cooling."""
        self._run.abort(command.text or message("stopped", by=command.by or "the operator"))
        self._run.finish()

    def _trip(self, command: Command) -> None:
        """Does nothing, because the controller handles a trip before anything else in the tick.

        This command reports faults that only the runner can detect, such as a full disk.
        """

    def _sample_period(self, command: Command) -> None:
        """Takes a channel's sample period, which was measured before the first tick."""
        self._sample_periods.state(command.target, command.value or 0.0)

    def _zone(self, command: Command) -> ZoneControl:
        if command.target not in self._zones:
            raise _RefusedError(message("unknown_zone", zone=command.target))
        return self._zones[command.target]


def signed(text: str, command: Command) -> Message:
    """Returns the text as a message that names the command's sender."""
    return as_message(text).with_context(by=command.by)


def note_of(command: Command) -> Message:
    """Returns the message of a `note` command."""
    return signed(message("note", text=command.text), command)


def _expiry_alarm(zone: ZoneControl) -> str:
    return message("manual_alarm", zone=zone.name)
