"""Division by a size or a power that may be zero."""

import numpy as np

from heatbench.core import Floats


def divide(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    """Returns `above / below`, and `otherwise` where `below` is not positive."""
    out = np.full(np.broadcast_shapes(np.shape(above), np.shape(below)), otherwise)
    return np.asarray(np.divide(above, below, out=out, where=below > 0))
