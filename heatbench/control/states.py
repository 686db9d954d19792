"""The states of a run, and the record of how it ended."""

from collections.abc import Hashable
from enum import StrEnum

from heatbench.messages import as_message, message
from heatbench.runs import Ending, Event, Outcome


class State(StrEnum):
    """The state of a run. The last three are final."""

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
        """The time at which the present state began, in seconds."""
        self.events: list[Event] = []
        self.coming_outcome: Outcome | None = None
        """The outcome that the run will have after the cooling."""
        self.held_s = 0.0
        self._cause: str | None = None
        self._reported: set[tuple[str, Hashable]] = set()
        self._started_at: float | None = None
        self._heat_off_at: float | None = None
        self._tripped_at: float | None = None

    def report(self, kind: str, text: str, owner: str = "") -> None:
        """Logs an event at the present time. `owner` is the zone or channel that it is about."""
        self.events.append(Event(self.time, kind, text, owner))

    def enter(self, state: State) -> None:
        """Changes to this state."""
        if state is State.RUNNING and self._started_at is None:
            self._started_at = self.time
        self.state, self.since = state, self.time

    def end_programme(self) -> None:
        """Switches the heat off after the last segment."""
        self.report("end", message("programme_ended"))
        self._heat_off(Outcome.COMPLETED, None)

    def trip(self, cause: str, owner: str = "") -> None:
        """Stops the run.

        A run that has stopped already keeps its first cause, and logs this one.
        """
        cause = as_message(cause)
        key = owner, cause.identity  # the readings in it change from tick to tick
        if self.state in FINAL or key in self._reported:
            return
        self._reported.add(key)
        if self.may_be_stopped:
            self._tripped_at = self.time
            self.report("trip", cause, owner)
            self._heat_off(Outcome.TRIPPED, cause)
        elif self.coming_outcome is Outcome.ABORTED:
            self.report("trip", cause.with_context(after="abort"), owner)
        elif self.time > (self._tripped_at or 0.0):
            self.report("alarm", cause.with_context(after="trip"), owner)

    def abort(self, cause: str, owner: str = "") -> None:
        """Stops the run without a fault, unless it has been stopped already."""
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
        """Whether a trip or an abort would still decide the outcome."""
        return self.state not in FINAL and self.coming_outcome in (None, Outcome.COMPLETED)

    def _heat_off(self, outcome: Outcome, cause: str | None) -> None:
        self.coming_outcome, self._cause = outcome, cause
        if self._heat_off_at is None:
            self._heat_off_at = self.time
            self.enter(State.COOLING)
        if self._started_at is None:  # nothing was heated, so nothing has to cool
            self.finish()

    def ending(self, holdback_s: float) -> Ending:
        """Returns how the run has ended so far. `holdback_s` is its total time of holdback."""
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
