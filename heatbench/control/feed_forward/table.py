"""The feed-forward table: the planned powers along a programme, as a run uses and stores them."""

import hashlib
import json
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from heatbench.control.cyclogram import Programme
from heatbench.control.loop import low_pass
from heatbench.core import Floats, InputError, check_version, limits
from heatbench.files import decode, new_file, read_within

FORMAT_VERSION = 1
COLUMNS = ("power", "holding_power", "slope_k_s")
POWER, HOLDING, SLOPE = range(len(COLUMNS))

_DECIMALS = 6
_LARGEST = 1e100  # within it, no arithmetic overflows
_HOLDBACK_LAG_S = 2.0


def fingerprint_of(programme: Programme) -> str:
    """Returns a hash of what determines the planned powers. Free cooling is not part of it."""
    text = programme.model_dump_json(
        exclude={"stages": {"__all__": {"free_cooling"}}, "pulse": True}
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class FeedForward:
    """A table that is linear between knots. A knot's place is a segment plus the progress in it.

    For each knot and zone, it holds the power that follows the programme, the power that would hold
    the temperature there, and the planned slope of the reading in K/s.
    """

    zones: tuple[str, ...]
    fingerprint: str
    places: Floats
    values: Floats
    """Indexed [knot, column, zone]."""
    rounds: int = 0
    """The number of rounds of learning."""

    def __post_init__(self) -> None:
        # Rounded once and for all, so that the stored text is exactly what the run used.
        object.__setattr__(self, "values", np.round(self.values, _DECIMALS))

    def to_json(self) -> str:
        """Returns the table as the text that run files and learned files store."""
        head = {"format": FORMAT_VERSION, "zones": self.zones, "cyclogram": self.fingerprint}
        columns = {name: self.values[:, at].tolist() for at, name in enumerate(COLUMNS)}
        body = {"rounds": self.rounds, "places": self.places.tolist()} | columns
        return json.dumps(head | body, separators=(",", ":"))

    def save(self, path: Path | str, overwrite: bool = False) -> None:
        """Writes the file that `load_feed_forward` reads."""
        with new_file(Path(path), overwrite) as draft:
            draft.write_text(self.to_json(), encoding="utf-8")

    @classmethod
    def from_json(cls, text: str, place: str) -> Self:
        """Reads and validates that text. `place` names its source in an error."""
        try:
            stored = json.loads(text)
            check_version(stored["format"], FORMAT_VERSION, place)
            places = np.array(stored["places"], float)
            values = np.stack([np.array(stored[name], float) for name in COLUMNS], axis=1)
            zones, rounds = tuple(stored["zones"]), int(stored["rounds"])
            is_valid = (
                values.shape == (len(places), len(COLUMNS), len(zones))
                and len(places) > 0
                and places.ndim == 1
                and (np.abs(places) < _LARGEST).all()
                and (np.abs(values) < _LARGEST).all()
                and (np.diff(places) > 1 / _LARGEST).all()
                and isinstance(stored["cyclogram"], str)
                and (np.abs(values[:, [POWER, HOLDING]] - 0.5) <= 0.5).all()
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            is_valid = False
        if not is_valid:
            raise InputError(
                "this is not a valid feed-forward", place, "Learn it again from a run."
            )
        return cls(zones, stored["cyclogram"], places, values, rounds)


def load_feed_forward(path: Path | str, programme: Programme) -> FeedForward:
    """Reads a learned file, and refuses it if it was made for another programme."""
    text = decode(read_within(Path(path), limits.LEARNT_BYTES), str(path)).text
    table = FeedForward.from_json(text, str(path))
    if (table.fingerprint, table.zones) != (fingerprint_of(programme), programme.zones):
        cause = "it was learned on another cyclogram, on other zones or from another start time"
        raise InputError(cause, str(path), "Run without it, and learn again from that run.")
    return table


class FeedForwardPlayer:
    """Interpolates the table. While the programme is stopped, it gives the holding power."""

    def __init__(self, table: FeedForward) -> None:
        self._places, self._values = table.places.tolist(), table.values
        steps = np.diff(table.places)[:, None, None]
        self._slopes = np.diff(table.values, axis=0) / steps
        self._pace = 1.0

    def at(
        self, dt: float, place: float, is_held: bool, is_held_back: bool
    ) -> tuple[list[float], list[float]]:
        """Returns each zone's power and slope at this place in the programme."""
        knot = max(bisect_right(self._places, place) - 1, 0)
        values = self._values[knot]
        if knot < len(self._slopes) and place > self._places[knot]:
            values = values + self._slopes[knot] * (place - self._places[knot])
        # Holdback starts and stops from tick to tick, so its mean is used.
        self._pace = low_pass(self._pace, float(not is_held_back), dt, _HOLDBACK_LAG_S)
        pace = 0.0 if is_held else self._pace
        if pace == 1:
            power, _, slope = values.tolist()
            return power, slope
        slowed = values[HOLDING] + pace * (values[POWER] - values[HOLDING])
        return slowed.tolist(), (pace * values[SLOPE]).tolist()
