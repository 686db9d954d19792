"""An on-delay timer (persistence check), which separates a lasting condition from a glitch."""

from heatbench.core import TIME_SLACK_S


class Persistence:
    """Counts time up while a condition is true, and down while it is false.

    One bad sample therefore has no effect, and one good sample does not hide a fault.
    """

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._time: float | None = None

    @property
    def is_counting(self) -> bool:
        """Whether the timer has started and has not yet run back to zero."""
        return self._time is not None

    def update(self, dt: float, is_true: bool) -> bool:
        """Advances by `dt` seconds, and returns whether the condition has lasted for the delay."""
        if is_true:
            self._time = 0.0 if self._time is None else min(self._time + dt, self._delay)
            return self._time >= self._delay - TIME_SLACK_S
        if self._time is not None:
            self._time = self._time - dt if self._time > dt - TIME_SLACK_S else None
        return False

    def clear(self) -> None:
        """Resets the timer."""
        self._time = None
