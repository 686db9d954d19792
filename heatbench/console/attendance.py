"""One runner as the console meets it: its last tick, and what became of each command."""

import time
from collections import deque
from collections.abc import Callable

from heatbench.console.messages import Sighting
from heatbench.control import Controller, Runner, State, Tick
from heatbench.runs import Command

Reply = Callable[[str | None], None]
"""Takes the reason for a refusal, or None for a command that was carried out."""


class Attendance:
    """`_note` runs on the control loop, so nothing here waits or takes a lock."""

    def __init__(self, controller: Controller, runner: Runner) -> None:
        self.tick: Tick | None = None
        self.sighting: Sighting | None = None
        self._controller, self._runner = controller, runner
        self._awaited: deque[tuple[Command, Reply]] = deque()
        runner.observers.append(self._note)

    def submit(self, command: Command, reply: Reply | None = None) -> None:
        if reply is not None:
            self.await_answer(command, reply)
        self._runner.submit(command)

    def await_answer(self, command: Command, reply: Reply) -> None:
        self._awaited.append((command, reply))

    def refuse_the_rest(self, why: str) -> None:
        """For when the runner has ended."""
        while self._awaited:
            self._awaited.popleft()[1](why)

    def _note(self, tick: Tick) -> None:
        row, controller = self._runner.row, self._controller
        assert row is not None
        may_start = tick.state in (State.IDLE, State.ARMED)
        self.tick = tick
        self.sighting = Sighting(
            row.numbers,
            row.codes,
            time.monotonic(),
            tick.state,
            tuple(tick.alarms),
            tuple(controller.obstacles(tick.readings)) if may_start else (),
            controller.hold_ends_at,
            controller.manual_ends_at,
        )
        # Of two like commands in one tick it is the later that finds its work done.
        refusals = [event for event in tick.events if event.kind == "refused"]
        for command in reversed(row.commands):
            own = (
                event
                for event in refusals
                if (event.owner, event.parameters["command"]) == (command.target, command.name)
            )
            if (refusal := next(own, None)) is not None:
                refusals.remove(refusal)
            for awaited in tuple(self._awaited):
                if awaited[0] is command:
                    self._awaited.remove(awaited)
                    awaited[1](refusal and refusal.text)
