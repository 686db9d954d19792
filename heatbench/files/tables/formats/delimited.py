"""Reads CSV, TSV and blank-separated text."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from heatbench.core import InputError, Kind, find_unit, limits, option
from heatbench.files.long_text import LongText
from heatbench.files.tables.cells import is_number, is_value, without_comment_mark
from heatbench.files.tables.formats.last_line import complete_blocks
from heatbench.files.tables.formats.plain_rows import PlainRows
from heatbench.files.tables.formats.separators import (
    column_spans,
    find_separator,
    split_at_blanks,
    split_heading,
)
from heatbench.files.tables.labels import split_label
from heatbench.files.tables.layout import (
    BLANKS,
    Body,
    Origin,
    excluded_rows,
    first_rows,
    is_units_row,
)
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawTable, Row
from heatbench.files.tables.store import ExpectedSize
from heatbench.files.tables.time import time_rank

_LINES_SAMPLED = 1000
_MAX_JOINED_CHARACTERS = 2_000_000
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)


def read_delimited(text: LongText, options: TableOptions, expected: ExpectedSize) -> RawTable:
    """Returns the headings and cells of a text file. Blocks of plain rows go through pyarrow."""
    file = _Splitter(text, options)
    top = first_rows((row for block in file.blocks([]) for row in file.rows(*block)), options)
    if file.origin.separator == ",":
        top = _with_units_rejoined(top, file.origin)
    body, notes = Body(top, file.origin, options, expected), list[str]()
    read = set(body.store.lines)
    plain = PlainRows(
        [row for line, row in top if line in read], body, file.origin.separator, options.decimal
    )
    for lines, block in file.blocks(notes):
        if body.expects_data(lines.start) and (parts := plain.parse(block, len(lines))):
            body.store.add_block(lines, parts)
        else:
            body.read(file.rows(lines, block))
    raw = body.table()
    raw.notes += notes
    raw.cut_short = bool(notes)
    return raw


class _Splitter:
    """Splits a text into rows of cells. The lines that the options leave out become empty."""

    def __init__(self, text: LongText, options: TableOptions) -> None:
        self._text = text
        numbered = enumerate(text.lines(), 1)
        self._excluded = excluded_rows(
            options, lambda: (n for n, line in numbered if line.strip(",;\t "))
        )
        separator = options.separator_character
        if stated := _EXCEL_SEPARATOR.match(text.head):
            separator = separator or stated[1]
            self._excluded.append(range(1, 2))
        start = options.first_row or options.names_row or 1
        below = islice(enumerate(text.lines(), 1), min(start - 1, text.line_count), None)
        kept = (line for n, line in islice(below, _LINES_SAMPLED) if self._is_kept(n))
        sample, size = [], 0
        for line in filter(str.strip, kept):
            sample.append(line)
            if (size := size + len(line)) > _MAX_JOINED_CHARACTERS:
                break
        limits.TABLE_COLUMNS.check(max(map(_least_width, sample), default=0), text.source)
        self.origin = Origin(text.source, separator or find_separator(sample))
        self._spans = column_spans(sample) if self.origin.separator == BLANKS else []

    def blocks(self, notes: list[str]) -> Iterator[tuple[range, str]]:
        """Yields blocks of whole lines. A quoted cell that holds line ends stays in one block."""
        start, end, joined = 1, 1, ""
        for numbers, block in complete_blocks(self._text, self.origin.separator, notes):
            first, end = numbers.start, numbers.stop
            if any(each.start < end and each.stop > first for each in self._excluded):
                lines = enumerate(block.split("\n")[:-1], first)
                block = "".join(f"{line * self._is_kept(number)}\n" for number, line in lines)
            joined += block
            if (
                '"' not in joined
                or joined.count('"') % 2 == 0
                or len(joined) > _MAX_JOINED_CHARACTERS
            ):
                yield range(start, end), joined
                start, joined = end, ""
        if joined:
            yield range(start, end), joined
        if not self._is_kept(end):  # the line that is cut short is not wanted anyway
            notes.clear()

    def rows(self, numbers: range, block: str) -> Iterator[Row]:
        lines = block.split("\n")[:-1]
        if self.origin.separator == BLANKS:
            return enumerate(map(self._split_at_blanks, lines), numbers.start)
        return _separated(lines, numbers.start, self.origin)

    def _is_kept(self, line: int) -> bool:
        return not any(line in each for each in self._excluded)

    def _split_at_blanks(self, line: str) -> list[str]:
        cells = split_at_blanks(line)
        if not cells or cells[0][:1].isdigit() or is_value(cells[0]):
            return cells
        if (comment := without_comment_mark(line)) is not None:
            first, *rest = split_heading(comment.rjust(len(line)), self._spans) or [""]
            return [f"#{first}", *rest]
        if len(cells) == len(self._spans) and any(map(is_number, cells)) and "[" not in line:
            return cells
        return split_heading(line, self._spans)


def _least_width(line: str) -> int:
    """Returns a lower bound on the number of cells, which needs no search for the separator."""
    return max(map(line.count, "\t;|,")) or len(line.split()) // 2


def _separated(lines: Iterable[str], first: int, origin: Origin) -> Iterator[Row]:
    ended, done = (f"{line}\n" for line in lines), 0
    try:
        reader = csv.reader(ended, delimiter=origin.separator, skipinitialspace=True)
        for row in reader:
            if reader.line_num > done + 1 and any(_contains_data_rows(c, origin) for c in row):
                raise csv.Error
            yield first + done, row
            done = reader.line_num
    except (csv.Error, ValueError):
        raise InputError(
            "a quotation mark is opened and not closed, or a cell is far too long",
            origin.place(first + done),
            f"Close the mark, or give {option('skip_rows', first + done)}.",
        ) from None


def _contains_data_rows(cell: str, origin: Origin) -> bool:
    later_lines = (line.split(origin.separator) for line in cell.split("\n")[1:])
    return any(sum(map(is_value, cells)) > 1 for cells in later_lines)


def _with_units_rejoined(rows: list[Row], origin: Origin) -> list[Row]:
    """Mends the header `Время, с,Т1, °C`, whose commas were not put in quotes."""
    for index, (line, row) in enumerate(rows):
        if any(map(is_value, row)) or not row[0] or is_units_row(row):
            continue
        joined = row[:1]
        for cell in row[1:]:
            if find_unit(cell) and not split_label(joined[-1]).spelling:
                joined[-1] += f", {cell}"
            else:
                joined.append(cell)
        if joined == row or not any(time_rank(split_label(cell)) for cell in row):
            continue
        widths = {len(cells) for _, cells in rows[index:] if is_value(cells[0])}
        if widths and max(widths) == len(joined):
            rows[index] = line, joined
        elif widths and len(row) - len(joined) > 1 and _is_name_then_time_unit(row):
            raise InputError(
                "commas stand both between the headings and before their units",
                origin.place(line),
                "Save with semicolons between the cells, or write units as 'time [s]'.",
            )
    return rows


def _is_name_then_time_unit(row: list[str]) -> bool:
    return find_unit(row[0]) is None and find_unit(row[1], Kind.TIME) is not None
