"""Converts signals to values and back, for thermocouples, RTDs, gauges and transmitters."""

from heatbench.sensors.bank import ChannelBank, Readings
from heatbench.sensors.sensor import Quality, Sensor
from heatbench.sensors.spec import SensorSpec, look_up_sensor, parse_sensor

__all__ = [
    "ChannelBank",
    "Quality",
    "Readings",
    "Sensor",
    "SensorSpec",
    "look_up_sensor",
    "parse_sensor",
]
