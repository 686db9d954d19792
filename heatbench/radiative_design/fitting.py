"""Bounded fits of a linear model whose residuals are in units of their tolerance."""

import numpy as np
from scipy.optimize import lsq_linear, nnls

from heatbench.core import Floats
from heatbench.radiative_design.influence import Influence, rated_powers, zone_membership

NEARLY_WORST = 24
"""The order of a norm that the worst place rules, yet which has one smooth minimum."""
_SPECTRUM_ROUNDS = 12
_NUDGE = 1e-6
_NEWTON_STEPS = 25
_SETTLED = 1e-4


def norm_of(residuals: Floats, order: float) -> float:
    largest = float(np.abs(residuals).max()) + 1e-300
    return largest * float(np.mean(np.abs(residuals / largest) ** order) ** (1 / order))


def least_norm(
    matrix: Floats,
    offset: Floats,
    order: float,
    start: Floats,
    bounds: tuple[Floats, Floats],
    constraints: tuple[Floats, Floats] | None = None,
    damping: Floats | float = 0.0,
) -> Floats:
    """Minimises the norm of `matrix @ x + offset`, keeping `rows @ x + values` at 0 or above.

    Newton's method, ten times as quick here as scipy's general solvers. `damping` pulls to `start`.
    """
    scale, unit = max(norm_of(matrix @ start + offset, order), 0.01), np.eye(len(start))
    rows, values = constraints or (unit[:0], start[:0])
    rows, values = np.vstack([unit, -unit, rows]), np.concatenate([-bounds[0], bounds[1], values])

    def cost(x: Floats) -> float:
        pull = float(np.sum(damping * (x - start) ** 2)) / 2
        return norm_of(matrix @ x + offset, order) / scale + pull

    x = start
    for _ in range(_NEWTON_STEPS):
        residuals = matrix @ x + offset
        norm = max(norm_of(residuals, order), 1e-9)
        weights = np.abs(residuals / norm) ** (order - 2) / len(residuals)
        slope = (weights * residuals / norm) @ matrix
        curvature = (matrix.T * weights) @ matrix - (order - 2) / (order - 1) * np.outer(
            slope, slope
        )
        curvature = curvature * (order - 1) / (norm * scale) + damping * unit
        slope, room = slope / scale + damping * (x - start), rows @ x + values
        step = _quadratic_step(curvature, slope, rows, room)
        if step is None:  # the constraints cannot all be met, so none is let get worse
            values = values - np.minimum(room, 0)
            continue
        now, is_outside = cost(x), room.min() < -1e-6
        if not is_outside and -slope @ step < _SETTLED:
            break
        while (
            not is_outside and cost(x + step) > now + 0.1 * slope @ step and abs(step).max() > 1e-9
        ):
            step = step / 2
        x = x + step
    return np.asarray(np.clip(x, *bounds))


def _quadratic_step(curvature: Floats, slope: Floats, rows: Floats, room: Floats) -> Floats | None:
    """The least of a quadratic with `rows @ step + room` ≥ 0, as Lawson and Hanson reduce it."""
    ridge = 1e-7 * np.trace(curvature) / len(slope) + 1e-6
    whiten = np.linalg.inv(np.linalg.cholesky(curvature + ridge * np.eye(len(slope))))
    free = -whiten.T @ (whiten @ slope)
    system = np.vstack([whiten @ rows.T, -(rows @ free + room)])
    system /= np.linalg.norm(system, axis=0) + 1e-300
    last = np.eye(len(system))[-1]
    left = system @ nnls(system, last, maxiter=100 * len(system))[0] - last
    return None if left[-1] > -1e-10 else np.asarray(free - whiten.T @ left[:-1] / left[-1])


def bounded_fit(matrix: Floats, offset: Floats, most: float) -> Floats:
    """Least squares, then shifted to relieve the worst place if the tolerances are in reach.

    Far out of reach, chasing the worst place would only overheat the others.
    """
    squares = np.clip(lsq_linear(matrix, -offset, (0, most), method="bvls").x, 0, most)
    bounds = np.zeros_like(squares), np.full_like(squares, most)
    evened = least_norm(matrix, offset, NEARLY_WORST, squares, bounds)
    out_of_reach = np.clip(np.abs(matrix @ evened + offset).max() - 1.25, 0, 1)
    return np.asarray(evened + out_of_reach * (squares - evened))


def fit_shares(influence: Influence, wanted: Floats, allowed: Floats) -> Floats:
    """Each zone's share of its full power, within the reserve."""
    scene = influence.scene
    zones, most = zone_membership(scene), scene.description.usable_share
    lacking = wanted - influence.background.places.mean(axis=0)

    def casts(shares: Floats) -> Floats:
        return influence.per_watt(zones @ shares) * rated_powers(scene) @ zones * shares

    shares = np.full(zones.shape[1], most)
    for _ in range(_SPECTRUM_ROUNDS):  # dimming reddens the light, so flux is not quite linear
        now = casts(shares)
        slopes = (casts(shares + _NUDGE) - now) / _NUDGE
        offset = now.sum(axis=1) - slopes @ shares - lacking
        before, shares = shares, bounded_fit(slopes / allowed[:, None], offset / allowed, most)
        if not scene.description.bands or abs(shares - before).max() <= 0.01 * shares.max():
            break
    return shares
