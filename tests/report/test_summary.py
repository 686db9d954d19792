import math

import pytest

from heatbench.cli.common import say_summary
from heatbench.report import (
    Page,
    Summary,
    TextTable,
    format_duration,
    format_interval,
    format_with_error,
)

SUMMARY = Summary(
    "It <failed>.",
    facts=[("Rays", "10"), ("Zone", "a\x1b[0m")],
    tables=[
        TextTable.from_columns("Zones", {"zone": ["upper", "b"], "K": ["1", "22"]}, [1]),
        TextTable("Empty", ["nothing"], []),
    ],
    warnings=["Too hot."],
    notes=["Add lamps."],
    has_failed=True,
)


def test_the_terminal_shows_every_part_of_a_summary(capsys):
    say_summary(SUMMARY, [("report", "a.html"), ("maps", None)])
    assert capsys.readouterr().out.split("\n\n") == [
        "It <failed>.\nRays  10\nZone  a [0m",
        "Zones\nzone   K\nupper  1\nb      22",
        "WARNING: Too hot.\nAdd lamps.",
        "Report: a.html\n",
    ]


def test_the_page_shows_every_part_of_a_summary(tmp_path):
    page = Page("Test")
    page.add_summary(SUMMARY)
    page.add_text_table(*SUMMARY.tables)
    page.save(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    assert '<p class="banner abnormal">It &lt;failed&gt;.</p>' in html
    assert '<p class="banner abnormal">Too hot.</p>' in html
    assert "<dt>Rays</dt><dd>10</dd>" in html
    assert '<tr class="abnormal"><td>b</td><td>22</td></tr>' in html
    assert "Add lamps." in html


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (format_with_error(12.3456, 0.0234), "12.346 ± 0.023"),
        (format_with_error(12345.6, 234), "12346 ± 234"),
        (format_with_error(0.5, 0), "0.5"),
        (format_interval(3.14159, 0.2, "W"), "3.14 ± 0.20 W"),
        (format_interval(3.14159, 0.0004, "W"), "3.1416 ± 0.0004 W"),
        (format_interval(3.14159, math.inf, "W"), "3.14 W (undetermined)"),
        (format_duration(90), "90 s"),
        (format_duration(5400), "90 min"),
        (format_duration(16200), "4.5 h"),
    ],
)
def test_number_formats(text, expected):
    assert text == expected
