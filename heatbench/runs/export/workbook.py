"""An XLSX workbook whose data sheets are streamed, at any length.

XlsxWriter makes the workbook, with the data's headings alone. It takes a call for each cell and
a copy of each sheet on the disk, so the data's rows are put in here, a column at a time.
"""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name, xl_range

SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384

_MOST_BYTES_A_CELL = 100
_CELLS_AT_ONCE = 400_000
_NO_NUMBER = pa.scalar(None, pa.float64())
_ESCAPES = (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"))

Sheet = tuple[Sequence[str], Iterable[Sequence[object]]]
"""Headings and rows."""


def write_workbook(
    path: Path,
    headings: Sequence[str],
    rows: int,
    tables: Iterable[Any],
    small_sheets: Mapping[str, Sheet],
) -> None:
    """Writes Arrow `tables` of numbers and text, with `rows` rows in all, and the small sheets.

    A full sheet continues in `data 2`, `data 3` and so on.
    """
    rows_per_sheet = SHEET_ROWS - 1
    lengths = [
        min(rows_per_sheet, rows - n * rows_per_sheet)
        for n in range(max(math.ceil(rows / rows_per_sheet), 1))
    ]
    parts = {f"xl/worksheets/sheet{n}.xml": length for n, length in enumerate(lengths, 1)}
    pieces = _in_pieces(tables, rows_per_sheet)
    with (
        ZipFile(_skeleton(headings, len(lengths), small_sheets)) as skeleton,
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in skeleton.namelist():
            if name not in parts:
                book.writestr(name, skeleton.read(name))
                continue
            is_huge = (parts[name] + 1) * len(headings) * _MOST_BYTES_A_CELL > ZIP64_LIMIT
            with book.open(name, "w", force_zip64=is_huge) as sheet:
                _write_sheet(sheet, skeleton.read(name), parts[name], len(headings), pieces)


def _skeleton(headings: Sequence[str], data_sheets: int, more: Mapping[str, Sheet]) -> io.BytesIO:
    packed = io.BytesIO()
    book = Workbook(packed, {"constant_memory": True})
    for number in range(data_sheets):
        _start_sheet(book, "data", number, headings)
    for name, (own_headings, rows) in more.items():
        sheet = _start_sheet(book, name, 0, own_headings)
        for count, row in enumerate(rows):
            full_sheets, line = divmod(count, SHEET_ROWS - 1)
            if full_sheets and not line:
                sheet = _start_sheet(book, name, full_sheets, own_headings)
            _write_cells(sheet, line + 1, row)
    book.close()
    return packed


def _start_sheet(book: Any, name: str, full_sheets: int, headings: Sequence[str]) -> Any:
    sheet = book.add_worksheet(f"{name} {full_sheets + 1}" if full_sheets else name)
    sheet.freeze_panes(1, 1)
    for column, heading in enumerate(headings):
        sheet.set_column(column, column, min(max(len(heading) + 2, 12), 40))
    _write_cells(sheet, 0, headings)
    return sheet


def _write_cells(sheet: Any, line: int, cells: Sequence[object]) -> None:
    # The typed calls, because write() would take "=1+1" for a formula.
    for column, cell in enumerate(cells):
        if isinstance(cell, str):
            sheet.write_string(line, column, cell)
        elif isinstance(cell, float) and math.isfinite(cell):
            sheet.write_number(line, column, cell)


def _in_pieces(tables: Iterable[Any], rows_per_sheet: int) -> Iterator[Any]:
    """Splits the tables so that no piece crosses the end of a sheet."""
    count = 0
    for table in tables:
        while len(table):
            piece = table.slice(
                0, min(rows_per_sheet - count % rows_per_sheet, _CELLS_AT_ONCE // table.num_columns)
            )
            table, count = table.slice(len(piece)), count + len(piece)
            yield piece


def _write_sheet(
    sheet: IO[bytes], skeleton: bytes, rows: int, columns: int, pieces: Iterator[Any]
) -> None:
    head, closing, tail = skeleton.rpartition(b"</sheetData>")
    extent = f'<dimension ref="{xl_range(0, 0, rows, columns - 1)}"/>'.encode()
    sheet.write(re.sub(rb"<dimension [^>]*>", extent, head, count=1))
    written = 0
    while written < rows:
        piece = next(pieces)
        sheet.write(_rows_xml(piece, first_line=written + 2))
        written += len(piece)
    sheet.write(closing + tail)


def _rows_xml(table: Any, first_line: int) -> bytes:
    lines = pa.array(map(str, range(first_line, first_line + len(table))), pa.string())
    cells = [_cells_xml(xl_col_to_name(n), lines, it) for n, it in enumerate(table.columns)]
    rows = _joined('<row r="', lines, '">', *cells, "</row>", null_handling="skip")
    return b"".join(rows.cast(pa.binary()).to_pylist())


def _cells_xml(letters: str, lines: Any, column: Any) -> Any:
    """Returns the XML of each cell in a column, or null where the number is missing."""
    if column.type == pa.string():
        for character, escape in _ESCAPES:
            column = pc.replace_substring(column, character, escape)
        content = '" t="inlineStr"><is><t>', column, "</t></is></c>"
    else:
        finite = pc.if_else(pc.is_finite(column), column, _NO_NUMBER)
        content = '"><v>', finite.cast(pa.string()), "</v></c>"
    return _joined(f'<c r="{letters}', lines, *content)


def _joined(*parts: Any, null_handling: str = "emit_null") -> Any:
    # Left to guess a text's type, Arrow looks for date libraries on the disk every time.
    typed = (pa.scalar(it, pa.string()) if isinstance(it, str) else it for it in (*parts, ""))
    return pc.binary_join_element_wise(*typed, null_handling=null_handling)
