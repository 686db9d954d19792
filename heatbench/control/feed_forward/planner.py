"""Inverts the twin by model predictive control: finds the zone powers that follow a programme.

The twin is stepped along the programme. At each step, a linear model chooses the light over a short
horizon, within what the filaments can give, and the first move is applied. The twin's own response
corrects the error of the linear model at the next step.
"""

import numpy as np

from heatbench.bench import Bench, Filaments, Twin, specimen_of
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.feed_forward.linear_model import MODEL_STEPS, LinearModels
from heatbench.control.feed_forward.move_solver import HORIZON, MOVES
from heatbench.control.feed_forward.plan import Plan, PlanBuffer, hottest_in
from heatbench.control.feed_forward.plan_sequencer import Demand
from heatbench.control.feed_forward.preview import Preview
from heatbench.control.loop import PowerLimits
from heatbench.core import Bools, Floats, Indices

_TARGET_STEPS, _MOST_STEPS = 10_000, 200_000
_MOST_STEP_GROWTH = 4
"""Longer steps plan a long programme faster, but the error grows as their square."""
_APPROACH = np.exp(-np.arange(1, HORIZON + 1) / 4)[:, None]
"""The reference trajectory along which a lagging zone approaches without overshoot."""
_DRIFT_WEIGHT = 0.3
"""The share of each step's residual that is assumed to recur in every later step."""


def plan_programme(bench: Bench, programme: Programme, start: Floats | None = None) -> Plan:
    """Returns the plan. `start` is each zone's temperature in °C; by default the initial one."""
    return _Planner(bench, programme, start).plan()


