"""Chooses one point for each zone's control sensor, where the zones can best be told apart."""

import numpy as np
from scipy.linalg import qr
from scipy.optimize import linear_sum_assignment

from heatbench.core import Floats, Indices

_MAX_EXCHANGES = 200
_LEAST_GAIN = 1.001


def control_points(fluxes: Floats) -> Indices:
    """Returns a different point for each zone, from the flux [zone, point] at full power.

    The points maximise the determinant of their square part of the matrix (a D-optimal design),
    so that an error in a reading changes the zones' powers least. Each zone is then paired with
    one of them, so that the product of the zones' own fluxes is highest.
    """
    scaled = fluxes / fluxes.max(axis=1, keepdims=True)
    chosen = qr(scaled, mode="r", pivoting=True)[1][: len(scaled)]
    for _ in range(_MAX_EXCHANGES):
        # By Cramer's rule, each entry is the factor by which one exchange changes the determinant.
        gains = abs(np.linalg.lstsq(scaled[:, chosen], scaled, rcond=1e-9)[0])
        gains[:, chosen] = 0
        slot, point = divmod(int(gains.argmax()), gains.shape[1])
        if gains[slot, point] < _LEAST_GAIN:
            break
        chosen[slot] = point
    _, own = linear_sum_assignment(np.log(scaled[:, chosen] + 1e-12), maximize=True)
    return np.asarray(chosen[own], np.intp)


def condition_number(fluxes: Floats) -> float:
    """Returns that of the flux [zone, sensor], with each zone scaled to its highest value."""
    return float(np.linalg.cond(fluxes / fluxes.max(axis=1, keepdims=True).clip(1e-300)))
