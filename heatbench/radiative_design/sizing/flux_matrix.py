"""The flux matrix: the incident flux on the first target from each zone alone at full power."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.bench import NOTABLE_SPREAD
from heatbench.core import Bools, Floats, option
from heatbench.files import new_file
from heatbench.radiative_design.scene import (
    CELLS_ACROSS_A_MESH,
    FULL_TURN,
    Mesh,
    Scene,
    Shape,
    Surface,
)
from heatbench.radiative_design.sizing.body_face import BodyFace, Written, written_along
from heatbench.radiative_design.sizing.influence import (
    Influence,
    rated_powers,
    spectra,
    zone_membership,
)
from heatbench.radiative_design.sizing.targets import Goal

_MAX_CELLS, _MESH_POINTS = 2500, 400


class MatrixPoints(NamedTuple):
    """The points of the scene at which the matrix is given, and the flux [zone, point] there."""

    points: Floats
    at: list[Written]
    fluxes_w_m2: Floats
    is_on_rim: Bools


class Spread(NamedTuple):
    """The cell whose flux from one zone differs most from its mean across the width."""

    zone: str
    place: str
    local_w_m2: float
    mean_w_m2: float
    share: float
    """Their difference, as a share of that zone's highest mean."""


@dataclass(frozen=True, eq=False)
class TracedMatrix:
    """Each zone's flux on the cells of a target, and the body on which a bench file states it."""

    scene: Scene
    profile: Goal
    """The target, divided into strips across its width."""
    face: BodyFace
    cells_w_m2: Floats
    """[zone, cell]."""
    rays: int
    seed: int

    @property
    def zones(self) -> list[str]:
        """The names of the zones, in the order of the rows."""
        return self.scene.description.zone_names

    @cached_property
    def strips_w_m2(self) -> Floats:
        """[zone, strip]: the mean across the width."""
        return self.profile.means(self.cells_w_m2)

    @property
    def _strip_positions(self) -> list[Written]:
        return written_along(self.profile, self.profile.positions)

    @cached_property
    def spread(self) -> Spread:
        """What a body with one coordinate loses by taking the mean across the width."""
        means = self.strips_w_m2[:, self.profile.region_of_cell]
        shares = abs(self.cells_w_m2 - means) / means.max(axis=1, keepdims=True).clip(1e-300)
        zone, cell = divmod(int(shares.argmax()), shares.shape[1])
        values = (float(each[zone, cell]) for each in (self.cells_w_m2, means, shares))
        return Spread(self.zones[zone], self.profile.cell_name(cell), *values)

    @cached_property
    def table(self) -> MatrixPoints:
        """The matrix as it is written."""
        surface = self.profile.surface
        if self.face.positions is None:
            points = self.profile.means(surface.cell_points()[:, 0].T).T
            inside = np.zeros(len(points), bool)
            return MatrixPoints(points, self._strip_positions, self.strips_w_m2, inside)
        if isinstance(surface.geometry, Mesh) or surface.cell_count > _MAX_CELLS:
            points, fluxes = _group_means(surface, self.cells_w_m2)
            is_on_rim = np.zeros(len(points), bool)
        else:
            points, fluxes, is_on_rim = _with_rim(
                surface.geometry[0], surface.grid, self.cells_w_m2
            )
        return MatrixPoints(points, self.face.positions(points), fluxes, is_on_rim)

    @property
    def warnings(self) -> list[str]:
        """What the matrix cannot show."""
        surface, spread = self.profile.surface, self.spread
        if self.face.positions is None and spread.share > NOTABLE_SPREAD:
            return [
                f"A {self.face.keys['shape']} has one coordinate, so the flux matrix is the mean"
                f" across the width of {surface.name!r}. That loses a spread of up to"
                f" {100 * spread.share:.0f} % of a zone's peak: {spread.zone} gives"
                f" {spread.local_w_m2 / 1e3:.3g} kW/m² at {spread.place}, and the matrix has"
                f" {spread.mean_w_m2 / 1e3:.3g}."
                f" {option('body', 'surface')} keeps both coordinates."
            ]
        mesh = surface.geometry
        longest = mesh.edge_lengths.max() if isinstance(mesh, Mesh) else 0.0
        if longest > 3 * np.linalg.norm(np.ptp(surface.extent, axis=0)) / CELLS_ACROSS_A_MESH:
            return [
                f"The triangles of {surface.name!r} are up to {1e3 * longest:.0f} mm long, and the"
                " flux matrix has one value for each. Give the target a 'cell_size'."
            ]
        return []

    def write(self, path: Path, overwrite: bool) -> None:
        """Writes the YAML file that a bench names as `specimen.flux_matrix`."""
        scene, table = self.scene, self.table
        about = (
            "The incident flux that each zone alone, at full power, casts on the surface"
            f" {self.profile.surface.name!r}"
            f"{', as its mean across the width' * (self.face.positions is None)}. It is traced from"
            f" {scene.path.name!r} with {self.rays:,} rays and the seed {self.seed}."
        )
        body = ", ".join(f"{key}: {value}" for key, value in self.face.keys.items())
        lines = [f"# {line}" for line in textwrap.wrap(about, 97)]
        lines += [f"# The body is {{{body}}}.", f"# A position is {self.face.meaning}."]
        lines += self._block(table.at, table.fluxes_w_m2, "")
        if self.face.positions is not None:
            lines += [
                "across_width:  # the mean, which only a body with one coordinate uses",
                f"  spread: {100 * self.spread.share:.3g} %",
                *self._block(self._strip_positions, self.strips_w_m2, "  "),
            ]
        with new_file(path, overwrite) as draft:
            draft.write_text("\n".join(lines) + "\n", encoding="utf-8")

    def _block(self, at: Sequence[Written], fluxes: Floats, indent: str) -> list[str]:
        positions = [each if isinstance(each, str) else f"[{', '.join(each)}]" for each in at]
        lines = [f"{indent}at:", _wrapped(positions, indent), f"{indent}zones:  # W/m²"]
        for name, row in zip(self.zones, fluxes, strict=True):
            lamps = self.scene.description.lamp_count(name)
            lines.append(f"{indent}  {json.dumps(name, ensure_ascii=False)}:  # {lamps} lamps")
            lines.append(_wrapped([f"{flux:.5g}" for flux in row.round(1)], indent))
        return lines


