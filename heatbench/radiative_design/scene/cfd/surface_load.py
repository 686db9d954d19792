"""Interpolates a CFD table at the cells of a surface, and checks how well it covers them."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heatbench.core import Bools, Floats, InputError, Kind, find_unit, format_quantity, units_of
from heatbench.estimation import scattered_weights
from heatbench.radiative_design.scene.cfd.flux_table import FluxTable
from heatbench.radiative_design.scene.cfd.points import Frame, read_frames
from heatbench.radiative_design.scene.shapes import format_point, rotation_by
from heatbench.radiative_design.scene.triangle_mesh import Mesh

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from heatbench.radiative_design.scene.surfaces import Surface

_NEAR_SHARE = 0.02
"""The default of `max_distance`, as a share of the surface's size."""
_MIN_POINTS = 3
_MAX_SAMPLES_PER_SIDE = 3
_MIN_GAP_SHARE = 0.04
_POINTS_TO_TRY_UNITS = 2000


class Coverage(NamedTuple):
    """How a table's points fit a surface. With several times, each figure is the worst."""

    points: int
    far_points: int
    """The points that are farther from the surface than `max_distance_m`, and are left out."""
    max_distance_m: float
    farthest_m: float
    uncovered_percent: float
    """The share of the surface's area that has no point nearby."""
    largest_gap_m: float
    """The largest distance from the centre of a cell to a point."""


@dataclass(frozen=True, eq=False)
class SurfaceLoad:
    """The wanted flux on each cell of a surface, at one or more times."""

    times: Floats
    """In s. The flux is linear between them, and constant before and after."""
    fluxes: Floats
    """[time, cell], in W/m²."""
    coverage: Coverage
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def at(self, time: float) -> Floats:
        """Returns each cell's flux in W/m² at a time in s."""
        position = float(np.interp(time, self.times, np.arange(len(self.times))))
        before, after = self.fluxes[int(position)], self.fluxes[int(np.ceil(position))]
        return np.asarray(before + position % 1 * (after - before))


class _Transfer(NamedTuple):
    """From one set of points to the cells."""

    weights: "csr_array"
    """[cell, point]: the interpolation, which is constant beyond the last points."""
    further_in: "csr_array"
    """The same, as far inside the last points as a cell is outside them."""
    is_near: Bools
    coverage: Coverage
    warnings: list[str]

    def on_cells(self, values: Floats) -> Floats:
        """Interpolates, and continues the slope from the last points to the rim of the surface."""
        edge = self.weights @ values
        return np.asarray(edge + (edge - self.further_in @ values).clip(-abs(edge) / 2, abs(edge)))


def load_on_surface(keys: FluxTable, surface: "Surface") -> SurfaceLoad:
    """Reads the table and returns its flux on the cells. A bad table raises `InputError`."""
    frames, notes = read_frames(keys)
    mesh, transfers, near_fluxes = surface.fine_mesh, list[_Transfer](), []
    for number, frame in enumerate(frames):
        is_same = number > 0 and np.array_equal(frame.points, frames[number - 1].points)
        when = f" at {frame.time:g} s" * (len(frames) > 1)
        transfer = transfers[-1] if is_same else _transfer(keys, frame, surface, mesh, when)
        transfers.append(transfer)
        near_fluxes.append(np.tile(frame.fluxes, 1 + keys.mirrored)[transfer.is_near])
    is_negative = keys.sign == "negative"
    if keys.sign is None and sum(each.sum() for each in near_fluxes) < 0:
        is_negative = True
        notes.append("The table's flux is mostly negative, so a negative flux is taken as heating.")
    pairs = zip(transfers, near_fluxes, strict=True)
    fluxes = (-1 if is_negative else 1) * np.array([it.on_cells(known) for it, known in pairs])
    if fluxes.max() <= 0:
        mend = "Check its column of flux, and 'sign'."
        raise InputError(f"the table has no flux that heats {surface.name!r}", mend=mend)
    worst = max(transfers, key=lambda it: (it.coverage.uncovered_percent, it.coverage.far_points))
    most_far = max(transfers, key=lambda it: (it.coverage.far_points, it is worst))
    warnings = list(dict.fromkeys([*most_far.warnings, *worst.warnings]))
    if fluxes.min() < -1e-3 * fluxes.max():
        cooled = surface.areas[(fluxes < 0).any(axis=0)].sum() / surface.areas.sum()
        warnings.append(
            f"The table cools {100 * cooled:.2g} % of {surface.name!r}, by up to"
            f" {format_quantity(-fluxes.min(), Kind.FLUX)}. Lamps cannot cool, so zero is used."
        )
    figures = (max(each) for each in zip(*(it.coverage for it in transfers), strict=True))
    times = np.array([frame.time for frame in frames])
    return SurfaceLoad(times, fluxes.clip(0), Coverage(*figures), tuple(warnings), tuple(notes))


def _placed(keys: FluxTable, points: Floats) -> Floats:
    points = np.vstack([points, points * [1, -1, 1]]) if keys.mirrored else points
    return np.asarray(points @ rotation_by(keys.rotate).T + keys.origin)


