"""Finds the steps of a flux setpoint, their settling times, and the pulses that the flux missed."""

import math

import numpy as np

from heatbench.core import TIME_SLACK_S, Bools, Floats

FLUX_SETTLING_S = 10.0
"""Lamps cannot follow a step in the flux setpoint, so this time after a step is not judged."""
SHORTEST_PULSE_S = 2.0
"""A lamp reaches half of a step in this time."""


class FluxSteps:
    """Processes a run's rows in order, chunk by chunk. Fluxes are in W/m², and times in s."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._last_setpoint, self._last_change = math.nan, 0.0
        self._jump_at = -math.inf
        self._least_shortfall = self._most_shortfall = math.nan

    def add(self, time: Floats, setpoint: Floats, flux: Floats) -> tuple[Bools, Floats]:
        """Returns which rows are settling, and each missed pulse's error on the row after it."""
        before = np.concatenate([[self._last_setpoint], setpoint[:-1]])
        change = np.abs(setpoint - before)
        # A steep ramp on a slow loop changes as much at every tick, which is not a step.
        previous_change = np.nan_to_num(np.concatenate([[self._last_change], change[:-1]]))
        jumped = np.isfinite(setpoint) & ~(change <= self._tolerance + 2 * previous_change)
        jump_at = np.maximum.accumulate(np.append(self._jump_at, np.where(jumped, time, -np.inf)))
        ended = np.isfinite(before) & (jumped | np.isnan(setpoint))
        missed = self._missed_pulses(ended, time - jump_at[:-1], setpoint - flux)
        self._last_setpoint, self._last_change = float(setpoint[-1]), float(change[-1])
        self._jump_at = float(jump_at[-1])
        return time - jump_at[1:] < FLUX_SETTLING_S, missed

    def _missed_pulses(self, ended: Bools, duration_s: Floats, shortfall: Floats) -> Floats:
        """A pulse is missed if it ends before the flux has made half of the step."""
        ends = np.flatnonzero(ended)
        starts = np.append(0, ends + 1)
        least = np.fmin.reduceat(np.append(self._least_shortfall, shortfall), starts)
        most = np.fmax.reduceat(np.append(self._most_shortfall, shortfall), starts)
        self._least_shortfall, self._most_shortfall = float(least[-1]), float(most[-1])
        least, most, duration_s = least[:-1], most[:-1], duration_s[ends]
        is_pulse = (duration_s > SHORTEST_PULSE_S - TIME_SLACK_S) & (
            duration_s < FLUX_SETTLING_S + TIME_SLACK_S
        )
        is_missed = is_pulse & (least > self._tolerance) & (least > most / 2)
        errors = np.full(len(ended), np.nan)
        errors[ends[is_missed]] = -least[is_missed]
        return errors
