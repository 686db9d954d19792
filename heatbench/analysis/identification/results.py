"""The results of an identification, in SI units and °C. Uncertainties are 95 % half-widths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.analysis.identification.study import Coordinates, Method, Study
from heatbench.core import Bools, Floats, Indices
from heatbench.files import Document
from heatbench.runs import PlacedSensor
from heatbench.thermal import Body


@dataclass(frozen=True, eq=False)
class Estimate:
    """The values of one unknown at its knots, with their 95 % confidence intervals."""

    quantity: str
    """k, a component such as k_xz, k_1, k_2, k_3, angle_deg, azimuth_deg, or
    the key that was marked `find`.

    The keys of a char and of a gas have a prefix, as in char_k and gas_specific_heat.
    """
    owner: int | str
    """The number of a layer or a run, counted from 0, or the name of a face."""
    label: str
    unit: str
    knots: Floats
    """Temperatures in °C, or times in s for a flux. A single number has none."""
    values: Floats
    size: Floats
    """The reference for relative uncertainty: the value, √(k_ii k_jj) for k_ij, or a flux's peak.
    """
    uncertainty: Floats
    undetermined: Bools
    budget: dict[str, Floats]
    """The half-width from each source. Their squares add up to that of `uncertainty`."""

    def place(self, index: int) -> str:
        """Returns the label of one value, such as `k at 20 °C`."""
        if not len(self.knots):
            return self.label
        return f"{self.label} at {self.knots[index]:g} {'s' if self.unit == 'W/m²' else '°C'}"

    def dominant(self, index: int) -> str:
        """Returns the key in `budget` of the largest contribution to one value's uncertainty."""
        return max(self.budget, key=lambda source: self.budget[source][index], default="")


@dataclass(frozen=True, eq=False)
class Axes:
    """The principal values of a tensor, and the angle of the major axis from the face towards z.

    The last four fields are given only for the full tensor of a shell.
    """

    layer: int
    k_1: Estimate
    k_2: Estimate
    angle_deg: Estimate
    significant: bool
    chance: float
    """The p-value of the hypothesis that the layer is isotropic."""
    k_3: Estimate | None = None
    azimuth_deg: Estimate | None = None
    """The angle of the major axis within the face, from x towards y."""
    directions: Floats | None = None
    """The unit vector of each principal axis, indexed [knot, axis, xyz]."""
    direction_uncertainty_deg: Floats | None = None
    """The angle by which each axis may be off, indexed [knot, axis]."""

    @property
    def conductivities(self) -> list[Estimate]:
        """The principal values, the largest first."""
        return [self.k_1, self.k_2, *filter(None, [self.k_3])]

    @property
    def angles(self) -> list[Estimate]:
        """The angles that give the direction of the major axis."""
        return [self.angle_deg, *filter(None, [self.azimuth_deg])]


@dataclass(frozen=True, eq=False)
class FluxHistory:
    """The incident flux of one run in W/m²: its mean over the face, and at each position."""

    run: int
    mean: Estimate
    positions: Floats
    """The positions of `local`, in m and radians. On a shell, each has two or three values."""
    local: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class SensorFit:
    """The measured and the computed temperatures of one sensor, in °C."""

    name: str
    run: int
    time: Floats
    measured: Floats
    computed: Floats
    noise_k: float
    inflation: float
    """The factor on the noise variance that allows for large or autocorrelated residuals."""
    disagreement: str
    """How the sensor disagrees with the others. It is empty if the sensor agrees."""
    placed: PlacedSensor
    mesh_error_k: float = 0.0

    @property
    def expected_residual_k(self) -> float:
        """The noise, or the RMS discretisation error at this sensor if that is larger."""
        return max(self.noise_k, self.mesh_error_k)

    @property
    def residual_rms_k(self) -> float:
        """The RMS of measured minus computed, in K."""
        return float(np.sqrt(np.mean((self.measured - self.computed) ** 2)))


@dataclass(frozen=True, eq=False)
class MassFit:
    """The measured and the computed mass of the charring layers, over their initial mass."""

    name: str
    run: int
    time: Floats
    measured: Floats
    computed: Floats
    noise: float
    inflation: float
    """The factor on the noise variance that allows for large or autocorrelated residuals."""

    @property
    def residual_rms(self) -> float:
        """The RMS of measured minus computed, as a share of the initial mass."""
        return float(np.sqrt(np.mean((self.measured - self.computed) ** 2)))


def residual_of(fits: Sequence[SensorFit]) -> float:
    """Returns the RMS of measured minus computed over all readings of these sensors, in K."""
    residuals = np.concatenate([each.measured - each.computed for each in fits])
    return float(np.sqrt(np.mean(residuals**2)))


@dataclass(frozen=True)
class Mesh:
    """The mesh of one run. `error_k` is the RMS discretisation error of the worst sensor, in K."""

    cells_along: int
    cells_through: int
    steps: int
    error_k: float
    below_noise: bool


class Adjustment(NamedTuple):
    """The fitted error of an uncertain input, in `unit` and in its stated standard deviations."""

    name: str
    error: float
    unit: str
    deviations: float


