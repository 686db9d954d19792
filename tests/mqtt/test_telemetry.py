"""What a bench publishes and obeys, seen by another client of a real Mosquitto."""

import math
import subprocess
import sys
import threading

import pytest

from heatbench.console.mqtt import Telemetry, Topics
from heatbench.runs import Command, Event, Source
from tests.daq.harnesses.base import eventually
from tests.support import Loop, plate

RAMP = "time,T\n0,20\n60,80\n"
COMMANDS = "heatbench/plate/commands"
PATIENT = {"linger_s": 30}


@pytest.fixture
def loop(tmp_path):
    return Loop(tmp_path, RAMP, {"auxiliaries.purge": {"initially": True}})


def follow(telemetry, loop, submit=None, source=Source.SIMULATION):
    telemetry.follow(source, "a ramp", loop.controller.programme, submit)
    telemetry.note(loop.ticks[0])


def stored(broker, leaf):
    """What somebody who comes later is given."""
    late = broker.client(f"heatbench/+/{leaf}")
    assert eventually(lambda: late.messages)[0].retain
    return late.texts(leaf)[0] if leaf == "status" else late.json(leaf)[0]


def test_readings_are_in_the_units_that_people_read_and_a_bad_one_is_null(broker, loop):
    spy = broker.client("#")
    loop.run(9.9)
    loop.forced = {"T1": math.nan, "q1": 25e3}
    tick = loop.tick()
    with Telemetry(broker.url, loop.bench, **PATIENT) as telemetry:
        telemetry.follow(Source.HARDWARE, "a ramp", loop.controller.programme)
        telemetry.note(tick)
    [readings] = eventually(lambda: spy.json("readings"))
    assert (readings["source"], readings["state"], readings["time_s"]) == (
        "hardware",
        "running",
        10,
    )
    assert readings["channels"] == {
        "T1": {"value": None, "unit": "degC", "quality": "open"},
        "q1": {"value": pytest.approx(25), "unit": "kW/m2", "quality": "good"},
    }
    assert readings["zones"]["zone1"] == {
        "mode": "temperature",
        "setpoint_c": pytest.approx(30),
        "temperature_c": None,
        "power_percent": pytest.approx(100 * tick.zones[0].power),
        "flux_setpoint_kw_m2": None,
        "flux_kw_m2": pytest.approx(25),
    }
    state = stored(broker, "state")
    assert (state["source"], state["left_s"], state["contactor"]) == ("hardware", 50, True)
    assert (state["auxiliaries"], state["commands"]) == ({"purge": True}, [])
    assert stored(broker, "status") == "offline"


def test_readings_are_thinned_but_every_event_and_the_last_tick_come(broker, loop):
    spy = broker.client("#")
    with Telemetry(broker.url, loop.bench, rate=0.01, **PATIENT) as telemetry:
        follow(telemetry, loop)
        loop.run(5)
        loop.tick(Command("trip", text="the first cause"))
        loop.tick(Command("trip", text="a later one"))
        loop.finish()
        for tick in loop.ticks[1:]:
            telemetry.note(tick)
    eventually(lambda: "offline" in spy.texts("status"))
    assert [each["state"] for each in spy.json("readings")] == ["running", "tripped"]
    events = [event for tick in loop.ticks for event in tick.events]
    assert [(it["number"], it["kind"], it["text"]) for it in spy.json("events")] == [
        (number, event.kind, event.text) for number, event in enumerate(events, 1)
    ]
    state = stored(broker, "state")
    assert (state["state"], state["cause"]) == ("tripped", "the first cause")
    assert (state["tripped_at_s"], state["left_s"]) == (5.1, None)
    assert not telemetry.warnings


