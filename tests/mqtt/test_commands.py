"""`run --mqtt` and `watch`, from the command line."""

import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from rich.console import Console

from heatbench.cli.live.benches import BenchesBoard
from heatbench.console.mqtt import Telemetry, Watch
from heatbench.runs import Run, Source
from tests.daq.harnesses.base import eventually
from tests.support import Loop, plate_file, write


@pytest.fixture
def run(cli, tmp_path):
    def call(seconds, *more):
        cycle = write(tmp_path / "cycle.csv", f"time,T\n0,20\n{seconds},22\n")
        return cli("run", plate_file(tmp_path), cycle, "--sim", "--out", "a.run", "--json", *more)

    return call


def picture(watch):
    console = Console(file=io.StringIO(), width=80)
    console.print(BenchesBoard(watch).render())
    return console.file.getvalue()


def test_a_run_outlasts_its_broker_and_logs_who_held_and_aborted_it(
    run, cli, start_broker, tmp_path
):
    broker = start_broker(users={"bench": "s3cr3t"})

    def has_state(spy, state):
        return eventually(lambda: [it for it in spy.json("state") if it["state"] == state], 120)

    def meddle():
        spy = broker.client("#")
        has_state(spy, "running")
        spy.publish("heatbench/rig 2/commands", {"command": "hold", "by": "Анна"})
        has_state(spy, "held")
        broker.kill()
        broker.start()
        spy = broker.client("#")
        assert has_state(spy, "held")[0]["source"] == "simulation"
        spy.publish("heatbench/rig 2/commands/ivan", "abort")

    url = broker.url.replace("//", "//bench:s3cr3t@")
    with ThreadPoolExecutor(1) as thread:
        meddling = thread.submit(meddle)
        result = run(300, "--speed", 3, "--mqtt", url, "--mqtt-commands", "--mqtt-name", "rig 2")
        meddling.result()
    assert (result.code, result.json["cause"]) == (3, "aborted by ivan over MQTT")
    assert result.json["cause_code"] == "aborted"
    assert f"no telemetry to {broker.url}" in result.err
    with Run(tmp_path / "a.run") as logged:
        given = [(command.name, command.by) for _, command in logged.commands() if command.by]
    assert given == [("hold", "Анна over MQTT"), ("abort", "ivan over MQTT")]
    assert "s3cr3t" not in result.out + result.err
    assert not any(b"s3cr3t" in path.read_bytes() for path in tmp_path.glob("a.run*"))
    assert cli("replay", "a.run", "--json").json["max_output_difference"] == 0


def test_a_run_completes_without_its_broker_and_says_what_was_dropped(run, broker):
    broker.kill()
    result = run(5, "--mqtt", broker.url)
    assert (result.code, result.json["outcome"]) == (0, "completed")
    [warning] = result.json["warnings"]
    assert warning.startswith("4 of the events")  # arm, start, end and finish
    assert warning in result.err
    [coded] = result.json["warning_codes"]
    assert (coded["code"], coded["parameters"]["events"]) == ("mqtt_dropped_for_reason", 4)


def test_bad_options_touch_nothing(run, broker, tmp_path):
    for options, said in (
        (["--mqtt-commands"], "--mqtt-commands: this option needs a broker"),
        (["--mqtt", "http://anna:s3cr3t@lab.test"], "--mqtt: a broker's URL begins"),
        (["--mqtt", broker.url, "--mqtt-rate", "100 Hz"], "--mqtt-rate: the rate"),
        (["--mqtt", broker.url, "--mqtt-rate", "often"], "--mqtt-rate: a number"),
    ):
        result = run(5, *options)
        assert (result.code, said in result.err) == (2, True)
        assert "s3cr3t" not in result.out + result.err
    assert not (tmp_path / "a.run").exists()


def test_watch_shows_each_bench_and_no_figure_that_it_cannot_vouch_for(broker, tmp_path):
    loop = Loop(tmp_path, "time,T\n0,20\n600,80\n", {"name": "Стенд/2"})
    loop.run(9.8)
    loop.forced = {"T1": 23.5}
    loop.tick()  # the first sample of a jump may be a spike, and is not used
    with Watch(broker.url) as watch, Telemetry(broker.url, loop.bench) as telemetry:
        telemetry.follow(Source.HARDWARE, "a ramp", loop.controller.programme)
        telemetry.note(loop.tick())

        def row():
            return [BenchesBoard.row(bench)[:7] for bench in watch.benches()]

        live = ["Стенд/2", "online", "LIVE", "running", "0:09:50", "23.5 °C", "+2.5 K"]
        eventually(lambda: row() == [live])
        assert all(cell in picture(watch) for cell in live)
        broker.kill()
        eventually(lambda: row() == [["Стенд/2", "unknown", "LIVE", "was running", *"–––"]])
        assert "NO CONNECTION" in picture(watch)
        broker.start()
        eventually(lambda: row()[0][1] == "online")


def test_watch_prints_once_and_keeps_a_broker_s_text_as_text(cli, broker):
    client, long_ago = broker.client(), (datetime.now(UTC) - timedelta(hours=1)).isoformat()
    odd = "[bold]\x1b[2J\x9b\nforged\u202e[/x]"
    for name, status, state in (
        ("crashed", "offline", {"state": "running", "source": "hardware", "left_s": 1e300}),
        ("forgotten", "online", {"state": "held", "at": long_ago, "newer_key": 1}),
        ("odd%1B%0A", "maybe", {"state": odd, "source": odd, "cause": odd * 1000}),
        ("not json", "online", b"\xff{"),
        ("not finite", "online", '{"state": "running", "left_s": NaN}'),
        ("too deep", "online", "[" * 100_000),
        ("wrong type", "online", {"state": ["running"]}),
    ):
        client.publish(f"heatbench/{name}/status", status, retain=True)
        client.publish(f"heatbench/{name}/state", state, retain=True)
    with Watch(broker.url) as watch:
        eventually(lambda: sum(bool(it.state or it.is_unreadable) for it in watch.benches()) == 7)
        assert "[bold] [2J  forged [/x]" in picture(watch)
    table = cli("watch", broker.url, "--once")
    assert table.code == 0
    assert table.out.replace("\n", "").isprintable()
    assert "\nforged" not in table.out
    assert "crashed: it went offline in the middle of a run" in table.out
    assert table.out.count("cannot be read") == 4
    benches = cli("watch", broker.url, "--json").json["benches"]
    assert (benches["crashed"]["status"], benches["crashed"]["source"]) == ("offline", "hardware")
    assert benches["forgotten"]["status"] == "silent"
    assert benches["forgotten"]["age_s"] == pytest.approx(3600, abs=300)


def test_watch_keeps_a_bounded_number_of_benches_and_forgets_a_cleared_one(broker):
    client = broker.client()
    with Watch(broker.url) as watch:
        for number in range(210):
            client.publish(f"heatbench/{number}/status", "online")
        eventually(lambda: watch.is_overfull)
        assert len(watch.benches()) == 200
        client.publish("heatbench/0/status", "", retain=True)
        eventually(lambda: "0" not in [bench.name for bench in watch.benches()])


def test_watch_says_why_it_has_no_broker(cli, broker):
    broker.kill()
    result = cli("watch", broker.url.replace("//", "//anna:s3cr3t@"))
    assert result.code == 2
    assert result.err.startswith(f"error: {broker.url}: it cannot be reached")
