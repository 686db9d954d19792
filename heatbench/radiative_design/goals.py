"""Targets as numbers: the places that are judged, what each wants, and how far off it may be."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatbench.core import Bools, Floats, Indices
from heatbench.radiative_design.layout import SECTOR, Surface
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.target_file import Target

_SECTORS = 72
_HOT_SECTORS = 6
_HOT_SHARE = 0.95
"""Judged by cell, the hot part is what wants this share of the peak or more."""
_MOST_PLACES = 5000


@dataclass(frozen=True, eq=False)
class Goal:
    """A place is a 5° sector, a cell, or the whole surface."""

    surface: Surface
    target: Target
    by: str
    place_of_cell: Indices
    cell_wanted: Floats
    mirror_cells: Indices | None = None
    """Each cell's image, if the whole scene is mirror-symmetric."""

    @cached_property
    def _areas(self) -> Floats:
        return np.bincount(self.place_of_cell, self.surface.areas).astype(float)

    def means(self, cell_values: Floats) -> Floats:
        """From cells to places, along the last axis."""
        rows = (cell_values * self.surface.areas).reshape(-1, len(self.place_of_cell))
        sums = np.array([np.bincount(self.place_of_cell, row) for row in rows])
        return np.asarray(sums / self._areas).reshape(*cell_values.shape[:-1], -1)

    @cached_property
    def wanted(self) -> Floats:
        return self.means(self.cell_wanted)

    @cached_property
    def _middles(self) -> Floats:
        return self.surface.cell_points()[:, 0]

    @cached_property
    def cell_positions(self) -> Floats:
        return self.target.position_of(self._middles)

    @cached_property
    def is_hot(self) -> Bools:
        if self.by != "sector":
            return np.asarray(self.wanted >= _HOT_SHARE * self.wanted.max())
        sector = (self.positions // SECTOR).astype(int)
        windows = (np.arange(_SECTORS)[:, None] + np.arange(_HOT_SECTORS)) % _SECTORS
        heat = np.bincount(sector, self.wanted, _SECTORS)[windows].sum(axis=1)
        return np.isin(sector, windows[heat >= heat.max() * (1 - 1e-9)])

    @cached_property
    def tolerances(self) -> Floats:
        hot = min(self.target.hot_tolerance or math.inf, self.target.tolerance)
        return np.where(self.is_hot, hot, self.target.tolerance)

    @property
    def positions(self) -> Floats:
        """Of each place, along the target's direction."""
        return self.means(self.cell_positions)

    def name_place(self, place: int) -> str:
        cell = int(np.argmax(self.place_of_cell == place))
        if self.by == "sector":
            first = 5 * int(self.cell_positions[cell] // SECTOR)
            return f"{first}° to {first + 5}°"
        return "the mean" if self.by == "mean" else self.name_cell(cell)

    def name_cell(self, cell: int) -> str:
        x, y, z = np.round(1000 * self._middles[cell]) + 0
        if self.by == "sector":
            angle = math.degrees(self.cell_positions[cell])
            return f"{angle:.1f}°, radius {math.hypot(x, y):.0f} mm, height {z:.0f} mm"
        return f"[{x:.0f}, {y:.0f}, {z:.0f}] mm"

    @cached_property
    def strips(self) -> "Goal":
        """The same target in strips across its direction, for a profile along it."""
        if self.by == "sector":
            return self
        _, strip = np.unique(self.cell_positions.round(6), return_inverse=True)
        if strip.max() >= 2 * _SECTORS:
            edges = np.histogram_bin_edges(self.cell_positions, _SECTORS)[1:-1]
            _, strip = np.unique(np.digitize(self.cell_positions, edges), return_inverse=True)
        return Goal(self.surface, self.target, "strip", strip, self.cell_wanted)


def goals_of(scene: Scene, needs_panels: bool = True) -> list[Goal]:
    if needs_panels and not (scene.description.targets and scene.description.panels):
        cause = "this command needs 'panels' to power and 'targets' to say what is wanted"
        mend = "`heatbench init DIR` writes an example, docking_ring/scene.yaml."
        raise scene.error((), cause, mend)
    surfaces = {surface.name: surface for surface in scene.plain}
    return [_goal(scene, surfaces[name], each) for name, each in scene.description.targets.items()]


def _goal(scene: Scene, surface: Surface, target: Target) -> Goal:
    shape = None if isinstance(surface.geometry, Mesh) else surface.geometry[0]
    is_ring = target.along == "angle" and (shape is None or shape.is_round_z)
    by = "mean" if target.mean else target.by or ("sector" if is_ring else "cell")
    if by != "sector" and not is_ring and target.is_even and "along" not in target.model_fields_set:
        longest = "xyz"[int(np.ptp(surface.extent, axis=0).argmax())]
        target = target.model_copy(update={"along": longest})
    places = np.arange(surface.cell_count) * (by == "cell")
    if by == "sector":
        if shape and shape.is_round_z and shape.span / surface.grid[1] > SECTOR + 1e-9:
            mend = f"Give it {math.ceil(shape.span / SECTOR - 1e-6)} or more cells round."
            raise scene.error((*surface.keys, "cells"), "a target's cells exceed 5°", mend)
        sector = target.position_of(surface.cell_points()[:, 0]) // SECTOR
        _, places = np.unique(sector, return_inverse=True)
    if places.max() >= _MOST_PLACES:
        cause = f"more than {_MOST_PLACES} cells are too many to judge one by one"
        raise scene.error(("targets", surface.name), cause, "Use fewer, or 'by: sector'.")
    wanted = target.wanted_at(target.position_of(surface.cell_points(4))).mean(axis=1)
    images = np.arange(surface.cell_count).reshape(-1, surface.grid[1])[:, ::-1].ravel()
    has_images = _is_own_image(surface) and _is_symmetric(scene)
    return Goal(surface, target, by, places, wanted, images if has_images else None)


def _is_own_image(surface: Surface) -> bool:
    if isinstance(surface.geometry, Mesh) or surface.finish is not None:
        return False
    return surface.geometry[0].is_round_z and bool(abs(surface.geometry[0].axes[1, 0]) < 1e-9)


def _is_symmetric(scene: Scene) -> bool:
    entries = scene.description.surfaces
    return all(part.mirrored for part in scene.description.parts) and all(
        entries[surface.keys[1]].mirrored or _is_own_image(surface) for surface in scene.plain
    )


def all_wanted(goals: list[Goal]) -> Floats:
    return np.concatenate([goal.wanted for goal in goals])


def all_allowed(goals: list[Goal]) -> Floats:
    """How far each place may be off, in W/m²."""
    return np.concatenate([goal.wanted * goal.tolerances for goal in goals])


def by_goal(goals: list[Goal], values: Floats) -> list[Floats]:
    """Splits the last axis, which runs over all goals' places."""
    return np.split(values, np.cumsum([len(goal.wanted) for goal in goals])[:-1], axis=-1)
