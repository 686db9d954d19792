"""The wiring model of Advantech ADAM-4000 modules on one serial port."""

import re
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from heatbench.bench import SignalRange
from heatbench.core import InputError, Kind, Unit, find_unit, parse_any_quantity, suggest
from heatbench.daq import CONTACTOR, Device, DeviceWiring, Terminals
from heatbench.daq.wiring import (
    TAKES_HEX,
    WatchdogTimeout,
    check_wired_once,
    from_hex,
    serial_address,
)
from heatbench.files import Duration, KeyedError, Model, below


class Capabilities(NamedTuple):
    """The channels and features of a model, from Advantech's manual."""

    analog_inputs: int = 0
    digital_inputs: int = 0
    analog_outputs: int = 0
    digital_outputs: int = 0
    has_range_per_channel: bool = False
    has_diagnosis: bool = False
    has_watchdog: bool = False


_MODELS = {
    "4011": Capabilities(analog_inputs=1),
    "4012": Capabilities(analog_inputs=1),
    "4013": Capabilities(analog_inputs=1),
    "4015": Capabilities(analog_inputs=6, has_range_per_channel=True, has_diagnosis=True),
    "4017": Capabilities(analog_inputs=8),
    "4017+": Capabilities(analog_inputs=8, has_range_per_channel=True),
    "4018": Capabilities(analog_inputs=8),
    "4018+": Capabilities(analog_inputs=8, has_range_per_channel=True, has_diagnosis=True),
    "4019+": Capabilities(analog_inputs=8, has_range_per_channel=True, has_diagnosis=True),
    "4024": Capabilities(analog_outputs=4),
    "4050": Capabilities(digital_inputs=7, digital_outputs=8),
    "4052": Capabilities(digital_inputs=8),
    "4053": Capabilities(digital_inputs=16),
    "4055": Capabilities(digital_inputs=8, digital_outputs=8, has_watchdog=True),
    "4060": Capabilities(digital_outputs=4, has_watchdog=True),
    "4068": Capabilities(digital_outputs=8, has_watchdog=True),
    "4069": Capabilities(digital_outputs=8, has_watchdog=True),
}
_BAUD_RATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
_INPUT_UNITS = ("mV", "V", "mA", "ohm", "degC")
# The unit in which an ADAM-4024 is commanded, and the most that it gives.
_OUTPUTS = {Kind.VOLTAGE: ("V", 10.0), Kind.CURRENT: ("mA", 20.0)}


def output_signal(signal: SignalRange) -> SignalRange:
    """Returns a regulator's input range in V or mA, if an ADAM-4024 can supply it."""
    _, given = parse_any_quantity(f"1 {signal.unit}", (*_OUTPUTS, Kind.FRACTION))
    symbol, most = _OUTPUTS.get(given.kind, ("", 0.0))
    if (unit := find_unit(symbol, given.kind)) is not None:
        off, full = (round(unit.from_base(given.to_base(x)), 9) for x in (signal.off, signal.full))
        if full <= most:
            return SignalRange(off=off, full=full, unit=symbol)
    raise KeyedError(
        (),
        f"an ADAM-4024 cannot give {signal.full:g} {signal.unit}",
        "Give the zone's regulator an input of at most 10 V or 20 mA.",
    )


class Module(Model):
    """One module on the line."""

    address: int = Field(ge=0, le=255)
    """The module's address: decimal, or hexadecimal after 0x."""
    model: str
    """The model number, such as 4018+ or 4024."""

    @field_validator("address", mode="before")
    @classmethod
    @TAKES_HEX
    def _parse_address(cls, given: Any) -> Any:
        if isinstance(given := from_hex(given), str) and not given.isdecimal():
            raise InputError(f"{given!r} is not an address", mend="Write it like 26 or 0x1A.")
        return given

    @field_validator("model", mode="before")
    @classmethod
    def _check_model(cls, given: Any) -> str:
        name = re.sub(r"^ADAM[- ]?", "", str(given).upper()).replace("P", "+")
        if name not in _MODELS:
            mend = f"It supports {', '.join(_MODELS)}."
            raise InputError(f"the driver does not support the model {str(given)!r}", mend=mend)
        return name

    @property
    def capabilities(self) -> Capabilities:
        """The channels and features of this model."""
        return _MODELS[self.model]


class Terminal(Model):
    """One channel of a module."""

    module: str
    """The name of one of `modules`."""
    channel: int = Field(default=0, ge=0)
    """The channel's number as printed on the terminals, from 0."""


class Input(Terminal):
    """An analog or digital input."""

    unit: str | None = None
    """The unit in which an analog module sends its values. Its replies do not state it."""
    invert: bool = False
    """Whether a digital input is low when its switch is on."""

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, given: str | None) -> str | None:
        if given is None:
            return None
        unit = find_unit(given)
        if unit is None or unit.symbol not in _INPUT_UNITS:
            raise InputError(f"no module sends {given!r}", mend=suggest("", _INPUT_UNITS))
        return unit.symbol

    @property
    def sent_unit(self) -> Unit | None:
        """The unit in which the module sends its values, or None for a digital input."""
        return None if self.unit is None else find_unit(self.unit)


