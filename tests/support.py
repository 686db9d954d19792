"""Small benches, and a controller with the twin round it, for tests."""

import copy
import sys
from pathlib import Path

import numpy as np
import yaml

from heatbench.bench import Bench, examples_folder
from heatbench.control import Controller, State, load_cyclogram
from heatbench.control.feed_forward import feed_forward_of, plan_programme
from heatbench.daq import Sample, SimulatedRig
from heatbench.runs import Command

EXAMPLES = examples_folder()
ONE_ZONE = EXAMPLES / "one_zone" / "bench.yaml"
RING = EXAMPLES / "docking_ring" / "bench.yaml"
TWO_DIPS = RING.with_name("two_dips.csv")
HEATBENCH = [sys.executable, "-m", "heatbench"]

# 2 mm of a steel-like metal: 8000 J/m²K, so full power warms it at 10 K/s.
# Its lamps have a fixed lag, so that the whole bench is linear and has closed forms.
PLATE = {
    "name": "plate",
    "channels": {
        "T1": {"sensor": {"type": "K", "cold_junction": 25}, "range": [0, 800], "depth": 0},
        "q1": {"sensor": {"type": "flux", "points": [["0 mV", 0], ["20 mV", "120 kW/m2"]]}},
    },
    "zones": {
        "zone1": {
            "sensor": "T1",
            "flux_gauge": "q1",
            "lamps": {"count": 4, "filament_lag": 0.3, "glow_share": 0},
            "gains": {"kp": 0.1, "ti": 4},
        }
    },
    "limits": {"temperature": 400},
    "cooling": {"at_least": 1, "at_most": 2},
    "specimen": {
        "body": {
            "shape": "slab",
            "layers": [
                {"thickness": 0.002, "density": 8000, "specific_heat": 500, "conductivity": 400}
            ],
        },
        "front": {"absorptivity": 0.8, "emissivity": 0, "convection": 40},
        "flux_matrix": {"zones": {"zone1": 1e5}},
    },
}


def changed(described, changes):
    """A copy with `{"zones.zone1.slew": 0.1}` applied. None removes a key."""
    described = copy.deepcopy(described)
    for path, value in changes.items():
        *parents, key = path.split(".")
        block = described
        for parent in parents:
            block = block.setdefault(parent, {})
        if value is None:
            block.pop(key, None)
        else:
            block[key] = copy.deepcopy(value)
    return described


def plate(changes=None):
    return Bench.model_validate(changed(PLATE, changes or {}))


def write(path, content):
    path = Path(path)
    text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
    path.write_text(text, encoding="utf-8")
    return path


def plate_file(folder, changes=None, name="bench.yaml"):
    return write(folder / name, changed(PLATE, changes or {}))


def programme_of(folder, bench, text):
    name = "cyclogram.yaml" if "segments" in text else "cyclogram.csv"
    return load_cyclogram(write(folder / name, text), bench).programme


class Loop:
    """A started run that a test steps by hand, on the twin or on readings of its own."""

    def __init__(
        self,
        folder,
        cyclogram,
        changes=None,
        bench=None,
        start=True,
        adapt=None,
        feed_forward=False,
        **simulation,
    ):
        self.bench = bench or plate(changes)
        programme = programme_of(folder, self.bench, cyclogram)
        self.controller = Controller(
            self.bench, adapt(programme, self.bench) if adapt else programme
        )
        if feed_forward:
            programme = self.controller.programme
            plan = plan_programme(self.bench, programme)
            self.controller.use_feed_forward(feed_forward_of(plan, self.bench, programme))
        self.rig = SimulatedRig(self.bench, **simulation)
        self.bank = self.bench.channel_bank()
        self.ticks = []
        self.forced = {}
        """Channel to the value that it reads, whatever the twin says. NaN is a broken wire."""
        if start:
            self.tick(Command("arm"), Command("start"))

    def tick(self, *commands):
        time = len(self.ticks) / self.bench.rate
        raw, status = self.rig.read(time)
        for name, value in self.forced.items():
            index = list(self.bench.channels).index(name)
            values = self.rig.twin.values.copy()
            values[index] = np.nan_to_num(value)
            raw[index] = np.nan if np.isnan(value) else self.bank.signals(values)[index]
        if self.rig.fault:  # as the runner does
            commands = (Command("trip", text=self.rig.fault), *commands)
        self.ticks.append(self.controller.step(time, Sample(raw, status), commands))
        self.rig.write(self.ticks[-1].outputs)
        return self.ticks[-1]

    def run(self, seconds):
        for _ in range(round(seconds * self.bench.rate)):
            self.tick()
        return self.ticks[-1]

    def finish(self, most_s=3000):
        final = (State.COMPLETED, State.TRIPPED, State.ABORTED)
        while self.ticks[-1].state not in final:
            assert self.tick().time < most_s
        return self.controller.ending

    def series(self, field, zone=0):
        return np.array([getattr(tick.zones[zone], field) for tick in self.ticks])

    def events(self, kind):
        return [event for tick in self.ticks for event in tick.events if event.kind == kind]
