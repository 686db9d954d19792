"""The unknowns within a layer's `charring` block and its porous law."""

from typing import Any, NamedTuple

from pydantic import ValidationInfo

from heatbench.analysis.identification.study.unknowns import Find, is_find
from heatbench.core import is_keyword, limits
from heatbench.files import Forms, KeyedError, Keys, Model, Schema, pinned_on
from heatbench.thermal import Charring, PorousLaw, PyrolysisGas, Reaction, Solid, find_material
from heatbench.thermal.materials import Enthalpy, charring_alone, parse_enthalpy


class Nested(NamedTuple):
    """A property below the top level of a layer."""

    keys: Keys
    unit: str
    start: float | None = None
    """The start value if the material gives none. With None, it is the virgin value."""

    @property
    def is_curve(self) -> bool:
        """Whether it is a function of temperature."""
        return self.keys[-1] in ("conductivity", "specific_heat")

    @property
    def is_signed(self) -> bool:
        """Whether it may be zero or negative, as a heat may."""
        return self.unit == "J/kg"


_CHAR, _LAW = ("charring", "char"), ("conductivity", "porous")
ALL_HEATS = "heat_of_pyrolysis"
"""One heat for all reactions. A file writes it as `heat` in the `charring` block."""
NESTED = {
    "char_k": Nested((*_CHAR, "conductivity"), "W/(m K)"),
    "char_specific_heat": Nested((*_CHAR, "specific_heat"), "J/(kg K)"),
    "char_emissivity": Nested((*_CHAR, "emissivity"), "", 0.9),
    "char_absorptivity": Nested((*_CHAR, "absorptivity"), "", 0.9),
    "gas_specific_heat": Nested(("charring", "gas", "specific_heat"), "J/(kg K)", 1500.0),
    "formation_enthalpy": Nested(("charring", "formation_enthalpy"), "J/kg", 0.0),
    ALL_HEATS: Nested(("charring", "heat"), "J/kg"),
    **{
        f"heat_of_reaction_{index + 1}": Nested(("charring", "reactions", index, "heat"), "J/kg", 0)
        for index in range(int(limits.REACTIONS.maximum))
    },
    "solid": Nested((*_LAW, "solid"), "W/(m K)", 0.01),
    "solid_slope": Nested((*_LAW, "solid_slope"), "W/(m K²)", 1e-5),
    "radiation": Nested((*_LAW, "radiation"), "W/(m K⁴)", 3e-11),
    "gas_factor": Nested((*_LAW, "gas_factor"), "", 1.0),
    "rarefaction": Nested((*_LAW, "rarefaction"), "Pa/K", 1.0),
}
"""By the names under which the results give them."""


def value_under(block: Any, keys: Keys) -> Any:
    """Returns the value under a path of keys in nested models, dicts and lists, or else None."""
    for key in keys:
        if isinstance(key, int):
            block = block[key] if isinstance(block, list | tuple) and key < len(block) else None
        elif isinstance(block, Model):
            block = getattr(block, key, None)
        else:
            block = block.get(key) if isinstance(block, dict) else None
    return block


def replaced_under(block: Any, keys: Keys, value: object) -> Any:
    """Returns a copy of nested models, dicts and lists with one value replaced, and not checked."""
    if not keys:
        return value
    key, inner = keys[0], replaced_under(value_under(block, keys[:1]), keys[1:], value)
    if isinstance(key, int):
        return (*block[:key], inner, *block[key + 1 :])
    if isinstance(block, Model):
        return block.model_copy(update={key: inner})
    return block | {key: inner}


