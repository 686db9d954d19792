"""How points lie in a unit's memory: their bytes' order, and their merging into few requests."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np

from heatbench.daq.modbus.requests import Span
from heatbench.daq.modbus.wiring import BIT_TABLES, ModbusWiring, Point

_MOST_BITS = 1968
_MOST_REGISTERS_WRITTEN = 123


def span_of(wiring: ModbusWiring, point: Point) -> Span:
    return Span(wiring.unit_of(point), point.table, point.cells)


def byte_order(point: Point) -> list[int]:
    """Turns the bytes on the wire into big-endian ones, and back."""
    words = range(point.dtype.itemsize // 2)
    halves = (1, 0) if point.order in ("BADC", "DCBA") else (0, 1)
    ordered = words[::-1] if point.order in ("CDAB", "DCBA") else words
    return [2 * word + half for word in ordered for half in halves]


def words_of(point: Point, count: float) -> Sequence[int]:
    """The registers that hold a count, which must fit the point's format."""
    dtype = point.dtype
    data = np.array(count if dtype.kind == "f" else round(count), dtype).tobytes()
    return struct.unpack(f">{len(data) // 2}H", bytes(data[i] for i in byte_order(point)))


def count_of(point: Point, words: Sequence[int]) -> float:
    data = struct.pack(f">{len(words)}H", *words)
    return float(np.frombuffer(bytes(data[i] for i in byte_order(point)), point.dtype)[0])


def spans_to_read(wiring: ModbusWiring) -> list[Span]:
    return _merged(wiring, wiring.inputs.values(), wiring.max_gap, wiring.max_registers)


def spans_to_write(wiring: ModbusWiring, points: Iterable[Point]) -> list[Span]:
    if wiring.writes == "single":
        return list(dict.fromkeys(span_of(wiring, point) for point in points))
    return _merged(wiring, points, 0, min(wiring.max_registers, _MOST_REGISTERS_WRITTEN))


def holder_of(inner: Span, spans: list[Span]) -> int:
    """The index of the span in which `inner` lies."""
    return next(
        index
        for index, span in enumerate(spans)
        if span[:2] == inner[:2] and inner.cells[0] in span.cells
    )


def _merged(
    wiring: ModbusWiring, points: Iterable[Point], most_gap: int, most_registers: int
) -> list[Span]:
    """No value is split between two requests, whose halves could be of different ages."""
    spans: list[Span] = []
    own = (span_of(wiring, point) for point in points)
    for span in sorted(own, key=lambda span: (span.unit, span.table, span.cells[0])):
        if spans and spans[-1][:2] == span[:2]:
            joined = range(spans[-1].cells[0], span.cells.stop)
            most = _MOST_BITS if span.table in BIT_TABLES else most_registers
            if span.cells[0] - spans[-1].cells.stop <= most_gap and len(joined) <= most:
                spans[-1] = span._replace(cells=joined)
                continue
        spans.append(span)
    return spans
