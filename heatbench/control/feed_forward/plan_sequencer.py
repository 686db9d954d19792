"""The sequencer for a simulated run. It skips the waits that the twin cannot end."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode, Programme, Sequencer, Wait, ZoneView
from heatbench.core import Floats, Kind

_STEPS_TO_SETTLE = 40
_STEPS_BETWEEN_CHECKS = 1000
_MOST_STEPS_IN_A_WAIT = 50_000
_NO_PROGRESS = 0.1
"""A wait has stalled if no value would change by this, in K or W/m², before its limit."""


class Demand(NamedTuple):
    """The programme's modes and setpoints at one step."""

    modes: tuple[Mode, ...]
    setpoints: Floats
    place: float
    programme_time: float
    is_waiting: bool
    is_over: bool
    switched: Mapping[str, bool]
    """The auxiliaries that it has switched so far."""
    is_free_cooling: bool


class Delays:
    """The waits and holdback that lengthen a programme, or would abort it."""

    def __init__(self) -> None:
        self.waited_s = self.held_back_s = 0.0
        self.timed_out_waits: list[str] = []
        self.unknown_waits: list[str] = []
        """The waits that were cut short, because the twin cannot predict their end."""
        self.holdback_timeout_at_s: float | None = None


class PlanSequencer(Sequencer):
    """A sequencer that records the delays and the switched auxiliaries."""

    def __init__(
        self, bench: Bench, programme: Programme, zones: Sequence[ZoneView], plan_step_s: float
    ) -> None:
        super().__init__(programme, zones, list(bench.channels))
        self.delays = Delays()
        self._bench = bench
        self._plan_step_s = plan_step_s
        self._switched: dict[str, bool] = {}
        channels = bench.channels.items()
        self._modelled = {n for n, it in channels if it.is_in_specimen or it.kind is Kind.FLUX}
        self._waited_s = 0.0
        self._last_check: tuple[float, Floats] | None = None

    @property
    def demand(self) -> Demand:
        """The present modes and setpoints."""
        return Demand(
            tuple(self.modes),
            np.array(self.setpoints),
            self.place,
            self.planned_time,
            self.wait is not None,
            self.is_finished,
            self._switched,
            self.is_free_cooling,
        )

    def advance(self, dt: float, values: Floats) -> list[tuple[str, bool]]:
        """Advances like a run's sequencer, and records the auxiliaries that it switches."""
        if switched := super().advance(dt, values):
            self._switched = self._switched | dict(switched)
        return switched

    def advance_to_twin(self, dt: float, values: Floats) -> None:
        """Advances to the twin's time, and skips a wait that the twin will not end."""
        position = self.position
        if self.wait is not None:
            self._waited_s += dt
            self.delays.waited_s += dt
        self.advance(dt, values)
        if (
            self.position == position
            and self.wait is not None
            and self._must_skip(self.wait, values)
        ):
            self.skip_wait(values)
        if self.position != position:
            self._waited_s, self._last_check = 0.0, None

    def _must_skip(self, wait: Wait, values: Floats) -> bool:
        """Returns whether to skip the wait. The twin does not model the chamber or the room."""
        is_modelled = self._modelled.issuperset(wait.channels)
        if is_modelled and (self.has_waited_too_long or self._has_stalled(wait, values)):
            self.delays.timed_out_waits.append(wait.condition(self._bench))
            return True
        most_steps = _MOST_STEPS_IN_A_WAIT if is_modelled else _STEPS_TO_SETTLE
        if self.has_waited_too_long or self._waited_s > most_steps * self._plan_step_s:
            self.delays.unknown_waits.append(wait.condition(self._bench))
            return True
        return False

    def _has_stalled(self, wait: Wait, values: Floats) -> bool:
        then_s, then = self._last_check = self._last_check or (self._waited_s, values)
        since_s = self._waited_s - then_s
        if since_s < _STEPS_BETWEEN_CHECKS * self._plan_step_s + wait.lasting:
            return False
        self._last_check = self._waited_s, values
        pace = float(np.abs(values - then).max()) / since_s
        return pace * (wait.limit - self._waited_s) < _NO_PROGRESS
