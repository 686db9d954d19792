"""Bodies from STL files, meshed as CAD programs mesh them: with long, thin triangles."""

import math

import numpy as np
import pytest

from heatbench.files import area_vectors
from heatbench.thermal import Body, Conduction, Face
from tests.thermal.test_shells import TENSOR, harmonic_error, shell


def stl(path, corners):
    facets = np.zeros(
        len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("_", "<u2")]
    )
    facets["corners"] = 1e3 * np.asarray(corners)
    path.write_bytes(bytes(80) + len(corners).to_bytes(4, "little") + facets.tobytes())
    return {"file": str(path), "unit": "mm"}


def turned(radii, heights, sectors):
    """The triangles of a surface of revolution. They face outwards if the height rises."""
    angles = np.linspace(0, math.tau, sectors + 1)
    p = np.stack(
        np.broadcast_arrays(*np.multiply.outer([np.cos(angles), np.sin(angles)], radii), heights),
        -1,
    )
    halves = [(p[:-1, :-1], p[1:, :-1], p[1:, 1:]), (p[:-1, :-1], p[1:, 1:], p[:-1, 1:])]
    return np.concatenate([np.stack(each, axis=2).reshape(-1, 3, 3) for each in halves])


def sphere(rings):
    polar = np.linspace(0, np.pi, rings + 1)
    return turned(0.05 * np.sin(polar), 0.05 * (1 - np.cos(polar)), 2 * rings)


def smallest_angles(surface):
    corners = surface.points[surface.triangles]
    sides = np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2), axis=1)
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    return np.degrees(np.arcsin(2 * areas / sides[:, 1] / sides[:, 2]))


def test_a_sphere_from_a_file_converges_on_the_closed_form(tmp_path):
    file = stl(tmp_path / "a.stl", sphere(48))
    bodies = [shell("surface", thickness=0.02, cells=it, **file) for it in ([500, 6], [2000, 12])]
    coarse, fine = map(harmonic_error, bodies)
    assert coarse < 0.7
    assert fine < 0.4 * coarse


def test_two_triangles_become_a_mesh_that_conducts_as_the_block(tmp_path):
    a, b, c, d = [0, 0, 0], [0, 0.06, 0], [0.1, 0.06, 0], [0.1, 0, 0]
    body = shell("surface", TENSOR, **stl(tmp_path / "a.stl", [[a, b, c], [a, c, d]]))
    assert body.surface.areas.sum() == pytest.approx(0.006)
    assert 400 < len(body.surface.points) < 900
    readings = []
    for each in (body, shell("block", TENSOR)):
        solver = Conduction(each, Face(convection=200), edges=Face(convection=50))
        solver.steady(2e4 * np.exp(-np.sum((solver.x - [0.04, 0.03, 0]) ** 2, axis=1) / 0.03**2))
        readings.append(solver.probe([[0.04, 0.03, 0], [0.09, 0.01, 0], [0, 0.06, 0]], 0.01)())
    assert readings[0] == pytest.approx(readings[1], abs=0.3)


@pytest.mark.parametrize("name", ["tube", "blunt cone", "cup"])
def test_thin_triangles_become_a_sound_mesh_of_the_same_area(tmp_path, name):
    nose = np.linspace(0, math.radians(70), 13)
    radii, heights = {
        "tube": ([0.05, 0.05], [0, 0.3]),
        "blunt cone": ([*0.02 * np.sin(nose), 0.087], [*0.02 * (1 - np.cos(nose)), 0.2]),
        "cup": ([0, 0.05, 0.05], [0, 0, 0.08]),
    }[name]
    corners = turned(np.array(radii), np.array(heights), 120)
    body = shell("surface", thickness=0.005, **stl(tmp_path / "a.stl", corners))
    surface = body.surface
    area = np.linalg.norm(area_vectors(corners), axis=1).sum()
    assert surface.areas.sum() == pytest.approx(area, rel=0.01)
    assert len(surface.points) < 1100
    assert np.percentile(smallest_angles(surface), 5) > 15
    assert smallest_angles(surface).min() > 3
    solver = Conduction(body, Face(convection=100, ambient=0))
    solver.steady(1e4)
    assert solver.temperature == pytest.approx(100)


def test_a_stored_surface_needs_no_file_and_places_its_sensors(tmp_path):
    body = shell("surface", **stl(tmp_path / "a.stl", sphere(24)))
    (tmp_path / "a.stl").unlink()
    assert Body.model_validate_json(body.model_dump_json()) == body
    assert body.depth_at([0.02, 0.02, 0.05 + 0.035]) == pytest.approx(0.005, abs=3e-4)
    with pytest.raises(ValueError, match="outside the surface"):
        body.position_at([0.06, 0, 0.05])


def test_a_file_that_cannot_be_a_heated_face_is_refused(tmp_path):
    corners = sphere(6)
    with pytest.raises(ValueError, match="Check 'unit'"):
        shell("surface", **stl(tmp_path / "a.stl", corners) | {"unit": "m"})
    corners[20] = corners[20, ::-1]
    with pytest.raises(ValueError, match="triangles face opposite ways"):
        shell("surface", **stl(tmp_path / "a.stl", corners))
