"""Tolerances, values with an uncertainty budget, and time windows, for the methods with a log."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from heatbench.core import InputError, option
from heatbench.estimation import COVERAGE_FACTOR

_DIFFERENCE_IN_ERRORS = 10


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """The error limits of the instruments and of the wall file, as 95 % half-widths."""

    temperature_k: float = 0.1
    """The error of the difference between two thermometers, in K."""
    flux: float = 0.05
    """The relative error of each heat flux meter's calibration."""
    layers: float = 0.1
    """The relative error of the properties of the known layers."""

    def __post_init__(self) -> None:
        if not 0 <= self.temperature_k < math.inf:
            raise InputError("it cannot be below zero", option("tolerances.temperature_k"))
        for name, share in (("flux", self.flux), ("layers", self.layers)):
            if not 0 <= share < 1:
                raise InputError("it must be from 0 to under 100 %", option(f"tolerances.{name}"))

    @property
    def gain_ratio_spread(self) -> float:
        """The standard deviation of the logarithm of the ratio of the two meters' gains."""
        return max(math.sqrt(2) * self.flux / COVERAGE_FACTOR, 1e-4)

    def check_difference(self, difference_k: float, noise_k: float, place: str) -> None:
        """Raises InputError if a difference with the standard error `noise_k` is too small."""
        least = _DIFFERENCE_IN_ERRORS * max(self.temperature_k, COVERAGE_FACTOR * noise_k, 1e-3)
        if abs(difference_k) < least:
            raise InputError(
                f"the temperature difference across the wall, {abs(difference_k):.2f} K, is too"
                f" small to resolve: these thermometers need {least:.2g} K",
                place,
                f"Check {option('inner')} and {option('outer')}, or measure at a larger"
                " difference. If the thermometers agree more closely, give"
                f" {option('tolerances.temperature_k')}.",
            )


@dataclass(frozen=True)
class Estimate:
    """A value and the contributions to its 95 % half-width, each as a fraction of the value."""

    value: float
    parts: Mapping[str, float]

    @property
    def share(self) -> float:
        """The relative half-width, which is the root sum of squares of the contributions."""
        return math.hypot(*self.parts.values())

    @property
    def half_width(self) -> float:
        """The half-width of the 95 % confidence interval, in the unit of the value."""
        return abs(self.value) * self.share


@dataclass(frozen=True)
class Window:
    """A time window of the log on one side of the wall. Times are in s, on the log's clock."""

    side: int
    start: float
    end: float
    dropped: str = ""
    """The reason why the window is not used. It is empty if the window is used."""
    resistance: float = math.nan
    """The resistance from surface to surface, in m²K/W, from this window alone."""
    half_width: float = math.nan
    film: float = math.nan
    weight: float = math.nan
    misfit: float = math.nan
    """The RMS residual: of the air temperature in K, or of the heat flux in W/m²."""
