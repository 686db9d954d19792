"""The run's own loops on the twin, tick by tick, with a plan's feed-forward and without noise.

A plan's steps are too long for the end of a wait, and it knows neither the PIDs, nor slow input
modules, nor how holdback stops the clock. Protection is left out, so that what lies beyond a trip
is seen too.
"""

import math
from collections.abc import Sequence

import numpy as np

from heatbench.bench import Bench, SampleAndHold, Twin
from heatbench.control.cyclogram import Programme
from heatbench.control.feed_forward.from_plan import feed_forward_of
from heatbench.control.feed_forward.plan import Plan, Steps, hottest_in
from heatbench.control.feed_forward.plan_sequencer import Walk
from heatbench.control.feed_forward.planner import step_for
from heatbench.control.feed_forward.table import FeedForwardPlayer
from heatbench.control.loop import HoldbackClock, ZoneControl

MOST_TICKS = 100_000


def rehearse(plan: Plan, bench: Bench, programme: Programme) -> Plan | None:
    """What comes of `plan` in a run, with a step for each tick. None if that takes too long."""
    if plan.duration_s * bench.rate > MOST_TICKS:
        return None
    return _Rehearsal(plan, bench, programme).run()


class _Rehearsal:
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
        self._walk = Walk(bench, programme, self._zones, step_for(bench, programme))
        self._player = FeedForwardPlayer(feed_forward_of(plan, bench, programme))
        self._holdback = HoldbackClock(programme.holdback) if programme.holdback else None
        self._spent_in = -1
        self._converters = SampleAndHold(each.sample_period for each in bench.channels.values())
        self._steps = Steps(bench, programme, self._dt, self._twin.values)

    def run(self) -> Plan | None:
        twin, walk, dt = self._twin, self._walk, self._dt
        for tick in range(2 * MOST_TICKS):
            values = self._converters.read(tick * dt, twin.values)
            readings = values.tolist()
            for zone, (sensor, gauge) in zip(self._zones, self._inputs, strict=True):
                zone.observe(dt, readings[sensor], math.nan if gauge is None else readings[gauge])
            is_held_back = tick > 0 and walk.wait is None and self._holds_back(tick * dt)
            if not is_held_back:
                walk.keep_up(dt if tick else 0.0, values)
            if walk.is_finished and tick:
                plan = self._plan
                return self._steps.end(
                    walk.demand, twin, plan.power_per_slope, walk.delays, plan.start
                )
            planned: Sequence[list[float]] = self._player.at(dt, walk.place, False, is_held_back)
            for zone, *asked in zip(self._zones, walk.modes, walk.setpoints, *planned, strict=True):
                zone.drive(dt, *asked)
            power = np.array([zone.power for zone in self._zones])
            demand = walk.demand
            twin.switch(demand.switched)
            twin.step(dt, power)
            self._steps.add(demand, values, power, hottest_in(twin))
        return None

    def _holds_back(self, time: float) -> bool:
        """Where a run would be aborted, the segment goes on without holdback."""
        clock, position, delays = self._holdback, self._walk.position, self._walk.delays
        if clock is None or position == self._spent_in or clock.straggler(self._zones) is None:
            return False
        clock.count(time, self._dt, position)
        delays.held_back_s = clock.total_s
        if clock.is_spent:
            self._spent_in = position
            delays.holdback_spent_at_s = delays.holdback_spent_at_s or time
        return True
