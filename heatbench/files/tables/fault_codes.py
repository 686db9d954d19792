"""Detects the numbers that loggers write in place of a failed reading, such as -9999."""

import numpy as np

from heatbench.core import Bools, Floats

_SIZES = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)


def fault_codes(values: Floats) -> Bools:
    """Marks the fault codes of either sign that are over twice as large as all other values."""
    sizes = np.abs(values)
    if not np.nanmax(sizes, initial=0) >= min(_SIZES):
        return np.zeros(len(values), bool)
    # Rounded, since a binary file may hold them in single precision.
    is_coded = np.isin(sizes.round(2), _SIZES)
    return np.asarray(is_coded & (sizes > 2 * np.nanmax(sizes[~is_coded], initial=0)))
