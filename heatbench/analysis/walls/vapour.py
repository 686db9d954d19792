"""Water vapour: saturation by Magnus's formula over water, and diffusion through a wall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heatbench.core import Floats

MAGNUS_RANGE_C = (-45.0, 60.0)

_AT_ZERO_PA, _SLOPE, _OFFSET_C = 611.2, 17.62, 243.12
_COLDEST_C = -200.0  # the formula has a pole below, and is nil long before


def saturation_pressure(temperature: ArrayLike) -> Floats:
    """In Pa, over liquid water at this many °C."""
    celsius = np.maximum(temperature, _COLDEST_C)
    return np.asarray(_AT_ZERO_PA * np.exp(_SLOPE * celsius / (_OFFSET_C + celsius)))


def dew_point(pressure: ArrayLike) -> Floats:
    """In °C. Dry air has none, and gives NaN."""
    logarithm = np.log(np.where(np.greater(pressure, 0), pressure, np.nan) / _AT_ZERO_PA)
    return np.asarray(_OFFSET_C * logarithm / (_SLOPE - logarithm))


@dataclass(frozen=True, eq=False)
class Vapour:
    """Along the wall's profile. The pressure is what diffusion gives if nothing condenses."""

    depth: Floats
    resistance: Floats
    """From the inner surface, in m² s Pa/kg of that surface."""
    pressure: Floats
    saturation: Floats

    @property
    def humidity(self) -> Floats:
        return self.pressure / self.saturation

    @property
    def wet_spans(self) -> list[tuple[float, float]]:
        """The depths between which the pressure is above saturation."""
        over = self.pressure - self.saturation * (1 + 1e-9)
        before = np.flatnonzero(np.diff(over > 0))
        share = over[before] / (over[before] - over[before + 1])
        ends = (self.depth[before] + share * np.diff(self.depth)[before]).tolist()
        ends = [0.0] * int(over[0] > 0) + ends + [float(self.depth[-1])] * int(over[-1] > 0)
        return list(zip(ends[::2], ends[1::2], strict=True))

    @property
    def condensation_rate(self) -> float:
        """In kg/(m² s), by Glaser's tangents: what reaches the wet zone less what leaves it."""
        inner, outer = np.minimum(self.pressure, self.saturation)[[0, -1]]
        before, after = self.resistance, self.resistance[-1] - self.resistance
        through = (inner - outer) / before[-1]
        entering = (inner - self.saturation)[before > 0] / before[before > 0]
        leaving = (self.saturation - outer)[after > 0] / after[after > 0]
        return float(entering.max(initial=through) - leaving.min(initial=through))