class TradeOff(NamedTuple):
    """Two unknowns whose estimates are strongly correlated."""

    first: str
    second: str
    correlation: float


class Iteration(NamedTuple):
    """The progress of a fit after one iteration."""

    stage: str
    misfit: float
    """The RMS of the binned residuals in units of their noise: about 1 for a perfect model."""


@dataclass(frozen=True, eq=False)
class StudyResult:
    """The results that an identification and a plan have in common."""

    study: Document[Study]
    estimates: tuple[Estimate, ...]
    axes: tuple[Axes, ...]
    trade_offs: tuple[TradeOff, ...]
    sources: tuple[str, ...]
    """The keys of `uncertain` that affect this study."""
    notes: tuple[str, ...]

    def estimate(self, quantity: str, owner: int | str | None = None) -> Estimate:
        """Returns the first estimate of a quantity, or that of one owner.

        Raises KeyError if none.
        """
        for each in self.estimates:
            if each.quantity == quantity and owner in (None, each.owner):
                return each
        raise KeyError(quantity)


@dataclass(frozen=True, eq=False)
class Identification(StudyResult):
    """The result of a fit. After a `failure`, it holds the last values, with NaN uncertainties."""

    method: Method
    converged: bool
    failure: str
    body: Body
    """The body with the values that were found."""
    fluxes: tuple[FluxHistory, ...]
    sensors: tuple[SensorFit, ...]
    logs: tuple[str, ...]
    adjustments: tuple[Adjustment, ...]
    """The fitted errors of the inputs. There are none if the inputs were kept as stated."""
    meshes: tuple[Mesh, ...]
    iterations: tuple[Iteration, ...]
    warnings: tuple[str, ...]
    masses: tuple[MassFit, ...] = ()
    """The fit to each balance."""

    @property
    def residual_rms_k(self) -> float:
        """The RMS of measured minus computed over all sensors, in K."""
        return residual_of(self.sensors)


class SensorEffect(NamedTuple):
    """The effect of removing or adding one sensor.

    `change` is the relative change of the geometric mean of all confidence intervals. `depth` is in
    m, and `position` is as a study gives it, in m and radians.
    """

    name: str
    position: Coordinates
    depth: float
    change: float


@dataclass(frozen=True, eq=False)
class Plan(StudyResult):
    """The confidence intervals that a test is expected to give, and a ranking of sensors."""

    sensors: tuple[SensorEffect, ...]
    """The effect of removing each sensor of the study, the most important first."""
    candidates: tuple[SensorEffect, ...]
    """The effect of adding one sensor, the best position first."""
    hottest_c: float


@dataclass(frozen=True, eq=False)
class Predicted:
    """One predicted quantity at the times of the prediction."""

    values: Floats
    uncertainty: Floats
    """The half-width of the 95 % band that follows from the uncertain inputs."""
    budget: dict[str, Floats]
    """The half-width from each source. Their squares add up to that of `uncertainty`."""
    measured: Floats | None = None
    """The readings of the log, with NaN where there is no good one."""

    @property
    def residual_rms(self) -> float | None:
        """The RMS of measured minus predicted, or None if it was not measured."""
        if self.measured is None:
            return None
        return float(np.sqrt(np.nanmean((self.measured - self.values) ** 2)))

    def at(self, rows: Indices) -> "Predicted":
        """Returns the prediction at some of its times, without the measured values."""
        budget = {source: part[rows] for source, part in self.budget.items()}
        return Predicted(self.values[rows], self.uncertainty[rows], budget)

    def dominant(self, index: int) -> str:
        """Returns the key in `budget` of the largest contribution at one time."""
        return max(self.budget, key=lambda source: self.budget[source][index], default="")


@dataclass(frozen=True, eq=False)
class Interface:
    """The temperature of a face or of a bond line, at the position where its peak is highest."""

    name: str
    depth: float
    position: Coordinates
    """As a study gives it, in m and radians."""
    temperature: Predicted
    peak: Predicted
    """One value: the highest temperature, which may lie between two times of the prediction."""
    peak_time: float


@dataclass(frozen=True, eq=False)
class Prediction:
    """The forward calculation of one run. Depths are in m, and temperatures in °C."""

    study: Document[Study]
    time: Floats
    sensors: dict[str, Predicted]
    placed_sensors: tuple[PlacedSensor, ...]
    interfaces: tuple[Interface, ...]
    """The heated face, each bond line between two layers, and the back face."""
    mass_fraction: Predicted
    """The mass of the charring layers over their initial mass. It is 1 for an inert body."""
    gas_flux: Predicted
    """The pyrolysis gas that leaves the heated face where it is largest, in kg/(m² s)."""
    char_depth: Predicted
    """The greatest depth that has lost 98 % of the mass that it can lose."""
    pyrolysis_depth: Predicted
    """The greatest depth that has lost 2 % of the mass that it can lose."""
    log: str | None
    mesh: Mesh
    sources: tuple[str, ...]
    """The keys of `uncertain` that affect this study."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def bond_lines(self) -> tuple[Interface, ...]:
        """The interfaces between two layers."""
        return self.interfaces[1:-1]
