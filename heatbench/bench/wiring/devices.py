"""The `devices` block of a bench file, and the checks that span its devices."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, RootModel, ValidationInfo

from heatbench.bench.wiring.adam import AdamWiring
from heatbench.bench.wiring.base import DeviceWiring, Terminals
from heatbench.bench.wiring.ltr27 import Ltr27Wiring
from heatbench.bench.wiring.modbus import ModbusWiring
from heatbench.bench.wiring.mqtt import MqttWiring
from heatbench.bench.wiring.ni import NiWiring
from heatbench.core import InputError, suggest
from heatbench.files import KeyedError, Takes, below

_WIRINGS: dict[str, type[DeviceWiring]] = {
    "modbus": ModbusWiring,
    "nidaqmx": NiWiring,
    "adam-4000": AdamWiring,
    "ltr27": Ltr27Wiring,
    "mqtt": MqttWiring,
}


@Takes(lambda f: f.one_of_models("type", _WIRINGS))
def _by_type(given: Any, info: ValidationInfo) -> DeviceWiring:
    if isinstance(given, DeviceWiring):
        return given
    if not isinstance(given, dict) or "type" not in given:
        raise InputError("a device is a block with a 'type'", mend=suggest("", _WIRINGS))
    kind = str(given["type"]).casefold()
    if kind not in _WIRINGS:
        raise KeyedError(("type",), f"there is no device type {kind!r}", suggest(kind, _WIRINGS))
    return _WIRINGS[kind].model_validate(given | {"type": kind}, context=info.context)


AnyWiring = Annotated[
    DeviceWiring,
    PlainValidator(_by_type),
    PlainSerializer(lambda wiring: wiring.model_dump(mode="json")),
]


class DevicesFile(RootModel[dict[str, AnyWiring]]):
    """A file that holds nothing but devices."""


def check_devices(devices: Mapping[str, DeviceWiring], terminals: Terminals) -> None:
    """Every name is the bench's and is wired once, and no two devices share a link."""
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
            raise KeyedError((device,), "nothing is wired to it", "Give it inputs or outputs.")
        if wiring.outputs and not wiring.essential:
            raise KeyedError((device, "essential"), "a device with outputs is always essential")
        with below(device):
            wiring.check(terminals)
