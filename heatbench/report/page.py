"""Builds one HTML file with its plots and scripts inside. All text added to it is escaped."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import quote

from heatbench import __version__
from heatbench.files import new_file
from heatbench.report.body_figure import DRAWING_SCRIPTS, BodyFigure
from heatbench.report.summary import Summary, TextTable


class Page:
    """An offline HTML report. Its parts appear in the order in which they are added."""

    def __init__(self, title: str, badge: str = "") -> None:
        self._title, self._badge = title, badge
        self._parts: list[dict[str, Any]] = []

    def add_summary(self, summary: Summary) -> None:
        """Adds all of a summary but its tables, which `add_text_table` puts beside their plots."""
        if summary.headline:
            self.add_banner(summary.headline, summary.has_failed)
        for warning in summary.warnings:
            self.add_banner(warning, abnormal=True)
        if summary.facts:
            self.add_facts(summary.facts)
        for note in summary.notes:
            self.add_remark(note)

    def add_banner(self, text: str, abnormal: bool = False) -> None:
        """Adds a prominent sentence. An abnormal one is red and has a warning mark."""
        self._parts.append({"kind": "banner", "text": text, "abnormal": abnormal})

    def add_heading(self, text: str) -> None:
        """Adds the heading of a section."""
        self._parts.append({"kind": "heading", "text": text})

    def add_remark(self, text: str) -> None:
        """Adds a note in small print."""
        self._parts.append({"kind": "remark", "text": text})

    def add_facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """Adds a list of labels with their values."""
        self._parts.append({"kind": "facts", "facts": list(facts)})

    def add_table(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], abnormal: Collection[int] = ()
    ) -> None:
        """Adds a table. `abnormal` holds the indices of the rows to mark."""
        self._parts.append({"kind": "table", "header": header, "rows": rows, "abnormal": abnormal})

    def add_text_table(self, *tables: TextTable) -> None:
        """Adds each table, under its title if it has one."""
        for table in tables:
            if table.title:
                self.add_heading(table.title)
            self.add_table(table.header, table.rows, table.abnormal)

    def add_figure(self, figure: Mapping[str, Any]) -> None:
        """Adds a Plotly figure, given as a dict of `data` and `layout`."""
        self._parts.append({"kind": "figure", "figure": figure})

    def add_body(self, figure: BodyFigure) -> None:
        """Adds a body that the reader can turn, with its sensors and a slider for the time."""
        self._parts.append({"kind": "body", "figure": asdict(figure)})

    def add_link(self, text: str, target: Path) -> None:
        """Adds a link to a file. `target` is relative to the page."""
        self._parts.append({"kind": "link", "text": text, "target": quote(target.as_posix())})

    def add_listing(self, title: str, text: str) -> None:
        """Adds the text of a file, collapsed under its title."""
        self._parts.append({"kind": "listing", "title": title, "text": text})

    def save(self, path: Path, overwrite: bool = False) -> None:
        """Writes the page. An existing file is replaced only with `overwrite`."""
        import jinja2
        from plotly.offline import get_plotlyjs

        source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        has_body = any(part["kind"] == "body" for part in self._parts)
        scripts = ("body-view.js", "body-figure.js") if has_body else ()
        html = template.render(
            body_script="".join((DRAWING_SCRIPTS / name).read_text("utf-8") for name in scripts),
            title=self._title,
            badge=self._badge,
            parts=self._parts,
            version=__version__,
            plotly=get_plotlyjs() if any(p["kind"] == "figure" for p in self._parts) else "",
        )
        with new_file(path, overwrite) as draft:
            draft.write_text(html, encoding="utf-8", errors="replace")
