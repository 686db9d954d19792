"""Holdback (guaranteed soak): the programme's clock stops while a zone is out of its band."""

from collections.abc import Sequence

from heatbench.control.cyclogram import Holdback, Mode
from heatbench.control.loop.zone import ZoneControl
from heatbench.core import TIME_SLACK_S

_EPISODE_GAP_S = 10.0
"""Holdback starts and stops from tick to tick. Only after this gap is it logged again."""


class HoldbackClock:
    """Adds up the time of holdback, in each segment and in total."""

    def __init__(self, holdback: Holdback) -> None:
        self.total_s = 0.0
        self.holdback = holdback
        self._segment, self._in_segment_s = -1, 0.0
        self._last_at: float | None = None

    def zone_out_of_band(self, zones: Sequence[ZoneControl]) -> ZoneControl | None:
        """Returns a zone that the programme must wait for, or None."""
        band, direction = self.holdback.band, self.holdback.direction
        for zone in zones:
            if zone.mode is Mode.TEMPERATURE and zone.manual_power is None:
                error = zone.temperature - zone.setpoint
                if abs(error) > band and direction in ("both", "above" if error > 0 else "below"):
                    return zone
        return None

    def count(self, time: float, dt: float, segment: int) -> bool:
        """Adds `dt` seconds of holdback, and returns whether a new episode begins."""
        if segment != self._segment:
            self._segment, self._in_segment_s = segment, 0.0
        self._in_segment_s += dt
        self.total_s += dt
        is_new = self._last_at is None or time - self._last_at > _EPISODE_GAP_S + dt
        self._last_at = time
        return is_new

    @property
    def has_timed_out(self) -> bool:
        """Whether the holdback in the present segment has reached its limit."""
        return self._in_segment_s >= self.holdback.limit - TIME_SLACK_S
