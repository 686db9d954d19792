"""The tracer against closed forms. A result may be off by four of its own standard errors."""

import math

import numpy as np
import pytest
from scipy.stats import qmc

from heatbench.files import InputError
from heatbench.radiative_design import Sampling, trace
from heatbench.radiative_design.kernel.sampling import direction_numbers
from heatbench.radiative_design.scene.shapes import rectangle as rectangle_shape
from heatbench.radiative_design.scene.spectrum import band_fractions
from heatbench.radiative_design.scene.surfaces import Source
from heatbench.radiative_design.tracing.monte_carlo import FluxEstimator
from heatbench.radiative_design.tracing.packing import PackedScene
from tests.radiative_design.scenes import (
    cube,
    disc,
    rectangle,
    scene_of,
    square_triangles,
    write_stl,
)

RAYS = 1 << 20
PARALLEL, PERPENDICULAR = 0.199824896, 0.200043776
FLOOR = rectangle("a", (0, 0, 0), emits=1)
UP, DOWN = (0, 0, 1), (0, 0, -1)
SIGMA = 5.670374419e-8


def assert_meets(flux_map, expected):
    assert 0 < flux_map.standard_error_w < 0.003 * expected
    assert flux_map.incident_w == pytest.approx(expected, abs=4 * flux_map.standard_error_w)


def parallel_squares(gap):
    x, root = 1 / gap, math.hypot(1, 1 / gap)
    terms = math.log(root**2 / math.sqrt(1 + 2 * x * x)) + 2 * x * root * math.atan(x / root)
    return 2 / (math.pi * x * x) * (terms - 2 * x * math.atan(x))


def coaxial_discs(radius, other, gap):
    total = 1 + (gap**2 + other**2) / radius**2
    return (total - math.sqrt(total**2 - 4 * (other / radius) ** 2)) / 2


def shell(shape, **more):
    return {"name": "a", "shape": shape, "facing": "inward", "emits": 1, **more}


CYLINDER = {"base": [0, 0, 0], "axis": [0, 0, 1], "radius": 1}
# By reciprocity from the disc: what it does not send to the far opening reaches the wall.
CLOSED_FORMS = {
    "parallel squares": ([FLOOR, rectangle("b", UP)], PARALLEL),
    "perpendicular squares": ([FLOOR, rectangle("b", (0, 0, 0), v=UP)], PERPENDICULAR),
    "coaxial discs": ([disc("a", (0, 0, 0), UP, 1, emits=1), disc("b", UP, DOWN, 1)], 0.381966011),
    "element under a square": (
        [disc("a", (0.5, 0.5, 0), UP, 1e-4, emits=1), rectangle("b", UP)],
        0.239456470,
    ),
    "annular sector": (
        [
            disc("a", (0, 0, 0), UP, 1, emits=1),
            disc("b", UP, DOWN, 1, inner_radius=0.5, angles=["30 deg", "300 deg"]),
        ],
        0.75 * (coaxial_discs(1, 1, 1) - coaxial_discs(1, 0.5, 1)),
    ),
    "cylinder to its base": (
        [shell("cylinder", **CYLINDER), disc("b", (0, 0, 0), UP, 1)],
        (1 - 0.381966011) / 2,
    ),
    "cone to its base": (
        [shell("cone", **CYLINDER, top_radius=0.5), disc("b", (0, 0, 0), UP, 1)],
        (1 - coaxial_discs(1, 0.5, 1)) / (1.5 * math.hypot(1, 0.5)),
    ),
    "cap to its base": (
        [
            shell("cap", centre=[0, 0, 0], normal=[0, 0, 1], radius=1, height=0.5),
            disc("b", (0, 0, 0), UP, 1),
        ],
        1 / 1.25,
    ),
    "sphere to a disc": (
        [shell("sphere", centre=[0, 0, 0], radius=0.3, facing="outward"), disc("b", UP, DOWN, 1)],
        (1 - 1 / math.sqrt(2)) / 2,
    ),
    "far from the origin, and small": (
        [
            rectangle("a", (500, 0, 0), (1e-3, 0, 0), (0, 1e-3, 0), emits=1),
            rectangle("b", (500, 0, 1e-3), (1e-3, 0, 0), (0, 1e-3, 0)),
        ],
        PARALLEL,
    ),
}


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_a_view_factor_meets_its_closed_form(tmp_path, case):
    surfaces, expected = CLOSED_FORMS[case]
    result = trace(scene_of(tmp_path, surfaces), RAYS)
    assert_meets(result.surfaces["b"], expected)
    assert abs(result.imbalance_w) < 1e-9


