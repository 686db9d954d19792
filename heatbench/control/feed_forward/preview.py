"""The programme walked ahead of the twin, so that the plan sees its setpoints coming."""

import math
from collections import deque

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.feed_forward.move_solver import HORIZON
from heatbench.control.feed_forward.plan_sequencer import Demand, Walk
from heatbench.core import Floats


class _Foreseen:
    """A zone as it is expected to be when the preview's moment comes."""

    def __init__(self) -> None:
        self.temperature = math.nan
        """For waits: NaN, which ends none, unless that moment is the twin's present."""
        self.expected = {Mode.POWER: 0.0}

    def present_value(self, mode: Mode) -> float:
        return self.expected[mode]


class Preview:
    """It sees no further than the next wait, which only the twin's present readings can end."""

    def __init__(self, bench: Bench, programme: Programme, step_s: float) -> None:
        self._programme, self._step_s = programme, step_s
        self._zones = [_Foreseen() for _ in bench.zones]
        self._walk = Walk(bench, programme, self._zones, step_s)
        self.delays = self._walk.delays
        self._ahead: deque[Demand] = deque()
        self._unknown = np.full(len(bench.channels), math.nan)
        self._held_back_in = (-1, 0.0)
        self._steps = -1

    @property
    def coming(self) -> list[Demand]:
        """The demands of the horizon's steps, after the present one."""
        missing = HORIZON - len(self._ahead)
        return [*self._ahead, *([self._walk.demand] * missing if missing else ())]

    def step(self, values: Floats, outputs: Floats, free: Floats, power: Floats) -> Demand:
        """The demand at the twin's next step, at which its channels read `values`.

        `outputs` is every zone's temperature, then its flux, and `free` foresees them step by step.
        """
        walk, ahead = self._walk, self._ahead
        self._steps += 1
        now = ahead.popleft() if ahead else None
        if now is None or now.is_waiting:
            self._expect(outputs, power, is_present=True)
            walk.keep_up(self._step_s if now is None and self._steps else 0.0, values)
            now = walk.demand
        while len(ahead) < HORIZON and walk.wait is None:
            if len(self._programme.order) > 1:  # only a new segment sets out from a reading
                self._expect(free[len(ahead)], power, is_present=False)
            walk.advance(self._clock_step(now, outputs), self._unknown)
            ahead.append(walk.demand)
        return now

    def _expect(self, outputs: Floats, power: Floats, is_present: bool) -> None:
        count = len(self._zones)
        numbers = outputs[:count].tolist(), outputs[count:].tolist(), power.tolist()
        for zone, temperature, flux, share in zip(self._zones, *numbers, strict=True):
            zone.temperature = temperature if is_present else math.nan
            zone.expected = {Mode.TEMPERATURE: temperature, Mode.FLUX: flux, Mode.POWER: share}

    def _clock_step(self, now: Demand, outputs: Floats) -> float:
        """Holdback slows the clock smoothly here, since it acts a whole horizon late."""
        holdback, walk = self._programme.holdback, self._walk
        if holdback is None or walk.is_finished or len(self._ahead) < HORIZON - 1:
            return self._step_s
        is_temperature = [mode is Mode.TEMPERATURE for mode in now.modes]
        error_k = (outputs[: len(self._zones)] - now.setpoints) * is_temperature
        sides = {"below": -error_k, "above": error_k, "both": np.abs(error_k)}
        off = float(sides[holdback.direction].max())
        position, spent = self._held_back_in
        spent = spent if position == walk.position else 0.0
        if off <= holdback.band or spent >= holdback.limit:
            return self._step_s
        lost = self._step_s * (1 - (holdback.band / off) ** 2)
        self._held_back_in = walk.position, spent + lost
        self.delays.held_back_s += lost
        if spent + lost >= holdback.limit and self.delays.holdback_spent_at_s is None:
            self.delays.holdback_spent_at_s = self._steps * self._step_s
        return self._step_s - lost
