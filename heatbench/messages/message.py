"""A text that carries its code and parameters."""

import math
from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any, Self

from heatbench.messages.templates import catalogue, fill

# Read now, so that no control tick waits for the disk.
_ENGLISH = catalogue("en")


class Message(str):
    """English text. It compares, hashes and prints as that text, and can be pickled."""

    code: str
    parameters: dict[str, Any]

    def __new__(cls, text: str, code: str, parameters: Mapping[str, Any]) -> Self:
        self = super().__new__(cls, text)
        self.code, self.parameters = code, dict(parameters)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (str(self), self.code, self.parameters)

    def with_context(self, **context: str) -> "Message":
        """The same code, with parameters of the catalogue's `[context]`, such as `by`."""
        text = str(self)
        for name, value in context.items():
            if name not in self.parameters:
                text = fill(_ENGLISH.context[name], {"text": text, name: value})
        added = {name: str(value) for name, value in context.items() if name not in self.parameters}
        return Message(text, self.code, self.parameters | added)

    @property
    def identity(self) -> Hashable:
        """Equal for two messages that differ only in their numbers."""
        return _without_numbers(self)

    def as_json(self) -> dict[str, Any]:
        parameters = {name: _to_json(value) for name, value in self.parameters.items()}
        return {"text": str(self), "code": self.code, "parameters": parameters}

    @staticmethod
    def from_json(stored: Mapping[str, Any]) -> "Message":
        """The text stays as it was written, and the code may be one of another version."""
        text, code = stored["text"], stored["code"]
        if not (isinstance(text, str) and isinstance(code, str)):
            raise ValueError("a message is not what it should be")
        parameters = {name: _from_json(value) for name, value in stored["parameters"].items()}
        return Message(text, code, parameters)


def message(code: str, /, **parameters: object) -> Message:
    """The message of that code in `en.toml`."""
    plain = {name: _plain(value) for name, value in parameters.items()}
    return Message(fill(_ENGLISH.templates[code], plain), code, plain)


def as_message(text: str) -> Message:
    """A plain string, such as one from a user's own rig or script, gets the code `text`."""
    return text if isinstance(text, Message) else message("text", text=text)


def _plain(value: object) -> Any:
    """Only what JSON can hold: no NumPy numbers, no enumerations, and None for NaN."""
    if value is None or isinstance(value, Message | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else str(value)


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