def endless(surfaces, width=1):
    """Between four perfect mirrors, a scene repeats without end."""
    mirror = {"absorptivity": 0, "specular": 1}
    x, y = (width, 0, 0), (0, 1, 0)
    walls = [((0, 0, 0), x), (y, x), ((0, 0, 0), y), (x, y)]
    return surfaces + [rectangle(f"m{n}", *wall, UP, **mirror) for n, wall in enumerate(walls)]


def test_a_plane_under_a_row_of_tubes_and_the_tubes_back_to_it(tmp_path):
    tube = {"name": "b", "shape": "cylinder", "base": [0.5, 0, 0.5], "axis": [0, 1, 0]}
    tube["radius"] = 0.25
    assert_meets(trace(scene_of(tmp_path, endless([FLOOR, tube])), RAYS).surfaces["b"], 0.657573372)
    back = endless([rectangle("a", (0, 0, 0)), tube | {"emits": 1}])
    assert_meets(trace(scene_of(tmp_path, back), RAYS).surfaces["a"], 0.657573372 / (math.pi / 2))


def test_a_panel_s_tubes_shade_one_another_as_a_row_does(tmp_path):
    lamp = {"length": 1, "diameter": 0.1, "power": 0.2}
    panel = {"name": "p", "size": [1, 1], "lamp": lamp, "lamps": 5, "standoff": 0.2}
    panel |= {"at": {"x": 0.5, "y": 0.5, "height": 1}, "reflector": {"absorptivity": 1}}
    result = trace(scene_of(tmp_path, endless([rectangle("a", (0, 0, 0))]), panels=[panel]), RAYS)
    to_a_plane = 0.657573372 / (math.pi / 2)
    assert_meets(result.surfaces["a"], to_a_plane)
    assert_meets(result.surfaces["p.lamps"], 1 - 2 * to_a_plane)


@pytest.mark.parametrize("side", [5, 20_000])
def test_a_mirror_shows_the_emitter_its_image(tmp_path, side):
    place = (-side / 2, -side / 2, 1), (side, 0, 0), (0, side, 0)
    mirror = rectangle("b", *place, absorptivity=0.1, specular=1)
    result = trace(scene_of(tmp_path, [FLOOR, mirror]), RAYS)
    assert_meets(result.surfaces["a"], 0.9 * parallel_squares(2))


def test_a_trough_sends_the_light_of_its_focus_straight_out(tmp_path):
    along = {"axis": [0, 1, 0]}
    lamp = {"name": "a", "shape": "cylinder", "base": [0.5, 0, 0.15], "radius": 1e-4, "emits": 1}
    trough = {"name": "t", "shape": "trough", "base": [0.5, 0, 0.05], "normal": [0, 0, 1]}
    trough |= {"focal_length": 0.1, "width": 0.4, "absorptivity": 0, "specular": 1}
    strip = rectangle("b", (0.55, 0, 1), (0.1, 0, 0))
    walls = endless([])[:2]
    result = trace(scene_of(tmp_path, [lamp | along, trough | along, strip, *walls]), RAYS)
    mirrored = 2 * (math.atan(0.15 / 0.2) - math.atan(0.05 / 0.2))
    direct = math.atan(0.15 / 0.85) - math.atan(0.05 / 0.85)
    assert_meets(result.surfaces["b"], (mirrored + direct) / (2 * math.pi))


