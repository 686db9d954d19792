"""A target's load from a CFD table: reading, coverage, and sizing for it."""

import numpy as np
import pytest

from heatbench import radiative_design as design
from heatbench.files import InputError
from heatbench.files.tables import read_table
from tests.radiative_design.scenes import (
    cone_under_lamps,
    rectangle,
    scene_of,
    square_triangles,
    two_squares,
    write_scene_file,
    write_stl,
)
from tests.support import write

PLATE = rectangle("plate", (0, 0, 0))
GRID = np.array([[x, y, 0] for x in np.linspace(0, 1, 11) for y in np.linspace(0, 1, 11)])


def linear(points):
    return 1e5 + 5e4 * points[:, 0] - 2e4 * points[:, 1]


def rows(*columns, between=","):
    return "".join(between.join(f"{v:.9E}" for v in row) + "\n" for row in np.column_stack(columns))


def load_of(folder, text, surface=PLATE, **keys):
    write(folder / "cfd.csv", text)
    targets = {surface["name"]: {"flux": {"table": "cfd.csv", **keys}}}
    scene = scene_of(folder, [surface], targets=targets)
    return scene.loads[surface["name"]], scene.plain[0].cell_points()[:, 0]


Q, NUMBERS = linear(GRID), np.arange(1, len(GRID) + 1)
TECPLOT = 'TITLE = "wall"\nVARIABLES = "X"\n"Y" "Z"\n"Heat Flux (W/cm2)"\n'
EXPORTS = {
    "fluent": (
        "nodenumber,    x-coordinate,    y-coordinate,    z-coordinate,       heat-flux\n"
        + rows(NUMBERS, GRID, -Q, between=", "),
        {},
    ),
    "fluent with blanks": (
        "cellnumber  x-coordinate  y-coordinate  z-coordinate  heat-flux  x-coordinate\n"
        + rows(NUMBERS, 1e3 * GRID, Q, 1e3 * GRID[:, 0], between="  "),
        {"length_unit": "mm"},
    ),
    "star-ccm+": (
        '"Boundary Heat Flux (W/m^2)","Position[X] (m)","Y (mm)","Centroid[Z] (in)"\n'
        + rows(-Q, GRID * [1, 1e3, 1]),
        {},
    ),
    "paraview": (
        '"Time","T","wallHeatFlux","Points:0","Points:1","Points:2"\n'
        + rows(0 * Q + 3, Q, Q / 1e3, GRID),
        {"flux_unit": "kW/m2"},
    ),
    "cfd-post": (
        "\n[Name]\nwall\n\n[Data]\nX [ m ], Y [ m ], Z [ m ], Wall Heat Flux [ W m^-2 ]\n"
        + rows(GRID, Q, between=", "),
        {},
    ),
    "openfoam": ("# FACE_DATA 121\n# x  y  z  wallHeatFlux\n" + rows(GRID, Q, between=" "), {}),
    "tecplot": (
        f'{TECPLOT}ZONE T="a", N=60, E=1, F=FEPOINT\n'
        + rows(GRID[:60], Q[:60] / 1e4, between=" ")
        + '1 2 3 4\nZONE T="N=2", I=61\n DATAPACKING=POINT\n'
        + rows(GRID[60:], Q[60:] / 1e4, between=" "),
        {},
    ),
    "suffixes": ("x_cm,y_cm,z_cm,q_kW_m2\n" + rows(100 * GRID, Q / 1e3), {}),
    "russian": (
        "X, мм;Y, мм;Тепловой поток, кВт/м²\n"
        + rows(1e3 * GRID[:, :2], Q / 1e3, between=";").replace(".", ","),
        {},
    ),
    "a stated layout": (
        "x,y,z,q\n0,0,0,1\n" + rows(GRID, Q),
        {"layout": {"names_row": 1, "first_row": 3}},
    ),
    "no headings": (rows(GRID, Q), {}),
    "named columns": (
        "load,east,north,up,other\n" + rows(Q, GRID, Q / 2),
        {"columns": {"x": "east", "y": "north", "z": 4, "flux": "load"}},
    ),
    "another frame": (
        "x,y,z,q\n" + rows(GRID[:, 2], GRID[:, 1], GRID[:, 0] - 2, Q),
        {"rotate": [0, "90 deg", 0], "origin": [2, 0, 0]},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_linear_load_arrives_exactly_from_each_kind_of_export(tmp_path, name):
    load, centres = load_of(tmp_path, EXPORTS[name][0], **EXPORTS[name][1])
    assert load.fluxes == pytest.approx(linear(centres)[None], rel=1e-7)
    assert (load.warnings, load.coverage.points, load.coverage.far_points) == ((), 121, 0)


def test_the_slope_continues_from_the_last_points_to_the_rim(tmp_path):
    points = GRID[::2] * 0.8 + [0.1, 0.1, 0]
    load, centres = load_of(tmp_path, "x,y,z,q\n" + rows(points, linear(points)))
    assert load.fluxes[0] == pytest.approx(linear(centres))


def test_assumed_units_and_the_sign_are_stated(tmp_path):
    notes = " ".join(load_of(tmp_path, EXPORTS["fluent"][0])[0].notes)
    assert all(each in notes for each in ("m is assumed", "W/m² is assumed", "negative"))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("x,y,z,q\n" + rows(1e3 * GRID, Q), {}, "'length_unit: mm'"),
        ("x,y,z,q\n" + rows(GRID + 5, Q), {}, "'origin'"),
        ("x,y,z,p\n" + rows(GRID, Q), {}, "columns: {flux: NAME}"),
        ("x,y,z,q_rad,q_conv\n" + rows(GRID, Q, Q / 2), {}, "any of 'q_rad', 'q_conv'"),
        ("x [mm],y,z,q\n" + rows(GRID, Q), {"length_unit": "m"}, "the heading has the unit mm"),
        ("x,y,z,q [K]\n" + rows(GRID, Q), {}, "not a unit of heat flux"),
        ("x,y,z,q\n" + rows(GRID, Q) + "0,0,0,NaN\n", {}, "line 123"),
        ("x,y,z,q\n" + rows(GRID, Q), {"sign": "negative"}, "no flux that heats"),
        ("x,y,z,q\n" + rows(GRID, Q), {"flux_unit": "kW"}, "'kW' is not a unit of heat flux"),
        (f"{TECPLOT}ZONE I=2, DATAPACKING=BLOCK\n0 1 0 1\n0 0 1 1\n", {}, "DATAPACKING=POINT"),
        ("x,y,z,q\n", {}, "'layout: {first_row: …}'"),
    ],
    ids=range(11),
)
def test_a_table_that_cannot_be_used_is_refused_with_its_cause(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=r"scene\.yaml, line") as raised:
        load_of(tmp_path, text, **keys)
    assert message in str(raised.value)


