"""Cyclograms: tables and YAML segments in, a checked programme out, and the walk along it."""

from heatbench.control.cyclogram.loading import Cyclogram, load_cyclogram
from heatbench.control.cyclogram.outline import Outline, outline_of
from heatbench.control.cyclogram.programme import (
    KIND_OF_MODE,
    Holdback,
    Mode,
    Programme,
    unheated_programme,
)
from heatbench.control.cyclogram.resuming import resumed_at
from heatbench.control.cyclogram.sequencer import Sequencer
from heatbench.control.cyclogram.setpoints import mode_fault

__all__ = [
    "KIND_OF_MODE",
    "Cyclogram",
    "Holdback",
    "Mode",
    "Outline",
    "Programme",
    "Sequencer",
    "load_cyclogram",
    "mode_fault",
    "outline_of",
    "resumed_at",
    "unheated_programme",
]
