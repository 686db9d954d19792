"""A test plant: lamps, specimen and sensors as they really are, with no code from the twin.

    case = Case("tile", gauges=True, effects=draw_effects(seed=7, names=EFFECTS))
    trial = run_case(case)                       # tunes, launches, and steps a Controller
    trial.ending, trial.events("alarm"), trial.rms_error(), trial.series("surface")

- `specimens` has the four specimens, their programmes, and bench files that say only what a data
  sheet would: `bench_description(case)`, `programme_text(case)`.
  `HEAT_SHIELDS` are three more, whose bench files state charring or a porous material.
  `BLOCKS` are two squares under 3 × 3 panels.
- `effects` has what the data sheet leaves out, at random sizes, and the faults.
- `Plant(case)` is a `Rig`. It takes the regulators' drive and gives millivolts.
- `trials` steps a controller against it, and `real_time` serves it to emulated devices.

Only those last two import heatbench's models. The plant uses the `Sample` tuple and nothing else.
"""

from tests.plant.effects import DATA_SHEET, EFFECTS, Effects, Failure, draw_effects
from tests.plant.rig import Plant
from tests.plant.specimens import (
    BLOCKS,
    HEAT_SHIELDS,
    SPECIMENS,
    Case,
    bench_description,
    programme_text,
)
from tests.plant.trials import Trial, bench_for, healthy_case, run_case

__all__ = [
    "BLOCKS",
    "DATA_SHEET",
    "EFFECTS",
    "HEAT_SHIELDS",
    "SPECIMENS",
    "Case",
    "Effects",
    "Failure",
    "Plant",
    "Trial",
    "bench_description",
    "bench_for",
    "draw_effects",
    "healthy_case",
    "programme_text",
    "run_case",
]
