"""Parses blocks of plain rows with pyarrow, which is many times faster than Python.

A block with anything unusual in it is declined, and is then read row by row with the same result.
"""

import re
from typing import Any

import numpy as np

from heatbench.core import Floats
from heatbench.files.tables.cells import pack
from heatbench.files.tables.layout import BLANKS, Body

_ROWS_SAMPLED = 50
_NUMBER = re.compile(r"[-+]?\d*([.,]?)\d+(?:e[-+]?\d+)?|nan|", re.IGNORECASE)
_MAY_HAVE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NOT_A_TIME = re.compile(r"\0(?![0-9]|\Z)|\)\0")
_NOT_A_LABEL = re.compile(r"\0\s*[#/%;!`]")


class PlainRows:
    """A parser for blocks whose rows are all like the last ones of `top`."""

    def __init__(self, top: list[list[str]], body: Body, separator: str, mark: str | None) -> None:
        self._separator, self._anchor, self._width = separator, body.anchor, body.width
        sample = [row for row in top[-_ROWS_SAMPLED:] if len(row) == len(top[-1])]
        columns = [list(map(_NUMBER.fullmatch, cells)) for cells in zip(*sample, strict=True)]
        self._is_numeric = [all(found) and any(m and m[0] for m in found) for found in columns]
        numbers = [m for found in columns if all(found) for m in found if m and m[1]]
        marks = {m[1] for m in numbers} | set(mark or "")
        self._mark = min(marks, default=".")
        is_certain = mark or not all(_MAY_HAVE_THOUSANDS.fullmatch(m[0]) for m in numbers)
        is_certain = len(marks) <= 1 and (is_certain or (separator, self._mark) == (",", "."))
        self._is_usable = (
            is_certain and separator.isascii() and len(columns) >= body.width > body.anchor
        )

    def parse(self, block: str, rows: int) -> list[str | Floats] | None:
        """Returns a block of each column, or None if the rows are not all plain."""
        if not self._is_usable or ('"' in block and f"{self._separator} " in block):
            return None
        if self._separator == BLANKS:
            if not block.isascii() or not all(self._is_numeric):
                return None
            block = "\n".join(" ".join(line.split()) for line in block.split("\n"))
        if (table := self._read(block.encode())) is None or table.num_rows != rows:
            return None
        may_hold_nan = "n" in block or "N" in block
        parts = [
            _as_block(column, numeric, may_hold_nan)
            for column, numeric in zip(
                table.combine_chunks().to_batches()[0].columns, self._is_numeric, strict=True
            )
        ]
        first, time = parts[0], parts[self._anchor]
        has_time = (
            not _NOT_A_TIME.search(time)
            if isinstance(time, str)
            else (time >= 0).all() and (time < np.inf).all()
        )
        has_comment = isinstance(first, str) and _NOT_A_LABEL.search(first)
        has_extra = any(
            not isinstance(part, str) or part.strip("\0") for part in parts[self._width :]
        )
        # With nothing after it, a text in the time column may be a title.
        is_alone = isinstance(time, str) and f"{self._separator * (len(parts) - 1)}\n" in block
        return (
            None if not has_time or has_comment or has_extra or is_alone else parts[: self._width]
        )

    def _read(self, data: bytes) -> Any:
        import pyarrow as pa
        from pyarrow import csv

        types = {
            str(n): "float64" if numeric else "string" for n, numeric in enumerate(self._is_numeric)
        }
        try:
            return csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(
                    column_names=list(types), use_threads=False, block_size=len(data) + 1
                ),
                csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=[""], decimal_point=self._mark),
            )
        except pa.ArrowInvalid:
            return None


def _as_block(column: Any, is_numeric: bool, may_hold_nan: bool) -> str | Floats:
    if not is_numeric:
        return pack(column.to_pylist())
    values: Floats = column.to_numpy(zero_copy_only=False)
    if may_hold_nan:  # a cell that says NaN marks a failed reading, unlike an empty one
        is_empty = column.is_null().to_numpy(zero_copy_only=False)
        return np.where(np.isnan(values) & ~is_empty, np.inf, values)
    return values
