"""`heatbench identify` on the check data: accuracy, cost, and the same fit by scikit-fem.

Give `accuracy`, `block`, `length` or `peer` to run those parts alone.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import cost_of, print_machine, print_row
from benchmarks.identification_trials import SLAB, write_trial
from heatbench.analysis import identify

DATA = Path(__file__).parents[2] / "shared" / "data"
COMPONENTS = ("k_xx", "k_zz", "k_xz")
# The peer's cells along and through, and its step in s: about the coarsest that
# leaves no more error than heatbench's mesh. The run prints both errors.
PEER_MESHES = {"tensor-plate": (24, 3, 2.0), "tensor-ring": (36, 1, 8.0)}


def truth_of(name):
    truth = json.loads((DATA / name / "truth.json").read_text())
    return np.array([truth[key] for key in COMPONENTS])


def worst_errors(name, found):
    k_xx, k_zz, _ = truth = truth_of(name)
    errors = abs(found - truth) / [k_xx, k_zz, np.sqrt(k_xx * k_zz)]
    return [f"{100 * each:.2f} %" for each in errors.max(axis=1)]


def accuracy(folder):
    print_row("worst error at a knot", *COMPONENTS, "time", "memory")
    for name in PEER_MESHES:
        for method in ("gauss-newton", "tikhonov", "iterative"):
            study, out = DATA / name / "study.yaml", folder / f"{name}-{method}.html"
            cost = cost_of("identify", study, "--method", method, "--out", out, "--json")
            found = [json.loads(cost.output)["conductivity"][key] for key in COMPONENTS]
            spent = f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"
            print_row(f"{name}, {method}", *worst_errors(name, np.array(found)), *spent)
    study, no_cache = DATA / "tensor-plate" / "study.yaml", {"NUMBA_CACHE_DIR": str(folder / "new")}
    cost = cost_of("identify", study, "--out", folder / "first.html", environment=no_cache)
    print_row("tensor-plate, first run after installing", "", "", "", f"{cost.seconds:.1f} s")
    result = identify(DATA / "kaowool" / "study.yaml")
    k = result.estimate("k")
    print_row(f"kaowool, residual {result.residual_rms_k:.2f} K", "to data sheet", "interval")
    for index, sheet in ((1, 0.0576), (2, 0.085)):
        shares = (k.values[index] / sheet - 1, k.uncertainty[index] / k.values[index])
        print_row(k.place(index), *(f"{100 * each:.1f} %" for each in shares))


def block(folder):
    truth = json.loads((DATA / "tensor-block" / "truth.json").read_text())
    study, out = DATA / "tensor-block" / "study.yaml", folder / "block.html"
    before = os.times()
    cost = cost_of("identify", study, "--out", out, "--json")
    cpu_s, found = sum(os.times()[2:4]) - sum(before[2:4]), json.loads(cost.output)
    print_row("tensor-block", "error", "interval")
    for key, true in truth.items():
        size = np.sqrt(truth[f"k_{key[2] * 2}"] * truth[f"k_{key[3] * 2}"])
        shares = (found["conductivity"][key][0] - true, found["uncertainty"][key][0]) / size
        print_row(key, *(f"{100 * each:.2f} %" for each in shares))
    print_row(
        "time, CPU time, memory",
        f"{cost.seconds:.0f} s",
        f"{cpu_s:.0f} s",
        f"{cost.megabytes:.0f} MB",
    )


def cpu_seconds(call):
    began = time.process_time()
    with threadpool_limits(1):
        result = call()
    return time.process_time() - began, result


def best_of_three(study):
    return min((cpu_seconds(lambda: identify(study)) for _ in range(3)), key=lambda pair: pair[0])


def length(folder):
    print_row("a slab's log", "rows", "CPU time")
    for cycles in (1, 4, 16):
        study = write_trial(folder, SLAB, 0, cycles=cycles)
        print_row(f"{cycles} × 600 s at 1 Hz", 600 * cycles, f"{best_of_three(study)[0]:.2f} s")
    study = write_trial(folder, SLAB, 0, every=0.01)
    print_row("600 s at 100 Hz", 60000, f"{best_of_three(study)[0]:.2f} s")


def peer(_):
    from benchmarks.identification_peer import Peer

    print_row("worst error at a knot", *COMPONENTS, "mesh error", "CPU time", "ratio")
    for name, (along, through, dt) in PEER_MESHES.items():
        study, truth = DATA / name / "study.yaml", truth_of(name)
        ours_s, result = best_of_three(study)
        found = np.array([result.estimate(key).values for key in COMPONENTS])
        cost = f"{result.meshes[0].error_k:.3f} K", f"{ours_s:.2f} s"
        print_row(f"{name}, heatbench", *worst_errors(name, found), *cost)
        model, finer = Peer(study, along, through, dt), Peer(study, 2 * along, 2 * through, dt / 2)
        apart = model.readings(truth) - finer.readings(truth)
        error_k = 4 / 3 * np.sqrt(np.mean(apart**2, axis=0)).max()
        peer_s, found = cpu_seconds(model.fit)
        cost = f"{error_k:.3f} K", f"{peer_s:.1f} s", f"{peer_s / ours_s:.0f}"
        print_row(f"{name}, scikit-fem", *worst_errors(name, found), *cost)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        for part in (length, accuracy, block, peer):
            if part is not length and not DATA.is_dir():
                print(f"{part.__name__}: needs the check data in ../shared/data")
            elif part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(scratch))
                print()
