"""The covariance of least-squares estimates, and its propagation to derived quantities."""

import numpy as np

from heatbench.core import Floats


def parameter_covariance(normal_matrix: Floats, rank_tolerance: float | None = None) -> Floats:
    """Returns the covariance of the fitted parameters, which is the inverse of the normal matrix.

    The normal matrix is JᵀJ, where J is the Jacobian of the residuals in units of their standard
    deviation. Priors count as further residuals.

    By default, a combination of parameters that the data do not determine gets a very large
    variance. With `rank_tolerance`, the result is the Moore-Penrose pseudoinverse, which ignores
    eigenvalues below that fraction of the largest. It is then valid only for the combinations
    that the data do determine.
    """
    if rank_tolerance is not None:
        return np.asarray(np.linalg.pinv(normal_matrix, rank_tolerance, hermitian=True))
    # Scale to a unit diagonal first, because the columns may differ by many orders of magnitude.
    scale = 1 / np.sqrt(np.maximum(np.diag(normal_matrix), np.finfo(float).eps))
    scaling = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(normal_matrix * scaling + 1e-14 * np.eye(len(scale))) * scaling)


def propagated_deviation(covariance: Floats, gradients: Floats) -> Floats:
    """Returns the standard deviation of each quantity whose gradient is a row of `gradients`.

    This is the law of propagation of uncertainty (JCGM 100:2008, the GUM, section 5.2).
    """
    return np.asarray(np.sqrt(np.maximum(np.vecdot(gradients @ covariance, gradients), 0.0)))
