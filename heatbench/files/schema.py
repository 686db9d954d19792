"""The base class and the field types of the models of all YAML files."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from heatbench.core import (
    InputError,
    Kind,
    Limit,
    parse_in_own_units,
    parse_number,
    parse_quantity,
    suggest,
)
from heatbench.files.forms import Forms, Takes


class KeyedError(InputError):
    """An error that a validator assigns to a path of keys, so that the message names its line."""

    def __init__(self, keys: tuple[str | int, ...], cause: str, mend: str = "") -> None:
        super().__init__(cause, mend=mend)
        self.keys = keys


@contextmanager
def below(*keys: str | int) -> Iterator[None]:
    """Adds these keys to the front of the path of a `KeyedError` raised in the block."""
    try:
        yield
    except KeyedError as error:
        raise KeyedError((*keys, *error.keys), error.cause, error.mend) from None


@contextmanager
def pinned_on(*keys: str | int) -> Iterator[None]:
    """Assigns any `InputError` raised in the block to these keys. Its own place is kept as text."""
    try:
        with below(*keys):
            yield
    except KeyedError:
        raise
    except InputError as error:
        cause = f"{error.place}: {error.cause}" if error.place else error.cause
        raise KeyedError(keys, cause, error.mend) from None


def check_limit(limit: Limit, count: float, *keys: str | int, found: str = "") -> None:
    """Raises a `KeyedError` for these keys if `count` exceeds the limit."""
    if count > limit.maximum:
        raise KeyedError(keys, f"{limit.cause}: {found}" if found else limit.cause, limit.mend)


class Model(BaseModel):
    """An immutable block of a YAML file, in which an unknown key is an error.

    The result of `model_dump` must validate to an equal model, because run files store that form.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    mend = suggest(str(key), cls.model_fields)
                    if str(key)[:1].isdigit():
                        mend = "Inside { } or [ ], write decimals with a point, not a comma."
                    raise KeyedError((key,), f"there is no key {key!r} here", mend)
            return {
                key: _with_declared_case(it, cls.model_fields[key].annotation)
                for key, it in given.items()
            }
        return given


def _with_declared_case(value: object, annotation: object) -> object:
    """Letter case does not matter in a choice between words, such as `shape: Slab`."""
    if not isinstance(value, str):
        return value
    choices = [each for each in (annotation, *get_args(annotation)) if get_origin(each) is Literal]
    words = [word for each in choices for word in get_args(each)]
    return {str(word).casefold(): word for word in words}.get(value.casefold(), value)


def in_units(kind: Kind) -> BeforeValidator:
    """Returns a validator that lets a float field accept `20 mm` as well as 0.02."""
    return BeforeValidator(Takes(lambda f: f.quantity(kind))(partial(parse_quantity, kind=kind)))


def in_own_units(scales: Mapping[str, float]) -> BeforeValidator:
    """Returns a validator for a quantity without a `Kind`. A bare number has the first unit."""
    takes = Takes(lambda f: f.in_own_units(list(scales)))
    return BeforeValidator(takes(partial(parse_in_own_units, scales=scales)))


def named_path(name: str, info: ValidationInfo) -> Path:
    """Returns a path that a YAML file names, relative to that file. Both slashes are accepted."""
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / name.replace("\\", "/")


@Takes(Forms.file)
def _relative_to_file(given: object, info: ValidationInfo) -> Path:
    if not isinstance(given, str | Path):
        raise InputError("the name of a file is needed here")
    return named_path(given, info) if isinstance(given, str) else given


def within_a_turn(given: object) -> float:
    """Returns an angle in radians. More than a turn is refused, as it suggests degrees."""
    angle = parse_quantity(given, Kind.ANGLE)
    if abs(angle) > math.tau * (1 + 1e-9):
        mend = "A bare angle is in radians: write degrees as '15 deg'."
        raise InputError(f"{given!r} is more than a full turn", mend=mend)
    return angle


NamedPath = Annotated[Path, BeforeValidator(_relative_to_file)]
Number = Annotated[float, BeforeValidator(parse_number)]
Share = Annotated[float, in_units(Kind.FRACTION), Field(ge=0, le=1)]
Duration = Annotated[float, in_units(Kind.TIME), Field(ge=0)]
Length = Annotated[float, in_units(Kind.LENGTH)]
Angle = Annotated[float, in_units(Kind.ANGLE)]
Turn = Annotated[Angle, BeforeValidator(within_a_turn)]
Temperature = Annotated[float, in_units(Kind.TEMPERATURE)]
TemperatureDifference = Annotated[float, in_units(Kind.TEMPERATURE_DIFFERENCE)]
Flux = Annotated[float, in_units(Kind.FLUX)]
Pressure = Annotated[float, in_units(Kind.PRESSURE)]
Positive = Field(gt=0)


def plain_content(given: Any) -> Any:
    """Returns nested models and tuples as dicts and lists, to six digits and without defaults."""
    if isinstance(given, Model):
        fields = type(given).model_fields
        return {key: plain_content(each) for key, each in given if each != fields[key].default}
    if isinstance(given, tuple):
        return [plain_content(each) for each in given]
    return float(f"{given:.6g}") if isinstance(given, float) else given
