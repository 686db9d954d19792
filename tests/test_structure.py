"""The layout that the architecture page describes. import-linter checks the layers."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "heatbench").rglob("*.py"))
SLOW_TO_IMPORT = {"heatbench.core.compiling", "heatbench.console.web.server"}
"""Their packages do not export them, so that they are loaded only when they are needed."""


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def test_packages_import_one_another_through_their_init():
    def is_inside_another_package(module, importer):
        path = ROOT.joinpath(*module.split(".")).with_suffix(".py")
        is_command = module.startswith("heatbench.cli.")
        return path.exists() and path.parent not in importer.parents and not is_command

    found = [
        (path.relative_to(ROOT).as_posix(), module)
        for path in SOURCES
        for module in imported_modules(path)
        if module not in SLOW_TO_IMPORT and is_inside_another_package(module, path)
    ]
    assert found == []


def test_no_folder_outside_the_commands_has_more_than_15_modules():
    scripts = (ROOT / "heatbench").rglob("*.js")
    counts = Counter(
        path.parent.relative_to(ROOT).as_posix()
        for path in (*SOURCES, *scripts)
        if path.stem != "__init__"
    )
    assert {folder for folder, count in counts.items() if count > 15} <= {"heatbench/cli"}


def test_only_the_commands_name_flags():
    found = [
        (path.name, flag)
        for path in (*SOURCES, *(ROOT / "heatbench/messages").glob("*.toml"))
        if ROOT / "heatbench/cli" not in path.parents
        for flag in re.findall(r"(?<![\w(-])--[a-z][a-z-]+", path.read_text("utf-8"))
    ]
    assert found == []
