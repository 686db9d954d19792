"""The planned powers along a programme, as a run uses and stores them."""

import hashlib
import json
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from heatbench.control.cyclogram import Programme
from heatbench.core import Floats, InputError, check_version, limits
from heatbench.files import decode, new_file, read_within

FORMAT_VERSION = 1
COLUMNS = ("power", "holding_power", "slope_k_s")
POWER, HOLDING, SLOPE = range(len(COLUMNS))

_DECIMALS = 6
_LARGEST = 1e100  # within it, no arithmetic overflows
_HOLDBACK_LAG_S = 2.0


def fingerprint_of(programme: Programme) -> str:
    """Of what decides the planned powers, so a learnt file holds with and without free cooling."""
    text = programme.model_dump_json(
        exclude={"stages": {"__all__": {"free_cooling"}}, "pulse": True}
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class FeedForward:
    """Linear between knots. A knot's place is the sequencer's: a segment, and how far into it.

    At each knot and for each zone it holds the power that follows the programme, the power that
    would stop the temperature there, and how fast the reading is to change.
    """

    zones: tuple[str, ...]
    fingerprint: str
    places: Floats
    values: Floats
    """Indexed [knot, column, zone]."""
    rounds: int = 0
    """Of learning."""

    def __post_init__(self) -> None:
        # Rounded once and for all, so that the stored text is exactly what the run used.
        object.__setattr__(self, "values", np.round(self.values, _DECIMALS))

    def to_json(self) -> str:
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
        try:
            stored = json.loads(text)
            check_version(stored["format"], FORMAT_VERSION, place)
            places = np.array(stored["places"], float)
            values = np.stack([np.array(stored[name], float) for name in COLUMNS], axis=1)
            zones, rounds = tuple(stored["zones"]), int(stored["rounds"])
            is_sound = (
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
            is_sound = False
        if not is_sound:
            raise InputError(
                "this is not a valid feed-forward", place, "Learn it again from a run."
            )
        return cls(zones, stored["cyclogram"], places, values, rounds)


def load_feed_forward(path: Path | str, programme: Programme) -> FeedForward:
    """What `learn` wrote, if it is for this very programme."""
    text = decode(read_within(Path(path), limits.LEARNT_BYTES), str(path)).text
    table = FeedForward.from_json(text, str(path))
    if (table.fingerprint, table.zones) != (fingerprint_of(programme), programme.zones):
        cause = "it was learned on another cyclogram, on other zones or from another start time"
        raise InputError(cause, str(path), "Run without it, and learn again from that run.")
    return table


class FeedForwardPlayer:
    """While the programme's clock stands, each zone gets the power that holds its temperature."""

    def __init__(self, table: FeedForward) -> None:
        self._places, self._values = table.places.tolist(), table.values
        steps = np.diff(table.places)[:, None, None]
        self._slopes = np.diff(table.values, axis=0) / steps
        self._going = 1.0

    def at(
        self, dt: float, place: float, is_held: bool, is_held_back: bool
    ) -> tuple[list[float], list[float]]:
        """Each zone's power and slope."""
        knot = max(bisect_right(self._places, place) - 1, 0)
        values = self._values[knot]
        if knot < len(self._slopes) and place > self._places[knot]:
            values = values + self._slopes[knot] * (place - self._places[knot])
        # Holdback comes and goes from tick to tick, so it is its mean that slows the programme.
        self._going += ((not is_held_back) - self._going) * dt / (_HOLDBACK_LAG_S + dt)
        going = 0.0 if is_held else self._going
        if going == 1:
            power, _, slope = values.tolist()
            return power, slope
        slowed = values[HOLDING] + going * (values[POWER] - values[HOLDING])
        return slowed.tolist(), (going * values[SLOPE]).tolist()
