"""Codes for a run file of format 1, which stored only the texts of versions 0.1.0 and 0.1.1.

This is the one place that reads a message's text. The texts are listed in `format_1.toml`, and
stay as they were stored. One that is not recognised gets the code `text`.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from heatbench.core import Kind, display_unit, pretty_symbol
from heatbench.messages import Message, as_message, message
from heatbench.runs.model import Command, Event

_LONGEST_TEXT = 8000
_NUMBER = r"-?[0-9]{1,15}(?:\.[0-9]+)?(?:e[+-][0-9]{1,2})?"
_PLACEHOLDER = re.compile(r"\{(\w+):?(\w*)\}")
_PLACEHOLDER_PATTERNS = {
    "": r".{1,80}?",
    "number": _NUMBER,
    "percent": _NUMBER,
    "quantity": rf"{_NUMBER} [^ ,:]+|on|off|above its range",
    "switch": "on|off",
    "quality": "open|out of range|stale",
    "signal": r"SIG\w+|Ctrl-\w+",
    "bounds": r"(?:above|below|within) .+",
    "bound": r"(?:above|below) \S+(?: \S+)?",
    "text": r".+",
    "condition": r".+",
    "message": r".+",
    "list": r".+?",
    "obstacles": r".+",
}
_WITH_SENDER = re.compile(r"(.*) \(by (.{1,200} @ [^ ]*|the [a-z]+|[^()]*)\)", re.DOTALL)
_CONTEXT = re.compile(r"(?:cannot (?P<command>[\w-]+)|after the (?P<after>trip|abort)): ")
_KIND_OF_SYMBOL = {pretty_symbol(display_unit(kind).symbol): kind for kind in reversed(Kind)}


def with_event_code(event: Event) -> Event:
    """Returns the event with the code and parameters of its text."""
    if event.kind == "text":  # a column of words in an imported table
        return event._replace(text=as_message(event.text))
    with_sender = _WITH_SENDER.fullmatch(event.text) if len(event.text) <= _LONGEST_TEXT else None
    body, by = with_sender.groups() if with_sender else (event.text, "")
    known = message("note", text=body) if event.kind == "note" else recognise(body, event.kind)
    known = known.with_context(by=by)
    return event._replace(text=Message(event.text, known.code, known.parameters))


def with_command_code(command: Command) -> Command:
    """Adds the code to a trip, abort or stop command, whose text is the cause in a replay."""
    is_cause = command.name in ("trip", "abort", "stop")
    return command._replace(text=recognise(command.text)) if is_cause else command


@lru_cache(256)
def recognise(text: str, section: str = "") -> Message:
    """Returns a stored text as a message. The patterns of `section` are tried first."""
    context = _CONTEXT.match(text)
    body = text[context.end() :] if context else text
    known = _matched(body, section)
    if context and context["command"] in ("arm", "start") and known.code != "wrong_state":
        known = message("start_barred", obstacles=_value(body, "obstacles", {}))
    if context:
        known = known.with_context(**context.groupdict(""))
    return Message(text, known.code, known.parameters)


def _matched(text: str, section: str, depth: int = 0) -> Message:
    tried = (*_patterns().get(section, ()), *_patterns()["anywhere"])
    for pattern, styles, code in tried if len(text) <= _LONGEST_TEXT and depth < 6 else ():
        if found := pattern.fullmatch(text):
            parameters: dict[str, Any] = {"zone": None} if code.startswith("over_") else {}
            for name, part in found.groupdict().items():
                parameters[name] = _value(part, styles[name], parameters, depth + 1)
            return Message(text, code, parameters)
    return as_message(text)


def _value(part: str, style: str, parameters: dict[str, Any], depth: int = 0) -> Any:
    """Parses one parameter. For a quantity, it also adds the kind to `parameters`."""
    if style in ("number", "percent"):
        return float(part) / (100 if style == "percent" else 1)
    if style in ("message", "condition", "bounds", "bound"):
        return _known_or_plain(part, "" if style == "message" else "condition", depth)
    if style in ("list", "obstacles"):
        parts = part.split(", " if style == "list" else "; ")
        return [_known_or_plain(each, "", depth) for each in parts]
    if style != "quantity":
        return part
    if part in ("on", "off"):
        parameters["quantity"] = Kind.SWITCH.value
        return float(part == "on")
    number, _, symbol = part.partition(" ")
    if (kind := _KIND_OF_SYMBOL.get(symbol)) is None:
        return None
    parameters["quantity"] = kind.value
    return display_unit(kind).to_base(float(number))


def _known_or_plain(text: str, section: str, depth: int) -> str:
    known = _matched(text, section, depth)
    return text if known.code == "text" else known


@cache
def _patterns() -> dict[str, list[tuple[re.Pattern[str], dict[str, str], str]]]:
    sections = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {
        name: [
            (_compiled(text), dict(_PLACEHOLDER.findall(text)), code)
            for text, code in texts.items()
        ]
        for name, texts in sections.items()
    }


def _compiled(text: str) -> re.Pattern[str]:
    parts = _PLACEHOLDER.split(text)
    placeholders = zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    rest = (
        f"(?P<{name}>{_PLACEHOLDER_PATTERNS[style]}){re.escape(after)}"
        for name, style, after in placeholders
    )
    return re.compile(re.escape(parts[0]) + "".join(rest), re.DOTALL)
