"""A smooth surrogate model of the flux: direct radiation, plus one reflection in a mirror.

It leaves out all other shadows and reflections, so the search corrects it with ray traces.
"""

import numpy as np

from heatbench.core import Floats
from heatbench.core.compiling import threaded_entry, widen_vectors
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import Mesh, Mirror, Panel, part_boxes
from heatbench.radiative_design.sizing import Goal

# Gauss points along and across a panel, on ±1.
_ALONG, _ACROSS = np.polynomial.legendre.leggauss(6), np.polynomial.legendre.leggauss(3)
_GAUSS_POINTS = np.array([[x, y, 0] for x in _ALONG[0] for y in _ACROSS[0]])
_WEIGHTS = np.outer(_ALONG[1], _ACROSS[1]).ravel() / 4
_MAX_POINTS = 600
"""The maximum number of points on one target, unless it has more regions than that."""
_BLUR = 0.12
"""The width of a mirror's blurred edge, over its own. Each source point stands for an area."""
_HORIZON_SLOPE = np.float32(2.5)
ZERO, HALF, ONE, TWO = t.ZERO, t.HALF, t.ONE, t.TWO
_TINY = np.float32(1e-12)
# The columns of a point source and of a mirror: a point, three axes, then their own values.
_X, _Y, _FACING, _OWN = 3, 6, 9, 12


@threaded_entry
def _add_flux(
    sources: t.Singles, mirrors: t.Singles, points: t.Singles, work: t.Singles, out: t.Singles
) -> None:
    """Adds each point source's flux to `out`. `points` has rows of x, y, z and the normal."""
    widen_vectors()
    for s in range(len(sources)):
        x, y, z = sources[s, 0], sources[s, 1], sources[s, 2]
        ax, ay, az = sources[s, _X], sources[s, _X + 1], sources[s, _X + 2]
        fx, fy, fz = sources[s, _FACING], sources[s, _FACING + 1], sources[s, _FACING + 2]
        flat, tubular = sources[s, _OWN], sources[s, _OWN + 1]
        work[:] = ONE  # the share of the direct light that passes the mirrors
        for m in range(len(mirrors) + 1):
            is_image = m < len(mirrors)
            mirror = mirrors[min(m, len(mirrors) - 1)]
            ux, uy, uz = mirror[_X], mirror[_X + 1], mirror[_X + 2]
            vx, vy, vz = mirror[_Y], mirror[_Y + 1], mirror[_Y + 2]
            nx, ny, nz = mirror[_FACING], mirror[_FACING + 1], mirror[_FACING + 2]
            sharp_u, sharp_v, reflectance = mirror[_OWN], mirror[_OWN + 1], mirror[_OWN + 2]
            ox, oy, oz = x - mirror[0], y - mirror[1], z - mirror[2]
            height = ox * nx + oy * ny + oz * nz
            at_u, at_v = ox * ux + oy * uy + oz * uz, ox * vx + oy * vy + oz * vz
            flip = TWO if is_image else ZERO
            for i in range(len(out)):
                dx, dy, dz = points[0, i] - x, points[1, i] - y, points[2, i] - z
                point_height = dx * nx + dy * ny + dz * nz + height
                reach = abs(height) / (abs(height) + abs(point_height) + _TINY)
                inside_u = (ONE - abs(at_u + reach * (dx * ux + dy * uy + dz * uz))) * sharp_u
                inside_v = (ONE - abs(at_v + reach * (dx * vx + dy * vy + dz * vz))) * sharp_v
                covered = min(max(HALF + inside_u, ZERO), ONE)
                covered *= min(max(HALF + inside_v, ZERO), ONE)
                is_same_side = height * point_height > ZERO
                reflected = reflectance * covered if is_same_side else ZERO
                share = reflected if is_image else work[i]
                work[i] *= ONE if is_same_side else ONE - covered
                # The ray leaves towards the point's image, and arrives from the source's.
                back, forth = flip * point_height, flip * height
                arrives = (dx + forth * nx) * points[3, i] + (dy + forth * ny) * points[4, i]
                arrives += (dz + forth * nz) * points[5, i]
                dx, dy, dz = dx - back * nx, dy - back * ny, dz - back * nz
                square, along = dx * dx + dy * dy + dz * dz + _TINY, dx * ax + dy * ay + dz * az
                leaves = dx * fx + dy * fy + dz * fz
                # Tubes fade out behind their reflector, since a jump would spoil the derivatives.
                visible = min(max(HALF + _HORIZON_SLOPE * leaves / np.sqrt(square), ZERO), ONE)
                strength = visible * tubular * np.sqrt(abs(square - along * along))
                strength += flat * max(leaves, ZERO)
                out[i] -= share * strength * min(arrives, ZERO) / (square * square)


