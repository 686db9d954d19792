"""The wiring model of an L-Card LTR27 in its crate."""

import re
from ipaddress import AddressValueError, IPv4Address
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.core import InputError, Kind
from heatbench.daq import Device, DeviceWiring, Terminals
from heatbench.daq.wiring import check_wired_once
from heatbench.files import KeyedError, Model, named_path

_MEASURABLE = (Kind.VOLTAGE, Kind.CURRENT, Kind.RESISTANCE)
_LONGEST_FRAME_MS = 256
_MAINS_PERIOD_MS = 20


class Input(Model):
    """One channel of a mezzanine."""

    mezzanine: int = Field(ge=1, le=8)
    """The mezzanine's position on the module, from 1."""
    channel: int = Field(ge=1, le=2)
    """The channel of that mezzanine, 1 or 2."""


class Ltr27Wiring(DeviceWiring):
    """An L-Card LTR27 module in a crate."""

    slot: int = Field(ge=1, le=16)
    """The module's slot in the crate, from 1."""
    crate: str = ""
    """The crate's serial number. Empty means the first crate."""
    host: str = "127.0.0.1"
    """The IP address of the computer that runs the ltrd service."""
    port: int = Field(default=11111, ge=1, le=65535)
    """The port of the ltrd service."""
    library: str | None = Field(default=None, min_length=1)
    """The ltr27api library: a path relative to this file, or a name to search for."""
    divisor: int | None = Field(default=None, ge=0, le=_LONGEST_FRAME_MS - 1)
    """A frame takes divisor + 1 milliseconds."""
    inputs: dict[str, Input] = Field(default_factory=dict)

    @property
    def addresses(self) -> tuple[str, ...]:
        """The slot, the crate and the service."""
        crate = f"crate {self.crate.upper()}" if self.crate else "the first crate"
        return (f"slot {self.slot} of {crate} at {self.host}:{self.port}",)

    def divisor_at(self, rate: float) -> int:
        """Returns the divisor for a read rate in Hz. Whole mains periods reject mains hum."""
        if self.divisor is not None:
            return self.divisor
        frame_ms = max(1, min(int(1000 / rate), self._longest_frame_ms))
        if frame_ms > _MAINS_PERIOD_MS:
            frame_ms -= frame_ms % _MAINS_PERIOD_MS
        return frame_ms - 1

    def make_device(self, terminals: Terminals, rate: float) -> Device:
        """Returns the device, not yet connected."""
        from heatbench.daq.ltr27.device import Ltr27Device

        return Ltr27Device(self, terminals, self.divisor_at(rate))

    def check(self, terminals: Terminals) -> None:
        """Checks that each channel's signal is a voltage, a current or a resistance."""
        for name in self.inputs:
            if (kind := terminals.inputs[name].kind) not in _MEASURABLE:
                cause = f"an LTR27 measures voltage, current or resistance, not {kind}"
                raise KeyedError(("inputs", name), cause)

    @property
    def _longest_frame_ms(self) -> int:
        return min(_LONGEST_FRAME_MS, round(1000 * self.link_timeout / 2))

    @field_validator("crate")
    @classmethod
    def _check_serial_number(cls, given: str) -> str:
        if not re.fullmatch(r"[!-~]{0,15}", given):
            raise InputError("a crate's serial number is at most 15 Latin letters and digits")
        return given

    @field_validator("host")
    @classmethod
    def _check_ip_address(cls, given: str) -> str:
        try:
            return str(IPv4Address("127.0.0.1" if given.casefold() == "localhost" else given))
        except AddressValueError:
            mend = "The library takes no names: write it like 127.0.0.1."
            raise InputError(f"{given!r} is not an IPv4 address", mend=mend) from None

    @field_validator("library")
    @classmethod
    def _resolve_path(cls, given: str | None, info: ValidationInfo) -> str | None:
        """A bare name is left to the system's search, unless that file lies beside this one."""
        if given is None or not info.context:
            return given
        path = named_path(given, info)
        return str(path.absolute()) if re.search(r"[/\\]", given) or path.is_file() else given

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        if self.outputs:
            raise KeyedError(("outputs",), "an LTR27 has no outputs")
        if self.divisor is not None and self.divisor >= self._longest_frame_ms:
            cause = f"a frame of {self.divisor + 1} ms is more than half of link_timeout"
            raise KeyedError(("divisor",), cause, "Lower it, or raise link_timeout.")
        check_wired_once("inputs", self.inputs)
        return self
