"""Divides each target into regions, each with its wanted flux and its tolerance."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatbench.core import Bools, Floats, Indices
from heatbench.radiative_design.scene import SECTOR, Mesh, Scene, Surface, Target

_SECTORS = 72
_HOT_SECTORS = 6
_HOT_SHARE = 0.95
"""With `by: cell`, the hottest part is where the wanted flux is at least this share of its peak."""
_MAX_REGIONS = 5000


@dataclass(frozen=True, eq=False)
class Goal:
    """A target divided into regions: 5° sectors, single cells or the whole surface."""

    surface: Surface
    target: Target
    by: str
    region_of_cell: Indices
    cell_wanted: Floats
    mirror_cells: Indices | None = None
    """The index of each cell's mirror image, if the whole scene is mirror-symmetric."""

    @cached_property
    def _areas(self) -> Floats:
        return np.bincount(self.region_of_cell, self.surface.areas).astype(float)

    def means(self, cell_values: Floats) -> Floats:
        """Returns the area-weighted mean of each region, from cell values along the last axis."""
        rows = (cell_values * self.surface.areas).reshape(-1, len(self.region_of_cell))
        sums = np.array([np.bincount(self.region_of_cell, row) for row in rows])
        return np.asarray(sums / self._areas).reshape(*cell_values.shape[:-1], -1)

    @cached_property
    def wanted(self) -> Floats:
        """Each region's wanted flux, in W/m²."""
        return self.means(self.cell_wanted)

    @cached_property
    def _centres(self) -> Floats:
        return self.surface.cell_points()[:, 0]

    @cached_property
    def cell_positions(self) -> Floats:
        """Each cell's position along the target, in m or rad."""
        return self.target.position_of(self._centres)

    @cached_property
    def is_hot(self) -> Bools:
        """Whether each region is in the hottest part. For sectors, that is the hottest 30°."""
        if self.by != "sector":
            return np.asarray(self.wanted >= _HOT_SHARE * self.wanted.max())
        sector = (self.positions // SECTOR).astype(int)
        windows = (np.arange(_SECTORS)[:, None] + np.arange(_HOT_SECTORS)) % _SECTORS
        heat = np.bincount(sector, self.wanted, _SECTORS)[windows].sum(axis=1)
        return np.isin(sector, windows[heat >= heat.max() * (1 - 1e-9)])

    @cached_property
    def tolerances(self) -> Floats:
        """Each region's allowed relative error."""
        hot = min(self.target.hot_tolerance or math.inf, self.target.tolerance)
        return np.where(self.is_hot, hot, self.target.tolerance)

    @property
    def positions(self) -> Floats:
        """Each region's position along the target, in m or rad."""
        return self.means(self.cell_positions)

    def region_name(self, region: int) -> str:
        """Describes where a region is, for a message."""
        cell = int(np.argmax(self.region_of_cell == region))
        if self.by == "sector":
            first = 5 * int(self.cell_positions[cell] // SECTOR)
            return f"{first}° to {first + 5}°"
        return "the mean" if self.by == "mean" else self.cell_name(cell)

    def cell_name(self, cell: int) -> str:
        """Describes where a cell is, for a message."""
        x, y, z = np.round(1000 * self._centres[cell]) + 0
        if self.by == "sector":
            angle = math.degrees(self.cell_positions[cell])
            return f"{angle:.1f}°, radius {math.hypot(x, y):.0f} mm, height {z:.0f} mm"
        return f"[{x:.0f}, {y:.0f}, {z:.0f}] mm"

    @cached_property
    def strips(self) -> "Goal":
        """The same target divided into strips, for a profile along it."""
        if self.by == "sector":
            return self
        _, strip = np.unique(self.cell_positions.round(6), return_inverse=True)
        if strip.max() >= 2 * _SECTORS:
            edges = np.histogram_bin_edges(self.cell_positions, _SECTORS)[1:-1]
            _, strip = np.unique(np.digitize(self.cell_positions, edges), return_inverse=True)
        return Goal(self.surface, self.target, "strip", strip, self.cell_wanted)


def goals_of(scene: Scene, needs_panels: bool = True) -> list[Goal]:
    """Divides every target of the scene into regions."""
    if needs_panels and not (scene.description.targets and scene.description.panels):
        cause = "the scene needs both 'panels' and 'targets' for this calculation"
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
    regions = np.arange(surface.cell_count) * (by == "cell")
    if by == "sector":
        if shape and shape.is_round_z and shape.span / surface.grid[1] > SECTOR + 1e-9:
            mend = f"Give it {math.ceil(shape.span / SECTOR - 1e-6)} or more columns of cells."
            raise scene.error((*surface.keys, "cells"), "a target's cells are wider than 5°", mend)
        sector = target.position_of(surface.cell_points()[:, 0]) // SECTOR
        _, regions = np.unique(sector, return_inverse=True)
    if regions.max() >= _MAX_REGIONS:
        cause = f"a target that is evaluated by cell can have at most {_MAX_REGIONS} cells"
        raise scene.error(("targets", surface.name), cause, "Use fewer, or 'by: sector'.")
    wanted = target.wanted_at(target.position_of(surface.cell_points(4))).mean(axis=1)
    images = np.arange(surface.cell_count).reshape(-1, surface.grid[1])[:, ::-1].ravel()
    is_symmetric = _is_self_symmetric(surface) and _is_symmetric(scene)
    return Goal(surface, target, by, regions, wanted, images if is_symmetric else None)


def _is_self_symmetric(surface: Surface) -> bool:
    if isinstance(surface.geometry, Mesh) or surface.finish is not None:
        return False
    return surface.geometry[0].is_round_z and bool(abs(surface.geometry[0].axes[1, 0]) < 1e-9)


def _is_symmetric(scene: Scene) -> bool:
    entries = scene.description.surfaces
    return all(part.mirrored for part in scene.description.parts) and all(
        entries[surface.keys[1]].mirrored or _is_self_symmetric(surface) for surface in scene.plain
    )


def wanted_fluxes(goals: list[Goal]) -> Floats:
    """Returns the wanted flux of all targets' regions, in W/m²."""
    return np.concatenate([goal.wanted for goal in goals])


def allowed_errors(goals: list[Goal]) -> Floats:
    """Returns the allowed error of all targets' regions, in W/m²."""
    return np.concatenate([goal.wanted * goal.tolerances for goal in goals])


def split_by_goal(goals: list[Goal], values: Floats) -> list[Floats]:
    """Splits the last axis, which runs over all targets' regions, into one array a target."""
    return np.split(values, np.cumsum([len(goal.wanted) for goal in goals])[:-1], axis=-1)
