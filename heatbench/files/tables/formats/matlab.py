"""Reads MATLAB files of level 5, which `save` writes by default (-v6 and -v7).

The layout is that of MathWorks, "MAT-File Format". SciPy's reader is not used, because a damaged
file can crash the whole process in it.
"""

import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from heatbench.core import InputError, limits
from heatbench.files.tables.formats.sheet_choice import find_sheet, only_sheet
from heatbench.files.tables.labels import Label, split_label, with_unit
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawColumn, RawTable, reading
from heatbench.files.tables.store import check_table_memory
from heatbench.files.tables.time import LIKELY, time_rank
from heatbench.files.text import opened

_HEADER_BYTES = 128
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
_COMPRESSED, _UTF8 = 15, 16
_CELL, _STRUCT, _CHAR, _OBJECT = 1, 2, 4, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_NAMES_VALUES = re.compile(r"values?|data|y", re.IGNORECASE)


def read_matlab(path: Path, options: TableOptions) -> RawTable:
    """Returns the vectors and matrix columns that have as many rows as the time."""
    source = str(path)
    with opened(path, limits.MATLAB_BYTES) as stream:
        limits.check_memory(path.stat().st_size, source)
        data = memoryview(stream.read())
    parser = _Parser("<" if bytes(data[126:128]) == b"IM" else ">", source)
    with reading(source, "MATLAB file"):
        variables = dict(parser.array(body, 0) for _, body in parser.elements(data[_HEADER_BYTES:]))
        found = {
            name: list(_series(Label(name), it, source)) for name, it in variables.items() if name
        }
    if not (found := {name: series for name, series in found.items() if series}):
        mend = "A table, timetable or timeseries object is not read: export it with writetable."
        raise InputError("the MATLAB file holds no vector or matrix of numbers", source, mend)
    chosen = (
        [] if options.sheet is None else [find_sheet(options.sheet, [*found], "variable", source)]
    )
    series = [each for name in chosen or found for each in found[name]]
    times = [(label, values) for label, values in series if _is_time(label, options)]
    lengths = {len(values) for _, values in times or series}
    if len(lengths) > 1 and not chosen:
        only_sheet([*found], "variable", source)
    rows = max(lengths)
    if chosen and not times:  # the time may be a variable of its own
        series += [
            (label, values)
            for own in found.values()
            for label, values in own
            if _is_time(label, options) and len(values) == rows
        ]
    raw, kept = RawTable(source, []), [each for each in series if len(each[1]) == rows]
    check_table_memory(rows, sum(values.shape[1] for _, values in kept), source)
    for label, values in kept:
        for index, column in enumerate(values.T, 1):
            name = label.name if values.shape[1] == 1 else f"{label.name}({index})"
            own = Label(name if len(kept) > 1 or values.shape[1] == 1 else "", label.spelling)
            raw.columns.append(RawColumn(own, column.astype(float), len(raw.columns) + 1))
    others = [label.name for label, values in series if len(values) != rows]
    if others := others + [name for name in variables if name and name not in found]:
        raw.notes.append(f"Left out, as they are not {rows} numbers: {', '.join(others[:20])}.")
    return raw


def _is_time(label: Label, options: TableOptions) -> bool:
    if options.time_column is not None:
        return label.name.casefold() == options.time_column.casefold()
    return label.name in ("t", "tout") or time_rank(label) >= LIKELY


def _series(label: Label, value: object, source: str) -> Iterator[tuple[Label, Any]]:
    """Yields each real vector or matrix in a variable, with its longer side as the rows."""
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.size > 1:
        label = Label("time", label.spelling) if label.name == "tout" else label  # Simulink's name
        yield label, value if value.shape[0] >= value.shape[1] else value.T
    elif isinstance(value, list):
        for index, item in enumerate(value, 1):
            yield from _series(
                Label(f"{label.name}({index})") if len(value) > 1 else label, item, source
            )
    elif isinstance(value, dict):
        texts = {key.casefold().rstrip("s"): it for key, it in value.items() if isinstance(it, str)}
        own = split_label(texts.get("label") or texts.get("name") or label.name)
        for key, item in value.items():
            named = (
                with_unit(own, texts.get("unit", ""), source)
                if _NAMES_VALUES.fullmatch(key)
                else Label(key)
            )
            yield from _series(named, item, source)


