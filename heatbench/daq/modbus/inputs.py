"""Decodes the replies to a device's read requests into its channels' signals."""

from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from heatbench.core import Flags, Floats, Indices
from heatbench.daq import Quality, Sample, Terminals
from heatbench.daq.modbus import owen
from heatbench.daq.modbus.layout import byte_order, index_of_span, span_of, spans_to_read
from heatbench.daq.modbus.requests import read_request
from heatbench.daq.modbus.wiring import BIT_TABLES, Input, ModbusWiring


class _Group(NamedTuple):
    """The channels that are decoded alike, all at once."""

    like: Input
    channels: Indices
    places: Indices
    """For each channel, where its bytes are in the replies. For a bit: its byte and its number."""


class InputMap:
    """The read requests for all inputs, and the position of each input in the replies."""

    def __init__(self, wiring: ModbusWiring, terminals: Terminals) -> None:
        spans = spans_to_read(wiring)
        self.requests = [read_request(span) for span in spans]
        starts = list(accumulate((span.size_bytes for span in spans), initial=0))
        points = list(wiring.inputs.values())
        places = []
        alike = defaultdict(list)
        for channel, point in enumerate(points):
            index = index_of_span(span_of(wiring, point), spans)
            places.append(_place(point, starts[index], point.cells[0] - spans[index].cells[0]))
            alike[point.profile, point.format, point.invalid].append(channel)
        self._groups = [
            _Group(points[channels[0]], np.array(channels), np.array([places[c] for c in channels]))
            for channels in alike.values()
        ]
        lines = [point.scaling_to(terminals.inputs[name]) for name, point in wiring.inputs.items()]
        self._slopes, self._intercepts = np.reshape(lines, (-1, 2)).T

    def decode(self, replies: bytes) -> Sample:
        """Returns the sample in `replies`, which is the data of all `requests` joined in order."""
        data = np.frombuffer(replies, np.uint8)
        counts, status = np.empty(len(self._slopes)), np.empty(len(self._slopes), np.uint8)
        with np.errstate(invalid="ignore", over="ignore"):  # a register may hold any bits
            for group in self._groups:
                counts[group.channels], status[group.channels] = _decode(group, data)
            raw = counts * self._slopes + self._intercepts
        is_no_number = ~np.isfinite(raw)
        status[is_no_number & (status == Quality.GOOD)] = Quality.OPEN
        raw[is_no_number] = np.nan
        return Sample(raw, status)


def _place(point: Input, start: int, cell: int) -> list[int]:
    if point.table in BIT_TABLES:
        return [start + cell // 8, cell % 8]
    if point.bit is not None:
        return [start + 2 * cell + (point.bit < 8), point.bit % 8]
    order = range(owen.BLOCK.itemsize) if point.profile else byte_order(point)
    return [start + 2 * cell + byte for byte in order]


def _decode(group: _Group, data: Flags) -> tuple[Floats, Flags]:
    status = np.zeros(len(group.channels), np.uint8)
    if group.like.is_bit:
        return (data[group.places[:, 0]] >> group.places[:, 1] & 1).astype(float), status
    if group.like.profile:
        return owen.decode(data[group.places].view(owen.BLOCK)[:, 0])
    dtype = group.like.dtype
    counts = data[group.places].view(dtype)[:, 0]
    if dtype.kind != "f":
        ends = np.iinfo(dtype)
        is_saturated = (counts == ends.max) | ((counts == ends.min) & (ends.min < 0))
        status[is_saturated] = Quality.OUT_OF_RANGE
    values = counts.astype(float)
    for invalid in group.like.invalid:
        is_invalid = counts == dtype.type(invalid)
        values[is_invalid], status[is_invalid] = np.nan, Quality.OPEN
    return values, status
