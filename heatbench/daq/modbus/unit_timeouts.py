"""Lets a unit's own communication timeout expire if its outputs cannot be set to zero."""

import math
import time
from collections.abc import Collection, Iterable

from heatbench.daq import DeviceError
from heatbench.daq.modbus.requests import Request, Span

_MARGIN_S = 0.5


class UnitTimeouts:
    """Stops all traffic to a unit whose writes fail, so that its timeout switches it off.

    Any request resets such a timeout, even one that the unit refuses.
    """

    def __init__(self, timeout_s: float, guarded: Collection[Span]) -> None:
        """If nothing is `guarded`, as with a heartbeat relay, traffic is never stopped."""
        self._timeout_s, self._guarded = timeout_s, guarded
        self._acknowledged: dict[Span, Request] = {}
        self._failing_since, self._error = math.inf, ""
        self._suspended_until: dict[int, float] = {}

    @property
    def expired_error(self) -> str | None:
        """The write error, once writes have failed for longer than the watchdog's timeout."""
        is_overdue = self._guarded and time.monotonic() - self._failing_since >= self._timeout_s
        return self._error if is_overdue else None

    @property
    def suspended_for_s(self) -> float:
        """The time until traffic to all units is allowed again, in seconds."""
        return max(max(self._suspended_until.values(), default=-math.inf) - time.monotonic(), 0.0)

    def before(self, request: Request) -> None:
        """Raises DeviceError if the request's unit is suspended."""
        if self._is_suspended(request.span.unit):
            raise DeviceError(self._error)
        if request.verb == "write" and self._acknowledged.get(request.span) != request:
            self._acknowledged.pop(request.span, None)

    def after(self, request: Request) -> None:
        """Records that the unit acknowledged a request."""
        if request.verb == "write":
            self._acknowledged[request.span] = request

    def note_success(self) -> None:
        """Records that all outputs were written."""
        self._failing_since = math.inf

    def note_failure(self, began: float, why: str) -> None:
        """Records a failed write that began at this monotonic time."""
        self._failing_since = min(self._failing_since, began)
        if not self.suspended_for_s:
            self._error = why

    def suspend_traffic(self, offs: Iterable[Request]) -> None:
        """Suspends each unit whose guarded outputs are not confirmed to be as in `offs`."""
        now = time.monotonic()
        if now - self._failing_since < self._timeout_s:
            return  # after a glitch, a write switches off sooner than silence does
        for request in offs:
            span = request.span
            may_be_on = span in self._guarded and self._acknowledged.get(span) != request
            if may_be_on and not self._is_suspended(span.unit):
                self._suspended_until[span.unit] = now + self._timeout_s + _MARGIN_S

    def _is_suspended(self, unit: int) -> bool:
        return time.monotonic() < self._suspended_until.get(unit, -math.inf)
