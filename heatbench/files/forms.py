"""Pieces of JSON Schema for the forms in which a YAML value may be written.

A validator that accepts more than the type of its field declares this with `Takes`.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from heatbench.core import CLOCK_PATTERN, NUMBER_PATTERN, Kind, spellings_of, units_of

Schema: TypeAlias = dict[str, Any]
FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

SHARED = "$shared"
"""A placeholder for `$ref`, used until the whole schema is assembled."""

_UNIT_FILLER = r"[ ^·⋅*()]*"
_UNIT_LOOK_ALIKES = {"2": "²", "3": "³", "μ": "µ", "°": "º˚", "-": "−⁻", "Ω": "\u2126"}
_ONE_SIGN_UNITS = {"°C": "℃", "°F": "℉"}


def spelt(words: Iterable[str], filler: str = "", alike: Mapping[str, str] | None = None) -> str:
    """Returns a pattern that matches the words in any letter case. JSON Schema has no such flag."""

    def one(letter: str) -> str:
        forms = letter + (alike or {}).get(letter, "")
        cased = sorted({each for form in forms for each in (form, form.lower(), form.upper())})
        text = re.sub(r"[.+*?^$|(){}\[\]\\]", r"\\\g<0>", "".join(cased))
        return text if len(cased) == 1 else f"[{text.replace('-', '') + '-' * ('-' in text)}]"

    return f"(?:{'|'.join(dict.fromkeys(filler.join(map(one, word)) for word in words))})"


@dataclass(frozen=True)
class Forms:
    """The builders of schemas that a `Takes` declaration can use."""

    inner: Schema
    """The schema of the value that the validator returns."""
    of: Callable[[Any], Schema]
    """Returns the schema of a model or any other type."""
    shared: dict[str, Schema]

    def share(self, name: str, schema: Schema) -> Schema:
        """Stores a schema once under `name`, and returns a reference to it."""
        self.shared[name] = schema
        return {SHARED: name}

    def either(self, *forms: Schema) -> Schema:
        """Returns a schema that accepts any of the forms."""
        return {"anyOf": [each for form in forms for each in _alternatives(form)]}

    def also(self, *forms: Schema) -> Schema:
        """Returns a schema that accepts the field's own type or any of the forms."""
        return self.either(self.inner, *forms)

    def text(self) -> Schema:
        """Returns the schema of a text. It includes numbers, which the loader keeps as written."""
        return {"type": ["string", "number", "boolean"]}

    def file(self) -> Schema:
        """Returns the schema of a path that is relative to the YAML file."""
        return {"type": "string", "description": "A file's path, relative to this file."}

    def nothing(self) -> Schema:
        """Returns the schema of an empty value."""
        return {"type": "null"}

    def words(self, *words: str) -> Schema:
        """Returns the schema of a choice of words in any letter case, which an editor can offer."""
        return self.either({"enum": list(words)}, self.matching(spelt(words), " or ".join(words)))

    def matching(self, pattern: str, expected: str) -> Schema:
        """Returns the schema of a text that matches `pattern`. `expected` is for the error."""
        message = f"Expected {expected}."
        return {"type": "string", "pattern": f"^{pattern}$", "patternErrorMessage": message}

    def number(self) -> Schema:
        """Returns the schema of a number without a unit."""
        return self.share("number", self._numeric(NUMBER_PATTERN, "a number"))

    def any_quantity(self) -> Schema:
        """Returns the schema of a number with any unit, for when another key sets its kind."""
        pattern = f"{NUMBER_PATTERN}.*"
        return self.share("quantity", self._numeric(pattern, "a number, with or without a unit"))

    def quantity(self, *kinds: Kind) -> Schema:
        """Returns the schema of a number that is bare or has a unit of one of the kinds."""
        spellings = [each for kind in kinds for each in spellings_of(kind)]
        spellings += [sign for usual, sign in _ONE_SIGN_UNITS.items() if usual in spellings]
        unit = spelt(spellings, _UNIT_FILLER, _UNIT_LOOK_ALIKES)
        pattern = rf"{NUMBER_PATTERN}(?:[ (\[]*{unit}[ .)\]]*)?"
        if Kind.TIME in kinds:
            pattern = f"(?:{pattern}|{CLOCK_PATTERN})"
        symbols = [each.symbol for kind in kinds for each in units_of(kind)]
        expected = f"a number, bare or with one of the units {', '.join(symbols)}"
        bare = "a share of 1" if symbols[0] == "1" else f"in {symbols[0]}"
        description = f"Units: {', '.join(symbols)}. A bare number is {bare}."
        name = "_or_".join(kind.name.lower() for kind in kinds)
        return self.share(name, self._numeric(pattern, expected) | {"description": description})

    def in_own_units(self, spellings: list[str]) -> Schema:
        """Returns the schema of a quantity without a `Kind`. A bare number has the first unit."""
        words = (each.replace(" ", "") for each in spellings)
        unit = spelt(words, _UNIT_FILLER, _UNIT_LOOK_ALIKES | {"1": "¹"})
        symbols = ", ".join(filter(str.isascii, spellings))
        expected = f"a number, bare or with one of the units {symbols}"
        description = f"Units: {symbols}. A bare number is in {spellings[0]}."
        form = self._numeric(f"{NUMBER_PATTERN}(?: *{unit})?", expected)
        return form | {"description": description}

    def _numeric(self, pattern: str, expected: str) -> Schema:
        text = self.matching(rf" *−?{pattern} *", expected)
        return text | {"type": ["number", "string"]}

    def list_of(self, item: Schema) -> Schema:
        """Returns the schema of a list of any length."""
        return {"type": "array", "items": item}

    def row(self, *items: Schema) -> Schema:
        """Returns the schema of a list with exactly these items."""
        count = len(items)
        return {"type": "array", "items": list(items), "minItems": count, "maxItems": count}

    def pairs(self, first: Schema, second: Schema) -> Schema:
        """Returns the schema of a list of one or more pairs."""
        return self.list_of(self.row(first, second)) | {"minItems": 1}

    def by_name(self, value: Schema) -> Schema:
        """Returns the schema of a mapping from any names to such values."""
        return {"type": "object", "additionalProperties": value}

    def one_or_more(self) -> Schema:
        """Returns a schema that accepts the field's list, or one item without the list."""
        return self.also(self.inner["items"])

    def chosen_by(self, key: str, names: Schema, blocks: Iterable[tuple[str, type]]) -> Schema:
        """Returns the schema of a block whose `key` selects its model, by each model's pattern."""
        return {
            "type": "object",
            "required": [key],
            "properties": {key: names},
            "allOf": [
                {
                    "if": {"required": [key], "properties": {key: {"pattern": f"^{pattern}$"}}},
                    "then": self.of(model),
                }
                for pattern, model in blocks
            ],
        }

    def one_of_models(
        self, key: str, models: Mapping[str, type], default: str | None = None
    ) -> Schema:
        """Returns the schema of a block whose `key` holds the name of its model."""
        blocks = ((spelt([name]), model) for name, model in models.items())
        form = self.chosen_by(key, self.words(*models), blocks)
        if default is not None:
            del form["required"]
            form["allOf"].append({"if": {"required": [key]}, "else": self.of(models[default])})
        return form


def _alternatives(form: Schema) -> list[Schema]:
    return list(form["anyOf"]) if set(form) == {"anyOf"} else [form]


@dataclass(frozen=True)
class Takes:
    """Declares the forms that a validator accepts.

    It decorates the validator, or annotates a field that the validator of another model fills in.
    """

    form: Callable[[Forms], Schema]

    def __call__(self, validator: FunctionT) -> FunctionT:
        """Attaches the declaration to the validator."""
        vars(validator)["takes"] = self
        return validator

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> Schema:
        schema: Schema = handler(core_schema)
        forms_for = getattr(handler.generate_json_schema, "forms_for", None)
        return self.form(forms_for(schema)) if forms_for else schema
