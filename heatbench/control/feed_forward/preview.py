"""Steps through the programme ahead of the twin, so that the planner knows the coming setpoints."""

import math
from collections import deque

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.feed_forward.move_solver import HORIZON
from heatbench.control.feed_forward.plan_sequencer import Demand, PlanSequencer
from heatbench.core import Floats


class _PredictedZone:
    """A zone's predicted state at the time that the preview has reached."""

    def __init__(self) -> None:
        self.temperature = math.nan
        """The reading for waits. It is NaN, which ends no wait, except at the twin's own time."""
        self.expected = {Mode.POWER: 0.0}

    def present_value(self, mode: Mode) -> float:
        """Returns the predicted value from which a ramp in `mode` starts."""
        return self.expected[mode]


class Preview:
    """The setpoints ahead. It stops at the next wait, which only the twin's readings can end."""

    def __init__(self, bench: Bench, programme: Programme, step_s: float) -> None:
        self._programme, self._step_s = programme, step_s
        self._zones = [_PredictedZone() for _ in bench.zones]
        self._sequencer = PlanSequencer(bench, programme, self._zones, step_s)
        self.delays = self._sequencer.delays
        self._ahead: deque[Demand] = deque()
        self._unknown = np.full(len(bench.channels), math.nan)
        self._held_back_in = (-1, 0.0)
        self._steps = -1

    @property
    def coming(self) -> list[Demand]:
        """The demands of the horizon's steps, after the present one."""
        missing = HORIZON - len(self._ahead)
        return [*self._ahead, *([self._sequencer.demand] * missing if missing else ())]

    def step(self, values: Floats, outputs: Floats, free: Floats, power: Floats) -> Demand:
        """Returns the demand at the twin's next step, at which its channels read `values`.

        `outputs` is every zone's temperature and then its flux, and `free` is their free response.
        """
        sequencer, ahead = self._sequencer, self._ahead
        self._steps += 1
        now = ahead.popleft() if ahead else None
        if now is None or now.is_waiting:
            self._expect(outputs, power, is_present=True)
            sequencer.advance_to_twin(self._step_s if now is None and self._steps else 0.0, values)
            now = sequencer.demand
        while len(ahead) < HORIZON and sequencer.wait is None:
            if len(self._programme.order) > 1:  # only a new segment starts from a reading
                self._expect(free[len(ahead)], power, is_present=False)
            sequencer.advance(self._clock_step(now, outputs), self._unknown)
            ahead.append(sequencer.demand)
        return now

    def _expect(self, outputs: Floats, power: Floats, is_present: bool) -> None:
        count = len(self._zones)
        numbers = outputs[:count].tolist(), outputs[count:].tolist(), power.tolist()
        for zone, temperature, flux, share in zip(self._zones, *numbers, strict=True):
            zone.temperature = temperature if is_present else math.nan
            zone.expected = {Mode.TEMPERATURE: temperature, Mode.FLUX: flux, Mode.POWER: share}

    def _clock_step(self, now: Demand, outputs: Floats) -> float:
        """Returns the programme's next time step.

        Holdback acts a horizon late here, so it is gradual.
        """
        holdback, sequencer = self._programme.holdback, self._sequencer
        if holdback is None or sequencer.is_finished or len(self._ahead) < HORIZON - 1:
            return self._step_s
        is_temperature = [mode is Mode.TEMPERATURE for mode in now.modes]
        error_k = (outputs[: len(self._zones)] - now.setpoints) * is_temperature
        sides = {"below": -error_k, "above": error_k, "both": np.abs(error_k)}
        off = float(sides[holdback.direction].max())
        position, spent = self._held_back_in
        spent = spent if position == sequencer.position else 0.0
        if off <= holdback.band or spent >= holdback.limit:
            return self._step_s
        lost = self._step_s * (1 - (holdback.band / off) ** 2)
        self._held_back_in = sequencer.position, spent + lost
        self.delays.held_back_s += lost
        if spent + lost >= holdback.limit and self.delays.holdback_timeout_at_s is None:
            self.delays.holdback_timeout_at_s = self._steps * self._step_s
        return self._step_s - lost
