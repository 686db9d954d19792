"""The two examples in three dimensions: the speed of a simulation, and of the control step."""

import json
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import cost_of, print_machine, print_row
from heatbench.bench import examples_folder, load_bench
from heatbench.control import Controller, load_cyclogram
from heatbench.control.feed_forward import feed_forward_of, plan_programme
from heatbench.daq import SimulatedRig
from heatbench.runs import Command


def control_steps_s(bench, programme):
    """The processor time and the wall time of each step, on a bench with a mismatch of 15 %."""
    controller, rig, costs = Controller(bench, programme), SimulatedRig(bench, mismatch=0.15), []
    controller.use_feed_forward(feed_forward_of(plan_programme(bench, programme), bench, programme))
    for number in range(round(programme.planned_s * bench.rate)):
        now = number / bench.rate
        sample, began = rig.read(now), (time.thread_time(), time.perf_counter())
        tick = controller.step(now, sample, [] if number else [Command("launch")])
        costs.append((time.thread_time() - began[0], time.perf_counter() - began[1]))
        rig.write(tick.outputs)
    if tick.state != "running":
        raise SystemExit(f"the run is {tick.state}")
    return np.transpose(costs)


def measure(bench_file, cyclogram):
    bench = load_bench(bench_file).model
    steps_s = control_steps_s(bench, load_cyclogram(cyclogram, bench).programme)
    out = bench_file.with_name("simulated.run")
    cost = cost_of("run", bench_file, cyclogram, "--sim", "--out", out, "--json")
    simulated_s = json.loads(cost.output)["duration_s"]
    print(f"{bench.name}: {len(bench.zones)} zones, {simulated_s:g} s, {cost.megabytes:.0f} MB")
    print_row("", "processor", "wall")
    both_s = cost.processor_seconds, cost.seconds
    print_row("run --sim, times real time", *(f"{simulated_s / each:.0f}" for each in both_s))
    for label, percentile in (("median", 50), ("99th percentile", 99), ("longest", 100)):
        cells = (f"{1e3 * each:.1f} ms" for each in np.percentile(steps_s, percentile, axis=1))
        print_row(f"control step, {label}", *cells)
    for command in (("check", bench_file, cyclogram), ("tune", bench_file, "--workers", 1)):
        cost = cost_of(*command)
        print_row(command[0], f"{cost.processor_seconds:.1f} s", f"{cost.seconds:.1f} s")
    print()


def main(folder):
    print_machine()
    tile, cone = folder / "tile", folder / "nose_cone"
    for each in (tile, cone):
        shutil.copytree(examples_folder() / each.name, each)
    measure(tile / "bench.yaml", tile / "surface_temperature.csv")
    cyclogram = cone / "powers.csv"
    others = "--matrix", cyclogram.with_suffix(".yaml"), "--report", cyclogram.with_suffix(".html")
    cost_of("design", "cyclogram", cone / "scene.yaml", "--out", cyclogram, *others)
    measure(cone / "bench.yaml", cyclogram)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