def step_for(bench: Bench, programme: Programme) -> float:
    """Returns the plan's time step, in seconds.

    It is short enough for the lags, and long enough for the horizon to cover them and the slew
    limit.
    """
    zones = bench.zones.values()
    delay = max(
        bench.channels[zone.sensor].lag + zone.lamps.filament_lag + zone.regulator.dead_time
        for zone in zones
    )
    slew_s = 1 / (MOVES * min(zone.slew for zone in zones))
    finest, planned_s = max(delay / 2, slew_s, 0.5, 1 / bench.rate), sum(programme.planned)
    stretched = min(planned_s / _TARGET_STEPS, _MOST_STEP_GROWTH * finest)
    step_s = max(finest, stretched, planned_s / _MOST_STEPS)
    # The linear model is exact only for a dead time of whole steps.
    dead_time_s = max(zone.regulator.dead_time for zone in zones)
    return dead_time_s / (dead_time_s // step_s) if dead_time_s > step_s else step_s


class _Planner:
    def __init__(self, bench: Bench, programme: Programme, start: Floats | None) -> None:
        zones, channels = list(bench.zones.values()), list(bench.channels)
        self._count, self._step_s = len(zones), step_for(bench, programme)
        names = [z.sensor for z in zones] + [z.flux_gauge or z.sensor for z in zones]
        self._outputs = [channels.index(name) for name in names]
        self._twin, dark = (Twin(bench, longest_step_s=self._step_s) for _ in range(2))
        temperature = specimen_of(bench).initial_temperature
        if start is not None:
            for twin in (self._twin, dark):
                twin.start_from(start)
            temperature = float(start.mean())
        self._models = LinearModels(bench, self._outputs, self._step_s, temperature)
        self._model = self._models.near(temperature, self._twin.degree_of_char)
        self._filaments = Filaments([zone.lamps for zone in zones])  # ahead of any dead time
        self._preview = Preview(bench, programme, self._step_s)
        self._limits = [PowerLimits(zone) for zone in zones]
        self._most = np.array([zone.max_power for zone in zones])
        self._reach = np.outer(self._step_s * np.arange(1, MOVES + 1), [z.slew for z in zones])
        self._ahead = np.arange(MODEL_STEPS)[:, None]
        self._followed: dict[tuple[Mode, ...], tuple[Indices, Bools]] = {}
        self._power = np.zeros(len(zones))
        # The free response: the outputs at the coming steps if the light stays constant.
        self._free = np.empty((MODEL_STEPS, len(names)))
        for row in self._free:
            dark.step(self._step_s, self._power)
            row[:] = dark.values[self._outputs]
        self._last: Demand | None = None
        self._steps = PlanBuffer(bench, programme, self._step_s, self._twin.values)
        self._start = start

    def plan(self) -> Plan:
        """Steps the twin to the end of the programme."""
        twin, preview, steps = self._twin, self._preview, self._steps
        change_per_power = np.maximum(self._model.change_per_power[: self._count], 1e-9)
        while True:
            values = twin.values
            temperature = values[self._outputs[: self._count]].mean()
            self._model = self._models.near(temperature, twin.degree_of_char)
            demand = preview.step(values, values[self._outputs], self._free, self._power)
            if demand.is_over and steps.demands:
                break
            twin.switch(demand.switched)
            self._apply(self._choose(demand))
            self._last = demand
            steps.add(demand, values, self._power, hottest_in(twin))
        power_per_slope = self._step_s / change_per_power
        return steps.end(demand, twin, power_per_slope, preview.delays, self._start)

    def _outputs_for(self, modes: tuple[Mode, ...]) -> tuple[Indices, Bools]:
        """Returns the number of each zone's output, and whether the zone is in power mode."""
        if modes not in self._followed:
            is_flux, is_power = (
                np.array([mode is each for mode in modes]) for each in (Mode.FLUX, Mode.POWER)
            )
            followed = np.arange(self._count) + self._count * is_flux
            self._followed[modes] = followed, is_power
        return self._followed[modes]

    def _choose(self, now: Demand) -> Floats:
        """Returns the power for the next step."""
        followed, is_power = self._outputs_for(now.modes)
        setpoints = self._coming_setpoints(now)
        low = np.maximum(self._power - self._reach, 0.0)
        high = np.minimum(self._power + self._reach, self._most)
        pairs = zip(self._limits, self._power.tolist(), strict=True)
        high[0] = [limits.highest_mean(self._step_s, power) for limits, power in pairs]
        low = np.minimum(low, high)
        if is_power.any():
            middles = (np.vstack([now.setpoints, setpoints[: MOVES - 1]]) + setpoints[:MOVES]) / 2
            given = np.minimum(np.maximum(middles, low), high)
            low, high = np.where(is_power, given, low), np.where(is_power, given, high)
        free = self._free[:HORIZON, followed]
        behind = np.maximum(now.setpoints - self._twin.values[self._outputs][followed], 0)
        aim = self._within_reach(now, setpoints, free, followed) - _APPROACH * behind
        error = (aim - free) * ~is_power
        filaments, step_s = self._filaments, self._step_s
        least, most = (filaments.predict(step_s, each) - filaments.light for each in (low, high))
        move = self._model.solver.solve(followed, error, least, most)[0]
        return filaments.power_for(step_s, filaments.light + move, low[0], high[0])

    def _coming_setpoints(self, now: Demand) -> Floats:
        """Returns the horizon's setpoints, extrapolated past a change of mode or the end."""
        coming = self._preview.coming
        setpoints = np.array([demand.setpoints for demand in coming])
        if not coming[-1].is_over and all(demand.modes == now.modes for demand in coming):
            return setpoints
        last, change = now.setpoints, np.zeros(self._count)
        if self._last is not None and self._last.modes == now.modes:
            change = now.setpoints - self._last.setpoints
        is_same = np.ones(self._count, bool)
        for step, demand in enumerate(coming):
            is_same &= [a is b for a, b in zip(demand.modes, now.modes, strict=True)]
            is_same &= not demand.is_over
            change = np.where(is_same, setpoints[step] - last, change)
            last = setpoints[step] = last + change
        return setpoints

    def _within_reach(
        self, now: Demand, setpoints: Floats, free: Floats, followed: Indices
    ) -> Floats:
        """Returns the coming setpoints, limited to the rate that the lamps can follow.

        Otherwise the plan would leave the present setpoint early, in anticipation of a step.
        """
        changes = np.diff(setpoints, axis=0, prepend=now.setpoints[None])
        drift = np.diff(free, axis=0, prepend=self._twin.values[self._outputs][followed][None])
        reach, light = self._model.change_per_power[followed], self._filaments.light
        fastest = np.maximum(drift + reach * (self._most - light), 0)
        slowest = np.minimum(drift - reach * light, 0)
        reachable: Floats = now.setpoints + np.minimum(
            np.maximum(changes, slowest), fastest
        ).cumsum(axis=0)
        return reachable

    def _apply(self, power: Floats) -> None:
        self._power, light = power, self._filaments.light
        self._twin.step(self._step_s, power)
        self._filaments.step(self._step_s, power)
        free = self._free + self._model.response @ (self._filaments.light - light)
        residual = self._twin.values[self._outputs] - free[0]
        free += residual * (1 + _DRIFT_WEIGHT * self._ahead)
        self._free[:-1] = free[1:]
        self._free[-1] = free[-1] + self._model.slowing * (free[-1] - free[-2])
