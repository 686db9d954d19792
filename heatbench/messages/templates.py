"""Loads the templates of each language and fills them in, as the page's i18n.js also does."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from heatbench.core import Kind, display_unit, format_quantity, pretty_symbol

PLACEHOLDER = re.compile(r"\{(\w+)(?::(?:\.(\d))?(f|%|flux|quantity|word|in|;))?\}")
_KIND_OF_STYLE = {"%": Kind.FRACTION, "flux": Kind.FLUX}


class Catalogue(NamedTuple):
    """The message templates of one language."""

    sections: dict[str, dict[str, str]]
    """The templates by code, under the headings of the manual."""
    templates: dict[str, str]
    context: dict[str, str]
    """For each parameter that any message may have, the template that adds it to the `{text}`."""


@cache
def catalogue(language: str = "en") -> Catalogue:
    """Returns the templates of a language, `en` or `ru`."""
    sections = tomllib.loads(Path(__file__).with_name(f"{language}.toml").read_text("utf-8"))
    context = sections.pop("context")
    templates = {code: text for section in sections.values() for code, text in section.items()}
    return Catalogue(sections, templates, context)


def parameters_of(template: str) -> list[str]:
    """Returns the names of the parameters that a template needs."""
    found = PLACEHOLDER.findall(template)
    quantity = [style for _, _, style in found if style == "quantity"]
    return list(dict.fromkeys([*(name for name, _, _ in found), *quantity]))


def fill(template: str, parameters: Mapping[str, Any]) -> str:
    """Returns the template with its placeholders replaced. Numbers are given in SI and °C."""

    def shown(placeholder: re.Match[str]) -> str:
        name, decimals, style = placeholder.groups()
        value = parameters[name]
        if isinstance(value, list):
            return ("; " if style == ";" else ", ").join(map(str, value))
        if style == "in":
            return f" in {value}" if value else ""
        if value is None:  # only a reading beyond the range of its sensor is not a number
            return "above its range" if style == "quantity" else "?"
        if isinstance(value, str):
            return value
        kind = Kind(parameters["quantity"]) if style == "quantity" else _KIND_OF_STYLE.get(style)
        if kind is None:
            return f"{value:.{decimals}f}" if decimals else f"{value:g}"
        if not decimals:
            return format_quantity(value, kind)
        unit = display_unit(kind)
        return f"{unit.from_base(value):.{decimals}f} {pretty_symbol(unit.symbol)}"

    return PLACEHOLDER.sub(shown, template)
