"""Cyclograms: reads tables and YAML segments into a checked programme, and steps through it."""

# mypy: implicit-reexport
from heatbench.control.cyclogram.loading import Cyclogram, load_cyclogram
from heatbench.control.cyclogram.outline import outline_of
from heatbench.control.cyclogram.programme import (
    KIND_OF_MODE,
    Holdback,
    Mode,
    Profile,
    Programme,
    Pulse,
    Ramp,
    Wait,
    unheated_programme,
)
from heatbench.control.cyclogram.resuming import resumed_at
from heatbench.control.cyclogram.segments import Segment, SegmentFile
from heatbench.control.cyclogram.sequencer import Sequencer, ZoneView
from heatbench.control.cyclogram.setpoints import mode_fault