class AdamWiring(DeviceWiring):
    """ADAM-4000 modules on one serial port."""

    port: str = Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")
    """The port's name, such as COM3 or /dev/ttyUSB0."""
    baud: int = 9600
    """The baud rate that is set in all the modules."""
    checksum: bool = False
    """Whether the modules are set to use checksums. Without them a corrupt digit is missed."""
    timeout: Annotated[Duration, Field(ge=0.01, le=5)] = 0.1
    """The time allowed for a reply, in addition to its transmission."""
    watchdog: WatchdogTimeout | None = None
    """The contactor's module switches its outputs off after this time without a command."""
    modules: dict[str, Module]
    """The modules on this line, each under a name that you choose."""
    inputs: dict[str, Input] = Field(default_factory=dict)
    outputs: dict[str, Terminal] = Field(default_factory=dict)

    @property
    def addresses(self) -> tuple[str, ...]:
        """The serial port."""
        return (serial_address(self.port),)

    @property
    def guarded_outputs(self) -> frozenset[str]:
        """The outputs on the contactor's module, if its watchdog is used."""
        if self.watchdog is None:
            return frozenset()
        guarded = self.outputs[CONTACTOR].module
        return frozenset(name for name, at in self.outputs.items() if at.module == guarded)

    def make_device(self, terminals: Terminals, rate: float) -> Device:
        """Returns the device, not yet connected. The modules are polled, so `rate` is not used."""
        from heatbench.daq.adam.device import AdamDevice  # loads pyserial

        return AdamDevice(self, terminals)

    def check(self, terminals: Terminals) -> None:
        """Checks that each module has the kind of channel that is wired to it."""
        for name, wired in self.inputs.items():
            with below("inputs", name):
                self._check_input(wired, terminals.inputs[name])
        for name, at in self.outputs.items():
            can, signal = self.modules[at.module].capabilities, terminals.outputs[name]
            with below("outputs", name):
                if signal is None:
                    self._check_channel(at, can.digital_outputs, "digital output")
                else:
                    self._check_channel(at, can.analog_outputs, "analog output")
                    output_signal(signal)

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        if self.baud not in _BAUD_RATES:
            mend = suggest("", map(str, _BAUD_RATES))
            raise KeyedError(("baud",), f"no module supports {self.baud} baud", mend)
        if self.timeout > self.link_timeout:
            cause = "the timeout of one reply is longer than 'link_timeout'"
            raise KeyedError(("timeout",), cause, "Lower it, or raise link_timeout.")
        at_address: dict[int, str] = {}
        for name, module in self.modules.items():
            if (other := at_address.setdefault(module.address, name)) != name:
                raise KeyedError(("modules", name, "address"), f"{other} has this address already")
        for key, wired in (("inputs", self.inputs), ("outputs", self.outputs)):
            for name, at in wired.items():
                if at.module not in self.modules:
                    mend = suggest(at.module, self.modules)
                    cause = f"there is no module {at.module!r}"
                    raise KeyedError((key, name, "module"), cause, mend)
            check_wired_once(key, {name: (at.module, at.channel) for name, at in wired.items()})
        if self.watchdog is not None:
            self._check_watchdog()
        return self

    def _check_watchdog(self) -> None:
        if CONTACTOR not in self.outputs:
            cause = "the watchdog guards the contactor, which is not wired to this device"
            raise KeyedError(("watchdog",), cause)
        guarded = self.outputs[CONTACTOR].module
        if not (module := self.modules[guarded]).capabilities.has_watchdog:
            able = ", ".join(name for name, can in _MODELS.items() if can.has_watchdog)
            cause = f"the contactor's module, an ADAM-{module.model}, has no watchdog"
            raise KeyedError(("watchdog",), cause, f"These have one: {able}.")
        for name, wired in self.inputs.items():
            if wired.module == guarded:
                cause = "reading the contactor's module would keep its watchdog fed"
                raise KeyedError(("inputs", name), cause, "Wire this input to another module.")

    def _check_input(self, wired: Input, needed: Unit) -> None:
        can = self.modules[wired.module].capabilities
        if needed.kind is Kind.SWITCH:
            self._check_channel(wired, can.digital_inputs, "digital input")
            if wired.unit is not None:
                raise KeyedError(("unit",), "a digital input has no unit")
            return
        self._check_channel(wired, can.analog_inputs, "analog input")
        if wired.invert:
            raise KeyedError(("invert",), "only a digital input can be inverted")
        if wired.sent_unit is None:
            mend = f"Add 'unit', one of {', '.join(_INPUT_UNITS)}."
            raise KeyedError((), "the unit that the module sends is missing", mend)
        if wired.sent_unit.kind is not needed.kind:
            raise KeyedError(
                ("unit",),
                f"the channel's sensor gives {needed.kind}, not {wired.sent_unit.kind}",
                "A module that sends degC needs the sensor {type: direct, unit: degC}.",
            )

    def _check_channel(self, at: Terminal, count: int, what: str) -> None:
        title = f"an ADAM-{self.modules[at.module].model}"
        if not count:
            raise KeyedError(("module",), f"{title} has no {what}")
        if at.channel >= count:
            raise KeyedError(("channel",), f"the last {what} of {title} is {count - 1}")
