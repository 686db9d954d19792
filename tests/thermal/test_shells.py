"""Bodies with two face coordinates, against closed forms and against the plate."""

import math

import numpy as np
import pytest
from scipy import special
from scipy.optimize import brentq

from heatbench.files import InputError
from heatbench.thermal import Body, Conduction, Face
from tests.thermal.ablation_cases import three_solids

TENSOR = {"k_xx": 4.7, "k_yy": 3.4, "k_zz": 1.7, "k_xy": 1.4, "k_xz": -1.3, "k_yz": -0.5}
SHAPES = {
    "block": {"length": 0.1, "width": 0.06},
    "disc": {"radius": 0.05},
    "cylinder": {"radius": 0.05, "length": 0.1},
    "cone": {"radius": 0.05, "length": 0.12},
    "cap": {"radius": 0.05, "half_angle": "90 deg"},
}


def shell(shape, k=2.0, thickness=0.01, **keys):
    layer = {"thickness": thickness, "density": 1500, "specific_heat": 1000, "conductivity": k}
    return Body.model_validate({"shape": shape, "layers": [layer]} | SHAPES.get(shape, {}) | keys)


def orders(errors):
    return np.log2(np.array(errors[:-1]) / errors[1:])


def test_a_block_with_a_load_that_is_even_in_y_is_the_plate():
    k = {"k_xx": [[0, 5], [500, 9]], "k_zz": [[0, 2], [200, 1]], "k_xz": [[0, 1], [500, -1]]}
    plate = shell("plate", k, length=0.1, cells=[10, 6])
    solvers = [Conduction(it, Face(0.8, 10)) for it in (plate, shell("block", k, cells=[10, 3, 6]))]
    for solver in solvers:
        for _ in range(10):
            solver.step(3.0, 5e5 * solver.x.reshape(len(solver.x), -1)[:, 0])
    expected = np.repeat(solvers[0].temperature, 4, axis=0)
    assert solvers[1].temperature == pytest.approx(expected, abs=1e-5)


def test_a_full_tensor_spreads_a_spot_as_the_closed_form_does_to_second_order():
    """The shear x − z k_xz / k_zz leaves a slab's mode times a Gaussian that spreads."""
    k = np.array([[TENSOR[f"k_{min(a, b)}{max(a, b)}"] for a in "xyz"] for b in "xyz"]) / 1.5e6
    shear = k[:2, 2] / k[2, 2]
    in_plane = k[:2, :2] - np.outer(k[:2, 2], shear)

    def exact(points, z, time):
        spread = 0.008**2 * np.eye(2) + 2 * in_plane * time
        offset = points[:, None, :2] - 0.06 - z[:, None] * shear
        gauss = np.exp(-np.vecdot(offset @ np.linalg.inv(spread), offset) / 2)
        mode = 1 + np.cos(np.pi * z / 0.01) * math.exp(-k[2, 2] * (np.pi / 0.01) ** 2 * time)
        return 100 * 0.008**2 / math.sqrt(np.linalg.det(spread)) * gauss * mode

    errors = []
    for level in (1, 2, 4):
        cells = [16 * level, 20 * level, 3 * level]
        solver = Conduction(shell("block", TENSOR, length=0.12, width=0.12, cells=cells), Face())
        solver.temperature = exact(solver.x, solver.z, 0)
        for _ in range(10 * level):
            solver.step(1 / level)
        errors.append(np.sqrt(np.mean((solver.temperature - exact(solver.x, solver.z, 10)) ** 2)))
    assert orders(errors) == pytest.approx(2, abs=0.25)
    assert errors[-1] < 0.05


def harmonic_error(body, degree=2):
    """In a sphere, r^n P_n(cos θ) is a steady solution about any axis. Its flux heats the face."""
    solver, axis = (
        Conduction(body, Face(convection=50, ambient=0), Face(temperature=0)),
        [0.6, 0, 0.8],
    )
    centred = solver.x - [0, 0, 0.05]
    legendre = special.eval_legendre(degree, centred @ axis / np.linalg.norm(centred, axis=1))
    exact = 100 * np.outer(legendre, (1 - solver.z / 0.05) ** degree)
    flux = (2.0 * degree / 0.05 + 50) * exact[:, 0]
    solver.steady(flux, held={"back": exact[:, -1]})
    return math.sqrt(
        np.average((solver.temperature - exact)[:, 0] ** 2, weights=body.surface.areas)
    )


def test_a_sphere_is_of_second_order():
    bodies = [
        shell("cap", thickness=0.02, half_angle="180 deg", cells=[8 * n, 12 * n, 3 * n])
        for n in (1, 2, 4)
    ]
    errors = list(map(harmonic_error, bodies))
    assert orders(errors) == pytest.approx(2, abs=0.2)
    assert errors[-1] < 0.1


