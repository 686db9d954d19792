"""Generates the JSON Schema of a YAML file, with every form that the loader accepts.

It uses draft 7, the newest that the YAML support of editors implements in full.
"""

import ast
import inspect
import json
import textwrap
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from heatbench.files.forms import SHARED, Forms, Schema, spelt
from heatbench.files.yaml_loader import VERSION_KEYS

_DRAFT = "http://json-schema.org/draft-07/schema#"
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_SWITCH_WORDS = ("on", "off", "yes", "no", "true", "false", "y", "n", "t", "f", "0", "1")


def json_schema_text(model: type[BaseModel], title: str, format_version: int = 1) -> str:
    """Returns, as JSON text, the schema of a file that `load_yaml` reads as `model`."""
    generator = _Generator(ref_template="#/definitions/{model}")
    root = generator.generate(TypeAdapter(model).core_schema)
    definitions = root.pop("$defs", {})
    if "$ref" in root:  # a model that holds itself
        root = definitions[root["$ref"].rpartition("/")[2]]
    version = {
        "description": "The version of the file's format. A newer one is refused.",
        "enum": [each for n in range(1, format_version + 1) for each in (n, str(n))],
    }
    root = root | {"properties": dict.fromkeys(VERSION_KEYS, version) | root.get("properties", {})}
    for name, form in sorted(generator.shared.items()):
        definitions[name] = _without_description(form)
    whole = {"$schema": _DRAFT, "title": title, **root, "definitions": definitions}
    return json.dumps(_as_draft_7(whole), indent=1, ensure_ascii=False) + "\n"


class _Generator(GenerateJsonSchema):
    def __init__(self, ref_template: str) -> None:
        super().__init__(ref_template=ref_template)
        self.shared: dict[str, Schema] = {}
        self._forms = self.forms_for({})
        self._models: list[type[BaseModel]] = []

    def forms_for(self, inner: Schema) -> Forms:
        return Forms(
            inner, lambda it: self.generate_inner(TypeAdapter(it).core_schema), self.shared
        )

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value

    def model_schema(self, schema: Any) -> Schema:
        self._models.append(schema["cls"])
        block = self.generate_inner(schema["schema"])
        summary = self._models.pop().__dict__.get("__doc__")
        return ({"description": _one_paragraph(summary)} if summary else {}) | block

    def model_fields_schema(self, schema: Any) -> Schema:
        model, properties = self._models[-1], {}
        for key, field in schema["fields"].items():
            form = self.generate_inner(field["schema"])
            words = (_description(model, key), *self._hints(form))
            described = " ".join(dict.fromkeys(filter(None, words)))
            properties[key] = {"description": described} if described else {}
            properties[key] |= _without_description(form)
        required = [key for key, field in model.model_fields.items() if field.is_required()]
        block = {"type": "object", "properties": properties, "additionalProperties": False}
        return block | ({"required": required} if required else {})

    def _hints(self, form: Schema) -> list[str]:
        """An editor shows one description only, so the units move into that of the key."""
        forms = [self.shared.get(each.get(SHARED, ""), each) for each in form.get("anyOf", [form])]
        return [each.get("description", "") for each in forms]

    def default_schema(self, schema: Any) -> Schema:
        form, default = self.generate_inner(schema["schema"]), schema.get("default")
        return form | {"default": default} if isinstance(default, str | int | float) else form

    def _as_declared(self, schema: Any) -> Schema:
        takes = getattr(schema["function"]["function"], "takes", None)
        inner = self.generate_inner(schema["schema"]) if "schema" in schema else {}
        form: Schema = takes.form(self.forms_for(inner)) if takes else inner
        return form

    function_before_schema = function_wrap_schema = function_plain_schema = _as_declared

    def nullable_schema(self, schema: Any) -> Schema:
        return self._forms.either(self.generate_inner(schema["schema"]), self._forms.nothing())

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | self._forms.text()

    def float_schema(self, schema: Any) -> Schema:
        bounds = {name: schema[key] for key, name in _BOUNDS.items() if key in schema}
        return self._forms.number() | bounds

    def int_schema(self, schema: Any) -> Schema:
        digits = self._forms.matching(r" *[+-]?[0-9][0-9_]*(?:\.0+)? *", "a whole number")
        return super().int_schema(schema) | digits | {"type": ["integer", "string"]}

    def bool_schema(self, schema: Any) -> Schema:
        word = self._forms.matching(spelt(_SWITCH_WORDS), "true or false, or on or off")
        self.shared["switch"] = self._forms.either({"enum": [True, False, 0, 1]}, word)
        return {SHARED: "switch"}

    def literal_schema(self, schema: Any) -> Schema:
        if all(isinstance(each, str) for each in schema["expected"]):
            return self._forms.words(*schema["expected"])
        return super().literal_schema(schema)

    def tuple_schema(self, schema: Any) -> Schema:
        form = super().tuple_schema(schema)
        return form | {"items": items} if (items := form.pop("prefixItems", None)) else form


def _without_description(form: Schema) -> Schema:
    return {name: value for name, value in form.items() if name != "description"}


def _as_draft_7(node: Any, is_names: bool = False) -> Any:
    """Converts a schema to draft 7, in which a `$ref` may have no other keys beside it."""
    if isinstance(node, list):
        return [_as_draft_7(each) for each in node]
    if not isinstance(node, dict):
        return node
    if is_names:
        return {name: _as_draft_7(each) for name, each in node.items()}
    form = {
        _BOUNDS.get(key, key): _as_draft_7(each, key in ("properties", "definitions"))
        for key, each in node.items()
    }
    if SHARED in form:
        form["$ref"] = f"#/definitions/{form.pop(SHARED)}"
    if "$ref" in form and len(form) > 1:
        form["allOf"] = [{"$ref": form.pop("$ref")}, *form.get("allOf", [])]
    return form


def _description(model: type[BaseModel], key: str) -> str:
    found = (_docstrings(each).get(key) for each in model.__mro__ if issubclass(each, BaseModel))
    return model.model_fields[key].description or next(filter(None, found), "")


@cache
def _docstrings(model: type) -> dict[str, str]:
    """Returns the docstrings under a model's fields. Pydantic would parse them at every start."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError):  # a class that was not made by a statement
        return {}
    return {
        ast.unparse(field.target): _one_paragraph(below.value.value)
        for field, below in pairwise(ast.iter_child_nodes(definition))
        if isinstance(field, ast.AnnAssign)
        and isinstance(below, ast.Expr)
        and isinstance(below.value, ast.Constant)
        and isinstance(below.value.value, str)
    }


def _one_paragraph(docstring: str) -> str:
    return " ".join(docstring.split("\n\n")[0].split())
