"""Which device each channel and output is wired to. The drivers are in `heatbench.daq`."""

from heatbench.bench.wiring.base import CONTACTOR, DeviceWiring, Terminals
from heatbench.bench.wiring.broker import BrokerUrl, parse_broker_url
from heatbench.bench.wiring.devices import AnyWiring, DevicesFile, check_devices

__all__ = [
    "CONTACTOR",
    "AnyWiring",
    "BrokerUrl",
    "DeviceWiring",
    "DevicesFile",
    "Terminals",
    "check_devices",
    "parse_broker_url",
]
