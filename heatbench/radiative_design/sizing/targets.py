"""Divides each target into regions, each with its wanted flux and its tolerance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatbench.core import Bools, Floats, Indices
from heatbench.radiative_design.scene import SECTOR, Mesh, Scene, Surface, SurfaceLoad, Target

_SECTORS = 72
_HOT_SECTORS = 6
_HOT_SHARE = 0.95
"""With `by: cell`, the hottest part is where the wanted flux is at least this share of its peak."""
_MAX_REGIONS = 5000
_GROUPS_OF_CELLS = 150
_LEAST_SCALE = 0.1
"""A table's flux can be zero, so its errors are relative to at least this share of its peak."""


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
    cell_scale: Floats | None = None
    """The flux to which each cell's error is relative, if that is not its wanted flux."""
    load: SurfaceLoad | None = None
    """The values of the target's CFD table."""
    time: float | None = None
    """The time in s to which `cell_wanted` belongs, if the table has several."""

    @property
    def peak(self) -> float:
        """The highest wanted flux, in W/m²."""
        return self.target.peak if self.load is None else float(self.cell_wanted.max())

    def at(self, time: float | None) -> "Goal":
        """Returns the goal at a time in s. Its tolerances in W/m² are the same at all times."""
        if self.load is None or self.time is None or time is None:
            return self
        return replace(self, cell_wanted=self.load.at(time), time=time)

    def scaled(self, level: float) -> "Goal":
        """Returns the goal for `level` times the wanted flux."""
        scale = None if self.cell_scale is None else level * self.cell_scale
        return replace(self, cell_wanted=level * self.cell_wanted, cell_scale=scale)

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
    def scale(self) -> Floats:
        """The flux in W/m² to which each region's error is relative."""
        return self.wanted if self.cell_scale is None else self.means(self.cell_scale)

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
            return np.asarray(self.scale >= _HOT_SHARE * self.scale.max())
        sector = (self.positions // SECTOR).astype(int)
        windows = (np.arange(_SECTORS)[:, None] + np.arange(_HOT_SECTORS)) % _SECTORS
        heat = np.bincount(sector, self.scale, _SECTORS)[windows].sum(axis=1)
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
        return replace(self, by="strip", region_of_cell=strip, mirror_cells=None)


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
    load = scene.loads.get(surface.name)
    is_ring = target.along == "angle" and (shape is None or shape.is_round_z)
    by = "mean" if target.mean else target.by or ("sector" if is_ring and not load else "cell")
    has_no_direction = (target.is_even or load) and "along" not in target.model_fields_set
    if by != "sector" and not is_ring and has_no_direction:
        longest = "xyz"[int(np.ptp(surface.extent, axis=0).argmax())]
        target = target.model_copy(update={"along": longest})
    regions = np.arange(surface.cell_count) * (by == "cell")
    is_uneven = surface.areas.max() > 1.5 * surface.areas.min()
    if by == "cell" and load and (is_uneven or surface.cell_count > _MAX_REGIONS):
        # Few rays reach a small cell, and the fit must not follow their statistical error.
        regions = surface.cell_groups(_GROUPS_OF_CELLS)
    if by == "sector":
        if shape and shape.is_round_z and shape.span / surface.grid[1] > SECTOR + 1e-9:
            mend = f"Give it {math.ceil(shape.span / SECTOR - 1e-6)} or more columns of cells."
            raise scene.error((*surface.keys, "cells"), "a target's cells are wider than 5°", mend)
        sector = target.position_of(surface.cell_points()[:, 0]) // SECTOR
        _, regions = np.unique(sector, return_inverse=True)
    if regions.max() >= _MAX_REGIONS:
        cause = f"a target that is evaluated by cell can have at most {_MAX_REGIONS} cells"
        raise scene.error(("targets", surface.name), cause, "Use fewer, or 'by: sector'.")
    images = np.arange(surface.cell_count).reshape(-1, surface.grid[1])[:, ::-1].ravel()
    is_symmetric = _is_self_symmetric(surface) and _is_symmetric(scene)
    mirror_cells = images if is_symmetric else None
    if load is None:
        wanted = target.wanted_at(target.position_of(surface.cell_points(4))).mean(axis=1)
        return Goal(surface, target, by, regions, wanted, mirror_cells)
    peak = int((load.fluxes @ surface.areas).argmax())
    scale = np.maximum(load.fluxes.max(axis=0), _LEAST_SCALE * load.fluxes.max())
    time = float(load.times[peak]) if len(load.times) > 1 else None
    return Goal(surface, target, by, regions, load.fluxes[peak], mirror_cells, scale, load, time)


def _is_self_symmetric(surface: Surface) -> bool:
    if isinstance(surface.geometry, Mesh) or surface.finish is not None:
        return False
    return surface.geometry[0].is_round_z and bool(abs(surface.geometry[0].axes[1, 0]) < 1e-9)


def _is_symmetric(scene: Scene) -> bool:
    entries = scene.description.surfaces
    return all(part.mirrored for part in scene.description.parts) and all(
        entries[surface.keys[1]].mirrored or _is_self_symmetric(surface) for surface in scene.plain
    )


def table_times(goals: list[Goal]) -> Floats:
    """Returns the times in s of all CFD tables that have several. It is empty without any."""
    timed = [goal.load.times for goal in goals if goal.load and goal.time is not None]
    return np.unique(np.concatenate([np.empty(0), *timed]))


def load_cases(goals: list[Goal]) -> list[list[Goal]]:
    """Returns the goals at each time of their CFD tables, or only once if none changes in time."""
    return [[goal.at(float(time)) for goal in goals] for time in table_times(goals)] or [goals]


def wanted_fluxes(goals: list[Goal]) -> Floats:
    """Returns the wanted flux of all targets' regions, in W/m²."""
    return np.concatenate([goal.wanted for goal in goals])


def allowed_errors(goals: list[Goal]) -> Floats:
    """Returns the allowed error of all targets' regions, in W/m²."""
    return np.concatenate([goal.scale * goal.tolerances for goal in goals])


def split_by_goal(goals: list[Goal], values: Floats) -> list[Floats]:
    """Splits the last axis, which runs over all targets' regions, into one array a target."""
    return np.split(values, np.cumsum([len(goal.wanted) for goal in goals])[:-1], axis=-1)
