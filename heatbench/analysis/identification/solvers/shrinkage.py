"""Empirical Bayes shrinkage of a tensor's anisotropy between neighbouring knots.

The ratios of the components to one another come from the structure of a material, and often
depend much less on temperature than the conductivity does. Well-determined knots can therefore
improve the others. The size of the change between knots is estimated from the fit itself, so a real
change is kept.
"""

import numpy as np

from heatbench.analysis.identification.model import Parameters
from heatbench.core import Floats

_TRIAL_DEVIATIONS = np.geomspace(0.01, 1.0, 41)


def shrinkage_priors(parameters: Parameters, vector: Floats, covariance: Floats) -> Floats:
    """Returns further rows for `Parameters.priors`, estimated from a fit without them."""
    identity = np.eye(len(vector))
    priors = [identity[:0]]
    for layer in (block.key[1] for block in parameters.unknowns() if block.kind == "k_xx"):
        for rows in (np.diff(each, axis=0) for each in parameters.anisotropy(int(layer))):
            if len(rows):
                changes = rows @ (vector - parameters.start)
                priors.append(rows / _most_likely_deviation(changes, rows @ covariance @ rows.T))
    return np.vstack(priors)


def _most_likely_deviation(changes: Floats, covariance: Floats) -> float:
    variances, directions = np.linalg.eigh(covariance)
    totals = np.maximum(variances, 0.0) + _TRIAL_DEVIATIONS[:, None] ** 2
    deviances = np.sum((changes @ directions) ** 2 / totals + np.log(totals), axis=1)
    return float(_TRIAL_DEVIATIONS[np.argmin(deviances)])
