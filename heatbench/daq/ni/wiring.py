"""The wiring model of NI-DAQmx boards, in this computer or behind an NI gRPC Device Server."""

import ipaddress
import re
import socket
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from heatbench.core import InputError, Kind, Unit, find_unit, parse_quantity, suggest
from heatbench.daq import CONTACTOR, Device, DeviceWiring, Terminals
from heatbench.daq.wiring import WatchdogTimeout
from heatbench.files import KeyedError, Model, Positive, Takes, below, in_units, pinned_on

_SERVER_PORT = 31763
_BOARD = r"[^\W_][\w -]*"
_PIN = re.compile(rf"/?({_BOARD})/(?:(ai|ao)([0-9]+)|port([0-9]+)/line([0-9]+))", re.IGNORECASE)
_MODULE = re.compile(r"(.+?)-?mod[0-9]+")
_SERVER = re.compile(r"([A-Za-z0-9][\w.-]*|\[[0-9A-Fa-f:.]+\])(?::([0-9]{1,5}))?", re.ASCII)

# The keys that each kind of signal takes, with their defaults in SI.
_DEFAULTS: dict[Kind, dict[str, Any]] = {
    Kind.SWITCH: {},
    Kind.VOLTAGE: {"range": (-10.0, 10.0), "terminal_mode": "differential"},
    Kind.CURRENT: {"range": (0.0, 0.02), "terminal_mode": "rse", "shunt": None},
    Kind.RESISTANCE: {
        "range": (0.0, 400.0),
        "wires": 4,
        "excitation": 0.001,
        "excitation_source": "internal",
    },
    Kind.BRIDGE_RATIO: {
        "range": (-0.025, 0.025),
        "bridge": "full",
        "bridge_resistance": 350.0,
        "excitation": 2.5,
        "excitation_source": "internal",
    },
}
_SMALL_SIGNAL_RANGE = (-0.078, 0.078)  # holds every thermocouple, and fits NI's modules for them
# An excitation beyond these was most likely written without its unit.
_EXCITATIONS = {
    Kind.RESISTANCE: (Kind.CURRENT, 0.02, "20 mA"),
    Kind.BRIDGE_RATIO: (Kind.VOLTAGE, 24.0, "24 V"),
}


