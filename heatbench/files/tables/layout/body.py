"""Converts the rows of a text file or a sheet to columns under their headings."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest

from heatbench.core import InputError, limits
from heatbench.files.tables.cells import is_gap, is_number, is_value, is_word
from heatbench.files.tables.labels import Label
from heatbench.files.tables.layout.header import read_header
from heatbench.files.tables.layout.search import Layout, find_layout, is_comment
from heatbench.files.tables.raw import RawColumn, RawTable, Row, list_lines, quoted
from heatbench.files.tables.store import ColumnStore, ExpectedSize

BLANKS = " "
_ROWS_SEARCHED_FOR_HEADER = 1000
_CELLS_SEARCHED_FOR_HEADER = 1_000_000
_SUMMARY = re.compile(
    r".*:|(?:totals?|sum|mean|average|avg|min(?:imum)?|max(?:imum)?|std(?:ev)?|median|count|rows"
    r"|samples|records|итого|всего|сумма|средн\w*|мин(?:имум)?|макс(?:имум)?|ско)\b.*",
    re.IGNORECASE,
)
_MISTYPED_ROW = re.compile(r"\W*\d(?!\d* [^\W\d]{3})|\S*\d[,;\t ]+[-+]?\d[^:]*$")


@dataclass(frozen=True)
class Origin:
    """Where rows come from: a text file with its separator, or a workbook's sheet."""

    source: str
    separator: str = ""
    sheet: str = ""

    @property
    def noun(self) -> str:
        """The word for a row in messages: line or row."""
        return "row" if self.sheet else "line"

    @property
    def whole(self) -> str:
        """The file, and the sheet if there is one, for messages."""
        return f"{self.source}, sheet {self.sheet!r}" if self.sheet else self.source

    def place(self, line: int) -> str:
        """Returns the position of a line, for messages."""
        return f"{self.whole}, {self.noun} {line}"


def first_rows(rows: Iterator[Row]) -> list[Row]:
    """Takes from `rows` as many as may hold the header, trimmed and without the blank ones."""
    top, cells = [], 0
    for line, row in rows:
        if any(trimmed := [cell.strip() for cell in row]):
            top.append((line, trimmed))
            cells += len(trimmed)
            if len(top) == _ROWS_SEARCHED_FOR_HEADER or cells > _CELLS_SEARCHED_FOR_HEADER:
                break
    return top


def read_grid(
    rows: Iterator[Row], origin: Origin, time_column: str | None, expected: ExpectedSize
) -> RawTable:
    """Finds the header and the data among the rows, and returns the columns."""
    top = first_rows(rows)
    limits.TABLE_COLUMNS.check(max((len(_trimmed(row)) for _, row in top), default=0), origin.whole)
    layout = find_layout(top, time_column)
    if layout is None:
        _refuse_rows_in_one_cell(top, origin)
        raise InputError(
            "there are no rows of data" if top else "it is empty",
            origin.whole,
            "A table needs a column of time and at least one column of numbers.",
        )
    labels, skipped = read_header(top, layout, origin.place)
    body = _Body(origin, top, layout, labels, ColumnStore(origin.whole, expected))
    body.read(chain(top[layout.first_data :], rows))
    if not body.store.lines:
        raise InputError("there are no rows of data", origin.whole)
    columns = [
        RawColumn(label or Label(), cells, number)
        for number, (label, cells) in enumerate(
            zip_longest(labels, body.store.columns(len(labels))), 1
        )
        if (label and label.name) or not cells.is_empty()
    ]
    raw = RawTable(origin.source, columns, lines=body.store.lines, separator=origin.separator)
    if skipped := skipped + body.skipped:
        raw.notes.append(f"Passed over as not data: {list_lines(skipped, origin.noun)}.")
    if body.short:
        listed = list_lines(body.short, origin.noun)
        raw.notes.append(f"Shorter than the header, and filled up with gaps: {listed}.")
    return raw


def _refuse_rows_in_one_cell(top: list[Row], origin: Origin) -> None:
    """So a spreadsheet shows, and saves, a CSV file whose separator is not its own."""
    for line, row in top:
        first, *rest = re.split("[,;\t]", row[0])
        if rest and is_value(first) and any(map(is_value, rest)):
            raise InputError(
                f"the row's values stand together in one cell, {quoted(row[0])}",
                origin.place(line),
                "Give the file as it was before a spreadsheet saved it, or use Text to Columns.",
            )


