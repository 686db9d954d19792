"""Prediction and identification on bodies with two face coordinates."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from heatbench.analysis import identify, plan_study, predict
from heatbench.analysis.identification.model import tensor_slopes, tensor_values
from heatbench.analysis.identification.model.face_points import map_on_nodes
from heatbench.analysis.identification.model.tensor import tensor_entries
from heatbench.analysis.identification.solvers.principal_axes import principal_axes
from heatbench.analysis.identification.study import FluxMap
from heatbench.files import load_yaml
from heatbench.thermal import COMPONENTS, Material
from tests.analysis.specimens import CONDUCTIVITY, DENSITY, FLUX, HEAT, LAYER, K, pulse, write_study
from tests.support import PLATE, changed, write
from tests.thermal.test_shells import shell

BLOCK = {"body.shape": "block", "body.length": 0.1, "body.width": 0.06}
PLANNED = {CONDUCTIVITY: K, "log": None, "plan": {"duration": 400, "every": 4}}
SCALE = [[200, 1], [200, 0]]


def write_map(path, heading, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=heading, comments="")
    return {"map": path.name, "scale": SCALE}


def six_of(matrix):
    return np.array([matrix["xyz".index(key[2]), "xyz".index(key[3])] for key in COMPONENTS])


def test_the_computed_block_is_identified(cli, check_data):
    truth = json.loads((check_data / "tensor-block/truth.json").read_text())
    found = cli("identify", check_data / "tensor-block/study.yaml", "--json").json
    written = load_yaml(found["materials"][0], Material).model.conductivity
    for key, true in truth.items():
        (value,), size = (
            found["conductivity"][key],
            np.sqrt(truth[f"k_{key[2] * 2}"] * truth[f"k_{key[3] * 2}"]),
        )
        assert abs(value - true) < min(0.02 * size, found["uncertainty"][key][0])
        assert getattr(written, key)[0][1] == pytest.approx(value, rel=1e-5)
    values, vectors = np.linalg.eigh(
        [[truth[f"k_{min(a, b)}{max(a, b)}"] for a in "xyz"] for b in "xyz"]
    )
    assert [found["conductivity"][f"k_{n}"][0] for n in (3, 2, 1)] == pytest.approx(
        values, rel=0.02
    )
    off_deg = np.degrees(np.arccos(abs(np.vecdot(found["axes"][0], vectors.T[::-1]))))
    assert np.all(off_deg < np.minimum(found["axes_uncertainty_deg"][0], 1))
    assert found["anisotropic"]


def test_the_principal_axes_of_a_turned_tensor_and_their_derivatives():
    turn = Rotation.from_euler("ZYX", [30, -20, 50], degrees=True).as_matrix()
    entries = tensor_entries(six_of(turn @ np.diag([6.0, 3.0, 1.0]) @ turn.T)[:, None])

    def quantities(at):
        axes = principal_axes(tensor_values(at), tensor_slopes(at).transpose(1, 2, 0))
        values, slopes = zip(*axes.conductivities, *axes.angles_deg.values(), strict=True)
        return np.ravel(values), np.vstack(slopes)

    values, slopes = quantities(entries)
    assert values == pytest.approx([6, 3, 1, 20, 30])
    for slope, step in zip(slopes.T, 1e-6 * np.eye(6)[..., None], strict=True):
        assert slope == pytest.approx((quantities(entries + step)[0] - values) / 1e-6, abs=1e-3)


def test_a_map_on_a_plate_delivers_its_whole_power(tmp_path):
    """The peak is narrower than a cell. In the end the body is at one temperature."""
    flux = write_map(tmp_path / "peak.csv", "x [mm],flux [kW/m2]", [30, 33, 36], [0, 100, 0])
    changes = PLANNED | {CONDUCTIVITY: 40, "plan": {"duration": 1200, "every": 100}}
    changes |= {"body.shape": "plate", "body.length": 0.1, "front.incident_flux": flux}
    result = predict(write_study(tmp_path, changes | {"sensors": {"T": {"at": 0.09, "depth": 0}}}))
    expected = 20 + 0.8 * 3000 * 200 / (DENSITY * HEAT * 0.02)
    assert result.sensors["T"].values[-1] == pytest.approx(expected, abs=0.03)
    assert result.interfaces[0].position == pytest.approx(0.033, abs=0.005)


@pytest.mark.parametrize("cells", [(7, 5), (24, 24), (48, 48)])
def test_every_mesh_of_a_block_receives_the_power_of_a_narrow_peak(cells):
    x, y = (each.ravel() / 1e3 for each in np.meshgrid(np.arange(101.0), np.arange(0.0, 61, 2)))
    peak = FluxMap(np.column_stack([x, y, 0 * x]), 1e5 * np.maximum(1 - abs(x - 0.033) / 0.003, 0))
    surface = shell("block", cells=[*cells, 1]).surface
    assert map_on_nodes(peak, surface) @ surface.areas == pytest.approx(18.0, rel=0.01)


def test_a_map_on_a_sphere_gives_the_steady_closed_form(tmp_path):
    """The flux follows the cosine of the angle from the x axis. The inside is held at 0 °C."""
    normals = np.random.default_rng(0).normal(size=(3000, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    points, fluxes = 0.05 * normals + [0, 0, 0.05], 1e4 * (1 + normals[:, 0])
    flux = write_map(tmp_path / "map.csv", "x,y,z,q", *points.T, fluxes) | {"scale": 1}
    sensors = {"hot": {"at": ["90 deg", 0], "depth": 0}, "cold": {"at": [-0.04, 0, 0.05]}}
    changes = {"body.shape": "cap", "body.radius": 0.05, "body.half_angle": "180 deg"}
    changes |= {"front.incident_flux": flux, "back": {"temperature": 0}, "sensors": sensors}
    changes |= {"plan": {"duration": 3000, "every": 300}, "initial_temperature": 0}
    result = predict(write_study(tmp_path, PLANNED | changes))

    def exact(r, cosine, inner=0.03, outer=0.05):
        even = outer**2 * (1 / inner - 1 / r)
        odd = (r - inner**3 / r**2) / (1 + 2 * (inner / outer) ** 3)
        return 0.8e4 / K * (even + cosine * odd)

    assert result.sensors["hot"].values[-1] == pytest.approx(exact(0.05, 1), abs=0.3)
    assert result.sensors["cold"].values[-1] == pytest.approx(exact(0.04, -1), abs=0.3)


def test_gauges_on_a_block_under_an_even_flux_give_the_slab(tmp_path):
    time = np.arange(401.0)
    gauge = np.interp(time, [199, 201], [FLUX, 0])
    log = pulse() | {"q1": gauge, "q2": gauge, "q3": gauge}
    gauges = {"q1": [0, 0], "q2": {"at": ["90 mm", "10 mm"]}, "q3": [0.05, 0.06, 0]}
    sensors = {"T4": {"at": [0.03, 0.02, 0.004]}, "T20": {"at": [0.1, 0], "depth": "back"}}
    changes = BLOCK | {"front.incident_flux": gauges, "sensors": sensors}
    result = identify(write_study(tmp_path, changes | {"uncertain": {"between_gauges": 0.03}}, log))
    assert result.estimate("k").values == pytest.approx(K, rel=0.003)
    assert result.estimate("k").budget["between_gauges"] > 0


def test_the_flux_matrix_and_the_logged_powers_give_the_flux(cli):
    layer = {"thickness": 0.004, "density": 2000, "specific_heat": 900, "conductivity": 3}
    body = {"shape": "block", "length": 0.1, "width": 0.06, "layers": [layer], "cells": [40, 24, 8]}
    matrix = {
        "at": [[0, 0], [0.1, 0], [0, 0.06], [0.1, 0.06]],
        "zones": {"zone1": [5e4, 2e4, 4e4, 1e4]},
    }
    channels = {"channels.T1.at": [0.03, 0.02], "channels.q1.at": [0.05, 0.03]}
    changes = {
        "specimen.body": body,
        "specimen.flux_matrix": matrix,
        "zones.zone1.lamps.filament_lag": 1,
    }
    write(Path("bench.yaml"), changed(PLATE, changes | channels))
    Path("hold.csv").write_text("time,zone1 [%]\n0,60\n20,60\n")
    assert cli("run", "bench.yaml", "hold.csv", "--sim", "--out", "a.run").code == 0
    front = {"incident_flux": {"matrix": "a.run"}, "absorptivity": 0.8, "convection": 40}
    study = {"bench": "a.run", "sensors": ["T1"], "front": front, "initial_temperature": 20}
    logged = predict(write(Path("study.yaml"), study), log="a.run").sensors["T1"]
    assert logged.values.max() > 60
    assert logged.residual_rms < 0.3
    front["incident_flux"]["powers"] = {"zone1": [[0, "5 %"], [1.1, "60 %"]]}  # the soft start
    planned = predict(write(Path("study.yaml"), study | {"plan": {"duration": 20}})).sensors["T1"]
    assert planned.values.max() == pytest.approx(logged.values.max(), abs=0.3)


def test_a_plan_finds_that_sensors_on_one_line_miss_the_other_direction(tmp_path):
    x, y = (each.ravel() for each in np.meshgrid(np.arange(0.0, 101, 5), np.arange(0.0, 61, 5)))
    spot = 50 * np.exp(-((x - 50) ** 2 + (y - 30) ** 2) / 300)
    flux = write_map(tmp_path / "spot.csv", "x [mm],y [mm],flux [kW/m2]", x, y, spot)
    sensors = {
        f"T{a}{d}": {"at": [a, 0.03], "depth": d} for a in (0.03, 0.05, 0.07) for d in (0, 0.02)
    }
    changes = BLOCK | PLANNED | {"front.incident_flux": flux, "sensors": sensors}
    changes[CONDUCTIVITY] = {"find": "tensor", "knots": 1, "start": {"k_xx": 4, "k_zz": 2}}
    plan = plan_study(write_study(tmp_path, changes))
    assert not plan.estimate("k_xz").undetermined.any()
    assert plan.estimate("k_yz").undetermined.all()
    assert abs(plan.candidates[0].position[1] - 0.03) > 0.005
    assert plan.candidates[0].change < -0.2


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"sensors.T.at": 0.05}, "sensors.T.at: a position on a block is [x, y]"),
        ({"sensors.T": {"at": [0.05, 0.03, 0.03]}}, "is 10 mm outside the block"),
        ({"sensors.T.depth": None}, "the key 'depth' is missing"),
        ({"left": {"convection": 5}}, "Use 'edges'"),
        ({"front.incident_flux": {"map": "metres.csv"}}, "most points of the map are not on the"),
        ({"front.incident_flux": {"map": "line.csv"}}, "needs the columns x, y and flux"),
        ({"front.incident_flux": {"map": "gap.csv"}}, "line 3, column 'flux': a number is needed"),
        ({"front.incident_flux": {"map": "gap.csv", "scal": 2}}, "Did you mean 'scale'"),
        (
            {"front.incident_flux": {"matrix": "bench.yaml", "powers": {"zone": 1}}},
            "no zone 'zone'",
        ),
        ({"front.incident_flux": {"matrix": "bench.yaml", "powers": {"zone1": 60}}}, "above 100 %"),
        (
            {"front.incident_flux": {"matrix": "bench.yaml", "powers": {"zone1": 1}}},
            "another shape",
        ),
        ({f"{LAYER}.thickness": 0.02, "char_depth": 0.03}, "the specimen is 20 mm thick"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, changes, said):
    Path("metres.csv").write_text("x,y,flux\n10,10,5\n90,10,6\n50,50,7\n")
    Path("line.csv").write_text("x,flux\n0,5\n0.1,6\n")
    Path("gap.csv").write_text("x,y,flux\n0,0,5\n0.1,0,\n0,0.06,7\n")
    write(Path("bench.yaml"), PLATE)
    sensors = {"sensors": {"T": {"at": [0.05, 0.03], "depth": 0}}}
    result = cli("predict", write_study(Path(), BLOCK | PLANNED | sensors | changes))
    assert (result.code, said in result.err) == (2, True), result.err
