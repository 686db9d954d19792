"""How closely the gains from `tune` follow: `python -m benchmarks.following [PART] [DRAWS]`.

The parts are `plant` and `soaks` on the test plant, and `twin` and `learn` on the reference twin.
"""

import itertools
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from simple_pid import PID

from benchmarks.common import print_machine, print_row
from heatbench.bench import Regulators, examples_folder, load_bench
from heatbench.control import Controller, Execution, Simulation, load_cyclogram
from heatbench.control.feed_forward import feed_forward_of, plan_programme
from heatbench.control.procedures import learn_from_run
from heatbench.daq import Outputs, SimulatedRig
from heatbench.runs import Command, Run, judge_zones
from tests.plant import DATA_SHEET, Case, draw_effects, run_case
from tests.plant.soaks import WORST, swings_in_soaks

RING = examples_folder() / "docking_ring"
MISMATCH = 0.15
MOST_TICKS_TO_START = 120
BARE_GAINS = [(1.0, 1.0), (1.5, 1.0), (2.0, 1.0), (2.0, 1.5)]
"""Factors on the bench's kp and ti, of which the bare loops get the best."""


SPECIMENS = ("coupon", "cork", "tile")


def on_the_plant(name, seed, feed_forward):
    effects = draw_effects(seed, DATA_SHEET)
    trial = run_case(Case(name, effects=effects, seed=seed), feed_forward=feed_forward)
    assert trial.ending.outcome == "completed", (name, seed, trial.ending)
    return trial.rms_error()


def compare_on_the_plant(pool, seeds):
    print_row(f"RMS error of the reading in {len(seeds)} draws", "median", "worst")
    errors = {}
    for name, is_planned in [*((name, False) for name in SPECIMENS), ("tile", True)]:
        trials = pool.map(partial(on_the_plant, name, feed_forward=is_planned), seeds)
        rms = errors[name, is_planned] = np.array(list(trials))
        label = f"{name}, {'with feed-forward' if is_planned else 'PID alone'}"
        print_row(label, f"{np.median(rms):.2f} K", f"{rms.max():.2f} K")
    ratio = errors["tile", True] / errors["tile", False]
    print_row("  draw by draw, as a share", f"{np.median(ratio):.2f}", f"{ratio.max():.2f}")


def compare_soaks(pool, _seeds):
    periods_s = (0, 5)
    print_row("largest swing on the worst benches; sample period", *(f"{p} s" for p in periods_s))
    for name, control in itertools.product(SPECIMENS, ("temperature", "flux")):
        cases = [
            Case(
                name,
                control,
                gauges=control == "flux",
                effects=replace(effects, thermometer_period_s=period_s, gauge_period_s=period_s),
            )
            for period_s, effects in itertools.product(periods_s, WORST.values())
        ]
        swings = np.reshape(list(pool.map(swings_in_soaks, cases)), (len(periods_s), -1)).max(
            axis=1
        )
        scale, unit = (1e-3, "kW/m²") if control == "flux" else (1, "K")
        print_row(f"{name}, {control}", *(f"{scale * each:.2f} {unit}" for each in swings))


def reference():
    bench = load_bench(RING / "bench.yaml")
    return bench, load_cyclogram(RING / "two_dips.csv", bench.model)


def our_loops(bench, programme, with_feed_forward):
    controller = Controller(bench, programme)
    if with_feed_forward:
        controller.use_feed_forward(
            feed_forward_of(plan_programme(bench, programme), bench, programme)
        )

    def step(time, sample, _setpoints):
        tick = controller.step(time, sample, [] if time else [Command("launch")])
        return tick.outputs, [zone.power for zone in tick.zones]

    return step


def bare_loops(bench, factors):
    """simple-pid as it comes, though behind our inverse of the regulator's curve."""
    regulators, bank = Regulators(bench.zones.values()), bench.channel_bank()
    gains = [zone.gains for zone in bench.zones.values()]
    terms = [factors[0] * it.kp * np.array([1, 1 / (factors[1] * it.ti), it.td]) for it in gains]
    loops = [PID(*each, sample_time=None, output_limits=(0, 1)) for each in terms]
    auxiliaries = tuple(each.initially for each in bench.auxiliaries.values())

    def step(_time, sample, setpoints):
        readings = bank.convert(*sample).values
        for loop, setpoint in zip(loops, setpoints, strict=True):
            loop.setpoint = setpoint
        power = [loop(reading, dt=0.1) for loop, reading in zip(loops, readings, strict=False)]
        return Outputs(regulators.drive(np.array(power)), True, auxiliaries), power

    return step