def _transfer(
    keys: FluxTable, frame: Frame, surface: "Surface", mesh: Mesh, when: str
) -> _Transfer:
    points, limit = _placed(keys, frame.points), keys.max_distance or _NEAR_SHARE * mesh.size
    feet, normals = mesh.closest(points)
    distances = np.linalg.norm(points - feet, axis=1)
    is_near = distances <= limit
    far, limit_text = int((~is_near).sum()), format_quantity(float(f"{limit:.3g}"), Kind.LENGTH)
    advice = _advice(keys, frame.points, mesh, limit) if 2 * far > len(points) else ""
    if is_near.sum() < _MIN_POINTS:
        low, high = (format_point(each) for each in (points.min(axis=0), points.max(axis=0)))
        cause = (
            f"fewer than {_MIN_POINTS} of the table's points{when} lie within {limit_text} of"
            f" {surface.name!r}; they span {low} to {high}"
        )
        raise InputError(cause, mend=advice)
    centres, known = surface.cell_points()[:, 0], points[is_near]
    own_normals = mesh.closest(centres)[1]
    gaps, is_bare = _gaps(known, normals[is_near], centres, own_normals, mesh)
    bare = 100 * float(surface.areas[is_bare].sum() / surface.areas.sum())
    warnings = []
    if far:
        warnings.append(
            f"{far:,} of the table's {len(points):,} points{when} are more than {limit_text} from"
            f" {surface.name!r}, and are left out. The farthest is"
            f" {format_point(points[distances.argmax()])}. {advice}".strip()
        )
    if bare:
        cell = np.where(is_bare, gaps, 0).argmax()
        warnings.append(
            f"The table has no points{when} on {bare:.3g} % of {surface.name!r}, around"
            f" {format_point(centres[cell])}. The flux there is taken from the nearest points,"
            f" which are up to {1e3 * gaps[cell]:.3g} mm away."
        )
    coverage = Coverage(len(points), far, limit, float(distances.max()), bare, float(gaps.max()))
    weights = _weights(known, normals[is_near], surface, mesh, is_bare)
    return _Transfer(*weights, is_near, coverage, warnings)


def _weights(
    known: Floats, known_normals: Floats, surface: "Surface", mesh: Mesh, is_bare: Bools
) -> tuple["csr_array", "csr_array"]:
    """Returns both matrices of a `_Transfer`. A cell gets its mean if it holds several points."""
    from scipy.sparse import csr_array, diags_array, eye_array, kron

    per_side = int(np.clip(np.sqrt(len(known) / surface.cell_count), 1, _MAX_SAMPLES_PER_SIDE))
    count = (samples := surface.cell_points(per_side)).shape[1]
    wanted, areas = samples.reshape(-1, 3), np.repeat(surface.areas / count, count)
    normals = mesh.closest(wanted)[1]
    interpolation = partial(scattered_weights, known, known_normals=known_normals)
    weights = interpolation(wanted, normals=normals, areas=areas)
    reached = weights @ known
    beyond = wanted - reached
    beyond -= np.vecdot(beyond, normals)[:, None] * normals
    is_outside = (np.linalg.norm(beyond, axis=1) > 1e-6 * mesh.size) & ~is_bare.repeat(count)
    inside = interpolation((reached - beyond)[is_outside], normals=normals[is_outside])
    further_in = diags_array(1.0 * ~is_outside) @ weights
    further_in += csr_array(eye_array(len(wanted)))[:, is_outside] @ inside
    mean = csr_array(kron(eye_array(surface.cell_count), np.full((1, count), 1 / count)))
    return mean @ weights, mean @ further_in


def _gaps(
    known: Floats, known_normals: Floats, centres: Floats, normals: Floats, mesh: Mesh
) -> tuple[Floats, Bools]:
    """Returns each cell's distance from a point on its side, and whether that is unusually far."""
    from scipy.spatial import KDTree

    tree = KDTree(known)
    distances, near = map(np.asarray, tree.query(centres, range(1, min(len(known), 16) + 1)))
    is_own_side = np.einsum("cnx,cx->cn", known_normals[near], normals) > 0
    gaps = np.where(is_own_side, distances, distances[:, -1:]).min(axis=1)
    local_spacing = np.ravel(tree.query(known[near[:, 0]], [min(len(known), 9)])[0])
    mean_spacing = np.sqrt(mesh.areas.sum() / len(known))
    usual = np.maximum(1.5 * local_spacing, max(2 * mean_spacing, _MIN_GAP_SHARE * mesh.size))
    return gaps, (gaps > usual) | ~is_own_side.any(axis=1)


def _advice(keys: FluxTable, points: Floats, mesh: Mesh, limit: float) -> str:
    """Names the unit in which most points would lie on the surface, if there is one."""
    sample = points[:: len(points) // _POINTS_TO_TRY_UNITS + 1]
    as_written = sample / (find_unit(keys.length_unit or "", Kind.LENGTH) or _METRE).scale
    for unit in units_of(Kind.LENGTH):
        placed = _placed(keys, as_written * unit.scale)
        is_near = np.linalg.norm(placed - mesh.closest(placed)[0], axis=1) <= limit
        if is_near.mean() > 0.9 and np.linalg.norm(np.ptp(placed, axis=0)) > mesh.size / 2:
            return f"They would fit with 'length_unit: {unit.symbol}'."
    return "Check the table's 'length_unit', 'rotate' and 'origin'."


_METRE = units_of(Kind.LENGTH)[0]
