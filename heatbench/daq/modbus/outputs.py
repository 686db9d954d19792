"""Encodes a device's output levels as write requests, in a safe order."""

from collections.abc import Sequence
from typing import NamedTuple

from heatbench.daq import CONTACTOR, Terminals, is_switched_on
from heatbench.daq.modbus.layout import index_of_span, span_of, spans_to_write, words_of
from heatbench.daq.modbus.requests import Request, Span, write_request
from heatbench.daq.modbus.wiring import ModbusWiring, Output


class _Batch(NamedTuple):
    """The points that go out in one request, by their index."""

    span: Span
    points: list[int]


class OutputMap:
    """The write requests for all outputs of a device."""

    def __init__(self, wiring: ModbusWiring, terminals: Terminals) -> None:
        names = list(wiring.outputs)
        self._points = list(wiring.outputs.values())
        if wiring.watchdog and wiring.watchdog.heartbeat:
            self._points.append(wiring.watchdog.heartbeat)
        self._as_multiple = wiring.writes == "multiple"
        self._zones = {i for i, name in enumerate(names) if terminals.outputs[name] is not None}
        self._contactor = {i for i, name in enumerate(names) if name == CONTACTOR}
        spans = spans_to_write(wiring, self._points)
        batches = [_Batch(span, []) for span in spans]
        for index, point in enumerate(self._points):
            batches[index_of_span(span_of(wiring, point), spans)].points.append(index)

        def rank(*roles: set[int]) -> list[_Batch]:
            return sorted(batches, key=lambda b: [not role.isdisjoint(b.points) for role in roles])

        heartbeat = {len(names)}
        self._order_for_heat = rank(heartbeat, self._contactor, self._zones)
        self._order_for_off = sorted(
            rank(heartbeat),
            key=lambda b: (self._contactor.isdisjoint(b.points), self._zones.isdisjoint(b.points)),
        )
        has_relay = len(self._points) > len(names)
        guarded = {names.index(name) for name in wiring.guarded_outputs if not has_relay}
        self.guarded_by_units = {b.span for b in batches if not guarded.isdisjoint(b.points)}
        """The spans that a unit's own communication timeout switches off."""
        self.settings = [
            write_request(span_of(wiring, each.point), [each.value], self._as_multiple)
            for each in (wiring.watchdog.settings if wiring.watchdog else ())
        ]

    def asks_for_heat(self, levels: Sequence[float]) -> bool:
        """Returns whether the levels close the contactor, or without one power a zone."""
        if self._contactor:
            return any(is_switched_on(levels[index]) for index in self._contactor)
        return any(levels[index] > 0 for index in self._zones)

    def without_heat(self, levels: Sequence[float]) -> list[float]:
        """Returns the levels with the contactor and the zones at zero."""
        heating = self._zones | self._contactor
        return [0.0 if index in heating else level for index, level in enumerate(levels)]

    def requests(self, levels: Sequence[float], heartbeat: bool) -> list[Request]:
        """Returns the requests in order. The contactor opens first, and closes after the rest."""
        order = self._order_for_heat if self.asks_for_heat(levels) else self._order_for_off
        levels = [*levels, heartbeat]
        return [self._request(batch, levels) for batch in order]

    def _request(self, batch: _Batch, levels: Sequence[float]) -> Request:
        values = [0] * len(batch.span.cells)
        for index in batch.points:
            point = self._points[index]
            level = levels[index] if index in self._zones else is_switched_on(levels[index])
            for address, word in zip(point.cells, _words(point, level), strict=True):
                values[address - batch.span.cells[0]] |= word
        return write_request(batch.span, values, self._as_multiple)


def _words(point: Output, level: float) -> Sequence[int]:
    if point.counts is None:
        return [int(level) << (point.bit or 0)]
    off, full = point.counts
    return words_of(point, off + level * (full - off))
