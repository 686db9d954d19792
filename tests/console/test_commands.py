"""`run`, `demo` and `replay` with --console, and who is let in."""

import json
import signal
import socket
import ssl
import sys

import psutil
import pytest
import trustme
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from heatbench.console import Access
from heatbench.console.web import operators
from tests.console.conftest import LONG
from tests.served import PATIENCE_S, Served
from tests.support import plate_file, write

posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")


def test_a_run_needs_no_browser_and_a_script_gets_its_result(tmp_path):
    files = plate_file(tmp_path), write(tmp_path / "c.csv", "time,T\n0,20\n20,40\n")
    with Served(tmp_path, "run", *files, "--sim", "--console", "--speed", 50, "--json") as served:
        helpers = psutil.Process(served.process.pid).children(recursive=True)
        assert served.process.wait(PATIENCE_S) == 0
        assert json.loads(served.out)["outcome"] == "completed"
        assert "Traceback" not in served.err
    _, alive = psutil.wait_procs(helpers, timeout=10)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []


@posix
def test_a_private_console_over_tls_waits_for_its_operator(tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "c.pem"
    )
    authority.configure_trust(trust)
    files = plate_file(tmp_path), write(tmp_path / "c.csv", LONG)
    options = "--sim", "--console", "--wait", "--private", "--tls-cert", "c.pem", "--json"
    with Served(tmp_path, "run", *files, *options, verify=trust, start_new_session=True) as served:
        assert served.url.startswith("https://127.0.0.1:")
        assert served.guest.get(served.url).status_code == 200
        for path in ("status", "runs", "runs/c.run", "runs/c.run/download/csv", "description"):
            assert served.guest.get(path).status_code == 401
        with connect(served.live_url, ssl=trust, proxy=None) as stranger:
            stranger.send(json.dumps({"token": "not-the-token"}))
            with pytest.raises(ConnectionClosed, match="4401"):
                stranger.recv(PATIENCE_S)

        status = served.until(lambda it: it["moment"] and it["moment"]["time"] > 0.5)
        assert (status["state"], status["speed"]) == ("idle", 1)
        assert served.api.post("commands/load", json={"cyclogram": "c.csv"}).status_code == 409
        served.command("arm")
        served.command("start")
        with connect(served.live_url, ssl=trust, proxy=None) as viewer:
            viewer.send(json.dumps({"token": served.token}))
            assert json.loads(viewer.recv(PATIENCE_S))["status"]["state"] == "running"
            for process in (leader := psutil.Process(served.process.pid), *leader.children()):
                process.send_signal(signal.SIGINT)  # as a terminal does
            last = [json.loads(frame)["status"] for frame in viewer][-1]
        assert (last["state"], last["first_cause"]["text"]) == ("aborted", "stopped by Ctrl-C")
        assert served.process.wait(PATIENCE_S) == 3
        assert "Traceback" not in served.err


def test_the_demo_shows_the_ring_and_its_run_is_replayed(tmp_path):
    with Served(tmp_path, "demo", "--console", "--speed", 100) as demo:
        demo.until("running")
        specimen = demo.get("description")["map"]
        demo.command("abort")
        assert demo.process.wait(PATIENCE_S) == 3
    lit_by = {
        spot["channel"]: patch["zone"]
        for spot in specimen["spots"]
        for patch in specimen["patches"]
        if patch["start"] <= spot["at"] < patch["end"]
    }
    assert [lit_by[f"T{n}"] for n in range(1, 13)] == 2 * [f"zone{n}" for n in range(1, 7)]

    path = tmp_path / "heatbench-demo" / "two_dips.run"
    with Served(tmp_path, "replay", path, "--console", "--speed", 5) as replay:
        about = replay.get("about")
        assert (about["opens_run"], about["opens_at_speed"]) == ("two_dips.run", 5)
        assert replay.get("runs/two_dips.run")["outcome"] == "aborted"
        assert replay.get("runs/two_dips.run/moment", time=1e9)["state"] == "aborted"
        assert replay.api.post("commands/start").status_code == 409
        replay.process.terminate()
        assert replay.process.wait(PATIENCE_S) == 0


def test_a_console_that_cannot_listen_stops_the_run_before_it_begins(cli, tmp_path):
    run = "run", plate_file(tmp_path), write(tmp_path / "c.csv", LONG), "--sim"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli(*run, "--console", "--port", taken.getsockname()[1])
    assert (result.code, "cannot listen" in result.err) == (2, True)
    for options, says in {
        ("--wait",): "Add --console",
        ("--port", 1): "Add --console",
        ("--console", "--tls-cert", tmp_path / "c.csv"): "not a certificate",
    }.items():
        result = cli(*run, *options)
        assert (result.code, says in result.err) == (2, True)
    assert not list(tmp_path.glob("*.run"))


def test_off_loopback_viewing_needs_the_token_and_only_known_names_are_answered():
    assert not any(Access(host).viewing_needs_token for host in ("127.0.0.1", "::1", "localhost"))
    assert all(Access(host).viewing_needs_token for host in ("0.0.0.0", "::", "192.0.2.1", "pc"))
    hosts = [
        "localhost:80",
        "[::1]:80",
        "192.0.2.1:80",
        "Bench.lab",
        "evil.example",
        "a@localhost",
        "",
    ]
    assert [*map(Access().answers_to, hosts)] == [True, True, False, False, False, False, False]
    shared = Access("0.0.0.0", names=("bench.lab",))
    assert [*map(shared.answers_to, hosts)] == [True, True, True, True, False, False, False]


def test_control_lapses_only_when_its_holder_has_gone(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(operators.time, "monotonic", lambda: now[0])
    control, anna = operators.OperatorControl(), operators.Caller.of("Anna", "key", "::1")
    control.give_to(anna)
    control.count_page(anna.mark, 1)
    now[0] += 3600
    assert control.holder == anna
    control.count_page(anna.mark, -1)
    now[0] += 29
    assert control.holder == anna
    now[0] += 2
    assert control.holder is None


@pytest.mark.parametrize(
    "line",
    [
        "console bench.yaml URL",
        "run bench.yaml c.csv --sim URL",
        "run bench.yaml c.csv --sim --mqtt-rate URL",
        "run bench.yaml c.csv --port=URL",
        "watch --seconds URL",
        "watch URL URL",
        "URL",
    ],
)
def test_a_password_in_a_stray_url_is_not_echoed(cli, tmp_path, line):
    plate_file(tmp_path)
    result = cli(*line.replace("URL", "mqtt://anna:s3cr3t/x@127.0.0.1:1").split())
    assert (result.code, "--mqtt URL" in result.err) == (2, True)
    assert "s3cr3t" not in result.out + result.err
