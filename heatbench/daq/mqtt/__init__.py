"""A connection to an MQTT broker that reconnects by itself, and the driver that reads topics."""

from importlib import import_module
from typing import TYPE_CHECKING

from heatbench.daq.mqtt.broker import Broker, parse_broker

if TYPE_CHECKING:
    from heatbench.daq.mqtt.link import Link, Message, Send

__all__ = ["Broker", "Link", "Message", "Send", "parse_broker"]


def __getattr__(name: str) -> object:
    # Imported on first use, since loading a bench must not load aiomqtt.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module("heatbench.daq.mqtt.link"), name)
