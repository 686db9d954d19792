"""The array types that all packages share, and the scaling of vectors to unit length."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Flags: TypeAlias = NDArray[np.uint8]
Indices: TypeAlias = NDArray[np.intp]


def divide(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    """Returns `above / below`, and `otherwise` where `below` is not positive."""
    out = np.full(np.broadcast_shapes(np.shape(above), np.shape(below)), otherwise)
    return np.asarray(np.divide(above, below, out=out, where=below > 0))


def unit_vectors(vectors: Floats) -> Floats:
    """Returns the vectors divided by their lengths. A vector of zero length stays zero."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=1e-300))
