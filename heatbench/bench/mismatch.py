"""How a simulated bench differs from what its bench file says."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heatbench.bench.description import Bench
from heatbench.core import Floats, InputError

MOST_MISMATCH = 0.9


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Factors on the bench file's values."""

    zone_gain: Floats
    """Stands for the lamps, the absorptivity and the heat capacity together."""
    filament_lag: Floats
    glow_lag: Floats
    sensor_lag: Floats
    front_losses: float
    back_losses: float

    @classmethod
    def draw(cls, bench: Bench, size: float = 0.0, seed: int = 0) -> Self:
        """Each factor on its own, uniform in 1 ± size."""
        if not 0 <= size <= MOST_MISMATCH:
            cause = f"a mismatch of {size:g} is not between 0 and {MOST_MISMATCH}"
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
