"""Codes in run files of both formats, and in what is made of them."""

import json
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest
from nptdms import TdmsFile
from pyarrow import parquet

from heatbench.control import TripLatch
from heatbench.files import InputError
from heatbench.messages import catalogue, message
from heatbench.messages.templates import parameters_of
from heatbench.runs import Event, Run, append_event, export_log, format_1
from tests.support import plate_file, write

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def tripped(request, tmp_path):
    return Path(shutil.copy(FIXTURES / f"version_{request.param}" / "tripped.run", tmp_path))


def test_a_stored_run_shows_its_codes(cli, tripped):
    shown = cli("show", tripped, "--json").json
    first = {event["code"]: event["parameters"] for event in reversed(shown["events"])}
    assert "text" not in first
    assert first["wrong_state"] == {"command": "resume", "state": "running"}
    assert first["note"] == {"text": "the run is over", "by": "the script"}
    assert first["auxiliary_switched"] == {"auxiliary": "purge", "state": "on", "by": "the script"}
    assert first["manual_power_set"] == {"zone": "zone1", "power": 0.125, "by": "the script"}
    assert first["channel_alarm"]["condition"]["parameters"]["low"] == 30
    assert first["run_finished"] == {"state": "tripped"}
    assert shown["cause_code"] == "over_temperature"
    assert shown["cause_parameters"] == first["over_temperature"]
    assert first["over_temperature"]["limit"] == 60 < first["over_temperature"]["reading"]


def test_a_stored_trip_is_reported_and_replays_to_the_same_cause(cli, tripped):
    assert cli("report", tripped, "--out", tripped.with_suffix(".html")).code == 0
    assert "over-temperature in zone1" in tripped.with_suffix(".html").read_text("utf-8")
    shown, replayed = (cli(command, tripped, "--json").json for command in ("show", "replay"))
    assert (replayed["outcome"], replayed["cause_code"]) == ("tripped", "over_temperature")
    assert replayed["tripped_at_s"] == shown["tripped_at_s"]


def test_a_command_that_is_refused_gives_a_code(cli, tmp_path):
    cyclogram = write(tmp_path / "c.csv", "time,T\n0,20\n10,30\n")
    arguments = "run", plate_file(tmp_path), cyclogram, "--hardware", "--json"
    assert cli(*arguments).json["code"] == "no_devices"
    TripLatch(arguments[1]).set(message("guardian_died"), tmp_path / "a.run")
    refused = cli(*arguments).json
    assert refused["code"] == "bench_tripped"
    assert refused["parameters"]["cause"]["code"] == "guardian_died"
    missing = cli("show", tmp_path / "none.run", "--json").json
    assert missing["code"] == "bad_input"
    assert missing["parameters"]["place"] == str(tmp_path / "none.run")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("T 1 is open: A now follows its backup, T", "backup_takes_over"),
        ("T 1 is frozen at 31.5 °C: A has no backup now", "backup_failed"),
        (
            "T 1 has parted from T, as if detached, reversed or frozen: A has no backup now",
            "backup_failed",
        ),
    ],
)
def test_a_sensor_failure_of_format_1_has_the_code_of_today_and_names_its_channel(text, code):
    """The calibration leaves that channel out."""
    event = format_1.with_event_code(Event(0.0, "alarm", text, "A"))
    assert (event.code, event.parameters["cause"].parameters["channel"]) == (code, "T 1")


def test_the_texts_stay_as_they_were_stored_and_so_does_the_file(tripped):
    before = tripped.read_bytes()
    with Run(tripped) as run:
        events, commands = list(run.events()), [(time, *it) for time, it in run.commands()]
    assert tripped.read_bytes() == before
    with closing(sqlite3.connect(tripped)) as db:
        assert events == db.execute("SELECT time, kind, text, owner FROM events").fetchall()
        assert commands == [row[:6] for row in db.execute("SELECT * FROM commands")]


def test_a_note_can_be_added_afterwards(tripped):
    append_event(tripped, "note", "charred")
    with Run(tripped) as run:
        assert list(run.events())[-1][1:3] == ("note", "charred")


def test_exports_hold_the_codes(tripped):
    with Run(tripped) as run:
        events = [event.as_json() for event in run.events()]
        for suffix in (".parquet", ".tdms", ".xlsx"):
            export_log(run, tripped.with_suffix(suffix))
    metadata = parquet.read_schema(tripped.with_suffix(".parquet")).metadata
    assert json.loads(metadata[b"events"]) == events
    assert json.loads(TdmsFile.read(tripped.with_suffix(".tdms")).properties["Events"]) == events
    _, *rows = openpyxl.load_workbook(tripped.with_suffix(".xlsx"))["events"].values
    assert [(row[4], json.loads(row[5])) for row in rows] == [
        (event["code"], event["parameters"]) for event in events
    ]


def test_run_show_and_replay_agree_on_a_trip_that_came_as_a_command(cli, tmp_path):
    cyclogram, out = write(tmp_path / "c.csv", "time,T\n0,20\n10,30\n"), tmp_path / "a.run"
    options = "--sim", "--fault", "link-lost@2", "--out", out, "--json"
    ran = cli("run", plate_file(tmp_path), cyclogram, *options).json
    assert ran["events"] == cli("show", out, "--json").json["events"]
    assert "text" not in [event["code"] for event in ran["events"]]
    for result in (ran, cli("replay", out, "--json").json):
        assert result["cause_code"] == "simulated_link_lost"
        assert result["cause_parameters"] == {"zones": ["zone1"]}


@pytest.mark.parametrize("parameters", ["", "[]", '{"a": {}}', "null"])
def test_damaged_parameters_are_called_damage(tmp_path, parameters):
    path = shutil.copy(FIXTURES / "version_2" / "tripped.run", tmp_path)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE events SET parameters = ?", [parameters])
    with pytest.raises(InputError, match="damaged"), Run(path) as run:
        list(run.events())


def test_every_text_of_format_1_gives_its_code_and_all_of_its_parameters():
    samples = {"number": "5", "percent": "5", "quantity": "5 °C", "switch": "on", "quality": "open"}
    samples |= {"signal": "Ctrl-C", "bound": "above 5 °C", "bounds": "below 9 °C"}
    table = tomllib.loads(Path(format_1.__file__).with_suffix(".toml").read_text("utf-8"))
    for section, texts in table.items():
        for template, code in texts.items():
            text = format_1._PLACEHOLDER.sub(lambda hole: samples.get(hole[2], "X"), template)
            found = format_1.recognise(text, section)
            assert found.code == code, text
            assert set(parameters_of(catalogue().templates[code])) <= found.parameters.keys()


@pytest.mark.parametrize(
    ("kind", "text", "code", "parameters"),
    [
        ("abort", "the water is off", "text", {"text": "the water is off"}),
        ("text", "armed", "text", {"text": "armed"}),
        (
            "note",
            "T1 is open (by A (B) @ ::1)",
            "note",
            {"text": "T1 is open", "by": "A (B) @ ::1"},
        ),
        (
            "alarm",
            "after the trip: over-flux: q1 reads 71.5 kW/m², and its limit is 70 kW/m²",
            "over_flux",
            {"zone": None, "channel": "q1", "reading": 71500, "limit": 70000}
            | {"quantity": "heat flux", "after": "trip"},
        ),
    ],
)
def test_format_1_gives_si_numbers_and_leaves_users_text_alone(kind, text, code, parameters):
    event = format_1.with_event_code(Event(0.0, kind, text))
    assert (event.text, event.code, event.parameters) == (text, code, parameters)
