"""What either in-situ method starts from, and what it finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from heatbench.analysis.walls.insitu.resampling import Record
from heatbench.analysis.walls.uncertainty import Estimate, Window
from heatbench.analysis.walls.wall_file import InSituWall
from heatbench.core import Bools, Floats

_AIR_J_M3K = 1200.0


@dataclass(frozen=True, eq=False)
class Layers:
    """A wall file's layers at the log's mean temperature."""

    resistances: Floats
    capacities: Floats
    index: int
    """Of the layer to find: the one that is marked, or else the most resistive."""
    name: str
    thickness: float
    """Of that layer."""

    @classmethod
    def of(cls, wall: InSituWall, record: Record) -> Self:
        mean, layers = float(record.surfaces[record.known].mean()), wall.counted
        resistances = np.array([layer.resistance_at(mean) for layer in layers])
        capacities = np.array([layer.capacity_at(mean) for layer in layers])
        gaps = np.isnan(capacities)
        capacities[gaps] = _AIR_J_M3K * np.array([layer.length for layer in layers])[gaps]
        marked = [index for index, layer in enumerate(layers) if layer.find]
        index = marked[0] if marked else int(np.argmax(resistances))
        return cls(resistances, capacities, index, wall.names[index], layers[index].length)

    @property
    def known_resistance(self) -> float:
        return float(np.delete(self.resistances, self.index).sum())

    def conductivity(self, resistance: Estimate, known_share: float) -> Estimate:
        """Of the layer to find, if the whole wall has this resistance."""
        own = resistance.value - self.known_resistance
        if own <= 0:
            return Estimate(math.nan, {})
        parts = {"wall": resistance.half_width, "known": known_share * self.known_resistance}
        return Estimate(self.thickness / own, {key: part / own for key, part in parts.items()})


class Film(NamedTuple):
    value: float
    share: float = math.nan
    """The 95 % half-width as a share. A standard value has none."""

    @property
    def is_standard(self) -> bool:
        return math.isnan(self.share)


class Comparison(NamedTuple):
    """What the log shows, beside what the wall that was found would give."""

    time: Floats
    measured: Floats
    modelled: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    method: Literal["fluxes", "temperatures"]
    resistance: Estimate
    films: tuple[Film, Film]
    windows: Sequence[Window]
    comparisons: Mapping[int, Comparison]
    """By side: the flux in W/m², or the drop across the film in K."""
    running_average: Floats
    """The plain average up to each sample of the record."""
    averages_by_side: Mapping[int, float]
    layer_conductivity: Estimate | None = None
    time_constant: float = math.nan
    profiles: Sequence[tuple[Window, Floats, Floats]] = ()
    """For a window: trial resistances, and its misfit at each."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @property
    def plain_average(self) -> float:
        return float(self.running_average[-1])


def running_average(record: Record, flux: Floats, known: Bools) -> Floats:
    """Σ ΔT / Σ q from the start, which takes no account of the heat that the wall stores."""
    used = known & record.known
    difference, heat = np.cumsum(record.difference * used), np.cumsum(flux * used)
    return np.asarray(difference / np.where(heat != 0, heat, np.nan))