def follow(kind, seed, mismatch=MISMATCH):
    """The worst zone's peak and RMS error, its peak error on the true surface, and its ripple."""
    document, cyclogram = reference()
    bench, programme = document.model, cyclogram.programme
    step = our_loops(bench, programme, kind) if isinstance(kind, bool) else bare_loops(bench, kind)
    rig, bank, table = (
        SimulatedRig(bench, mismatch, seed),
        bench.channel_bank(),
        programme.stages[0],
    )
    times = np.arange(20000) / 10
    setpoints = np.column_stack(
        [np.interp(times, table.times, each) for each in np.transpose(table.rows)]
    )
    rows = []
    for tick in range(len(times) + MOST_TICKS_TO_START):
        sample = rig.read(tick / 10)
        outputs, power = step(tick / 10, sample, setpoints[len(rows)])
        rig.write(outputs)
        if outputs.contactor:
            rows.append((bank.convert(*sample).values[:6], rig.twin.true_values()[:6], power))
        if len(rows) == len(times):
            break
    assert len(rows) == len(times), "the run tripped"
    readings, surface, power = np.array(rows).transpose(1, 0, 2)
    sums = np.cumsum(np.vstack([np.zeros(6), readings - setpoints]), axis=0)
    error = (sums[10:] - sums[:-10]) / 10
    error = np.where((power[9:] <= 0) & (error > 0), np.nan, error)
    ripple = np.sqrt(
        np.nanmean(np.where(power[1:] > 0.05, np.diff(power, axis=0), np.nan) ** 2, 0) / 2
    )
    rms = np.sqrt(np.nanmean(error**2, axis=0))
    return np.nanmax(np.abs(error)), rms.max(), np.abs(surface - setpoints).max(), ripple.max()


def compare(pool, seeds):
    trials = pool.map(follow, BARE_GAINS, itertools.repeat(0), itertools.repeat(0.0))
    best = min(zip(trials, BARE_GAINS, strict=True))[1]
    print_row(
        f"the worst of six zones and {len(seeds)} seeds",
        "peak error",
        "RMS error",
        "on the face",
        "ripple",
    )
    peaks = {}
    for label, kind in (
        ("feed-forward and PID", True),
        ("PID alone, same gains", False),
        ("bare simple-pid, same gains", (1.0, 1.0)),
        (f"bare simple-pid at its best: kp × {best[0]:g}, ti × {best[1]:g}", best),
    ):
        results = np.array(list(pool.map(follow, itertools.repeat(kind), seeds)))
        peaks[kind], (peak, rms, surface, ripple) = results[:, 0], results.max(axis=0)
        print_row(
            label, f"{peak:.2f} K", f"{rms:.3f} K", f"{surface:.2f} K", f"{100 * ripple:.2f} %"
        )
    print(
        f"  seed by seed, the peak is at most {(peaks[True] / peaks[False]).max():.2f}"
        " of that of PID alone\n"
    )


def learn(seed):
    """The RMS error with noise and above it, before learning and after each of three rounds.

    Learning sees only the noisy runs. The error above the noise is that of the same feed-forward
    on the same drawn bench with the noise switched off.
    """
    bench, cyclogram = reference()
    quiet = {"noise": 0.0, "resolution": 0.0}
    channels = {name: it.model_copy(update=quiet) for name, it in bench.model.channels.items()}
    silent = replace(bench, model=bench.model.model_copy(update={"channels": channels}))

    def rms_of(described, path, noise_seed, feed_forward):
        on = Simulation(mismatch=MISMATCH, seed=seed, noise_seed=noise_seed)
        Execution(described, cyclogram, path, on, feed_forward=feed_forward).run()
        with Run(path) as run:
            return np.sqrt(np.mean([zone.rms_error_k**2 for zone in judge_zones(run).values()]))

    errors, learned = [], True
    with tempfile.TemporaryDirectory() as folder:
        for number in range(4):
            path = Path(folder, f"{number}.run")
            above = rms_of(silent, path.with_stem(f"{number}-silent"), 0, learned)
            errors.append((above, rms_of(bench, path, number, learned)))
            with Run(path) as run:
                learned = learn_from_run(run, calibrate=False).feed_forward
    return errors


def compare_rounds(pool, seeds):
    print_row(
        "RMS error above the noise (with it), mK", "first run", *(f"round {n}" for n in "123")
    )
    for number, errors in enumerate(pool.map(learn, seeds)):
        cells = (f"{1e3 * above:.1f} ({1e3 * noisy:.0f})" for above, noisy in errors)
        print_row(f"seed {number}", *cells)


PARTS = {
    "plant": (compare_on_the_plant, 30),
    "soaks": (compare_soaks, 0),
    "twin": (compare, 4),
    "learn": (compare_rounds, 1),
}
"""Each with its usual number of draws."""

if __name__ == "__main__":
    print_machine()
    parts = [each for each in sys.argv[1:] if not each.isdigit()] or PARTS
    counts = [int(each) for each in sys.argv[1:] if each.isdigit()]
    with ProcessPoolExecutor() as processes:
        for part, usual in (PARTS[each] for each in parts):
            part(processes, range(counts[0] if counts else usual))
            print()
