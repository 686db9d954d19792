"""Protection: interlocks, permissives, alarms, sensor checks and model-based fault detection."""

# mypy: implicit-reexport
from heatbench.control.protection.alarms import TRIP_ALARM, AlarmPanel, AlarmStatus
from heatbench.control.protection.deviation_alarms import DeviationAlarms
from heatbench.control.protection.permissives import PermissiveWatch
from heatbench.control.protection.sensor_checks import SamplePeriods
from heatbench.control.protection.supervisor import Supervisor, control_channels
