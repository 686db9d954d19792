"""Converts the rows of a text file or a sheet to columns under their headings."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from heatbench.core import InputError, limits, option
from heatbench.files.tables.cells import is_gap, is_number, is_value, is_word
from heatbench.files.tables.labels import Label
from heatbench.files.tables.layout.header import Header
from heatbench.files.tables.layout.roles import (
    cell_at,
    filled,
    is_comment,
    is_units_row,
    time_headings,
)
from heatbench.files.tables.layout.search import find_layout, is_second_table
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawColumn, RawTable, Row, list_lines, quoted
from heatbench.files.tables.store import ColumnStore, ExpectedSize
from heatbench.files.tables.table import Place

BLANKS = " "
_ROWS_SEARCHED = 1000
_CELLS_SEARCHED = 1_000_000
_SUMMARY = re.compile(
    r".*:|(?:totals?|sum|mean|average|avg|min(?:imum)?|max(?:imum)?|std(?:ev)?|median|count|rows"
    r"|samples|records|results?|peak|step|segment|итого|всего|сумма|средн\w*|мин(?:имум)?"
    r"|макс(?:имум)?|ско)\b.*",
    re.IGNORECASE,
)
_STEP_TITLE = re.compile(r"\W*\d+[).:]? +[^\W\d]{3}")
_MISTYPED_ROW = re.compile(r"\W*\d|\S*\d[,;\t ]+[-+]?\d[^:]*$")
_MARKER_TIME = re.compile(r"-\d(?:[.,]0*)?(?:[eE][-+]?0+)?")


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
        return Place.of(f"{self.whole}, {self.noun} {line}", line, self.sheet)


def excluded_rows(options: TableOptions, filled_lines: Callable[[], Iterable[int]]) -> list[range]:
    """Returns the rows that `skip_rows` and `last_row` leave out."""
    last = options.last_row
    if last is not None and last < 0:
        ending = deque(filled_lines(), -last)
        last = ending[0] if len(ending) == -last else 0
    return options.skipped_ranges + ([] if last is None else [range(last + 1, 1 << 62)])


def first_rows(rows: Iterator[Row], options: TableOptions) -> list[Row]:
    """Takes from `rows` as many as may hold the header, trimmed and without the blank ones."""
    stated = (options.names_row or 0, options.units_row or 0, options.first_row or 0)
    top, cells = [], 0
    for line, row in rows:
        is_near = line > max(stated) - _ROWS_SEARCHED // 2 or line in stated
        if is_near and any(trimmed := [cell.strip() for cell in row]):
            top.append((line, trimmed))
            cells += len(trimmed)
            if len(top) == _ROWS_SEARCHED or cells > _CELLS_SEARCHED:
                break
    return top


class Body:
    """Finds the table in the `top` rows, and collects its data from them and from later rows.

    Titles, settings and a footer are skipped with a note. A row of data is never skipped.
    """

    def __init__(
        self, top: list[Row], origin: Origin, options: TableOptions, expected: ExpectedSize
    ) -> None:
        widest = max((len(_trimmed(row)) for _, row in top), default=0)
        limits.TABLE_COLUMNS.check(widest, origin.whole)
        layout = find_layout(top, options)
        if layout is None or layout.first_data == len(top):
            raise _no_data(top, origin)
        self._origin, self._options, self._layout = origin, options, layout
        self._header = header = Header(
            top, layout, options, origin.place, origin.separator == BLANKS
        )
        self._first_row = top[layout.first_data][1]
        self._heads = {tuple(_trimmed(row)) for _, row in top[: layout.first_data]}
        self._setting_keys = {row[0] for _, row in header.unused}
        self._skipped, self._short = [line for line, _ in header.unused], list[int]()
        self._last_line = top[layout.first_data][0] - 1
        self._widest_text = self._footer_run = 0
        self._footer: Row | None = None
        self.anchor = layout.anchor
        self.width = len(header.labels) or len(_trimmed(self._first_row))
        if options.names_row is not None:
            self.width = max(self.width, len(_trimmed(self._first_row)))
        self.store = ColumnStore(origin.whole, expected)
        self.store.widen(self.width)
        self.read(top[layout.first_data :])

    def expects_data(self, line: int) -> bool:
        """Returns whether this line is yet to be read, and the row before it was one of data."""
        return line > self._last_line and not self._widest_text

    def read(self, rows: Iterable[Row]) -> None:
        """Adds rows. Those that were read before are ignored."""
        anchor, width, add, line = self.anchor, self.width, self.store.add, 0
        for line, row in rows:
            if line <= self._last_line:
                continue
            fits = len(row) == width or (len(row) > width and not any(row[width:]))
            # Nearly every row passes this cheap test; its cells are checked later, by the column.
            time = row[anchor] if fits and anchor < width and not self._widest_text else ""
            is_plain = time[:1].isdigit() and time[-1] != ")"
            if is_plain and (any(row[1:]) if anchor == 0 else not is_comment(row)):
                add(line, row if len(row) == width else row[:width])
            else:
                self._classify(line, [cell.strip() for cell in row])
        self._last_line = max(self._last_line, line)

    def table(self) -> RawTable:
        """Returns the columns that were collected."""
        origin, labels, lines = self._origin, self._header.labels, self.store.lines
        if not lines:
            raise _no_data([], origin)
        stored = zip_longest(labels, self.store.columns(len(labels)))
        columns = [
            RawColumn(label or Label(), cells, number)
            for number, (label, cells) in enumerate(stored, 1)
            if (label and label.name) or not cells.is_empty()
        ]
        raw = RawTable(origin.source, columns, lines=lines, separator=origin.separator)
        raw.titles = [(origin.place(line), row) for line, row in self._header.unused]
        if self._skipped:
            raw.notes.append(f"Skipped as not data: {list_lines(self._skipped, origin.noun)}.")
        if self._short:
            listed = list_lines(self._short, origin.noun)
            raw.notes.append(f"Shorter than the header, and filled up with gaps: {listed}.")
        return raw

    def _classify(self, line: int, row: list[str]) -> None:
        if not (cells := filled(row)):
            return
        time = cell_at(row, self.anchor)
        has_time = is_value(time)
        is_marker = self._header.is_signal_list and _MARKER_TIME.fullmatch(time)
        is_header_again = not has_time and tuple(_trimmed(row)) in self._heads
        if is_comment(row) or all(map(is_gap, row)) or is_marker or is_header_again:
            self._skipped.append(line)
        elif self._resumes(row) if self._widest_text else has_time or self._is_mistyped(row):
            if self._footer:
                raise self._second_part("is neither data nor the header again")
            self._widest_text = 0
            self.store.add(line, self._fitted(line, row))
        else:
            self._skipped.append(line)
            self._widest_text = max(self._widest_text, len(cells))
            if not self._footer and not self._is_title(row):
                self._footer = line, cells
            is_numeric = is_value(cells[0]) and sum(map(is_value, cells)) > 1
            self._footer_run = self._footer_run + 1 if is_numeric else 0
            if is_second_table(self._footer_run, len(self.store.lines)):
                raise self._second_part("begins another table")

    def _resumes(self, row: list[str]) -> bool:
        """Returns whether a row below a title is data again, and not a part of a footer."""
        numeric = self._layout.numeric
        if not is_value(cell_at(row, self.anchor)) or is_word(row[0]) > is_word(self._first_row[0]):
            return False
        is_complete = len(row) > max(numeric, default=0)
        readings = [cell_at(row, column) for column in numeric if column != self.anchor]
        has_words = any(map(is_word, readings))
        is_message = has_words and not any(map(is_value, readings))
        if self._widest_text == 1 and self._origin.separator != BLANKS and not is_message:
            return is_complete or bool(self._short)
        return is_complete and not has_words and not any(map(is_value, row[self.width :]))

    def _is_mistyped(self, row: list[str]) -> bool:
        """Returns whether the row is data with a wrong time cell, so that the error names it."""
        cells = filled(row)
        is_beside = is_word(row[0]) and self.anchor and not any(row[self.anchor :])
        if is_beside or _SUMMARY.fullmatch(cells[0]) or self._is_title_or_setting(row):
            return False
        return (
            bool(_MISTYPED_ROW.match(cells[0])) if len(cells) == 1 else any(map(is_number, cells))
        )

    def _is_title_or_setting(self, row: list[str]) -> bool:
        cells = filled(row)
        is_prose = self._origin.separator == BLANKS and len(cells) != self.width
        if (is_prose and all(map(is_word, cells[:2])) and len(cells) > 1) or (
            row[0] and row[0] in self._setting_keys
        ):
            return True
        return _STEP_TITLE.match(" ".join(cells)) is not None and not is_value(
            cell_at(row, self.anchor)
        )

    def _is_title(self, row: list[str]) -> bool:
        """Returns whether data may go on below this row, which changes neither names nor units."""
        cells = filled(row)
        if len(cells) == 1 or _STEP_TITLE.match(" ".join(cells)):
            return not is_value(cells[0])
        is_whole_row = self._origin.separator != BLANKS or len(cells) == self.width
        if is_value(cells[0]) or (is_whole_row and (time_headings(row) or is_units_row(row))):
            return False
        is_narrow = len(cells) < self.width and 2 * len(cells) <= self.width + 1
        is_text = self._layout.has_time and not any(map(is_value, cells))
        return self._is_title_or_setting(row) or bool(row[0] and (is_narrow or is_text))

    def _second_part(self, cause: str) -> InputError:
        assert self._footer
        line, cells = self._footer
        mend = (
            f"Give {option('last_row', line - 1)} to read the rows above it,"
            f" {option('skip_rows', line)} to read on without it,"
            f" or {option('names_row', line)} if it names the columns of the table that you want."
        )
        return InputError(f"{quoted(', '.join(cells))} {cause}", self._origin.place(line), mend)

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        separator, width, has_names = self._origin.separator, self.width, bool(self._header.labels)
        if not separator:
            return row
        extra = _trimmed(row[width:])
        if extra and is_word(row[width - 1]) and is_word(extra[0]):
            return [*row[: width - 1], separator.join([row[width - 1], *extra])]
        if extra and is_word(extra[0]):
            return [*row[:width], separator.join(extra)]
        if not has_names and separator not in (",", BLANKS):
            return row
        if not all(map(is_gap, extra)):
            raise self._misfit(line, len(_trimmed(row)))
        if len(row) < width and len(_trimmed(row)) > 1:
            # Between blanks, any cell could be the missing one.
            is_unclear = separator == BLANKS and not self._lacks_only_words(row)
            if is_unclear or (separator == "," and not has_names):
                raise self._misfit(line, len(row))
            self._short.append(line)
        return row[:width]

    def _lacks_only_words(self, row: list[str]) -> bool:
        return all(
            re.match("comment|note|remark|коммент|примеч", label.name, re.IGNORECASE)
            for label in self._header.labels[len(row) :] or [Label()]
        )

    def _misfit(self, line: int, cells: int) -> InputError:
        model = "the header" if self._header.labels else "the first row"
        mend = (
            f"Give {option('skip_rows', line)} or {option('last_row', line - 1)} if it is not data."
        )
        if not self.store.lines:
            mend = (
                f"Give {option('names_row')} for the row whose names begin at the first column,"
                f" or {option('names_row', 0)} {option('first_row', line)} to number the columns."
            )
        if self._origin.separator == ",":
            mend += (
                " If commas also mark decimals, save the file with semicolons between the cells."
            )
        cause = f"the row has {cells} cells, but {model} has {self.width}"
        return InputError(cause, self._origin.place(line), mend)


def _no_data(top: list[Row], origin: Origin) -> InputError:
    for line, row in top:
        first, *rest = re.split("[,;\t]", row[0])
        if rest and is_value(first) and any(map(is_value, rest)):
            cause = f"the row's values stand together in one cell, {quoted(row[0])}"
            mend = "Give the file as it was before a spreadsheet saved it, or use Text to Columns."
            return InputError(cause, origin.place(line), mend)
    mend = (
        f"State the layout with {option('separator')}, {option('names_row')} and"
        f" {option('first_row')}. A single column of numbers needs {option('sample_period')}."
    )
    place = Place.of(origin.whole, top[0][0] if top else 1, origin.sheet)
    return InputError(f"there are no rows of data{'' if top else ', or it is empty'}", place, mend)


def _trimmed(row: list[str]) -> list[str]:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
