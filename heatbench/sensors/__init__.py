"""Signal to quantity and back: thermocouples, resistance thermometers, gauges, transmitters."""

from heatbench.sensors.bank import ChannelBank, Readings
from heatbench.sensors.names import THERMOCOUPLES, TSP_018, keys_meant_by
from heatbench.sensors.quality import Quality
from heatbench.sensors.sensor import Sensor
from heatbench.sensors.spec import SensorSpec, parse_sensor

__all__ = [
    "THERMOCOUPLES",
    "TSP_018",
    "ChannelBank",
    "Quality",
    "Readings",
    "Sensor",
    "SensorSpec",
    "keys_meant_by",
    "parse_sensor",
]