def test_a_grey_enclosure_meets_the_radiosity_solution(tmp_path):
    # In a sphere, each part sees every other in proportion to its area, so the solution is exact.
    turns, absorbs = np.array([0, 60, 200, 360]), np.array([0.3, 0.8, 0.05])
    parts = [
        {"name": f"s{n}", "shape": "sphere", "centre": [0, 0, 0], "radius": 1, "facing": "inward"}
        | {"angles": [f"{turns[n]} deg", f"{turns[n + 1]} deg"], "absorptivity": float(absorbs[n])}
        for n in range(3)
    ]
    parts[0]["emits"] = 1
    factors = np.tile(np.diff(turns) / 360, (3, 1)).T
    incident = np.linalg.solve(np.eye(3) - factors * (1 - absorbs), factors[:, 0])
    result = trace(scene_of(tmp_path, parts), RAYS)
    for flux_map, expected in zip(result.surfaces.values(), incident, strict=True):
        assert_meets(flux_map, expected)
    assert result.escaped_w < 1e-4


def test_an_isothermal_enclosure_is_black_whatever_its_walls(tmp_path):
    absorbs = [[0.2, 0.9], [0.7, 0.1], 0.5, 1, [0.3, 0.3], [0.05, 0.6]]
    faces = cube(temperature=["1000 K"] * 6, absorptivity=absorbs, specular=[0, 1, 0.5, 0, 0.2, 1])
    result = trace(scene_of(tmp_path, faces, bands=["4 um"]), RAYS)
    for face in result.surfaces.values():
        assert_meets(face, SIGMA * 1000**4)
        assert face.absorbed_w == pytest.approx(
            face.emitted_w, abs=4 * face.absorbed_standard_error_w
        )
    assert result.escaped_w < 1e-5 * result.emitted_w


@pytest.mark.parametrize(
    ("product", "share"), [(1000, 0.000321), (2898, 0.250108), (20000, 0.985602)]
)
def test_the_share_below_a_wavelength_is_the_tabulated_one(product, share):
    assert band_fractions([product * 1e-9], 1000.0) == pytest.approx([share, 1 - share], abs=6e-5)


def test_a_window_passes_one_band_and_absorbs_the_other(tmp_path):
    window = rectangle("w", (-1, -1, 0.5), (3, 0, 0), (0, 3, 0))
    window |= {"absorptivity": [0.2, 1], "transmissivity": [0.8, 0]}
    surfaces = [FLOOR | {"temperature": "1000 K"}, window, rectangle("b", UP)]
    result = trace(scene_of(tmp_path, surfaces, bands=["2.898 um"]), 4 * RAYS)
    assert_meets(result.surfaces["b"], 0.8 * 0.250108 * PARALLEL)


def test_cells_have_their_own_optics_and_their_own_flux(tmp_path):
    patch = {"rows": [2, 2], "absorptivity": 0.5, "transmissivity": 0.5}
    rings = disc("b", UP, DOWN, 1, cells=[2, 3], patches=[patch])
    got = trace(scene_of(tmp_path, [disc("a", (0, 0, 0), UP, 1, emits=1), rings]), RAYS).surfaces[
        "b"
    ]
    inner = coaxial_discs(1, 0.5, 1)
    expected = np.repeat([inner / 0.25, (0.381966011 - inner) / 0.75], 3) / math.pi
    assert (abs(got.incident - expected) < 4 * got.incident_error).all()
    assert got.absorbed == pytest.approx(got.incident * np.repeat([1, 0.5], 3))


def test_copies_and_cells_count_anticlockwise_from_x(tmp_path):
    spot = disc("lamp", (0.4, 0.69, 0.01), DOWN, 0.01, emits=1, repeat=2, mirrored=True)
    spot["repeat_step"] = "70 deg"
    ring = disc("b", (0, 0, 0), UP, 1, cells=[1, 8])
    got = trace(scene_of(tmp_path, [spot, ring]), 10_000).surfaces["b"]
    assert got.incident * math.pi / 8 == pytest.approx([0, 1, 1, 0, 0, 1, 1, 0], abs=0.03)