class _Parser:
    def __init__(self, byte_order: str, source: str) -> None:
        self._order, self._source, self._unpacked_bytes = byte_order, source, 0

    def elements(
        self, data: memoryview, may_unpack: bool = True
    ) -> Iterator[tuple[int, memoryview]]:
        """Yields the type and the content of each data element."""
        while len(data):
            kind, size = np.frombuffer(data[:8], f"{self._order}u4", 2).tolist()
            start, end = 8, 8 + size + (-size % 8) * (kind != _COMPRESSED)
            if kind >> 16:  # a small element has its size in the same word as its type
                kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            if len(content := data[start : min(start + size, end)]) < size:
                raise ValueError("an element is cut short")
            if kind == _COMPRESSED and may_unpack:
                yield from self.elements(self._unpacked(content), may_unpack=False)
            else:
                yield kind, content
            data = data[end:]

    def array(self, data: memoryview, depth: int) -> tuple[str, object]:
        """Returns an array's name, and its value: numbers, a text, a list, a dict or None."""
        limits.MATLAB_NESTING.check(depth, self._source)
        parts = self.elements(data, may_unpack=False)
        flags = int(self._numbers(*next(parts))[0]) if len(data) else 0
        if (kind := flags & 0xFF) in (0, _OBJECT):
            return bytes(next(parts)[1]).decode("latin-1") if kind else "", None
        shape = self._numbers(*next(parts)).tolist()
        name = bytes(next(parts)[1]).decode("latin-1")
        if kind in _NUMERIC and not flags & _COMPLEX_FLAG:
            values = self._numbers(*next(parts)).reshape(shape, order="F")
            return name, np.atleast_2d(values.squeeze())
        if kind == _CHAR and shape[0] == 1:
            encoding, content = next(parts)
            if encoding == _UTF8:
                return name, bytes(content).decode(errors="replace")
            return name, "".join(map(chr, self._numbers(encoding, content)[:200].tolist())).encode(
                errors="replace"
            ).decode()
        keys = []
        if kind == _STRUCT:
            length, text = int(self._numbers(*next(parts))[0]), bytes(next(parts)[1])
            keys = [
                text[at : at + length].split(b"\0")[0].decode("latin-1")
                for at in range(0, len(text), length or 1)
            ]
        if kind != _CELL and not keys:
            return name, None
        items = [self.array(body, depth + 1)[1] for _, body in parts]
        if len(items) != math.prod(shape) * (len(keys) or 1):
            raise ValueError(f"{name or 'a field'} has the wrong number of items")
        if kind == _CELL:
            return name, items
        return name, [
            dict(zip(keys, items[at : at + len(keys)], strict=True))
            for at in range(0, len(items), len(keys))
        ]

    def _numbers(self, kind: int, content: memoryview) -> Any:
        return np.frombuffer(content, self._order + _TYPES[kind])

    def _unpacked(self, content: memoryview) -> memoryview:
        """Unpacks one element, after a check of the size that its tag states."""
        tag = zlib.decompressobj().decompress(content, 8)
        size = 8 + int(np.frombuffer(tag, f"{self._order}u4", 2)[1])
        self._unpacked_bytes += size
        limits.MATLAB_BYTES.check(self._unpacked_bytes, self._source)
        limits.check_memory(size, self._source)
        stream = zlib.decompressobj()
        data = stream.decompress(content, size + 8)
        if not stream.eof:  # the checksum comes at the end
            raise ValueError("a compressed element is cut short or too long")
        return memoryview(data)
