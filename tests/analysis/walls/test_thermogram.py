"""The map of local resistance, and the files that a thermogram comes in."""

import copy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

from heatbench.analysis import InSituColumns, evaluate_insitu, load_insitu_wall, map_resistance
from heatbench.files import InputError
from heatbench.files.tables.formats.number_grid import read_grid_file
from tests.support import EXAMPLES, write

EXAMPLE = EXAMPLES / "wall_insitu"
GRID = [[18.5, 18.0, 17.25], [16.0, 18.5, 18.75]]


@pytest.fixture(scope="module")
def wall():
    columns = InSituColumns(inner="T_in", outer="T_out", air_inner="air_in", air_outer="air_out")
    return evaluate_insitu(
        EXAMPLE / "five_days.csv", columns, load_insitu_wall(EXAMPLE / "wall.yaml")
    )


@pytest.mark.parametrize(
    ("text", "air", "side"),
    [
        ("19,19\n18,16\n", 20, 0),
        ("-9,-9\n-8,-6\n", -10, 1),
        ("292.15,292.15\n291.15,289.15", 20, 0),
    ],
)
def test_local_resistance_is_inversely_as_the_drop_to_the_air(wall, tmp_path, text, air, side):
    facade = map_resistance(wall, write(tmp_path / "t.csv", text), reference=(1, 1), air=air)
    total = wall.total_resistance
    assert facade.side == side
    assert facade.resistances == pytest.approx(total * np.array([[1, 1], [1 / 2, 1 / 4]]))
    assert facade.reduced.value == pytest.approx(total * 4 / (1 + 1 + 2 + 4))


def test_a_thermogram_from_a_gap_in_the_log_needs_its_reference(wall, tmp_path):
    record = copy.copy(wall.record)
    record.known = abs(record.time - 50 * 3600) > 10 * 3600
    gapped, path = replace(wall, record=record), write(tmp_path / "t.csv", "19,19\n19,19")
    with pytest.raises(InputError, match="gap at 50 h"):
        map_resistance(gapped, path, time=50 * 3600, air=20)
    assert map_resistance(gapped, path, time=50 * 3600, air=20, reference=(1, 1)).uniformity == 1


def test_a_heater_in_the_picture_is_left_out(wall, tmp_path):
    facade = map_resistance(
        wall, write(tmp_path / "t.csv", "19,19\n19,45"), reference=(1, 1), air=20
    )
    assert np.isnan(facade.resistances[1, 1])
    assert facade.uniformity == pytest.approx(1)


@pytest.mark.parametrize(
    ("given", "said"),
    [({"air": 19.05}, "too small to resolve"), ({"reference": (3, 1)}, "has 2 rows")],
)
def test_a_reference_that_cannot_serve_is_refused(wall, tmp_path, given, said):
    path = write(tmp_path / "t.csv", "19,19\n18,16\n")
    with pytest.raises(InputError, match=said):
        map_resistance(wall, path, **{"reference": (1, 1), "air": 20} | given)


@pytest.mark.parametrize(
    "text",
    [
        "18,5;18;17,25\r\n16;18,5;18,75\r\n",
        "y/x,1,2,3\n1,１８．５,18,17.25\n2,16,18.5,18.75\n",
        "18.5 18 17.25\n16 18.5 18.75",
        "File,wall.jpg\nEmissivity,0.95\n\nFrame 1,18.5,18,17.25\n,16,18.5,18.75\n",
        ",0,1,2\n0,18.5,18,17.25\n1,16,18.5,18.75\n",
    ],
)
def test_a_camera_s_export_is_read(tmp_path, text):
    assert read_grid_file(write(tmp_path / "t.csv", text)).values.tolist() == GRID


def test_a_workbook_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["North wall"], *GRID]):
            sheet.write_row(number, 1, row)
    assert read_grid_file(tmp_path / "t.xlsx").values.tolist() == GRID


def test_a_word_in_the_grid_is_named(tmp_path):
    with pytest.raises(InputError, match="line 2, column 2"):
        read_grid_file(write(tmp_path / "t.csv", "18,17,18.5\n16,hot,18\n18,18,17\n"))
    with pytest.raises(InputError, match="line 1, column 1"):
        read_grid_file(write(tmp_path / "t.csv", "about 18,17,18.5\n16,17,18\n"))


def test_the_example_gives_its_wall_and_finds_the_lintel(cli):
    columns = ("--inner=T_in", "--outer=T_out", "--air-inner=air_in", "--air-outer=air_out")
    files = ("--wall", EXAMPLE / "wall.yaml", "--thermogram", EXAMPLE / "thermogram.csv")
    flags = ("--reference", "20,8", "--map", "map.csv")
    result = cli("wall", "insitu", EXAMPLE / "five_days.csv", *columns, *files, *flags)
    assert result.code == 0
    for words in ("dropped: in sunshine", "Plain average", "Reduced resistance"):
        assert words in " ".join(result.out.split())
    local, sound = np.loadtxt("map.csv", delimiter=","), 1.902 + 1 / 8 + 1 / 18
    assert (local[19, 7], local[4, 23]) == pytest.approx((sound, sound / 2.6), rel=0.05)


def test_the_example_s_files_are_what_their_script_gives(tmp_path):
    subprocess.run([sys.executable, EXAMPLE / "make_example.py", tmp_path], check=True)
    for name, layout in (
        ("thermogram.csv", {}),
        ("five_days.csv", {"skiprows": 1, "usecols": range(1, 7)}),
    ):
        made, shipped = (
            np.loadtxt(each / name, delimiter=",", **layout) for each in (tmp_path, EXAMPLE)
        )
        assert made == pytest.approx(shipped, abs=0.011)
