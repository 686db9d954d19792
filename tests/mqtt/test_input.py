"""A channel that is read from a topic."""

import math
import threading
from contextlib import ExitStack, closing, contextmanager

import pytest

from heatbench.bench import Bench, load_bench
from heatbench.control import Execution, Hardware, load_cyclogram
from heatbench.daq import DeviceError, LivePlant, make_device
from heatbench.daq.modbus import Emulator, rehearsal_devices
from heatbench.daq.mqtt.payloads import parse_payload
from heatbench.files import InputError, find_unit
from heatbench.runs import Command, Outcome, Run
from heatbench.sensors import Quality
from tests.daq.harnesses.base import eventually
from tests.support import plate, plate_file, write

TOPIC = "lab/камера 1/pressure"
CHAMBER = {"channels.chamber": {"sensor": {"type": "direct", "unit": "Pa"}, "reads": "7 Pa"}}


def gauge(url, wired=None, **keys):
    inputs = {"chamber": {"topic": TOPIC, "unit": "mbar", "stale_after": 0.3} | (wired or {})}
    return CHAMBER | {"devices.gauge": {"type": "mqtt", "broker": url, "inputs": inputs} | keys}


@contextmanager
def opened(changes):
    bench = plate(changes)
    with closing(make_device(bench.devices["gauge"], bench.terminals, bench.rate)) as device:
        device.open()
        yield device


def quality(device):
    return Quality(device.read().status[0])


