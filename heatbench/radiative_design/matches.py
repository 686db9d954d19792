"""What a target gets, held against what it wants."""

from dataclasses import dataclass

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.goals import Goal, by_goal
from heatbench.radiative_design.influence import Light
from heatbench.radiative_design.tracer import mean_and_error


@dataclass(frozen=True)
class Miss:
    """The place of a target that is furthest outside its tolerance."""

    target: str
    place: str
    wanted_w_m2: float
    delivered_w_m2: float

    @property
    def shortfall_w_m2(self) -> float:
        """Negative for an excess."""
        return self.wanted_w_m2 - self.delivered_w_m2

    def __str__(self) -> str:
        gap = abs(self.shortfall_w_m2)
        return (
            f"{self.target} gets {self.delivered_w_m2 / 1e3:.3g} kW/m² at {self.place}, where"
            f" {self.wanted_w_m2 / 1e3:.3g} is wanted: {gap / 1e3:.3g} kW/m² too"
            f" {'little' if self.shortfall_w_m2 > 0 else 'much'}"
        )


@dataclass(frozen=True, eq=False)
class Match:
    goal: Goal
    delivered: Floats
    standard_error: Floats
    cells: Floats

    @property
    def errors(self) -> Floats:
        return self.delivered / self.goal.wanted - 1

    @property
    def hot_error_percent(self) -> float:
        return 100 * float(np.abs(self.errors[self.goal.is_hot]).max())

    @property
    def worst_error_percent(self) -> float:
        return 100 * float(np.abs(self.errors).max())

    @property
    def standard_error_percent(self) -> float:
        """That of the least certain place."""
        return 100 * float((self.standard_error / self.goal.wanted).max())

    @property
    def cell_errors(self) -> Floats:
        return self.cells / self.goal.cell_wanted - 1

    @property
    def worst_cell_error_percent(self) -> float:
        return 100 * float(np.abs(self.cell_errors).max())

    @property
    def worst_cell(self) -> str:
        return self.goal.name_cell(int(np.abs(self.cell_errors).argmax()))

    @property
    def miss(self) -> Miss | None:
        return worst_miss(self.goal, self.goal.wanted, self.delivered, 1.0)


def worst_miss(goal: Goal, wanted: Floats, delivered: Floats, level: float) -> Miss | None:
    """`level` is the share of the full load against which the tolerances count."""
    excess = np.abs(delivered - wanted) / (level * goal.wanted * goal.tolerances)
    place = int(excess.argmax())
    if excess[place] <= 1:
        return None
    name = goal.surface.name
    return Miss(name, goal.name_place(place), float(wanted[place]), float(delivered[place]))


def matches_of(goals: list[Goal], light: Light) -> dict[str, Match]:
    ends = np.cumsum([goal.surface.cell_count for goal in goals])[:-1]
    parts = zip(goals, by_goal(goals, light.places), np.split(light.cells, ends), strict=True)
    return {
        goal.surface.name: Match(goal, *mean_and_error(places), cells)
        for goal, places, cells in parts
    }
