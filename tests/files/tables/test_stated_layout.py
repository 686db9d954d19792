"""The options that state a layout, the refusals that offer them, and the layout file."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heatbench.files import InputError
from heatbench.files.tables import TableOptions, load_layout, save_layout
from tests.files.tables.test_workbooks import workbook

ODD = [
    ["Rig", 7, 7],
    ["x", "T", "q"],
    [9, 9, 9],
    ["min", "K", "furlong"],
    [1, 1, 1],
    [0, 300, 5],
    [99, 99, 99],
    [1, "Hi", 6],
    [2, 320, 7],
    [0, 0, 0],
]
ODD_TEXT = "".join("~".join(map(str, row)) + "\n" for row in ODD) + "\n"
STATED = {"names_row": 2, "units_row": 4, "first_row": 6, "skip_rows": "7", "time_column": "x"}
STATED |= {"separator": "~", "missing": ("Hi",), "column_units": {"q": "kW/m2"}}


@pytest.mark.parametrize("last_row", [9, -2])
@pytest.mark.parametrize("content", [ODD_TEXT, workbook(ODD)], ids=["text", "workbook"])
def test_a_layout_that_cannot_be_guessed(read, content, last_row):
    table = read(content, last_row=last_row, **STATED)
    assert table.time.tolist() == [0, 60, 120]
    assert [(each.name, each.unit_text) for each in table.columns] == [("T", "K"), ("q", "kW/m2")]
    assert_array_equal(table.column("T").values, [300, np.nan, 320])


@pytest.mark.parametrize("text", ["5\n6\n7\n", "T\n5\n6\n7\n", "T,b\n5,1\n6,1\n7,1\n"])
def test_a_sample_period_replaces_the_time(read, text):
    table = read(text, sample_period=0.1)
    assert (table.time.tolist(), table.columns[0].values.tolist()) == ([0, 0.1, 0.2], [5, 6, 7])


def test_data_far_below_the_rows_that_are_searched(read):
    text = "time,T\n" + "setting\n" * 3000 + "0,1\n1,2\n"
    assert read(text, names_row=1, first_row=3002).column("T").values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Unit:,°F\nTime,a,b\n0,1,2\n1,1,2\n", [0, 1]),
        ("Heat at 10 °C/min\nTime,a\n0,1\n0.01,1\n", [0, 0.6]),
        ("time,a\n0,1\n1,1\ntime,b\n0,2\n", [0, 1]),
        ("time,a,b\n0,1,2\n1,1,2\nResults\nx,y\n5,1\n6,1\n7,1\n", [0, 1]),
        ("time,a\n0,1\n,1\n2,1\n", [0, 2]),
        ("time,a\n0,1\n-1,1\n2,1\n", [0, 2]),
        ("time,a\n0,1\n1,1\n" + "2,1\n" * 2000 + "\0" * 50 + ",1\n", [0, 1] + [2] * 2000),
        ("time,a\n0,1\n1,Hi\n2,1\n", [0, 1, 2]),
        ("time a b\n0 1 2\n1 1\n2 1 2\n", [0, 2]),
        ("time a b\nmin K\n0 1 2\n1 1 2\n", [0, 60]),
        ("time,a\n0:00,1\n1:30,1\n", [0, 90]),
        ("time,a\n24/03/25 23:59,1\n24/03/26 00:01,1\n", [0, 120]),
        ("t,a,t\n0,1,0\n900,1,1800\n", [0, 900]),
        ('time,a\n0,1\n"1,1\n2,1\n3,1\n', [0, 2, 3]),
    ],
    ids=lambda each: repr(each)[:40],
)
def test_the_first_option_that_a_refusal_offers_reads_the_file(read, refusal, text, times):
    message = refusal(text)
    assert not re.search("delete|remove|empty it", message, re.IGNORECASE)
    assert re.search(r"\n> +\d+: ", message)
    name, value = re.search(r"`(\w+)=(.*?)`", message).groups()
    assert read(text, **{name: ast.literal_eval(value)}).time.tolist() == times


def test_a_refusal_shows_the_rows(refusal):
    rows = [["time", "a"], [0, 1.234], [1, "x"], [2, 3]]
    assert refusal(workbook(rows)).endswith("2: 0 | 1.234\n>    3: 1 | x\n     4: 2 | 3")
    assert "\n>    2: 0 → 1 [2J" in refusal("a\tb\n0\t1\x1b[2J\n")


def test_a_row_counter_is_not_taken_for_the_time(read, refusal):
    text = "1,0.0,20\n2,0.5,21\n3,1.0,23\n"
    assert "column 1, which counts the rows, or column 2" in refusal(text)
    assert read(text, time_column="2").time.tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    "options",
    [
        {"names_row": -1},
        {"names_row": 3, "first_row": 3},
        {"names_row": 3, "units_row": 3},
        {"first_row": 5, "last_row": 4},
        {"last_row": 0},
        {"skip_rows": "5-3"},
        {"separator": "ab"},
        {"missing": "Hi"},
        {"sample_period": 0},
        {"sample_period": 1, "time_column": "t"},
    ],
)
def test_options_that_contradict_themselves(options):
    with pytest.raises(InputError, match="is not"):
        TableOptions(**options)


def test_options_that_do_not_fit_the_file(refusal):
    text = "\ntime,T1\n0,1\n"
    assert "row 1 is empty" in refusal(text, names_row=1)
    assert "no rows of data" in refusal(text, first_row=9)
    assert "Did you mean 'T1'" in refusal(text, column_units={"T11": "K"})


def test_a_saved_layout_reads_back(tmp_path):
    options = TableOptions(last_row=-2, decimal=",", **STATED)
    save_layout(options, tmp_path / "a.yaml")
    assert load_layout(tmp_path / "a.yaml") == options
    (tmp_path / "b.yaml").write_text("first_row: 2\nskip_rows: soon\n")
    with pytest.raises(InputError, match=r"b\.yaml.*'soon' is not a list of rows"):
        load_layout(tmp_path / "b.yaml")


def test_a_layout_is_saved_once_and_used_by_other_commands(cli):
    Path("a.txt").write_text(ODD_TEXT)
    flags = ["--separator", "~", "--names-row", 2, "--first-row", 6, "--last-row", -2]
    flags += [
        "--skip-rows",
        7,
        "--missing",
        "Hi",
        "--column-unit",
        "*=K",
        "--sample-period",
        "2min",
    ]
    assert cli("show", "a.txt", *flags, "--save-layout", "rig.yaml").code == 0
    assert cli("import", "a.txt", "--layout", "rig.yaml", "--json").json["duration_s"] == 240
    shown = cli(
        "show",
        "a.txt",
        "--layout",
        "rig.yaml",
        "--time-column",
        "x",
        "--column-unit",
        "x=h",
        "--json",
    ).json
    assert (shown["duration_s"], shown["columns"]["T"]["unit"]) == (7200, "K")
    assert cli("show", "a.txt", *flags, "--save-layout", "rig.yaml").code == 2


@pytest.mark.parametrize("layout", ["rig.yaml", "{sample_period: 2 s, column_units: {T1: K}}"])
def test_a_study_names_the_layout_of_its_log(cli, layout):
    Path("rig.yaml").write_text("sample_period: 2 s\ncolumn_units: {T1: K}\n")
    # The face of a thick body under a constant flux: 2 q √(t / (π k ρ c)), with k = 2 W/(m K).
    rises = 2 * 10_000 * np.sqrt(2 * np.arange(40) / (np.pi * 2 * 2e6))
    noise = np.random.default_rng(0).normal(0, 0.05, 40)
    Path("log.csv").write_text("T1\n" + "".join(f"{293.15 + each}\n" for each in rises + noise))
    Path("study.yaml").write_text(
        f"log: log.csv\nlayout: {layout}\ninitial_temperature: 20\n"
        "body: {shape: slab, layers: [{thickness: 40 mm, density: 2000, specific_heat: 1000,"
        " conductivity: {find: scalar}}]}\n"
        "front: {incident_flux: 10000, absorptivity: 1, emissivity: 0, convection: 0}\n"
        "sensors: {T1: {depth: 0}}\n"
    )
    result = cli("identify", "study.yaml", "--json")
    assert result.json["conductivity"]["k"][0] == pytest.approx(2, rel=0.02)
