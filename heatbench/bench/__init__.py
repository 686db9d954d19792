"""The bench description, and its digital twin: regulators, lamps, specimen and sensor lag."""

from heatbench.bench.channels import LONGEST_SAMPLE_PERIOD_S, Channel
from heatbench.bench.description import WATCHDOG_WAIVER, Bench, load_bench
from heatbench.bench.examples import copy_examples, examples_folder
from heatbench.bench.flux_matrix import NOTABLE_SPREAD
from heatbench.bench.heaters import Filaments, Heaters, Regulators
from heatbench.bench.lag import SampleAndHold
from heatbench.bench.limits import (
    Alarm,
    Band,
    Cooling,
    DeviationAlarm,
    Limits,
    Permissive,
    Protection,
)
from heatbench.bench.mismatch import Mismatch
from heatbench.bench.revision import write_revision
from heatbench.bench.small_signal import (
    Complexes,
    full_flux_on,
    holding_flux,
    lag_response,
    lamp_response,
    specimen_response,
)
from heatbench.bench.specimen import Calibration, Losses, Specimen
from heatbench.bench.twin import (
    SpecimenState,
    Twin,
    reduced,
    resting_value,
    specimen_of,
    step_responses,
)
from heatbench.bench.wiring import (
    CONTACTOR,
    DEFAULT_LINK_TIMEOUT_S,
    DevicesFile,
    DeviceWiring,
    Terminals,
    check_devices,
)
from heatbench.bench.zones import (
    COLD_FILAMENT,
    LEAST_POWER_FOR_LAG,
    LIGHT_EXPONENT,
    FluxGains,
    Gains,
    Lamps,
    Regulator,
    ScheduledGains,
    SignalRange,
    Zone,
)

__all__ = [
    "COLD_FILAMENT",
    "CONTACTOR",
    "DEFAULT_LINK_TIMEOUT_S",
    "LEAST_POWER_FOR_LAG",
    "LIGHT_EXPONENT",
    "LONGEST_SAMPLE_PERIOD_S",
    "NOTABLE_SPREAD",
    "WATCHDOG_WAIVER",
    "Alarm",
    "Band",
    "Bench",
    "Calibration",
    "Channel",
    "Complexes",
    "Cooling",
    "DeviationAlarm",
    "DeviceWiring",
    "DevicesFile",
    "Filaments",
    "FluxGains",
    "Gains",
    "Heaters",
    "Lamps",
    "Limits",
    "Losses",
    "Mismatch",
    "Permissive",
    "Protection",
    "Regulator",
    "Regulators",
    "SampleAndHold",
    "ScheduledGains",
    "SignalRange",
    "Specimen",
    "SpecimenState",
    "Terminals",
    "Twin",
    "Zone",
    "check_devices",
    "copy_examples",
    "examples_folder",
    "full_flux_on",
    "holding_flux",
    "lag_response",
    "lamp_response",
    "load_bench",
    "reduced",
    "resting_value",
    "specimen_of",
    "specimen_response",
    "step_responses",
    "write_revision",
]
