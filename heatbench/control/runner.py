"""The thin loop round the control step: wait, read, step, write, record."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np

from heatbench.control.controller import Controller, Tick
from heatbench.control.pace import Pace
from heatbench.control.recording import Layout
from heatbench.control.states import FINAL
from heatbench.core import TIME_SLACK_S, Kind
from heatbench.daq import Rig, Sample, beats_per_tick
from heatbench.messages import message
from heatbench.runs import Command, Ending, Row

Observer = Callable[[Tick], None]
"""Called on the control loop after each tick, so it must only note the tick and return."""

LAUNCH = Command("launch")
LAUNCH_AT_ONCE = Command("launch", value=0.0)
"""It waits for the permissives, but not for the sample periods to be measured."""

_MOST_STARTS_PUT_OFF = 3
_HURRY_AT_ROWS = 250
_MOST_WAITING_ROWS = 1000
_LONGEST_DISK_STALL_S = 10.0


class RowSink(Protocol):
    """What the runner needs of a `Recorder`."""

    failure: str | None

    @property
    def backlog(self) -> int: ...

    def add(self, row: Row) -> None: ...

    def hurry(self) -> None: ...


class Runner:
    """Runs one programme to its end. However it ends, the heat is off afterwards."""

    def __init__(
        self,
        controller: Controller,
        rig: Rig,
        speed: float | None = 1.0,
        script: Iterable[tuple[float, Command]] = ((0.0, LAUNCH),),
        is_live: bool = False,
    ) -> None:
        """`is_live` is for real devices, whose time does not wait for us."""
        self.observers: list[Observer] = []
        self.pace = Pace(speed, is_exact=is_live)
        self.missed_beats = 0
        self.was_stopped = False
        self.row: Row | None = None
        """The last tick as it was recorded."""
        self._controller, self._rig, self._is_live = controller, rig, is_live
        bench = controller.bench
        self._layout = Layout(bench)
        self._beats_per_tick = beats_per_tick(bench) if is_live else 1
        self._is_switch = np.array([each.kind is Kind.SWITCH for each in bench.channels.values()])
        self._script = deque(sorted(script, key=lambda timed: timed[0]))
        self._inbox: deque[Command] = deque()
        self._known_faults: set[str] = set()
        self._bank, self._starts_put_off = bench.channel_bank(), 0
        controls = bench.zone_thermometers
        self._thermometers = np.array([name in controls for name in bench.channels])
        self._before: Sample | None = None

    @property
    def unused_script(self) -> list[tuple[float, Command]]:
        return list(self._script)

    def submit(self, command: Command) -> None:
        """Hands a command to the next tick. Any thread may call it."""
        self._inbox.append(command)

    def stop(self, cause: str) -> None:
        """Zeroes the outputs now, and ends the run as aborted. Call it on the event loop."""
        self._rig.shut_off()
        self.was_stopped = True
        self._inbox.appendleft(Command("stop", text=cause))
        self.pace.wake()

    async def run(self, recorder: RowSink) -> Ending:
        """The rig must be open. The caller closes it and the recorder."""
        rate = self._controller.bench.rate * self._beats_per_tick
        beat, next_tick, last = 0, 0, None
        self._before = self._rig.read(-1 / rate)
        try:
            while True:
                late_s = await self.pace.until(beat / rate)
                if self._is_live and (missed := math.floor(late_s * rate)) > 0:
                    beat, self.missed_beats = beat + missed, self.missed_beats + missed
                time = beat / rate
                sample = self._rig.read(time)
                commands = self._on_a_steady_sample(self._due_commands(time, recorder), sample)
                # Between the ticks of a slow loop, a command or a switch calls for one at once.
                if (
                    last is None
                    or beat >= next_tick
                    or commands
                    or self._has_switched(last[0], sample)
                ):
                    last = sample, self._tick(time, sample, commands, recorder)
                    next_tick = beat - beat % self._beats_per_tick + self._beats_per_tick
                    if last[1].state in FINAL:
                        return self._controller.ending
                else:
                    self._rig.write(last[1].outputs)
                beat += 1
                if not self._is_live and recorder.backlog >= _HURRY_AT_ROWS:
                    await _let_the_disk_catch_up(recorder)
        finally:
            self._rig.shut_off()

    def _on_a_steady_sample(self, commands: list[Command], sample: Sample) -> list[Command]:
        """Puts off a start on a wild sample, which ramps and the twin would set out from."""
        before, self._before = self._before, sample
        starts = [each for each in commands if each.name in ("launch", "start")]
        if starts and before is not None and self._starts_put_off < _MOST_STARTS_PUT_OFF:
            jumps = np.abs(self._bank.convert(*sample).values - self._bank.convert(*before).values)
            if (jumps[self._thermometers] > self._controller.bench.protection.spike).any():
                self._starts_put_off += 1
                self._inbox += starts
                return [each for each in commands if each not in starts]
        return commands

    def _has_switched(self, before: Sample, now: Sample) -> bool:
        return not np.array_equal(before.raw[self._is_switch], now.raw[self._is_switch], True)

    def _tick(
        self, time: float, sample: Sample, commands: list[Command], recorder: RowSink
    ) -> Tick:
        tick = self._controller.step(time, sample, commands)
        self._rig.write(tick.outputs)
        ending = self._controller.ending if tick.events else None
        self.row = self._layout.row(tick, sample, commands, ending)
        recorder.add(self.row)
        for observe in self.observers:
            observe(tick)
        return tick

    def _due_commands(self, time: float, recorder: RowSink) -> list[Command]:
        commands = []
        if self._is_news("rig", self._rig.fault):
            commands.append(Command("trip", text=self._rig.fault or ""))
        failure = recorder.failure
        if self._is_live and recorder.backlog > _LONGEST_DISK_STALL_S * self._controller.bench.rate:
            failure = message("disk_stalled", limit_s=_LONGEST_DISK_STALL_S)
        if self._is_news("recorder", failure):  # there is nowhere to log the cooling
            commands += [Command("trip", text=failure or ""), Command("stop")]
        while self._inbox:
            commands.append(self._inbox.popleft())
        while self._script and self._script[0][0] <= time + TIME_SLACK_S:
            commands.append(self._script.popleft()[1])
        return commands

    def _is_news(self, source: str, fault: str | None) -> bool:
        if fault is None or source in self._known_faults:
            return False
        self._known_faults.add(source)
        return True


async def _let_the_disk_catch_up(recorder: RowSink) -> None:
    """Faster than real time, rows could pile up without end."""
    recorder.hurry()
    while recorder.backlog >= _MOST_WAITING_ROWS:
        await asyncio.sleep(0.001)
