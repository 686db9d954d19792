"""The forms in which a value may be written, as pieces of JSON Schema.

A validator that takes more than its field's type says so with `Takes`, right where it stands.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from heatbench.core import CLOCK_PATTERN, NUMBER_PATTERN, Kind, spellings_of, units_of

Schema: TypeAlias = dict[str, Any]
FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

SHARED = "$shared"
"""Stands for `$ref` until the whole schema is put together."""

_UNIT_FILLER = r"[ ^·⋅*()]*"
_UNIT_LOOK_ALIKES = {"2": "²", "3": "³", "μ": "µ", "°": "º˚", "-": "−⁻", "Ω": "\u2126"}
_ONE_SIGN_UNITS = {"°C": "℃", "°F": "℉"}


def spelt(words: Iterable[str], filler: str = "", alike: Mapping[str, str] | None = None) -> str:
    """A pattern for the words in any letter case. JSON Schema has no flag for that."""

    def one(letter: str) -> str:
        forms = letter + (alike or {}).get(letter, "")
        cased = sorted({each for form in forms for each in (form, form.lower(), form.upper())})
        text = re.sub(r"[.+*?^$|(){}\[\]\\]", r"\\\g<0>", "".join(cased))
        return text if len(cased) == 1 else f"[{text.replace('-', '') + '-' * ('-' in text)}]"

    return f"(?:{'|'.join(dict.fromkeys(filler.join(map(one, word)) for word in words))})"


@dataclass(frozen=True)
class Forms:
    """What a `Takes` builds its schema from."""

    inner: Schema
    """The schema of what the validator hands on."""
    of: Callable[[Any], Schema]
    """The schema of a model or any other type."""
    shared: dict[str, Schema]

    def share(self, name: str, schema: Schema) -> Schema:
        """Writes a long form once, however often it is used."""
        self.shared[name] = schema
        return {SHARED: name}

    def either(self, *forms: Schema) -> Schema:
        return {"anyOf": [each for form in forms for each in _alternatives(form)]}

    def also(self, *forms: Schema) -> Schema:
        """The usual form, or one of these."""
        return self.either(self.inner, *forms)

    def text(self) -> Schema:
        """An editor reads `4017` as a number, but the loader keeps it as it was written."""
        return {"type": ["string", "number", "boolean"]}

    def file(self) -> Schema:
        return {"type": "string", "description": "A file's path, relative to this file."}

    def nothing(self) -> Schema:
        return {"type": "null"}

    def words(self, *words: str) -> Schema:
        """The list is what an editor offers, and the pattern lets the other letter cases pass."""
        return self.either({"enum": list(words)}, self.matching(spelt(words), " or ".join(words)))

    def matching(self, pattern: str, expected: str) -> Schema:
        message = f"Expected {expected}."
        return {"type": "string", "pattern": f"^{pattern}$", "patternErrorMessage": message}

    def number(self) -> Schema:
        return self.share("number", self._numeric(NUMBER_PATTERN, "a number"))

    def any_quantity(self) -> Schema:
        """For a quantity whose kind another key decides."""
        pattern = f"{NUMBER_PATTERN}.*"
        return self.share("quantity", self._numeric(pattern, "a number, with or without a unit"))

    def quantity(self, *kinds: Kind) -> Schema:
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
        """For a quantity that has no `Kind`. The first unit is that of a bare number."""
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
        return {"type": "array", "items": item}

    def row(self, *items: Schema) -> Schema:
        count = len(items)
        return {"type": "array", "items": list(items), "minItems": count, "maxItems": count}

    def pairs(self, first: Schema, second: Schema) -> Schema:
        return self.list_of(self.row(first, second)) | {"minItems": 1}

    def by_name(self, value: Schema) -> Schema:
        return {"type": "object", "additionalProperties": value}

    def one_or_more(self) -> Schema:
        """The usual list, or its only item."""
        return self.also(self.inner["items"])

    def chosen_by(self, key: str, names: Schema, blocks: Iterable[tuple[str, type]]) -> Schema:
        """A block whose `key` says which model it is. Each model comes with that key's pattern."""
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
    """Decorates a validator, or annotates a field that another model's validator fills in."""

    form: Callable[[Forms], Schema]

    def __call__(self, validator: FunctionT) -> FunctionT:
        vars(validator)["takes"] = self
        return validator

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> Schema:
        schema: Schema = handler(core_schema)
        forms_round = getattr(handler.generate_json_schema, "forms_round", None)
        return self.form(forms_round(schema)) if forms_round else schema
