"""Places every copy of a scene's entries, with its cells, optical properties and emission."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats, Indices, limits
from heatbench.files import KeyedError, below, check_limit
from heatbench.radiative_design.kernel import RECTANGLE
from heatbench.radiative_design.scene import shapes
from heatbench.radiative_design.scene.panel_file import Mirror, Panel
from heatbench.radiative_design.scene.scene_file import Description
from heatbench.radiative_design.scene.shapes import Shape
from heatbench.radiative_design.scene.spectrum import band_fractions, filament_temperature_k
from heatbench.radiative_design.scene.surface_file import FixedSurface
from heatbench.radiative_design.scene.target_file import Target
from heatbench.radiative_design.scene.triangle_mesh import Mesh
from heatbench.thermal import STEFAN_BOLTZMANN

SECTOR = math.radians(5)
CELLS_ACROSS_A_MESH = 20
"""Where a mesh needs a map of its flux, no cell is longer than its size divided by this."""
_FINE_DIVISIONS = 64


class Box(NamedTuple):
    """An oriented bounding box: its centre, its axes as columns, and its half sizes, in metres."""

    centre: Floats
    axes: Floats
    half: Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """One or more shapes, or a mesh, with one name. Each shape has the same grid of cells."""

    name: str
    keys: tuple[str, int]
    """The keys of its entry in the file."""
    owner: str
    """The name of the copy that it belongs to."""
    geometry: tuple[Shape, ...] | Mesh
    optics: Floats
    """[patch, band, absorptivity transmissivity specular]. Patch 0 is the surface itself."""
    grid: tuple[int, int] = (1, 1)
    finish: Indices | None = None
    """Each cell's index into `optics`, if the surface has patches."""
    box: Box | None = None
    """A box around many small shapes. Only the rays that enter it are tested against them."""

    @property
    def cell_count(self) -> int:
        """The number of cells in all its shapes."""
        if isinstance(self.geometry, Mesh):
            return len(self.geometry.corners)
        return len(self.geometry) * self.grid[0] * self.grid[1]

    @cached_property
    def areas(self) -> Floats:
        """Each cell's area, in m²."""
        if isinstance(self.geometry, Mesh):
            return self.geometry.areas
        return np.concatenate([shape.cell_areas(*self.grid) for shape in self.geometry])

    def cell_points(self, per_side: int = 1) -> Floats:
        """Returns points spread evenly in each cell, as [cell, point, xyz]. One is the centre."""
        if isinstance(self.geometry, Mesh):
            return self.geometry.centres[:, None]
        rows, columns = self.grid
        middles = [(np.arange(n * per_side) + 0.5) / (n * per_side) for n in self.grid]
        points = np.array([shape.points(*middles) for shape in self.geometry])
        by_cell = points.reshape(-1, rows, per_side, columns, per_side, 3).swapaxes(2, 3)
        return by_cell.reshape(-1, per_side**2, 3)

    @property
    def outline(self) -> Floats:
        """Points spread over the whole surface, edges included, as [point, xyz]."""
        if isinstance(self.geometry, Mesh):
            return self.geometry.corners.reshape(-1, 3)
        return np.vstack([shape.grid(16, 32).reshape(-1, 3) for shape in self.geometry])

    @property
    def fine_mesh(self) -> Mesh:
        """The surface as small triangles that face its front."""
        if isinstance(mesh := self.geometry, tuple):
            grid = _FINE_DIVISIONS, 2 * _FINE_DIVISIONS
            mesh = Mesh(np.vstack([shape.triangles(*grid) for shape in mesh]))
            mesh = Mesh(mesh.corners[mesh.areas > 1e-9 * mesh.areas.mean()])
        return mesh.refined(2 * mesh.size / _FINE_DIVISIONS, limits.SCENE_CELLS.maximum)

    def cell_groups(self, count: int) -> Indices:
        """Returns each cell's group, of about `count` compact ones with similar areas.

        Groups are somewhat smaller where the cells are small. The triangles of one group face
        about the same way, so a thin body keeps its two sides.
        """
        centres = self.cell_points()[:, 0]
        mesh = self.geometry if isinstance(self.geometry, Mesh) else None
        normals = mesh.area_vectors / mesh.areas[:, None] if mesh else 0 * centres
        weights = 0.85 * self.areas / self.areas.sum() + 0.15 / len(centres)
        groups, waiting, number = np.zeros(len(centres), np.intp), [np.arange(len(centres))], 0
        while waiting:
            cells = waiting.pop()
            if len(cells) == 1 or weights[cells].sum() <= 1.4 / count:
                groups[cells], number = number, number + 1
                continue
            reach = np.ptp(centres[cells], axis=0).max()
            features = np.hstack([centres[cells], 0.6 * reach * normals[cells]])
            widest = features[:, np.ptp(features, axis=0).argmax()]
            is_low = widest < (widest.min() + widest.max()) / 2
            is_low = is_low if is_low.any() else np.arange(len(cells)) < len(cells) // 2
            waiting += [cells[is_low], cells[~is_low]]
        return groups

    @cached_property
    def extent(self) -> Floats:
        """The low and the high corner of its axis-aligned bounding box, in metres."""
        slack = 0 if isinstance(self.geometry, Mesh) else 0.01  # a curve bulges between points
        points = self.outline
        low, high = points.min(axis=0), points.max(axis=0)
        return np.array([low - slack * (high - low), high + slack * (high - low)])


