"""The bench description, and its twin: regulator, lamp, specimen and sensor lag."""

from heatbench.bench.channels import Channel
from heatbench.bench.conditions import Alarm, Band, DeviationAlarm, Permissive
from heatbench.bench.description import WATCHDOG_WAIVER, Bench, load_bench
from heatbench.bench.examples import copy_examples, examples_folder
from heatbench.bench.heaters import Filaments, Heaters
from heatbench.bench.lag import SampleAndHold
from heatbench.bench.limits import Cooling, Limits, Protection
from heatbench.bench.mismatch import Mismatch
from heatbench.bench.regulators import Regulators
from heatbench.bench.revision import write_revision
from heatbench.bench.specimen import Calibration, Specimen
from heatbench.bench.twin import Twin, resting_value, specimen_of, step_responses
from heatbench.bench.zones import FluxGains, Gains, Lamps, Regulator, ScheduledGains, Zone

__all__ = [
    "WATCHDOG_WAIVER",
    "Alarm",
    "Band",
    "Bench",
    "Calibration",
    "Channel",
    "Cooling",
    "DeviationAlarm",
    "Filaments",
    "FluxGains",
    "Gains",
    "Heaters",
    "Lamps",
    "Limits",
    "Mismatch",
    "Permissive",
    "Protection",
    "Regulator",
    "Regulators",
    "SampleAndHold",
    "ScheduledGains",
    "Specimen",
    "Twin",
    "Zone",
    "copy_examples",
    "examples_folder",
    "load_bench",
    "resting_value",
    "specimen_of",
    "step_responses",
    "write_revision",
]
