"""The `find` that marks an unknown in a study file."""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any, Literal

from pydantic import field_validator

from heatbench.core import InputError, Kind, is_keyword, parse_quantity
from heatbench.files import Forms, KeyedError, Model, Schema, Takes

_MOST_KNOTS = 30


class Find(Model):
    """Marks a property as an unknown of the fit."""

    find: Literal["scalar", "tensor"] = "scalar"
    """The form of the unknown. Only a conductivity can be a tensor, and not in a slab."""
    knots: tuple[float, ...] | int | None = None
    """The temperatures at which the property is found, or their number."""
    start: Any = None
    """The value from which the fit starts."""

    @field_validator("knots", mode="before")
    @classmethod
    @Takes(
        lambda f: f.either(
            f.list_of(f.quantity(Kind.TEMPERATURE)), f.of(int | None), f.words("auto")
        )
    )
    def _parse_knots(cls, given: Any) -> Any:
        if given is None or is_keyword(given, "auto"):
            return None
        if isinstance(given, list | tuple):
            knots = tuple(parse_quantity(each, Kind.TEMPERATURE) for each in given)
            if any(second <= first for first, second in pairwise(knots)):
                raise InputError("the knots must rise", mend="List each temperature once.")
            count = len(knots)
        else:
            count = int(given) if re.fullmatch("[0-9]{1,9}", str(given)) else 0
        if not 1 <= count <= _MOST_KNOTS:
            cause = f"a list of 1 to {_MOST_KNOTS} temperatures, or their number, is needed here"
            raise InputError(cause, mend="Or leave it out, and the knots are chosen automatically.")
        return knots if isinstance(given, list | tuple) else count


def is_find(given: object) -> bool:
    """Whether a value in a file marks an unknown, in the short or the long form."""
    is_long = isinstance(given, dict) and bool({"find", "knots"} & set(given))
    return is_long or is_keyword(given, "find")


def take_unknowns(given: Any, starts: Mapping[str, float | None]) -> Any:
    """Moves each `find` into `unknowns`, and leaves its start value under the original key.

    `starts` maps the keys that may be unknown to their default start values. None omits the key.
    """
    if not isinstance(given, dict):
        return given
    if "unknowns" in given:
        raise KeyedError(("unknowns",), "there is no key 'unknowns' here", "Write 'KEY: find'.")
    rest, unknowns = dict(given), {}
    for key, value in given.items():
        if not is_find(value):
            continue
        if key in starts:
            unknowns[key] = value if isinstance(value, dict) else {}
            start = unknowns[key].get("start")
            rest[key] = starts[key] if start is None else start
            if rest[key] is None:
                del rest[key]
        elif key in ("density", "thickness", "ambient"):
            raise KeyedError((key,), f"{key!r} cannot be found", f"These can: {', '.join(starts)}.")
    return rest | {"unknowns": unknowns}


def with_unknowns(f: Forms, keys: Collection[str]) -> Schema:
    """Returns the JSON Schema of a block in which each of `keys` may also be `find`."""
    properties = {key: form for key, form in f.inner["properties"].items() if key != "unknowns"}
    for key in [key for key in keys if key in properties]:
        form = dict(properties[key])
        beside = {name: form.pop(name) for name in ("description", "default") if name in form}
        properties[key] = beside | f.either(form, f.words("find"), f.of(Find))
    return f.inner | {"properties": properties}


def check_single(unknowns: Mapping[str, Find], key: str, start: float) -> None:
    """Checks that this unknown, if there is one, is a single number with a positive start value."""
    if key not in unknowns:
        return
    if unknowns[key].find != "scalar" or unknowns[key].knots is not None:
        raise KeyedError(
            (key,), "this unknown is a single number", "Write {find: scalar, start: …}."
        )
    if start <= 0:
        raise KeyedError((key, "start"), "the start must be above zero")
