"""The result of a kinetic analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatbench.analysis.kinetics.arrhenius import convert
from heatbench.analysis.kinetics.curves import TgaCurve
from heatbench.analysis.kinetics.selection import Trial
from heatbench.core import ZERO_CELSIUS_K, Floats


@dataclass(frozen=True)
class FittedReaction:
    """A reaction dα/dt = A exp(−E / RT) (1 − α)ⁿ, with its 95 % confidence intervals."""

    share: float
    """The mass that it turns into gas, as a share of the mass at the start of the fitted range."""
    pre_exponential: float
    """A in 1/s."""
    activation_energy: float
    """E in J/mol."""
    order: float
    intervals: dict[str, tuple[float, float]]
    """The lower and the upper end for each of the four values, under its name."""
    undetermined: tuple[str, ...]
    """The names of the values that the runs do not determine."""


@dataclass(frozen=True, eq=False)
class FittedRun:
    """One TGA run, and how well the reactions reproduce it."""

    curve: TgaCurve
    rms: float
    """The RMS residual of the mass fraction, over the rows of the fitted range."""
    prediction_rms: float | None
    """The same for a fit without this heating rate. It needs three or more heating rates."""


@dataclass(frozen=True, eq=False)
class Kinetics:
    """Parallel reactions that were fitted to TGA runs."""

    reactions: tuple[FittedReaction, ...]
    """In the order of the temperatures at which they run."""
    runs: tuple[FittedRun, ...]
    residue: float
    """The share of the mass that is left when all reactions are complete."""
    residue_uncertainty: float
    """The half-width of the 95 % confidence interval of `residue`."""
    scatter: float | None
    """The RMS scatter of the mass fraction between repeated runs, if there are any."""
    above: float | None
    """The temperature in °C from which the mass counts."""
    trials: tuple[Trial, ...]
    """The fits with 1, 2, … reactions."""
    warnings: tuple[str, ...]

    @property
    def rms(self) -> float:
        """The RMS residual of the mass fraction. Each run counts equally."""
        return float(np.sqrt(np.mean([each.rms**2 for each in self.runs])))

    def mass_fraction(self, time: Floats, temperature: Floats) -> Floats:
        """Predicts the mass fraction along a history of the time in s and the temperature in °C."""
        kelvins = np.asarray(temperature, float) + ZERO_CELSIUS_K
        return np.asarray(1 - losses(self.reactions, np.asarray(time, float), kelvins).sum(axis=0))


def losses(reactions: Sequence[FittedReaction], time: Floats, kelvins: Floats) -> Floats:
    """Returns the mass loss by each reaction, with one row for each."""
    shares, factors, energies, orders = np.array(
        [[it.share, it.pre_exponential, it.activation_energy, it.order] for it in reactions]
    ).T
    progress = convert(np.log(factors), energies, orders, time, kelvins).progress
    return np.asarray(shares[:, None] * progress)
