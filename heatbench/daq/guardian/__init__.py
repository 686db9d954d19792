"""The guardian: a second process that cuts the heat if the controller is killed or frozen."""

# mypy: implicit-reexport
from heatbench.daq.guardian.client import Guardian
