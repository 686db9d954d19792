"""How soon faults are found, and whether healthy runs are left alone.

Arguments choose among the parts: healthy, faults, heat-shields, blocks, failures and real-time.
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import compress, product
from pathlib import Path

import numpy as np
import psutil
import yaml

from benchmarks.common import HEATBENCH, print_machine, print_row
from benchmarks.far_side import serve
from heatbench.bench import WATCHDOG_WAIVER, examples_folder, load_bench
from heatbench.daq import LivePlant, parse_fault
from tests.plant import (
    BLOCKS,
    DATA_SHEET,
    HEAT_SHIELDS,
    SPECIMENS,
    Case,
    draw_effects,
    healthy_case,
    run_case,
)
from tests.plant.faults import FAULTS, strike
from tests.plant.real_time import run_in_real_time

RING = examples_folder() / "docking_ring"
HEALTHY_SEEDS, FAULT_SEEDS = range(2000, 2500), range(100, 110)
LEAST_POWER = 0.08


def healthy_run(seed, name=None, char_depth=0.0):
    """Its trip, whether a sound sensor or contactor was blamed, its alarms and nearest approach."""
    trial = run_case(replace(healthy_case(seed, name), char_depth=char_depth))
    codes = [event.text.code for event in trial.events("alarm")]
    is_blamed = bool({"backup_takes_over", "backup_failed", "contactor_welded"} & set(codes))
    trips = [f"seed {seed}: {event.text}" for event in trial.events("trip")]
    return trips, is_blamed, len(codes), trial.controller.nearest_to_trip


def healthy_runs(pool, seeds, **case):
    runs = pool.map(partial(healthy_run, **case), seeds)
    trips, blamed, alarms, nearest = zip(*runs, strict=True)
    tripped = [each[0] for each in trips if each]
    print(
        f"{len(seeds)} healthy runs on the test plant: {len(tripped)} trips", *tripped, sep="\n  "
    )
    print(f"  sound sensors or contactors blamed in seeds {list(compress(seeds, blamed))}")
    print(f"  runs with an alarm: {np.count_nonzero(alarms)}; the median is {np.median(alarms):g}")
    median, high, most = 100 * np.percentile(nearest, [50, 95, 100])
    print(f"  share of the trip threshold: median {median:.0f} %, 95th percentile {high:.0f} %,")
    print(f"  at most {most:.0f} % in seed {seeds[np.argmax(nearest)]}\n", flush=True)


def found_in(fault, name, seed):
    return strike(fault, name, seed)[1]


def injected_faults(pool, seeds, specimens=SPECIMENS):
    print_row("worst of all specimens, in s", "runs", "trips", "tripped", "first alarm", "over, K")
    for title, fault in FAULTS.items():
        cases = list(product([fault], specimens, seeds))
        found = list(pool.map(found_in, *zip(*cases, strict=True)))
        # A regulator cannot stick above full power, and lamps that are off cannot be missed.
        highest = 1 - fault.size if fault.kind == "stuck" else 1
        counted = [
            pair
            for pair in zip(cases, found, strict=True)
            if LEAST_POWER <= pair[1].power <= highest
        ]
        trips = [each.trip_s for _, each in counted if each.trip_s < np.inf]
        print_row(
            title,
            len(counted),
            len(trips),
            f"{min(trips):.1f}–{max(trips):.1f}" if trips else "",
            f"{max(each.alarm_s for _, each in counted):.1f}",
            f"{np.fmax.reduce([each.overshoot_k for _, each in counted]):.0f}".replace("nan", ""),
        )
        for (_, name, seed), each in counted:
            if each.trip_s < 0 or not each.is_right_zone:
                print(f"  too soon, or in another zone: {name}, seed {seed}, {each.code}")
    print()


def following_error(name, feed_forward, seed):
    case = Case(name, effects=draw_effects(seed, DATA_SHEET), seed=seed)
    return run_case(case, feed_forward=feed_forward).rms_error()


def all_trials(pool, specimens, compared=()):
    """Healthy runs, faults and following. `compared` names more specimens for the last."""
    for name, specimen in specimens.items():
        print(name)
        healthy_runs(pool, HEALTHY_SEEDS[:40], name=name)
        if specimen.chars:
            print(f"{name}, with 3 mm of char that the bench file does not state")
            healthy_runs(pool, HEALTHY_SEEDS[40:55], name=name, char_depth=0.003)
    injected_faults(pool, FAULT_SEEDS[:2], specimens)
    print_row("median RMS error, in K", "PID alone", "feed-forward")
    for name in (*compared, *specimens):
        errors = (pool.map(partial(following_error, name, it), range(8)) for it in (False, True))
        print_row(name, *(f"{np.median(list(each)):.1f}" for each in errors))


def whole_runs_in_real_time():
    print_row("run --hardware on the test plant", "outcome", "RMS error", "peak error")
    effects = draw_effects(
        1, (*DATA_SHEET, "dead_band", "sag", "hum", "bead", "purge", "darkening")
    )
    for name in ("tile", "ring"):
        with tempfile.TemporaryDirectory() as folder:
            case = Case(name, gauges=True, backups=name == "ring", effects=effects)
            summary = run_in_real_time(case, Path(folder))
        errors = (
            f"{max(zone[key] for zone in summary['zones'].values()):.1f} K"
            for key in ("rms_error_all_k", "peak_error_all_k")
        )
        print_row(name, summary["outcome"], *errors)


def seconds_until_off(folder, path, failure):
    """On the device's side. Only for a lost link has the device a watchdog."""
    bench = load_bench(RING / "bench.yaml").model
    described = bench.model_dump(mode="json") | {"waive_watchdog": WATCHDOG_WAIVER}
    with ExitStack() as stack:
        plant = stack.enter_context(LivePlant(bench))
        devices, _ = serve(stack, plant, path, 0.5 if failure == "link-lost" else None)
        described |= {"devices": devices, "cooling": {"at_most": 0}}
        (folder / "bench.yaml").write_text(yaml.safe_dump(described, sort_keys=False))
        (folder / "cycle.csv").write_text("time,P [%]\n0,20\n99,20\n")
        command = [*HEATBENCH, "run", "bench.yaml", "cycle.csv", "--hardware", "--json"]
        quiet = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = stack.enter_context(
            subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, **quiet)
        )
        stack.callback(run.kill)
        while not plant.levels["contactor"]:
            if run.poll() is not None:
                raise SystemExit(json.loads(run.stdout.read()))
            time.sleep(0.01)
        time.sleep(1)
        who, _, name = failure.partition(" SIG")
        began = time.monotonic()
        if name:
            controller = psutil.Process(run.pid)
            victim = controller if who == "controller" else controller.children()[0]
            victim.send_signal(signal.Signals[f"SIG{name}"])
        else:
            plant.inject(parse_fault(f"{failure}@0", bench))
        while plant.levels["contactor"] and time.monotonic() < began + 10:
            time.sleep(0.001)
        taken = time.monotonic() - began
        run.communicate()
        return taken


def failures_in_real_time():
    print_row("until the contactor opens, worst of 3", "modbus", "nidaqmx")
    processes = [
        f"{who} {name}" for who in ("controller", "guardian") for name in ("SIGKILL", "SIGSTOP")
    ]
    for failure in ("estop", "coolant-lost", "link-lost", "controller SIGTERM", *processes):
        worst = []
        for path in ("modbus", "nidaqmx"):
            times = []
            for _ in range(3):
                with tempfile.TemporaryDirectory() as folder:
                    times.append(seconds_until_off(Path(folder), path, failure))
            worst.append(f"{max(times):.2f} s")
        print_row(failure, *worst)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["healthy", "faults", "heat-shields", "blocks", "failures", "real-time"]
    print_machine()
    with ProcessPoolExecutor() as processes:
        if "healthy" in parts:
            healthy_runs(processes, HEALTHY_SEEDS)
        if "faults" in parts:
            injected_faults(processes, FAULT_SEEDS)
        if "heat-shields" in parts:
            all_trials(processes, HEAT_SHIELDS, ["cork"])
        if "blocks" in parts:
            all_trials(processes, BLOCKS)
    if "failures" in parts:
        failures_in_real_time()
    if "real-time" in parts:
        whole_runs_in_real_time()
