"""The control loop of one zone: PID, power limits, slow sampling and holdback."""

# mypy: implicit-reexport
from heatbench.control.loop.holdback import HoldbackClock
from heatbench.control.loop.pid import Pid, low_pass, terms_of
from heatbench.control.loop.power_limits import PowerLimits
from heatbench.control.loop.slow_sampling import (
    SLOW_IN_TICKS,
    SetpointAtSample,
    sampling_delay,
    slow_period,
)
from heatbench.control.loop.zone import (
    FLUX_LOW_POWER,
    ZoneControl,
    flux_gains_of,
    require_gains,
    zones_lacking_gains,
)
