"""Holdback: the programme waits for a zone that has fallen out of its band."""

from collections.abc import Sequence

from heatbench.control.cyclogram import Holdback, Mode
from heatbench.control.loop.zone import ZoneControl
from heatbench.core import TIME_SLACK_S

_EPISODE_GAP_S = 10.0
"""Holdback comes and goes from tick to tick; only after such a gap is it news again."""


class HoldbackClock:
    def __init__(self, holdback: Holdback) -> None:
        self.total_s = 0.0
        self.holdback = holdback
        self._segment, self._in_segment_s = -1, 0.0
        self._last_at: float | None = None

    def straggler(self, zones: Sequence[ZoneControl]) -> ZoneControl | None:
        """A zone that the programme must wait for."""
        band, direction = self.holdback.band, self.holdback.direction
        for zone in zones:
            if zone.mode is Mode.TEMPERATURE and zone.manual_power is None:
                error = zone.temperature - zone.setpoint
                if (error < -band and direction != "above") or (
                    error > band and direction != "below"
                ):
                    return zone
        return None

    def count(self, time: float, dt: float, segment: int) -> bool:
        """Books `dt` of holdback, and says whether it begins a new episode."""
        if segment != self._segment:
            self._segment, self._in_segment_s = segment, 0.0
        self._in_segment_s += dt
        self.total_s += dt
        is_new = self._last_at is None or time - self._last_at > _EPISODE_GAP_S + dt
        self._last_at = time
        return is_new

    @property
    def is_spent(self) -> bool:
        return self._in_segment_s >= self.holdback.limit - TIME_SLACK_S