def test_meshes_of_both_formats_emit_and_receive_as_squares_do(tmp_path):
    write_stl(tmp_path / "a.stl", 1000 * square_triangles(60))
    (tmp_path / "b.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1/1 2/2 3/3 -1\n")
    text = "".join(f"vertex {x} {y} {z}\n" for x, y, z in square_triangles(3).reshape(-1, 3))
    (tmp_path / "c.stl").write_text(f"solid c\n{text}endsolid c\n")
    meshes = [
        {"name": "a", "shape": "mesh", "file": "a.stl", "unit": "mm", "emits": 1},
        {"name": "b", "shape": "mesh", "file": "b.obj", "origin": [0, 0, 1]},
        {"name": "c", "shape": "mesh", "file": "c.stl"},
    ]
    meshes[2] |= {"rotate": ["-90 deg", 0, 0], "origin": [0, 0, 1]}
    result = trace(scene_of(tmp_path, meshes), RAYS)
    assert_meets(result.surfaces["b"], PARALLEL)
    assert_meets(result.surfaces["c"], PERPENDICULAR)
    meshes[2]["emits"] = meshes[0].pop("emits")
    assert_meets(trace(scene_of(tmp_path, meshes), RAYS).surfaces["a"], PERPENDICULAR)


def test_a_source_need_not_be_part_of_the_scene(tmp_path):
    surfaces = scene_of(tmp_path, [rectangle("b", UP)]).surfaces
    point = rectangle_shape(np.array([0.5, 0.5, 0]), *(1e-6 * np.eye(3)[:2]))
    estimator = FluxEstimator(PackedScene(surfaces), [Source((point,), np.ones(1))], [0])
    estimator.add(RAYS)
    assert estimator.powers()[:, 0, 0].mean() == pytest.approx(0.239456470, abs=1e-4)


@pytest.fixture
def box(tmp_path):
    faces = cube(absorptivity=[0.3, 0.5, 0.7, 0.2, 0.9, 0.4], cells=[[2, 2]] * 6)
    return scene_of(tmp_path, [faces[0] | {"emits": 1}, *faces[1:5]])


def test_the_stated_errors_match_the_scatter_over_seeds(box):
    runs = [trace(box, 20_000, sampling=Sampling(seed, 1)).surfaces.values() for seed in range(100)]
    values, errors = (
        np.array([[[getattr(each, key) for key in keys] for each in run] for run in runs])
        for keys in (
            ("incident_w", "absorbed_w"),
            ("standard_error_w", "absorbed_standard_error_w"),
        )
    )
    ratios = values.std(axis=0, ddof=1) / np.sqrt((errors**2).mean(axis=0))
    assert ratios == pytest.approx(1, abs=4 / math.sqrt(2 * 99))
    assert ratios.mean() == pytest.approx(1, abs=0.12)


def test_one_seed_gives_one_answer_on_any_number_of_threads(box):
    one, three, other = (
        trace(box, 100_000, sampling=Sampling(*each)).surfaces["face1"].incident.tolist()
        for each in ((5, 1), (5, 3), (6, 3))
    )
    assert one == three != other


def test_tracing_stops_at_the_wanted_error_or_says_that_it_did_not(tmp_path):
    scene = scene_of(tmp_path, [FLOOR, rectangle("b", UP, cells=[8, 8])])
    result = trace(scene, error=0.004)
    assert 0.002 < result.map_error <= 0.004
    assert_meets(result.surfaces["b"], PARALLEL)
    assert abs(result.imbalance_w) < 1e-9
    short = trace(scene, 500_000, error=0.001)
    assert not short.is_converged
    assert short.rays <= 500_000


def test_light_that_can_never_end_is_an_error(tmp_path):
    faces = cube(absorptivity=[0] * 6, emits=[1] + [0] * 5)
    with pytest.raises(InputError, match="trapped"):
        trace(scene_of(tmp_path, faces), 32, sampling=Sampling(threads=1))


def test_the_direction_numbers_give_scipy_s_sobol_points():
    points = np.zeros((8, 1), np.uint32)
    for column in direction_numbers().T[:10]:
        points = np.hstack([points, points ^ column[:, None]])
    theirs = qmc.Sobol(8, scramble=False).random_base2(10)
    assert sorted((points.T / 2**32).tolist()) == sorted(theirs.tolist())
