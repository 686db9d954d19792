"""Model-based fault detection: compares the measured heat with the commanded power.

Importing this package loads numba.
"""

# mypy: implicit-reexport
from heatbench.control.protection.fault_detection.diagnosis import Diagnosis
