"""Compares the delivered flux on each target with the wanted flux."""

from dataclasses import dataclass

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.sizing.influence import TargetFlux
from heatbench.radiative_design.sizing.targets import Goal, split_by_goal
from heatbench.radiative_design.tracing import mean_and_error


@dataclass(frozen=True)
class Violation:
    """The region of a target that is furthest outside its tolerance."""

    target: str
    place: str
    wanted_w_m2: float
    delivered_w_m2: float
    time_s: float | None = None
    """The time in the target's CFD table, if that has several."""

    @property
    def shortfall_w_m2(self) -> float:
        """The wanted flux minus the delivered flux. It is negative for an excess."""
        return self.wanted_w_m2 - self.delivered_w_m2

    def __str__(self) -> str:
        gap = abs(self.shortfall_w_m2)
        return (
            f"{self.target} gets {self.delivered_w_m2 / 1e3:.3g} kW/m² at {self.place}, where"
            f" {self.wanted_w_m2 / 1e3:.3g} is wanted: {gap / 1e3:.3g} kW/m² too"
            f" {'little' if self.shortfall_w_m2 > 0 else 'much'}"
        )


@dataclass(frozen=True, eq=False)
class TargetResult:
    """The delivered flux on one target in W/m²: by region, with its standard error, and by cell."""

    goal: Goal
    delivered: Floats
    standard_error: Floats
    cells: Floats

    @property
    def errors(self) -> Floats:
        """Each region's relative error."""
        return (self.delivered - self.goal.wanted) / self.goal.scale

    @property
    def hot_error_percent(self) -> float:
        """The largest error of a region in the hottest part, in %."""
        return 100 * float(np.abs(self.errors[self.goal.is_hot]).max())

    @property
    def worst_error_percent(self) -> float:
        """The largest error of any region, in %."""
        return 100 * float(np.abs(self.errors).max())

    @property
    def standard_error_percent(self) -> float:
        """The largest Monte Carlo standard error of a region, in % of its wanted flux."""
        return 100 * float((self.standard_error / self.goal.scale).max())

    @property
    def cell_errors(self) -> Floats:
        """Each cell's relative error."""
        wanted, scale = self.goal.cell_wanted, self.goal.cell_scale
        return (self.cells - wanted) / (wanted if scale is None else scale)

    @property
    def worst_cell_error_percent(self) -> float:
        """The largest error of any cell, in %."""
        return 100 * float(np.abs(self.cell_errors).max())

    @property
    def worst_cell(self) -> str:
        """The position of the cell with the largest error, as text."""
        return self.goal.cell_name(int(np.abs(self.cell_errors).argmax()))

    @property
    def worst_of_tolerance(self) -> float:
        """The largest error of any region, as a share of its tolerance."""
        return float((np.abs(self.errors) / self.goal.tolerances).max())

    @property
    def miss(self) -> Violation | None:
        """The worst violation of the tolerance, or None if all regions are within it."""
        return worst_violation(self.goal, self.goal.wanted, self.delivered, 1.0)


def worst_violation(
    goal: Goal, wanted: Floats, delivered: Floats, level: float
) -> Violation | None:
    """Returns the worst violation, if any. The tolerances are those at `level` times full load."""
    excess = np.abs(delivered - wanted) / (level * goal.scale * goal.tolerances)
    region = int(excess.argmax())
    if excess[region] <= 1:
        return None
    name, place = goal.surface.name, goal.region_name(region)
    return Violation(name, place, float(wanted[region]), float(delivered[region]), goal.time)


def target_results(goals: list[Goal], flux: TargetFlux) -> dict[str, TargetResult]:
    """Splits the flux into a result for each target, under the name of its surface."""
    ends = np.cumsum([goal.surface.cell_count for goal in goals])[:-1]
    parts = zip(goals, split_by_goal(goals, flux.regions), np.split(flux.cells, ends), strict=True)
    return {
        goal.surface.name: TargetResult(goal, *mean_and_error(regions), cells)
        for goal, regions, cells in parts
    }
