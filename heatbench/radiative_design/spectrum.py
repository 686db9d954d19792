"""Planck's law in bands, and the temperature of a dimmed filament."""

from collections.abc import Sequence

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats

_SECOND_RADIATION_CONSTANT = 1.438776877e-2
_ROOM_K = 293.15
# A tungsten lamp's temperature goes as the voltage to 0.42, and its power as the voltage to 1.55.
_POWER_EXPONENT = 1.55
_TEMPERATURE_EXPONENT = 0.42 / _POWER_EXPONENT
_TERMS = np.arange(1.0, 15.0)


def band_shares(edges: Sequence[float], temperature_k: Floats | float) -> Floats:
    """A black body's share in each band that these wavelengths divide, along a new last axis."""
    product = np.multiply.outer(np.maximum(temperature_k, 1e-3), np.asarray(edges, dtype=float))
    z = _SECOND_RADIATION_CONSTANT / product
    x = np.multiply.outer(z, _TERMS)
    short = (np.exp(-x) * (((x + 3) * x + 6) * x + 6) / _TERMS**4).sum(axis=-1)
    # That series is slow for long waves, where Bernoulli's is quick.
    long = z**3 * np.polyval(
        [-1 / 13305600, 0, 1 / 272160, 0, -1 / 5040, 0, 1 / 60, -1 / 8, 1 / 3], z
    )
    below = np.where(z < 1, 1 - 15 / np.pi**4 * long, 15 / np.pi**4 * short)
    return np.asarray(np.diff(below, prepend=0.0, append=1.0, axis=-1).clip(0))


def filament_temperature_k(rated_temperature: float, power_share: Floats | float) -> Floats:
    """At a share of the rated power. An unlit filament is at room temperature."""
    rated_k = rated_temperature + ZERO_CELSIUS_K
    dimmed = np.maximum(power_share, 0.0) ** (4 * _TEMPERATURE_EXPONENT)
    return np.asarray((_ROOM_K**4 + (rated_k**4 - _ROOM_K**4) * dimmed) ** 0.25)


def voltage_share(power_share: float) -> float:
    return float(power_share ** (1 / _POWER_EXPONENT))
