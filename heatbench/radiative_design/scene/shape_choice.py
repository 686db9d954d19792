"""Selects the model of a block by its `shape` key."""

from collections.abc import Mapping
from typing import Any

from pydantic import BeforeValidator, ValidationInfo

from heatbench.core import suggest
from heatbench.files import KeyedError, Model, Takes


def by_shape(models: Mapping[str, type[Model]], default: str | None = None) -> BeforeValidator:
    """Returns a validator that reads a block with the model that its `shape` names."""

    @Takes(lambda f: f.one_of_models("shape", models, default))
    def choose(given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        shape = given.get("shape", default)
        if not isinstance(shape, str) or shape.casefold() not in models:
            cause = (
                "the key 'shape' is missing" if shape is None else f"there is no shape {shape!r}"
            )
            raise KeyedError(("shape",), cause, suggest(str(shape or ""), models))
        shape = shape.casefold()
        return models[shape].model_validate(given | {"shape": shape}, context=info.context)

    return BeforeValidator(choose)
