"""The `devices` block of a bench file: which device each channel and output is wired to.

Each driver in `heatbench.daq` has its own subclass of `DeviceWiring`.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, cast

from pydantic import Field, PlainSerializer, PlainValidator, RootModel, ValidationInfo

from heatbench.bench.zones import SignalRange
from heatbench.core import BUILT_IN_DRIVERS, InputError, Unit, driver_names, load_driver, suggest
from heatbench.files import Duration, KeyedError, Model, Takes, pinned_on

CONTACTOR = "contactor"
"""The name of the output that powers all lamps."""
DEFAULT_LINK_TIMEOUT_S = 0.6


class Terminals(NamedTuple):
    """The inputs and outputs of a bench, to which devices are wired."""

    inputs: Mapping[str, Unit]
    """The unit in which each channel needs its raw signal, by the channel's name."""
    outputs: Mapping[str, SignalRange | None]
    """The regulator's input range for each zone, and None for each on/off output."""


class DeviceWiring(Model):
    """The settings and wiring of one device. Each driver defines a subclass."""

    type: str
    """The name of the driver."""
    inputs: dict[str, Any] = Field(default_factory=dict)
    """Where each channel is wired."""
    outputs: dict[str, Any] = Field(default_factory=dict)
    """Where each zone, the contactor and each auxiliary is wired."""
    link_timeout: Annotated[Duration, Field(ge=0.1, le=10)] = DEFAULT_LINK_TIMEOUT_S
    """The link counts as lost after this time without a successful exchange."""
    essential: bool = True
    """Whether a lost link trips the run. If not, the device's channels only become stale."""

    @property
    @abstractmethod
    def addresses(self) -> tuple[str, ...]:
        """The resources that only one program may use at a time, each in one fixed spelling."""

    @property
    def guarded_outputs(self) -> frozenset[str]:
        """The outputs that the hardware watchdog switches off when writes stop."""
        return frozenset()

    def check(self, terminals: Terminals) -> None:
        """Raises InputError if the device cannot serve a channel or output that is wired to it."""

    @abstractmethod
    def make_device(self, terminals: Terminals, rate: float) -> Any:
        """Imports the driver and returns its `heatbench.daq.Device`, not yet connected.

        `rate` is how often the device will be read, in Hz.
        """


class _StoredWiring(DeviceWiring):
    """A device in a run file whose driver is not available. The run can still be replayed."""

    block: dict[str, Any]
    """The device's keys as they were stored."""

    @property
    def addresses(self) -> tuple[str, ...]:
        return ()

    def make_device(self, terminals: Terminals, rate: float) -> Any:
        raise InputError("the installed drivers cannot read this stored wiring")


def _wiring_model(name: str) -> type[DeviceWiring]:
    with pinned_on("type"):
        return cast(type[DeviceWiring], load_driver(name, DeviceWiring))


@Takes(lambda f: f.one_of_models("type", {name: _wiring_model(name) for name in driver_names()}))
def _parse_wiring(given: Any, info: ValidationInfo) -> DeviceWiring:
    if isinstance(given, DeviceWiring):
        return given
    if not isinstance(given, dict) or "type" not in given:
        raise InputError("a device is a block with a 'type'", mend=suggest("", driver_names()))
    name, model = str(given["type"]).casefold(), None
    try:
        model = _wiring_model(name)
        return model.model_validate(given | {"type": name}, context=info.context)
    except ValueError:
        # Run files store the bench as JSON. Its plug-in may be missing or of another version.
        if info.mode != "json" or (model and name in BUILT_IN_DRIVERS):
            raise
    common = {key: given[key] for key in DeviceWiring.model_fields if key in given}
    return _StoredWiring(block=given, **common)


def _dump_wiring(wiring: DeviceWiring) -> dict[str, Any]:
    return wiring.block if isinstance(wiring, _StoredWiring) else wiring.model_dump(mode="json")


AnyWiring = Annotated[DeviceWiring, PlainValidator(_parse_wiring), PlainSerializer(_dump_wiring)]


class DevicesFile(RootModel[dict[str, AnyWiring]]):
    """A file that holds only the `devices` block of a bench."""


def check_devices(devices: Mapping[str, DeviceWiring], terminals: Terminals) -> None:
    """Checks that each wired name exists and is wired once, and that no link is shared."""
    owners: dict[tuple[str, str], str] = {}

    def claim(what: str, name: str, device: str, keys: tuple[str, ...]) -> None:
        if (owner := owners.setdefault((what, name), device)) != device:
            raise KeyedError(keys, f"{name} belongs to the device {owner!r} already")

    for device, wiring in devices.items():
        for key, wired, known in (
            ("inputs", wiring.inputs, terminals.inputs),
            ("outputs", wiring.outputs, terminals.outputs),
        ):
            for name in wired:
                if name not in known:
                    what = "channel" if key == "inputs" else "zone or auxiliary"
                    cause = f"the bench has no {what} {name!r}"
                    raise KeyedError((device, key, name), cause, suggest(name, known))
                claim(key, name, device, (device, key, name))
        for address in wiring.addresses:
            claim("address", address, device, (device,))
        if not wiring.inputs and not wiring.outputs:
            raise KeyedError(
                (device,), "nothing is wired to this device", "Give it inputs or outputs."
            )
        if wiring.outputs and not wiring.essential:
            raise KeyedError((device, "essential"), "a device with outputs is always essential")
        with pinned_on(device):
            wiring.check(terminals)