def test_it_outlives_a_run_and_remembers_how_that_ended(broker, loop, tmp_path):
    idle = Loop(tmp_path, RAMP, bench=loop.bench, start=False)
    with Telemetry(broker.url, loop.bench, **PATIENT) as telemetry:
        follow(telemetry, loop)
        telemetry.note(loop.tick(Command("stop", by="Anna")))
        for _ in range(2):
            telemetry.follow(Source.HARDWARE, "between runs")
            telemetry.note(idle.tick())
    state = stored(broker, "state")
    assert (state["state"], state["cause"], state["source"]) == ("idle", None, "hardware")
    assert (state["last_run"]["state"], state["last_run"]["cause"]) == (
        "aborted",
        "stopped by Anna",
    )


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("Стенд 2", "Стенд 2"),
        ("a/b+c#d", "a%2Fb%2Bc%23d"),
        ("a%2Fb", "a%252Fb"),
        ('"q"\n\x00\uffff', '"q"%0A%00%EF%BF%BF'),
        ("", "unnamed"),
    ],
)
def test_any_name_makes_one_level(broker, name, level):
    assert Topics.of(name).state == f"heatbench/{level}/state"
    with Telemetry(broker.url, plate({"name": name}), commands=True, **PATIENT):
        pass
    assert stored(broker, "state")["bench"] == name


def test_the_will_says_offline_when_the_program_is_killed(broker):
    program = (
        "import sys; from heatbench.console.mqtt import Telemetry\n"
        "from tests.support import plate\n"
        "with Telemetry(sys.argv[1], plate()): input()"
    )
    spy = broker.client("#")
    with subprocess.Popen([sys.executable, "-c", program, broker.url], stdin=subprocess.PIPE) as it:
        try:
            eventually(lambda: "online" in spy.texts("status"), 120)
        finally:
            it.kill()
    eventually(lambda: spy.texts("status")[-1] == "offline")
    assert stored(broker, "status") == "offline"


def test_after_a_restart_it_publishes_what_it_kept_and_counts_the_rest(broker, loop):
    told, submitted, may_go_on = [], [], threading.Event()

    def hear(text):
        told.append(text)
        if text.startswith("connected"):  # until the spy is there too
            may_go_on.wait(30)

    with Telemetry(broker.url, loop.bench, commands=True, rate=0.01, **PATIENT) as telemetry:
        telemetry.report_to(hear)
        telemetry.follow(Source.SIMULATION, "a ramp", None, submitted.append)
        eventually(lambda: telemetry.is_connected)
        broker.kill()
        eventually(lambda: not telemetry.is_connected)
        for number in range(1200):
            telemetry.note(loop.ticks[0]._replace(events=[Event(0.0, "note", str(number))]))
        broker.start()
        spy = broker.client("#")
        may_go_on.set()
        eventually(lambda: len(spy.texts("events")) >= 1000)
        assert telemetry.is_connected
        assert stored(broker, "status") == "online"
        spy.publish(COMMANDS, "hold")
        eventually(lambda: submitted)
    assert [event["text"] for event in spy.json("events")] == list(map(str, range(200, 1200)))
    assert stored(broker, "state")["dropped"] == {"events": 200, "readings": 0, "refused": 0}
    assert "the connection was lost" in told[0]
    assert "200 of the events" in told[-1]


@pytest.mark.parametrize("when", ["before it connects", "in the handshake", "later"])
def test_a_hung_broker_holds_up_neither_ticks_nor_leaving(start_broker, loop, monkeypatch, when):
    monkeypatch.setattr("heatbench.daq.mqtt.link._REPLY_TIMEOUT_S", 3600)
    monkeypatch.setattr("heatbench.daq.mqtt.link._KEEPALIVE_S", 3600)
    broker = start_broker(tls=when == "in the handshake")
    if when != "later":
        broker.freeze()
    with Telemetry(broker.url, loop.bench, rate=0.01, linger_s=0.1) as telemetry:
        if when == "later":
            eventually(lambda: telemetry.is_connected)
            broker.freeze()
        follow(telemetry, loop)
    assert telemetry.dropped == {"events": 2, "readings": 1, "refused": 0}
    lost = f"2 of the events and 1 of the readings were not delivered to {broker.url}"
    assert telemetry.warnings[0].startswith(lost)
    assert "not answer" in telemetry.warnings[0]
    assert all(it.daemon for it in threading.enumerate() if it.name.startswith(("mqtt", "asyncio")))
    if when == "later":  # it did not take leave, so the will does it
        broker.thaw()
        spy = broker.client("#")
        eventually(lambda: spy.texts("status")[-1:] == ["offline"])


