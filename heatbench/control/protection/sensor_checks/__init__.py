"""Checks of the signals alone: spikes, frozen values, sensor burnout and sample periods."""

# mypy: implicit-reexport
from heatbench.control.protection.sensor_checks.quality_events import QualityEvents
from heatbench.control.protection.sensor_checks.sample_periods import SamplePeriods
from heatbench.control.protection.sensor_checks.thermometers import SensorFinding, Thermometers
from heatbench.control.protection.sensor_checks.unpaired_channels import (
    SignalFault,
    UnpairedChannels,
)
