"""The Modbus TCP and RTU driver, and an emulator that serves the twin to it."""

import logging

from heatbench.daq import make_device as make
from heatbench.daq.modbus.emulator import Emulator, can_be_emulated
from heatbench.daq.modbus.rehearsal import rehearsal_devices

__all__ = ["Emulator", "can_be_emulated", "make", "rehearsal_devices"]

# Every failure reaches the operator as a DeviceError; pymodbus would add dumps of frames.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL + 1)
