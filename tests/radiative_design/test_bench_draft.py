"""The flux matrix with both face coordinates, and `design bench`."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import yaml

from heatbench import radiative_design as design
from heatbench.bench import load_bench
from heatbench.radiative_design.bench_draft.sensor_places import control_points
from heatbench.radiative_design.scene import Mesh
from heatbench.radiative_design.scene.shapes import cone, frame_around
from tests.radiative_design.scenes import (
    cone_under_lamps,
    disc,
    rectangle,
    scene_of,
    write_scene_file,
    write_stl,
)
from tests.support import write

UP = {"base": [0, 0, 0], "axis": [0, 0, 0.3], "radius": 0.15}
SURFACES = {
    "block": rectangle("cone", (0.1, -0.15, 0), (0, 0.3, 0), (-0.2, 0, 0)),
    "disc": disc("cone", (0, 0, 0), (0, 0, 1), 0.15),
    "cylinder": {"shape": "cylinder", **UP},
    "cylinder sector": {"shape": "cylinder", **UP, "angles": ["-120 deg", "170 deg"]},
    "cone": {"shape": "cone", **UP},
    "cone cut off": {"shape": "cone", **UP, "base": [0, 0, 0.3], "axis": [0, 0, -0.3]}
    | {"radius": 0.05, "top_radius": 0.15},
    "cap": {
        "shape": "cap",
        "centre": [0, 0, 0],
        "normal": [0, 0, 1],
        "radius": 0.15,
        "height": 0.1,
    },
    "cap sphere": {"shape": "sphere", "centre": [0, 0, 0.1], "radius": 0.12},
    "surface with a hole": disc("cone", (0, 0, 0), (0, 0, 1), 0.15, inner_radius=0.04),
    "surface trough": {"shape": "trough", "base": [-0.1, 0, 0], "axis": [0.2, 0, 0]}
    | {"normal": [0, 0, 1], "focal_length": 0.2, "width": 0.3},
    "surface mesh": {"shape": "mesh", "file": "cone.stl", "unit": "mm", "origin": [0, 0, 0.05]}
    | {"rotate": [0, "-90 deg", 0]},
    "ring": disc("cone", (0, 0, 0), (0, 0, 1), 0.15, inner_radius=0.14),
}


def scene_with(folder, name):
    facets = Mesh(cone(np.zeros(3), frame_around(np.eye(3)[0]), 250, 150, 0).triangles(1, 24))
    write_stl(folder / "cone.stl", facets.corners[facets.areas > 1e-6])
    keys = cone_under_lamps(None, **SURFACES[name]) | {"targets": {"cone": {"mean": 8000}}}
    return write_scene_file(folder, **keys)


@pytest.mark.parametrize("name", SURFACES)
def test_each_kind_of_surface_becomes_a_body_with_the_traced_flux(tmp_path, name):
    scene = design.load_scene(scene_with(tmp_path, name))
    draft = design.draft_bench(scene, 4_000_000)
    (tmp_path / "bench").mkdir()
    bench = load_bench(draft.write(tmp_path / "bench/b.yaml")["bench"]).model
    specimen, body = bench.specimen, bench.specimen.body
    assert body.shape == name.split()[0]
    assert [zone.lamps.count for zone in bench.zones.values()] == [6, 6, 12, 6]
    if not body.is_shell:
        return
    # The power on the solver's own mesh equals that of a separate trace of the scene.
    others = dict.fromkeys(["top", "side", "leeward"], 0)
    traced = design.trace(scene, 1_000_000, powers=others).surfaces["cone"]
    flux = specimen.incident_flux("windward", body.surface.points)
    assert flux @ body.surface.areas == pytest.approx(traced.incident_w, rel=0.03)
    at_sensors = [specimen.x_of(bench.channels[zone.sensor].at) for zone in bench.zones.values()]
    found = [specimen.incident_flux(zone, np.array(at_sensors)) for zone in bench.zones]
    assert found == pytest.approx(draft.at_sensors_w_m2, abs=0.002 * flux.max())
    if name != "surface trough":
        assert draft.at_sensors_w_m2[1].argmax() == 1


@pytest.mark.parametrize("name", ["cone", "surface mesh"])
def test_the_bench_runs_as_it_stands(cli, tmp_path, name):
    scene = scene_with(tmp_path, name)
    result = cli("design", "bench", scene, "--out", "b.yaml", "--rays", "2e6", "--json")
    assert (result.code, result.json["bench"], result.json["warnings"]) == (0, "b.yaml", [])
    text = Path("b.yaml").read_text("utf-8")
    assert all(f"# PLACEHOLDER: {each}" in text for each in result.json["placeholders"])
    assert "the layers of the specimen" in result.json["placeholders"]
    ramp = write(tmp_path / "ramp.csv", "time [s],T [degC]\n0,20\n30,26\n")
    ran = cli("run", "b.yaml", ramp, "--sim", "--json")
    assert (ran.code, ran.json["outcome"]) == (0, "completed")
    assert cli("design", "bench", scene, "--out", "b.yaml").code == 2


def test_the_specimen_gauges_and_lamps_behind_come_from_the_scene(tmp_path):
    write(tmp_path / "felt.yaml", "density: 100\nspecific_heat: 900\nconductivity: 0.05\n")
    panel = {"size": [0.4, 0.2], "lamps": 3, "lamp": {"power": "2 kW"}}
    keys = {
        "panels": [
            panel | {"name": "upper lamps", "at": {"height": 0.2}},
            panel | {"name": "on", "at": {"height": -0.2, "tilt": "180 deg"}},
        ],
        "targets": {"a": {"flux": 1e4}},
        "zones": {"upper lamps": {"gauge": ["-50 mm", "20 mm", 0]}},
        "specimen": {"layers": [{"thickness": "8 mm", "material": "felt.yaml"}], "pressure": 900},
    }
    surface = rectangle("a", (-0.1, -0.1, 0), (0.2, 0, 0), (0, 0.2, 0), absorptivity=0.6)
    draft = design.draft_bench(scene_of(tmp_path, [surface], **keys), 200_000)
    (tmp_path / "bench").mkdir()
    bench = load_bench(draft.write(tmp_path / "bench/b.yaml")["bench"]).model
    specimen = bench.specimen
    assert (specimen.body.layers[0].density, specimen.pressure) == (100, 900)
    assert (specimen.front.absorptivity, specimen.back.zones) == (0.6, ("on",))
    assert (bench.channels["T2"].depth, bench.zones["on"].lamps.rated_power) == (0.008, 6000)
    assert specimen.x_of(bench.channels["q1"].at) == pytest.approx([0.05, 0.12, 0])
    assert "the layers of the specimen" not in draft.placeholders


def test_the_sensors_are_as_good_as_the_best_of_all_choices():
    x = np.linspace(0, 1, 25)
    fluxes = np.array([1 / (1 + ((x - centre) / 0.3) ** 2) for centre in (0.6, 0.3, 0.45)])
    chosen = control_points(fluxes)
    best = max(abs(np.linalg.det(fluxes[:, each])) for each in combinations(range(25), 3))
    assert abs(np.linalg.det(fluxes[:, chosen])) == pytest.approx(best, rel=0.01)
    assert list(np.argsort(chosen)) == [1, 2, 0]
    assert len(set(control_points(np.ones((3, 5))))) == 3


def test_the_tile_keeps_its_peak_and_a_plate_is_warned_of_its_mean(cli, tmp_path, check_data):
    cases = check_data / "trial-cases"
    arguments = "design", "cyclogram", cases / "tile_scene.yaml", "--rays", "8e6", "--json"
    assert cli(*arguments, "--matrix", "tile_matrix.yaml").json["lost_spread_percent"] == 0
    keys = yaml.safe_load((cases / "tile.yaml").read_text("utf-8"))
    plate = write(tmp_path / "plate.yaml", yaml.safe_dump(keys))
    mean = load_bench(plate).model.specimen.incident_flux("centre", np.array([0.15]))
    assert mean == pytest.approx([82e3], rel=0.02)
    (warning,) = [
        each
        for each in cli("check", plate, "--json").json["warning_codes"]
        if each["code"] == "flux_is_averaged"
    ]
    assert warning["parameters"]["spread"] > 128 / 82 - 1.03

    keys["specimen"]["body"] |= {"shape": "block", "width": "300 mm"}
    for channel in keys["channels"].values():
        channel |= {"at": [channel["at"]] * 2} if "at" in channel else {}
    block = load_bench(write(tmp_path / "block.yaml", yaml.safe_dump(keys))).model.specimen
    centre = np.array([[0.15, 0.15, 0]])
    assert block.incident_flux("centre", centre) == pytest.approx([128e3], rel=0.02)
    averaged = cli(*arguments, "--body", "plate").json
    assert "mean across the width" in averaged["warnings"][0]
