"""Events for channels whose signal becomes bad, as by sensor burnout, and then recovers."""

from collections.abc import Sequence

import numpy as np

from heatbench.core import Flags
from heatbench.messages import message
from heatbench.runs import Event
from heatbench.sensors import Quality

_GOOD_AGAIN_AFTER_S = 5.0
"""With this delay, a loose contact causes two events instead of hundreds."""


class QualityEvents:
    """Logs when each channel's quality changes between good and bad."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels = channels
        self._last_bad_at: dict[int, float] = {}

    def changes(self, time: float, quality: Flags) -> list[Event]:
        """Returns the events for one sample at `time`, in seconds."""
        if not self._last_bad_at and not np.count_nonzero(quality):
            return []
        events = []
        for index in np.flatnonzero(quality).tolist():
            if index not in self._last_bad_at:
                name, label = self._channels[index], Quality(quality[index]).label
                text = message("channel_bad", channel=name, quality=label)
                events.append(Event(time, "sensor", text, name))
            self._last_bad_at[index] = time
        for index, bad_at in list(self._last_bad_at.items()):
            if time - bad_at >= _GOOD_AGAIN_AFTER_S:
                del self._last_bad_at[index]
                name = self._channels[index]
                text = message("channel_recovered", channel=name, since_s=bad_at)
                events.append(Event(time, "recovered", text, name))
        return events
