"""The HTTP and WebSocket API of a console that stays up between runs."""

import io
import json
import re
import zipfile

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from heatbench.runs import Run
from tests.console.conftest import LONG, MARKUP
from tests.daq.harnesses.base import eventually
from tests.served import stalled_viewer
from tests.support import write

ANNA = "Anna @ 127.0.0.1"


def start(station):
    assert station.command("arm")["state"] == "armed"
    assert station.command("start")["state"] == "running"
    return station.get("status")["run"]


def abort(station):
    station.command("abort")
    return station.until(lambda status: status["state"] == "aborted" and not status["is_recording"])


def journal(station):
    text = (station.folder / "runs" / "heatbench-console.log").read_text("utf-8")
    return [json.loads(line) for line in text.split("\n")[:-1]]


def test_every_command_needs_the_token(station):
    paths = station.guest.get(f"{station.url}openapi.json").json()["paths"]
    posts = [path.removeprefix("/api/") for path, methods in paths.items() if "post" in methods]
    names = [
        "arm",
        "start",
        "hold",
        "resume",
        "abort",
        "reset",
        "manual",
        "auto",
        "switch",
        "ack",
        "note",
        "load",
    ]
    assert {f"commands/{name}" for name in names} < set(posts)
    for client in (station.guest, station.client(token="not-the-token")):
        for path in [*posts, "commands/unheard-of"]:
            assert client.post(path).status_code == 401, path
    assert station.guest.post("commands/arm", params={"token": station.token}).status_code == 401
    assert station.guest.get("status").json()["state"] == "idle"
    assert station.api.post("commands/unheard-of").status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "127.0.0.1.evil.example:80"},
        {"Origin": "http://evil.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_site_gets_nothing_even_with_the_token(standing, headers):
    assert standing.api.get("status", headers=headers).status_code == 403
    assert (
        standing.api.post("commands/note", json={"text": "x"}, headers=headers).status_code == 403
    )
    if "Origin" in headers:
        with pytest.raises(InvalidStatus, match="403"):
            connect(standing.live_url, origin=headers["Origin"], proxy=None)


def test_one_operator_has_control_and_anybody_signed_in_may_abort(cli, station):
    boris = station.client("Борис")
    name = start(station)
    refused = boris.post("commands/hold")
    assert (refused.status_code, refused.json()["detail"]) == (409, "cannot hold: Anna has control")
    assert boris.post("commands/take-control").status_code == 409
    assert boris.post("commands/release-control").status_code == 409
    assert station.command("hold")["state"] == "held"
    assert station.api.post("commands/hold").json()["detail"] == "cannot hold: the run is held"
    assert boris.post("commands/abort").is_success
    status = station.until("aborted")
    assert status["first_cause"]["text"] == "aborted by Борис @ 127.0.0.1"
    assert status["operator"]["name"] == "Anna"

    with Run(station.folder / "runs" / name) as run:
        given = [(it.name, it.by) for _, it in run.commands() if it.by != "the console"]
    assert given == [
        *((each, ANNA) for each in ("arm", "start", "hold", "hold")),
        ("abort", "Борис @ 127.0.0.1"),
    ]
    eventually(lambda: journal(station)[-1]["command"] == "abort")
    refusal = ("Борис @ 127.0.0.1", "hold", "cannot hold: Anna has control")
    assert refusal in [(it["by"], it["command"], it["result"]) for it in journal(station)]
    assert (
        cli("replay", station.folder / "runs" / name, "--json").json["max_output_difference"] == 0
    )

    assert boris.post("commands/take-control", json={"force": True}).is_success
    assert station.api.post("commands/reset").status_code == 409


def test_starting_takes_two_actions(station):
    assert station.api.post("commands/start").json()["detail"] == "cannot start: the run is idle"
    station.command("arm")
    status = station.until(lambda it: it["moment"]["time"] > 2)
    assert (status["state"], status["moment"]["contactor_is_closed"]) == ("armed", False)
    assert station.api.post("commands/load", json={"cyclogram": "steep.csv"}).status_code == 409
    assert abort(station)["needs_reset"] is False


def test_the_purge_and_the_notes_pass_into_a_run_and_out_of_it(station):
    station.command("switch", auxiliary="purge", on=True)
    station.command("note", text="before")
    name = start(station)
    station.command("note", text="meanwhile")
    ended_at = abort(station)["moment"]["time"]
    station.command("note", text="after")
    idle = station.until(lambda it: it["moment"]["state"] == "idle" and it["moment"]["time"] > 0.2)
    assert idle["moment"]["auxiliaries"] == {"purge": True}, ended_at
    with Run(station.folder / "runs" / name) as run:
        notes = [event.text for event in run.events() if event.kind == "note"]
        assert run.read("purge").columns["purge"].all()
    assert notes == [f"{text} (by {ANNA})" for text in ("before", "meanwhile", "after")]


def test_a_trip_stands_until_it_is_reset_and_its_alarm_until_it_is_acknowledged(station):
    start(station)
    too_much = station.api.post("commands/manual", json={"zone": "zone1", "power_percent": 101})
    assert "must be from 0 to 100 %" in too_much.json()["detail"]
    station.command("manual", zone="zone1", power_percent=100)
    status = station.until(lambda it: it["needs_reset"] and it["moment"]["state"] == "idle")
    assert status["state"] == "tripped"
    assert status["first_cause"]["text"].startswith("over-temperature in zone1: T1 reads")
    assert "has not been reset" in station.api.post("commands/arm").json()["detail"]
    station.command("reset")
    status = station.until(lambda it: it["state"] == "idle" and not it["obstacles"])
    assert [(it["name"], it["is_acknowledged"]) for it in status["alarms"]] == [("the trip", False)]
    station.command("ack")
    assert station.get("status")["alarms"] == []


@pytest.mark.parametrize(
    ("name", "body", "says"),
    [
        ("manual", {"zone": "zone1", "power": 5}, "body.power"),
        ("manual", {"zone": "zone1", "power_percent": "NaN"}, "finite"),
        ("note", {"text": ""}, "body.text"),
        ("switch", {"auxiliary": "fan", "on": True}, "there is no auxiliary 'fan'"),
        ("load", {"cyclogram": "../long.csv"}, "there is no file"),
    ],
)
def test_a_bad_command_names_its_fault(station, name, body, says):
    response = station.api.post(f"commands/{name}", json=body)
    assert response.is_client_error
    assert says in response.json()["detail"]


def test_what_is_typed_into_curl_is_understood_or_explained(station):
    named = station.api.post("sign-in", headers={"X-Operator": "Борис".encode()})
    assert named.json()["name"] == "Борис"
    as_a_form = {"Content-Type": "application/x-www-form-urlencoded"}
    refused = station.api.post("commands/note", content='{"text": "x"}', headers=as_a_form)
    assert "Content-Type: application/json" in refused.json()["detail"]


def test_a_late_viewer_gets_all_that_went_before_and_a_stalled_one_holds_nobody_up(station):
    name = start(station)
    with stalled_viewer(station.url):
        station.until(lambda status: status["moment"]["programme_time"] > 25)
        with connect(station.live_url, proxy=None) as viewer:
            first, second = json.loads(viewer.recv(60)), json.loads(viewer.recv(60))
    kinds = [event["kind"] for event in first["events"]]
    assert (first["events_from"], kinds) == (0, ["arm", "start"])
    assert (second["events_from"], second["events"]) == (2, [])

    def whole_ramp():
        trend = station.get(f"runs/{name}/trend", series="zone1.setpoint")
        return trend if trend["series"]["zone1.setpoint"][-1] == 60 else None

    trend, started_at = eventually(whole_ramp), first["events"][1]["time"]
    assert trend["time"][0] == 0
    for time, setpoint in zip(trend["time"], trend["series"]["zone1.setpoint"], strict=True):
        due = None if time < started_at else min(20 + 2 * (time - started_at), 60)
        assert setpoint == pytest.approx(due, abs=1e-3)


def test_the_run_goes_on_when_the_web_server_dies_and_the_server_comes_back(station):
    name = start(station)
    server = station.web_server
    before = station.get("status")["moment"]["time"]
    server.kill()
    server.wait(60)
    status = station.client().get("status").json()
    assert (status["state"], status["run"]) == ("running", name)
    assert status["moment"]["time"] > before
    assert [event["kind"] for event in station.get("events")] == ["arm", "start"]
    assert station.command("hold")["state"] == "held"


def test_an_upload_is_checked_and_replaces_nothing(station):
    def upload(name, content):
        return station.api.post("cyclograms", params={"name": name}, content=content)

    russian = "Время, с;Т, °C\r\n0;20\r\n1,5;110\r\n20;110\r\n".encode("cp1251")
    assert upload("цикл.csv", russian).json() == "цикл.csv"
    assert upload("цикл.csv", russian).json() == "цикл.csv"
    assert upload("цикл.csv", LONG).json() == "цикл-2.csv"
    assert upload("long.csv", "time,T\n0,20\n9,500\n").json() == "long-2.csv"
    assert {"long.csv", "steep.csv", "цикл.csv"} < set(station.get("cyclograms"))

    refused = station.api.post("commands/load", json={"cyclogram": "long-2.csv"}).json()["detail"]
    assert re.match(r"cyclograms.long-2.csv.*above the limit", refused)
    eventually(lambda: "above the limit" in journal(station)[-1]["result"])
    assert station.get("description")["cyclogram"] == "long.csv"
    station.command("load", cyclogram="цикл.csv")
    plan = station.get("description")["plan"]
    assert (plan["time"], plan["series"]) == ([0, 1.5, 20], {"zone1.setpoint": [20, 110, 110]})
    assert "lamps too weak" in station.get("check")["warnings"][0]

    upload("both.yaml", "segments: [{table: цикл.csv}]".encode())
    stale = station.api.post("commands/load", json={"cyclogram": "both.yaml"})
    assert "has also been uploaded as цикл-2.csv" in stale.json()["detail"]
    assert upload("цикл.csv", "time,T\n0,20\n9,30\n").json() == "цикл-3.csv"
    upload("second.yaml", "segments: [{table: цикл-2.csv}]".encode())
    stale = station.api.post("commands/load", json={"cyclogram": "second.yaml"})
    assert "has also been uploaded as цикл-3.csv" in stale.json()["detail"]

    for name in ("../x.csv", "..\\x.csv", "/x.csv", ".x.csv", "x.exe", "x\0.csv", "c:x.csv", ""):
        assert upload(name, LONG).status_code == 422, name
    assert upload("large.csv", b"0" * 20_000_001).status_code == 413
    assert upload("large.csv", (b"0" * 1_000_000 for _ in range(21))).status_code == 413
    assert station.api.post("commands/note", json={"text": "x" * 40_000}).status_code == 413
    assert not list(station.folder.rglob("large.csv")) + list(station.folder.rglob("x.csv"))


def test_no_request_reaches_a_file_outside_the_runs_folder(cli, station):
    folder = station.folder
    cli("import", write(folder / "secret.txt", LONG), "--out", folder / "outside.run")
    (folder / "runs" / "cyclograms").mkdir(parents=True, exist_ok=True)
    (folder / "runs" / "link.run").symlink_to(folder / "outside.run")
    (folder / "runs" / "cyclograms" / "link.csv").symlink_to(folder / "secret.txt")
    assert "link.run" not in [run["name"] for run in station.get("runs")]
    for name in ("link.run", "..%2Foutside.run", "%2E%2E%5Coutside.run", "%00", "cyclograms"):
        for rest in ("", "/trend?series=T", "/moment?time=0", "/download/csv"):
            assert station.api.get(f"runs/{name}{rest}").status_code == 404, (name, rest)
    for name in ("..%2Faccess.py", "%2E%2E", "..%5Caccess.py"):
        assert station.api.get(f"{station.url}page/{name}").status_code == 404
    for table in ("../../secret.txt", str(folder / "secret.txt"), "link.csv"):
        segments = json.dumps(
            {"segments": [{"repeat": {"times": 1, "segments": [{"table": table}]}}]}
        )
        name = station.api.post("cyclograms", params={"name": "t.yaml"}, content=segments).json()
        response = station.api.post("commands/load", json={"cyclogram": name})
        assert "there is no uploaded table" in response.json()["detail"]


def test_names_and_notes_stay_text_in_what_is_downloaded(station):
    name = start(station)
    station.command("note", text=f"=1+1 {MARKUP}")
    abort(station)
    report = station.api.get(f"runs/{name}/download/report")
    assert report.headers["content-disposition"].startswith("attachment")
    assert "=1+1 &lt;img src=x" in report.text
    assert MARKUP not in report.text
    with zipfile.ZipFile(io.BytesIO(station.api.get(f"runs/{name}/download/xlsx").content)) as book:
        sheets = b"".join(book.read(each) for each in book.namelist())
    assert b"=1+1" in sheets
    assert b"<f>" not in sheets
    assert station.token not in report.text
    assert station.token.encode() not in (station.folder / "runs" / name).read_bytes()


def test_refusals_obstacles_warnings_and_events_have_codes(station):
    def refusal(response):
        return response.status_code, response.json()["code"], response.json()["parameters"]

    wrong_state = {"state": "idle", "command": "hold"}
    assert refusal(station.api.post("commands/hold")) == (409, "wrong_state", wrong_state)
    assert refusal(station.guest.post("commands/hold")) == (401, "token_needed", {})
    assert refusal(station.api.get("runs/no.run")) == (404, "unknown_file", {"file": "no.run"})
    assert refusal(station.api.post("commands/manual", json={}))[:2] == (422, "bad_input")
    station.command("load", cyclogram="steep.csv")
    station.until(lambda _: station.get("description")["cyclogram"] == "steep.csv")
    check = station.get("check")
    assert len(check["warning_codes"]) == len(check["warnings"])
    assert "lamps_too_weak" in [each["code"] for each in check["warning_codes"]]
    station.command("arm")
    station.command("start")
    unknown = station.api.post("commands/auto", json={"zone": "z"})
    assert refusal(unknown) == (409, "unknown_zone", {"zone": "z", "command": "auto"})
    station.command("abort")
    status = station.until(lambda it: it["state"] == "aborted" and not it["is_recording"])
    assert status["first_cause"]["code"] == "aborted"
    stored = station.get(f"runs/{status['run']}")
    assert stored["cause_code"] == "aborted"
    assert "text" not in [event["code"] for event in (*stored["events"], *station.get("events"))]