@pytest.mark.parametrize("fibre", [None, [0, 0, -2]])
def test_the_tensor_follows_a_cylinder(fibre):
    """A thin tube's mode cos(3θ) cos(πz/L) decays with k_xx along the axis and k_yy round it."""
    k = {"k_xx": 5.0, "k_yy": 1.0, "k_zz": 2.0}
    body = shell("cylinder", k, 1e-4, cells=[24, 96, 1], fibre_direction=fibre)
    solver = Conduction(body, Face())
    x, y, z = solver.x.T
    mode = np.cos(3 * np.arctan2(y, x)) * np.cos(np.pi * z / 0.1)
    solver.temperature = 100 * mode[:, None]
    for _ in range(100):
        solver.step(1.0)
    rate = (5.0 * (np.pi / 0.1) ** 2 + 1.0 * (3 / 0.05) ** 2) / 1.5e6
    assert solver.temperature[:, 0] == pytest.approx(100 * math.exp(-100 * rate) * mode, abs=0.1)


def test_a_fibre_direction_turns_the_tensor():
    turned = {"k_xx": 3.0, "k_yy": 3.0, "k_zz": 1.0, "k_xy": 2.0, "k_xz": 0.3, "k_yz": 0.3}
    own = {"k_xx": 5.0, "k_yy": 1.0, "k_zz": 1.0, "k_xz": 0.3 * math.sqrt(2)}
    fields = []
    for body in (shell("disc", turned), shell("disc", own, fibre_direction=[1, 1, 7])):
        solver = Conduction(body, Face(convection=100))
        solver.steady(1e4 * (np.linalg.norm(solver.x - [0.02, 0, 0], axis=1) < 0.012))
        fields.append(solver.temperature)
    assert fields[0] == pytest.approx(fields[1], abs=1e-5)


def test_a_cylinder_with_a_contact_conducts_as_the_logarithm_says():
    outer = shell("cylinder").layers[0].model_dump()
    inner = outer | {"conductivity": 0.5, "contact_resistance": 0.01}
    body = shell("cylinder", layers=[outer, inner], cells=[1, 6, 40], span="90 deg")
    solver = Conduction(body, Face(temperature=100), Face(temperature=0))
    solver.steady()
    resistance = 0.05 * (math.log(5 / 4) / 2 + 0.01 / 0.04 + math.log(4 / 3) / 0.5)
    assert solver.face_flux("front") == pytest.approx(100 / resistance, rel=2e-3)
    assert solver.face_flux("back") == pytest.approx(-100 / resistance * 5 / 3, rel=2e-3)


def test_a_disc_cools_through_its_edges_as_a_long_cylinder_does():
    root = brentq(lambda x: x * special.j1(x) - 2.5 * special.j0(x), 0.1, 2.4)
    body = shell("disc", cells=[30, 72, 2])
    solver = Conduction(body, Face(), edges=Face(convection=100, ambient=0))
    mode = special.j0(root * np.linalg.norm(solver.x, axis=1) / 0.05)[:, None]
    solver.temperature = 100 * mode
    for _ in range(50):
        solver.step(10.0)
    left = 100 * math.exp(-2 / 1.5e6 * (root / 0.05) ** 2 * 500)
    assert solver.temperature - left * mode == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize(
    ("shape", "area", "volume"),
    [
        ("block", 0.006, 6e-5),
        ("disc", math.pi * 0.05**2, math.pi * 0.05**2 * 0.01),
        ("cylinder", math.pi * 0.01, math.pi * (0.05**2 - 0.04**2) * 0.1),
        ("cap", math.tau * 0.05**2, math.tau / 3 * (0.05**3 - 0.04**3)),
        # The section is a rectangle along the slant, less the part beyond the axis.
        ("cone", math.pi * 0.05 * 0.13, math.pi * (0.0065 * 0.01 - 0.12 * 1e-4 + 2.215e-6 / 3)),
    ],
)
def test_a_shape_has_its_area_and_volume_and_keeps_the_heat_it_gets(shape, area, volume):
    body = shell(shape, TENSOR)
    solver = Conduction(body, Face(), initial_temperature=1.0)
    assert body.surface.areas.sum() == pytest.approx(area, rel=0.015)
    assert solver.stored_heat == pytest.approx(1.5e6 * volume, rel=0.015)
    before, flux = solver.stored_heat, 1e5 * (0.06 + solver.x[:, 0])
    for _ in range(3):
        solver.step(2.0, flux)
    assert solver.stored_heat - before == pytest.approx(6 * flux @ body.surface.areas, rel=1e-7)


