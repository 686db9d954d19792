"""Water vapour: the saturation pressure over water, and diffusion through a wall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heatbench.core import Floats

MAGNUS_RANGE_C = (-45.0, 60.0)

_AT_ZERO_PA, _SLOPE, _OFFSET_C = 611.2, 17.62, 243.12
_COLDEST_C = -200.0  # the formula has a pole below this, and is already almost zero here


def saturation_pressure(temperature: ArrayLike) -> Floats:
    """Returns the saturation pressure over liquid water in Pa, for a temperature in °C.

    This is the Magnus formula, with the constants of WMO-No. 8, Guide to Instruments and Methods of
    Observation.
    """
    celsius = np.maximum(temperature, _COLDEST_C)
    return np.asarray(_AT_ZERO_PA * np.exp(_SLOPE * celsius / (_OFFSET_C + celsius)))


def dew_point(pressure: ArrayLike) -> Floats:
    """Returns the dew point in °C for a vapour pressure in Pa, or NaN for dry air."""
    logarithm = np.log(np.where(np.greater(pressure, 0), pressure, np.nan) / _AT_ZERO_PA)
    return np.asarray(_OFFSET_C * logarithm / (_SLOPE - logarithm))


@dataclass(frozen=True, eq=False)
class Vapour:
    """The vapour and saturation pressures in Pa at each depth in m, if nothing condenses."""

    depth: Floats
    resistance: Floats
    """The vapour resistance from the inner surface, in m² s Pa/kg of that surface."""
    pressure: Floats
    saturation: Floats

    @property
    def humidity(self) -> Floats:
        """The relative humidity at each depth, as a fraction."""
        return self.pressure / self.saturation

    @property
    def wet_spans(self) -> list[tuple[float, float]]:
        """The ranges of depth, in m, in which the vapour pressure is above saturation."""
        over = self.pressure - self.saturation * (1 + 1e-9)
        before = np.flatnonzero(np.diff(over > 0))
        share = over[before] / (over[before] - over[before + 1])
        ends = (self.depth[before] + share * np.diff(self.depth)[before]).tolist()
        ends = [0.0] * int(over[0] > 0) + ends + [float(self.depth[-1])] * int(over[-1] > 0)
        return list(zip(ends[::2], ends[1::2], strict=True))

    @property
    def condensation_rate(self) -> float:
        """The rate of condensation in kg/(m² s), by the Glaser method (ISO 13788)."""
        inner, outer = np.minimum(self.pressure, self.saturation)[[0, -1]]
        before, after = self.resistance, self.resistance[-1] - self.resistance
        through = (inner - outer) / before[-1]
        entering = (inner - self.saturation)[before > 0] / before[before > 0]
        leaving = (self.saturation - outer)[after > 0] / after[after > 0]
        return float(entering.max(initial=through) - leaving.min(initial=through))
