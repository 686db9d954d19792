"""Division where a size or a power may be zero."""

import numpy as np

from heatbench.core import Floats


def ratio(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    out = np.full(np.broadcast_shapes(np.shape(above), np.shape(below)), otherwise)
    return np.asarray(np.divide(above, below, out=out, where=below > 0))
