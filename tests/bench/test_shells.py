"""The bench file and the twin, on bodies with two face coordinates."""

import math
import struct

import numpy as np
import pytest

from heatbench.bench import Bench, Twin, load_bench, reduced, step_responses
from heatbench.files import InputError
from tests.support import PLATE, plate, plate_file

ON = np.ones(1)
STEEL = PLATE["specimen"]["body"]["layers"][0]
BOARD = {"thickness": 0.02, "density": 500, "specific_heat": 1000, "conductivity": 0.1}
CORNERS = [[0, 0], ["200 mm", 0], [0, "100 mm"], ["200 mm", "100 mm"]]
BLOCK = {
    "specimen.body": {"shape": "block", "length": 0.2, "width": 0.1, "layers": [BOARD]},
    "specimen.front.convection": 0,
    # The flux is 10 + 100 x + 300 y kW/m².
    "specimen.flux_matrix": {"at": CORNERS, "zones": {"zone1": [1e4, 3e4, 4e4, 6e4]}},
    "channels.T1.at": ["50 mm", "70 mm"],
    "channels.q1.at": [0.15, 0.02, 0],
    "zones.zone1.lamps.filament_lag": 0,
}


def heated(bench, seconds, dt=0.1):
    twin = Twin(bench, longest_step_s=dt)
    twin.step(seconds, ON)
    return twin


def test_the_flux_keeps_both_coordinates():
    temperature, flux = heated(plate(BLOCK), 20).values
    assert flux == pytest.approx(1e4 + 15e3 + 6e3)
    rise = 2 * 0.8 * 36e3 * math.sqrt(20 / math.pi / (500 * 1000 * 0.1))
    assert temperature - 20 == pytest.approx(rise, rel=0.01)


def test_a_point_inside_the_body_gives_the_depth():
    by_point = plate(BLOCK | {"channels.T1.at": [0.05, 0.07, "2 mm"], "channels.T1.depth": None})
    by_depth = plate(BLOCK | {"channels.T1.depth": "2 mm"})
    assert heated(by_point, 5).values == pytest.approx(heated(by_depth, 5).values)
    assert heated(by_point, 5).values[0] < heated(plate(BLOCK), 5).values[0] / 2


def test_a_flux_meter_reads_the_flux_at_its_place():
    meter = {"channels.q1.meter": "front", "zones.zone1.flux_gauge": None}
    assert heated(plate(BLOCK | meter), 1).values[1] == pytest.approx(0.8 * 31e3)


def test_the_windward_side_of_a_cone_differs_from_the_leeward_side():
    at = [[0.02 * row, f"{angle} deg"] for row in range(16) for angle in range(0, 360, 15)]
    flux = [3e4 + 2e4 * math.cos(math.radians(int(angle[:-4]))) for _, angle in at]
    cone = {"shape": "cone", "radius": 0.12, "length": 0.3, "tip_radius": 0.05, "layers": [BOARD]}
    changes = {"specimen.body": cone, "specimen.flux_matrix": {"at": at, "zones": {"zone1": flux}}}
    changes |= {"channels.T1.at": [0.1, 0], "channels.q1.at": [0.1, 0]}
    specimen = plate(BLOCK | changes).specimen
    angles = np.radians([0, 50, 180, 352])
    x = np.array([specimen.x_of((0.15, angle)) for angle in angles.tolist()])
    assert specimen.incident_flux("zone1", x) == pytest.approx(3e4 + 2e4 * np.cos(angles), abs=200)


