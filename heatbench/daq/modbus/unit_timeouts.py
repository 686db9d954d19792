"""Letting a unit's own communication timeout run out, when it will not take its zeros."""

import math
import time
from collections.abc import Collection, Iterable

from heatbench.daq import DeviceError
from heatbench.daq.modbus.requests import Request, Span

_MARGIN_S = 0.5


class UnitTimeouts:
    """Any request feeds such a timeout, even one that is refused. Only silence switches off."""

    def __init__(self, timeout_s: float, guarded: Collection[Span]) -> None:
        """With nothing `guarded`, as behind a heartbeat relay, it never steps in."""
        self._timeout_s, self._guarded = timeout_s, guarded
        self._acknowledged: dict[Span, Request] = {}
        self._failing_since, self._why = math.inf, ""
        self._silent_until: dict[int, float] = {}

    @property
    def reason_to_give_up(self) -> str | None:
        """Once writes have failed for so long that a lost link would have cut the heat."""
        is_overdue = self._guarded and time.monotonic() - self._failing_since >= self._timeout_s
        return self._why if is_overdue else None

    @property
    def silence_left_s(self) -> float:
        return max(max(self._silent_until.values(), default=-math.inf) - time.monotonic(), 0.0)

    def before(self, request: Request) -> None:
        """Raises if the request must not be sent."""
        if self._is_silenced(request.span.unit):
            raise DeviceError(self._why)
        if request.verb == "write" and self._acknowledged.get(request.span) != request:
            self._acknowledged.pop(request.span, None)

    def after(self, request: Request) -> None:
        if request.verb == "write":
            self._acknowledged[request.span] = request

    def note_success(self) -> None:
        """All outputs were written as asked."""
        self._failing_since = math.inf

    def note_failure(self, began: float, why: str) -> None:
        self._failing_since = min(self._failing_since, began)
        if not self.silence_left_s:
            self._why = why

    def starve(self, offs: Iterable[Request]) -> None:
        """Falls silent to each unit whose guarded outputs are not known to be as in `offs`."""
        now = time.monotonic()
        if now - self._failing_since < self._timeout_s:
            return  # after a glitch, a write switches off sooner than silence does
        for request in offs:
            span = request.span
            may_be_on = span in self._guarded and self._acknowledged.get(span) != request
            if may_be_on and not self._is_silenced(span.unit):
                self._silent_until[span.unit] = now + self._timeout_s + _MARGIN_S

    def _is_silenced(self, unit: int) -> bool:
        return time.monotonic() < self._silent_until.get(unit, -math.inf)
