"""The charring solver against PATO and Gpyro: its errors, and its time at that accuracy."""

import time
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_row
from tests.thermal.ablation_cases import radiant, tacot

DATA = Path(__file__).parents[2] / "shared" / "data"


def table(name):
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1)


def seconds_for(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compare(rows):
    error = rows[:, :7] - table("tacot/case1_pato_temperature.csv")[1:, 1:]
    print_row("against PATO: RMS of the worst depth", f"{np.sqrt((error**2).mean(0)).max():.2f} K")
    print_row("largest error", f"{np.abs(error).max():.2f} K")
    times, gas, *fronts, _ = table("tacot/case1_pato_gas_fronts.csv")[1:].T
    for first, last in ((5, 60), (60.5, 120)):
        within = (times >= first) & (times <= last)
        worst = np.abs(rows[within, 7] / gas[within] - 1).max()
        print_row(f"gas flux from {first} to {last} s", f"{100 * worst:.1f} %")
    print_row("fronts", f"{1e3 * np.abs(rows[:, 8:10].T - fronts).max():.2f} mm")
    for flux in (25, 50):
        expected = table(f"radiant-char/gpyro_q{flux}.csv")
        error = radiant(1e3 * flux, expected[:, 0])[:, 1:] - expected[1:, 2:]
        rms = np.sqrt((error**2).mean(0)).max()
        print_row(f"against Gpyro at {flux} kW/m²: RMS of the worst depth", f"{rms:.2f} K")


if __name__ == "__main__":
    print_machine()
    computed = tacot()
    seconds = np.median([seconds_for(tacot) for _ in range(9)])
    print_row("120 s of TACOT, with set-up and output (median of 9)", f"{seconds:.3f} s")
    if DATA.is_dir():
        compare(computed)
    else:
        print("The check data is not beside this checkout, so nothing is compared.")
