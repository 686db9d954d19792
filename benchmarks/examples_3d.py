"""The tile and the nose cone in simulation: speed against real time, and the control step."""

import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path

import numpy as np

from benchmarks.common import cost_of, print_machine, print_row
from heatbench import cli
from heatbench.bench import examples_folder
from heatbench.control.controller import Controller
from heatbench.runs import Run

TILE, NOSE = examples_folder() / "tile", examples_folder() / "nose_cone"


def measure(label, bench, cyclogram, out):
    """Runs in this process and counts processor time, so that other programs do not matter."""
    steps_s, step = [], Controller.step

    def timed(*arguments, **options):
        began = time.thread_time()
        result = step(*arguments, **options)
        steps_s.append(time.thread_time() - began)
        return result

    Controller.step, began = timed, time.process_time()
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()), suppress(SystemExit):
        cli.main(["run", str(bench), str(cyclogram), "--sim", "--out", str(out)])
    Controller.step, seconds = step, time.process_time() - began
    with Run(out) as run:
        simulated_s = run.read("T1").time[-1]
    median, worst = 1e3 * np.percentile(steps_s, [50, 100])
    print_row(label, f"{simulated_s / seconds:.0f} times", f"{median:.2f} ms", f"{worst:.1f} ms")


def main(folder):
    print_machine()
    print_row("", "real time", "median step", "longest step")
    for example in (TILE, NOSE):
        powers = folder / f"{example.name}.csv"
        outputs = "--matrix", powers.with_suffix(".yaml"), "--report", powers.with_suffix(".html")
        cost_of("design", "cyclogram", example / "scene.yaml", "--out", powers, *outputs)
        measure(
            f"{example.name}, powers", example / "bench.yaml", powers, powers.with_suffix(".run")
        )
    history = TILE / "surface_temperature.csv"
    measure("tile, temperatures, with feed-forward", TILE / "bench.yaml", history, folder / "t.run")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
