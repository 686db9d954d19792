"""The model error of a simulated bench: how it differs from its bench file."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heatbench.bench.description import Bench
from heatbench.core import Floats, InputError

_MAX_MISMATCH = 0.9


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Factors by which a simulation multiplies the bench file's values."""

    zone_gain: Floats
    """One factor for each zone's lamps, absorptivity and heat capacity together."""
    filament_lag: Floats
    glow_lag: Floats
    sensor_lag: Floats
    front_losses: float
    back_losses: float

    @classmethod
    def draw(cls, bench: Bench, size: float = 0.0, seed: int = 0) -> Self:
        """Draws each factor independently from a uniform distribution over 1 ± `size`."""
        if not 0 <= size <= _MAX_MISMATCH:
            cause = f"a mismatch of {size:g} is not between 0 and {_MAX_MISMATCH}"
            raise InputError(cause, mend="It is a share: 0.15 means 15 %.")
        random = np.random.default_rng([seed, 1])

        def factors(count: int) -> Floats:
            return 1 + size * random.uniform(-1, 1, count)

        zones = len(bench.zones)
        front, back = factors(2).tolist()
        return cls(
            factors(zones),
            factors(zones),
            factors(zones),
            factors(len(bench.channels)),
            front,
            back,
        )
