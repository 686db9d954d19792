"""A wiring pulse on the plant, logged and judged as `heatbench devices --pulse` does it."""

import asyncio
import tempfile
from pathlib import Path
from typing import NamedTuple

from heatbench.control import Controller, PulseResult, judge_pulse, pulse_cyclogram
from heatbench.control.recording import header_for
from heatbench.control.runner import Runner
from heatbench.runs import Attachment, Ending, Recorder, Run, Source
from tests.plant.physics import ROOM_C
from tests.plant.rig import Plant
from tests.plant.trials import bench_for

PULSE_EFFECTS = ("filament", "delay", "data_sheet", "dead_band", "hum", "bead")
"""Those that a cold specimen meets. A slow module is added by name."""


class PulseTrial(NamedTuple):
    result: PulseResult
    ending: Ending
    true_rise_k: float
    """Of the hottest point in the specimen, at any time."""


def pulse_case(case, changes=None, plant=None):
    bench = bench_for(case, {"cooling": {"at_least": 2, "at_most": 2}} | (changes or {}))
    cyclogram, plant, hottest = pulse_cyclogram(bench, "zone1", 0.1), plant or Plant(case), []
    runner = Runner(Controller(bench, cyclogram.programme), plant, speed=None)
    runner.observers.append(lambda _: hottest.append(plant.temperature.max()))
    header = header_for(bench, Attachment("bench", ""), cyclogram, Source.HARDWARE, {})
    with tempfile.TemporaryDirectory() as folder:
        recorder = Recorder(Path(folder, "pulse.run"), header)
        try:
            ending = asyncio.run(runner.run(recorder))
        finally:
            recorder.close()
        with Run(Path(folder, "pulse.run")) as run:
            return PulseTrial(judge_pulse(run, bench, "zone1"), ending, max(hottest) - ROOM_C)
