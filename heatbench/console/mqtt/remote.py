"""Parses commands from a broker. They can only hold or abort a run."""

import json

from heatbench.core import InputError
from heatbench.daq.mqtt import Message
from heatbench.messages import message
from heatbench.runs import Command

REMOTE_COMMANDS = ("hold", "abort")

_MOST_LETTERS = 60


def remote_command(received: Message, topic: str) -> Command:
    """Parses a message on the bench's command `topic`. A level below the topic names the sender.

    That name overrides the one in the payload, since the broker's access rules can enforce it.
    """
    if received.is_retained:
        raise InputError(message("remote_retained"))
    text = received.payload.decode("utf-8-sig", "replace").strip()
    name: object = text.strip('"')
    by: object = ""
    if text.startswith("{"):
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError(message("remote_not_json", payload=_sanitised(text))) from None
        name, by = content.get("command", text), content.get("by")
    level = received.topic.removeprefix(topic)[1:]
    sender = _sanitised(level or (by if isinstance(by, str) else ""))
    who = f"{sender or 'an unnamed sender'} over MQTT"
    if (word := str(name).strip().casefold()) not in REMOTE_COMMANDS:
        raise InputError(message("remote_not_allowed", name=_sanitised(str(name)), sender=who))
    return Command(word, by=who)


def _sanitised(text: str) -> str:
    """Shortens a received text, and removes line breaks and terminal control characters."""
    return "".join(each if each.isprintable() else " " for each in text[:_MOST_LETTERS]).strip()