@dataclass(frozen=True, eq=False)
class Source:
    """A diffuse emitter on the front of some geometry, with its power in each band in W."""

    geometry: tuple[Shape, ...] | Mesh
    band_powers: Floats
    surface: str = ""

    @property
    def power(self) -> float:
        """The power in all bands together, in W."""
        return float(self.band_powers.sum())


def fixed_surfaces(description: Description) -> list[Surface]:
    """Returns every copy of the entries under `surfaces`, and checks the limit on cells."""
    surfaces: list[Surface] = []
    cells = 0
    for number, panel in enumerate(description.panels):
        cells += panel.copy_count * panel.lamps * (panel.model == "tubes")
        check_limit(limits.SCENE_CELLS, cells, "panels", number, "lamps")
    for number, entry in enumerate(description.surfaces):
        targets = {n: it for n, it in description.targets.items() if n in entry.copies()}
        divided = _divided(entry, targets)
        grid = _grid(entry, divided, list(targets.values()))
        cells += math.prod(grid) * entry.copy_count
        check_limit(limits.SCENE_CELLS, cells, "surfaces", number, "cells")
        patches = [entry, *(patch.over(entry) for patch in entry.patches)]
        optics = np.array([each.table(description.band_count) for each in patches])
        with below("surfaces", number):
            finish = _patch_indices(entry, grid)
        for name, rotation in entry.copies().items():
            placed = divided.placed(rotation)
            geometry = placed if isinstance(placed, Mesh) else (placed,)
            surfaces.append(
                Surface(name, ("surfaces", number), name, geometry, optics, grid, finish)
            )
    return surfaces


def _divided(entry: FixedSurface, targets: dict[str, Target]) -> Shape | Mesh:
    """Returns the geometry. The triangles of a mesh are halved down to its target's cell size."""
    geometry = entry.geometry
    for name, target in targets.items():
        if isinstance(geometry, Mesh) and not entry.patches:
            default = geometry.size / CELLS_ACROSS_A_MESH if target.table else math.inf
            geometry = geometry.refined(target.cell_size or default, limits.SCENE_CELLS.maximum)
        elif target.cell_size:
            cause = "only a mesh without patches is divided by a cell size"
            raise KeyedError(("targets", name, "cell_size"), cause, "Give the surface 'cells'.")
    return geometry


def _grid(entry: FixedSurface, geometry: Shape | Mesh, targets: list[Target]) -> tuple[int, int]:
    """Returns the numbers of rows and columns of cells. A mesh has a row for each triangle."""
    if isinstance(geometry, Mesh):
        return len(geometry.corners), 1
    if entry.cells or not targets:
        return entry.cells or (1, 1)
    rows = 10 if any(target.table for target in targets) else 4
    return (rows, math.ceil(geometry.span / SECTOR - 1e-6)) if geometry.is_round else (10, 10)


def _patch_indices(entry: FixedSurface, size: tuple[int, int]) -> Indices | None:
    if not entry.patches:
        return None
    finish = np.zeros(size, np.intp)
    for number, patch in enumerate(entry.patches):
        ranges = []
        for key, count in zip(("rows", "columns"), size, strict=True):
            first, last = getattr(patch, key) or (1, count)
            if not first <= last <= count:
                cause = f"{first} to {last} is not a range within the {count} {key} of cells"
                raise KeyedError(("patches", number, key), cause)
            ranges.append(slice(first - 1, last))
        finish[tuple(ranges)] = number + 1
    return finish.ravel()


