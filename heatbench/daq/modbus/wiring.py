"""A Modbus link in the bench file: where it leads, and the register of each input and output."""

from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv6Address, ip_address
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from heatbench.core import InputError, Kind, Unit, find_unit, suggest, units_of
from heatbench.daq import Device, DeviceWiring, Terminals
from heatbench.daq.wiring import WatchdogTimeout, from_hex, serial_address
from heatbench.files import Duration, KeyedError, Model, Number, below

TABLES = ("coil", "discrete_input", "holding_register", "input_register")
BIT_TABLES = TABLES[:2]
OWEN_BLOCK_REGISTERS = 6

Word = Annotated[int, Field(ge=0, le=0xFFFF), BeforeValidator(from_hex)]
UnitId = Annotated[int, Field(ge=0, le=255), BeforeValidator(from_hex)]
Count = Annotated[Number, BeforeValidator(from_hex)]


class Point(Model):
    """A place in a unit's memory. Addresses are those on the wire, which count from 0."""

    _PLACES: ClassVar[tuple[str, ...]] = ("coil", "holding_register")

    unit_id: UnitId | None = None
    """If it is not the device's."""
    coil: Word | None = None
    """Its address, from 0."""
    holding_register: Word | None = None
    """Its address, from 0."""
    bit: Annotated[int, Field(ge=0, le=15)] | None = None
    """A switch in a register; 0 is the least significant."""
    format: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] | None = None
    """How the registers hold the number."""
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    """Of the bytes on the wire, A being the most significant."""

    @property
    def table(self) -> str:
        return next(key for key in self._PLACES if getattr(self, key) is not None)

    @property
    def cells(self) -> range:
        """The addresses that it takes up."""
        first: int = getattr(self, self.table)
        return range(first, first + self.dtype.itemsize // 2)

    @property
    def is_bit(self) -> bool:
        return self.table in BIT_TABLES or self.bit is not None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.format or "uint16").newbyteorder(">")

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if sum(getattr(self, key) is not None for key in self._PLACES) != 1:
            raise InputError(f"exactly one of {', '.join(self._PLACES)} is needed")
        if self.table in BIT_TABLES:
            self._refuse("a coil or discrete input", "bit")
        if self.is_bit:
            self._refuse("a single bit", "format", "order")
        self._check_role()
        if self.cells[-1] > 0xFFFF:
            raise KeyedError((self.table,), "it runs past the last register, 65535")
        return self

    def _check_role(self) -> None:
        """What only an input or only an output must keep to."""

    def _refuse(self, what: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise KeyedError((key,), f"{what} takes no {key!r}", "Remove it.")

    def _check_fits(self, key: str, *counts: float) -> None:
        is_float = self.dtype.kind == "f"
        limits = np.finfo(self.dtype) if is_float else np.iinfo(self.dtype)
        for count in counts:
            if not float(limits.min) <= count <= float(limits.max) or (count % 1 and not is_float):
                raise KeyedError((key,), f"{count:g} does not fit the format {self.dtype.name}")


class Input(Point):
    """signal in `unit` = count · scale + offset"""

    _PLACES: ClassVar[tuple[str, ...]] = (*TABLES, "profile")

    discrete_input: Word | None = None
    """Its address, from 0."""
    input_register: Word | None = None
    """Its address, from 0."""
    profile: Literal["owen-mv110-8a"] | None = None
    """A module whose registers are known."""
    input: Annotated[int, Field(ge=1, le=8)] | None = None
    """Of the module that `profile` names, from 1."""
    unit: str | None = None
    """Of the signal that the count stands for."""
    scale: Number = 1.0
    """The signal for one count."""
    offset: Number = 0.0
    """The signal at a count of zero."""
    invalid: tuple[Count, ...] = ()
    """Counts by which the device tells of a broken sensor."""

    @property
    def table(self) -> str:
        return "holding_register" if self.profile else super().table

    @property
    def cells(self) -> range:
        if self.input is None:
            return super().cells
        return range(OWEN_BLOCK_REGISTERS * (self.input - 1), OWEN_BLOCK_REGISTERS * self.input)

    def line_into(self, signal: Unit) -> tuple[float, float]:
        """The slope and intercept that turn a count into the channel's signal."""
        is_switch = signal.kind is Kind.SWITCH
        if self.is_bit and not is_switch:
            raise KeyedError((), f"a single bit cannot carry a signal in {signal.symbol}")
        if self.unit is None and not is_switch:
            raise KeyedError((), "the key 'unit' is missing", f"Such as unit: {signal.symbol}.")
        unit = signal if self.unit is None else find_unit(self.unit, signal.kind)
        if unit is None:
            raise KeyedError(
                ("unit",),
                f"the channel's sensor gives a {signal.kind}, and {self.unit!r} is not one",
                f"Use {', '.join(each.symbol for each in units_of(signal.kind))}; or, if the module"
                " converts the signal itself, give the channel a sensor of type direct.",
            )
        return self.scale * unit.scale / signal.scale, signal.from_base(unit.to_base(self.offset))

    def _check_role(self) -> None:
        if (self.profile is None) != (self.input is None):
            raise InputError("'profile' and 'input' go together", mend="An input is 1 to 8.")
        if self.profile:
            self._refuse("a profile", "bit", "format", "order", "invalid")
        elif self.is_bit:
            self._refuse("a single bit", "scale", "offset", "invalid")
        elif self.format is None:
            raise InputError("the key 'format' is missing", mend="Such as int16 or float32.")
        if self.scale == 0:
            raise KeyedError(("scale",), "with a scale of 0 the reading would never change")
        self._check_fits("invalid", *self.invalid)


class Output(Point):
    counts: tuple[Count, Count] | None = None
    """What a register holds for off and for full."""

    def _check_role(self) -> None:
        if self.is_bit:
            self._refuse("a single bit", "counts")
        elif self.counts is None:
            mend = "Give those for off and full, such as [0, 1000], or a 'bit'."
            raise InputError("the key 'counts' is missing", mend=mend)
        elif not 0 <= self.counts[0] < self.counts[1]:
            cause = "the counts must rise from off to full, and off cannot be below 0"
            raise KeyedError(("counts",), cause, "Otherwise a cleared register would heat.")
        else:
            self._check_fits("counts", *self.counts)


class Setting(Model):
    unit_id: UnitId | None = None
    """If it is not the device's."""
    holding_register: Word
    """Its address, from 0."""
    value: Word
    """What is written there."""


class Watchdog(Model):
    """A heartbeat relay, or without `heartbeat` the units' own communication timeout."""

    timeout: WatchdogTimeout
    """After which the hardware switches off."""
    guards: tuple[str, ...] = Field(min_length=1)
    """The outputs that it switches off."""
    heartbeat: Output | None = None
    """The output that keeps a heartbeat relay closed."""
    settings: tuple[Setting, ...] = ()
    """Written on connecting, to set the timeout up."""


class SerialLine(Model):
    port: str = Field(min_length=1, pattern=r"^[^\x00]*$")
    """Such as COM3 or /dev/ttyUSB0."""
    baud: int = Field(default=9600, ge=1200, le=4_000_000)
    """As set in all the units."""
    parity: Literal["none", "even", "odd"] = "none"
    """As set in all the units."""
    stop_bits: int = Field(default=1, ge=1, le=2)
    """As set in all the units."""


class ModbusWiring(DeviceWiring):
    host: str | None = None
    """For Modbus TCP: an IP address, or localhost."""
    port: int = Field(default=502, ge=1, le=0xFFFF)
    """For Modbus TCP."""
    serial: SerialLine | None = None
    """For Modbus RTU."""
    unit_id: UnitId = 1
    """Of every point that names none."""
    timeout: Annotated[Duration, Field(ge=0.01)] = 0.2
    """For one reply, on top of the time that its bytes take on a serial line."""
    max_gap: int = Field(default=0, ge=0, le=100)
    """How many unlisted registers or bits a read may span, to save a request."""
    max_registers: int = Field(default=125, ge=OWEN_BLOCK_REGISTERS, le=125)
    """The most in one request."""
    writes: Literal["auto", "single", "multiple"] = "auto"
    """Whether points are written alone (functions 5 and 6) or together (15 and 16)."""
    inputs: dict[str, Input] = Field(default_factory=dict)
    outputs: dict[str, Output] = Field(default_factory=dict)
    watchdog: Watchdog | None = None
    """What switches the outputs off when they are no longer written to."""

    @field_validator("host")
    @classmethod
    def _as_a_number(cls, given: str | None) -> str | None:
        if given is None:
            return None
        with suppress(ValueError):
            host = ip_address("127.0.0.1" if given.casefold() == "localhost" else given)
            if not host.is_unspecified:
                return str(host.ipv4_mapped or host if isinstance(host, IPv6Address) else host)
        mend = "Write it like 192.168.1.20. Looking up a name can hang, so only localhost is taken."
        raise InputError(f"{given!r} is not a device's IP address", mend=mend)

    @property
    def addresses(self) -> tuple[str, ...]:
        if self.serial is None:
            host = f"[{self.host}]" if ":" in str(self.host) else self.host
            return (f"{host}:{self.port}",)
        return (serial_address(self.serial.port),)

    @property
    def guarded_outputs(self) -> frozenset[str]:
        return frozenset(self.watchdog.guards if self.watchdog else ())

    def unit_of(self, point: Point | Setting) -> int:
        return self.unit_id if point.unit_id is None else point.unit_id

    def make_device(self, terminals: Terminals, rate: float) -> Device:
        """Returns the device, not yet connected."""
        from heatbench.daq.modbus.device import ModbusDevice  # loads pymodbus

        return ModbusDevice(self, terminals)

    def check(self, terminals: Terminals) -> None:
        for name, channel in self.inputs.items():
            with below("inputs", name):
                channel.line_into(terminals.inputs[name])
        for name, output in self.outputs.items():
            if output.is_bit and terminals.outputs[name] is not None:
                mend = "Give it a holding_register with its counts."
                raise KeyedError(("outputs", name), "a single bit cannot set a zone's power", mend)

    @model_validator(mode="after")
    def _check_link(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise InputError("either 'host' (Modbus TCP) or 'serial' (Modbus RTU) is needed")
        if self.serial and self.port != 502:
            raise KeyedError(("port",), "only a host has a port number", "Remove it.")
        if self.timeout >= self.link_timeout:
            cause = f"a reply may take {self.timeout:g} s, but the link counts as lost by then"
            raise KeyedError(("timeout",), cause, "Keep 'timeout' below 'link_timeout'.")
        for name in self.watchdog.guards if self.watchdog else ():
            if name not in self.outputs:
                cause = f"this device has no output {name!r}"
                raise KeyedError(("watchdog", "guards"), cause, suggest(name, self.outputs))
        self._check_points()
        return self

    def _check_points(self) -> None:
        users: dict[tuple[int, str, int], list[tuple[int | None, str]]] = {}
        for keys, point in self._points():
            unit, label = self.unit_of(point), ".".join(map(str, keys))
            if self.serial and not 1 <= unit <= 247:
                raise KeyedError(keys, f"a unit on a serial line is 1 to 247, not {unit}")
            for address in point.cells:
                others = users.setdefault((unit, point.table, address), [])
                for bit, other in others:
                    if None in (bit, point.bit) or bit == point.bit:
                        cause = f"{point.table} {address} of unit {unit} is taken by {other}"
                        raise KeyedError(keys, cause, "A 32-bit value takes two registers.")
                others.append((point.bit, label))

    def _points(self) -> Iterator[tuple[tuple[str | int, ...], Point]]:
        yield from ((("inputs", name), point) for name, point in self.inputs.items())
        yield from ((("outputs", name), point) for name, point in self.outputs.items())
        if self.watchdog and self.watchdog.heartbeat:
            yield ("watchdog", "heartbeat"), self.watchdog.heartbeat
        for index, each in enumerate(self.watchdog.settings if self.watchdog else ()):
            point = Point(unit_id=each.unit_id, holding_register=each.holding_register)
            yield ("watchdog", "settings", index), point
