"""The shipped benches, and the product on measured input."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

from heatbench.files.tables import read_table
from heatbench.runs import Run
from tests.support import EXAMPLES, ONE_ZONE, RING, TWO_DIPS, write

KAOWOOL = "kaowool/Black-Insulation_q50_Temp.csv"  # measured by Leventon and De Lannoye, NIST


def test_the_demo_follows_the_two_dips_within_2_5_k_in_all_six_zones(cli):
    result = cli("demo", "--out", "here", "--json")
    assert (result.code, result.json["outcome"], result.json["duration_s"]) == (
        0,
        "completed",
        2000,
    )
    assert Path(result.json["report"]).stat().st_size > 0
    wanted = read_table(TWO_DIPS)
    with Run(result.json["run"]) as run:
        for number in range(1, 7):
            zone, sensor = f"zone{number}", f"T{number}"
            time, columns = run.read(sensor, f"{zone}.power")
            error = columns[sensor] - np.interp(time, wanted.time, wanted.column(zone).values)
            mean = np.convolve(error, np.ones(10))[:20000] / np.minimum(np.arange(1, 20001), 10)
            assert np.abs(mean).max() < 2.5
            judged = (columns[f"{zone}.power"][:20000] > 0) | (mean <= 0)
            assert result.json["zones"][zone]["peak_error_k"] == pytest.approx(
                np.abs(mean[judged]).max()
            )
        time, columns = run.read("q1")
    # The lamps have to give back the flight load: 70 kW/m² at 806 s, and 68 at this gauge's angle.
    assert columns["q1"].max() == pytest.approx(68, rel=0.03)
    assert time[columns["q1"].argmax()] == pytest.approx(806, abs=15)


def test_pid_alone_follows_the_two_dips_on_a_bench_that_is_not_what_its_file_says(cli):
    result = cli(
        "run",
        RING,
        TWO_DIPS,
        "--sim",
        "--mismatch",
        0.15,
        "--seed",
        4,
        "--no-feed-forward",
        "--json",
    )
    assert result.code == 0
    assert max(zone["peak_error_k"] for zone in result.json["zones"].values()) < 2.5


def test_two_dips_csv_is_what_the_flight_load_gives(tmp_path):
    script = [sys.executable, TWO_DIPS.with_name("derive_two_dips.py")]
    text = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    derived, shipped = read_table(write(tmp_path / "derived.csv", text)), read_table(TWO_DIPS)
    for ours, theirs in zip(derived.columns, shipped.columns, strict=True):
        assert ours.values == pytest.approx(theirs.values, abs=0.001)
    assert 200 < shipped.column("zone1").values.max() < 240


@pytest.mark.parametrize(
    "name",
    [
        "one_zone/ramp_and_hold.csv",
        "one_zone/flux_pulse.yaml",
        "thermal_vacuum/cycling.yaml",
        "charring/entry.csv",
    ],
)
def test_an_example_runs_within_tolerance(cli, name):
    cyclogram = EXAMPLES / name
    result = cli("run", cyclogram.with_name("bench.yaml"), cyclogram, "--sim", "--json")
    assert result.code == 0
    assert {zone["verdict"] for zone in result.json["zones"].values()} == {"within tolerance"}


def test_a_measured_log_is_imported_replayed_and_reported(cli, check_data):
    assert cli("import", check_data / KAOWOOL, "--out", "k.run").code == 0
    shown = cli("show", "k.run", "--json").json
    assert shown["duration_s"] == 1200
    assert shown["columns"]["Temperature_x_5-72mm"] == {
        "unit": "K",
        "count": 1201,
        "min": pytest.approx(290, abs=0.2),
        "max": 821,
    }
    assert cli("replay", "k.run", "--json").json["rows"] == 1201
    through = cli("replay", "k.run", "--bench", ONE_ZONE, "--map", "T1=Temperature_x_5-72mm")
    assert through.code == 0
    assert cli("report", "k.run").code == 0


def test_a_measured_history_is_followed_as_a_cyclogram(cli, check_data):
    column = ["--column", "Temperature_x_5-72mm"]
    result = cli("run", ONE_ZONE, check_data / KAOWOOL, *column, "--sim", "--json")
    assert result.code == 0
    assert result.json["zones"]["zone1"]["peak_temperature_c"] == pytest.approx(547.85, abs=1)


def test_every_logger_file_is_imported_and_reported(cli, check_data):
    paths = sorted((check_data / "logger-files").iterdir())
    assert len(paths) >= 5
    for path in paths:
        shown = cli("show", path, "--json").json
        assert any(column["count"] for column in shown["columns"].values())
        stored = cli("import", path, "--json").json["run"]
        assert cli("show", stored, "--json").json["columns"] == shown["columns"]
        assert cli("replay", stored).code == cli("report", stored).code == 0


def test_the_full_demo_gives_back_the_twin_s_conductivity_and_links_its_reports(cli, tmp_path):
    result = cli("demo", "--full", "--out", "мой показ", "--json")
    assert (result.code, result.json["outcome"]) == (0, "completed")
    assert {zone["verdict"] for zone in result.json["zones"].values()} == {"within tolerance"}
    assert result.json["conductivity"]["k"] == pytest.approx([6.7, 7.8, 8.9], rel=0.02)
    index = tmp_path / result.json["report"]
    links = re.findall(r'<a href="([^"]+)"', index.read_text(encoding="utf-8"))
    assert [(index.parent / unquote(link)).is_file() for link in links] == [True] * 4
