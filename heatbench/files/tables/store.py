"""Collects the cells of a table, and checks its size against the limits and the free memory."""

from array import array
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from heatbench.core import Floats, limits
from heatbench.files.tables.cells import Cells, pack
from heatbench.files.tables.spool import SpooledBlocks, SpoolFile

_BLOCK_ROWS = 2000
_BLOCK_CELLS = 500_000
_MAX_TEXT_BYTES_IN_MEMORY = 30 * limits.MB
_COLUMNS_HELD_WHEN_STREAMED = 9  # the working arrays for parsing timestamps
_NUMBER_BYTES = 8
_ROW_BYTES = 40  # its line's number, its time, and the arrays that check the time


class ExpectedSize(NamedTuple):
    """The size of a text file, as it is known before the file is parsed."""

    rows: int = 0
    text_bytes: int = 0
    is_streamed: bool = False
    """Whether the finished columns of a long text go to a temporary file instead of memory."""


def spool_for(size_bytes: int, place: str) -> SpoolFile | None:
    """Returns a temporary file if a table of this size is too large to keep in memory."""
    return SpoolFile(place) if size_bytes > _MAX_TEXT_BYTES_IN_MEMORY else None


def check_size(rows: int, columns: int, place: str) -> None:
    """Raises `InputError` if a table has too many columns or cells."""
    limits.TABLE_COLUMNS.check(columns, place)
    limits.TABLE_CELLS.check(rows * columns, place)


def check_table_memory(rows: int, columns: int, place: str, other_bytes: int = 0) -> None:
    """Checks the limits and the free memory. `other_bytes` is needed besides the numbers."""
    check_size(rows, columns, place)
    limits.check_memory(rows * (_NUMBER_BYTES * columns + _ROW_BYTES) + other_bytes, place)


class ColumnStore:
    """Accepts rows of any length, and stores them as columns."""

    def __init__(self, place: str, expected: ExpectedSize) -> None:
        self.lines = array("q")
        self._place, self._expected = place, expected
        self._spool = spool_for(expected.text_bytes, place)
        self._columns: list[Cells] = []
        self._waiting: list[list[str]] = []
        self._widest = 1
        self._block_sizes: list[int] = []

    def add(self, line: int, row: list[str]) -> None:
        """Appends the row that stands in this line of the file."""
        self.lines.append(line)
        self._waiting.append(row)
        if len(row) > self._widest:
            self._widest = len(row)
        if len(self._waiting) >= _BLOCK_ROWS or len(self._waiting) * self._widest >= _BLOCK_CELLS:
            self._pack()

    def add_block(self, lines: range, parts: Sequence[str | Floats]) -> None:
        """Appends consecutive lines that are split into one block for each column already."""
        if self._waiting:
            self._pack()
        self.lines.extend(lines)
        self._append(parts, len(lines))

    def columns(self, least: int) -> list[Cells]:
        """Returns the columns, with empty ones added to make at least `least`."""
        self._pack()
        self.widen(least)
        return self._columns

    def widen(self, width: int) -> None:
        """Adds columns up to `width`. An early call refuses a large table before it is read."""
        if width > len(self._columns):
            text_bytes = _MAX_TEXT_BYTES_IN_MEMORY if self._spool else self._expected.text_bytes
            rows = max(self._expected.rows, len(self.lines))
            is_streamed = self._spool and self._expected.is_streamed
            check_size(rows, width, self._place)
            held = min(width, _COLUMNS_HELD_WHEN_STREAMED) if is_streamed else width
            check_table_memory(rows, held, self._place, text_bytes)
        check_size(len(self.lines), max(width, len(self._columns)), self._place)
        while len(self._columns) < width:
            cells = Cells(SpooledBlocks(self._spool) if self._spool else [])
            for size in self._block_sizes:
                cells.blocks.append(pack([""] * size))
            self._columns.append(cells)

    def _pack(self) -> None:
        rows, self._waiting = self._waiting, []
        self._append([pack(part) for part in zip_longest(*rows, fillvalue="")], len(rows))

    def _append(self, parts: Sequence[str | Floats], rows: int) -> None:
        self.widen(len(parts))
        for index, cells in enumerate(self._columns):
            cells.blocks.append(parts[index] if index < len(parts) else pack([""] * rows))
        self._block_sizes.append(rows)
