"""The register block of the OWEN MV110-8A, with six registers for each input.

Two public drivers agree on the block's size and the status codes; the manual was not at hand.
"""

import numpy as np

from heatbench.core import Flags, Floats
from heatbench.daq import Quality

BLOCK = np.dtype(
    [("decimals", ">u2"), ("integer", ">i2"), ("status", ">u2"), ("time", ">u2"), ("value", ">f4")]
)
OPEN_CIRCUIT = 0xF00D

_TOO_HIGH = 0xF00A
_QUALITY_OF_STATUS = np.full(0x10000, Quality.OPEN, np.uint8)
_QUALITY_OF_STATUS[0] = Quality.GOOD
_QUALITY_OF_STATUS[0xF006] = Quality.STALE  # not ready
_QUALITY_OF_STATUS[0xF008:0xF00C] = Quality.OUT_OF_RANGE  # the cold junction, or the input


def decode(blocks: np.ndarray) -> tuple[Floats, Flags]:
    """Returns values and qualities. On a fault the module keeps its last good value."""
    status = blocks["status"]
    # With "too high" the last value stays, by which the channel is known to be above its range.
    is_kept = (status == 0) | (status == _TOO_HIGH)
    return np.where(is_kept, blocks["value"].astype(float), np.nan), _QUALITY_OF_STATUS[status]
