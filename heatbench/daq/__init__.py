"""Data acquisition and outputs: the drivers, the simulated device, and the guardian process."""

from heatbench.bench import CONTACTOR, DeviceWiring, Terminals
from heatbench.daq.device import Device, DeviceError, check_levels, is_switched_on, make_device
from heatbench.daq.faults import Fault, FaultKind, parse_fault
from heatbench.daq.hardware import HardwareRig, beats_per_tick, check_fit_to_heat, monitor
from heatbench.daq.live_plant import LivePlant
from heatbench.daq.persistent import PersistentRig, RunSession
from heatbench.daq.rig import Outputs, Rig, Sample
from heatbench.daq.simulated import SimulatedRig
from heatbench.sensors import Quality

LentRig, StandingRig = RunSession, PersistentRig  # their names in version 0.1

__all__ = [
    "CONTACTOR",
    "Device",
    "DeviceError",
    "DeviceWiring",
    "Fault",
    "FaultKind",
    "HardwareRig",
    "LentRig",
    "LivePlant",
    "Outputs",
    "PersistentRig",
    "Quality",
    "Rig",
    "RunSession",
    "Sample",
    "SimulatedRig",
    "StandingRig",
    "Terminals",
    "beats_per_tick",
    "check_fit_to_heat",
    "check_levels",
    "is_switched_on",
    "make_device",
    "monitor",
    "parse_fault",
]
