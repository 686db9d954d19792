"""Passes the logged readings and commands through a controller again, or plays a log as it is."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from heatbench import __version__
from heatbench.bench import Bench, Regulators
from heatbench.control.controller import Controller, Tick
from heatbench.control.cyclogram import Mode, Programme, mode_fault, unheated_programme
from heatbench.control.pace import Pace
from heatbench.control.recording import stored_bench, stored_feed_forward, stored_programme
from heatbench.control.replay.log_inputs import LogInputs, Rows
from heatbench.control.runner import LAUNCH_AT_ONCE, Observer
from heatbench.core import Floats, InputError, Kind, Values, display_unit, option
from heatbench.daq import Sample
from heatbench.messages import message
from heatbench.report import Thinner
from heatbench.runs import Command, Ending, Event, Log, Outcome, Role, Run, Source

_PERCENT = display_unit(Kind.FRACTION)
_ROUNDING = 1e-12
"""A share of full scale. Another version may do the same arithmetic in another order."""


@dataclass
class ZoneComparison:
    """A zone's logged and replayed power, as shares. The difference is None if none is logged."""

    logged: Thinner
    replayed: Thinner
    peak_power: float = 0.0
    max_difference: float | None = None


@dataclass
class Replay:
    """The result of a replay: its ending, its events, and how its outputs differ from the log."""

    ending: Ending
    must_be_identical: bool
    """Whether the run's own bench and cyclogram were used, so that any difference is a fault."""
    zones: dict[str, ZoneComparison]
    events: list[Event] = field(default_factory=list)
    max_output_difference: float = 0.0
    """As a share of full scale, over all the outputs that the log holds."""
    outputs_compared: int = 0
    first_difference_at_s: float | None = None
    """In a run of another version, rounding does not count."""

    @property
    def differs(self) -> bool:
        """Whether outputs that must be identical differ from the log."""
        return self.must_be_identical and self.first_difference_at_s is not None


