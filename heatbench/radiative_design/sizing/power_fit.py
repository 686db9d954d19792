"""Fits bounded powers to the wanted flux. The residuals are in units of their tolerance."""

import numpy as np
from scipy.optimize import lsq_linear, nnls

from heatbench.core import Floats
from heatbench.radiative_design.sizing.influence import Influence, rated_powers, zone_membership
from heatbench.radiative_design.tracing import mean_and_error

MINIMAX_ORDER = 24
"""The order p of a norm that is close to the maximum norm, but still smooth."""
_SPECTRUM_ROUNDS = 12
_DIFFERENCE_STEP = 1e-6
_NEWTON_STEPS = 25
_TOLERANCE = 1e-4


def p_norm(residuals: Floats, order: float) -> float:
    """Returns mean(|r|^p)^(1/p) of the residuals r, where p is `order`."""
    largest = float(np.abs(residuals).max()) + 1e-300
    return largest * float(np.mean(np.abs(residuals / largest) ** order) ** (1 / order))


def minimize_p_norm(
    matrix: Floats,
    offset: Floats,
    order: float,
    start: Floats,
    bounds: tuple[Floats, Floats],
    constraints: tuple[Floats, Floats] | None = None,
    damping: Floats | float = 0.0,
) -> Floats:
    """Minimises the p-norm of `matrix @ x + offset`, subject to `rows @ x + values` ≥ 0.

    It uses Newton's method with a line search, which is ten times as quick here as scipy's general
    solvers. `damping` weighs a quadratic penalty on the distance from `start`.
    """
    scale, unit = max(p_norm(matrix @ start + offset, order), 0.01), np.eye(len(start))
    rows, values = constraints or (unit[:0], start[:0])
    rows, values = np.vstack([unit, -unit, rows]), np.concatenate([-bounds[0], bounds[1], values])

    def cost(x: Floats) -> float:
        penalty = float(np.sum(damping * (x - start) ** 2)) / 2
        return p_norm(matrix @ x + offset, order) / scale + penalty

    x = start
    for _ in range(_NEWTON_STEPS):
        residuals = matrix @ x + offset
        norm = max(p_norm(residuals, order), 1e-9)
        weights = np.abs(residuals / norm) ** (order - 2) / len(residuals)
        gradient = (weights * residuals / norm) @ matrix
        correction = (order - 2) / (order - 1) * np.outer(gradient, gradient)
        hessian = (matrix.T * weights) @ matrix - correction
        hessian = hessian * (order - 1) / (norm * scale) + damping * unit
        gradient, slack = gradient / scale + damping * (x - start), rows @ x + values
        step = _quadratic_step(hessian, gradient, rows, slack)
        if step is None:  # infeasible, so require only that no constraint gets worse
            values = values - np.minimum(slack, 0)
            continue
        now, is_outside = cost(x), slack.min() < -1e-6
        if not is_outside and -gradient @ step < _TOLERANCE:
            break
        while (
            not is_outside
            and cost(x + step) > now + 0.1 * gradient @ step
            and abs(step).max() > 1e-9
        ):
            step = step / 2
        x = x + step
    return np.asarray(np.clip(x, *bounds))


def _quadratic_step(
    hessian: Floats, gradient: Floats, rows: Floats, slack: Floats
) -> Floats | None:
    """Minimises a quadratic subject to `rows @ step + slack` ≥ 0. Returns None if infeasible.

    It is reduced to non-negative least squares as in Lawson and Hanson, "Solving Least Squares
    Problems" (1974), chapter 23.
    """
    ridge = 1e-7 * np.trace(hessian) / len(gradient) + 1e-6
    whiten = np.linalg.inv(np.linalg.cholesky(hessian + ridge * np.eye(len(gradient))))
    free = -whiten.T @ (whiten @ gradient)
    system = np.vstack([whiten @ rows.T, -(rows @ free + slack)])
    system /= np.linalg.norm(system, axis=0) + 1e-300
    last = np.eye(len(system))[-1]
    left = system @ nnls(system, last, maxiter=100 * len(system))[0] - last
    return None if left[-1] > -1e-10 else np.asarray(free - whiten.T @ left[:-1] / left[-1])


def bounded_fit(matrix: Floats, offset: Floats, most: float, noise: float | None = None) -> Floats:
    """Fits values from 0 to `most`: by minimax if the tolerances can be met, else least squares.

    When the tolerances are far out of reach, a minimax fit would only overheat the other regions.
    In between, the two solutions are blended. With `noise`, the residuals' largest standard error,
    least squares is also kept where it is well within the tolerances or as good within that noise.
    """
    least_squares = np.clip(lsq_linear(matrix, -offset, (0, most), method="bvls").x, 0, most)
    bounds = np.zeros_like(least_squares), np.full_like(least_squares, most)
    minimax = minimize_p_norm(matrix, offset, MINIMAX_ORDER, least_squares, bounds)
    plain, best = (np.abs(matrix @ each + offset).max() for each in (least_squares, minimax))
    weight = best - 1.25
    if noise is not None:
        weight = max(weight, (0.95 - plain) / 0.15, 3 - (plain - best) / (noise + 1e-9))
    return np.asarray(minimax + np.clip(weight, 0, 1) * (least_squares - minimax))


def _noise(influence: Influence, shares: Floats, allowed: Floats) -> float | None:
    """Returns the largest standard error over its tolerance, if a CFD table gives a target.

    Such a target has many small regions, and a minimax fit would follow the error of a few.
    """
    if not any(goal.load for goal in influence.goals):
        return None
    flux = influence.total_flux(zone_membership(influence.scene) @ shares)
    return float((mean_and_error(flux.regions)[1] / allowed).max())


def fit_zone_powers(influence: Influence, wanted: Floats, allowed: Floats) -> Floats:
    """Returns each zone's share of full power for `wanted` ± `allowed` W/m², within the reserve."""
    scene = influence.scene
    zones, most = zone_membership(scene), scene.description.usable_share
    needed = wanted - influence.background.regions.mean(axis=0)

    def zone_fluxes(shares: Floats) -> Floats:
        return influence.per_watt(zones @ shares) * rated_powers(scene) @ zones * shares

    shares = np.full(zones.shape[1], most)
    for _ in range(_SPECTRUM_ROUNDS):  # dimming shifts the spectrum, so the flux is nonlinear
        now = zone_fluxes(shares)
        slopes = (zone_fluxes(shares + _DIFFERENCE_STEP) - now) / _DIFFERENCE_STEP
        offset = now.sum(axis=1) - slopes @ shares - needed
        noise = _noise(influence, shares, allowed)
        before, shares = (
            shares,
            bounded_fit(slopes / allowed[:, None], offset / allowed, most, noise),
        )
        is_linear = noise is None and not scene.description.bands
        if is_linear or abs(shares - before).max() <= 0.01 * shares.max():
            break
    return shares
