"""An L-Card LTR27 in its crate, as a bench file describes it."""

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
    mezzanine: int = Field(ge=1, le=8)
    """Its place on the module, from 1."""
    channel: int = Field(ge=1, le=2)
    """Of that mezzanine."""


class Ltr27Wiring(DeviceWiring):
    slot: int = Field(ge=1, le=16)
    """In the crate, from 1."""
    crate: str = ""
    """Its serial number. Empty means the first crate."""
    host: str = "127.0.0.1"
    """Where the ltrd service runs."""
    port: int = Field(default=11111, ge=1, le=65535)
    """Of the ltrd service."""
    library: str | None = Field(default=None, min_length=1)
    """A path relative to this file, or a name for the system to search for."""
    divisor: int | None = Field(default=None, ge=0, le=_LONGEST_FRAME_MS - 1)
    """A frame takes divisor + 1 milliseconds."""
    inputs: dict[str, Input] = Field(default_factory=dict)

    @property
    def addresses(self) -> tuple[str, ...]:
        crate = f"crate {self.crate.upper()}" if self.crate else "the first crate"
        return (f"slot {self.slot} of {crate} at {self.host}:{self.port}",)

    def divisor_at(self, rate: float) -> int:
        """A longer frame resolves more, and whole mains periods cancel the hum."""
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
        for name in self.inputs:
            if (kind := terminals.inputs[name].kind) not in _MEASURABLE:
                cause = f"an LTR27 measures voltage, current or resistance, not {kind}"
                raise KeyedError(("inputs", name), cause)

    @property
    def _longest_frame_ms(self) -> int:
        return min(_LONGEST_FRAME_MS, round(1000 * self.link_timeout / 2))

    @field_validator("crate")
    @classmethod
    def _fits_its_field(cls, given: str) -> str:
        if not re.fullmatch(r"[!-~]{0,15}", given):
            raise InputError("a crate's serial number is at most 15 Latin letters and digits")
        return given

    @field_validator("host")
    @classmethod
    def _in_numbers(cls, given: str) -> str:
        try:
            return str(IPv4Address("127.0.0.1" if given.casefold() == "localhost" else given))
        except AddressValueError:
            mend = "The library takes no names: write it like 127.0.0.1."
            raise InputError(f"{given!r} is not an IPv4 address", mend=mend) from None

    @field_validator("library")
    @classmethod
    def _beside_the_file(cls, given: str | None, info: ValidationInfo) -> str | None:
        """A bare name is left to the system's search, unless that file lies beside this one."""
        if given is None or not info.context:
            return given
        path = named_path(given, info)
        return str(path.absolute()) if re.search(r"[/\\]", given) or path.is_file() else given

    @model_validator(mode="after")
    def _check_itself(self) -> Self:
        if self.outputs:
            raise KeyedError(("outputs",), "an LTR27 has no outputs")
        if self.divisor is not None and self.divisor >= self._longest_frame_ms:
            cause = f"a frame of {self.divisor + 1} ms is more than half of link_timeout"
            raise KeyedError(("divisor",), cause, "Lower it, or raise link_timeout.")
        check_wired_once("inputs", self.inputs)
        return self
