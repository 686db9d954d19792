"""Publishes a bench's telemetry on an MQTT broker, receives commands, and monitors all benches."""

from heatbench.console.mqtt.telemetry import Telemetry
from heatbench.console.mqtt.topics import Topics
from heatbench.console.mqtt.watch import SeenBench, Watch
from heatbench.daq.mqtt import Broker, parse_broker

__all__ = ["Broker", "SeenBench", "Telemetry", "Topics", "Watch", "parse_broker"]
