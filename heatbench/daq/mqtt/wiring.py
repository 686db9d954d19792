"""The wiring model of channels that are read from the topics of an MQTT broker."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from heatbench.core import InputError, Unit, find_unit, units_of
from heatbench.daq import Device, DeviceWiring, Terminals
from heatbench.daq.mqtt.broker import parse_broker
from heatbench.files import Duration, KeyedError, Model, below

_NO_SECRETS = "a bench file is stored in every run file, so it may hold no password"
_WHERE_SECRETS_GO = "Take it out, and set HEATBENCH_MQTT_PASSWORD in the environment."


class Input(Model):
    """A channel that is read from one topic."""

    topic: str = Field(min_length=1, max_length=1000)
    """One topic, with no + or #."""
    field: str | None = Field(default=None, min_length=1)
    """The field of a JSON payload, with dots between levels. Omit it for a plain number."""
    unit: str | None = None
    """The unit of the number. The default is the unit of the channel's signal."""
    stale_after: Annotated[Duration, Field(ge=0.1, le=3600)] = 5.0
    """The reading is stale after this time without a message."""

    def unit_for(self, signal: Unit) -> Unit:
        """Returns the unit of the payload's number, which must be of the kind of `signal`."""
        unit = signal if self.unit is None else find_unit(self.unit, signal.kind)
        if unit is None:
            cause = (
                f"the channel's signal is {signal.kind}, and {self.unit!r} is not a unit of that"
            )
            mend = (
                f"Use one of: {', '.join(each.symbol for each in units_of(signal.kind))}. If the"
                " topic carries the reading itself, give the channel a sensor of the type direct."
            )
            raise KeyedError(("unit",), cause, mend)
        return unit

    @field_validator("topic")
    @classmethod
    def _is_one_topic(cls, given: str) -> str:
        if "+" in given or "#" in given:
            raise InputError("a channel is read from one topic, so it takes no + or #")
        if not given.isprintable():
            raise InputError(f"{given!r} contains an invisible character")
        return given


class MqttWiring(DeviceWiring):
    """Channels that are read from an MQTT broker. It has no outputs."""

    broker: str
    """The URL: mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS. It must hold no password."""
    login: str = ""
    """Names a set of environment variables, for a broker with a login of its own."""
    essential: bool = False
    inputs: dict[str, Input] = Field(default_factory=dict)
    """The topic of each channel, by its name."""

    @property
    def addresses(self) -> tuple[str, ...]:
        """No address is locked, since any number of programs may read a topic."""
        return ()

    def make_device(self, terminals: Terminals, rate: float) -> Device:
        """Returns the device, not yet connected."""
        from heatbench.daq.mqtt.device import MqttDevice  # loads aiomqtt

        return MqttDevice(self, terminals)

    def check(self, terminals: Terminals) -> None:
        """Checks the unit of each input."""
        for name, wired in self.inputs.items():
            with below("inputs", name):
                wired.unit_for(terminals.inputs[name])

    @model_validator(mode="before")
    @classmethod
    def _has_no_password(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise KeyedError(("password",), _NO_SECRETS, _WHERE_SECRETS_GO)
        return given

    @field_validator("broker")
    @classmethod
    def _check_url(cls, given: str) -> str:
        if parse_broker(given).password:
            raise InputError(_NO_SECRETS, mend=_WHERE_SECRETS_GO)
        return given

    @field_validator("login")
    @classmethod
    def _check_login(cls, given: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_]*", given):
            cause = "the login must be valid in the names of environment variables"
            raise InputError(cause, mend="Use Latin letters, digits and _.")
        return given

    @model_validator(mode="after")
    def _check_no_outputs(self) -> Self:
        if self.outputs:
            raise KeyedError(("outputs",), "nothing is switched or heated through a broker")
        return self
