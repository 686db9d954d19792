"""The control loop of one zone: PID, power limits, slow sampling and holdback."""

from heatbench.control.loop.holdback import HoldbackClock
from heatbench.control.loop.pid import Pid, terms_of
from heatbench.control.loop.power_limits import PowerLimits
from heatbench.control.loop.slow_sampling import SetpointAtSample, sampling_delay, slow_period
from heatbench.control.loop.zone import (
    FLUX_LOW_POWER,
    ZoneControl,
    flux_gains_of,
    require_gains,
    zones_lacking_gains,
)

__all__ = [
    "FLUX_LOW_POWER",
    "HoldbackClock",
    "Pid",
    "PowerLimits",
    "SetpointAtSample",
    "ZoneControl",
    "flux_gains_of",
    "require_gains",
    "sampling_delay",
    "slow_period",
    "terms_of",
    "zones_lacking_gains",
]
