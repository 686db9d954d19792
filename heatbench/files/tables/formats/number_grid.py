"""Reads a grid of numbers, such as a thermal camera's image, from a text file or a workbook."""

import csv
import re
import unicodedata
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, InputError, limits
from heatbench.files.tables.cells import is_gap
from heatbench.files.tables.formats.separators import find_separator
from heatbench.files.tables.formats.workbook_size import WORKBOOK_MARKS, check_sheet, check_workbook
from heatbench.files.tables.layout import BLANKS
from heatbench.files.tables.raw import reading
from heatbench.files.text import decode, read_bytes, read_within

_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")


class NumberGrid(NamedTuple):
    """A grid of values, with notes about what was skipped."""

    values: Floats
    """NaN where a cell is empty."""
    notes: tuple[str, ...]


def read_grid_file(path: Path | str, encoding: str | None = None) -> NumberGrid:
    """Returns the grid without the titles and settings around it, and without its labels."""
    path, place = Path(path), str(path)
    is_workbook = read_bytes(path, 4).startswith(WORKBOOK_MARKS)
    cells = _sheet_rows(path) if is_workbook else _text_rows(path, encoding)
    limits.THERMOGRAM_CELLS.check(len(cells) * max(map(len, cells), default=0), place)
    rows = [(line, row) for line, row in enumerate(map(_trimmed, cells), 1) if row]
    blocks = [list(block) for is_data, block in groupby(rows, lambda r: _is_data(r[1])) if is_data]
    blocks = sorted(blocks, key=lambda block: -sum(len(row) for _, row in block))
    if not blocks or len(blocks[0]) < 2:
        mend = "Export the thermogram as temperatures, to CSV or XLSX, with a cell for each pixel."
        raise InputError("there is no grid of numbers here", place, mend)
    block, width = blocks[0], max(len(row) for _, row in blocks[0])
    for other in blocks[1:]:
        if max(len(row) for _, row in other) == width > 2:
            cause = "more rows of numbers stand here, apart from the grid"
            raise InputError(cause, f"{place}, line {other[0][0]}", "Keep one frame in a file.")
    while 2 * len(block[0][1]) <= width and _is_word(block[0][1][0]):  # a camera's setting
        block = block[1:]
    has_labels = not any(_NUMBER.fullmatch(row[0]) for _, row in block)
    has_header = _is_scale(np.array([_number(cell) for cell in block[0][1][1:]]))
    values = np.full((len(block), width), np.nan)
    for index, (line, row) in enumerate(block):
        for column, cell in enumerate(row):
            values[index, column] = _number(cell)
            is_label = column == 0 and (has_labels or (index == 0 and has_header))
            if _is_word(cell) and not is_label:
                where = f"{place}, line {line}, column {column + 1}"
                raise InputError(f"{cell[:40]!r} is not a number", where, "Correct the cell.")
    return _without_labels(values, place)


def _number(cell: str) -> float:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan


def _is_scale(line: Floats) -> bool:
    """Returns whether the values go in equal steps from zero or one step, as pixel numbers do."""
    steps = np.diff(line)
    if len(steps) < 2 or not steps[0] or not np.allclose(steps, steps[0], rtol=1e-3):
        return False
    return bool(abs(line).min() <= 1.001 * abs(steps[0]))


def _without_labels(values: Floats, place: str) -> NumberGrid:
    notes = []
    values = values[:, np.cumsum(~np.isnan(values).all(axis=0)) > 0]
    has_corner = bool(np.isnan(values[0, 0]))
    has_header = len(values) > 2 and _is_scale(values[0, has_corner:])
    if has_header:
        values = values[1:]
        notes.append("The thermogram's first row counts its columns, and is passed over.")
    if values.shape[1] > 2 and (_is_scale(values[:, 0]) or (has_header and has_corner)):
        values = values[:, 1:]
        notes.append("The thermogram's first column counts its rows, and is passed over.")
    if np.isfinite(values).sum() < 2:
        raise InputError("there is no grid of numbers here", place)
    return NumberGrid(values, tuple(notes))


def _text_rows(path: Path, encoding: str | None) -> list[list[str]]:
    data = read_within(path, limits.THERMOGRAM_BYTES)
    limits.THERMOGRAM_CELLS.check(data.count(b"\n"), str(path))
    lines = decode(data, str(path), encoding).text.replace("\ufeff", "").splitlines()
    if any("\0" in line for line in lines[:20]):
        mend = "A picture will not do: export the temperatures to CSV or XLSX."
        raise InputError("there is binary data here, not text", str(path), mend)
    separator = find_separator([line for line in lines if line.strip()][-8:])
    if separator == BLANKS:
        return [line.split() for line in lines]
    try:
        return [next(csv.reader([line], delimiter=separator), []) for line in lines]
    except csv.Error:
        raise InputError("a cell is far too long for a temperature", str(path)) from None


def _sheet_rows(path: Path) -> list[list[str]]:
    from python_calamine import CalamineWorkbook

    with reading(str(path), "workbook"), path.open("rb") as stream:
        check_workbook(path)
        with CalamineWorkbook.from_filelike(stream) as book:
            for name in book.sheet_names:
                check_sheet(path, name)
            sheets = map(book.get_sheet_by_name, book.sheet_names)
            largest = max(sheets, key=lambda sheet: sheet.height * sheet.width)
            return [list(map(str, row)) for row in largest.to_python(skip_empty_area=False)]


def _trimmed(row: list[str]) -> list[str]:
    cells = [unicodedata.normalize("NFKC", cell).strip().replace("−", "-") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_word(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell) and not is_gap(cell)


def _is_data(row: list[str]) -> bool:
    return 2 * sum(map(_is_word, row)) < len(row)
