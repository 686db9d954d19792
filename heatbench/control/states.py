"""The states of a run, and the record of how it went."""

from collections.abc import Hashable
from enum import StrEnum

from heatbench.messages import as_message, message
from heatbench.runs import Ending, Event, Outcome


class State(StrEnum):
    IDLE = "idle"
    ARMED = "armed"
    RUNNING = "running"
    HELD = "held"
    COOLING = "cooling"
    COMPLETED = "completed"
    TRIPPED = "tripped"
    ABORTED = "aborted"


HEATING = frozenset({State.RUNNING, State.HELD})
"""The only states in which any output may be on."""
FINAL = frozenset({State.COMPLETED, State.TRIPPED, State.ABORTED})


class Lifecycle:
    """The state, the first cause of a stop, and the events of the present tick."""

    def __init__(self) -> None:
        self.state = State.IDLE
        self.time = 0.0
        self.since = 0.0
        """When the present state began."""
        self.events: list[Event] = []
        self.coming_outcome: Outcome | None = None
        """What the run will be once it has cooled."""
        self.held_s = 0.0
        self._cause: str | None = None
        self._told: set[tuple[str, Hashable]] = set()
        self._started_at: float | None = None
        self._heat_off_at: float | None = None
        self._tripped_at: float | None = None

    def report(self, kind: str, text: str, owner: str = "") -> None:
        self.events.append(Event(self.time, kind, text, owner))

    def enter(self, state: State) -> None:
        if state is State.RUNNING and self._started_at is None:
            self._started_at = self.time
        self.state, self.since = state, self.time

    def end_programme(self) -> None:
        self.report("end", message("programme_ended"))
        self._heat_off(Outcome.COMPLETED, None)

    def trip(self, cause: str, owner: str = "") -> None:
        """Stops the run. One that was stopped already keeps its first cause, and logs this one."""
        cause = as_message(cause)
        gist = owner, cause.identity  # the readings in it change from tick to tick
        if self.state in FINAL or gist in self._told:
            return
        self._told.add(gist)
        if self.may_be_stopped:
            self._tripped_at = self.time
            self.report("trip", cause, owner)
            self._heat_off(Outcome.TRIPPED, cause)
        elif self.coming_outcome is Outcome.ABORTED:
            self.report("trip", cause.with_context(after="abort"), owner)
        elif self.time > (self._tripped_at or 0.0):
            self.report("alarm", cause.with_context(after="trip"), owner)

    def abort(self, cause: str, owner: str = "") -> None:
        if self.may_be_stopped:
            if self.coming_outcome is Outcome.COMPLETED:
                cause = message("aborted_in_cooling", cause=as_message(cause))
            self.report("abort", cause, owner)
            self._heat_off(Outcome.ABORTED, cause)

    def finish(self) -> None:
        """Ends the cooling."""
        if self.state is State.COOLING and self.coming_outcome is not None:
            self.enter(State(self.coming_outcome))
            self.report("finish", message("run_finished", state=self.state))

    @property
    def may_be_stopped(self) -> bool:
        return self.state not in FINAL and self.coming_outcome in (None, Outcome.COMPLETED)

    def _heat_off(self, outcome: Outcome, cause: str | None) -> None:
        self.coming_outcome, self._cause = outcome, cause
        if self._heat_off_at is None:
            self._heat_off_at = self.time
            self.enter(State.COOLING)
        if self._started_at is None:  # nothing was heated, so nothing has to cool
            self.finish()

    def ending(self, holdback_s: float) -> Ending:
        duration = None
        if self._heat_off_at is not None:
            duration = 0.0 if self._started_at is None else self._heat_off_at - self._started_at
        return Ending(
            outcome=Outcome(self.state) if self.state in FINAL else Outcome.INTERRUPTED,
            cause=self._cause,
            tripped_at_s=self._tripped_at,
            duration_s=None if duration is None else round(duration, 6),
            held_s=round(self.held_s, 6),
            holdback_s=round(holdback_s, 6),
        )
