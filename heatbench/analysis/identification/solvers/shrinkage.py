"""Lets a tensor's well-measured knots lend their shape to those that are measured less well.

The shape is the ratio k_xx / k_zz and the tilt. It comes from a material's structure, and often
changes far less with temperature than the conductivity does. How much it changes is estimated from
the fit itself (empirical Bayes), so a shape that is seen to change is left free.
"""

import numpy as np

from heatbench.analysis.identification.model import TENSOR, Parameters
from heatbench.core import Floats

_CHANGES_A_KNOT = np.geomspace(0.01, 1.0, 41)


def shape_ties(parameters: Parameters, vector: Floats, covariance: Floats) -> Floats:
    """Rows like those of `Parameters.ties`, from a fit without them."""
    identity = np.eye(len(vector))
    ties = [identity[:0]]
    for layer in (block.key[1] for block in parameters.unknowns() if block.kind == "k_xx"):
        along, through, tilt = (identity[parameters.blocks[k, layer].columns] for k in TENSOR)
        for rows in (np.diff(along - through, axis=0), np.diff(tilt, axis=0)):
            if len(rows):
                seen = rows @ (vector - parameters.start)
                ties.append(rows / _likeliest_change(seen, rows @ covariance @ rows.T))
    return np.vstack(ties)


def _likeliest_change(seen: Floats, covariance: Floats) -> float:
    variances, directions = np.linalg.eigh(covariance)
    spreads = np.maximum(variances, 0.0) + _CHANGES_A_KNOT[:, None] ** 2
    deviances = np.sum((seen @ directions) ** 2 / spreads + np.log(spreads), axis=1)
    return float(_CHANGES_A_KNOT[np.argmin(deviances)])
