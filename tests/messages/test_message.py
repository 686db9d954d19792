"""A message is a string with a code, and keeps the code wherever it goes."""

import copy
import json
import math
import pickle

import numpy as np
import pytest

from heatbench.control import TripLatch
from heatbench.control.states import Lifecycle, State
from heatbench.files import InputError, Kind
from heatbench.messages import Message, message, message_of
from heatbench.runs import Command, Event
from tests.support import Loop


def too_hot(reading, channel="T1"):
    return message(
        "over_temperature",
        zone="A",
        channel=channel,
        reading=reading,
        limit=650,
        quantity=Kind.TEMPERATURE,
    )


def test_an_event_is_still_four_fields_of_which_the_text_is_a_string():
    _, _, text, _ = event = Event(1.0, "trip", too_hot(655.25), "A")
    assert text == "over-temperature in A: T1 reads 655.25 °C, and its limit is 650 °C"
    assert json.loads(json.dumps(event)) == [1.0, "trip", text, "A"]
    assert (event.code, event.parameters["reading"]) == ("over_temperature", 655.25)


def test_a_plain_string_has_the_code_text():
    event = Event(1.0, "trip", "the water is off")
    assert (event.code, event.parameters) == ("text", {"text": "the water is off"})


@pytest.mark.parametrize(
    "carry",
    [
        copy.deepcopy,
        lambda it: pickle.loads(pickle.dumps(it)),
        lambda it: Message.from_json(json.loads(json.dumps(it.as_json(), allow_nan=False))),
    ],
    ids=["copy", "pickle", "json"],
)
def test_messages_within_a_message_keep_their_codes(carry):
    sent = message("start_barred", obstacles=[too_hot(np.float32(700)), too_hot(math.nan)])
    got = carry(sent.with_context(command="arm"))
    assert (got, got.code) == (f"cannot arm: {sent}", "start_barred")
    assert [(it.code, it.parameters["reading"]) for it in got.parameters["obstacles"]] == [
        ("over_temperature", 700),
        ("over_temperature", None),
    ]
    assert "T1 reads above its range" in got


def test_a_user_s_braces_are_not_placeholders():
    assert message("note", text="{by} {0}").with_context(by="{text}") == "{by} {0} (by {text})"


def test_an_input_error_keeps_its_text_and_the_code_of_its_cause():
    for cause, code in (("it is empty", "bad_input"), (message("no_answer"), "no_answer")):
        error = InputError(cause, "a.csv", "Fill it.")
        assert (message_of(error), message_of(error).code) == (str(error), code)


def test_after_a_trip_each_further_cause_is_logged_once_whatever_its_readings():
    life = Lifecycle()
    life.enter(State.RUNNING)
    for life.time, channel in enumerate(["T1", "T1", "T2", "T1", "T2"]):
        life.trip(too_hot(660 + life.time, channel), "A")
    told = [(it.kind, it.parameters["channel"], it.parameters.get("after")) for it in life.events]
    assert told == [("trip", "T1", None), ("alarm", "T2", "trip")]


def test_a_refusal_names_its_command_and_its_reason(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,20\n10,30\n")
    tick = loop.tick(Command("resume"), Command("manual", "zone1", 1.5), Command("auto", "z"))
    assert [(it.code, it.parameters) for it in tick.events] == [
        ("wrong_state", {"command": "resume", "state": "running"}),
        ("power_out_of_range", {"command": "manual", "zone": "zone1", "max_power": 1}),
        ("unknown_zone", {"command": "auto", "zone": "z"}),
    ]


def test_a_latched_trip_keeps_its_code_and_one_of_an_earlier_version_its_text(tmp_path):
    latch = TripLatch(tmp_path / "bench.yaml", ["tcp://plc"])
    latch.set(too_hot(660), tmp_path / "a.run")
    assert (latch.cause.code, latch.cause.parameters["reading"]) == ("over_temperature", 660)
    assert latch.cause.startswith(too_hot(660))
    for earlier in ("too hot\n", "too hot\ntcp://plc\n", "too hot"):
        latch.path.write_text(earlier, "utf-8")
        assert latch.cause == "too hot"
