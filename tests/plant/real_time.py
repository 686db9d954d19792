"""The plant in real time, behind an emulated Modbus device, for `heatbench run --hardware`."""

import json
import subprocess
import sys
import threading
import time

import yaml

from heatbench.daq.modbus import Emulator, rehearsal_devices
from tests.plant.rig import Plant
from tests.plant.specimens import programme_text
from tests.plant.trials import bench_for

_STEP_S = 0.025


class RealTimePlant:
    """What an `Emulator` serves. A thread steps the plant while this is entered."""

    is_link_down = False

    def __init__(self, case, bench):
        self.bench, self.plant = bench, Plant(case)
        self.levels = dict.fromkeys(bench.terminals.outputs, 0.0)
        self._raw = self.plant.read(0.0).raw
        self.plant.read(_STEP_S)  # so that its kernels are compiled before the clock starts
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._keep_stepping, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    @property
    def is_heat_off(self):
        return not any(self.levels.values())

    def signals(self, channels):
        return self._raw[[self.bench.index_of(name) for name in channels]]

    def _keep_stepping(self):
        origin = time.monotonic() - _STEP_S
        while not self._done.wait(_STEP_S):
            levels = self.levels.copy()
            self._raw = self.plant.read(time.monotonic() - origin).raw
            self.plant.command([levels[zone] for zone in self.bench.zones], levels["contactor"] > 0)


def run_in_real_time(case, folder, cyclogram=None, changes=None):
    """The JSON summary of `heatbench run --hardware`, with the gains from `tune`."""
    bench = bench_for(case, changes)
    devices = rehearsal_devices(bench)
    described = bench.model_dump(mode="json") | {"devices": devices}
    (folder / "bench.yaml").write_text(yaml.safe_dump(described, sort_keys=False), "utf-8")
    (folder / "cycle.csv").write_text(cyclogram or programme_text(case), "utf-8")
    command = ["run", "bench.yaml", "cycle.csv", "--hardware", "--json"]
    with RealTimePlant(case, bench) as plant, Emulator(plant, devices):
        run = subprocess.run(
            [sys.executable, "-m", "heatbench", *command],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
    assert run.stdout, run.stderr
    return json.loads(run.stdout)
