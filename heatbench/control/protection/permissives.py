"""Permissives: conditions that must be true for a run to start and to continue."""

import math
from collections.abc import Mapping, Sequence

from heatbench.bench import Bench
from heatbench.control.protection.persistence import Persistence
from heatbench.core import Kind
from heatbench.messages import message


class PermissiveWatch:
    """Monitors one permissive. A bad reading does not meet its condition."""

    def __init__(self, name: str, bench: Bench) -> None:
        self.name = name
        self._described = permissive = bench.permissives[name]
        self.trips = permissive.during == "trip"
        self.is_met = False
        self._kind = bench.channels[permissive.channel].kind
        self._band = permissive.band(self._kind)
        self._index = bench.index_of(permissive.channel)
        usual_delay = 0.0 if self._kind is Kind.SWITCH else bench.limits.delay
        self._loss = Persistence(usual_delay if permissive.delay is None else permissive.delay)
        self._value = math.nan

    @property
    def is_restored(self) -> bool:
        """Whether the delay timer has run back to zero. This prevents chatter at the threshold."""
        return not self._loss.is_counting

    def is_lost(self, dt: float, values: Sequence[float], auxiliaries: Mapping[str, bool]) -> bool:
        """Takes this tick's readings. Returns whether the condition has failed for its delay."""
        self._value, needed_with = values[self._index], self._described.with_auxiliary
        is_waived = needed_with is not None and not auxiliaries[needed_with]
        self.is_met = is_waived or self._band.holds(self._value)
        return self._loss.update(dt, not self.is_met)

    def explain(self) -> str:
        """Returns a message with the last reading and the condition that it does not meet."""
        return message(
            "permissive_unreadable" if math.isnan(self._value) else "permissive_not_met",
            permissive=self.name,
            channel=self._described.channel,
            reading=self._value,
            quantity=self._kind,
            condition=self._band.text,
        )
