"""The tile and the nose cone, from the load to the identified conductivity."""

import subprocess
import sys

import numpy as np
import pytest

from heatbench import radiative_design as design
from heatbench.bench import copy_examples, load_bench
from heatbench.files import read_mesh
from heatbench.runs import Run
from tests.support import EXAMPLES

TILE, NOSE = EXAMPLES / "tile", EXAMPLES / "nose_cone"


def identified(cli, run):
    result = cli("identify", "study.yaml", "--log", run, "--json")
    return result.json["conductivity"]["k"]


def test_the_tile_s_twin_has_the_traced_flux_at_its_centre_edge_and_corner(tmp_path):
    # Cells of 9.6 mm, unlike those of the matrix. One is at the centre, and 25 touch each edge.
    text = (TILE / "scene.yaml").read_text("utf-8").replace("cells: [12, 12]", "cells: [25, 25]")
    (tmp_path / "scene.yaml").write_text(text, "utf-8")
    traced = design.trace(design.load_scene(tmp_path / "scene.yaml"), 30_000_000).surfaces["tile"]
    cells = [12 * 25 + 12, 12, 0]
    points = traced.surface.cell_points()[cells, 0] + [0.12, 0.12, 0]
    bench = load_bench(TILE / "bench.yaml").model
    in_twin = sum(bench.specimen.incident_flux(zone, points) for zone in bench.zones)
    assert in_twin == pytest.approx(traced.incident[cells], rel=0.03)


def test_the_tile_s_designed_powers_give_its_temperatures_and_its_conductivity(cli, tmp_path):
    copy_examples(tmp_path, "tile")
    assert cli("design", "cyclogram", "scene.yaml", "--out", "power.csv").code == 0
    assert cli("run", "bench.yaml", "power.csv", "--sim", "--out", "tile.run").code == 0
    with Run("tile.run") as run:
        time, columns = run.read("T1", "T2", "T3")
    # The flux may miss by 5 %, which is 1.25 % of the absolute temperature where radiation rules.
    for readings in columns.values():
        assert np.interp(400, time, readings) == pytest.approx(850, abs=0.0125 * 1123)
    assert identified(cli, "tile.run") == pytest.approx([0.08, 0.13, 0.21], rel=0.02)


def test_the_nose_cone_gets_its_heating_distribution_and_gives_its_conductivity(cli, tmp_path):
    copy_examples(tmp_path, "nose_cone")
    result = cli("design", "cyclogram", "scene.yaml", "--out", "power.csv", "--json")
    assert (result.code, result.json["warnings"]) == (0, [])
    specimen = load_bench("bench.yaml").model.specimen
    face = specimen.body.surface
    absorbed = 0.85 * sum(
        zone["peak_percent"] / 100 * specimen.incident_flux(name, face.points)
        for name, zone in result.json["zones"].items()
    )
    incidence = np.radians(10)
    inclination = np.arccos(face.normals @ [-np.cos(incidence), 0, -np.sin(incidence)])
    wanted = 120e3 * (0.55 + 0.45 * np.cos(2 * inclination))
    # The tolerance of 15 % applies to regions, not to nodes. Errors within it have a lower RMS.
    assert np.average((absorbed / wanted - 1) ** 2, weights=face.areas) ** 0.5 < 0.15 / 2
    assert cli("run", "bench.yaml", "power.csv", "--sim", "--out", "nose.run").code == 0
    assert identified(cli, "nose.run") == pytest.approx([0.55, 0.7, 0.9], rel=0.02)


def test_the_nose_cone_s_inputs_are_those_of_its_script(tmp_path):
    subprocess.run([sys.executable, NOSE / "make_inputs.py", tmp_path], check=True)
    assert (tmp_path / "cfd.csv").read_text() == (NOSE / "cfd.csv").read_text()
    assert read_mesh(tmp_path / "nose.stl") == pytest.approx(read_mesh(NOSE / "nose.stl"), abs=1e-4)
