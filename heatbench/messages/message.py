"""A message is a text that carries its code and parameters."""

import math
from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any, Self

from heatbench.core import InputError
from heatbench.messages.templates import catalogue, fill

# Read now, so that no control tick waits for the disk.
_ENGLISH = catalogue("en")


class Message(str):
    """A message's English text. It compares, hashes and prints as that text, and can be pickled."""

    code: str
    parameters: dict[str, Any]

    def __new__(cls, text: str, code: str, parameters: Mapping[str, Any]) -> Self:
        """Creates a message from its finished text. Use `message` to fill a template."""
        self = super().__new__(cls, text)
        self.code, self.parameters = code, dict(parameters)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (str(self), self.code, self.parameters)

    def with_context(self, **context: str) -> "Message":
        """Returns the message with added parameters of `[context]`, such as `by`.

        Empty values are skipped.
        """
        text, parameters = str(self), dict(self.parameters)
        for name, value in context.items():
            if value and name not in parameters:
                text = fill(_ENGLISH.context[name], {"text": text, name: value})
                parameters[name] = _plain(value)
        return Message(text, self.code, parameters)

    @property
    def identity(self) -> Hashable:
        """A key that is equal for two messages that differ only in their numbers."""
        return _without_numbers(self)

    def as_json(self) -> dict[str, Any]:
        """Returns the keys `text`, `code` and `parameters`."""
        return {"text": str(self), **coded(self)}

    @staticmethod
    def from_json(stored: Mapping[str, Any]) -> "Message":
        """Restores a message.

        Its text is kept as stored, and its code may be from another version.
        """
        text, code = stored["text"], stored["code"]
        if not (isinstance(text, str) and isinstance(code, str)):
            raise ValueError("the text or the code of a message is not a string")
        parameters = {name: _from_json(value) for name, value in stored["parameters"].items()}
        return Message(text, code, parameters)


def message(code: str, /, **parameters: object) -> Message:
    """Returns the message with that code, from its template in `en.toml`."""
    plain = {name: _plain(value) for name, value in parameters.items()}
    return Message(fill(_ENGLISH.templates[code], plain), code, plain)


def as_message(text: str) -> Message:
    """Returns the text as a message.

    A plain string, such as one from a user's script, gets the code `text`.
    """
    return text if isinstance(text, Message) else message("text", text=text)


def message_of(error: InputError) -> Message:
    """Returns the whole text of an error as a message. A plain cause gets the code `bad_input`."""
    cause = error.cause
    known = cause if isinstance(cause, Message) else message("bad_input", text=cause)
    return known.with_context(place=error.place, mend=error.mend)


def errors_json(error: InputError) -> dict[str, Any]:
    """Returns the JSON keys of bad input. They hold every single error, however many there are."""
    items = [
        {"place": each.place, "cause": each.cause, "mend": each.mend, **coded(message_of(each))}
        for each in error.errors or (error,)
    ]
    return {"error": str(error.in_full), **coded(message_of(error.in_full)), "errors": items}


def coded(text: str | None, prefix: str = "") -> dict[str, Any]:
    """Returns the keys `code` and `parameters` that accompany a text in JSON."""
    if text is None:
        return {f"{prefix}code": None, f"{prefix}parameters": None}
    known = as_message(text)
    parameters = {name: _to_json(value) for name, value in known.parameters.items()}
    return {f"{prefix}code": known.code, f"{prefix}parameters": parameters}


def _plain(value: object) -> Any:
    """Converts a value to a JSON type.

    NumPy numbers become Python numbers, and NaN becomes None.
    """
    if value is None or isinstance(value, Message | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value).encode(errors="replace").decode()  # a file's name need not be Unicode


def _to_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_to_json(each) for each in value]
    return value.as_json() if isinstance(value, Message) else value


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_json(each) for each in value]
    return Message.from_json(value) if isinstance(value, dict) else _plain(value)


def _without_numbers(value: object) -> Hashable:
    if isinstance(value, Message):
        return value.code, *map(_without_numbers, value.parameters.values())
    if isinstance(value, list):
        return tuple(map(_without_numbers, value))
    return value if isinstance(value, str) else None