class Pin(NamedTuple):
    """A physical channel, in lower case because NI's names are not case-sensitive."""

    board: str
    kind: str
    """ai, ao or line."""
    numbers: tuple[int, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Parses a name such as Dev1/ai0 or Dev1/port0/line0."""
        if (match := _PIN.fullmatch(text.strip())) is None:
            mend = "Write it like Dev1/ai0, Dev1/ao0 or Dev1/port0/line0."
            raise InputError(f"{text!r} is not one physical channel", mend=mend)
        board, kind, *numbers = match.groups()
        return cls(
            board.lower(), (kind or "line").lower(), tuple(int(each) for each in numbers if each)
        )

    @property
    def name(self) -> str:
        """The channel's name as NI-DAQmx takes it."""
        form = "port{}/line{}" if self.kind == "line" else self.kind + "{}"
        return f"{self.board}/{form.format(*self.numbers)}"

    @property
    def carrier(self) -> str:
        """The chassis of a CompactDAQ module such as cDAQ1Mod2, or else the board itself."""
        return module[1] if (module := _MODULE.fullmatch(self.board)) else self.board


def _check_pin(text: str) -> str:
    Pin.parse(text)
    return text


def _board_name(text: str) -> str:
    if not re.fullmatch(_BOARD, name := text.strip().strip("/")):
        raise InputError(f"{text!r} is not a board's name", mend="Write it like Dev1 or cDAQ1.")
    return name.lower()


_PinName = Annotated[str, AfterValidator(_check_pin)]
_BoardName = Annotated[str, AfterValidator(_board_name)]
_Resistance = Annotated[float, in_units(Kind.RESISTANCE), Positive]
_SampleRate = Annotated[float, in_units(Kind.FREQUENCY), Field(ge=1, le=100_000)]


class Measurement(NamedTuple):
    """How an analog input is set up, in SI. What its kind does not use is None."""

    kind: Kind
    range: tuple[float, float]
    terminal_mode: str | None = None
    shunt: float | None = None
    wires: int | None = None
    bridge: str | None = None
    bridge_resistance: float | None = None
    excitation: float | None = None
    excitation_source: str | None = None


class NiInput(Model):
    """An input: the name of a physical channel, or a block with its settings."""

    channel: _PinName
    """The physical channel, such as Dev1/ai0 or Dev1/port0/line0."""
    range: tuple[str | float, str | float] | None = None
    """The lowest and highest expected signal."""
    terminal_mode: Literal["differential", "rse", "nrse", "pseudo-differential"] | None = None
    """How a voltage or current is wired."""
    shunt: _Resistance | None = None
    """The resistance of an external shunt, for a current."""
    wires: Annotated[int, Field(ge=2, le=4)] | None = None
    """The number of wires of a resistance measurement."""
    bridge: Literal["full", "half", "quarter"] | None = None
    """Whether the gauge is a full, half or quarter bridge."""
    bridge_resistance: _Resistance | None = None
    """The resistance of one arm of the bridge."""
    excitation: str | float | None = None
    """The excitation: a current for a resistance, or a voltage for a bridge."""
    excitation_source: Literal["internal", "external"] | None = None
    """Whether the board or an external source supplies the excitation."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.of(_PinName)))
    def _from_name(cls, given: Any) -> Any:
        return given if isinstance(given, dict | NiInput) else {"channel": given}

    @property
    def pin(self) -> Pin:
        """The parsed physical channel."""
        return Pin.parse(self.channel)

    def measurement(self, unit: Unit) -> Measurement | None:
        """Returns the settings for a signal in this unit, with defaults; None for a switch."""
        if unit.kind not in _DEFAULTS:
            cause = f"an NI board gives electrical signals, but this channel takes {unit.kind}"
            raise KeyedError((), cause, "Give the channel its sensor's calibration.")
        is_switch = unit.kind is Kind.SWITCH
        if self.pin.kind != ("line" if is_switch else "ai"):
            needed = "a digital line" if is_switch else "an analog input"
            raise KeyedError((), f"a {unit.kind} needs {needed}, but {self.channel} is not one")
        defaults = _DEFAULTS[unit.kind]
        stated = {key: value for key, value in self if value is not None and key != "channel"}
        for key in stated:
            if key not in defaults:
                raise KeyedError((key,), f"{key!r} does not apply to a {unit.kind}")
        if is_switch:
            return None
        if unit.kind is Kind.VOLTAGE and unit.scale < 1:
            defaults = defaults | {"range": _SMALL_SIGNAL_RANGE}
        if self.shunt is not None:
            defaults = defaults | {"terminal_mode": "differential"}
        if self.range is not None:
            with pinned_on("range"):
                low, high = (parse_quantity(end, unit.kind) for end in self.range)
            if low >= high:
                raise KeyedError(("range",), "the range must rise from its first value")
            stated["range"] = low, high
        if self.excitation is not None:
            kind, most, most_text = _EXCITATIONS[unit.kind]
            with pinned_on("excitation"):
                stated["excitation"] = parse_quantity(self.excitation, kind)
            if not 0 < stated["excitation"] <= most:
                cause = f"the excitation must be above zero and at most {most_text}"
                raise KeyedError(("excitation",), cause, "A bare number is in A or V.")
        return Measurement(unit.kind, **(defaults | stated))


class InputGroup(Model):
    """Boards or modules whose analog inputs share one task, and so one sample clock."""

    boards: tuple[_BoardName, ...] = Field(min_length=1)
    """The names of the boards or modules, such as Dev1 or cDAQ1Mod2."""
    sample_rate: _SampleRate | None = None
    """The sample rate, if it differs from the device's."""


class NiWatchdog(Model):
    """The board's watchdog: a timeout, or a block."""

    timeout: WatchdogTimeout
    """The time without a write after which the board switches off."""
    guards: tuple[str, ...] = Field((CONTACTOR,), min_length=1)
    """The outputs that it switches off."""
    board: _BoardName | None = None
    """The name of the chassis. It is needed only if its modules were renamed."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.of(WatchdogTimeout)))
    def _from_timeout(cls, given: Any) -> Any:
        return given if isinstance(given, dict | NiWatchdog) else {"timeout": given}


class NiWiring(DeviceWiring):
    """NI-DAQmx boards in one computer."""

    inputs: dict[str, NiInput] = Field(default_factory=dict)
    outputs: dict[str, _PinName] = Field(default_factory=dict)
    server: str | None = None
    """The `host:port` of an NI gRPC Device Server. The default is the local driver."""
    sample_rate: _SampleRate = 1000.0
    """The sample rate of the analog inputs."""
    groups: tuple[InputGroup, ...] = ()
    """Analog inputs that need a task of their own, or are to share one."""
    watchdog: NiWatchdog | None = None
    """The board's watchdog: a timeout, or a block."""

    @field_validator("server")
    @classmethod
    def _with_port(cls, given: str | None) -> str | None:
        if given is None:
            return None
        match = _SERVER.fullmatch(given.strip())
        if match is None or not 0 < (port := int(match[2] or _SERVER_PORT)) < 2**16:
            mend = f"Write it like pxi-rack or 192.0.2.7:{_SERVER_PORT}."
            raise InputError(f"{given!r} is not a host and a port", mend=mend)
        return f"{match[1]}:{port}"

    @property
    def output_pins(self) -> dict[str, Pin]:
        """The physical channel of each output."""
        return {name: Pin.parse(text) for name, text in self.outputs.items()}

    @property
    def carriers(self) -> list[str]:
        """The names of the boards and chassis that are used."""
        pins = [*(each.pin for each in self.inputs.values()), *self.output_pins.values()]
        return sorted({pin.carrier for pin in pins})

    @property
    def watchdog_board(self) -> str | None:
        """The board or chassis whose watchdog is used, or None."""
        if self.watchdog is None:
            return None
        return self.watchdog.board or self.output_pins[self.watchdog.guards[0]].carrier

    @property
    def addresses(self) -> tuple[str, ...]:
        """Each board or chassis, with its computer."""
        computer = _computer(self.server)
        boards = {*self.carriers, self.watchdog_board} - {None}
        return tuple(sorted(f"NI board {board} in {computer}" for board in boards))

    @property
    def guarded_outputs(self) -> frozenset[str]:
        """The outputs that the watchdog's `guards` lists."""
        return frozenset(self.watchdog.guards if self.watchdog else ())

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_pins()
        self._check_groups()
        if self.watchdog is not None:
            with below("watchdog"):
                self._check_watchdog(self.watchdog)
        return self

    def _check_pins(self) -> None:
        owners: dict[Pin, str] = {}
        input_pins = {name: each.pin for name, each in self.inputs.items()}
        for key, pins in (("inputs", input_pins), ("outputs", self.output_pins)):
            for name, pin in pins.items():
                if pin in owners:
                    raise KeyedError((key, name), f"{pin.name} is wired to {owners[pin]} already")
                owners[pin] = name

    def _check_groups(self) -> None:
        pins = [each.pin for each in self.inputs.values()]
        known = sorted({pin.board for pin in pins if pin.kind == "ai"})
        grouped: set[str] = set()
        for index, group in enumerate(self.groups):
            for board in group.boards:
                keys = ("groups", index, "boards")
                if board not in known:
                    cause = f"no analog input is wired to {board!r}"
                    raise KeyedError(keys, cause, suggest(board, known))
                if board in grouped:
                    raise KeyedError(keys, f"{board} is in a group already")
                grouped.add(board)
        rates: dict[tuple[str | int, ...], float | None] = {(): self.sample_rate}
        rates |= {("groups", index): each.sample_rate for index, each in enumerate(self.groups)}
        for place, rate in rates.items():
            if rate is not None and rate * self.link_timeout < 2:
                cause = f"at {rate:g} Hz the link would count as lost between two samples"
                mend = f"Sample faster, or set link_timeout to {2 / rate:.3g} s or more."
                raise KeyedError((*place, "sample_rate"), cause, mend)

    def _check_watchdog(self, watchdog: NiWatchdog) -> None:
        for name in watchdog.guards:
            if name not in self.outputs:
                cause = f"the watchdog guards {name!r}, which is not an output of this device"
                raise KeyedError(("guards",), cause, "List its outputs under 'guards'.")
        pins = self.output_pins
        carriers = sorted({pins[name].carrier for name in watchdog.guards})
        if watchdog.board is None and len(carriers) > 1:
            cause = f"a watchdog guards one board or chassis, not {' and '.join(carriers)}"
            mend = "For renamed modules, name the chassis as 'board'."
            raise KeyedError(("guards",), cause, mend)

    def make_device(self, terminals: Terminals, rate: float) -> Device:
        """Returns the device, not yet connected."""
        from heatbench.daq.ni.device import NiDevice  # loads nidaqmx

        return NiDevice(self, terminals, rate)

    def check(self, terminals: Terminals) -> None:
        """Checks that each input and output is on a physical channel of the right kind."""
        for name, each in self.inputs.items():
            with below("inputs", name):
                each.measurement(terminals.inputs[name])
        for name, pin in self.output_pins.items():
            signal = terminals.outputs[name]
            if pin.kind != ("line" if signal is None else "ao"):
                needed = "a digital line" if signal is None else "an analog output"
                cause = f"{name} needs {needed}, but {self.outputs[name]} is not one"
                raise KeyedError(("outputs", name), cause)
            if signal is not None and signal_unit(signal.unit) is None:
                cause = f"an analog output gives V or mA, but the regulator takes {signal.unit}"
                mend = "Give the zone's regulator an input such as [0 V, 10 V]."
                raise KeyedError(("outputs", name), cause, mend)


def signal_unit(symbol: str) -> Unit | None:
    """Returns the unit of a regulator's input if it is a voltage or a current, or None."""
    return find_unit(symbol, Kind.VOLTAGE) or find_unit(symbol, Kind.CURRENT)


def _computer(server: str | None) -> str:
    """Returns one name for a computer, whether it is reached directly or through a server."""
    host = (server or "localhost:").rpartition(":")[0].strip("[]").rstrip(".").lower()
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return "this computer" if host in ("localhost", socket.gethostname().lower()) else host
    return "this computer" if address.is_loopback else str(address)