def test_far_points_are_left_out_and_a_part_without_points_is_reported(cli, tmp_path):
    x, y = np.random.default_rng(0).random((2, 2000))
    points = np.vstack([np.column_stack([0.6 * x, y, 0 * x]), [[0.5, 0.5, 0.2], [0.5, 0.5, -0.3]]])
    fluxes = np.append(np.full(2000, 100.0), [1e9, 1e9])
    load, _ = load_of(tmp_path, "x,y,z,q\n" + rows(points, fluxes), PLATE | {"emits": 1})
    assert load.fluxes == pytest.approx(100)
    result = cli("design", "trace", tmp_path / "scene.yaml", "--rays", 1000, "--json").json
    table, (far, bare) = result["tables"]["plate"], result["warnings"]
    assert (table["far_points"], table["farthest_m"]) == (2, pytest.approx(0.3))
    assert 30 <= round(table["uncovered_percent"]) <= 40
    assert 0.35 <= table["largest_gap_m"] < 0.35 + 2 * (0.6 / 2000) ** 0.5
    assert ("2 of the table's 2,002" in far, "no points" in bare) == (True, True)


def test_a_half_model_is_mirrored_and_cooling_is_reported(tmp_path):
    fluxes = 1e3 * (1 - 1.25 * GRID[:, 1])
    surface = rectangle("plate", (0, -1, 0), v=(0, 2, 0))
    load, centres = load_of(tmp_path, "x,y,z,q\n" + rows(GRID, fluxes), surface, mirrored=True)
    assert load.fluxes[0] == pytest.approx(1e3 * (1 - 1.25 * abs(centres[:, 1])).clip(0))
    (warning,) = load.warnings
    assert "cools 20 %" in warning


def test_a_coarse_mesh_is_divided_and_a_thin_one_keeps_its_sides(tmp_path):
    top = square_triangles(1)
    write_stl(tmp_path / "fin.stl", np.vstack([top, top[:, ::-1] - [0, 0, 0.005]]))
    points = np.vstack([GRID, GRID[GRID.max(axis=1) < 1] + [0.05, 0.05, -0.005]])
    fluxes = np.where(points[:, 2] < 0, 10, linear(points))
    mesh = {"name": "fin", "shape": "mesh", "file": "fin.stl"}
    load, centres = load_of(tmp_path, "x,y,z,q\n" + rows(points, fluxes), mesh)
    assert len(centres) > 1000
    assert load.fluxes[0] == pytest.approx(np.where(centres[:, 2] < 0, 10, linear(centres)))


