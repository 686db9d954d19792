"""The emulated units on one link: their registers, filled from the plant, and their watchdog."""

import asyncio
import math
import struct
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException

from heatbench.daq import LivePlant, is_switched_on
from heatbench.daq.modbus import owen
from heatbench.daq.modbus.layout import count_of, spans_to_read, words_of
from heatbench.daq.modbus.wiring import Input, ModbusWiring, Output, Point

_TABLE_OF_FUNCTION = {
    **dict.fromkeys([1, 5, 15], "coil"),
    2: "discrete_input",
    **dict.fromkeys([3, 6, 16, 22, 23], "holding_register"),
    4: "input_register",
}

_Cell = tuple[int, str, int]
"""A unit, a table and an address."""


@dataclass
class _Timer:
    guards: list[str]
    is_expired: bool = False
    expiry: asyncio.TimerHandle | None = None


class EmulatedUnits:
    """The datastore of a pymodbus server. Only the server's thread uses it."""

    def __init__(self, plant: LivePlant, wiring: ModbusWiring, report: Callable[[str], None]):
        self._plant, self._wiring, self._report = plant, wiring, report
        self._zones = plant.bench.zones
        signals = plant.bench.terminals.inputs
        self._scalings = {
            name: each.scaling_to(signals[name]) for name, each in wiring.inputs.items()
        }
        self._last_good = dict.fromkeys(wiring.inputs, 0.0)
        self._commanded = dict.fromkeys(wiring.outputs, 0.0)
        self._names_at: dict[_Cell, list[str]] = defaultdict(list)
        self._outputs_at: dict[_Cell, list[str]] = defaultdict(list)
        for points, index in ((wiring.inputs, self._names_at), (wiring.outputs, self._outputs_at)):
            for name, point in points.items():
                for cell in self._cells(point):
                    index[cell].append(name)
        self._writable = set(self._outputs_at)
        self._heartbeat, self._beat = wiring.watchdog and wiring.watchdog.heartbeat, False
        # A heartbeat relay is one for the link, under None; a timeout is each unit's own.
        self._timers: dict[int | None, _Timer] = {}
        if watchdog := wiring.watchdog:
            for name in watchdog.guards:
                key = None if self._heartbeat else wiring.unit_of(wiring.outputs[name])
                self._timers.setdefault(key, _Timer([], key is None)).guards.append(name)
            self._writable.update(self._cells(self._heartbeat) if self._heartbeat else ())
            for each in watchdog.settings:
                self._writable.update(self._cells(each.point))
        readable = [
            (unit, table, at) for unit, table, cells in spans_to_read(wiring) for at in cells
        ]
        self._memory = dict.fromkeys([*readable, *self._writable], 0)
        self._units = {unit for unit, _, _ in self._memory}

    async def async_getValues(  # noqa: N802
        self, unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        """Answers a read request with the plant's present signals."""
        cells = self._addressed(unit, function, address, count)
        if not all(cell in self._memory for cell in cells):
            return ExcCodes.ILLEGAL_ADDRESS
        names = list({name: None for cell in cells for name in self._names_at.get(cell, ())})
        for name, signal in zip(names, self._plant.signals(names).tolist(), strict=True):
            self._store_input(name, signal)
        return [self._memory[cell] for cell in cells]

    async def async_setValues(  # noqa: N802
        self, unit: int, function: int, address: int, values: Sequence[int]
    ) -> ExcCodes | None:
        """Applies a write request to the plant's outputs and to the heartbeat relay."""
        cells = self._addressed(unit, function, address, len(values))
        if not self._writable.issuperset(cells):
            return ExcCodes.ILLEGAL_ADDRESS
        self._memory.update(zip(cells, map(int, values), strict=True))
        for name in {name: None for cell in cells for name in self._outputs_at.get(cell, ())}:
            self._commanded[name] = self._level_of(self._wiring.outputs[name])
            self._drive(name)
        if self._heartbeat and is_switched_on(self._level_of(self._heartbeat)) != self._beat:
            self._beat = not self._beat
            self._feed(None)
        return None

    def _addressed(self, unit: int, function: int, address: int, count: int) -> list[_Cell]:
        if self._plant.is_link_down or unit not in self._units:
            raise NoSuchIdException(str(unit))  # the server then sends no reply
        self._feed(unit)
        return [(unit, _TABLE_OF_FUNCTION[function], address + i) for i in range(count)]

    def _cells(self, point: Point) -> list[_Cell]:
        unit, table = self._wiring.unit_of(point), point.table
        return [(unit, table, address) for address in point.cells]

    def _store(self, point: Point, value: float) -> None:
        cells = self._cells(point)
        if point.is_bit:
            mask = 1 << (point.bit or 0)
            self._memory[cells[0]] = self._memory[cells[0]] & ~mask | mask * is_switched_on(value)
        else:
            self._memory.update(zip(cells, words_of(point, value), strict=True))

    def _store_input(self, name: str, signal: float) -> None:
        point, (slope, intercept) = self._wiring.inputs[name], self._scalings[name]
        count = (signal - intercept) / slope
        if not point.profile:
            self._store(point, count if point.is_bit else _as_converter_output(point, count))
            return
        block = np.zeros((), owen.BLOCK)
        if math.isnan(count):
            block["status"] = owen.OPEN_CIRCUIT
        else:
            self._last_good[name] = count
        block["value"] = self._last_good[name]
        words = struct.unpack(">6H", block.tobytes())
        self._memory.update(zip(self._cells(point), words, strict=True))

    def _level_of(self, point: Output) -> float:
        words = [self._memory[cell] for cell in self._cells(point)]
        if point.counts is None:
            return float(words[0] >> (point.bit or 0) & 1)
        off, full = point.counts
        share = (count_of(point, words) - off) / (full - off)
        return min(share, 1.0) if share > 0 else 0.0

    def _drive(self, name: str) -> None:
        is_cut = any(timer.is_expired and name in timer.guards for timer in self._timers.values())
        level = 0.0 if is_cut else self._commanded[name]
        if name not in self._zones:
            level = float(is_switched_on(level))
            if level != self._plant.levels[name]:
                self._report(f"{name} {'on' if level else 'off'}")
        self._plant.levels[name] = level

    def _feed(self, key: int | None) -> None:
        if (timer := self._timers.get(key)) is None or self._wiring.watchdog is None:
            return
        if timer.expiry is not None:
            timer.expiry.cancel()
        timeout_s = self._wiring.watchdog.timeout
        timer.expiry = asyncio.get_running_loop().call_later(timeout_s, self._expire, timer)
        if timer.is_expired:
            timer.is_expired = False
            for name in timer.guards:
                self._drive(name)

    def _expire(self, timer: _Timer) -> None:
        timer.is_expired = True
        if live := [name for name in timer.guards if self._plant.levels[name]]:
            self._report(f"the watchdog expired, and switched off {', '.join(live)}")
        for name in timer.guards:
            if not self._heartbeat:  # a relay only breaks the circuit; a unit clears its output
                point = self._wiring.outputs[name]
                self._commanded[name] = 0.0
                self._store(point, point.counts[0] if point.counts else 0)
            self._drive(name)


def _as_converter_output(point: Input, count: float) -> float:
    """Clips a count. An open sensor gives its error code, NaN, or the top count."""
    if math.isnan(count) and point.invalid:
        return point.invalid[0]
    ends = np.finfo(point.dtype) if point.dtype.kind == "f" else np.iinfo(point.dtype)
    if math.isnan(count):
        return count if point.dtype.kind == "f" else float(ends.max)
    return min(max(count, float(ends.min)), float(ends.max))
