"""What an identification gives: values in SI and °C, and uncertainties as 95 % half-widths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.analysis.identification.study import Method, Study
from heatbench.core import Bools, Floats
from heatbench.files import Document
from heatbench.thermal import Body


@dataclass(frozen=True, eq=False)
class Estimate:
    """An unknown at its knots, or as one number."""

    quantity: str
    """k, k_xx, k_zz, k_xz, k_1, k_2, angle_deg, or the key that was marked `find`."""
    owner: int | str
    """A layer's or a run's number from 0, or a face."""
    label: str
    unit: str
    knots: Floats
    """Temperatures; times for a flux; empty for one number."""
    values: Floats
    size: Floats
    """What the uncertainty is judged against: the value, √(k_xx k_zz) for k_xz, a flux's peak."""
    uncertainty: Floats
    undetermined: Bools
    budget: dict[str, Floats]
    """The half-width from each source. Their squares add up to that of `uncertainty`."""

    def place(self, index: int) -> str:
        if not len(self.knots):
            return self.label
        return f"{self.label} at {self.knots[index]:g} {'s' if self.unit == 'W/m²' else '°C'}"

    def dominant(self, index: int) -> str:
        return max(self.budget, key=lambda source: self.budget[source][index], default="")


@dataclass(frozen=True, eq=False)
class Axes:
    """A tensor's principal values, and the angle from x towards z of the larger one's axis."""

    layer: int
    k_1: Estimate
    k_2: Estimate
    angle_deg: Estimate
    significant: bool
    chance: float
    """Of finding so much anisotropy in an isotropic body."""


@dataclass(frozen=True, eq=False)
class FluxHistory:
    """One run's incident flux: its mean over the face, and its course at each of `positions`."""

    run: int
    mean: Estimate
    positions: Floats
    """In m on a plate, and in radians on a ring."""
    local: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class SensorFit:
    name: str
    run: int
    time: Floats
    measured: Floats
    computed: Floats
    noise_k: float
    inflation: float
    """How many times the noise's variance counts, for the residual's size and persistence."""
    disagreement: str
    """Empty if it agrees with the rest."""

    @property
    def residual_rms_k(self) -> float:
        return float(np.sqrt(np.mean((self.measured - self.computed) ** 2)))


def residual_of(fits: Sequence[SensorFit]) -> float:
    """Measured less computed, as the RMS over every reading of these sensors."""
    residuals = np.concatenate([each.measured - each.computed for each in fits])
    return float(np.sqrt(np.mean(residuals**2)))


@dataclass(frozen=True)
class Mesh:
    """The mesh of one run's fit. `error_k` is what is left, as the worst sensor's RMS."""

    cells_along: int
    cells_through: int
    steps: int
    error_k: float
    below_noise: bool


class Adjustment(NamedTuple):
    """The error of an input that the log points to."""

    name: str
    error: float
    unit: str
    deviations: float


class TradeOff(NamedTuple):
    first: str
    second: str
    correlation: float


class Iteration(NamedTuple):
    stage: str
    misfit: float
    """The RMS of the binned residuals in units of their noise: about 1 for a perfect model."""


@dataclass(frozen=True, eq=False)
class Findings:
    """What a fit and a plan have in common."""

    study: Document[Study]
    estimates: tuple[Estimate, ...]
    axes: tuple[Axes, ...]
    trade_offs: tuple[TradeOff, ...]
    sources: tuple[str, ...]
    """The keys of `uncertain` that act in this study."""
    notes: tuple[str, ...]

    def estimate(self, quantity: str, owner: int | str | None = None) -> Estimate:
        """The first of that name, or that of a layer or a face."""
        for each in self.estimates:
            if each.quantity == quantity and owner in (None, each.owner):
                return each
        raise KeyError(quantity)


@dataclass(frozen=True, eq=False)
class Identification(Findings):
    """If there is a `failure`, the values are the last iterate and their uncertainty is NaN."""

    method: Method
    converged: bool
    failure: str
    body: Body
    """With the values that were found."""
    fluxes: tuple[FluxHistory, ...]
    sensors: tuple[SensorFit, ...]
    logs: tuple[str, ...]
    adjustments: tuple[Adjustment, ...]
    """Empty if the inputs were kept as stated."""
    meshes: tuple[Mesh, ...]
    iterations: tuple[Iteration, ...]
    warnings: tuple[str, ...]

    @property
    def residual_rms_k(self) -> float:
        return residual_of(self.sensors)


class SensorWorth(NamedTuple):
    """`change` is the share by which the unknowns' intervals change, as their geometric mean."""

    name: str
    position: float
    depth: float
    change: float


@dataclass(frozen=True, eq=False)
class Plan(Findings):
    sensors: tuple[SensorWorth, ...]
    """Without each of the study's sensors; the most needed first."""
    candidates: tuple[SensorWorth, ...]
    """With one sensor more; the best place first."""
    hottest_c: float
