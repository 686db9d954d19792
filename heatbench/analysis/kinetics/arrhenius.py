"""Parallel Arrhenius reactions along a temperature history, with exact derivatives."""

from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.thermal import GAS_CONSTANT

_NEAR_FIRST_ORDER = 1e-6


class Conversion(NamedTuple):
    """Arrays of one row for each reaction and one column for each time."""

    progress: Floats
    """α, from 0 to 1."""
    by_log_factor: Floats
    """∂α/∂(ln A)."""
    by_energy: Floats
    """∂α/∂E at a constant A."""
    by_order: Floats
    """∂α/∂n."""
    by_offset: Floats
    """∂α/∂T for an offset of the whole temperature history."""


def convert(
    log_factors: Floats, energies: Floats, orders: Floats, time: Floats, kelvins: Floats
) -> Conversion:
    """Solves dα/dt = A exp(−E / RT) (1 − α)ⁿ from α = 0, given ln A, E in J/mol and n.

    The variables separate, so α is a closed function of θ = ∫ A exp(−E / RT) dt. That integral is
    exact if 1/T is linear in time between the rows.
    """
    inverse = 1 / (GAS_CONSTANT * kelvins)
    middle, energy = (inverse[1:] + inverse[:-1]) / 2, energies[:, None]
    half_change = np.clip(abs(energy * np.diff(inverse) / 2), 1e-8, 200)
    log_rate = np.minimum(log_factors[:, None] - energy * middle, 200)
    steps = np.exp(log_rate) * np.sinh(half_change) / half_change * np.diff(time)
    # The mean of 1/RT over a step, weighted by the rate.
    weighted = middle - energy * np.diff(inverse) ** 2 / (12 + 4 * half_change)
    theta, by_energy, by_offset = (
        np.concatenate([np.zeros_like(energy), np.cumsum(each, axis=1)], axis=1)
        for each in (steps, -steps * weighted, steps * weighted**2 * energy * GAS_CONSTANT)
    )
    excess = orders[:, None] - 1
    excess = np.where(abs(excess) < _NEAR_FIRST_ORDER, _NEAR_FIRST_ORDER, excess)
    # Below the first order, a reaction is complete after a finite time.
    growth = np.maximum(excess * theta, -1 + 1e-15)
    log_left = -np.log1p(growth) / excess
    left = np.where(excess * theta > -1, np.exp(log_left), 0)
    slope = left / (1 + growth)
    by_order = (left * log_left + slope * theta) / excess
    return Conversion(1 - left, slope * theta, slope * by_energy, by_order, slope * by_offset)
