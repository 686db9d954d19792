"""What comes from a broker, and its address."""

import math

from heatbench.console.mqtt.remote import remote_command
from heatbench.daq.mqtt import Message, parse_broker
from heatbench.daq.mqtt.payloads import parse_payload
from heatbench.files import find_unit
from tests.fuzz.mutations import damaged_bytes, damaged_text, fuzz


def _damaged(payload, chance):
    if chance.random() < 0.3:
        return damaged_bytes(payload, chance)
    return damaged_text(payload.decode(), chance).encode()


def test_a_reading():
    def parse(payload):
        field = "a.0.b" if payload.startswith(b"{") else None
        assert math.isfinite(parse_payload(payload, field, find_unit("mbar"), find_unit("Pa")))

    fuzz(parse, [b"1.5e-3", b'"2,5 kPa"', b'{"a": [{"b": 7}], "c": null}'], _damaged, 2000)


def test_a_command_can_only_hold_or_abort():
    def parse(payload):
        command = remote_command(Message("a/command", payload), "a/command")
        assert command.name in ("hold", "abort")
        assert command.by.isprintable()

    fuzz(parse, [b"hold", b'{"command": "abort", "by": "the next room"}'], _damaged, 2000)


def test_an_address_reads_back_as_it_is_shown():
    def parse(url):
        broker = parse_broker(url)
        again = parse_broker(str(broker))
        assert (again.host, again.port, again.password) == (broker.host, broker.port, None)

    fuzz(parse, ["mqtts://me:a%20b@localhost:8883", "[::1]:1883", "127.0.0.1"], damaged_text, 2000)