def test_a_broker_that_hangs_is_given_up_and_taken_again(broker, monkeypatch):
    monkeypatch.setattr("heatbench.daq.mqtt.link._REPLY_TIMEOUT_S", 1.0)
    with Telemetry(broker.url, plate()) as telemetry:
        eventually(lambda: telemetry.is_connected)
        broker.freeze()
        eventually(lambda: not telemetry.is_connected)
        broker.thaw()
        spy = broker.client("#")
        eventually(lambda: telemetry.is_connected and spy.texts("status")[-1:] == ["online"])


def test_messages_that_the_broker_refuses_are_counted(start_broker):
    broker, told = start_broker(acl="topic read #\n"), []
    telemetry = Telemetry(broker.url, plate())
    telemetry.report_to(told.append)
    with telemetry:
        eventually(lambda: told)
    assert "check write access" in told[0]
    assert f"refused {telemetry.dropped['refused']} of the messages" in telemetry.warnings[0]


def test_commands_are_off_by_default(broker, loop):
    spy, submitted = broker.client("#"), []
    with Telemetry(broker.url, loop.bench) as telemetry:
        follow(telemetry, loop, submitted.append)
        eventually(lambda: telemetry.is_connected)
        spy.publish(COMMANDS, "abort")
        # What it was sent would reach it before the receipts for its next messages.
        for number in range(2):
            telemetry.note(loop.tick(Command("note", text="mark")))
            eventually(lambda n=number: len(spy.texts("events")) > 2 + n)
    assert not submitted


def test_only_a_fresh_hold_or_abort_is_taken(broker, loop):
    spy, submitted = broker.client("heatbench/+/events"), []
    spy.publish(COMMANDS, "abort", retain=True)
    telemetry = Telemetry(broker.url, loop.bench, commands=True, **PATIENT)
    follow(telemetry, loop, submitted.append)
    with telemetry:
        eventually(lambda: telemetry.is_connected)
        spy.publish(COMMANDS, "abort", retain=True)
        for payload in (
            "resume",
            "manual zone1 100 %",
            {"command": "start"},
            b"\xff",
            '{"a":' * 800,
        ):
            spy.publish(COMMANDS, payload)
        spy.publish(COMMANDS, " HOLD\n")
        spy.publish(COMMANDS, {"command": "hold", "by": "Анна\x1b[2J", "text": "x"})
        spy.publish(f"{COMMANDS}/ivan", {"command": "abort", "by": "the director"})
        eventually(lambda: len(submitted) >= 3)
    assert submitted == [
        Command("hold", by="an unnamed sender over MQTT"),
        Command("hold", by="Анна [2J over MQTT"),
        Command("abort", by="ivan over MQTT"),
    ]
    eventually(lambda: len(spy.texts("events")) == 2 + 7)
    refusals = [event["text"] for event in spy.json("events") if event["kind"] == "refused"]
    assert ["retained" in text for text in refusals] == [True] * 2 + [False] * 5


def test_a_command_between_runs_is_not_kept_for_the_next(broker, loop):
    spy, submitted = broker.client("heatbench/+/events"), []
    with Telemetry(broker.url, loop.bench, commands=True) as telemetry:
        follow(telemetry, loop, submitted.append)
        telemetry.note(loop.tick(Command("stop")))
        eventually(lambda: telemetry.is_connected)
        spy.publish(COMMANDS, "abort")
        eventually(lambda: any("there is no run" in text for text in spy.texts("events")))
        follow(telemetry, loop, submitted.append)
        spy.publish(COMMANDS, "hold")
        eventually(lambda: submitted)
    assert [command.name for command in submitted] == ["hold"]


def test_a_flood_of_holds_is_thinned_and_does_not_shut_out_an_abort(broker, loop, monkeypatch):
    monkeypatch.setattr("heatbench.console.mqtt.telemetry._RATE_LIMIT_WINDOW_S", math.inf)
    sender, submitted = broker.client(), []
    with Telemetry(broker.url, loop.bench, commands=True) as telemetry:
        follow(telemetry, loop, submitted.append)
        eventually(lambda: telemetry.is_connected)
        for payload in ["hold"] * 50 + ["abort"]:
            sender.publish(COMMANDS, payload)
        eventually(lambda: submitted and submitted[-1].name == "abort")
    assert [command.name for command in submitted] == ["hold"] * 10 + ["abort"]
