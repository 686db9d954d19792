"""A design is called good only if it is."""

import csv
from pathlib import Path

import numpy as np
import pytest

from heatbench.radiative_design import size, trace
from heatbench.radiative_design.reports.summaries import trace_summary
from heatbench.radiative_design.tracing import flux_maps
from tests.radiative_design.scenes import (
    disc,
    rectangle,
    scene_of,
    square_triangles,
    square_under_panel,
    write_scene_file,
    write_stl,
)
from tests.support import write

PARALLEL = 0.199824896
LAMP = rectangle("lamp", (0, 0, 0), emits=1000)


def test_the_worst_lamp_to_lose_is_judged_against_each_place_s_tolerance(tmp_path):
    # Each strip sees only the tube above it. Either loss darkens a strip, but one may be dark.
    strips = [
        rectangle(n, (-0.1, y, 0), (0.2, 0, 0), (0, 0.1, 0)) for n, y in (("a", -0.3), ("b", 0.2))
    ]
    wall = rectangle("wall", (-1, 0, 0), (2, 0, 0), (0, 0, 0.099))
    panel = {"name": "p", "size": [0.4, 1], "at": {"height": 0.1}, "lamps": 2}
    panel["reflector"] = {"absorptivity": 1}
    for loose, tight in ("ab", "ba"):
        targets = {loose: {"mean": 2000, "tolerance": 1}, tight: {"mean": 2000, "tolerance": 0.1}}
        scene = scene_of(tmp_path, [*strips, wall], panels=[panel], targets=targets)
        sizing = size(scene, 100_000, keep_lamps=True)
        failed = sizing.failed_lamps["p"]
        assert (sizing.is_reached, failed.is_tolerable) == (True, False)
        assert failed.lamp == {"b": "lamp 1 of p", "a": "lamp 2 of p"}[tight]
        assert failed.corrected_of_tolerance == pytest.approx(10, abs=0.5)


def test_a_target_that_the_first_rays_miss_is_traced_on(tmp_path):
    gauge = disc("gauge", (0.5, 0.5, 1), (0, 0, -1), 0.002, cells=[1, 1])
    scene = scene_of(tmp_path, [LAMP, gauge], targets={"gauge": {"mean": 100, "by": "cell"}})
    assert trace(scene, 32).unlit == ["gauge"]
    result = trace(scene, error=0.2)
    assert (result.is_converged, result.unlit) == (True, [])
    # The view factor from a point to a square on its axis, as far away as it is wide.
    assert result.surfaces["gauge"].incident == pytest.approx([239.5], rel=0.6)


@pytest.mark.parametrize(("rays", "most"), [(None, 500_000), (1_000_000, 1_000_000)])
def test_a_target_in_full_shadow_is_named_after_a_bounded_search(tmp_path, monkeypatch, rays, most):
    monkeypatch.setattr(flux_maps, "_DEFAULT_MAX_RAYS_FOR_UNLIT", 500_000)
    surfaces = [LAMP, rectangle("behind", (0, 0, -1)), rectangle("lit", (0, 0, 1), cells=[1, 1])]
    targets = {"behind": {"mean": 100}, "lit": {"mean": 100}}
    result = trace(scene_of(tmp_path, surfaces, targets=targets), rays, error=0.05)
    assert 0.7 * most < result.rays <= most
    summary = trace_summary(result)
    assert (summary.has_failed, result.unlit) == (True, ["behind"])
    assert f"No ray of {result.rays:,} reached behind." in summary.warnings[-1]


def test_a_mesh_of_any_count_may_be_a_target(cli, tmp_path):
    write_stl(tmp_path / "plate.stl", square_triangles(2) - np.array([0.5, 0.5, 0]))
    scene = square_under_panel(100)
    scene["surfaces"] = [{"name": "plate", "shape": "mesh", "file": "plate.stl"}]
    path, few = write_scene_file(tmp_path, **scene), ("--rays", "1e5", "--json")
    zone = cli("design", "size", path, *few).json["zones"]["top"]
    assert zone["power_w"] == pytest.approx(100 / PARALLEL, rel=0.01)
    cli("design", "trace", path, "--maps", "maps.csv", *few)
    with Path("maps.csv").open(encoding="utf-8-sig") as file:
        cells = [row[1:3] for row in csv.reader(file) if row[0] == "plate"]
    assert cells == [[str(row), "1"] for row in range(1, 9)]


@pytest.mark.parametrize("command", ["size", "cyclogram"])
def test_a_clearance_that_is_not_kept_fails_a_load_that_is_reached(cli, tmp_path, command):
    write(tmp_path / "q.csv", "time,load\n0,0\n10,1\n")
    more = {"clearances": {"surfaces": 2}, "load": "q.csv"}
    path = write_scene_file(tmp_path, **square_under_panel(100), **more)
    result = cli("design", command, path, "--rays", "1e5")
    assert result.code == 1
    assert "The load is reached" in result.out
    assert "the required clearance is 2000 mm" in result.out
