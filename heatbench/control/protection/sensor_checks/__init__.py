"""Checks of the signals alone: spikes, frozen values, sensor burnout and sample periods."""

from heatbench.control.protection.sensor_checks.quality_events import QualityWatch
from heatbench.control.protection.sensor_checks.sample_periods import SamplePeriods
from heatbench.control.protection.sensor_checks.thermometers import Finding, Thermometers
from heatbench.control.protection.sensor_checks.unpaired_channels import OtherChannels, Sign

__all__ = ["Finding", "OtherChannels", "QualityWatch", "SamplePeriods", "Sign", "Thermometers"]
