"""Reads the input modules, and checks their settings against the wiring."""

import math
import re
from typing import NamedTuple

import numpy as np

from heatbench.daq import DeviceError, Quality, Sample, Terminals
from heatbench.daq.adam.line import BYTE, CONFIGURATION, Line
from heatbench.daq.adam.wiring import AdamWiring, Input


class _Range(NamedTuple):
    unit: str
    full_scale: float = math.inf
    """Only the temperature ranges report an overrange by themselves."""


_RANGES = {
    0x00: _Range("mV", 15),
    0x01: _Range("mV", 50),
    0x02: _Range("mV", 100),
    0x03: _Range("mV", 500),
    0x04: _Range("V", 1),
    0x05: _Range("V", 2.5),
    0x06: _Range("mA", 20),
    0x07: _Range("mA", 20),
    0x08: _Range("V", 10),
    0x09: _Range("V", 5),
    0x0A: _Range("V", 1),
    0x0B: _Range("mV", 500),
    0x0C: _Range("mV", 150),
    0x0D: _Range("mA", 20),
} | dict.fromkeys([*range(0x0E, 0x15), *range(0x20, 0x2E), 0x30, 0x31, 0x33], _Range("degC"))

_FORMAT_BITS, _ENGINEERING_UNITS, _OHMS = 0b11, 0b00, 0b11

_OVERRANGE = 9999.0
_BAD_READINGS = {
    "+9999": (_OVERRANGE, Quality.OUT_OF_RANGE),
    "+999999": (_OVERRANGE, Quality.OUT_OF_RANGE),
    "-0000": (-_OVERRANGE, Quality.OUT_OF_RANGE),
    "-999999": (-_OVERRANGE, Quality.OUT_OF_RANGE),
    "+888888": (math.nan, Quality.OPEN),
    "-888888": (math.nan, Quality.OPEN),
}
# Always five digits and a point, so a lost character shows even without a checksum.
_NUMBER = r"[+-](?:\d\.\d{4}|\d\d\.\d{3}|\d{3}\.\d\d|\d{4}\.\d)"
_FIELD = f"({'|'.join([_NUMBER, *map(re.escape, _BAD_READINGS)])})"

_Reading = tuple[float, Quality]


class Inputs:
    """The analog and digital input modules on one line."""

    def __init__(self, line: Line, wiring: AdamWiring, terminals: Terminals) -> None:
        self._line, self._wiring, self._units = line, wiring, terminals.inputs
        self._by_module: dict[str, dict[str, Input]] = {}
        for name, wired in wiring.inputs.items():
            self._by_module.setdefault(wired.module, {})[name] = wired
        self._full_scales: dict[str, float] = {}

    def verify(self) -> None:
        """Checks each analog module's range and format, since a reply does not state its unit."""
        for module, inputs in self._by_module.items():
            if self._wiring.modules[module].capabilities.analog_inputs:
                self._verify_analog(module, inputs)

    def read(self) -> Sample:
        """Returns the signals of all wired inputs."""
        self._line.synchronise(self._by_module)
        readings: dict[str, _Reading] = {}
        for module, inputs in self._by_module.items():
            is_analog = self._wiring.modules[module].capabilities.analog_inputs
            readings |= (self._read_analog if is_analog else self._read_digital)(module, inputs)
        ordered = [readings[name] for name in self._wiring.inputs]
        return Sample(
            np.array([signal for signal, _ in ordered], np.float64),
            np.array([quality for _, quality in ordered], np.uint8),
        )

    def _verify_analog(self, module: str, inputs: dict[str, Input]) -> None:
        can, title = self._wiring.modules[module].capabilities, self._line.title(module)
        code, settings = (int(x, 16) for x in self._line.query(module, *CONFIGURATION).groups())
        data_format = settings & _FORMAT_BITS
        if data_format not in (_ENGINEERING_UNITS, _OHMS):
            raise DeviceError(f"{title} sends percent or hex: set it to engineering units")
        enabled = self._query_byte(module, "$AA6") if can.analog_inputs > 1 else 1
        for name, wired in inputs.items():
            place = f"channel {wired.channel} of {title}"
            if not enabled >> wired.channel & 1:
                raise DeviceError(f"{name} is wired to {place}, which is disabled")
            if can.has_range_per_channel:
                code = self._query_byte(module, f"$AA8C{wired.channel}", f"C{wired.channel}R")
            found = _Range("ohm") if data_format == _OHMS else _RANGES.get(code)
            if found is not None and found.unit != wired.unit:
                raise DeviceError(f"{place} sends {found.unit}, but {name} expects {wired.unit}")
            self._full_scales[name] = math.inf if found is None else found.full_scale

    def _read_analog(self, module: str, inputs: dict[str, Input]) -> dict[str, _Reading]:
        can = self._wiring.modules[module].capabilities
        fields = self._line.query(module, "#AA", ">" + _FIELD * can.analog_inputs).groups()
        faulty = self._query_byte(module, "$AAB") if can.has_diagnosis else 0
        readings = {}
        for name, wired in inputs.items():
            field = fields[wired.channel]
            value, quality = _BAD_READINGS.get(field, (float(field), Quality.GOOD))
            if abs(value) >= self._full_scales[name]:
                quality = Quality.OUT_OF_RANGE
            elif quality is Quality.GOOD and faulty >> wired.channel & 1:
                value, quality = math.nan, Quality.OPEN
            needed = self._units[name]
            if wired.sent_unit is not None and wired.sent_unit != needed:
                value = needed.from_base(wired.sent_unit.to_base(value))
            readings[name] = (value, quality)
        return readings

    def _read_digital(self, module: str, inputs: dict[str, Input]) -> dict[str, _Reading]:
        can = self._wiring.modules[module].capabilities
        if can.digital_outputs:
            reply = f"!{BYTE}({BYTE})00"
        else:
            reply = f"!({BYTE}{BYTE})00" if can.digital_inputs > 8 else f"!({BYTE})0000"
        high = int(self._line.query(module, "$AA6", reply)[1], 16)
        return {
            name: (float(bool(high >> wired.channel & 1) != wired.invert), Quality.GOOD)
            for name, wired in inputs.items()
        }

    def _query_byte(self, module: str, request: str, echo: str = "") -> int:
        return int(self._line.query(module, request, f"!AA{echo}({BYTE})")[1], 16)
