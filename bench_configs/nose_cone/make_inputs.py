"""Writes nose.stl and cfd.csv into the folder given as the argument, or else the current one.

Both are ILLUSTRATIVE: they stand in for a CAD export and a CFD export, and no flow was computed.
The flux is the common fit to Lees' laminar distribution on a sphere, q = q0 (0.55 + 0.45 cos 2θ),
where θ is the angle between the surface normal and the direction from which the flow comes. It is
applied to the cone too, by the local inclination of its surface.
"""

import sys
from pathlib import Path

import numpy as np

from heatbench.files import write_stl

NOSE_RADIUS_M, BASE_RADIUS_M = 0.06, 0.12
HALF_ANGLE, INCIDENCE = np.radians(30), np.radians(10)
STAGNATION_FLUX_W_M2 = 120e3

NOSE_ARC_M = NOSE_RADIUS_M * (np.pi / 2 - HALF_ANGLE)
WHOLE_ARC_M = NOSE_ARC_M + (BASE_RADIUS_M - NOSE_RADIUS_M * np.cos(HALF_ANGLE)) / np.sin(HALF_ANGLE)


def surface(arc_m: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns points and normals. The tip is at the origin, and x runs along the axis."""
    polar = np.minimum(arc_m, NOSE_ARC_M) / NOSE_RADIUS_M
    on_cone = np.maximum(arc_m - NOSE_ARC_M, 0)
    x = NOSE_RADIUS_M * (1 - np.cos(polar)) + on_cone * np.cos(HALF_ANGLE)
    radius = NOSE_RADIUS_M * np.sin(polar) + on_cone * np.sin(HALF_ANGLE)
    points = np.stack([x, radius * np.sin(angle), -radius * np.cos(angle)], axis=-1)
    around = np.sin(polar) * np.sin(angle), -np.sin(polar) * np.cos(angle)
    return points, np.stack([-np.cos(polar), *around], axis=-1)


def triangles() -> np.ndarray:
    """Returns the outer surface, as [triangle, corner, xyz] in mm."""
    arcs = np.append(np.linspace(0, NOSE_ARC_M, 9), np.linspace(NOSE_ARC_M, WHOLE_ARC_M, 13)[1:])
    angles = np.radians(np.arange(0, 361, 10) % 360)
    grid = 1000 * surface(*np.meshgrid(arcs, angles, indexing="ij"))[0]
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    halves = np.stack([a, c, b], axis=2), np.stack([a, d, c], axis=2)[1:]  # the tip is one point
    return np.vstack([half.reshape(-1, 3, 3) for half in halves])


def table(count: int = 600) -> str:
    """Returns one half of the body as Fluent exports it: heat into the wall is negative."""
    number = np.arange(count)
    arcs = WHOLE_ARC_M * ((number + 0.5) / count) ** 0.6
    points, normals = surface(arcs, np.pi * (number * (5**0.5 - 1) / 2 % 1))
    cosine = normals @ [-np.cos(INCIDENCE), 0, -np.sin(INCIDENCE)]
    fluxes = -STAGNATION_FLUX_W_M2 * (0.55 + 0.45 * (2 * cosine**2 - 1))
    rows = zip(number + 1, *points.T, fluxes, strict=True)
    lines = [f"{n:4}, {x:.5f}, {y:.5f}, {z:8.5f}, {q:.0f}\n" for n, x, y, z, q in rows]
    return "cellnumber, x-coordinate, y-coordinate, z-coordinate, heat-flux\n" + "".join(lines)


if __name__ == "__main__":
    folder = Path(*sys.argv[1:2])
    write_stl(folder / "nose.stl", triangles(), overwrite=True)
    (folder / "cfd.csv").write_text(table(), encoding="utf-8", newline="")
