"""Simulates a run's own loops on the twin, tick by tick, with feed-forward and without noise.

A plan's steps are too long to time the end of a wait. A plan also leaves out the PIDs, slow input
modules, and the way holdback stops the clock. Protection is left out here, so that the time after a
trip is simulated too.
"""

import math
from collections.abc import Sequence

import numpy as np

from heatbench.bench import Bench, SampleAndHold, Twin
from heatbench.control.cyclogram import Programme
from heatbench.control.feed_forward.from_plan import feed_forward_of
from heatbench.control.feed_forward.plan import Plan, PlanBuffer, hottest_in
from heatbench.control.feed_forward.plan_sequencer import PlanSequencer
from heatbench.control.feed_forward.planner import step_for
from heatbench.control.feed_forward.table import FeedForwardPlayer
from heatbench.control.loop import HoldbackClock, ZoneControl

MOST_TICKS = 100_000


def simulate_closed_loop(plan: Plan, bench: Bench, programme: Programme) -> Plan | None:
    """Returns the closed-loop run of `plan`, tick by tick, or None if it is too long."""
    if plan.duration_s * bench.rate > MOST_TICKS:
        return None
    return _ClosedLoopRun(plan, bench, programme).run()


class _ClosedLoopRun:
    def __init__(self, plan: Plan, bench: Bench, programme: Programme) -> None:
        self._plan, self._dt = plan, 1 / bench.rate
        self._twin = Twin(bench)
        if plan.start is not None:
            self._twin.start_from(plan.start)
        self._zones = [ZoneControl(name, bench) for name in bench.zones]
        for zone in self._zones:
            zone.expect_feed_forward()
        self._inputs = [
            (bench.index_of(it.sensor), bench.index_of(it.flux_gauge) if it.flux_gauge else None)
            for it in bench.zones.values()
        ]
        self._sequencer = PlanSequencer(bench, programme, self._zones, step_for(bench, programme))
        self._player = FeedForwardPlayer(feed_forward_of(plan, bench, programme))
        self._holdback = HoldbackClock(programme.holdback) if programme.holdback else None
        self._timed_out_in = -1
        self._converters = SampleAndHold(each.sample_period for each in bench.channels.values())
        self._steps = PlanBuffer(bench, programme, self._dt, self._twin.values)

    def run(self) -> Plan | None:
        """Simulates to the end of the programme. Returns None if that takes too many ticks."""
        twin, sequencer, dt = self._twin, self._sequencer, self._dt
        for tick in range(2 * MOST_TICKS):
            values = self._converters.read(tick * dt, twin.values)
            readings = values.tolist()
            for zone, (sensor, gauge) in zip(self._zones, self._inputs, strict=True):
                zone.observe(dt, readings[sensor], math.nan if gauge is None else readings[gauge])
            is_held_back = tick > 0 and sequencer.wait is None and self._holds_back(tick * dt)
            if not is_held_back:
                sequencer.advance_to_twin(dt if tick else 0.0, values)
            if sequencer.is_finished and tick:
                plan = self._plan
                return self._steps.end(
                    sequencer.demand, twin, plan.power_per_slope, sequencer.delays, plan.start
                )
            planned: Sequence[list[float]] = self._player.at(
                dt, sequencer.place, False, is_held_back
            )
            for zone, *asked in zip(
                self._zones, sequencer.modes, sequencer.setpoints, *planned, strict=True
            ):
                zone.drive(dt, *asked)
            power = np.array([zone.power for zone in self._zones])
            demand = sequencer.demand
            twin.switch(demand.switched)
            twin.step(dt, power)
            self._steps.add(demand, values, power, hottest_in(twin))
        return None

    def _holds_back(self, time: float) -> bool:
        """Applies holdback. Where a run would be aborted, the segment continues without it."""
        clock, position, delays = self._holdback, self._sequencer.position, self._sequencer.delays
        if (
            clock is None
            or position == self._timed_out_in
            or clock.zone_out_of_band(self._zones) is None
        ):
            return False
        clock.count(time, self._dt, position)
        delays.held_back_s = clock.total_s
        if clock.has_timed_out:
            self._timed_out_in = position
            delays.holdback_timeout_at_s = delays.holdback_timeout_at_s or time
        return True