class Rerun:
    """A replay that is ready to start. An imported log needs a `bench`.

    `bench` and `programme` replace those of the run. The readings are the logged ones whatever is
    commanded. With other gains, this shows only the controller's first reaction, and not how the
    specimen would have behaved.
    """

    def __init__(
        self,
        log: Log,
        bench: Bench | None = None,
        programme: Programme | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        own = log.header.source is not Source.IMPORT and not (bench or programme or columns)
        bench = bench or stored_bench(log)
        if bench is None:
            mend = f"Name one with {option('bench')}."
            raise InputError("an imported log holds no bench", log.place, mend)
        self.programme = (
            programme or stored_programme(log) or unheated_programme(bench, log.extent.duration)
        )
        self._log, self._inputs = log, LogInputs(log, _in_order_of(self.programme, bench), columns)
        self.bench = self._inputs.bench
        for name, zone in bench.zones.items():
            self._inputs.require(zone.sensor, f"the control sensor of {name}")
        if self._inputs.zones_without_power:  # then the readings have no known cause
            protection = self.bench.protection.model_copy(update={"response": False})
            self.bench = self.bench.model_copy(update={"protection": protection})
        if own:
            _check_has_outputs(log, self.bench)
        self._controller = Controller(self.bench, self.programme)
        if programme is None and (feed_forward := stored_feed_forward(log)):
            self._controller.use_feed_forward(feed_forward)
        self._regulators = Regulators(self.bench.zones.values())
        rows = log.extent.rows
        zones = {name: ZoneComparison(Thinner(rows), Thinner(rows)) for name in self.bench.zones}
        self._rounding = 0.0 if log.header.software == f"heatbench {__version__}" else _ROUNDING
        self._result = Replay(self._controller.ending, own, zones)

    async def run(self, speed: float | None = None, observers: Iterable[Observer] = ()) -> Replay:
        """Replays the log at `speed` times real time, or as fast as possible if that is None."""
        pace, commands, observers = Pace(speed), self._commands(), list(observers)
        applied, is_as_logged = None, self._result.must_be_identical
        for rows in self._inputs.rows():
            ticks = []
            for time, raw, status, power in zip(rows.time.tolist(), *rows[1:4], strict=True):
                await pace.until(time)
                sample = Sample(raw, status)
                tick = self._controller.step(time, sample, commands.get(time, ()), applied)
                # Once the replayed power differs, the readings belong to the logged power.
                is_as_logged = is_as_logged and power.tolist() == [
                    _as_logged(zone.power) for zone in tick.zones
                ]
                applied = None if is_as_logged else np.nan_to_num(power)
                ticks.append(tick)
                self._result.events += tick.events
                for observe in observers:
                    observe(tick)
            self._compare(rows, ticks)
        self._result.ending = self._ending()
        return self._result

    def _commands(self) -> dict[float, list[Command]]:
        if not isinstance(self._log, Run) or self._log.header.source is Source.IMPORT:
            return {self._log.extent.first_time: [LAUNCH_AT_ONCE]}
        commands = defaultdict(list)
        started = next((each.time for each in self._log.events() if each.kind == "start"), None)
        for time, command in self._log.commands():
            if command.name == "launch" and command.value is None and started is not None:
                # Start at the logged time, also if that version waited for no sample period.
                command = command._replace(value=started - time)
            commands[time].append(command)
        return commands

    def _compare(self, rows: Rows, ticks: list[Tick]) -> None:
        result = self._result
        power = np.array([[zone.power for zone in tick.zones] for tick in ticks])
        difference = np.abs(_as_logged(power) - rows.power)
        for column, zone in enumerate(result.zones.values()):
            zone.logged.add(rows.time, rows.power[:, column])
            zone.replayed.add(rows.time, power[:, column])
            zone.peak_power = max(zone.peak_power, float(power[:, column].max()))
            if not np.isnan(largest := np.fmax.reduce(difference[:, column])):
                zone.max_difference = max(zone.max_difference or 0.0, float(largest))
        if result.must_be_identical:
            difference = np.column_stack([difference, self._output_differences(rows, ticks)])
        result.outputs_compared += int(np.count_nonzero(~np.isnan(difference)))
        worst = np.fmax.reduce(difference, axis=1, initial=0.0)
        result.max_output_difference = max(result.max_output_difference, float(worst.max()))
        differing = rows.time[worst > self._rounding]
        if result.first_difference_at_s is None and len(differing):
            result.first_difference_at_s = float(differing[0])

    def _output_differences(self, rows: Rows, ticks: list[Tick]) -> Floats:
        logged = rows.chunk.columns
        signals = self._regulators.signal(np.array([tick.outputs.drive for tick in ticks]))
        differences = [
            np.abs(signals[:, column] - logged[Role.SIGNAL.of(name)]) / zone.regulator.input.full
            for column, (name, zone) in enumerate(self.bench.zones.items())
        ]
        switches = np.array([(t.outputs.contactor, *t.outputs.auxiliaries) for t in ticks])
        were = np.column_stack([logged[name] for name in ("contactor", *self.bench.auxiliaries)])
        return np.column_stack([*differences, switches != were])

    def _ending(self) -> Ending:
        ending, coming = self._controller.ending, self._controller.coming_outcome
        is_identical = self._result.must_be_identical and not self._result.differs
        if ending.outcome is not Outcome.INTERRUPTED or is_identical:
            return ending
        # Under another bench the cooling may outlast the log, but the outcome is known by then.
        was_cut = self._log.ending.outcome is Outcome.INTERRUPTED
        if coming is not None and not (was_cut and coming is Outcome.COMPLETED):
            return replace(ending, outcome=coming)
        if not any(event.kind == "start" for event in self._result.events):
            why = [event.text for event in self._result.events if event.kind in ("refused", "wait")]
            cause = why[0] if why else message("replay_not_started")
            return replace(ending, outcome=Outcome.ABORTED, cause=cause)
        return replace(ending, cause=message("replay_log_ended", time_s=self._log.extent.last_time))


async def play_back(
    log: Log, speed: float | None, observe: Callable[[float, Mapping[str, float]], None]
) -> int:
    """Passes each row to `observe` at its time, and returns the number of rows."""
    pace, count = Pace(speed), 0
    for time, columns in log.chunks():
        for moment, *values in zip(time.tolist(), *columns.values(), strict=True):
            await pace.until(moment)
            observe(moment, dict(zip(columns, values, strict=True)))
            count += 1
    return count


def _as_logged(power: Values) -> Values:
    """Converts to the run file's unit and back, so that both sides are rounded alike."""
    return _PERCENT.to_base(power * (1 / _PERCENT.scale))


def _check_has_outputs(log: Log, bench: Bench) -> None:
    for name in ("contactor", *bench.auxiliaries, *map(Role.SIGNAL.of, bench.zones)):
        if log.series(name).name != name:
            raise InputError(f"there is no column {name!r}", log.place)


def _in_order_of(programme: Programme, bench: Bench) -> Bench:
    """Returns the bench with its zones in the programme's order, if it can run the programme."""
    place = option("bench")
    if set(programme.zones) != set(bench.zones):
        cause = f"the run has the zones {', '.join(programme.zones)}, not {', '.join(bench.zones)}"
        raise InputError(cause, place, f"Also give {option('programme')} for this bench.")
    for zone in programme.zones:
        if Mode.FLUX in programme.modes_of(zone) and (fault := mode_fault(bench, zone, Mode.FLUX)):
            raise InputError(fault, place)
    for channel in programme.awaited_channels:
        if channel not in bench.channels:
            raise InputError(f"the cyclogram waits for {channel}, which is missing", place)
    for auxiliary in programme.switched_auxiliaries - bench.auxiliaries.keys():
        raise InputError(f"the cyclogram switches {auxiliary}, which is missing", place)
    return bench.model_copy(update={"zones": {zone: bench.zones[zone] for zone in programme.zones}})
