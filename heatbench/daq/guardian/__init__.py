"""The guardian: a second process that cuts the heat if the controller is killed or frozen."""

from heatbench.daq.guardian.client import Guardian

__all__ = ["Guardian"]
