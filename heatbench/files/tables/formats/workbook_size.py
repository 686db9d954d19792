"""Checks the size of a workbook before calamine opens it.

Calamine stores a sheet as a full rectangle, and aborts the program if memory runs out.
"""

import copy
import re
from collections.abc import Callable
from pathlib import Path
from xml.parsers import expat
from zipfile import ZipFile

from heatbench.core import InputError, limits
from heatbench.files.tables.formats.xlsx_details import column_index, is_zip, sheet_member

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a workbook's file."""
_UNCHECKED_BYTES = 20 * limits.MB
_CHUNK_BYTES = 1 << 20
_CELL_BYTES = 100  # calamine's two copies, then our text and number
_ODS_CONTENT = "content.xml"


def check_workbook(path: Path) -> None:
    """Raises `InputError` if the workbook unpacks to more than the limits allow."""
    if not is_zip(path):
        return
    with ZipFile(path) as archive:
        members = archive.infolist()
        if not any(re.match(r"xl/|content\.xml", each.filename, re.IGNORECASE) for each in members):
            cause = "this is a ZIP archive or a program's own file, not a workbook"
            raise InputError(cause, str(path), "Unpack it, or export the data as CSV or XLSX.")
        _check_unpacked(sum(member.file_size for member in members), path)
        unpacked = 0
        for member in map(copy.copy, members):
            member.file_size = 2 * limits.WORKBOOK_BYTES.maximum  # a damaged one may say too little
            with archive.open(member) as content:
                while chunk := content.read(_CHUNK_BYTES):
                    unpacked += len(chunk)
                    _check_unpacked(unpacked, path)
        if _ODS_CONTENT in archive.namelist():  # all its sheets are read on opening
            extent = _Extent(str(path))
            _scan(archive, _ODS_CONTENT, extent.start_ods)
            extent.check_memory()


def check_sheet(path: Path, sheet: str) -> None:
    """Raises `InputError` if an XLSX sheet exceeds the limits or the free memory."""
    if not is_zip(path):
        return
    with ZipFile(path) as archive:
        if member := sheet_member(archive, sheet):
            extent = _Extent(f"{path}, sheet {sheet!r}")
            _scan(archive, member, extent.start_xlsx)
            extent.check_memory()


def _check_unpacked(size_bytes: int, path: Path) -> None:
    limits.WORKBOOK_BYTES.check(size_bytes, str(path))
    if size_bytes > _UNCHECKED_BYTES:
        limits.WORKBOOK_PACKING.check(size_bytes / path.stat().st_size, str(path))


def _scan(archive: ZipFile, member: str, start: Callable[[str, dict[str, str]], None]) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open(member) as content:
        parser.ParseFile(content)


class _Extent:
    """The last row and column that hold something. Cells that only have a format do not count."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._row = self._column = self._rows = self._columns = self._earlier_cells = 0
        self._column_of: dict[str, int] = {}

    def start_xlsx(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c" and (reference := attributes.get("r")):
            letters = reference.rstrip("0123456789")
            if letters not in self._column_of:
                self._column_of[letters] = column_index(letters) + 1
            self._row, self._column = int(reference[len(letters) :]), self._column_of[letters]
        elif tag == "c":
            self._column += 1
        elif tag in ("v", "is", "f"):
            self._fill()
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0

    def start_ods(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self._earlier_cells += self._rows * self._columns
            self._row = self._rows = self._columns = 0
        elif name == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self._fill()

    def check_memory(self) -> None:
        cells = self._earlier_cells + self._rows * self._columns
        limits.check_memory(_CELL_BYTES * cells, self._place)

    def _fill(self) -> None:
        if self._row > self._rows or self._column > self._columns:
            self._rows, self._columns = max(self._rows, self._row), max(self._columns, self._column)
            place = f"{self._place}, row {self._row}, column {self._column}"
            limits.TABLE_COLUMNS.check(self._columns, place)
            limits.SHEET_CELLS.check(self._earlier_cells + self._rows * self._columns, place)
