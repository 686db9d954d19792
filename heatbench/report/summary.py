"""The summary of a result, which the terminal and the HTML page both show."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class TextTable(NamedTuple):
    """A table of formatted cells. `abnormal` holds the indices of the rows to mark."""

    title: str
    header: Sequence[str]
    rows: list[list[str]]
    abnormal: Sequence[int] = ()

    @classmethod
    def from_columns(
        cls, title: str, columns: Mapping[str, Sequence[str]], abnormal: Sequence[int] = ()
    ) -> "TextTable":
        """Builds a table from columns of equal length, each under its heading."""
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return cls(title, list(columns), rows, abnormal)


class Summary(NamedTuple):
    """A result as text for people. `Page.add_summary` and the command line's printer take it."""

    headline: str = ""
    """The main result, in one sentence."""
    facts: Sequence[tuple[str, str]] = ()
    """Pairs of a label and a value."""
    tables: Sequence[TextTable] = ()
    warnings: Sequence[str] = ()
    """Problems that the reader must check before using the result."""
    notes: Sequence[str] = ()
    """Further conclusions, assumptions and advice."""
    has_failed: bool = False
    """Whether the headline reports a failure."""

    @property
    def sentences(self) -> list[str]:
        """The headline, the warnings and the notes, in that order."""
        return [self.headline, *self.warnings, *self.notes]
