"""MQTT: a link to a broker that mends itself, and channels that are read from topics."""

from heatbench.daq.mqtt.broker import Broker, parse_broker
from heatbench.daq.mqtt.device import make
from heatbench.daq.mqtt.link import Link, Message, Send

__all__ = ["Broker", "Link", "Message", "Send", "make", "parse_broker"]
