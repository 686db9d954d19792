"""The byte order of Modbus values, and the merging of points into few requests."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np

from heatbench.daq.modbus.requests import Span
from heatbench.daq.modbus.wiring import BIT_TABLES, ModbusWiring, Point

_MAX_BITS = 1968
_MAX_REGISTERS_WRITTEN = 123


def span_of(wiring: ModbusWiring, point: Point) -> Span:
    """Returns the registers or bits that a point occupies."""
    return Span(wiring.unit_of(point), point.table, point.cells)


def byte_order(point: Point) -> list[int]:
    """Returns the permutation between the bytes on the wire and big-endian bytes."""
    words = range(point.dtype.itemsize // 2)
    halves = (1, 0) if point.order in ("BADC", "DCBA") else (0, 1)
    ordered = words[::-1] if point.order in ("CDAB", "DCBA") else words
    return [2 * word + half for word in ordered for half in halves]


def words_of(point: Point, count: float) -> Sequence[int]:
    """Returns the registers that hold a count. The count must fit the point's format."""
    dtype = point.dtype
    data = np.array(count if dtype.kind == "f" else round(count), dtype).tobytes()
    return struct.unpack(f">{len(data) // 2}H", bytes(data[i] for i in byte_order(point)))


def count_of(point: Point, words: Sequence[int]) -> float:
    """Returns the count that these registers hold."""
    data = struct.pack(f">{len(words)}H", *words)
    return float(np.frombuffer(bytes(data[i] for i in byte_order(point)), point.dtype)[0])


def spans_to_read(wiring: ModbusWiring) -> list[Span]:
    """Returns one span for each read request of the device."""
    return _merged(wiring, wiring.inputs.values(), wiring.max_gap, wiring.max_registers)


def spans_to_write(wiring: ModbusWiring, points: Iterable[Point]) -> list[Span]:
    """Returns one span for each write request that these points need."""
    if wiring.writes == "single":
        return list(dict.fromkeys(span_of(wiring, point) for point in points))
    return _merged(wiring, points, 0, min(wiring.max_registers, _MAX_REGISTERS_WRITTEN))


def index_of_span(inner: Span, spans: list[Span]) -> int:
    """Returns the index of the span that contains `inner`."""
    return next(
        index
        for index, span in enumerate(spans)
        if span[:2] == inner[:2] and inner.cells[0] in span.cells
    )


def _merged(
    wiring: ModbusWiring, points: Iterable[Point], max_gap: int, max_registers: int
) -> list[Span]:
    """Merges neighbouring points. A value is never split, since its halves could differ in age."""
    spans: list[Span] = []
    own = (span_of(wiring, point) for point in points)
    for span in sorted(own, key=lambda span: (span.unit, span.table, span.cells[0])):
        if spans and spans[-1][:2] == span[:2]:
            joined = range(spans[-1].cells[0], span.cells.stop)
            most = _MAX_BITS if span.table in BIT_TABLES else max_registers
            if span.cells[0] - spans[-1].cells.stop <= max_gap and len(joined) <= most:
                spans[-1] = span._replace(cells=joined)
                continue
        spans.append(span)
    return spans
