"""The README and the manual say what the product does."""

import os
import re
import shlex
from pathlib import Path

import pytest
import typer

from heatbench.bench import copy_examples
from heatbench.cli import build_app
from heatbench.messages import catalogue

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "bench_configs/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def commands(group=None, path=()):
    """Each command, under the words that call it."""
    for name, command in (group or typer.main.get_command(build_app())).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


@pytest.mark.parametrize(("page", "at_least"), [("README.md", 6), ("docs/tutorial.md", 12)])
def test_the_commands_run_as_they_are_written(cli, page, at_least):
    lines = re.findall(r"^    ((?:heatbench|cd) .*)$", text_of(page), re.MULTILINE)
    assert len(lines) >= at_least
    for line in lines:
        program, *arguments = shlex.split(line, comments=True)
        if program == "cd":
            os.chdir(*arguments)
        else:
            result = cli(*arguments)
            assert result.code == 0, (line, result.out, result.err)


def test_the_readme_s_sample_output_is_that_of_its_run(cli):
    readme = text_of("README.md")
    cli("init", "mine")
    printed = cli(
        *shlex.split(re.findall(r"^    heatbench (run .*)$", readme, re.MULTILINE)[0])
    ).out
    (sample,) = re.findall(r"```text\n(.*?)```", readme, re.DOTALL)

    def without_figures(text):
        return re.sub(r" +", " ", re.sub(r"\d+\.\d\d K", "… K", text))

    for line in without_figures(sample).splitlines():
        assert line in without_figures(printed)


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("explanation/conduction", "["),
        ("how-to/measure-flux", " 0.0"),
        ("reference/devices-modbus", "127.0.0.1"),
    ],
)
def test_a_python_example_runs(page, printed, tmp_path, monkeypatch, capsys):
    copy_examples(tmp_path, "one_zone")
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", text_of(f"docs/{page}.md"), re.DOTALL)
    exec(example, {})
    assert printed in capsys.readouterr().out


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)$", text_of(path), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    links = [
        (page.name, page.parent / (name or page.name), anchor)
        for page in PAGES
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page))
    ]
    assert len(links) > 100
    assert [link for link in links if not link[1].exists()] == []
    assert [link for link in links if link[2] and link[2] not in anchors(link[1])] == []


def test_every_page_is_in_the_readme_and_every_command_in_the_reference():
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[2:]]
    assert [path for path in paths if f"({path}" not in text_of(PAGES[0])] == []
    reference = text_of("docs/reference/commands.md")
    assert [name for name, _ in commands() if f"`{name}" not in reference] == []


def test_every_option_in_the_manual_exists():
    options = {"--help"}
    for _, command in commands():
        options.update(*(each.opts + each.secondary_opts for each in command.params))
    of_other_programs = {"--exclude-editable", "--against"}
    named = {flag for page in PAGES for flag in re.findall(r"[ `\[](--[a-z][\w-]*)", text_of(page))}
    assert named - options - of_other_programs == set()


def troubleshooting_codes():
    """The codes in the first column of the tables that have a cause and a remedy for each."""
    tables = re.findall(
        r"^\| code \|.*\n\|[-|]+\n((?:\|.*\n)+)",
        text_of("docs/how-to/troubleshooting.md"),
        re.MULTILINE,
    )
    rows = [row.strip("|").split("|") for table in tables for row in table.splitlines()]
    assert [row for row in rows if len(row) != 3 or not all(map(str.strip, row))] == []
    return [code for codes, _, _ in rows for code in re.findall(r"`(.*?)`", codes)]


def test_troubleshooting_names_only_codes_that_exist_and_each_once():
    codes = troubleshooting_codes()
    assert set(codes) - catalogue().templates.keys() == set()
    assert [code for code in codes if codes.count(code) > 1] == []


def test_troubleshooting_covers_every_trip_alarm_warning_and_refusal():
    """A new code needs a row on that page, unless it is listed here as needing no action."""
    # One code from each of: normal events, conditions, sensor types, texts of old run files.
    of_harmless_sections = {"armed", "is_above", "thermocouple", "v1_lamp_failure"}
    good_news = {"channel_recovered", "alarm_cleared", "guardian_cut_heat", "nothing_heated"}
    parts_of_other_messages = {"more_zones", "device", "no_answer"}
    needing_action = {
        code
        for section in catalogue().sections.values()
        if of_harmless_sections.isdisjoint(section)
        for code in section
    } - (good_news | parts_of_other_messages)
    assert {"over_temperature", "thermal_runaway", "link_lost", "no_watchdog"} <= needing_action
    assert needing_action - set(troubleshooting_codes()) == set()


def test_the_places_that_the_architecture_page_names_exist():
    page, source = text_of("docs/explanation/architecture.md"), ROOT / "heatbench"
    for package, folders in re.findall(r"^\| `(\w+)` \| .* \|(.*)\|$", page, re.MULTILINE):
        present = {path.name for path in (source / package).rglob("*") if path.is_dir()}
        assert (source / package).is_dir()
        assert set(re.findall(r"`(\w+)`", folders)) <= present
    places = re.findall(r"`(_?[A-Z_]+)` in\s+`([\w/]+\.py)`", page)
    assert len(places) >= 6
    for name, file in places:
        path = ROOT / file if "/" in file else source / "sensors" / file
        assert re.search(rf"^{name}\b", path.read_text("utf-8"), re.MULTILINE), (name, file)
