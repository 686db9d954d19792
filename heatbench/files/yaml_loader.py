"""Loads a YAML file as a validated model. Errors name the file, the line and the key."""

import re
from copy import deepcopy
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from heatbench.core import InputError, check_version, limits
from heatbench.files.schema import KeyedError, named_path
from heatbench.files.text import decode, read_within
from heatbench.files.yaml_tree import Tree, parse_tree

ModelT = TypeVar("ModelT", bound=BaseModel)

VERSION_KEYS = ("version", "format")
"""Either key may give the version of the file's format."""

_MOST_ERRORS_SHOWN = 5
_NEEDS = {
    "model_type": "a block of keys",
    "model_attributes_type": "a block of keys",
    "dict_type": "a block of keys",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "a name",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


@dataclass(frozen=True)
class Document(Generic[ModelT]):
    """A validated model, with the text and the parsed tree of its file."""

    model: ModelT
    text: str
    tree: Tree


def load_yaml(path: Path | str, model: type[ModelT], format_version: int = 1) -> Document[ModelT]:
    """Reads a YAML file as `model`. A top-level `version` above `format_version` is refused."""
    path = Path(path)
    with limits.counted_together():
        limits.NAMED_FILES.add(1, str(path))
        text = decode(read_within(path, limits.YAML_BYTES), str(path)).text
        tree = parse_tree(text, str(path))
        content = _without_version(tree, format_version)
        _refuse_decimal_commas(tree, content, model, path.parent)
        try:
            validated = model.model_validate(content, context={"folder": path.parent})
        except ValidationError as invalid:
            details = [d for d in invalid.errors(include_url=False) if not _is_consequence(d)]
            raise _joined([error for d in details for error in _explain(d, tree)]) from None
    return Document(validated, text, tree)


def inline_or_file(value: object, info: ValidationInfo, model: type[BaseModel]) -> object:
    """Loads the YAML file that a field names in place of its block. For a before-validator."""
    return load_yaml(named_path(value, info), model).model if isinstance(value, str) else value


def _without_version(tree: Tree, known_version: int) -> object:
    if not isinstance(tree.content, dict):
        return tree.content
    content = dict(tree.content)
    for key in VERSION_KEYS:
        if key not in content or isinstance(content[key], dict):  # such as a device of that name
            continue
        given, place = content.pop(key), tree.place((key,))
        version = re.fullmatch(r"0*([1-9][0-9]{0,8})(?:\.0)?", str(given).strip())
        if version is None:
            mend = f"Write {known_version}. A revision of your own goes in the name or a comment."
            raise InputError(f"{given or ''!r} is not a version of the file format", place, mend)
        check_version(int(version[1]), known_version, place)
    return content


def _refuse_decimal_commas(
    tree: Tree, content: object, model: type[BaseModel], folder: Path
) -> None:
    """Refuses a list only if the file is also valid with decimal commas, unlike `[0,0, 1]`."""
    if not tree.other_readings:
        return
    other: Any = deepcopy(content)
    for keys, reading in tree.other_readings.items():
        reduce(getitem, keys[:-1], other)[keys[-1]] = reading
    try:
        with limits.counted_apart():
            model.model_validate(other, context={"folder": folder})
    except ValidationError:
        return
    keys, reading = next(iter(tree.other_readings.items()))
    mend = f"Write [{', '.join(reading)}], or put a blank after each comma."
    raise InputError("a comma here could mark decimals or the next item", tree.place(keys), mend)


def _is_consequence(detail: ErrorDetails) -> bool:
    """Pydantic also calls a list too short when its items were given but failed."""
    return detail["type"] == "too_short" and len(detail["input"]) >= detail["ctx"]["min_length"]


def _explain(detail: ErrorDetails, tree: Tree) -> list[InputError]:
    keys, kind = detail["loc"], detail["type"]
    raised = detail.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        below = raised.keys if isinstance(raised, KeyedError) else ()
        place, inner = tree.place((*keys, *below)), raised.errors or (raised,)
        return [
            InputError(f"{e.place}: {e.cause}" if e.place else e.cause, place, e.mend)
            for e in inner
        ]
    if kind == "missing":
        what = f"item {keys[-1] + 1}" if isinstance(keys[-1], int) else f"the key {keys[-1]!r}"
        return [InputError(f"{what} is missing", tree.place(keys[:-1]), "Add it.")]
    if kind in _NEEDS:
        cause = f"{_NEEDS[kind]} is needed here"
    else:
        cause = str(raised or detail["msg"]).replace("Input should", "it should")
        cause = cause.replace("Tuple", "the list").replace(" after validation", "")
    given = detail["input"]
    if isinstance(given, str | float):
        cause += f", not {given!r}"
    return [InputError(cause, tree.place(keys))]


def _joined(errors: list[InputError]) -> InputError:
    distinct = {str(error): error for error in errors}
    lines = list(distinct)
    if len(lines) == 1:
        return errors[0]
    if len(lines) > _MOST_ERRORS_SHOWN:
        lines[_MOST_ERRORS_SHOWN:] = [f"… and {len(lines) - _MOST_ERRORS_SHOWN} more."]
    combined = InputError("\n".join(lines))
    combined.errors = tuple(distinct.values())
    return combined
