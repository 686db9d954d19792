"""The parameters in which a conductivity tensor is fitted, so that it is always positive definite.

They are the logarithms of the diagonal components, and the inverse hyperbolic tangents of the
correlations k_ij / √(k_ii k_jj). That of x and y is the partial correlation, given z. Arrays are
indexed [component, knot], with the first three or all six of `COMPONENTS`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Floats

DIAGONAL = ("k_xx", "k_yy", "k_zz")
OFF_DIAGONAL = ("k_xy", "k_xz", "k_yz")

_COMPLEX_STEP = 1e-30
_IN_MATRIX = [[0, 4, 2], [4, 3, 5], [2, 5, 1]]


def tensor_values(entries: NDArray[Any]) -> NDArray[Any]:
    """Returns the components in W/(m K) for these parameters, which may be complex."""
    k_xx, k_zz, r_xz = np.exp(entries[0]), np.exp(entries[1]), np.tanh(entries[2])
    values = [k_xx, k_zz, r_xz * np.sqrt(k_xx * k_zz)]
    if len(entries) > 3:
        k_yy, r_yz = np.exp(entries[3]), np.tanh(entries[5])
        r_xy = r_xz * r_yz + np.tanh(entries[4]) / (np.cosh(entries[2]) * np.cosh(entries[5]))
        values += [k_yy, r_xy * np.sqrt(k_xx * k_yy), r_yz * np.sqrt(k_yy * k_zz)]
    return np.array(values)


def tensor_slopes(entries: Floats) -> Floats:
    """Returns the derivatives [parameter, component, knot], which a complex step makes exact."""
    steps = 1j * _COMPLEX_STEP * np.eye(len(entries))[..., None]
    return np.array([tensor_values(entries + step).imag / _COMPLEX_STEP for step in steps])


def tensor_sizes(values: Floats) -> Floats:
    """Returns √(k_ii k_jj) for each component k_ij."""
    rows, columns = [0, 1, 0, 3, 0, 3][: len(values)], [0, 1, 1, 3, 3, 1][: len(values)]
    return np.asarray(np.sqrt(values[rows] * values[columns]))


def tensor_entries(values: Floats) -> Floats:
    """Returns the parameters for these components. It is the inverse of `tensor_values`."""
    ratios = values / tensor_sizes(values)
    entries = [np.log(values[0]), np.log(values[1]), np.arctanh(ratios[2])]
    if len(values) > 3:
        r_xz, r_xy, r_yz = ratios[[2, 4, 5]]
        partial = (r_xy - r_xz * r_yz) / np.sqrt((1 - r_xz**2) * (1 - r_yz**2))
        entries += [np.log(values[3]), np.arctanh(partial), np.arctanh(r_yz)]
    return np.array(entries)


def as_matrix(components: Floats) -> Floats:
    """Arranges six components, on the first axis, as [i, j] in the order x, y, z."""
    return np.asarray(components[np.array(_IN_MATRIX)])