def test_an_even_load_chars_a_block_as_it_does_a_slab():
    face, layer = Face(emissivity=0.65, absorptivity=0.65), three_solids()
    layer["conductivity"] = {"k_xx": 0.4, "k_yy": 0.3, "k_zz": 0.2}
    block = Conduction(shell("block", layers=[layer], cells=[3, 2, 20]), face)
    slab = Conduction(shell("slab", layers=[layer], cells=[1, 20]), face)
    for solver in (block, slab):
        for _ in range(60):
            solver.step(1.0, 4e4)
    assert block.temperature - slab.temperature == pytest.approx(0, abs=1e-5)
    assert block.decomposition.mass_loss == pytest.approx(slab.decomposition.mass_loss)
    assert block.decomposition.gas_flux == pytest.approx(slab.decomposition.gas_flux[0])


def test_a_cone_that_chars_loses_the_mass_that_leaves_as_gas():
    body = shell("cone", layers=[three_solids()], cells=[6, 8, 16])
    cone, released = Conduction(body, Face(emissivity=0.65), edges=Face(convection=10)), [0.0]
    for _ in range(200):
        cone.step(0.25, 5e4 + 4e5 * cone.x[:, 0])
        released.append(np.average(cone.decomposition.gas_flux, weights=body.surface.areas))
    assert cone.decomposition.mass_fraction < 0.9
    assert np.trapezoid(released, dx=0.25) == pytest.approx(cone.decomposition.mass_loss, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "at", "point", "depth"),
    [
        ("block", ["20 mm", "50 mm"], [0.02, 0.05, 0], 0),
        ("block", ["20 mm", "50 mm", "4 mm"], [0.02, 0.05, 0], 0.004),
        ("disc", ["30 mm", "-90 deg"], [0, -0.03, 0], 0),
        ("cylinder", [0, "47 mm", "10 mm"], [0, 0.05, 0.01], 0.003),
        ("cone", ["60 mm", "180 deg"], [-0.025, 0, 0.06], 0),
        ("cone", [0.025 - 0.0012, 0, 0.06 + 0.0005], [0.025, 0, 0.06], 0.0013),
        ("cap", ["60 deg", 0], [0.025 * math.sqrt(3), 0, 0.025], 0),
        ("cap", [0, 0, "2 mm"], [0, 0, 0], 0.002),
    ],
)
def test_a_position_is_face_coordinates_or_a_point(shape, at, point, depth):
    body = shell(shape)
    assert body.position_at(at) == pytest.approx(point, abs=1e-12)
    assert body.depth_at(at) == pytest.approx(depth, abs=1e-12)
    solver = Conduction(body, Face())
    solver.temperature = (solver.x @ [100, 200, 300])[:, None] + 1e3 * solver.z
    expected = np.dot(point, [100, 200, 300]) + 1e3 * depth
    assert solver.probe(point, depth)() == pytest.approx([expected], abs=0.1)


@pytest.mark.parametrize(
    ("shape", "at", "said"),
    [
        ("block", ["20 mm", "70 mm"], "70 mm is outside the block, whose y spans 0 to 60 mm"),
        ("block", ["20 mm", "50 mm", "-3 mm"], "is 3 mm outside the block"),
        ("block", "20 mm", r"is \[x, y\], or a point"),
        ("cylinder", [0, "30 mm", "10 mm"], "is 10 mm outside the cylinder"),
        ("cap", ["100 deg", 0], "outside the cap"),
        ("cone", ["10 mm", 45], "more than a full turn"),
        ("slab", [0, 0], "one value is needed"),
    ],
)
def test_a_position_off_the_body_is_refused(shape, at, said):
    with pytest.raises(InputError, match=said):
        shell(shape).position_at(at)


@pytest.mark.parametrize(
    ("shape", "keys", "said"),
    [
        ("block", {"width": None}, "needs its 'width'"),
        ("disc", {"length": 1}, "has no 'length'"),
        ("slab", {"fibre_direction": [1, 0, 0]}, "has no 'fibre_direction'"),
        ("block", {"cells": [4, 4]}, r"Write \[x, y, through\]"),
        ("block", {"mirrored": True}, "only a plate"),
        ("cap", {"thickness": 0.06}, "thicker than the radius"),
        ("surface", {}, "needs its 'file'"),
        ("block", {"k": TENSOR | {"k_xy": 4.1}}, "where k_xy is 4.1"),
        ("block", {"k": TENSOR | {"k_xy": 3.5, "k_yz": 2}}, "Check the signs"),
    ],
)
def test_a_mistake_in_a_shell_is_named(shape, keys, said):
    with pytest.raises(ValueError, match=said):
        shell(shape, **keys)