class _Body:
    """Sorts the rows below the header. No row with numbers is dropped unless it is a summary."""

    def __init__(
        self,
        origin: Origin,
        top: list[Row],
        layout: Layout,
        labels: list[Label],
        store: ColumnStore,
    ) -> None:
        self.store = store
        self.skipped: list[int] = []
        self.short: list[int] = []
        self._origin, self._anchor, self._labels = origin, layout.anchor, labels
        self._heads = {_key(row) for _, row in top[: layout.first_data]}
        self._first_row = top[layout.first_data][1]
        self._width = len(labels) or len(_trimmed(self._first_row))
        self._possible_footer: Row | None = None
        store.widen(self._width)

    def read(self, rows: Iterable[Row]) -> None:
        anchor, width, add = self._anchor, self._width, self.store.add
        for line, row in rows:
            fits = len(row) == width or (len(row) > width and not any(row[width:]))
            # Nearly every row passes this cheap test; its cells are checked later, by the column.
            plain = (
                fits and anchor < width and row[anchor][:1].isdigit() and not self._possible_footer
            )
            if plain and (any(row[1:]) if anchor == 0 else not is_comment(row)):
                add(line, row if len(row) == width else row[:width])
            else:
                self._sort(line, [cell.strip() for cell in row])

    def _sort(self, line: int, row: list[str]) -> None:
        if not any(row):
            return
        filled = [cell for cell in row if cell]
        timed = self._anchor < len(row) and is_value(row[self._anchor])
        if is_comment(row) or all(map(is_gap, row)) or (not timed and _key(row) in self._heads):
            self.skipped.append(line)
        elif timed or self._is_mistyped(filled):
            self._refuse_footer_amid_data()
            self.store.add(line, self._fitted(line, row))
        else:
            self.skipped.append(line)
            if not self._is_remark(filled):
                self._possible_footer = self._possible_footer or (line, filled)

    def _is_mistyped(self, filled: list[str]) -> bool:
        """A row of data whose time cell is wrong. It is kept, for the error to name that cell."""
        if _SUMMARY.fullmatch(filled[0]):
            return False
        if len(filled) == 1:
            return _MISTYPED_ROW.match(filled[0]) is not None
        return any(map(is_number, filled)) and not self._is_remark(filled)

    def _is_remark(self, filled: list[str]) -> bool:
        """A line of prose, such as "Second heating"."""
        if self._origin.separator == BLANKS:
            return len(filled) != self._width and all(map(is_word, filled[:2]))
        return len(filled) == 1

    def _refuse_footer_amid_data(self) -> None:
        if self._possible_footer:
            line, filled = self._possible_footer
            raise InputError(
                f"{quoted(', '.join(filled))} is neither data nor the header again",
                self._origin.place(line),
                "Delete it or put # before it. A second table needs a file or sheet of its own.",
            )

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        separator, width = self._origin.separator, self._width
        if not separator:
            return row
        extra = _trimmed(row[width:])
        if extra and is_word(row[width - 1]) and is_word(extra[0]):
            return [*row[: width - 1], separator.join([row[width - 1], *extra])]
        if extra and is_word(extra[0]):
            return [*row[:width], separator.join(extra)]
        if not self._labels and separator not in (",", BLANKS):
            return row
        if not all(map(is_gap, extra)):
            mend = "Give every column a heading."
            if separator == ",":
                mend += " If commas also mark decimals, save with semicolons between the cells."
            raise self._misfit(line, len(_trimmed(row)), mend)
        if len(row) < width and len(_trimmed(row)) > 1:
            if separator == BLANKS and not self._lacks_only_words(row):
                mend = "With blanks between cells, write NaN for a gap and put no blanks in names."
                raise self._misfit(line, len(row), mend)
            if separator == "," and not self._labels:
                mend = "Add a header. If commas also mark decimals, save with semicolons."
                raise self._misfit(line, len(row), mend)
            self.short.append(line)
        return row[:width]

    def _lacks_only_words(self, row: list[str]) -> bool:
        return all(
            re.match("comment|note|remark|коммент|примеч", label.name, re.IGNORECASE)
            for label in self._labels[len(row) :] or [Label()]
        )

    def _misfit(self, line: int, cells: int, mend: str) -> InputError:
        model = "the header" if self._labels else "the first row"
        cause = f"the row has {cells} cells, but {model} has {self._width}"
        return InputError(cause, self._origin.place(line), mend)


def _key(row: list[str]) -> tuple[str, ...]:
    return tuple(_trimmed(row))


def _trimmed(row: list[str]) -> list[str]:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
