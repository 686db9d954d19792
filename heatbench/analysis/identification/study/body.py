"""The body of a study: layers whose properties may be marked with `find`."""

import re
from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from heatbench.core import InputError, Kind, is_keyword, parse_quantity
from heatbench.files import Forms, KeyedError, Model, Schema, Takes
from heatbench.thermal import Body, ConductivityTensor, Layer

_MOST_KNOTS = 30


class Find(Model):
    """Marks a property as an unknown of the fit."""

    find: Literal["scalar", "tensor"] = "scalar"
    """The form of the unknown. Only the conductivity of a plate or a ring can be a tensor."""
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
        is_bare = is_keyword(value, "find")
        if not is_bare and not (isinstance(value, dict) and {"find", "knots"} & set(value)):
            continue
        if key in starts:
            unknowns[key] = {} if is_bare else value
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


class StudyLayer(Layer):
    """A layer whose conductivity, specific heat or contact resistance may be `find`."""

    unknowns: dict[str, Find] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    @Takes(partial(with_unknowns, keys=("conductivity", "specific_heat", "contact_resistance")))
    def _take_unknowns(cls, given: Any) -> Any:
        starts: dict[str, float | None] = {"conductivity": 1.0, "specific_heat": 1000.0}
        if isinstance(given, dict) and given.get("material"):
            starts = dict.fromkeys(starts)
        return take_unknowns(given, starts | {"contact_resistance": 1e-3})

    @model_validator(mode="after")
    def _check_unknowns(self) -> Self:
        check_single(self.unknowns, "contact_resistance", self.contact_resistance)
        if self.unknowns.get("specific_heat", Find()).find == "tensor":
            raise KeyedError(("specific_heat", "find"), "only a conductivity can be a tensor")
        is_tensor = isinstance(self.conductivity, ConductivityTensor)
        if is_tensor and "conductivity" in self.unknowns and not self.finds_tensor:
            raise KeyedError(("conductivity", "start"), "a scalar cannot start from a tensor")
        return self

    @property
    def finds_tensor(self) -> bool:
        """Whether the conductivity is an unknown tensor."""
        return self.unknowns.get("conductivity", Find()).find == "tensor"


class StudyBody(Body):
    """The shape and the layers of the specimen."""

    layers: Annotated[tuple[StudyLayer, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_tensors(self) -> Self:
        for index, layer in enumerate(self.layers):
            if layer.finds_tensor and self.shape == "slab":
                raise KeyedError(
                    ("layers", index, "conductivity", "find"),
                    "no heat flows along a slab, so a tensor cannot be found",
                    "Find a scalar, or make the body a plate or a ring.",
                )
        return self

    def label(self, index: int) -> str:
        """Returns a name for the layer that is unique, because results are keyed by it."""
        names = [layer.name or f"layer {n}" for n, layer in enumerate(self.layers, 1)]
        name = names[index]
        return name if names.count(name) == 1 else f"{name} (layer {index + 1})"
