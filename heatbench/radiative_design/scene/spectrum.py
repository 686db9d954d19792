"""Planck's law in spectral bands, and the filament temperature of a dimmed lamp."""

from collections.abc import Sequence

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats

_SECOND_RADIATION_CONSTANT = 1.438776877e-2
_ROOM_K = 293.15
# A tungsten lamp's temperature is proportional to voltage^0.42, and its power to voltage^1.55.
_POWER_EXPONENT = 1.55
_TEMPERATURE_EXPONENT = 0.42 / _POWER_EXPONENT
_TERMS = np.arange(1.0, 15.0)


def band_fractions(edges: Sequence[float], temperature_k: Floats | float) -> Floats:
    """Returns the fraction of blackbody emission in each band, along a new last axis.

    `edges` are the wavelengths between the bands, in metres. The exponential series is that of
    Chang and Rhee, "Blackbody radiation functions" (1984).
    """
    product = np.multiply.outer(np.maximum(temperature_k, 1e-3), np.asarray(edges, dtype=float))
    z = _SECOND_RADIATION_CONSTANT / product
    x = np.multiply.outer(z, _TERMS)
    short = (np.exp(-x) * (((x + 3) * x + 6) * x + 6) / _TERMS**4).sum(axis=-1)
    # That series converges slowly at long wavelengths, so the power series is used there.
    series = [-1 / 13305600, 0, 1 / 272160, 0, -1 / 5040, 0, 1 / 60, -1 / 8, 1 / 3]
    long = z**3 * np.polyval(series, z)
    below = np.where(z < 1, 1 - 15 / np.pi**4 * long, 15 / np.pi**4 * short)
    return np.asarray(np.diff(below, prepend=0.0, append=1.0, axis=-1).clip(0))


def filament_temperature_k(rated_temperature: float, power_share: Floats | float) -> Floats:
    """Returns the filament temperature in K at a share of the rated power.

    `rated_temperature` is in °C. At zero power the filament is at room temperature.
    """
    rated_k = rated_temperature + ZERO_CELSIUS_K
    dimmed = np.maximum(power_share, 0.0) ** (4 * _TEMPERATURE_EXPONENT)
    return np.asarray((_ROOM_K**4 + (rated_k**4 - _ROOM_K**4) * dimmed) ** 0.25)


def relative_voltage(power_share: float) -> float:
    """Returns the share of the rated voltage that gives this share of the rated power."""
    return float(power_share ** (1 / _POWER_EXPONENT))
