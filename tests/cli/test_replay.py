import sqlite3
from contextlib import closing

import numpy as np
import pytest

from heatbench.runs import Run
from tests.support import PLATE, plate_file, write

SCRIPT = ["hold@10", "resume@15", "manual zone1 30 %@20", "auto zone1@24", "resume@25"]
SEGMENTS = """
holdback: {band: 3 K, direction: below, limit: 60}
segments:
  - ramp: {to: 150, rate: 3 K/s}
  - ramp: {to: 5 kW/m2, time: 10}
  - step: 0 %
  - wait_until: {below: 150, limit: 300}
"""


def test_a_replay_is_bit_identical_and_needs_no_other_file(cli, simulate, tmp_path):
    commands = [part for text in SCRIPT for part in ("--command", text)]
    ran = simulate("--mismatch", 0.15, *commands, cyclogram=SEGMENTS).json
    (tmp_path / "bench.yaml").unlink()
    (tmp_path / "cycle.yaml").unlink()
    result = cli("replay", "a.run", "--json")
    assert (result.code, result.json["max_output_difference"]) == (0, 0)
    assert result.json["outputs_compared"] == 3 * cli("show", "a.run", "--json").json["rows"]
    for key in ("outcome", "duration_s", "held_s", "holdback_s"):
        assert result.json[key] == ran[key]
    assert "bit-identical" in cli("replay", "a.run").out


def test_a_replay_notices_one_changed_reading(cli, simulate):
    simulate()
    with Run("a.run") as run:
        names = ["time", *(series.name for series in run.header.series if not series.labels)]
    with closing(sqlite3.connect("a.run")) as db, db:
        query = "SELECT first_row, numbers FROM blocks WHERE first_row <= 200 ORDER BY 1 DESC"
        first, blob = db.execute(query).fetchone()
        numbers = np.frombuffer(blob).reshape(-1, len(names)).copy()
        numbers[200 - first, names.index("T1.raw")] += 1e-9
        db.execute("UPDATE blocks SET numbers = ? WHERE first_row = ?", (numbers.tobytes(), first))
    result = cli("replay", "a.run", "--json")
    assert (result.code, result.json["first_difference_at_s"]) == (1, 20)


@pytest.mark.parametrize(
    ("is_old", "change_percent", "code"), [(False, 1e-12, 1), (True, 1e-12, 0), (True, 1e-7, 1)]
)
def test_only_another_version_may_differ_by_rounding(cli, simulate, is_old, change_percent, code):
    simulate()
    with Run("a.run") as run:
        names = ["time", *(series.name for series in run.header.series if not series.labels)]
    with closing(sqlite3.connect("a.run")) as db, db:
        (blob,) = db.execute("SELECT numbers FROM blocks WHERE first_row = 0").fetchone()
        numbers = np.frombuffer(blob).reshape(-1, len(names)).copy()
        numbers[-1, names.index("zone1.power")] += change_percent
        db.execute("UPDATE blocks SET numbers = ? WHERE first_row = 0", [numbers.tobytes()])
        if is_old:
            db.execute("REPLACE INTO meta VALUES ('software', ?)", ['"heatbench 0.1.1"'])
    result = cli("replay", "a.run")
    assert (result.code, "equal up to rounding" in result.out) == (code, code == 0)


def test_a_trip_replays_as_that_trip(cli, simulate):
    ran = simulate(cyclogram="time,P [%]\n0,100\n100,100\n").json
    result = cli("replay", "a.run", "--json")
    assert (result.code, result.json["max_output_difference"]) == (3, 0)
    assert (result.json["tripped_at_s"], result.json["cause"]) == (
        ran["tripped_at_s"],
        ran["cause"],
    )


def test_another_bench_shows_what_it_would_have_done(cli, simulate, tmp_path):
    simulate()
    stiffer = plate_file(tmp_path, {"zones.zone1.gains.kp": 0.2}, "stiffer.yaml")
    result = cli("replay", "a.run", "--bench", stiffer, "--json")
    assert (result.code, result.json["outcome"]) == (0, "completed")
    assert result.json["max_output_difference"] > 0.05
    assert (tmp_path / result.json["report"]).exists()
    tighter = plate_file(tmp_path, {"limits.temperature": 50}, "tighter.yaml")
    tripped = cli("replay", "a.run", "--bench", tighter, "--json").json
    assert tripped["outcome"] == "tripped"
    assert tripped["tripped_at_s"] == pytest.approx(30.2, abs=0.5)  # the ramp passes 50 °C at 30 s


def test_a_bench_with_other_zones_is_refused(cli, simulate, tmp_path):
    simulate()
    changes = {"zones": {"top": PLATE["zones"]["zone1"]}, "specimen": None}
    result = cli("replay", "a.run", "--bench", plate_file(tmp_path, changes))
    assert result.code == 2
    assert "zone1, not top" in result.err


@pytest.mark.parametrize(("mismatch", "least", "most"), [(0, 0.08, 0.25), (0.15, 0.5, 15)])
def test_the_twin_meets_the_measurement_as_far_as_the_bench_file_is_true(
    cli, simulate, mismatch, least, most
):
    simulate("--mismatch", mismatch, "--seed", 3)
    difference = cli("replay", "a.run", "--twin", "--json").json["twin"]["T1"]["rms_difference"]
    assert least < difference < most  # 0.1 K of noise, in each reading and in the twin's start


def test_an_imported_log_replays_alone_and_through_a_bench(cli, tmp_path):
    rows = [f"{t};{293.15 + 2 * t:.2f};25".replace(".", ",") for t in range(100)]
    write(tmp_path / "log.csv", "\n".join(["Время, с;ТП 1, К;Нагрев, %", *rows]))
    assert cli("import", "log.csv", "--out", "log.run").code == 0
    played = cli("replay", "log.run", "--json").json
    assert (played["outcome"], played["rows"], played["outputs_compared"]) == ("completed", 100, 0)
    bench = plate_file(tmp_path, {"limits.temperature": 121})
    assert "--map T1=COLUMN" in cli("replay", "log.run", "--bench", bench).err
    mapped = ["--map", "T1=ТП 1", "--map", "zone1=Нагрев", "--twin", "--json"]
    result = cli("replay", "log.run", "--bench", bench, *mapped).json
    assert (result["outcome"], result["tripped_at_s"]) == ("tripped", 52)
    assert result["max_output_difference"] == 0.25
    modelled = 500 * (1 - np.exp(-np.arange(100) / 200))
    expected = np.abs(modelled - 2 * np.arange(100)).max()
    assert result["twin"]["T1"]["peak_difference"] == pytest.approx(expected, abs=1.5)


def test_imported_millivolts_go_through_the_bench_s_calibration(cli, tmp_path):
    write(tmp_path / "log.csv", "time,T1 [mV]\n" + "".join(f"{t},3.096\n" for t in range(9)))
    for limit, outcome in ((100.1, "completed"), (99.9, "aborted")):
        bench = plate_file(tmp_path, {"limits.temperature": limit})
        assert cli("replay", "log.csv", "--bench", bench, "--json").json["outcome"] == outcome
