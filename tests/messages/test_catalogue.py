"""The catalogue, its Russian, the manual and the source must agree."""

import ast
import tomllib
from pathlib import Path

import pytest

import heatbench
from heatbench.messages import catalogue
from heatbench.messages.__main__ import with_tables
from heatbench.messages.templates import PLACEHOLDER, parameters_of

SOURCE = Path(heatbench.__file__).parent
ENGLISH, RUSSIAN = catalogue("en"), catalogue("ru")


@pytest.fixture(scope="module")
def nodes():
    texts = {path: path.read_text("utf-8") for path in SOURCE.rglob("*.py")}
    return [
        (path.name, node)
        for path, text in texts.items()
        if "heatbench.messages" in text
        for node in ast.walk(ast.parse(text))
    ]


def test_every_code_has_a_russian_template_with_the_same_parameters():
    def needs(templates):
        return {code: set(parameters_of(text)) for code, text in templates.items()}

    assert needs(RUSSIAN.templates) == needs(ENGLISH.templates)
    assert needs(RUSSIAN.context) == needs(ENGLISH.context)


@pytest.mark.parametrize("language", [ENGLISH, RUSSIAN], ids=["en", "ru"])
def test_no_code_stands_twice_and_every_placeholder_is_well_formed(language):
    assert sum(map(len, language.sections.values())) == len(language.templates)
    for template in (*language.templates.values(), *language.context.values()):
        assert not {"{", "}"} & set(PLACEHOLDER.sub("", template)), template


def test_every_call_names_a_code_and_gives_its_parameters(nodes):
    """A slip would otherwise show only at the moment of the trip."""
    calls = [
        (file, node)
        for file, node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "message"
    ]
    assert calls
    for file, call in calls:
        code, given = call.args[0], {keyword.arg for keyword in call.keywords}
        for each in (code.body, code.orelse) if isinstance(code, ast.IfExp) else (code,):
            if isinstance(each, ast.Constant):
                needed = set(parameters_of(ENGLISH.templates[each.value]))
                assert None in given or needed <= given, f"{file}:{call.lineno}"
                assert not (given - needed) & ENGLISH.context.keys(), f"{file}:{call.lineno}"


def test_every_code_is_used(nodes):
    written = {node.value for _, node in nodes if isinstance(node, ast.Constant)}
    for texts in tomllib.loads((SOURCE / "runs" / "format_1.toml").read_text("utf-8")).values():
        written |= set(texts.values())
    assert ENGLISH.templates.keys() - written == set()


def test_the_manual_lists_every_code():
    page = (Path(__file__).parents[2] / "docs/reference/messages.md").read_text("utf-8")
    assert page == with_tables(page), "Run: python -m heatbench.messages docs/reference/messages.md"
