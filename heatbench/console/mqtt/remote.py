"""Commands from a broker. They can only hold a run or end it."""

import json

from heatbench.core import InputError
from heatbench.daq.mqtt import Message
from heatbench.messages import message
from heatbench.runs import Command

REMOTE_COMMANDS = ("hold", "abort")

_MOST_LETTERS = 60


def remote_command(received: Message, topic: str) -> Command:
    """`topic` is the bench's for commands. A level below it names the sender.

    That name wins over the payload's, since a broker can vouch for it.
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
            raise InputError(message("remote_not_json", payload=_tame(text))) from None
        name, by = content.get("command", text), content.get("by")
    sender = _tame(received.topic.removeprefix(topic)[1:] or (by if isinstance(by, str) else ""))
    who = f"{sender or 'an unnamed sender'} over MQTT"
    if (word := str(name).strip().casefold()) not in REMOTE_COMMANDS:
        raise InputError(message("remote_not_allowed", name=_tame(str(name)), sender=who))
    return Command(word, by=who)


def _tame(text: str) -> str:
    """Short, on one line, and with nothing in it that steers a terminal."""
    return "".join(each if each.isprintable() else " " for each in text[:_MOST_LETTERS]).strip()
