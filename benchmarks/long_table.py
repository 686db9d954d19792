"""Times `show` on clean CSV files: python -m benchmarks.long_table [MB] [--against TREE]

TREE is another checkout, such as that of a release, and is timed on the same file in the same run.
The other peer is numpy's loadtxt, which is told the layout and checks nothing.
"""

import argparse
import os
import tempfile
import time
from contextlib import chdir
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.common import cost_of, print_machine, print_row


def write_log(path, size_bytes, channels, time_of):
    readings = np.random.default_rng(0).uniform(100, 400, (1000, channels))
    lines = [",".join(f"{each:.3f}" for each in row) for row in readings]
    rows = round(size_bytes / len(f"{time_of(100_000)},{lines[0]}\n"))
    with path.open("w", encoding="utf-8") as file:
        print("Время [с]", *(f"Т{n} [°C]" for n in range(channels)), sep=",", file=file)
        file.writelines(f"{time_of(row)},{lines[row % len(lines)]}\n" for row in range(rows))


def show(path, tree):
    """Returns the cost in processor time, which other programs disturb less than the wall time."""
    began = sum(os.times()[2:4])
    with chdir(tree):
        cost = cost_of("show", path, "--json", environment={"PYTHONPATH": str(tree)})
    return cost._replace(seconds=sum(os.times()[2:4]) - began)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("megabytes", type=float, nargs="?", default=100)
    parser.add_argument("--against", type=Path)
    arguments = parser.parse_args()
    print_machine()
    print_row(
        f"{arguments.megabytes:g} MB", "CPU seconds", "MB", "× loadtxt", "× TREE", "MB of TREE"
    )
    for name, channels, time_of in (
        ("200 channels, time in seconds", 200, str),
        ("8 channels, timestamps", 8, lambda row: datetime(2024, 1, 1) + timedelta(seconds=row)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "log.csv"
            write_log(path, arguments.megabytes * 1e6, channels, time_of)
            cost, peer = show(path, Path(__file__).parents[1]), []
            if arguments.against:
                other = show(path, arguments.against.resolve())
                peer = [f"{cost.seconds / other.seconds:.2f}", f"{other.megabytes:.0f}"]
            began = time.process_time()
            np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, channels + 1))
            ratio = cost.seconds / (time.process_time() - began)
            print_row(name, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}", f"{ratio:.1f}", *peer)


if __name__ == "__main__":
    main()