class DirectFlux:
    """Computes the flux on the targets by Gauss quadrature over each panel."""

    def __init__(self, goals: list[Goal], parts: list[Mirror]) -> None:
        self._goals = goals
        self._samples = [_sample(goal) for goal in goals]
        self._ends = np.cumsum([len(cells) for cells, _ in self._samples])[:-1]
        both = [_points(goal)[cells] for goal, (cells, _) in zip(goals, self._samples, strict=True)]
        # Use the side of each target that the panels face.
        front = self._at(np.vstack(both), parts).sum(axis=0)
        back = self._at(np.vstack(both) * [1, 1, 1, -1, -1, -1], parts).sum(axis=0)
        for points, lead in zip(both, np.split(front - back, self._ends), strict=True):
            points[:, 3:] *= 1 if lead.sum() >= 0 else -1
        self._points = np.vstack(both)

    def fluxes(self, parts: list[Mirror]) -> Floats:
        """Returns [region, panel]: the incident flux in W/m² per radiated watt."""
        blocks = np.split(self._at(self._points, parts), self._ends, axis=1)
        means = [
            [np.bincount(goal.region_of_cell[cells], weights * row) for row in block]
            for goal, (cells, weights), block in zip(
                self._goals, self._samples, blocks, strict=True
            )
        ]
        return np.hstack(means).T.astype(float)

    @staticmethod
    def _at(points: Floats, parts: list[Mirror]) -> Floats:
        panels = [part for part in parts if isinstance(part, Panel)]
        mirrors = [row for part in parts[len(panels) :] for row in _mirror_rows(part)]
        table = np.array(mirrors or [np.zeros(_OWN + 3)], np.float32)
        if not mirrors:
            table[0, _FACING + 2], table[0, 2] = 1, 1e6  # a distant, black placeholder
        rows = np.ascontiguousarray(points.T, np.float32)
        out = np.zeros((len(panels) + 1, len(points)), np.float32)
        for panel, row in zip(panels, out, strict=False):
            _add_flux(_point_sources(panel), table, rows, out[-1], row)
        return out[:-1].astype(float)


def _reflectance(part: Mirror) -> tuple[float, float]:
    """Returns the specular and diffuse reflectance in the first band, where lamps emit most."""
    optics = part.reflector
    reflected = 1 - optics.absorptivity[0] - optics.transmissivity[0]
    return reflected * optics.specular[0], reflected * (1 - optics.specular[0])


def _mirror_rows(part: Mirror) -> list[Floats]:
    half = np.array([*part.size, 2]) / 2
    own = [*(half[:2] / (2 * _BLUR * min(part.size))), _reflectance(part)[0]]
    boxes = part_boxes(part).values()
    return [np.concatenate([box.centre, (box.axes / half).T.ravel(), own]) for box in boxes]


def _point_sources(panel: Panel) -> t.Singles:
    mirrored, diffuse = _reflectance(panel)
    is_flat = panel.model == "flat"
    strengths = [1 / np.pi, 0] if is_flat else [diffuse / (2 * np.pi), (1 + mirrored) / np.pi**2]
    spread = np.array([panel.size[0] if is_flat else panel.lamp.length, panel.size[1], 0]) / 2
    boxes = part_boxes(panel).values()
    rows = np.empty((len(boxes), len(_GAUSS_POINTS), _OWN + 2), np.float32)
    for block, box in zip(rows, boxes, strict=True):
        block[:, :_X] = box.centre + (_GAUSS_POINTS * spread - [0, 0, box.half[2]]) @ box.axes.T
        block[:, _X:_OWN] = box.axes.T.ravel()
        block[:, _OWN:] = np.outer(_WEIGHTS / len(boxes), strengths)
    return rows.reshape(-1, _OWN + 2)


def _points(goal: Goal) -> Floats:
    """Returns each cell's centre and unit normal, as [cell, 6]."""
    if isinstance(mesh := goal.surface.geometry, Mesh):
        normals = mesh.area_vectors
    else:
        corners = goal.surface.cell_points(2)
        normals = np.cross(corners[:, 3] - corners[:, 0], corners[:, 1] - corners[:, 2])
    normals = normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
    return np.hstack([goal.surface.cell_points()[:, 0], normals])


def _sample(goal: Goal) -> tuple[np.ndarray, Floats]:
    """Returns a sample of cells in each region, and their weights in its mean."""
    regions, areas = goal.region_of_cell, goal.surface.areas
    order = np.random.default_rng(0).permutation(len(regions))
    order = order[np.argsort(regions[order], kind="stable")]
    rank = np.arange(len(order)) - np.searchsorted(regions[order], regions[order])
    cells = order[rank < max(_MAX_POINTS // len(goal.wanted), 1)]
    return cells, areas[cells] / np.bincount(regions[cells], areas[cells])[regions[cells]]