def take_nested(given: dict[str, Any], info: ValidationInfo) -> tuple[Any, dict[str, Any]]:
    """Returns the layer with a start value in place of each nested `find`, and those unknowns.

    A `charring` block without reactions, and a porous law, take their other keys from `material`.
    """
    material, unknowns = None, {}
    if is_keyword(value_under(given, _LAW), "find"):
        given = replaced_under(given, _LAW, dict.fromkeys(PorousLaw.model_fields, "find"))
    charring = given.get("charring")
    is_partial = isinstance(charring, dict) and "reactions" not in charring
    named = given.get("material")
    if isinstance(named, str) and (alone := charring_alone(named, info)):
        given = {key: each for key, each in given.items() if key != "material"}
        given["charring"] = _merged(alone, charring) if is_partial else charring or alone
    elif isinstance(named, str) and (is_partial or value_under(given, _LAW)):
        with pinned_on("material"):
            material = find_material(given["material"], info)
        for keys in [("charring",)] * is_partial + [_LAW]:
            if isinstance(own := value_under(given, keys), dict):
                given = replaced_under(given, keys, _merged(value_under(material, keys), own))
    for name, nested in NESTED.items():
        if is_find(marked := value_under(given, nested.keys)):
            unknowns[name] = marked if isinstance(marked, dict) else {}
            _check_find(unknowns[name], nested)
            known = value_under(material, nested.keys) or nested.start
            given = replaced_under(given, nested.keys, unknowns[name].get("start", known))
    return _with_heat_in_reactions(given), unknowns


def _merged(known: object, own: object) -> object:
    if not (isinstance(known, Model) and isinstance(own, dict)):
        return own
    stated = {key: getattr(known, key) for key in known.model_fields_set}
    return stated | {
        key: each if is_find(each) else _merged(stated.get(key), each) for key, each in own.items()
    }


def _check_find(marked: dict[str, Any], nested: Nested) -> None:
    allowed = {"find", "start", *["knots"] * nested.is_curve}
    if marked.keys() - allowed or not is_keyword(marked.get("find", "scalar"), "scalar"):
        what = "a scalar" if nested.is_curve else "a single number"
        mend = f"Write {{find: scalar, {'knots: …, ' * nested.is_curve}start: …}}."
        raise KeyedError(nested.keys, f"this unknown is {what}", mend)


def _with_heat_in_reactions(given: dict[str, Any]) -> dict[str, Any]:
    charring = given.get("charring")
    if not isinstance(charring, dict) or "heat" not in charring:
        return given
    rest = {key: each for key, each in charring.items() if key != "heat"}
    if rest.get("formation_enthalpy") is not None:
        cause = "the formation enthalpies of this material already contain the heat of pyrolysis"
        raise KeyedError(("charring", "heat"), cause, "Write 'formation_enthalpy: find' instead.")
    if charring["heat"] is not None and isinstance(rest.get("reactions"), list | tuple):
        with pinned_on("charring", "heat"):
            heat = {"heat": parse_enthalpy(charring["heat"])}
        rest["reactions"] = [
            dict(each) | heat if isinstance(each, dict | Reaction) else each
            for each in rest["reactions"]
        ]
    return given | {"charring": rest}


def nested_forms(f: Forms, layer: Schema) -> Schema:
    """Returns the JSON Schema of a layer, widened for the nested unknowns and partial blocks."""

    def block(model: type[Model], inner: Schema) -> Schema:
        own = {
            key: {"description": field.description or ""}
            | f.either(f.of(field.rebuild_annotation()), *filter(None, [inner.get(key)]))
            for key, field in model.model_fields.items()
        }
        return {"type": "object", "properties": inner | own, "additionalProperties": False}

    find = f.either(f.words("find"), f.of(Find))
    char = {str(each.keys[-1]): find for each in NESTED.values() if each.keys[:2] == _CHAR}
    charring = {
        "char": block(Solid, char),
        "gas": block(PyrolysisGas, {"specific_heat": find}),
        "reactions": f.list_of(block(Reaction, {"heat": find})),
        "formation_enthalpy": find,
        "heat": {"description": "One heat for all reactions."} | f.either(f.of(Enthalpy), find),
    }
    law = f.either(f.words("find"), block(PorousLaw, dict.fromkeys(PorousLaw.model_fields, find)))
    porous = {"type": "object", "properties": {"porous": law}, "additionalProperties": False}
    properties = dict(layer["properties"])
    for key, form in (("charring", block(Charring, charring)), ("conductivity", porous)):
        own = dict(properties[key])
        beside = {name: own.pop(name) for name in ("description", "default") if name in own}
        properties[key] = beside | f.either(own, form)
    return layer | {"properties": properties}
