"""What the methods that read a log have in common."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from heatbench.core import InputError
from heatbench.estimation import COVERAGE_FACTOR

_DIFFERENCE_IN_ERRORS = 10


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """How far the instruments and the wall file may be off, each at 95 %."""

    temperature_k: float = 0.1
    """Of the difference between two thermometers."""
    flux: float = 0.05
    """Of each meter's calibration."""
    layers: float = 0.1
    """Of the known layers' properties."""

    def __post_init__(self) -> None:
        if not 0 <= self.temperature_k < math.inf:
            raise InputError("it cannot be below zero", "--temperature-error")
        for flag, share in (("--flux-error", self.flux), ("--layer-error", self.layers)):
            if not 0 <= share < 1:
                raise InputError("it must be from 0 to under 100 %", flag)

    @property
    def gain_ratio_spread(self) -> float:
        """The standard deviation of the logarithm of one meter's gain over the other's."""
        return max(math.sqrt(2) * self.flux / COVERAGE_FACTOR, 1e-4)

    def check_difference(self, difference_k: float, noise_k: float, place: str) -> None:
        """`noise_k` is the standard error of that difference."""
        least = _DIFFERENCE_IN_ERRORS * max(self.temperature_k, COVERAGE_FACTOR * noise_k, 1e-3)
        if abs(difference_k) < least:
            raise InputError(
                f"the temperature difference across the wall, {abs(difference_k):.2f} K, is too"
                f" small to resolve: these thermometers need {least:.2g} K",
                place,
                "Check --inner and --outer, or measure at a larger difference. If the"
                " thermometers agree more closely, say so with --temperature-error.",
            )


@dataclass(frozen=True)
class Estimate:
    """A value with the parts of its 95 % half-width, each as a share of the value."""

    value: float
    parts: Mapping[str, float]

    @property
    def share(self) -> float:
        return math.hypot(*self.parts.values())

    @property
    def half_width(self) -> float:
        return abs(self.value) * self.share


@dataclass(frozen=True)
class Window:
    """A stretch of the log on one side of the wall. Times are the log's own."""

    side: int
    start: float
    end: float
    dropped: str = ""
    """Why, or empty if it was kept."""
    resistance: float = math.nan
    """Surface to surface, from this window alone."""
    half_width: float = math.nan
    film: float = math.nan
    weight: float = math.nan
    misfit: float = math.nan
    """Root mean square: of the air temperature in K, or of the flux in W/m²."""
