"""Keeps a runner's latest tick, and matches each command with its result."""

import time
from collections import deque
from collections.abc import Callable

from heatbench.console.protocol import StatusSnapshot
from heatbench.control import Controller, Runner, State, Tick
from heatbench.runs import Command

Reply = Callable[[str | None], None]
"""Receives the reason for a refusal, or None for a command that was executed."""


class RunMonitor:
    """Observes one runner. `_on_tick` runs on the control loop, so nothing here waits or locks."""

    def __init__(self, controller: Controller, runner: Runner) -> None:
        self.tick: Tick | None = None
        self.snapshot: StatusSnapshot | None = None
        self._controller, self._runner = controller, runner
        self._pending: deque[tuple[Command, Reply]] = deque()
        runner.observers.append(self._on_tick)

    def submit(self, command: Command, reply: Reply | None = None) -> None:
        """Passes a command to the runner. `reply` is called after the tick that processes it."""
        if reply is not None:
            self.expect_reply(command, reply)
        self._runner.submit(command)

    def expect_reply(self, command: Command, reply: Reply) -> None:
        """Registers `reply` for a command that reaches the runner in another way."""
        self._pending.append((command, reply))

    def refuse_pending(self, why: str) -> None:
        """Refuses the commands that still wait when the runner has ended."""
        while self._pending:
            self._pending.popleft()[1](why)

    def _on_tick(self, tick: Tick) -> None:
        row, controller = self._runner.row, self._controller
        assert row is not None
        may_start = tick.state in (State.IDLE, State.ARMED)
        self.tick = tick
        self.snapshot = StatusSnapshot(
            row.numbers,
            row.codes,
            time.monotonic(),
            tick.state,
            tuple(tick.alarms),
            tuple(controller.obstacles(tick.readings)) if may_start else (),
            controller.hold_ends_at,
            controller.manual_ends_at,
        )
        # If a tick has two equal commands, the later one is the one that was refused.
        refusals = [event for event in tick.events if event.kind == "refused"]
        for command in reversed(row.commands):
            key = command.target, command.name
            own = (event for event in refusals if (event.owner, event.parameters["command"]) == key)
            if (refusal := next(own, None)) is not None:
                refusals.remove(refusal)
            for pending in tuple(self._pending):
                if pending[0] is command:
                    self._pending.remove(pending)
                    pending[1](refusal and refusal.text)
