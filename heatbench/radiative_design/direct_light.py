"""A smooth, noiseless draft of the light: straight from the panels, or off one mirror.

It knows nothing of other shadows and reflections, so the search corrects it with traces.
"""

import numpy as np

from heatbench.core import Floats
from heatbench.core.compiling import threaded_entry, widen_vectors
from heatbench.radiative_design.goals import Goal
from heatbench.radiative_design.kernel import HALF, ONE, TWO, ZERO, Singles
from heatbench.radiative_design.layout import part_boxes
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.panel_file import Mirror, Panel

# Gauss points along and across a panel, on ±1.
_ALONG, _ACROSS = np.polynomial.legendre.leggauss(6), np.polynomial.legendre.leggauss(3)
_SPOTS = np.array([[x, y, 0] for x in _ALONG[0] for y in _ACROSS[0]])
_WEIGHTS = np.outer(_ALONG[1], _ACROSS[1]).ravel() / 4
_MOST_POINTS = 600
"""On one target, unless it has more places."""
_BLUR = 0.12
"""Of a mirror's width: its edge is softened, as a spot stands for a patch of the panel."""
_SETTING = np.float32(2.5)
_TINY = np.float32(1e-12)
# The columns of a spot and of a mirror: a point, three axes, then each one's own.
_X, _Y, _FACING, _OWN = 3, 6, 9, 12


@threaded_entry
def _shine(spots: Singles, mirrors: Singles, points: Singles, work: Singles, out: Singles) -> None:
    """Adds each spot's flux. `points` holds rows of x, y, z and the normal's three parts."""
    widen_vectors()
    for s in range(len(spots)):
        x, y, z, ax, ay, az = (
            spots[s, 0],
            spots[s, 1],
            spots[s, 2],
            spots[s, _X],
            spots[s, _X + 1],
            spots[s, _X + 2],
        )
        fx, fy, fz = spots[s, _FACING], spots[s, _FACING + 1], spots[s, _FACING + 2]
        flat, tubular = spots[s, _OWN], spots[s, _OWN + 1]
        work[:] = ONE  # the share of the direct light that passes the mirrors
        for m in range(len(mirrors) + 1):
            is_image = m < len(mirrors)
            mirror = mirrors[min(m, len(mirrors) - 1)]
            ux, uy, uz = mirror[_X], mirror[_X + 1], mirror[_X + 2]
            vx, vy, vz = mirror[_Y], mirror[_Y + 1], mirror[_Y + 2]
            nx, ny, nz = mirror[_FACING], mirror[_FACING + 1], mirror[_FACING + 2]
            sharp_u, sharp_v, mirrors_back = mirror[_OWN], mirror[_OWN + 1], mirror[_OWN + 2]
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
                covered = min(max(HALF + inside_u, ZERO), ONE) * min(
                    max(HALF + inside_v, ZERO), ONE
                )
                is_same_side = height * point_height > ZERO
                reflected = mirrors_back * covered if is_same_side else ZERO
                share = reflected if is_image else work[i]
                work[i] *= ONE if is_same_side else ONE - covered
                # The ray leaves towards the point's image, and arrives from the spot's.
                back, forth = flip * point_height, flip * height
                arrives = (dx + forth * nx) * points[3, i] + (dy + forth * ny) * points[4, i]
                arrives += (dz + forth * nz) * points[5, i]
                dx, dy, dz = dx - back * nx, dy - back * ny, dz - back * nz
                square, along = dx * dx + dy * dy + dz * dz + _TINY, dx * ax + dy * ay + dz * az
                leaves = dx * fx + dy * fy + dz * fz
                # Tubes set behind their reflector gradually; a jump would spoil the slopes.
                risen = min(max(HALF + _SETTING * leaves / np.sqrt(square), ZERO), ONE)
                strength = risen * tubular * np.sqrt(abs(square - along * along))
                strength += flat * max(leaves, ZERO)
                out[i] -= share * strength * min(arrives, ZERO) / (square * square)


