"""A programme walked beside the twin: what it asks for, and the waits that it gives up."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode, Programme, Sequencer, Wait, ZoneView
from heatbench.core import Floats, Kind

_STEPS_TO_SETTLE = 40
_STEPS_BETWEEN_LOOKS = 1000
_MOST_STEPS_IN_A_WAIT = 50_000
_NO_PROGRESS = 0.1
"""In K or W/m², over all that is left of a wait."""


class Demand(NamedTuple):
    """What the programme asks for at one step."""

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
    """What stretches a programme, or would end it."""

    def __init__(self) -> None:
        self.waited_s = self.held_back_s = 0.0
        self.vain_waits: list[str] = []
        self.unknown_waits: list[str] = []
        """Cut short, since the twin cannot tell when they end."""
        self.holdback_spent_at_s: float | None = None


class Walk(Sequencer):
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
        self._last_look: tuple[float, Floats] | None = None

    @property
    def demand(self) -> Demand:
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
        if switched := super().advance(dt, values):
            self._switched = self._switched | dict(switched)
        return switched

    def keep_up(self, dt: float, values: Floats) -> None:
        """Advances to the twin's present, and goes on past a wait that the twin will not end."""
        position = self.position
        if self.wait is not None:
            self._waited_s += dt
            self.delays.waited_s += dt
        self.advance(dt, values)
        if (
            self.position == position
            and self.wait is not None
            and self._gives_up(self.wait, values)
        ):
            self.skip_wait(values)
        if self.position != position:
            self._waited_s, self._last_look = 0.0, None

    def _gives_up(self, wait: Wait, values: Floats) -> bool:
        """A wait for the chamber or the room takes a time that nobody knows, so it is cut short."""
        is_modelled = self._modelled.issuperset(wait.channels)
        if is_modelled and (self.has_waited_too_long or self._has_stalled(wait, values)):
            self.delays.vain_waits.append(wait.condition(self._bench))
            return True
        most_steps = _MOST_STEPS_IN_A_WAIT if is_modelled else _STEPS_TO_SETTLE
        if self.has_waited_too_long or self._waited_s > most_steps * self._plan_step_s:
            self.delays.unknown_waits.append(wait.condition(self._bench))
            return True
        return False

    def _has_stalled(self, wait: Wait, values: Floats) -> bool:
        then_s, then = self._last_look = self._last_look or (self._waited_s, values)
        since_s = self._waited_s - then_s
        if since_s < _STEPS_BETWEEN_LOOKS * self._plan_step_s + wait.lasting:
            return False
        self._last_look = self._waited_s, values
        pace = float(np.abs(values - then).max()) / since_s
        return pace * (wait.limit - self._waited_s) < _NO_PROGRESS
