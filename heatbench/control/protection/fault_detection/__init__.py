"""Model-based fault detection: compares the measured heat with the commanded power.

Importing this package loads numba.
"""

from heatbench.control.protection.fault_detection.diagnosis import Diagnosis

__all__ = ["Diagnosis"]
