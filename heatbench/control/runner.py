"""The loop around the control step: wait, read, step, write and record."""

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
"""It is called in the control loop after each tick, so it must return at once."""

LAUNCH = Command("launch")
LAUNCH_AT_ONCE = Command("launch", value=0.0)
"""A launch that waits for the permissives, but not for the sample periods to be measured."""

_MAX_START_DELAYS = 3
_HURRY_AT_ROWS = 250
_MOST_WAITING_ROWS = 1000
_LONGEST_DISK_STALL_S = 10.0


class RowSink(Protocol):
    """The part of a `Recorder` that the runner uses."""

    failure: str | None

    @property
    def backlog(self) -> int:
        """The number of rows that are not written yet."""

    def add(self, row: Row) -> None:
        """Queues a row for writing."""

    def hurry(self) -> None:
        """Writes the queued rows without waiting for the flush interval."""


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
        """`is_live` is for real devices: a tick that is late is then skipped."""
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
        self._queue: deque[Command] = deque()
        self._known_faults: set[str] = set()
        self._bank, self._start_delays = bench.channel_bank(), 0
        controls = bench.zone_thermometers
        self._thermometers = np.array([name in controls for name in bench.channels])
        self._before: Sample | None = None

    @property
    def unused_script(self) -> list[tuple[float, Command]]:
        """The timed commands whose time has not come, with their times in seconds."""
        return list(self._script)

    def submit(self, command: Command) -> None:
        """Queues a command for the next tick. Any thread may call this."""
        self._queue.append(command)

    def stop(self, cause: str) -> None:
        """Zeroes the outputs now, and ends the run as aborted. Call it on the event loop."""
        self._rig.shut_off()
        self.was_stopped = True
        self._queue.appendleft(Command("stop", text=cause))
        self.pace.wake()

    async def run(self, recorder: RowSink) -> Ending:
        """Runs to the end, and returns the ending.

        The caller opens and closes the rig and the recorder.
        """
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
                commands = self._delay_start_on_spike(self._due_commands(time, recorder), sample)
                # Between the ticks of a slow loop, a command or a switch causes a tick at once.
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
                    await _wait_for_disk(recorder)
        finally:
            self._rig.shut_off()

    def _delay_start_on_spike(self, commands: list[Command], sample: Sample) -> list[Command]:
        """Postpones a start on a spike, because ramps and the twin begin from that sample."""
        before, self._before = self._before, sample
        starts = [each for each in commands if each.name in ("launch", "start")]
        if starts and before is not None and self._start_delays < _MAX_START_DELAYS:
            jumps = np.abs(self._bank.convert(*sample).values - self._bank.convert(*before).values)
            if (jumps[self._thermometers] > self._controller.bench.protection.spike).any():
                self._start_delays += 1
                self._queue += starts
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
        if self._is_new_fault("rig", self._rig.fault):
            commands.append(Command("trip", text=self._rig.fault or ""))
        failure = recorder.failure
        if self._is_live and recorder.backlog > _LONGEST_DISK_STALL_S * self._controller.bench.rate:
            failure = message("disk_stalled", limit_s=_LONGEST_DISK_STALL_S)
        if self._is_new_fault("recorder", failure):  # there is nowhere to log the cooling
            commands += [Command("trip", text=failure or ""), Command("stop")]
        while self._queue:
            commands.append(self._queue.popleft())
        while self._script and self._script[0][0] <= time + TIME_SLACK_S:
            commands.append(self._script.popleft()[1])
        return commands

    def _is_new_fault(self, source: str, fault: str | None) -> bool:
        if fault is None or source in self._known_faults:
            return False
        self._known_faults.add(source)
        return True


async def _wait_for_disk(recorder: RowSink) -> None:
    """Waits for the recorder, since a fast simulation could queue rows without limit."""
    recorder.hurry()
    while recorder.backlog >= _MOST_WAITING_ROWS:
        await asyncio.sleep(0.001)
