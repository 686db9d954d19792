"""`heatbench wall steady`, against a worked example and closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest

from tests.support import EXAMPLES, changed, write

# Two layers between held surfaces: a tight cold skin behind open wool.
WET = {
    "inner": {"surface": 20, "humidity": "35 %"},
    "outer": {"surface": -10, "humidity": "80 %"},
    "layers": [
        {"name": "wool", "thickness": 0.1, "conductivity": 0.04, "permeability": "0.5 mg/(m h Pa)"},
        {"name": "skin", "thickness": 0.1, "conductivity": 1, "permeability": "0.02 mg/(m h Pa)"},
    ],
}


def magnus(celsius):
    return 611.2 * math.exp(17.62 * celsius / (243.12 + celsius))


@pytest.fixture
def steady(cli, tmp_path):
    return lambda wall: cli("wall", "steady", write(tmp_path / "wall.yaml", wall), "--json")


def test_the_worked_example_is_met_within_2_mk(cli):
    result = cli("wall", "steady", EXAMPLES / "wall_steady" / "facade.yaml", "--json")
    found, profile = result.json, result.json["profile"]
    by_depth = dict(zip(profile["depth_m"], profile["temperature_c"], strict=True))
    published = {0: 17.614, 0.004: 17.597, 0.008: 17.581, 0.08: 16.346}
    assert {depth: by_depth[depth] for depth in published} == pytest.approx(published, abs=0.002)
    resistance = 0.02 / 0.81 + 0.3 / 0.17 + 0.14 / 0.0419
    assert found["resistance_m2k_w"] == pytest.approx(resistance)
    assert found["conductivity_w_mk"] == pytest.approx(0.46 / resistance)
    assert found["total_resistance_m2k_w"] == pytest.approx(resistance + 1 / 8.7 + 1 / 12)
    assert found["dew_point_c"] == pytest.approx(8.8, abs=0.05)  # a table's, for 18 °C and 55 %
    assert (result.code, found["condenses"]) == (0, False)
    assert "Ventilated façade" in Path(found["report"]).read_text(encoding="utf-8")


def test_a_cylinder_follows_the_logarithm(steady):
    radii, conductivities, films = np.array([0.02, 0.023, 0.1]), np.array([16, 0.05]), (500, 9)
    found = steady(
        {
            "shape": "cylinder",
            "inner_radius": "20 mm",
            "inner": {"air": 150, "film": films[0]},
            "outer": {"air": 20, "film": films[1]},
            "layers": [
                {"thickness": "3 mm", "conductivity": 16},
                {"thickness": "77 mm", "conductivity": 0.05},
            ],
            "depths": ["30 mm"],
        }
    ).json
    layers = np.log(radii[1:] / radii[:-1]) / (math.tau * conductivities)
    inner, outer = 1 / (math.tau * radii[[0, -1]] * films)
    heat = 130 / (inner + layers.sum() + outer)
    passed = inner + np.cumsum([0, layers[0], *np.log([50 / 23, 2]) / (math.tau * 0.05)])
    assert found["profile"]["temperature_c"] == pytest.approx(150 - heat * passed, abs=1e-4)
    assert found["heat_per_length_w_m"] == pytest.approx(heat)
    assert found["resistance_per_length_mk_w"] == pytest.approx(layers.sum())
    assert found["condenses"] is None


def test_a_conductivity_that_rises_with_temperature_follows_kirchhoff(steady):
    layer = {"thickness": 0.1, "conductivity": [[0, 0.1], [400, 0.3]]}
    sides = {"inner": {"surface": 400}, "outer": {"surface": 0}}
    found = steady(sides | {"layers": [layer], "depths": [0.05]}).json
    assert found["flux_w_m2"] == pytest.approx(0.2 * 400 / 0.1)
    # Half of the integral of k, 0.1 t + t² / 4000 = 40, is used up in the middle.
    assert found["profile"]["temperature_c"][1] == pytest.approx(200 * 5**0.5 - 200, abs=0.01)


def test_vapour_condenses_behind_the_insulation_at_glaser_s_rate(steady):
    found = steady(WET).json
    inner, outer, cold = 0.35 * magnus(20), 0.8 * magnus(-10), magnus(20 - 30 * 2.5 / 2.6)
    between = inner + (outer - inner) * 0.2 / 5.2
    assert found["profile"]["vapour_pressure_pa"] == pytest.approx([inner, between, outer])
    assert found["profile"]["humidity_percent"] == pytest.approx([35, 100 * between / cold, 80])
    [(start, end)] = found["condensation"]["depths_m"]
    assert start < 0.1 < end
    pressure = inner + (between - inner) * start / 0.1
    assert magnus(20 - 30 * start / 0.04 / 2.6) == pytest.approx(pressure, rel=1e-4)
    rate_mg = (inner - cold) / 0.2 - (cold - outer) / 5
    assert found["condensation"]["rate_g_m2h"] == pytest.approx(rate_mg / 1000, rel=1e-3)


def test_a_surface_below_the_dew_point_is_wet(steady):
    pane = {"thickness": "4 mm", "conductivity": 1}
    found = steady({"inner": {"air": 20, "humidity": 0.6}, "outer": {"air": -10}, "layers": [pane]})
    assert found.json["condensation"]["surfaces"] == ["inner"]
    assert "inner film coefficient is not given, so 8.7" in found.err


def test_the_pipe_example_says_where_it_condenses(cli):
    result = cli("wall", "steady", EXAMPLES / "wall_steady" / "cold_pipe.yaml")
    assert result.code == 0
    assert "glass wool); " in " ".join(result.out.split())


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"outer": None}, "the outer side has no temperature"),
        ({"shape": "cylinder"}, "inner_radius"),
        ({"depths": [80]}, "which is 200 mm thick"),
        ({"layers": [{"thickness": 0.1, "conductivity": 1}]}, "needs its 'permeability'"),
        ({"layers": [{"thickness": 0.1, "conductivity": 1, "permeability": 0.1}]}, "mg/(m h Pa)"),
        ({"layers": [{"conductivity": 1}]}, "'thickness' is missing"),
    ],
)
def test_a_faulty_wall_file_is_refused(steady, tmp_path, changes, said):
    result = steady(changed(WET, changes))
    assert result.code == 2
    assert said in " ".join(result.err.split())
    assert not list(tmp_path.glob("*.html"))


def test_a_report_is_not_overwritten_unasked(cli, tmp_path):
    wall, kept = write(tmp_path / "wall.yaml", WET), write(tmp_path / "kept.html", "mine")
    assert cli("wall", "steady", wall, "--out", kept).code == 2
    assert cli("wall", "steady", wall, "--out", wall, "--overwrite").code == 2
    assert kept.read_text() == "mine"
