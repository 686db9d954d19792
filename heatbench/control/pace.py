"""Paces a run: maps its time to the event loop's clock."""

import asyncio
from time import sleep

_TICKS_BETWEEN_YIELDS = 20
_TIMER_RESOLUTION_S = 0.002


class Pace:
    """Waits for each tick. `speed` is a multiple of real time, or None for as fast as possible."""

    def __init__(self, speed: float | None, is_exact: bool = False) -> None:
        """The event loop's timers are up to 2 ms late.

        With `is_exact`, it sleeps that last part.
        """
        self._early_s = _TIMER_RESOLUTION_S if is_exact else 0.0
        self.speed = speed
        self.late_s = 0.0
        self._origin: float | None = None
        self._ticks = 0
        self._waiter: asyncio.Future[None] | None = None

    async def until(self, time: float) -> float:
        """Waits until `time` is due, and returns how many seconds late it is.

        The first call fixes the origin, so delays never add up.
        """
        if self.speed is None:
            self._ticks += 1
            if self._ticks % _TICKS_BETWEEN_YIELDS == 0:
                await asyncio.sleep(0)
            return 0.0
        loop = asyncio.get_running_loop()
        if self._origin is None:
            self._origin = loop.time() - time / self.speed
        self._waiter = loop.create_future()
        due = self._origin + time / self.speed
        timer = loop.call_at(due - self._early_s, self.wake)
        try:
            await self._waiter
        finally:
            timer.cancel()
        if 0 < (left := due - loop.time()) <= self._early_s:
            sleep(left)
        self.late_s = loop.time() - due
        return self.late_s

    def wake(self) -> None:
        """Ends the present wait early."""
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)
