"""Finds the Delaunay triangle around the origin, in many small sets of points at once.

Of all weights w ≥ 0 with Σw = 1 and Σw·p = 0, those of the Delaunay triangle have the least
Σw·|p|². That is a linear programme with three constraints, and the simplex method solves it in a
few steps. Slack variables, at a cost for each unit of distance, shift an origin outside the
points to their nearest edge.
"""

import numpy as np

from heatbench.core import Floats, Indices

_DIRECTIONS = 64
_TIE_BREAK = 1e-7
_TOLERANCE = 1e-10
_MAX_STEPS = 200


def enclosing_triangles(
    points: Floats, costs: Floats, labels: Indices, slack_cost: float
) -> tuple[Indices, Floats, Floats]:
    """Returns six corners and weights for each set of `points`, which are [set, point, xy].

    The points lie within the unit circle. `costs` are their squared distances from the origin,
    with any penalty, or infinity for a point that must not be used. On a regular grid two
    triangles are equally good, so both are returned with half the weight; the points' `labels`
    decide such ties alike in all sets. The third result is the distance from the origin beyond
    which no further point could give a better triangle.
    """
    sets, count = costs.shape
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    slack = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(_DIRECTIONS)])
    columns = np.concatenate(
        [np.dstack([points, np.ones((sets, count))]), np.tile(slack, (sets, 1, 1))], axis=1
    )
    nearest = costs.argmin(axis=1)
    x, y = -points[np.arange(sets), nearest].T
    sector = np.floor(np.arctan2(y, x) / angles[1]).astype(np.intp)
    basis = np.column_stack([nearest, *(count + (sector + n) % _DIRECTIONS for n in (0, 1))])
    noise = _TIE_BREAK * (np.sin(labels * 12.9898) * 43758.5453 % 1)
    corners, weights = [], []
    for tilted in (costs + noise, costs - noise):
        prices = np.pad(tilted, ((0, 0), (0, _DIRECTIONS)), constant_values=slack_cost)
        shares, dual = _minimise(columns, prices, basis)
        shares = np.where((basis < count) & (shares > 1e-13), shares, 0)
        corners.append(np.where(basis < count, basis, 0))
        weights.append(shares / shares.sum(axis=1, keepdims=True) / 2)
    to_centre = np.hypot(dual[:, 0], dual[:, 1]) / 2  # of the triangle's circumcircle
    extent = to_centre + np.sqrt((to_centre**2 + dual[:, 2]).clip(0))
    is_at_a_point = weights[0].max(axis=1) > 0.5 - 1e-12
    is_at_a_point &= np.hypot(x, y) < 1e-9
    return np.hstack(corners), np.hstack(weights), np.where(is_at_a_point, 0, extent)


def _minimise(columns: Floats, prices: Floats, basis: Indices) -> tuple[Floats, Floats]:
    """Improves `basis` in place by simplex steps. Returns its weights and the dual solution."""
    shares, duals = np.zeros(basis.shape), np.zeros(basis.shape)
    rows = np.arange(len(basis))
    for step in range(_MAX_STEPS + 1):
        inverse = np.linalg.inv(columns[rows[:, None], basis[rows]])
        shares[rows] = inverse[:, 2].clip(0)
        duals[rows] = np.einsum("sab,sb->sa", inverse, prices[rows[:, None], basis[rows]])
        gains = (columns[rows] @ duals[rows, :, None])[..., 0] - prices[rows]
        np.put_along_axis(gains, basis[rows], 0, axis=1)
        entering = gains.argmax(axis=1)
        change = np.einsum("sa,sab->sb", columns[rows, entering], inverse)
        can_leave = change > 1e-9
        improves = gains.max(axis=1) > _TOLERANCE * (1 + abs(duals[rows]).max(axis=1))
        improves &= can_leave.any(axis=1)
        if step == _MAX_STEPS or not improves.any():
            break
        ratios = np.where(can_leave, (shares[rows] + 1e-14) / change.clip(1e-9), np.inf)
        rows = rows[improves]
        basis[rows, ratios.argmin(axis=1)[improves]] = entering[improves]
    return shares, duals