class DirectLight:
    def __init__(self, goals: list[Goal], parts: list[Mirror]) -> None:
        self._goals = goals
        self._samples = [_sample(goal) for goal in goals]
        self._ends = np.cumsum([len(cells) for cells, _ in self._samples])[:-1]
        both = [_points(goal)[cells] for goal, (cells, _) in zip(goals, self._samples, strict=True)]
        # Of a target's two sides, the one that the panels face.
        front = self._at(np.vstack(both), parts).sum(axis=0)
        back = self._at(np.vstack(both) * [1, 1, 1, -1, -1, -1], parts).sum(axis=0)
        for points, lead in zip(both, np.split(front - back, self._ends), strict=True):
            points[:, 3:] *= 1 if lead.sum() >= 0 else -1
        self._points = np.vstack(both)

    def cast(self, parts: list[Mirror]) -> Floats:
        """[place, panel]: the incident flux for a radiated watt."""
        blocks = np.split(self._at(self._points, parts), self._ends, axis=1)
        means = [
            [np.bincount(goal.place_of_cell[cells], weights * row) for row in block]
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
            table[0, _FACING + 2], table[0, 2] = 1, 1e6  # one that is out of the way and black
        rows = np.ascontiguousarray(points.T, np.float32)
        out = np.zeros((len(panels) + 1, len(points)), np.float32)
        for panel, row in zip(panels, out, strict=False):
            _shine(_spots(panel), table, rows, out[-1], row)
        return out[:-1].astype(float)


def _reflectance(part: Mirror) -> tuple[float, float]:
    """Mirrored and diffuse, in the first band, where lamps shine most."""
    optics = part.reflector
    reflected = 1 - optics.absorptivity[0] - optics.transmissivity[0]
    return reflected * optics.specular[0], reflected * (1 - optics.specular[0])


def _mirror_rows(part: Mirror) -> list[Floats]:
    half = np.array([*part.size, 2]) / 2
    own = [*(half[:2] / (2 * _BLUR * min(part.size))), _reflectance(part)[0]]
    boxes = part_boxes(part).values()
    return [np.concatenate([box.centre, (box.axes / half).T.ravel(), own]) for box in boxes]


def _spots(panel: Panel) -> Singles:
    mirrored, diffuse = _reflectance(panel)
    is_flat = panel.model == "flat"
    strengths = [1 / np.pi, 0] if is_flat else [diffuse / (2 * np.pi), (1 + mirrored) / np.pi**2]
    spread = np.array([panel.size[0] if is_flat else panel.lamp.length, panel.size[1], 0]) / 2
    boxes = part_boxes(panel).values()
    rows = np.empty((len(boxes), len(_SPOTS), _OWN + 2), np.float32)
    for block, box in zip(rows, boxes, strict=True):
        block[:, :_X] = box.centre + (_SPOTS * spread - [0, 0, box.half[2]]) @ box.axes.T
        block[:, _X:_OWN] = box.axes.T.ravel()
        block[:, _OWN:] = np.outer(_WEIGHTS / len(boxes), strengths)
    return rows.reshape(-1, _OWN + 2)


def _points(goal: Goal) -> Floats:
    """[cell, middle and normal]"""
    if isinstance(mesh := goal.surface.geometry, Mesh):
        normals = mesh.area_vectors
    else:
        corners = goal.surface.cell_points(2)
        normals = np.cross(corners[:, 3] - corners[:, 0], corners[:, 1] - corners[:, 2])
    normals = normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
    return np.hstack([goal.surface.cell_points()[:, 0], normals])


def _sample(goal: Goal) -> tuple[np.ndarray, Floats]:
    """Cells that stand for each place, and their weights in its mean."""
    places, areas = goal.place_of_cell, goal.surface.areas
    order = np.random.default_rng(0).permutation(len(places))
    order = order[np.argsort(places[order], kind="stable")]
    rank = np.arange(len(order)) - np.searchsorted(places[order], places[order])
    cells = order[rank < max(_MOST_POINTS // len(goal.wanted), 1)]
    return cells, areas[cells] / np.bincount(places[cells], areas[cells])[places[cells]]
