"""Sizing, the search and the cyclogram, through their commands."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from heatbench.bench import load_bench
from heatbench.files import load_yaml
from heatbench.files.tables import read_table
from heatbench.radiative_design import load_scene, trace
from heatbench.radiative_design.layout_search import optimization
from heatbench.radiative_design.scene.clearances import ClearanceCheck
from heatbench.runs import Run
from tests.radiative_design.scenes import rectangle, scene_of, square_under_panel, write_scene_file
from tests.support import RING, write

PARALLEL = 0.199824896
FEW = ("--rays", "5e5", "--json")
OPTIMIZED = RING.with_name("scene_optimized.yaml")


def test_trace_prints_its_keys_writes_its_files_and_overwrites_nothing(cli, tmp_path):
    name = "=<b>x</b></script>"
    surfaces = [rectangle("a", (0, 0, 0), emits="1 kW"), rectangle(name, (0, 0, 1), cells=[2, 2])]
    scene = write_scene_file(tmp_path, surfaces)
    result = cli("design", "trace", scene, "--maps", "maps.csv", *FEW).json
    got = result["surfaces"][name]
    assert got["incident_w"] == pytest.approx(1000 * PARALLEL, abs=4 * got["standard_error_w"])
    assert got["absorbed_w"] + result["escaped_w"] == pytest.approx(1000)
    assert name not in Path(result["report"]).read_text("utf-8")
    with Path("maps.csv").open(encoding="utf-8-sig") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["surface"], last["x [m]"]) == (f"'{name}", "0.75")
    assert float(last["incident [W/m2]"]) == pytest.approx(1000 * PARALLEL, rel=0.01)
    assert cli("design", "trace", scene, *FEW).json["report"] == "scene-trace-2.html"
    for bad in (["--maps", "maps.csv"], ["--out", scene, "--overwrite"], ["--rays", "0"]):
        assert cli("design", "trace", scene, *bad).code == 2
    assert cli("design", "size", scene).code == 2
    assert cli("design", "trace", scene, "--error", "0.001%", *FEW).code == 1


def test_size_gives_the_power_of_the_closed_form_and_whole_lamps_with_a_reserve(cli, tmp_path):
    scene = write_scene_file(tmp_path, **square_under_panel(1000))
    result = cli("design", "size", scene, "--new-scene", "sized.yaml", *FEW)
    zone, watts = result.json["zones"]["top"], 1000 / PARALLEL
    assert (result.code, zone["lamps"]) == (0, 7)  # 5.004 kW is 80 % of 6.3 lamps
    assert zone["power_w"] == pytest.approx(watts, rel=0.003)
    volts = 230 * (watts / 7000) ** (1 / 1.55)
    assert zone["current_a"] == pytest.approx(watts / volts, rel=0.003)
    assert zone["filament_k"] == pytest.approx(2500 * (volts / 230) ** 0.42, rel=0.002)
    failed = result.json["panels"]["top"]["failed_lamp"]
    assert failed["worst_error_percent"] == pytest.approx(100 / 7, abs=0.2)
    assert failed["tolerable"]
    assert load_scene("sized.yaml").description.panels[0].lamps == 7


def test_a_load_out_of_reach_is_said_to_be_so_with_place_and_shortfall(cli, tmp_path):
    scene = write_scene_file(tmp_path, **square_under_panel(1000, most_lamps=5))
    result = cli("design", "size", scene, *FEW)
    (miss,) = result.json["misses"]
    assert (result.code, result.json["reached"], miss["target"]) == (1, False, "plate")
    assert miss["place"] == "the mean"
    assert miss["shortfall_w_m2"] == pytest.approx(1000 - 4000 * PARALLEL, abs=3)
    errors = result.json["targets"]["plate"]
    assert (
        errors["hot_error_percent"] == errors["worst_error_percent"] == pytest.approx(20, abs=0.3)
    )


def test_a_dimmed_lamp_reddens_and_a_glowing_wall_helps(cli, tmp_path):
    # Half of the full power leaves this filament at 1000 K, where 25.01 % lies below 2.898 µm.
    lamp = {
        "temperature": f"{((1000**4 - 293.15**4) * 2 ** (4 * 0.42 / 1.55) + 293.15**4) ** 0.25} K"
    }
    scene = square_under_panel((500 * PARALLEL + 100 * 0.200043776) * 0.250108, lamp=lamp)
    scene["surfaces"][0] |= {"absorptivity": [1, 0], "transmissivity": [0, 1]}
    wall = rectangle("wall", (-0.5, -0.5, 0), (0, 0, 1), (1, 0, 0), emits=100, temperature="1000 K")
    scene["surfaces"].append(wall)
    scene["panels"][0]["reflector"] = {"absorptivity": 1}
    scene["targets"]["plate"]["measure"] = "absorbed"
    result = cli("design", "size", write_scene_file(tmp_path, **scene, bands=["2.898 um"]), *FEW)
    assert result.json["zones"]["top"]["power_percent"] == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize("uses_surrogate", [True, False])
def test_the_search_centres_a_weak_panel_and_stops_at_the_clearance(
    cli, tmp_path, monkeypatch, uses_surrogate
):
    if not uses_surrogate:
        monkeypatch.setattr(optimization, "_MAX_SURROGATE_ERROR", 0)
    bounds = {"x": [-1, 1], "height": [0.2, 2]}
    scene = square_under_panel(1000, most_lamps=1, at={"x": 0.4, "height": 1.5}, bounds=bounds)
    path = write_scene_file(tmp_path, **scene, clearances={"surfaces": 1})
    path.write_text(f"# My note\n{path.read_text()}")
    result = cli("design", "optimize", path, "--rounds", 4, "--seed", 7, *FEW)
    assert (result.code, result.json["seed"], result.json["too_close"]) == (1, 8, [])
    pose = load_scene(result.json["scene"]).description.panels[0].at
    assert 1 <= pose.height < 1.005
    assert abs(pose.x) < 0.05
    assert result.json["misses"][0]["delivered_w_m2"] == pytest.approx(800 * PARALLEL, rel=0.01)
    assert Path(result.json["scene"]).read_text().startswith("# My note")


def test_the_search_can_keep_the_lamp_counts(cli, tmp_path):
    scene = square_under_panel(1000, lamps=4, at={"height": 1.5}, bounds={"height": [0.2, 2]})
    path = write_scene_file(tmp_path, **scene)
    result = cli("design", "optimize", path, "--rounds", 4, "--keep-lamps", *FEW)
    panel = result.json["panels"]["top"]
    # 3.2 kW must put 970 W on the plate, and parallel squares have that view factor at 0.73 m.
    assert (result.code, panel["lamps"]) == (0, 4)
    assert panel["height_m"] < 0.73


def test_gaps_are_those_of_the_geometry(tmp_path):
    scene = square_under_panel(1000, at={"height": 0.6, "tilt": "30 deg"})
    mirror = {"name": "m", "size": [1, 1], "at": {"y": 1.07, "height": 0.6}}
    laid = scene_of(
        tmp_path, **scene, mirrors=[mirror], clearances={"between": 0.1, "surfaces": 0.5}
    )
    between, above = ClearanceCheck(laid).too_close(laid.description.parts)
    assert between[:3] == ("top", "m", pytest.approx(0.07))
    assert above[:2] == ("top", "plate")
    assert 0.345 < above.gap_m <= 0.6 - 0.5 * math.sin(math.radians(30))


def test_optimize_brings_the_reference_scene_within_its_tolerances(cli):
    result = cli("design", "optimize", RING.with_name("scene.yaml"), "--json")
    assert (result.code, result.json["too_close"]) == (0, [])
    assert result.json["before"]["frame"]["worst_error_percent"] > 30
    # Judged apart from the command: the written scene, a plain trace, and the law written out.
    scene = load_scene(result.json["scene"])
    assert scene.description.load.resolve() == RING.with_name("two_dips_load.csv").resolve()
    assert all(2 <= panel.lamps <= 10 for panel in scene.description.panels)
    powers = {name: zone["power_percent"] / 100 for name, zone in result.json["zones"].items()}
    assert max(powers.values()) <= 0.8 + 1e-12
    maps = trace(scene, 1 << 24, powers=powers).surfaces
    angle = np.radians(abs((np.arange(720) / 2 + 180.25) % 360 - 180))
    for name, (q1, q2, q3) in {"frame": (70, 25, 12), "shield": (45, 18, 9)}.items():
        windward, leeward = (q1 - q3) * np.cos(angle), (q2 - q3) * np.cos(2 * angle - 1.5 * np.pi)
        wanted = 1e3 * (q3 + np.where(angle < np.pi / 2, windward, leeward)).reshape(72, 10).mean(1)
        areas = maps[name].surface.areas.reshape(-1, 72)
        errors = abs(np.average(maps[name].incident.reshape(-1, 72), 0, areas) / wanted - 1)
        assert errors.max() < 0.08
        assert errors[[-3, -2, -1, 0, 1, 2]].max() < 0.03
    assert maps["cap"].incident_w / (math.pi * (0.45**2 + 0.08**2)) == pytest.approx(12e3, rel=0.03)


@pytest.mark.parametrize("load", ["load\n0,0\n10,0.5\n20,1", "q [kW/m2]\n0,0\n10,0.5\n20,1"])
def test_a_cyclogram_follows_the_load(cli, tmp_path, load):
    scene = write_scene_file(tmp_path, **square_under_panel(1000, lamps=10))
    result = cli("design", "cyclogram", scene, write(tmp_path / "q.csv", f"time,{load}\n"), *FEW)
    table = read_table(result.json["cyclogram"])
    assert table.column("top").values == pytest.approx([0, 5 / PARALLEL, 10 / PARALLEL], rel=0.003)
    assert table.column("top.filament").values[0] == 293
    assert result.json["energy_j"] == pytest.approx(10 * 1000 / PARALLEL, rel=0.003)


@pytest.mark.parametrize(
    ("load", "code", "message"),
    [
        ("load\n0,0\n9,2", 1, "At 9 s, plate gets 1.6 kW/m² at the mean, where 2 is wanted"),
        ("load\n0,0\n9,-1", 2, "line 3"),
        ("load\n0,0\n9,70", 2, "no unit"),
        ("p [Pa]\n0,0\n9,1", 2, "not a unit of load"),
        ("T [degC]\n0,0\n9,1", 2, "--bench"),
        ("a,b\n0,0,0\n9,1,1", 2, "--column"),
    ],
)
def test_a_load_that_is_wrong_or_too_great_is_told(cli, tmp_path, load, code, message):
    scene = write_scene_file(tmp_path, **square_under_panel(1000, lamps=10))
    path = write(tmp_path / "q.csv", f"time,{load}\n")
    result = cli("design", "cyclogram", scene, path, "--rays", "1e6")
    assert result.code == code
    assert message in result.out + result.err


def test_the_reference_bench_has_the_scene_s_matrix_and_runs_its_cyclogram(cli):
    result = cli("design", "cyclogram", OPTIMIZED, "--json")
    assert result.code == 0
    bench = load_bench(RING).model
    shipped = bench.specimen.flux_matrix
    fresh = load_yaml(result.json["matrix"], type(shipped)).model
    assert fresh.at == shipped.at
    for name, zone in bench.zones.items():
        assert zone.lamps.count == result.json["zones"][name]["lamps"]
        assert fresh.zones[name] == pytest.approx(shipped.zones[name], abs=150)
    ran = cli("run", RING, result.json["cyclogram"], "--sim", "--json")
    assert (ran.code, ran.json["outcome"]) == (0, "completed")
    with Run(ran.json["run"]) as run:
        _, read = run.read("q1")
    law = 12 + 58 * math.cos(math.radians(10))
    assert read["q1"].max() == pytest.approx(law, rel=0.03)
    planned = read_table(result.json["cyclogram"]).column("zone1.flux").values
    assert planned.max() == pytest.approx(law, rel=0.03)
    chosen = [f"--column={zone}={zone}.flux" for zone in bench.zones]
    assert cli("check", RING, result.json["cyclogram"], *chosen).code == 0