@pytest.mark.parametrize("cells", [[4, 72], [25, 50]])
def test_flux_traced_on_a_cone_gives_its_powers_back(cli, tmp_path, cells):
    powers = {"top": 0.62, "windward": 0.75, "side": 0.41, "leeward": 0.18}
    traced = design.trace(scene_of(tmp_path, **cone_under_lamps(cells)), 4_000_000, powers=powers)
    cone = traced.surfaces["cone"]
    points = cone.surface.cell_points()[:, 0]
    write(
        tmp_path / "cfd.csv",
        "X (mm),Y (mm),Z (mm),q (W/cm2)\n" + rows(1e3 * points, -cone.incident / 1e4),
    )
    scene = cone_under_lamps(None) | {"targets": {"cone": {"flux": {"table": "cfd.csv"}}}}
    path = write_scene_file(tmp_path, **scene)
    result = cli(
        "design", "size", path, "--keep-lamps", "--rays", "4e6", "--seed", 5, "--json"
    ).json
    found = {name: zone["power_percent"] for name, zone in result["zones"].items()}
    assert found == pytest.approx({name: 100 * share for name, share in powers.items()}, abs=2)
    assert result["warnings"] == []


@pytest.fixture(params=["column", "files", "tecplot"])
def moving_load(request, tmp_path):
    """The load moves from the left square to the right one. Each needs 4.4 kW for 880 W/m²."""
    for side, name in enumerate(("left", "right")):
        points = GRID - [0.5 - 100 * side, 0.5, 0]
        fluxes = {10: 0 * Q + (880, 0)[side], 30: 0 * Q + (220, 880)[side]}
        if request.param == "column":
            lines = "".join(rows(0 * Q + t, points, q) for t, q in reversed(fluxes.items()))
            write(tmp_path / name, f"time,x,y,z,q\n{lines}")
        elif request.param == "tecplot":
            zones = (f"ZONE SOLUTIONTIME={t}\n{rows(points, q)}" for t, q in fluxes.items())
            write(tmp_path / name, "VARIABLES = x, y, z, q\n" + "".join(zones))
        for t, q in fluxes.items():
            write(tmp_path / f"{name}{t}", "x,y,z,q\n" + rows(points, q))
    is_listed = request.param == "files"
    tables = {
        n: [[f"{t} s", f"{n}{t}"] for t in (10, 30)] if is_listed else n for n in ("left", "right")
    }
    targets = {name: {"flux": {"table": it}, "tolerance": "5 %"} for name, it in tables.items()}
    return write_scene_file(tmp_path, **two_squares(), targets=targets)


def test_sizing_covers_all_times_and_the_cyclogram_follows_them(cli, tmp_path, moving_load):
    (tmp_path / "other").mkdir()
    arguments = "--rays", "1e6", "--json"
    sized = cli("design", "size", moving_load, "--new-scene", "other/sized.yaml", *arguments)
    assert [zone["lamps"] for zone in sized.json["zones"].values()] == [6, 6]
    full = 100 * 880 / 0.199824896 / 6000
    result = cli("design", "cyclogram", "other/sized.yaml", *arguments)
    table = read_table(result.json["cyclogram"])
    assert (result.code, list(table.time)) == (0, [0, 20])
    assert table.column("left").values == pytest.approx([full, full / 4], rel=0.01)
    assert table.column("right").values == pytest.approx([0, full], rel=0.01, abs=0.01)

    load = write(tmp_path / "load.csv", "time,load\n0,0\n20,1\n20,0.5\n40,0.5\n")
    table = read_table(
        cli("design", "cyclogram", "other/sized.yaml", load, *arguments).json["cyclogram"]
    )
    assert list(table.time) == [0, 10, 20, 20, 30, 40]
    expected = full * np.array([0, 0, 0.5, 0.25, 0.5, 0.5])
    assert table.column("right").values == pytest.approx(expected, rel=0.01, abs=0.01)


@pytest.mark.parametrize("moving_load", ["column"], indirect=True)
def test_the_search_serves_every_time_and_a_miss_names_its_time(cli, moving_load):
    (miss, _) = cli("design", "size", moving_load, "--keep-lamps", "--rays", "1e5", "--json").json[
        "misses"
    ]
    assert (miss["target"], miss["time_s"]) == ("left", 10)
    result = cli(
        "design", "optimize", moving_load, "--keep-lamps", "--rounds", 4, "--rays", "5e5", "--json"
    )
    assert result.code == 0