def traced_matrix(influence: Influence, profile: Goal, face: BodyFace, seed: int) -> TracedMatrix:
    """Returns the matrix on the first target, which `profile` divides into strips."""
    scene, zones = influence.scene, zone_membership(influence.scene)
    full = rated_powers(scene)[:, None] * spectra(scene, np.ones(len(zones)))
    incident = influence.lamps.incident[..., : profile.surface.cell_count]
    cells = zones.T @ np.einsum("pb,pbn->pn", full, incident)
    return TracedMatrix(scene, profile, face, cells, influence.rays, seed)


def _group_means(surface: Surface, fluxes: Floats) -> tuple[Floats, Floats]:
    """Joins small cells, to keep the file small and the statistical error low."""
    groups = surface.cell_groups(_MESH_POINTS)
    rows = np.vstack([surface.cell_points()[:, 0].T, fluxes]) * surface.areas
    means = np.array([np.bincount(groups, row) for row in rows]) / np.bincount(
        groups, surface.areas
    )
    return means[:3].T, means[3:]


def _with_rim(shape: Shape, grid: tuple[int, int], fluxes: Floats) -> tuple[Floats, Floats, Bools]:
    """Returns the cells' centres, and points on the edges to which the flux is extrapolated."""
    values = fluxes.reshape(-1, *grid)
    coordinates = [(np.arange(count) + 0.5) / count for count in grid]
    is_closed = shape.is_round and shape.span == FULL_TURN
    for axis in (0,) if is_closed else (0, 1):
        coordinates[axis] = np.concatenate([[0], coordinates[axis], [1]])
        low, next_low, next_high, high = (
            values.take([n], axis + 1, mode="clip") for n in (0, 1, grid[axis] - 2, grid[axis] - 1)
        )
        parts = (1.5 * low - 0.5 * next_low, values, 1.5 * high - 0.5 * next_high)
        values = np.concatenate(parts, axis + 1).clip(0)
    points = shape.points(*coordinates)
    is_on_rim = np.logical_or.outer(*(each % 1 == 0 for each in coordinates))
    is_kept = np.ones(is_on_rim.shape, bool)
    for row in (0, -1):  # a tip, a pole or a centre is one point
        if np.ptp(points[row], axis=0).max() < 1e-6 * np.ptp(points, axis=(0, 1)).max():
            values[:, row], is_kept[row, 1:] = values[:, row].mean(axis=1, keepdims=True), False
    return points[is_kept], values[:, is_kept], is_on_rim[is_kept]


def _wrapped(items: list[str], indent: str) -> str:
    """Formats a list over several lines, which break only between its items."""
    joined = ", ".join(item.replace(" ", "~") for item in items)
    first, later = f"{indent}    [", f"{indent}     "
    text = textwrap.fill(
        joined, 99, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )
    return text.replace("~", " ") + "]"
