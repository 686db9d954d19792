"""Reads CSV, TSV and blank-separated text."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from heatbench.core import InputError, Kind, find_unit, limits
from heatbench.files.long_text import LongText
from heatbench.files.tables.cells import is_number, is_value, without_comment_mark
from heatbench.files.tables.formats.last_line import without_truncated_line
from heatbench.files.tables.formats.separators import (
    find_separator,
    split_at_blanks,
    split_heading,
    usual_width,
)
from heatbench.files.tables.labels import split_label
from heatbench.files.tables.layout import BLANKS, Origin, first_rows, read_grid
from heatbench.files.tables.raw import RawTable, Row
from heatbench.files.tables.store import ExpectedSize
from heatbench.files.tables.time import time_rank

_LINES_SAMPLED = 1000
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)


def read_delimited(text: LongText, time_column: str | None) -> RawTable:
    """Detects the separator, and returns the headings and cells of a text file."""
    head, lines = text.head, text.lines()
    if stated := _EXCEL_SEPARATOR.match(head):
        head, lines = head[stated.end() :], chain([""], islice(lines, 1, None))
    sample = list(islice(filter(str.strip, head.split("\n")), _LINES_SAMPLED))
    limits.TABLE_COLUMNS.check(max(map(_least_width, sample), default=0), text.source)
    origin = Origin(text.source, stated[1] if stated else find_separator(sample))
    notes: list[str] = []
    lines = without_truncated_line(lines, origin.separator, notes)
    if origin.separator == BLANKS:
        rows = _blank_separated(lines, usual_width(sample))
    else:
        rows = _separated(lines, origin)
    if origin.separator == ",":
        rows = chain(_with_units_rejoined(first_rows(rows), origin), rows)
    raw = read_grid(rows, origin, time_column, ExpectedSize(text.line_count, text.size_bytes))
    raw.notes += notes
    raw.cut_short = bool(notes)
    return raw


def _least_width(line: str) -> int:
    """Known before the separator is, which takes long to find in very long lines."""
    return max(map(line.count, "\t;|,")) or len(line.split()) // 2


def _separated(lines: Iterator[str], origin: Origin) -> Iterator[Row]:
    ended, last = (f"{line}\n" for line in lines), 0
    try:
        reader = csv.reader(ended, delimiter=origin.separator, skipinitialspace=True)
        for row in reader:
            if reader.line_num > last + 1 and any(_contains_data_rows(c, origin) for c in row):
                raise csv.Error
            yield last + 1, row
            last = reader.line_num
    except InputError:
        raise
    except (csv.Error, ValueError):
        raise InputError(
            "a quotation mark is opened and not closed, or a cell is far too long",
            origin.place(last + 1),
            "Close or remove the mark.",
        ) from None


def _contains_data_rows(cell: str, origin: Origin) -> bool:
    later_lines = (line.split(origin.separator) for line in cell.split("\n")[1:])
    return any(sum(map(is_value, cells)) > 1 for cells in later_lines)


def _blank_separated(lines: Iterator[str], width: int) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        cells = split_at_blanks(line)
        if not cells or cells[0][:1].isdigit() or is_value(cells[0]):
            yield number, cells
        elif (comment := without_comment_mark(line)) is not None:
            first, *rest = split_heading(comment, width) or [""]
            yield number, [f"#{first}", *rest]
        elif len(cells) == width and any(map(is_number, cells)) and "[" not in line:
            yield number, cells
        else:
            yield number, split_heading(line, width)


def _with_units_rejoined(rows: list[Row], origin: Origin) -> list[Row]:
    """Mends the header `Время, с,Т1, °C`, whose commas were not put in quotes."""
    for index, (line, row) in enumerate(rows):
        if any(map(is_value, row)):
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
