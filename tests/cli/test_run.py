import subprocess
import sys

import pytest

from heatbench.runs import Run
from tests.support import HEATBENCH, ONE_ZONE, plate_file


def test_a_run_prints_its_result_and_stores_what_it_was_made_from(cli, simulate, tmp_path):
    result = simulate("--command", "note =all is well@12")
    assert result.code == 0
    summary = result.json
    assert [summary[key] for key in ("outcome", "cause", "tripped_at_s")] == [
        "completed",
        None,
        None,
    ]
    assert summary["duration_s"] == 60
    assert 0 < summary["zones"]["zone1"]["rms_error_k"] < summary["zones"]["zone1"]["peak_error_k"]
    with Run("a.run") as run:
        assert run.header.attachments["bench"].text == (tmp_path / "bench.yaml").read_text()
        assert run.header.attachments["cyclogram"].text == (tmp_path / "cycle.csv").read_text()
        assert [(time, it.name) for time, it in run.commands()] == [
            (0, "launch"),
            (12, "note"),
        ]
    shown = cli("show", "a.run", "--json").json
    assert shown["zones"] == summary["zones"]
    assert (shown["outcome"], shown["duration_s"]) == ("completed", 62)
    assert shown["columns"]["T1"] == {
        "unit": "degC",
        "count": 621,
        "min": pytest.approx(20, abs=0.5),
        "max": pytest.approx(80, abs=1.5),
    }
    assert shown["columns"]["T1.raw"]["unit"] == "mV"


def test_a_run_does_not_set_out_from_a_wild_sample(simulate):
    result = simulate(
        "--fault", "spike:zone1@0", cyclogram="segments: [{ramp: {to: 50, time: 30}}]"
    )
    assert result.code == 0
    assert result.json["zones"]["zone1"]["peak_error_k"] < 2.5


def test_what_was_set_for_after_the_end_is_told(simulate):
    warnings = simulate("--fault", "spike:zone1@999", "--command", "hold@999").json["warnings"]
    assert warnings == ["the run ended before hold at 999 s", "the run ended before spike:T1@999"]


def test_one_seed_gives_one_run(simulate):
    runs = [simulate("--mismatch", 0.15, "--seed", s, out=f"{n}.run") for n, s in enumerate("112")]
    assert runs[0].json["zones"] == runs[1].json["zones"] != runs[2].json["zones"]


@pytest.mark.parametrize(
    ("more", "cyclogram", "code", "outcome"),
    [
        ([], "time,T\n0,20\n5,200\n", 1, "completed"),
        ([], "time,P [%]\n0,100\n100,100\n", 3, "tripped"),
        (["--command", "abort@5"], "time,T\n0,20\n60,80\n", 3, "aborted"),
    ],
)
def test_exit_codes(cli, simulate, more, cyclogram, code, outcome):
    result = simulate(*more, cyclogram=cyclogram)
    assert (result.code, result.json["outcome"]) == (code, outcome)
    assert f"Outcome    {outcome}" in cli("show", "a.run").out


def test_the_cause_of_a_trip_is_printed_with_its_code(cli, simulate):
    result = simulate(cyclogram="time,P [%]\n0,100\n100,100\n")
    cause = f"{result.json['cause']} [over_temperature]\n"
    assert cause in result.err
    assert cause in cli("show", "a.run").out


@pytest.mark.parametrize(
    ("more", "cyclogram", "message"),
    [
        ([], "time,T\n0,20\n9,30\n5,40\n", "line 4"),
        ([], "time,T\n0,20\n9,500\n", "above the limit"),
        (["--speed", "0"], "time,T\n0,20\n9,30\n", "--speed"),
        (["--mismatch", "nan"], "time,T\n0,20\n9,30\n", "mismatch"),
        (["--command", "hold"], "time,T\n0,20\n9,30\n", "COMMAND@SECONDS"),
    ],
)
def test_bad_input_touches_nothing(simulate, tmp_path, more, cyclogram, message):
    result = simulate(*more, cyclogram=cyclogram)
    assert result.code == 2
    assert message in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bench.yaml", "cycle.csv"]


def test_a_run_file_is_never_overwritten(cli, simulate, tmp_path):
    simulate()
    simulate(out="b.run")
    before = (tmp_path / "a.run").read_bytes()
    assert simulate().code == 2
    assert cli("import", "cycle.csv", "--out", "a.run").code == 2
    assert cli("report", "b.run", "--out", "a.run", "--overwrite").code == 2
    assert (tmp_path / "a.run").read_bytes() == before


def test_a_run_must_say_where_and_a_simulation_needs_a_specimen(cli, tmp_path):
    cyclogram = ONE_ZONE.with_name("ramp_and_hold.csv")
    assert "--sim" in cli("run", ONE_ZONE, cyclogram).err
    bare = plate_file(tmp_path, {"specimen": None})
    assert "no 'specimen'" in cli("run", bare, cyclogram, "--sim").err


def test_init_copies_examples_that_check_and_never_replaces_them(cli, tmp_path):
    assert cli("init", "мой стенд").code == 0
    folder = tmp_path / "мой стенд" / "thermal_vacuum"
    checked = cli("check", folder / "bench.yaml", folder / "cycling.yaml", "--json").json
    assert checked["setpoints"]["left"] == {"temperature": [-60, 100]}
    assert "-60 °C" in cli("check", folder / "bench.yaml", folder / "cycling.yaml").out
    (folder / "bench.yaml").write_text("mine")
    assert cli("init", "мой стенд").code == 2
    assert (folder / "bench.yaml").read_text() == "mine"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *HEATBENCH[1:], "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "numba", "scipy", "pyarrow", "plotly"}
