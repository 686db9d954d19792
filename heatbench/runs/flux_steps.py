"""Jumps of a flux setpoint: the time to settle after one, and pulses that never arrive."""

import math

import numpy as np

from heatbench.core import TIME_SLACK_S, Bools, Floats

FLUX_SETTLING_S = 10.0
"""No lamp follows a jump of the flux setpoint, so the time just after one is not judged."""
SHORTEST_PULSE_S = 2.0
"""In this time a lamp gets halfway."""


class FluxSteps:
    """Takes a run's rows in order, chunk by chunk. Fluxes are in W/m²."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._last_setpoint, self._last_change = math.nan, 0.0
        self._jump_at = -math.inf
        self._least_shortfall = self._most_shortfall = math.nan

    def add(self, time: Floats, setpoint: Floats, flux: Floats) -> tuple[Bools, Floats]:
        """Which rows are settling; and the error of each missed pulse, on the row after it."""
        before = np.concatenate([[self._last_setpoint], setpoint[:-1]])
        change = np.abs(setpoint - before)
        # A steep ramp on a slow loop changes as much at every tick, and is no jump.
        usual = np.nan_to_num(np.concatenate([[self._last_change], change[:-1]]))
        jumped = np.isfinite(setpoint) & ~(change <= self._tolerance + 2 * usual)
        jump_at = np.maximum.accumulate(np.append(self._jump_at, np.where(jumped, time, -np.inf)))
        ended = np.isfinite(before) & (jumped | np.isnan(setpoint))
        missed = self._missed(ended, time - jump_at[:-1], setpoint - flux)
        self._last_setpoint, self._last_change = float(setpoint[-1]), float(change[-1])
        self._jump_at = float(jump_at[-1])
        return time - jump_at[1:] < FLUX_SETTLING_S, missed

    def _missed(self, ended: Bools, lasted_s: Floats, shortfall: Floats) -> Floats:
        """A step that ends before it has settled must at least have got halfway up."""
        ends = np.flatnonzero(ended)
        starts = np.append(0, ends + 1)
        least = np.fmin.reduceat(np.append(self._least_shortfall, shortfall), starts)
        most = np.fmax.reduceat(np.append(self._most_shortfall, shortfall), starts)
        self._least_shortfall, self._most_shortfall = float(least[-1]), float(most[-1])
        least, most, lasted_s = least[:-1], most[:-1], lasted_s[ends]
        is_pulse = (lasted_s > SHORTEST_PULSE_S - TIME_SLACK_S) & (
            lasted_s < FLUX_SETTLING_S + TIME_SLACK_S
        )
        is_missed = is_pulse & (least > self._tolerance) & (least > most / 2)
        errors = np.full(len(ended), np.nan)
        errors[ends[is_missed]] = -least[is_missed]
        return errors