@contextmanager
def publishing(broker, payload, retain=False):
    client, done = broker.client(), threading.Event()

    def keep_on():
        while not done.wait(0.03):
            client.publish(TOPIC, payload, retain)

    thread = threading.Thread(target=keep_on, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize(
    ("payload", "field", "pascals"),
    [
        (b"2.5", None, 250),
        (b"\xef\xbb\xbf 5,0E-03\r\n\0", None, 0.5),
        (b'"2"', None, 200),
        ("1 кПа".encode(), None, 1000),
        (b'{"p": 2}', "p", 200),
        (b'{"p": "760 Torr"}', "p", 101325),
        (b'{"gauges": [{"p": 1}, {"p": 3e-2}]}', "gauges.1.p", 3),
        (b'{"a.b": 1, "a": {"b": 2}}', "a.b", 100),
    ],
)
def test_a_payload_is_converted_from_its_unit(payload, field, pascals):
    assert parse_payload(payload, field, find_unit("mbar"), find_unit("Pa")) == pytest.approx(
        pascals
    )


@pytest.mark.parametrize(
    ("payload", "field"),
    [
        *((text, None) for text in (b"", b"nan", b"inf", b"1e999", b"1e308", b"ERR", b"\xff\xfe")),
        *((text, None) for text in (b"1,013", b"1 013", b"5 V", b"0x10", b"on", b'{"p": 1}')),
        *((b'{"p": %s}' % it, "p") for it in (b"null", b"NaN", b"true", b"[1]", b"9" * 5000)),
        (b"2.5", "p"),
        (b'{"q": 1}', "p"),
        (b"[" * 50_000, "p"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_not_plainly_a_number_is_no_reading(payload, field):
    with pytest.raises(InputError) as raised:
        parse_payload(payload, field, find_unit("mbar"), find_unit("Pa"))
    assert len(str(raised.value)) < 250


def test_switches_take_words_and_temperatures_their_offset():
    bit = find_unit("bit")
    assert [parse_payload(it, None, bit, bit) for it in (b"ON", b"off", b"1")] == [1, 0, 1]
    assert parse_payload(b'{"shut": false}', "shut", bit, bit) == 0
    assert parse_payload(b"300", None, find_unit("K"), find_unit("degC")) == pytest.approx(26.85)


def test_it_goes_stale_in_silence_or_without_its_broker_and_mends(broker):
    with opened(gauge(broker.url)) as device:
        for _ in range(2):
            with publishing(broker, "2.5", retain=True):
                eventually(lambda: device.read().raw[0] == 250)
            eventually(lambda: quality(device) is Quality.STALE)
            assert math.isnan(device.read().raw[0])
            assert f"no value has come on {TOPIC} for 0.3 s" in device.remarks[0]
            broker.kill()
            eventually(lambda: quality(device) is Quality.STALE and broker.url in device.remarks[0])
            broker.start()


def test_a_retained_value_is_not_a_fresh_one(broker, monkeypatch):
    monkeypatch.setattr("heatbench.daq.mqtt.device._FIRST_VALUE_TIMEOUT_S", 0)
    client = broker.client()
    client.publish(TOPIC, {"p": 1}, retain=True)
    with opened(gauge(broker.url, {"field": "p", "stale_after": "1 h"})) as device:
        eventually(lambda: quality(device) is Quality.STALE and "retained" in device.remarks[0])
        client.publish(TOPIC, {"battery": 97})
        eventually(lambda: quality(device) is Quality.STALE and "no field" in device.remarks[0])
        client.publish(TOPIC, {"p": 2})
        eventually(lambda: device.read().raw[0] == 200)
        client.publish(TOPIC, {"p": "overrange"})
        eventually(lambda: quality(device) is Quality.OPEN and "overrange" in device.remarks[0])


def test_only_an_essential_device_needs_its_broker_to_open(broker):
    broker.kill()
    with opened(gauge(broker.url)) as device:
        assert quality(device) is Quality.STALE
    essential = gauge(broker.url, essential=True)
    with pytest.raises(DeviceError, match="cannot be reached"), opened(essential):
        pass


def test_it_may_have_a_login_of_its_own_and_a_wrong_one_is_an_error(start_broker, monkeypatch):
    broker = start_broker(users={"reader": "s3cr3t"})
    changes = gauge(broker.url.replace("//", "//reader@"), login="lab")
    monkeypatch.setenv("HEATBENCH_MQTT_PASSWORD", "s3cr3t")
    with pytest.raises(DeviceError, match="HEATBENCH_MQTT_LAB_PASSWORD"), opened(changes):
        pass
    monkeypatch.setenv("HEATBENCH_MQTT_LAB_PASSWORD", "s3cr3t")
    with opened(changes) as device, publishing(broker, "1"):
        eventually(lambda: device.read().raw[0] == 100)
    bench = plate(changes)
    assert "s3cr3t" not in bench.model_dump_json()
    assert Bench.model_validate_json(bench.model_dump_json()).devices == bench.devices


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (gauge("mqtt://anna:s3cr3t@lab.test"), "broker.*may hold no password"),
        (gauge("mqtt://anna:s3cr3t"), "not a broker's host"),
        (gauge("mqtt://lab.test", password="s3cr3t"), "HEATBENCH_MQTT_PASSWORD"),
        (gauge("mqtt://lab.test", login="anna:s3cr3t"), "environment variables"),
        (gauge("mqtt://lab.test", outputs={"zone1": {}}), "nothing is switched"),
        (gauge("mqtt://lab.test", {"topic": "lab/+/p"}), "one topic"),
        (gauge("mqtt://lab.test", {"unit": "V"}), r"chamber\.unit.*Use one of: Pa"),
    ],
)
def test_a_bad_wiring_is_refused_by_its_line_and_no_secret_is_shown(tmp_path, changes, said):
    with pytest.raises(InputError, match=f"bench.yaml.*{said}") as raised:
        load_bench(plate_file(tmp_path, changes))
    assert "s3cr3t" not in str(raised.value)


def test_devices_shows_the_reading_or_why_there_is_none(cli, broker, tmp_path):
    patient = plate_file(tmp_path, gauge(broker.url, {"stale_after": 30}))
    with publishing(broker, "2.5"):
        shown = cli("devices", patient, "--seconds", 0, "--json").json["channels"]["chamber"]
    assert (shown["value"], shown["quality"], shown["device"]) == (250, "good", "gauge")
    result = cli("devices", plate_file(tmp_path, gauge(broker.url)), "--seconds", 0)
    assert result.code == 1
    assert f"chamber is stale: no value has come on {TOPIC} yet" in result.out


def test_the_twin_and_the_emulator_play_it_with_no_broker(cli, broker, tmp_path):
    broker.kill()
    bench = plate_file(tmp_path, gauge(broker.url, essential=True))
    cycle = write(tmp_path / "cycle.csv", "time,T\n0,20\n2,21\n")
    assert cli("run", bench, cycle, "--sim", "--out", "a.run").code == 0
    with Run(tmp_path / "a.run") as run:
        assert run.read("chamber").columns["chamber"] == pytest.approx(7)
    rehearsal = cli("emulate", bench, "--seconds", 0.01, "--json").json["devices"]
    [emulated] = load_bench(bench, tmp_path / rehearsal).model.devices.values()
    assert (emulated.type, "chamber" in emulated.inputs) == ("modbus", True)


@pytest.mark.parametrize(
    ("more", "outcome", "cause"),
    [
        ({}, Outcome.ABORTED, "still heating"),
        ({"devices.gauge.essential": True}, Outcome.TRIPPED, "link lost to the device gauge"),
        (
            {"permissives.vacuum": {"channel": "chamber", "below": "1 kPa"}},
            Outcome.TRIPPED,
            "chamber has no valid reading",
        ),
    ],
)
def test_a_dead_broker_trips_a_run_only_if_the_bench_says_so(
    broker, tmp_path, more, outcome, cause
):
    with ExitStack() as stack:
        plant = stack.enter_context(LivePlant(plate(CHAMBER)))
        [rack] = rehearsal_devices(plant.bench, watchdog_s=5).values()
        del rack["inputs"]["chamber"]
        stack.enter_context(Emulator(plant, {"rack": rack}))
        changes = gauge(broker.url, {"stale_after": 2}) | {"devices.rack": rack} | more
        changes |= {"devices.rack.link_timeout": 3, "cooling": {"at_least": 0, "at_most": 0}}
        bench = load_bench(plate_file(tmp_path, changes))
        cycle = load_cyclogram(write(tmp_path / "c.csv", "time,T\n0,20\n60,25\n"), bench.model)
        execution = Execution(bench, cycle, tmp_path / "a.run", Hardware())
        gauge_is_on, stale_times = stack.enter_context(ExitStack()), []
        gauge_is_on.callback(broker.kill)
        gauge_is_on.enter_context(publishing(broker, "2.5"))

        def direct(tick):
            if tick.outputs.contactor:
                gauge_is_on.close()
                stale_times.extend(
                    [tick.time] * (tick.readings.quality[-1] == Quality.STALE).item()
                )
            if stale_times and tick.time > stale_times[0] + 1.5:
                execution.runner.submit(Command("abort", text="still heating"))

        execution.runner.observers.append(direct)
        ending = execution.run()
    assert (ending.outcome, cause in ending.cause) == (outcome, True)
    with Run(tmp_path / "a.run") as run:
        pressure = run.read("chamber").columns["chamber"]
    assert (pressure[0], math.isnan(pressure[-1])) == (250, True)