def part_boxes(part: Mirror) -> dict[str, Box]:
    """Returns the bounding box of each copy of a panel or mirror."""
    axes, half = part.at.axes(), np.array([*part.size, part.depth]) / 2
    centre = part.at.centre() + half[2] * axes[:, 2]
    return {name: Box(turn @ centre, turn @ axes, half) for name, turn in part.copies().items()}


def part_surfaces(description: Description) -> Iterator[Surface]:
    """Yields the reflector, the side walls and the lamps of every panel and mirror."""
    bands = description.band_count
    for keys, part in description.entries():
        if not isinstance(part, Mirror):
            continue
        pieces, reflector = _local_shapes(part), part.reflector.table(bands)[None]
        for name, box in part_boxes(part).items():
            back = box.centre - box.half[2] * box.axes[:, 2]
            for ending, local in pieces.items():
                placed = tuple(shape.placed(box.axes, back) for shape in local)
                surface = Surface(name + ending, keys, name, placed, reflector)
                if isinstance(part, Panel) and ending == ".lamps":
                    optics = part.lamp.optics.table(bands)[None]
                    radius = (part.lamp.filament_diameter or part.lamp.diameter) / 2
                    half = np.array([part.lamp.length / 2, box.half[1], radius])
                    row = Box(back + part.standoff * box.axes[:, 2], box.axes, half)
                    surface = replace(surface, optics=optics, box=row)
                yield surface


_X, _Y, _Z = np.eye(3)
_ALONG_X = shapes.frame_around(_X)


def _local_shapes(part: Mirror) -> dict[str, list[Shape]]:
    """Returns the shapes in the part's own frame, where the reflector is in z = 0 and faces up."""
    length, width = part.size[0] * _X, part.size[1] * _Y
    corner = -(length + width) / 2
    pieces = {"": [Shape(RECTANGLE, corner, np.diag([*part.size, 1.0]))]}
    if isinstance(part, Panel) and part.sides:
        edges = ((corner, length), (corner, width), (-corner, -length), (-corner, -width))
        pieces[".sides"] = [shapes.rectangle(*edge, part.sides * _Z) for edge in edges]
    if isinstance(part, Panel) and part.model == "tubes":
        lamp, places = part.lamp, (np.arange(part.lamps) + 0.5) / part.lamps - 0.5
        radius = (lamp.filament_diameter or lamp.diameter) / 2
        start = part.standoff * _Z - lamp.length / 2 * _X
        pieces[".lamps"] = [
            shapes.cone(start + place * width, _ALONG_X, lamp.length, radius, radius)
            for place in places
        ]
    return pieces


def surface_sources(description: Description, surfaces: list[Surface]) -> list[Source]:
    """Returns a source for each fixed surface that has `emits` or a temperature."""
    sources = []
    for surface in (each for each in surfaces if each.keys[0] == "surfaces"):
        entry = description.surfaces[surface.keys[1]]
        kelvin = ZERO_CELSIUS_K + (entry.temperature or 0.0)
        shares = band_fractions(description.bands, kelvin)
        if entry.emits is not None:
            sources.append(Source(surface.geometry, entry.emits * shares, surface.name))
        elif entry.temperature is not None:
            black = STEFAN_BOLTZMANN * kelvin**4 * surface.areas.sum() * shares
            sources.append(Source(surface.geometry, black * surface.optics[0, :, 0], surface.name))
    return [source for source in sources if source.power > 0]


def lamp_spectrum(description: Description, panel: Panel, share: Floats | float) -> Floats:
    """Returns the power radiated in each band per electrical watt, at a share of rated power."""
    kelvin = filament_temperature_k(panel.lamp.temperature, share)
    return panel.lamp.efficiency * band_fractions(description.bands, kelvin)


def panel_sources(panel: Panel, surfaces: list[Surface], band_powers: Floats) -> list[Source]:
    """Returns a source for each copy of the panel. They share `band_powers`, in W, equally."""
    names = {name + (".lamps" if panel.model == "tubes" else "") for name in panel.copies()}
    return [
        Source(surface.geometry, band_powers / len(names), surface.name)
        for surface in surfaces
        if surface.name in names
    ]
