"""Reads the number in an MQTT payload, as gauges and their gateways write it."""

import json
import math

from heatbench.core import InputError, Kind, Unit, find_unit, split_quantity

_SWITCH_STATES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_MOST_QUOTED = 40


class NoSuchFieldError(InputError):
    """The field is missing. Some devices send several kinds of message on one topic."""


def parse_payload(payload: bytes, field: str | None, unit: Unit, wanted: Unit) -> float:
    """Returns the payload's number in the `wanted` unit. A bare number is in `unit`."""
    text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
    value: object = text.strip('"')
    if field is not None:
        try:
            value = _at(json.loads(text, parse_int=float), field)
        except KeyError:
            raise NoSuchFieldError(f"{_quoted(text)} has no field {field!r}") from None
        except (ValueError, RecursionError):
            raise InputError(f"{_quoted(text)} is not JSON") from None
    if wanted.kind is Kind.SWITCH and (word := str(value).casefold()) in _SWITCH_STATES:
        return _SWITCH_STATES[word]
    try:
        number, spelling = split_quantity(value)
    except InputError:
        hint = ": name its 'field'" if field is None and text.startswith(("{", "[")) else ""
        raise InputError(f"{_quoted(value)} is not a single number{hint}") from None
    written_in = find_unit(spelling, wanted.kind) if spelling else unit
    if written_in is None:
        raise InputError(f"{_quoted(value)} is not in a unit of {wanted.kind}")
    signal = number if written_in == wanted else wanted.from_base(written_in.to_base(number))
    if not math.isfinite(signal):
        raise InputError(f"{_quoted(value)} is too large")
    return signal


def _at(content: object, path: str) -> object:
    """Returns the item at a dotted path. A key that contains dots takes priority."""
    if isinstance(content, list):
        content = {str(index): item for index, item in enumerate(content)}
    if not isinstance(content, dict):
        raise KeyError(path)
    if path in content:
        return content[path]
    key, _, rest = path.partition(".")
    return _at(content[key], rest)


def _quoted(value: object) -> str:
    text = "null" if value is None else str(value)
    return repr(text if len(text) <= _MOST_QUOTED else f"{text[:_MOST_QUOTED]}…")
