"""The wiring model of a Modbus link: its address, and the register of each input and output."""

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
    """A place in a unit's memory. Addresses count from 0, as on the wire."""

    _PLACES: ClassVar[tuple[str, ...]] = ("coil", "holding_register")

    unit_id: UnitId | None = None
    """The unit's address, if it differs from the device's `unit_id`."""
    coil: Word | None = None
    """The address of the coil, from 0."""
    holding_register: Word | None = None
    """The address of the holding register, from 0."""
    bit: Annotated[int, Field(ge=0, le=15)] | None = None
    """The bit of a switch in a register. Bit 0 is the least significant."""
    format: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] | None = None
    """The number format of the registers."""
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    """The order of the bytes on the wire. A is the most significant."""

    @property
    def table(self) -> str:
        """The Modbus table of the point, such as "coil"."""
        return next(key for key in self._PLACES if getattr(self, key) is not None)

    @property
    def cells(self) -> range:
        """The addresses that the point occupies."""
        first: int = getattr(self, self.table)
        return range(first, first + self.dtype.itemsize // 2)

    @property
    def is_bit(self) -> bool:
        """Whether the point is a single bit."""
        return self.table in BIT_TABLES or self.bit is not None

    @property
    def dtype(self) -> np.dtype[Any]:
        """The big-endian numpy type of the point's value."""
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
        """Checks the rules that apply only to an input or only to an output."""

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
    """An input. Its signal, in `unit`, is count · scale + offset."""

    _PLACES: ClassVar[tuple[str, ...]] = (*TABLES, "profile")

    discrete_input: Word | None = None
    """The address of the discrete input, from 0."""
    input_register: Word | None = None
    """The address of the input register, from 0."""
    profile: Literal["owen-mv110-8a"] | None = None
    """A module whose register map is built in."""
    input: Annotated[int, Field(ge=1, le=8)] | None = None
    """The number of the input on the module that `profile` names, from 1."""
    unit: str | None = None
    """The unit of the scaled signal."""
    scale: Number = 1.0
    """The signal for one count."""
    offset: Number = 0.0
    """The signal at a count of zero."""
    invalid: tuple[Count, ...] = ()
    """The counts with which the device reports a broken sensor."""

    @property
    def table(self) -> str:
        """The Modbus table of the input. A profile uses holding registers."""
        return "holding_register" if self.profile else super().table

    @property
    def cells(self) -> range:
        """The addresses that the input occupies."""
        if self.input is None:
            return super().cells
        return range(OWEN_BLOCK_REGISTERS * (self.input - 1), OWEN_BLOCK_REGISTERS * self.input)

    def scaling_to(self, signal: Unit) -> tuple[float, float]:
        """Returns the slope and intercept that convert a count to the unit `signal`."""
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
    """An output: a coil, a bit of a register, or a register with its counts."""

    counts: tuple[Count, Count] | None = None
    """The register's values for off and for full."""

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
    """A value that is written to a register on connecting."""

    unit_id: UnitId | None = None
    """The unit's address, if it differs from the device's `unit_id`."""
    holding_register: Word
    """The address of the holding register, from 0."""
    value: Word
    """The value that is written."""

    @property
    def point(self) -> Point:
        """The register as a point."""
        return Point(unit_id=self.unit_id, holding_register=self.holding_register)


class Watchdog(Model):
    """A heartbeat relay, or without `heartbeat` the units' own communication timeout."""

    timeout: WatchdogTimeout
    """The time without a write after which the hardware switches off."""
    guards: tuple[str, ...] = Field(min_length=1)
    """The outputs that it switches off."""
    heartbeat: Output | None = None
    """The output that keeps a heartbeat relay closed."""
    settings: tuple[Setting, ...] = ()
    """The register values that set up the timeout. They are written on connecting."""


class SerialLine(Model):
    """The serial port of a Modbus RTU link."""

    port: str = Field(min_length=1, pattern=r"^[^\x00]*$")
    """The port's name, such as COM3 or /dev/ttyUSB0."""
    baud: int = Field(default=9600, ge=1200, le=4_000_000)
    """The baud rate that is set in all the units."""
    parity: Literal["none", "even", "odd"] = "none"
    """The parity that is set in all the units."""
    stop_bits: int = Field(default=1, ge=1, le=2)
    """The number of stop bits that is set in all the units."""


class ModbusWiring(DeviceWiring):
    """A Modbus TCP or RTU link, with the units on it."""

    host: str | None = None
    """The IP address for Modbus TCP, or localhost."""
    port: int = Field(default=502, ge=1, le=0xFFFF)
    """The port for Modbus TCP."""
    serial: SerialLine | None = None
    """The serial port for Modbus RTU."""
    unit_id: UnitId = 1
    """The unit's address for every point that has none of its own."""
    timeout: Annotated[Duration, Field(ge=0.01)] = 0.2
    """The time allowed for one reply, in addition to its transmission on a serial line."""
    max_gap: int = Field(default=0, ge=0, le=100)
    """How many unlisted registers or bits a read may span, to save a request."""
    max_registers: int = Field(default=125, ge=OWEN_BLOCK_REGISTERS, le=125)
    """The largest number of registers in one request."""
    writes: Literal["auto", "single", "multiple"] = "auto"
    """Whether points are written alone (functions 5 and 6) or together (15 and 16)."""
    inputs: dict[str, Input] = Field(default_factory=dict)
    outputs: dict[str, Output] = Field(default_factory=dict)
    watchdog: Watchdog | None = None
    """The hardware that switches the outputs off when writes stop."""

    @field_validator("host")
    @classmethod
    def _check_ip_address(cls, given: str | None) -> str | None:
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
        """The host and port, or the serial port."""
        if self.serial is None:
            host = f"[{self.host}]" if ":" in str(self.host) else self.host
            return (f"{host}:{self.port}",)
        return (serial_address(self.serial.port),)

    @property
    def guarded_outputs(self) -> frozenset[str]:
        """The outputs that the watchdog's `guards` lists."""
        return frozenset(self.watchdog.guards if self.watchdog else ())

    def unit_of(self, point: Point) -> int:
        """Returns the address of the unit that holds a point."""
        return self.unit_id if point.unit_id is None else point.unit_id

    def make_device(self, terminals: Terminals, rate: float) -> Device:
        """Returns the device, not yet connected. The units are polled, so `rate` is not used."""
        from heatbench.daq.modbus.device import ModbusDevice  # loads pymodbus

        return ModbusDevice(self, terminals)

    def check(self, terminals: Terminals) -> None:
        """Checks the unit of each input, and that no zone is wired to a single bit."""
        for name, channel in self.inputs.items():
            with below("inputs", name):
                channel.scaling_to(terminals.inputs[name])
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
            yield ("watchdog", "settings", index), each.point