@pytest.mark.parametrize(
    ("body", "at", "rim_over_area"),
    [
        ({"shape": "block", "length": 0.02, "width": 0.01}, [0, 0], 2 / 0.02 + 2 / 0.01),
        ({"shape": "plate", "length": 0.02}, 0, 2 / 0.02),
        ({"shape": "plate", "length": 0.02, "mirrored": True}, 0, 1 / 0.02),
    ],
)
def test_the_edges_lose_heat(body, at, rim_over_area):
    bench = plate(
        {
            "specimen.body": body | {"layers": [STEEL]},
            "specimen.front.convection": 0,
            "specimen.edges": {"convection": 50},
            "specimen.initial_temperature": 120,
            "channels.T1.at": at,
            "channels.q1.at": at,
        }
    )
    twin = Twin(bench)
    twin.step(200.0, 0 * ON)
    expected = 100 * math.exp(-50 * rim_over_area * 200 / (8000 * 500))
    assert twin.values[0] - 20 == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"channels.T1.at": ["250 mm", 0]}, r"T1\.at.*outside the block"),
        ({"channels.T1.at": [0.05, 0.05, "-5 mm"]}, r"T1\.at.*outside the block"),
        ({"channels.T1.at": "50 mm"}, r"T1\.at.*a position on a block is \[x, y\]"),
        ({"channels.T1.at": [[0, 0]]}, r"T1\.at.*a position is one value"),
        ({"channels.T1.at": None}, "needs the place of T1"),
        ({"channels.T1.at": [0.05, 0.05, "5 mm"]}, r"T1\.depth.*the point 'at' is .* deep"),
        ({"specimen.flux_matrix.at": [*CORNERS[:3], [1, 1]]}, r"at\[4\].*outside the block"),
        ({"specimen.body.shape": "plate", "specimen.body.width": None}, "one coordinate"),
    ],
)
def test_a_wrong_place_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_bench(plate_file(tmp_path, BLOCK | changes))


def test_a_slab_has_no_edges(tmp_path):
    with pytest.raises(InputError, match="slab has no free edge"):
        load_bench(plate_file(tmp_path, {"specimen.edges": {"convection": 5}}))


def test_a_stored_bench_needs_no_stl_file(tmp_path):
    corners = np.array([[0, 0, 0], [0, 100, 0], [200, 100, 0], [200, 0, 0]])
    facets = [
        struct.pack("<12fH", 0, 0, 0, *corners[each].flat, 0) for each in ([0, 1, 2], [0, 2, 3])
    ]
    (tmp_path / "face.stl").write_bytes(bytes(80) + struct.pack("<I", 2) + b"".join(facets))
    changes = {
        "specimen.body": {"shape": "surface", "file": "face.stl", "unit": "mm", "layers": [BOARD]},
        "specimen.flux_matrix.at": [[*each, 0] for each in CORNERS],
        "channels.T1.at": [0.05, 0.07, 0],
    }
    bench = load_bench(plate_file(tmp_path, BLOCK | changes)).model
    (tmp_path / "face.stl").unlink()
    stored = Bench.model_validate_json(bench.model_dump_json())
    assert stored == bench
    assert heated(stored, 5).values == pytest.approx(heated(plate(BLOCK), 5).values, rel=0.005)


def test_a_long_step_response_of_a_shell_is_that_of_a_semi_infinite_solid():
    rises = step_responses(plate(BLOCK), 20, 0.1, 1000, 3)[:, 0, 0]
    time = 0.1 * np.arange(1, 1001) - 0.1 / 6  # a jump takes effect half a substep late
    expected = 2 * 0.8 * 36e3 * np.sqrt(time / math.pi / (500 * 1000 * 0.1))
    assert rises[20:] == pytest.approx(expected[20:], rel=0.015)


def test_the_reduced_mesh_is_only_as_coarse_as_the_flux_at_the_sensors_allows():
    def face_nodes(bench):
        return len(bench.specimen.body.surface.points)

    smooth = plate(BLOCK)
    assert face_nodes(reduced(smooth)) < face_nodes(smooth) / 3
    x, y, _ = smooth.specimen.body.surface.points.T
    spot = 1e5 * np.exp(-((x - 0.05) ** 2 + (y - 0.07) ** 2) / 0.012**2)
    matrix = {"at": np.column_stack([x, y]).tolist(), "zones": {"zone1": spot.tolist()}}
    narrow = plate(BLOCK | {"specimen.flux_matrix": matrix})
    rises = [heated(each, 2).values[0] - 20 for each in (reduced(narrow), narrow)]
    assert rises[0] == pytest.approx(rises[1], rel=0.06)  # 5 %, and the mesh in depth
