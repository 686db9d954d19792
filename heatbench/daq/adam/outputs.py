"""Writes the output modules: the zones' signals, the contactor and the auxiliaries."""

from collections.abc import Mapping
from typing import NamedTuple

from heatbench.daq import CONTACTOR, DeviceError, Terminals, is_switched_on
from heatbench.daq.adam.line import BYTE, CONFIGURATION, Line
from heatbench.daq.adam.wiring import AdamWiring, output_signal


class _Range(NamedTuple):
    unit: str
    least: float
    text: str


_RANGES = {
    "30": _Range("mA", 0, "0 to 20 mA"),
    "31": _Range("mA", 4, "4 to 20 mA"),
    "32": _Range("V", 0, "±10 V"),
}
_SLEW_RATE_BITS = 0b0011_1100


class _Command(NamedTuple):
    module: str
    request: str
    reply: str
    heats: bool


class Outputs:
    """The analog and digital output modules on one line."""

    def __init__(self, line: Line, wiring: AdamWiring, terminals: Terminals) -> None:
        self._line, self._wiring = line, wiring
        self._zones = {
            name: output_signal(signal)
            for name in wiring.outputs
            if (signal := terminals.outputs[name]) is not None
        }
        switches = [name for name in wiring.outputs if name not in self._zones]
        self._switches = sorted(switches, key=lambda name: name != CONTACTOR)
        self._ranges: dict[str, _Range] = {}

    def verify(self) -> None:
        """Checks each analog output's range and slew rate. Call `zero` first to read the ranges."""
        for name, signal in self._zones.items():
            if not self._fits(name):
                at = self._wiring.outputs[name]
                raise DeviceError(
                    f"channel {at.channel} of {self._line.title(at.module)} is set to"
                    f" {self._ranges[name].text}, but {name} needs {signal.off:g} to"
                    f" {signal.full:g} {signal.unit}"
                )
        for module in dict.fromkeys(self._wiring.outputs[name].module for name in self._zones):
            if int(self._line.query(module, *CONFIGURATION)[2], 16) & _SLEW_RATE_BITS:
                raise DeviceError(
                    f"{self._line.title(module)} has a slew rate, which would delay switching"
                    " off: set it to change immediately"
                )

    def write(self, levels: Mapping[str, float]) -> None:
        """Sets every output to its level from 0 to 1, the switches first."""
        zones = [
            self._analog(name, signal.off + levels[name] * (signal.full - signal.off), levels[name])
            for name, signal in self._zones.items()
        ]
        self._send([*self._digital(levels), *zones])

    def zero(self) -> None:
        """Zeroes every output, the contactor first, and continues after an error."""
        errors = []
        for step in (self._zero_switches, self._query_ranges, self._zero_zones):
            try:
                step()
            except DeviceError as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def _zero_switches(self) -> None:
        self._send(self._digital(dict.fromkeys(self._switches, 0.0)))

    def _query_ranges(self) -> None:
        for name in self._zones:
            if name not in self._ranges:
                at = self._wiring.outputs[name]
                request, reply = f"$AA8C{at.channel}", f"!AAC{at.channel}({BYTE})"
                code = self._line.query(at.module, request, reply)[1]
                self._ranges[name] = _RANGES.get(code, _Range("", 0, f"the unknown range {code}"))

    def _zero_zones(self) -> None:
        self._send([self._analog(name, self._off_signal(name), 0) for name in self._zones])

    def _off_signal(self, name: str) -> float:
        """Returns the off signal for the actual range, since 4 (mA) would heat as 4 V."""
        if name not in self._ranges:
            return 0.0
        return self._zones[name].off if self._fits(name) else self._ranges[name].least

    def _fits(self, name: str) -> bool:
        found, signal = self._ranges[name], self._zones[name]
        return found.unit == signal.unit and found.least <= signal.off

    def _digital(self, levels: Mapping[str, float]) -> list[_Command]:
        patterns: dict[str, int] = {}
        heating = None
        for name in self._switches:
            at, is_on = self._wiring.outputs[name], is_switched_on(levels[name])
            patterns[at.module] = patterns.get(at.module, 0) | is_on << at.channel
            if name == CONTACTOR and is_on:
                heating = at.module
        return [
            _Command(module, f"#AA00{pattern:02X}", ">", module == heating)
            for module, pattern in patterns.items()
        ]

    def _analog(self, name: str, signal: float, level: float) -> _Command:
        at = self._wiring.outputs[name]
        reply = rf"!AAC{at.channel}(?:[+-][\d.]{{6}})?"
        return _Command(at.module, f"#AAC{at.channel}{signal:+07.3f}", reply, level > 0)

    def _send(self, commands: list[_Command]) -> None:
        """Sends the commands. After a failure, it sends only those that switch off."""
        done = 0
        try:
            self._line.synchronise(command.module for command in commands)
            for command in commands:
                self._line.query(command.module, command.request, command.reply)
                done += 1
        except DeviceError:
            for command in commands[done:]:
                if not command.heats:
                    self._line.send_unconfirmed(command.module, command.request, command.reply)
            raise
