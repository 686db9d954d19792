"""The inputs and the results that both in-situ methods have in common."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from heatbench.analysis.walls.insitu.resampling import ResampledLog
from heatbench.analysis.walls.uncertainty import Estimate, Window
from heatbench.analysis.walls.wall_file import InSituWall
from heatbench.core import Bools, Floats

_AIR_J_M3K = 1200.0


@dataclass(frozen=True, eq=False)
class Layers:
    """The layers of a wall file at the log's mean temperature, in m²K/W and J/m²K."""

    resistances: Floats
    capacities: Floats
    index: int
    """The layer to find: the one that is marked, or else the most resistive."""
    name: str
    thickness: float
    """The thickness of that layer, in m."""

    @classmethod
    def of(cls, wall: InSituWall, record: ResampledLog) -> Self:
        """Evaluates the wall's layers. A layer without a heat capacity is taken to be air."""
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
        """The resistance of all layers except the one to find, in m²K/W."""
        return float(np.delete(self.resistances, self.index).sum())

    def conductivity(self, resistance: Estimate, known_share: float) -> Estimate:
        """Returns the conductivity of the layer to find, in W/(m K), from the wall's resistance.

        `known_share` is the relative 95 % half-width of the other layers' resistance.
        """
        own = resistance.value - self.known_resistance
        if own <= 0:
            return Estimate(math.nan, {})
        parts = {"wall": resistance.half_width, "known": known_share * self.known_resistance}
        return Estimate(self.thickness / own, {key: part / own for key, part in parts.items()})


class Film(NamedTuple):
    """The heat transfer coefficient between a surface and its air, in W/m²K."""

    value: float
    share: float = math.nan
    """The relative 95 % half-width. It is NaN for a standard value."""

    @property
    def is_standard(self) -> bool:
        """Whether the value is assumed instead of measured."""
        return math.isnan(self.share)


class Comparison(NamedTuple):
    """A measured series, and the same series from the fitted wall."""

    time: Floats
    measured: Floats
    modelled: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class MethodResult:
    """The result of one in-situ method. Resistances are in m²K/W, from surface to surface."""

    method: Literal["fluxes", "temperatures"]
    resistance: Estimate
    films: tuple[Film, Film]
    windows: Sequence[Window]
    comparisons: Mapping[int, Comparison]
    """For each side, the flux in W/m² or the temperature drop across the film in K."""
    running_average: Floats
    """The result of the average method up to each sample."""
    averages_by_side: Mapping[int, float]
    layer_conductivity: Estimate | None = None
    time_constant: float = math.nan
    profiles: Sequence[tuple[Window, Floats, Floats]] = ()
    """For each window, the trial resistances and the χ² at each of them."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @property
    def plain_average(self) -> float:
        """The resistance by the average method over the whole log, in m²K/W."""
        return float(self.running_average[-1])


def running_average(record: ResampledLog, flux: Floats, known: Bools) -> Floats:
    """Returns Σ ΔT / Σ q up to each sample: the average method of ISO 9869-1, without storage."""
    used = known & record.known
    difference, heat = np.cumsum(record.difference * used), np.cumsum(flux * used)
    return np.asarray(difference / np.where(heat != 0, heat, np.nan))
